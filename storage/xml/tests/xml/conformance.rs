//! The W3C XML conformance suite, from `XMLCONF_DIR`.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use scrubjay_xml::{Error, Mode, ReadOptions};

use crate::support::{Event, Trickle, events, record};

/// The applicable cases that fail. docs/input.md explains each.
const EXCEPTIONS: &[&str] =
    &["ibm-valid-P28-ibm28v02.xml", "ibm-valid-P29-ibm29v01.xml", "ibm-valid-P29-ibm29v02.xml", "rmt-e3e-13"];

struct Case {
    fields: HashMap<String, String>,
    folder: PathBuf,
}

impl Case {
    fn field(&self, name: &str) -> &str {
        self.fields.get(name).map_or("", String::as_str)
    }

    /// Leaves out earlier editions, documents that break the namespace rules on purpose,
    /// and errors that a processor is free to ignore.
    fn applies(&self) -> bool {
        self.field("TYPE") != "error"
            && self.field("NAMESPACE") != "no"
            && (self.field("EDITION").is_empty() || self.field("EDITION").contains('5'))
    }

    fn run(&self, root: &Path) -> Result<(), String> {
        let path = self.folder.join(self.field("URI"));
        let xml = fs::read(&path).map_err(|error| format!("{}: {error}", path.display()))?;
        let folder = path.parent().map(Path::to_owned);
        let options = ReadOptions { folder, dtd: Some(root.into()), external_entities: true, ..ReadOptions::default() };
        let outcome = record(&xml[..], &options);
        assert_eq!(outcome.as_ref().ok(), record(Trickle(&xml, 1), &options).as_ref().ok(), "{}", path.display());
        for mode in [Mode::Repair, Mode::Recover].into_iter().filter(|_| outcome.is_ok()) {
            let lenient = record(&xml[..], &ReadOptions { mode, ..options.clone() });
            assert_eq!(lenient.ok().as_ref(), outcome.as_ref().ok(), "{mode:?}: {}", path.display());
        }
        match (self.field("TYPE"), outcome) {
            ("not-wf", Err(Error::Malformed(_))) => Ok(()),
            ("not-wf", Ok(_)) => Err(format!("accepted {}", path.display())),
            (_, Err(error)) => Err(format!("refused {}: {error}", path.display())),
            (_, Ok(_)) if self.field("OUTPUT").is_empty() => Ok(()),
            (_, Ok(events)) => {
                let expected = fs::read_to_string(self.folder.join(self.field("OUTPUT"))).unwrap();
                let is_1_1 = expected.starts_with("<?xml version=\"1.1\"?>");
                let expected = without_notations(expected.trim_start_matches("<?xml version=\"1.1\"?>"));
                let escaped =
                    |c: char| if is_1_1 && c.is_control() { format!("&#{};", u32::from(c)) } else { c.into() };
                let actual: String = canonical(&events).chars().map(escaped).collect();
                if actual == expected { Ok(()) } else { Err(format!("{}: {actual} is not {expected}", path.display())) }
            }
        }
    }
}

/// The suite's second canonical form adds a DOCTYPE that lists notations, which are not nodes.
fn without_notations(expected: &str) -> String {
    let doctype =
        expected.split_once("<!DOCTYPE").and_then(|(before, rest)| Some((before, rest.split_once("]>\n")?.1)));
    doctype.map_or(expected.to_owned(), |(before, after)| format!("{before}{after}"))
}

/// The suite's first canonical form.
fn canonical(events: &[Event]) -> String {
    let escaped = |text: &str| {
        let named = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
        named.replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
    };
    let mut open = Vec::new();
    let pieces = events.iter().map(|event| match event {
        Event::Start { name, bindings, attributes } => {
            open.push(&name.written);
            let declared =
                bindings.iter().map(|(prefix, uri)| (format!("xmlns:{prefix}").trim_end_matches(':').to_owned(), uri));
            let all: BTreeMap<_, _> =
                attributes.iter().map(|(name, value, _)| (name.written.clone(), value)).chain(declared).collect();
            let all: String = all.iter().map(|(name, value)| format!(" {name}=\"{}\"", escaped(value))).collect();
            format!("<{}{all}>", name.written)
        }
        Event::End => format!("</{}>", open.pop().unwrap()),
        Event::Text(text) => escaped(text),
        Event::Comment(_) => String::new(),
        Event::Instruction(target, data) => format!("<?{target} {data}?>"),
    });
    pieces.collect()
}

fn cases(root: &Path) -> Vec<Case> {
    let mut folders = vec![root.to_owned()];
    let mut cases = Vec::new();
    for event in events(fs::read(root.join("catalog.xml")).unwrap()) {
        match event {
            Event::Start { name, attributes, .. } => {
                let fields = attributes.into_iter().map(|(name, value, _)| (name.written, value)).collect();
                let case = Case { fields, folder: folders.last().unwrap().clone() };
                folders.push(case.folder.join(case.field("xml:base")));
                cases.extend((name.written == "TEST").then_some(case));
            }
            Event::End => _ = folders.pop(),
            _ => {}
        }
    }
    cases
}

#[test]
fn xmlconf() {
    let Some(root) = scrubjay_test_data::folder("XMLCONF_DIR") else { return };
    let cases: Vec<Case> = cases(&root).into_iter().filter(Case::applies).collect();
    let failures: BTreeMap<&str, String> =
        cases.iter().filter_map(|case| Some((case.field("ID"), case.run(&root).err()?))).collect();
    let passed = cases.len() - failures.len();
    let outputs = cases.iter().filter(|case| !case.field("OUTPUT").is_empty()).count();
    println!("xmlconf: {passed} of {} applicable cases pass; {outputs} have a canonical output", cases.len());
    assert!(failures.keys().eq(EXCEPTIONS), "{failures:#?}");
    assert!(passed > 0 && passed * 1000 >= cases.len() * 995);
}

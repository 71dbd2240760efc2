//! The W3C Full Text suite, from `XQFTTS_DIR`. Each case runs as it is written, and again with the optimizer
//! and the joins. `QT3_CASE`, `QT3_VERBOSE` and `QT3_SHRINK` work as they do for QT3.
//!
//! A case that has a result must give it: the errors by which the suite lets an engine decline an optional
//! feature count as failures. A result that only a person can judge is skipped, unless it is the suite's own.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use scrubjay_atomic::QName;
use scrubjay_query::serialize::{Parameters, serialize};
use scrubjay_query::{
    Environment, Guard, Item, Node, Resolver, Resources, Result, Sequence, StaticOptions, TextResource, prepare,
};
use scrubjay_storage::{Segment, View};
use scrubjay_xml::ReadOptions;

use crate::canonical::Canonical;
use crate::element::Element;
use crate::known_failures::KnownFailures;
use crate::runner::Verdict;
use crate::{is_set, name_filter, own_file, say};

/// The files of the stop words and thesauri, by the URIs that the queries give them.
struct Files(HashMap<String, PathBuf>);

impl Resolver for Files {
    fn text(&self, uri: &str) -> Option<Result<TextResource>> {
        let bytes = std::fs::read(self.0.get(uri)?).ok()?;
        Some(Ok(TextResource { bytes, ..TextResource::default() }))
    }
}

struct Suite {
    folder: PathBuf,
    catalog: Element,
    resources: Resources,
    documents: HashMap<String, Arc<Segment>>,
}

fn cases_in<'a>(group: &'a Element, cases: &mut Vec<&'a Element>) {
    cases.extend(group.all("test-case"));
    group.all("test-group").for_each(|inner| cases_in(inner, cases));
}

fn sources(catalog: &Element) -> impl Iterator<Item = &Element> {
    catalog.all("sources").flat_map(|sources| &sources.children)
}

/// The suite's files are in UTF-8 or, with no sign of it, in Latin-1.
fn read(path: &Path) -> String {
    let bytes = std::fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect())
}

/// The expected results are indented and wrapped by hand, so whitespace counts only between words.
fn canonical(xml: &str) -> std::result::Result<Canonical, String> {
    let xml = xml.trim_start_matches('\u{feff}').trim();
    let body = xml.strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")).map_or(xml, |(_, body)| body);
    let collapsed = body.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    Canonical::of(&collapsed.replace("> ", ">").replace(" <", "<"), false)
}

/// Whether an error says that a feature is not supported. FTST0008 is for a file that is missing.
fn declines(code: &str) -> bool {
    (("FTST0001"..="FTST0015").contains(&code) && code != "FTST0008") || matches!(code, "FTDY0016" | "FOCH0002")
}

impl Suite {
    fn open(folder: PathBuf) -> Suite {
        let catalog = Element::read(&folder.join("XQFTTSCatalog.xml"));
        let file = |source: &Element| Some((source.get("uri")?.to_owned(), folder.join(source.get("FileName")?)));
        let resolver = Arc::new(Files(sources(&catalog).filter_map(file).collect()));
        let resources = Resources { resolver: Some(resolver), ..Resources::default() };
        Suite { folder, catalog, resources, documents: HashMap::new() }
    }

    fn document(&mut self, id: &str) -> Arc<Segment> {
        let load = || {
            let source =
                sources(&self.catalog).find(|source| source.get("ID") == Some(id)).expect("a source is listed");
            let path = self.folder.join(source.required("FileName"));
            let options = ReadOptions { folder: path.parent().map(Path::to_owned), ..ReadOptions::default() };
            let file = std::fs::File::open(&path).unwrap();
            Segment::from_events(id, |builder| scrubjay_xml::read(file, &options, builder).map(drop)).unwrap()
        };
        self.documents.entry(id.into()).or_insert_with(load).clone()
    }

    fn query(&self, case: &Element) -> String {
        let name = case.first("query").expect("a case has a query").required("name");
        read(&self.folder.join("Queries/XQuery").join(case.required("FilePath")).join(format!("{name}.xq")))
    }

    fn run(&mut self, case: &Element, plain: bool) -> Result<String> {
        let mut variables = Vec::new();
        for input in case.all("input-file") {
            let segment = self.document(input.text.trim());
            let root = Node::from_segment(segment.clone(), segment.document(0), None, None);
            variables.push((QName::unqualified(input.required("variable")), Sequence::from(Item::from(root))));
        }
        // Some queries start from the context item although the catalog gives them only a variable.
        let context = case.first("contextItem").or(case.first("input-file"));
        let view = View::of(context.map(|input| self.document(input.text.trim())));
        let names = variables.iter().map(|(name, _)| name.clone()).collect();
        let options =
            StaticOptions { plain, variables: names, resources: self.resources.clone(), ..StaticOptions::default() };
        let environment = Environment { view: Some(&view), variables: &variables, ..Environment::default() };
        let result = prepare(&self.query(case), &options)?.run(&environment)?;
        serialize(&result, &Parameters::default().without_declaration(), &Guard::unlimited())
    }

    fn judge(&mut self, case: &Element, plain: bool) -> Verdict {
        let outputs: Vec<_> = case.all("output-file").collect();
        let codes: Vec<_> = case.all("expected-error").map(|code| code.text.trim()).collect();
        let folder = self.folder.join("ExpectedTestResults").join(case.required("FilePath"));
        let expected: Vec<_> = outputs.iter().map(|output| read(&folder.join(output.text.trim()))).collect();
        let is_compared = |how| outputs.iter().any(|output| output.get("compare") == Some(how));
        let actual = match self.run(case, plain) {
            Ok(xml)
                if is_compared("Ignore")
                    || expected.iter().any(|it| canonical(it).is_ok() && canonical(it) == canonical(&xml)) =>
            {
                return Verdict::Pass;
            }
            Ok(_) if is_compared("Inspect") => return Verdict::Skip("inspection".into()),
            Ok(xml) => xml,
            Err(error)
                if codes.contains(&error.code().local()) && (outputs.is_empty() || !declines(error.code().local())) =>
            {
                return Verdict::Pass;
            }
            Err(error) => error.to_string(),
        };
        let short = |text: &str| {
            text.split_ascii_whitespace().collect::<Vec<_>>().join(" ").chars().take(600).collect::<String>()
        };
        let query = self.query(case);
        let body = query.rsplit(":)").next().unwrap_or_default();
        Verdict::Fail(format!(
            "  query: {}\n  expected: {} {codes:?}\n  got: {}",
            short(body),
            short(&expected.join(" | ")),
            short(&actual)
        ))
    }
}

#[test]
fn xqftts() {
    let Some(folder) = scrubjay_test_data::folder("XQFTTS_DIR") else { return };
    let mut suite = Suite::open(folder);
    let (catalog, mut cases, is_wanted) = (suite.catalog.clone(), Vec::new(), name_filter("QT3_CASE"));
    cases_in(&catalog, &mut cases);
    assert!(!cases.is_empty(), "the catalog has no cases");
    let mut results = Vec::new();
    for case in cases.into_iter().filter(|case| is_wanted(case.required("name"))) {
        let verdict = match (suite.judge(case, true), suite.judge(case, false)) {
            (as_written, optimized) if std::mem::discriminant(&as_written) == std::mem::discriminant(&optimized) => {
                optimized
            }
            (as_written, optimized) => {
                Verdict::Crash(format!("{as_written:?} as written, but {optimized:?} optimized"))
            }
        };
        if let (Verdict::Fail(details), true) = (&verdict, is_set("QT3_VERBOSE")) {
            say(&format!("FAIL {}\n{details}", case.required("name")));
        }
        results.push((case.required("name").to_owned(), verdict));
    }
    let count = |is_counted: fn(&Verdict) -> bool| results.iter().filter(|(_, verdict)| is_counted(verdict)).count();
    let (pass, skip) = (count(|it| matches!(it, Verdict::Pass)), count(|it| matches!(it, Verdict::Skip(_))));
    say(&format!("xqftts pass={pass} fail={} skip={skip}", results.len() - pass - skip));
    let verdicts: Vec<_> = results.iter().map(|(id, verdict)| (id.clone(), verdict)).collect();
    KnownFailures::read(own_file("known-full-text-failures.txt")).require(&verdicts);
}

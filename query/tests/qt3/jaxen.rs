//! Runs the XPath 1.0 cases of the Jaxen project in compatibility mode.

use scrubjay_query::atomic::{self, QName};
use scrubjay_query::{Environment, Item, Sequence, StaticOptions, prepare};
use scrubjay_storage::View;

use crate::documents::{Document, file_uri};
use crate::element::Element;

/// Expressions that contain one of these are not XPath 1.0, for the reason given, and must be refused.
const EXCEPTIONS: [(&str, &str); 4] = [
    ("evaluate(", "evaluate() is Jaxen's own function"),
    ("document(", "document() belongs to XSLT"),
    ("upper-case( servlet-class, ", "upper-case() with a locale is Jaxen's own function"),
    ("$artist", "an unbound variable is an error even where it is never evaluated"),
];

#[derive(Default)]
struct Tally {
    passed: usize,
    excepted: usize,
    failures: Vec<String>,
}

/// The document and the variables of a `context` element.
struct Scope<'a> {
    url: &'a str,
    view: &'a View,
    variables: Vec<(QName, Sequence)>,
}

impl Scope<'_> {
    /// Evaluates an expression that stands on `element`.
    fn evaluate(&self, expression: &str, element: &Element, focus: &Item) -> atomic::Result<Sequence> {
        let statics = StaticOptions {
            xpath1: true,
            namespaces: element.namespaces.clone(),
            variables: self.variables.iter().map(|(name, _)| name.clone()).collect(),
            ..StaticOptions::default()
        };
        prepare(expression, &statics)?.run(&Environment {
            view: Some(self.view),
            variables: &self.variables,
            context_item: Some(focus.clone()),
            ..Environment::default()
        })
    }

    /// Checks a `context`, `test` or `valueOf`, then its children on each item that it selects.
    fn check(&self, element: &Element, focus: &Item, tally: &mut Tally) {
        let select = element.required("select");
        let expression = if element.name == "valueOf" { format!("string({select})") } else { select.to_owned() };
        let exception = EXCEPTIONS.iter().find(|(text, _)| select.contains(*text));
        let must_fail = element.flag("exception") == Some(true);
        let fault = match (self.evaluate(&expression, element, focus), exception) {
            (Err(error), Some(_)) if error.is("XPST0017") || error.is("XPST0008") => {
                tally.excepted += 1;
                return;
            }
            (Ok(_), Some((_, reason))) => Some(format!("it was accepted, although {reason}")),
            (Err(error), _) => (!must_fail).then(|| error.to_string()),
            (Ok(_), None) if must_fail => Some("expected an error".to_owned()),
            (Ok(result), None) => {
                for item in result.iter() {
                    for child in &element.children {
                        self.check(child, &item, tally);
                    }
                }
                mismatch(element, &result)
            }
        };
        match fault {
            Some(fault) => tally.failures.push(format!("{}: {select}: {fault}", self.url)),
            None if element.name == "context" => {}
            None => tally.passed += 1,
        }
    }
}

fn mismatch(element: &Element, result: &Sequence) -> Option<String> {
    if element.name == "valueOf" {
        let value = result.first().and_then(|item| item.as_atomic().map(ToString::to_string));
        return (value.as_ref() != Some(&element.text)).then(|| format!("expected {:?}, got {value:?}", element.text));
    }
    match element.get("count") {
        Some(count) => {
            (count != result.len().to_string()).then(|| format!("expected {count} items, got {}", result.len()))
        }
        None => result.is_empty().then(|| "it selects nothing to check".to_owned()),
    }
}

#[test]
fn jaxen() {
    let Some(folder) = scrubjay_test_data::folder("JAXEN_DIR") else { return };
    let folder = folder.canonicalize().expect("JAXEN_DIR does not exist");
    let mut tally = Tally::default();
    for entry in Element::read(&folder.join("xml/test/tests.xml")).all("document") {
        let url = entry.required("url");
        let file = folder.join(url);
        let document = Document::load(&file, &file_uri(&file)).unwrap();
        let view = document.view();
        let root = Item::from(document.node);
        for context in entry.all("context") {
            let bindings = context.qualified_attributes.iter();
            let variables = bindings.map(|(name, value)| (QName::unqualified(name), Sequence::from(value.as_str())));
            Scope { url, view: &view, variables: variables.collect() }.check(context, &root, &mut tally);
        }
    }
    crate::say(&format!("jaxen pass={} fail={} excepted={}", tally.passed, tally.failures.len(), tally.excepted));
    assert!(tally.passed > 0 && tally.failures.is_empty(), "{}", tally.failures.join("\n"));
}

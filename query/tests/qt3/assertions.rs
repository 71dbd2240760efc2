//! Checks the outcome of a query against the assertion of its case.

use scrubjay_query::atomic::{self, Atomic, Collation, CompareOp, Error, ns, text};
use scrubjay_query::{Guard, Item, Program, Sequence, serialize};

use crate::canonical::Canonical;
use crate::catalog::Case;
use crate::element::Element;
use crate::environment::Context;

const AS_XML: &str = "serialize($result, map { 'method': 'xml', 'indent': false(), 'omit-xml-declaration': true() })";

const IS_PERMUTATION: &str = "count($result) eq count($expected) and (every $item in $expected satisfies \
    count($result[deep-equal(., $item)]) eq count($expected[deep-equal(., $item)]))";

/// How many items of a result a report shows.
const SHOWN_ITEMS: usize = 50;

/// Whether an assertion holds. An error means that it could not be checked, which `not` does not
/// turn into a pass.
type Holds = Result<bool, String>;

pub struct Outcome<'a> {
    pub case: &'a Case,
    pub context: &'a Context,
    pub result: atomic::Result<(Program, Sequence)>,
}

impl Outcome<'_> {
    /// `Err` tells what the query gave instead of what was expected.
    pub fn check(&self) -> Result<(), String> {
        match self.holds(&self.case.assertion) {
            Ok(true) => Ok(()),
            Err(reason) if self.result.is_ok() => Err(format!("{} (not checked: {reason})", self.describe())),
            _ => Err(self.describe()),
        }
    }

    fn holds(&self, assertion: &Element) -> Holds {
        let parts = || assertion.children.iter().map(|part| self.holds(part));
        match assertion.name.as_str() {
            "all-of" => parts().find(|part| *part != Ok(true)).unwrap_or(Ok(true)),
            "any-of" if parts().any(|part| part == Ok(true)) => Ok(true),
            "any-of" => parts().find(Result::is_err).unwrap_or(Ok(false)),
            "not" => self.holds(&assertion.children[0]).map(|holds| !holds),
            "error" | "assert-serialization-error" => Ok(self.raises(assertion)),
            _ => match &self.result {
                Ok((_, result)) => self.holds_of_value(assertion, result),
                Err(error) => Err(error.to_string()),
            },
        }
    }

    fn raises(&self, assertion: &Element) -> bool {
        let code = assertion.required("code");
        // A few cases expect an error of the serializer with a plain `error`.
        let serializes = assertion.name != "error" || code.starts_with("SE");
        match &self.result {
            Err(error) => has_code(error, code),
            Ok(_) => serializes && self.serialized().is_err_and(|error| has_code(&error, code)),
        }
    }

    fn holds_of_value(&self, assertion: &Element, result: &Sequence) -> Holds {
        let body = self.case.content(assertion)?;
        match assertion.name.as_str() {
            "assert-true" => Ok(as_boolean(result) == Some(true)),
            "assert-false" => Ok(as_boolean(result) == Some(false)),
            "assert-empty" => Ok(result.is_empty()),
            "assert-count" => Ok(body.trim().parse::<usize>() == Ok(result.len())),
            "assert-eq" => equals(result, &self.context.evaluate(&body)?),
            "assert-deep-eq" => self.compare("deep-equal($result, $expected)", result, &body),
            "assert-permutation" => self.compare(IS_PERMUTATION, result, &body),
            "assert-type" => self.test(&format!("$result instance of {body}"), &[("result", result.clone())]),
            "assert" => self.test(&body, &[("result", result.clone())]),
            "assert-string-value" => {
                let actual = string_value(result)?;
                Ok(match assertion.flag("normalize-space") {
                    Some(true) => text::collapse(&actual) == text::collapse(&body),
                    _ => actual == body,
                })
            }
            "assert-xml" => {
                let ignore_prefixes = assertion.flag("ignore-prefixes") == Some(true);
                let actual = Canonical::of(&self.as_xml(result)?, ignore_prefixes)?;
                Ok(actual == Canonical::of(without_declaration(&body), ignore_prefixes)?
                    || actual == Canonical::of(without_margins(without_declaration(&body)), ignore_prefixes)?)
            }
            "serialization-matches" => {
                let output = Sequence::from(self.serialized().map_err(|error| error.to_string())?);
                let flags = Sequence::from(assertion.get("flags").unwrap_or(""));
                let bindings = [("output", output), ("pattern", Sequence::from(body)), ("flags", flags)];
                self.test("matches($output, $pattern, $flags)", &bindings)
            }
            unknown => Err(format!("<{unknown}> is not an assertion")),
        }
    }

    fn test(&self, expression: &str, bindings: &[(&str, Sequence)]) -> Holds {
        self.context.evaluate_with(expression, bindings)?.effective_boolean().map_err(|error| error.to_string())
    }

    fn compare(&self, comparison: &str, result: &Sequence, expected: &str) -> Holds {
        self.test(comparison, &[("result", result.clone()), ("expected", self.context.evaluate(expected)?)])
    }

    fn as_xml(&self, result: &Sequence) -> Result<String, String> {
        string_value(&self.context.evaluate_with(AS_XML, &[("result", result.clone())])?)
    }

    /// The result, serialized as the query's own output declarations say.
    fn serialized(&self) -> atomic::Result<String> {
        let (program, result) = self.result.as_ref().map_err(Error::clone)?;
        serialize::serialize(result, &program.serialization(), &Guard::new(self.context.limits.clone()))
    }

    fn describe(&self) -> String {
        let result = match &self.result {
            Ok((_, result)) => result,
            Err(error) => return format!("error {error}"),
        };
        if is_about_serialization(&self.case.assertion) {
            return self.serialized().unwrap_or_else(|error| format!("serialization error {error}"));
        }
        let items: Vec<String> = result.iter().take(SHOWN_ITEMS).map(|item| self.describe_item(item)).collect();
        format!("{} item(s): {}", result.len(), items.join(", "))
    }

    fn describe_item(&self, item: Item) -> String {
        if let Some(value) = item.as_atomic() {
            return format!("{}({:?})", value.atomic_type(), value.to_string());
        }
        let type_name = item.type_name();
        let adaptive = "serialize($item, map { 'method': 'adaptive' })";
        let shown = self.context.evaluate_with(adaptive, &[("item", Sequence::from(item))]);
        shown.and_then(|shown| string_value(&shown)).unwrap_or(type_name)
    }
}

fn is_about_serialization(assertion: &Element) -> bool {
    assertion.name.contains("serialization") || assertion.children.iter().any(is_about_serialization)
}

/// `code` is `*`, a local name in the W3C's namespace for errors, or `Q{uri}local`.
fn has_code(error: &Error, code: &str) -> bool {
    match code {
        "*" => error.code().local() != "TIMEOUT",
        _ if code.starts_with("Q{") => {
            let name = error.code();
            code == format!("Q{{{}}}{}", name.namespace(), name.local())
        }
        _ => error.code().is(ns::ERR, code),
    }
}

fn as_boolean(result: &Sequence) -> Option<bool> {
    match result.as_item()?.as_atomic()? {
        Atomic::Boolean(value) => Some(*value),
        _ => None,
    }
}

fn single_value(sequence: &Sequence) -> Option<Atomic> {
    match sequence.first().filter(|_| sequence.len() == 1)? {
        Item::Atomic(value) => Some(value),
        Item::Node(node) => Some(node.typed_value()),
        _ => None,
    }
}

/// The catalog's `eq`, under which an untyped "12.0" equals 12, and NaN equals itself.
fn equals(result: &Sequence, expected: &Sequence) -> Holds {
    let (Some(actual), Some(expected)) = (single_value(result), single_value(expected)) else { return Ok(false) };
    if actual.is_nan() && expected.is_nan() {
        return Ok(true);
    }
    atomic::general_compare(CompareOp::Eq, &actual, &expected, &Collation::default(), 0)
        .map_err(|error| error.to_string())
}

/// The string values of the items, with spaces between them.
fn string_value(result: &Sequence) -> Result<String, String> {
    let mut values = Vec::new();
    for item in result.iter() {
        values.push(item.string_value().map_err(|error| error.to_string())?.into_owned());
    }
    Ok(values.join(" "))
}

fn without_declaration(xml: &str) -> &str {
    let rest = xml.trim_start().strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>"));
    rest.map_or(xml, |(_, content)| content)
}

/// Whitespace around the markup of an expected document is layout, as it is in any XML file.
fn without_margins(xml: &str) -> &str {
    let trimmed = text::trim(xml);
    if trimmed.starts_with('<') && trimmed.ends_with('>') { trimmed } else { xml }
}

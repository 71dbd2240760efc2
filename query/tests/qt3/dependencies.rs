//! What Scrubjay declares about itself. Nothing else makes a case skip.

use crate::element::Element;

const ABSENT_FEATURES: [&str; 9] = [
    "schemaImport",
    "schemaValidation",
    "schema-location-hint",
    "typedData",
    "staticTyping",
    "fn-transform-XSLT",
    "fn-transform-XSLT30",
    // A query never reaches the network.
    "remote_http",
    // XQuery has none. Jaxen's cases cover it in XPath 1.0 mode.
    "namespace-axis",
];

/// Anything not named here counts as supported, so its cases run.
fn is_supported(kind: &str, value: &str) -> bool {
    match kind {
        "spec" => matches!(value, "XQ10+" | "XQ30+" | "XQ31+" | "XQ31"),
        "feature" => !ABSENT_FEATURES.contains(&value),
        "xml-version" => matches!(value, "1.0" | "1.0:5+"),
        "revalidation" => value == "skip",
        "put" => matches!(value, "document" | "element"),
        "xsd-version" => value == "1.1",
        "language" | "default-language" => value == "en",
        "calendar" => matches!(value, "AD" | "ISO"),
        "format-integer-sequence" => value.chars().all(|c| c.is_numeric() || "Αα一".contains(c)),
        "unicode-normalization-form" => value != "FULLY-NORMALIZED",
        // Such a case depends on the tables of one old version.
        "unicode-version" => false,
        _ => true,
    }
}

/// The first thing that a case, its set or its environment declares and Scrubjay does not meet.
pub fn unmet(set: &Element, case: &Element, environment: &Element) -> Option<String> {
    for dependency in case.all("dependency").chain(set.all("dependency")) {
        let (kind, values) = (dependency.required("type"), dependency.required("value"));
        let wanted = dependency.flag("satisfied").unwrap_or(true);
        if values.split_whitespace().any(|value| is_supported(kind, value)) != wanted {
            return Some(match (kind, wanted) {
                ("spec", _) => "another language or version".to_owned(),
                (_, true) => format!("{kind} {values}"),
                (_, false) => format!("the absence of {kind} {values}"),
            });
        }
    }
    let validates = environment.all("source").any(|source| matches!(source.get("validation"), Some("strict" | "lax")));
    validates.then(|| "a schema-validated source".to_owned())
}

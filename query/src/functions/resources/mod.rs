//! The functions that reach outside the query: to documents, text and environment variables.
//!
//! A URI goes to the resolver, then to the database, then to the file system if that is allowed.

mod documents;
mod text;

use scrubjay_atomic::uri;
pub(super) use text::read_text;

use super::prelude::*;

const DOCUMENTS: Effects = Effects::DATABASE.union(Effects::RESOURCES);

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("doc(xs:string?) as document-node()?", documents::doc).with(DOCUMENTS),
    Builtin::new("doc-available(xs:string?) as xs:boolean", |call| is_available(call, documents::doc)).with(DOCUMENTS),
    Builtin::new("collection(; xs:string?) as item()*", documents::collection).with(DOCUMENTS),
    Builtin::new("uri-collection(; xs:string?) as xs:anyURI*", documents::uri_collection).with(DOCUMENTS),
    Builtin::new("unparsed-text(xs:string?; xs:string) as xs:string?", text::unparsed_text).with(Effects::RESOURCES),
    Builtin::new("unparsed-text-lines(xs:string?; xs:string) as xs:string*", text::lines).with(Effects::RESOURCES),
    Builtin::new("unparsed-text-available(xs:string?; xs:string) as xs:boolean", |call| {
        is_available(call, text::unparsed_text)
    })
    .with(Effects::RESOURCES),
    Builtin::new("environment-variable(xs:string) as xs:string?", environment_variable).with(Effects::RESOURCES),
    Builtin::new("available-environment-variables() as xs:string*", variable_names).with(Effects::RESOURCES),
];

/// A reference resolved against the static base URI. `code` is the error for an invalid one.
fn resolve(call: &Call, reference: &str, code: &str) -> Result<String> {
    if !uri::is_valid(reference) {
        return Err(Error::new(code, format!("\"{reference}\" is not a valid URI")));
    }
    call.statics().resolve_uri(reference).map_err(|error| Error::new(code, error.message()))
}

fn is_available(call: &Call, fetch: fn(&Call) -> Result<Sequence>) -> Result<Sequence> {
    let is_found = fetch(call).is_ok_and(|value| !value.is_empty());
    // The error of a limit must not pass for a missing resource.
    call.tick()?;
    Ok(is_found.into())
}

/// The environment variables that the query may see and that are text.
fn variables(call: &Call) -> Vec<(String, String)> {
    if !call.resources().environment {
        return Vec::new();
    }
    let is_text = |text: &String| text.chars().all(scrubjay_atomic::text::is_xml_char);
    let as_text = |text: std::ffi::OsString| text.into_string().ok().filter(is_text);
    std::env::vars_os().filter_map(|(name, value)| as_text(name).zip(as_text(value))).collect()
}

fn environment_variable(call: &Call) -> Result<Sequence> {
    let name = call.str(0);
    call.remember("environment-variable", name, || {
        Ok(variables(call).into_iter().find(|variable| variable.0 == name).map(|variable| variable.1).into())
    })
}

fn variable_names(call: &Call) -> Result<Sequence> {
    call.remember("available-environment-variables", "", || {
        Ok(variables(call).into_iter().map(|variable| variable.0).collect())
    })
}

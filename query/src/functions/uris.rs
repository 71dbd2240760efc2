//! Functions that resolve and escape URIs.

use scrubjay_atomic::uri;

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("resolve-uri(xs:string?; xs:string) as xs:anyURI?", resolve_uri),
    Builtin::new("encode-for-uri(xs:string?) as xs:string", |call| {
        escape(call, |byte| byte.is_ascii_alphanumeric() || b"-_.~".contains(&byte))
    }),
    Builtin::new("iri-to-uri(xs:string?) as xs:string", |call| {
        escape(call, |byte| byte.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&byte))
    }),
    Builtin::new("escape-html-uri(xs:string?) as xs:string", |call| escape(call, |byte| matches!(byte, b' '..=b'~'))),
];

fn resolve_uri(call: &Call) -> Result<Sequence> {
    let Some(reference) = call.opt_str(0) else {
        return Ok(Sequence::empty());
    };
    if uri::is_absolute(reference) && uri::is_valid(reference) {
        return Ok(Atomic::any_uri(reference).into());
    }
    let Some(base) = call.opt_str(1).or(call.statics().base_uri()) else {
        return Err(Error::new("FONS0005", format!("there is no base URI to resolve \"{reference}\" against")));
    };
    // A stored document's base URI is its name, which is a relative path.
    if !uri::is_absolute(base) && call.has_database() {
        let (folder, _) = base.rsplit_once('/').unwrap_or_default();
        let folder = folder.replace('%', "%25").replace('#', "%23").replace('?', "%3F");
        let is_escaped = uri::is_valid(base) && !base.contains(['#', '?']);
        let base = if is_escaped || reference.is_empty() {
            base.into()
        } else if folder.is_empty() {
            folder
        } else {
            folder + "/"
        };
        return Ok(Atomic::any_uri(uri::resolve(reference, &base)?).into());
    }
    let is_hierarchic = base.split_once(':').is_some_and(|(_, rest)| rest.starts_with('/'));
    if !uri::is_absolute(base) || !is_hierarchic || base.contains('#') {
        let message = format!("the base \"{base}\" is not an absolute, hierarchic URI without a fragment");
        return Err(Error::new("FORG0002", message));
    }
    Ok(Atomic::any_uri(uri::resolve(reference, base)?).into())
}

/// Percent-encodes every byte but the ASCII ones that `keep` accepts.
fn escape(call: &Call, keep: fn(u8) -> bool) -> Result<Sequence> {
    const HEX: &[u8; 16] = b"0123456789ABCDEF";
    let input = call.str(0);
    call.reserve(input.len() * 3)?;
    let mut escaped = String::with_capacity(input.len());
    for byte in input.bytes() {
        if keep(byte) {
            escaped.push(char::from(byte));
        } else {
            escaped.extend([b'%', HEX[usize::from(byte >> 4)], HEX[usize::from(byte & 15)]].map(char::from));
        }
    }
    Ok(escaped.into())
}

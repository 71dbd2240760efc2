//! Functions on qualified names and on the namespaces of an element.

use scrubjay_atomic::text;

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("QName(xs:string?, xs:string) as xs:QName", qname),
    Builtin::new("resolve-QName(xs:string?, element()) as xs:QName?", resolve_qname),
    Builtin::new("prefix-from-QName(xs:QName?) as xs:NCName?", |call| Ok(ncname(name(call).map(QName::prefix)))),
    Builtin::new("local-name-from-QName(xs:QName?) as xs:NCName?", |call| Ok(ncname(name(call).map(QName::local)))),
    Builtin::new("namespace-uri-from-QName(xs:QName?) as xs:anyURI?", |call| {
        Ok(name(call).map(QName::namespace).map(Atomic::any_uri).into())
    }),
    Builtin::new("namespace-uri-for-prefix(xs:string?, element()) as xs:anyURI?", |call| {
        Ok(namespace_for(call, call.str(0)).map(Atomic::AnyUri).into())
    }),
    Builtin::new("in-scope-prefixes(element()) as xs:string*", |call| {
        Ok(bindings(call, 0).map(|(prefix, _)| Atomic::string(prefix)).collect())
    }),
];

fn name<'a>(call: &Call<'a>) -> Option<&'a QName> {
    call.atomic(0)?.as_qname()
}

fn ncname(part: Option<&str>) -> Sequence {
    part.filter(|part| !part.is_empty()).map(|part| Atomic::String(part.into(), AtomicType::NcName)).into()
}

/// The prefixes and namespaces in scope on an element argument.
fn bindings(call: &Call, index: usize) -> impl Iterator<Item = (Str, Str)> + use<> {
    let all = call.node(index).map(Node::namespaces).unwrap_or_default();
    all.into_iter().filter(|(_, namespace)| !namespace.is_empty())
}

/// The namespace of a prefix on the element that is the second argument.
fn namespace_for(call: &Call, prefix: &str) -> Option<Str> {
    bindings(call, 1).find(|(bound, _)| bound.as_str() == prefix).map(|(_, namespace)| namespace)
}

fn split(lexical: &str) -> Result<(&str, &str)> {
    QName::split(text::trim(lexical))
        .ok_or_else(|| Error::new("FOCA0002", format!("\"{lexical}\" is not a valid QName")))
}

fn qname(call: &Call) -> Result<Sequence> {
    let namespace = call.str(0);
    let (prefix, local) = split(call.str(1))?;
    if namespace.is_empty() && !prefix.is_empty() {
        return Err(Error::new("FOCA0002", format!("the prefix \"{prefix}\" needs a namespace")));
    }
    Ok(QName::new(prefix, namespace, local).into())
}

fn resolve_qname(call: &Call) -> Result<Sequence> {
    let Some(lexical) = call.opt_str(0) else {
        return Ok(Sequence::empty());
    };
    let (prefix, local) = split(lexical)?;
    let namespace = namespace_for(call, prefix).unwrap_or_default();
    if namespace.is_empty() && !prefix.is_empty() {
        return Err(Error::new("FONS0004", format!("the prefix \"{prefix}\" is not in scope on the element")));
    }
    Ok(QName::new(prefix, &namespace, local).into())
}

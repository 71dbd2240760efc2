//! The adaptive method, which shows any value, mostly as a query would write it.

use scrubjay_atomic::{Atomic, Result, ns};

use super::markup::{Markup, write_binding};
use super::output::{Escaping, Output};
use super::{Method, NextPart};
use crate::node::{Node, NodeKind};
use crate::value::{Function, Item, Sequence};

const KNOWN_PREFIXES: [(&str, &str); 5] =
    [(ns::FN, "fn"), (ns::MATH, "math"), (ns::MAP, "map"), (ns::ARRAY, "array"), (ns::XS, "xs")];

pub(super) fn write(produce: impl FnOnce(NextPart<'_>) -> Result<()>, out: &mut Output<'_>) -> Result<()> {
    let (separator, mut is_first) = (out.parameters.item_separator.as_deref().unwrap_or("\n"), true);
    produce(&mut |part| {
        if !part.is_empty() && !std::mem::take(&mut is_first) {
            out.verbatim(separator)?;
        }
        joined(part.iter(), separator, out, |it, out| item(&it, out))
    })
}

fn joined<T>(
    parts: impl Iterator<Item = T>,
    separator: &str,
    out: &mut Output<'_>,
    write_part: impl Fn(T, &mut Output<'_>) -> Result<()>,
) -> Result<()> {
    for (index, part) in parts.enumerate() {
        if index > 0 {
            out.verbatim(separator)?;
        }
        write_part(part, out)?;
        out.checkpoint()?;
    }
    Ok(())
}

fn item(item: &Item, out: &mut Output<'_>) -> Result<()> {
    match item {
        Item::Atomic(value) => atomic(value, out),
        Item::Node(value) => node(value, out),
        Item::Function(value) => function(value, out),
        Item::Array(array) => {
            out.buffer.push('[');
            joined(array.iter(), ",", out, member)?;
            out.verbatim("]")
        }
        Item::Map(map) => {
            out.buffer.push_str("map{");
            joined(map.iter(), ",", out, |(key, value), out| {
                atomic(key, out)?;
                out.buffer.push(':');
                member(value, out)
            })?;
            out.verbatim("}")
        }
    }
}

fn member(items: &Sequence, out: &mut Output<'_>) -> Result<()> {
    let guard = out.guard;
    guard.deeper(|| {
        if let Some(only) = items.as_item() {
            return item(only, out);
        }
        out.buffer.push('(');
        joined(items.iter(), ",", out, |it, out| item(&it, out))?;
        out.verbatim(")")
    })
}

fn atomic(value: &Atomic, out: &mut Output<'_>) -> Result<()> {
    if let Some(text) = value.as_str() {
        out.buffer.push('"');
        out.content(&text.replace('"', "\"\""), Escaping::None)?;
        return out.verbatim("\"");
    }
    let text = match value {
        Atomic::Boolean(truth) => format!("{truth}()"),
        Atomic::Double(number) if number.is_finite() => {
            let text = format!("{number:e}");
            if text.contains('.') { text } else { text.replace('e', ".0e") }
        }
        Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) | Atomic::Double(_) => value.to_string(),
        Atomic::QName(name) | Atomic::Notation(name) => name.expanded(),
        _ => format!("{}(\"{value}\")", value.atomic_type().primitive()),
    };
    out.verbatim(&text)
}

fn node(node: &Node, out: &mut Output<'_>) -> Result<()> {
    let name = node.name();
    match node.kind() {
        NodeKind::Namespace => write_binding(out, name.local, &node.string_value()),
        NodeKind::Attribute => {
            let colon = if name.prefix.is_empty() { "" } else { ":" };
            out.verbatim(&[name.prefix, colon, name.local, "=\""].concat())?;
            out.content(&node.string_value(), Escaping::Attribute)?;
            out.verbatim("\"")
        }
        _ => {
            let wants_declaration = out.parameters.omit_xml_declaration == Some(false);
            let mut markup = Markup::new(out, Method::Xml)?;
            if wants_declaration {
                markup.declaration()?;
            }
            markup.node(node)?;
            markup.finish()
        }
    }
}

fn function(function: &Function, out: &mut Output<'_>) -> Result<()> {
    let name = match function.name() {
        None => "(anonymous-function)".to_owned(),
        Some(name) => match KNOWN_PREFIXES.iter().find(|known| known.0 == name.namespace()) {
            Some((_, prefix)) => format!("{prefix}:{}", name.local()),
            None => name.expanded(),
        },
    };
    out.verbatim(&format!("{name}#{}", function.arity()))
}

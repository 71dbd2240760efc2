//! The json method.

use foldhash::HashSet;
use scrubjay_atomic::{Atomic, Error, Result};

use super::output::{Escaping, Output};
use super::{Parameters, push_line_break, serialize};
use crate::value::{Array, Item, Map, Sequence};

/// Whether the character is escaped in a JSON string.
pub fn needs_json_escape(c: char) -> bool {
    matches!(c, '"' | '\\' | '/') || c.is_control()
}

/// Appends the shortest escape sequence for a code point, which may be a surrogate.
pub fn push_json_escape(out: &mut String, code: u32) {
    let letter = match char::from_u32(code) {
        Some(c @ ('"' | '\\' | '/')) => c,
        Some('\u{8}') => 'b',
        Some('\u{C}') => 'f',
        Some('\n') => 'n',
        Some('\r') => 'r',
        Some('\t') => 't',
        Some(c) if code > 0xFFFF => {
            for unit in c.encode_utf16(&mut [0; 2]).iter() {
                push_json_escape(out, u32::from(*unit));
            }
            return;
        }
        _ => {
            let escape = format!("\\u{code:04X}");
            out.push_str(&escape);
            return;
        }
    };
    out.extend(['\\', letter]);
}

pub(super) fn write(items: &Sequence, out: &mut Output<'_>) -> Result<()> {
    value(items, out, 0)
}

fn value(items: &Sequence, out: &mut Output<'_>, depth: usize) -> Result<()> {
    out.checkpoint()?;
    let guard = out.guard;
    match items.as_item() {
        None if items.is_empty() => out.verbatim("null"),
        None => Err(Error::new("SERE0023", format!("{} is not one JSON value; use an array", items.describe()))),
        Some(Item::Atomic(atomic)) => scalar(atomic, out),
        Some(Item::Map(map)) => guard.deeper(|| object(map, out, depth)),
        Some(Item::Array(members)) => guard.deeper(|| array(members, out, depth)),
        Some(Item::Node(_)) => {
            let parameters = Parameters { method: out.parameters.json_node_output_method, ..Parameters::default() };
            string(&serialize(items, &parameters.without_declaration(), guard)?, out)
        }
        Some(Item::Function(_)) => Err(Error::new("SERE0021", "a function cannot be serialized as JSON")),
    }
}

fn scalar(atomic: &Atomic, out: &mut Output<'_>) -> Result<()> {
    match atomic {
        Atomic::Float(_) | Atomic::Double(_) if !atomic.number().is_finite() => {
            Err(Error::new("SERE0020", format!("JSON has no number {atomic}")))
        }
        _ if atomic.is_numeric() || matches!(atomic, Atomic::Boolean(_)) => out.verbatim(&atomic.text()),
        _ => string(&atomic.text(), out),
    }
}

fn string(text: &str, out: &mut Output<'_>) -> Result<()> {
    out.buffer.push('"');
    out.content(text, Escaping::Json)?;
    out.verbatim("\"")
}

fn object(map: &Map, out: &mut Output<'_>, depth: usize) -> Result<()> {
    // Strings that are different keys are different names.
    let may_clash = !out.parameters.allow_duplicate_names && map.iter().any(|(key, _)| key.as_str().is_none());
    let mut names = HashSet::default();
    out.buffer.push('{');
    for (index, (key, member)) in map.iter().enumerate() {
        if may_clash && !names.insert(key.to_str()) {
            return Err(Error::new("SERE0022", format!("two keys of a map are both written \"{key}\"")));
        }
        separate(out, index > 0, depth + 1);
        string(&key.text(), out)?;
        out.buffer.push_str(if out.parameters.indent { ": " } else { ":" });
        value(member, out, depth + 1)?;
    }
    if !map.is_empty() {
        separate(out, false, depth);
    }
    out.verbatim("}")
}

fn array(members: &Array, out: &mut Output<'_>, depth: usize) -> Result<()> {
    out.buffer.push('[');
    for (index, member) in members.iter().enumerate() {
        separate(out, index > 0, depth + 1);
        value(member, out, depth + 1)?;
    }
    if !members.is_empty() {
        separate(out, false, depth);
    }
    out.verbatim("]")
}

fn separate(out: &mut Output<'_>, with_comma: bool, depth: usize) {
    if with_comma {
        out.buffer.push(',');
    }
    if out.parameters.indent {
        push_line_break(&mut out.buffer, depth);
    }
}

//! Items as JSON.
//!
//! The standard json method refuses attributes, sequences and NaN, which the results of everyday
//! queries are full of. Here a node is a string, a sequence of several items is an array, and a
//! number that JSON lacks is a string.

use std::collections::HashMap;
use std::io::{self, Write};

use scrubjay::{Item, NodeKind, Sequence};

use crate::failure::{Failure, Outcome};

/// Indentation stops growing here, which keeps the output linear in the value.
const DEEPEST_INDENT: usize = 100;

#[derive(Clone, Copy)]
pub struct Json {
    /// Write elements and documents as XML, and not as their text.
    pub markup: bool,
    pub indent: bool,
}

/// An object or an array that is being written. Maps may nest more deeply than the stack allows.
struct Open {
    members: Box<dyn Iterator<Item = (Option<Item>, Sequence)>>,
    closer: &'static [u8],
    is_empty: bool,
}

impl Json {
    pub fn write(self, item: Item, out: &mut impl Write) -> Outcome {
        let open = self.start(item.into(), out)?;
        self.finish(Vec::from_iter(open), out)
    }

    /// Writes an array, however many items there are.
    pub fn write_all(self, items: &Sequence, out: &mut impl Write) -> Outcome {
        let open = start_array(items.iter().map(Sequence::from), out)?;
        self.finish(vec![open], out)
    }

    fn finish(self, mut open: Vec<Open>, out: &mut impl Write) -> Outcome {
        while let Some(mut inner) = open.pop() {
            let Some((key, value)) = inner.members.next() else {
                if !inner.is_empty {
                    self.break_line(open.len(), out)?;
                }
                out.write_all(inner.closer)?;
                continue;
            };
            if !std::mem::take(&mut inner.is_empty) {
                out.write_all(b",")?;
            }
            open.push(inner);
            self.break_line(open.len(), out)?;
            if let Some(key) = key {
                write_string(&key.string_value()?, out)?;
                out.write_all(if self.indent { b": " } else { b":" })?;
            }
            open.extend(self.start(value, out)?);
        }
        Ok(())
    }

    /// Writes a scalar, or else the opening bracket of a value.
    fn start(self, value: Sequence, out: &mut impl Write) -> Outcome<Option<Open>> {
        if value.len() > 1 {
            return Ok(Some(start_array(value.into_iter().map(Sequence::from), out)?));
        }
        let Some(item) = value.get(0) else { return Ok(out.write_all(b"null").map(|()| None)?) };
        if let Some(members) = item.members() {
            return Ok(Some(start_array(members.into_iter(), out)?));
        } else if let Some(entries) = item.entries() {
            require_distinct_names(&entries)?;
            out.write_all(b"{")?;
            let members = Box::new(entries.into_iter().map(|(key, value)| (Some(key), value)));
            return Ok(Some(Open { members, closer: b"}", is_empty: true }));
        }
        match item.as_node() {
            Some(node) if self.markup && matches!(node.kind()?, NodeKind::Element | NodeKind::Document) => {
                write_string(&node.to_xml()?, out)?;
            }
            _ if item.as_bool().is_some() || item.as_f64().is_some_and(f64::is_finite) => {
                out.write_all(item.string_value()?.as_bytes())?;
            }
            _ => write_string(&item.string_value()?, out)?,
        }
        Ok(None)
    }

    fn break_line(self, depth: usize, out: &mut impl Write) -> io::Result<()> {
        if self.indent { write!(out, "\n{:1$}", "", 2 * depth.min(DEEPEST_INDENT)) } else { Ok(()) }
    }
}

fn start_array(members: impl Iterator<Item = Sequence> + 'static, out: &mut impl Write) -> io::Result<Open> {
    out.write_all(b"[")?;
    Ok(Open { members: Box::new(members.map(|member| (None, member))), closer: b"]", is_empty: true })
}

/// Keys of different types, such as 1 and "1", may be written alike. A reader would keep only one value.
pub fn require_distinct_names(entries: &[(Item, Sequence)]) -> Outcome {
    if entries.iter().all(|(key, _)| key.as_str().is_some()) {
        return Ok(());
    }
    let mut names = HashMap::new();
    for (key, _) in entries {
        if let Some(other) = names.insert(key.string_value()?, key) {
            let (name, first, second) = (key.string_value()?, other.type_name(), key.type_name());
            return Err(Failure::Coded(
                "SERE0022",
                format!(
                    "two keys of a map, an {first} and an {second}, would both be written \"{name}\"; rename one of them"
                ),
            ));
        }
    }
    Ok(())
}

pub fn write_string(text: &str, out: &mut impl Write) -> io::Result<()> {
    Ok(serde_json::to_writer(out, text)?)
}

/// An item's string value, or for a map or an array its JSON text.
pub fn text_of(item: &Item, markup: bool) -> Outcome<std::borrow::Cow<'_, str>> {
    if !matches!(item.kind(), scrubjay::ItemKind::Map | scrubjay::ItemKind::Array) {
        return Ok(item.string_value()?);
    }
    let mut text = Vec::new();
    Json { markup, indent: false }.write(item.clone(), &mut text)?;
    Ok(String::from_utf8(text).map_err(io::Error::other)?.into())
}

//! Items as JSON.
//!
//! The standard json method refuses attributes, sequences and NaN, which the results of everyday
//! queries are full of. Here a node is a string, a sequence of several items is an array, and a
//! number that JSON lacks is a string.

use std::collections::HashMap;
use std::io::{self, Write};

use scrubjay::{FlatCell, FlatRow, Item, ItemKind, Items, NodeKind, Sequence};

use crate::cli::failure::{Failure, Outcome};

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
    members: Members,
    is_empty: bool,
}

enum Members {
    Map(std::vec::IntoIter<(Item, Sequence)>),
    Array(std::vec::IntoIter<Sequence>),
    Sequence(Items),
}

impl Json {
    pub fn write(self, item: Item, out: &mut impl Write) -> Outcome {
        self.write_at(0, &item, out)
    }

    /// Writes an item as a member of one array of all the items. [`close_array`](Self::close_array) ends that.
    pub fn write_member(self, item: Item, is_first: bool, out: &mut impl Write) -> Outcome {
        out.write_all(if is_first { b"[" } else { b"," })?;
        self.break_line(1, out)?;
        self.write_at(1, &item, out)
    }

    pub fn close_array(self, is_empty: bool, out: &mut impl Write) -> io::Result<()> {
        if is_empty {
            return out.write_all(b"[]");
        }
        self.break_line(0, out)?;
        out.write_all(b"]")
    }

    fn write_at(self, depth: usize, item: &Item, out: &mut impl Write) -> Outcome {
        let Some(mut inner) = self.start_item(item, out)? else { return Ok(()) };
        let mut outer = Vec::new();
        loop {
            let (member, closer) = match &mut inner.members {
                Members::Map(entries) => (entries.next().map(|(key, value)| (Some(key), value)), b"}"),
                Members::Array(members) => (members.next().map(|value| (None, value)), b"]"),
                Members::Sequence(items) => (items.next().map(|item| (None, item.into())), b"]"),
            };
            let Some((key, value)) = member else {
                if !inner.is_empty {
                    self.break_line(depth + outer.len(), out)?;
                }
                out.write_all(closer)?;
                let Some(next) = outer.pop() else { return Ok(()) };
                inner = next;
                continue;
            };
            if !std::mem::take(&mut inner.is_empty) {
                out.write_all(b",")?;
            }
            self.break_line(depth + outer.len() + 1, out)?;
            if let Some(key) = key {
                write_string(&key.string_value()?, out)?;
                out.write_all(if self.indent { b": " } else { b":" })?;
            }
            if let Some(opened) = self.start(value, out)? {
                outer.push(std::mem::replace(&mut inner, opened));
            }
        }
    }

    /// Writes a scalar, or else the opening bracket of a value.
    fn start(self, value: Sequence, out: &mut impl Write) -> Outcome<Option<Open>> {
        if value.len() > 1 {
            return open(b"[", Members::Sequence(value.into_iter()), out);
        }
        match value.get(0) {
            Some(item) => self.start_item(&item, out),
            None => Ok(out.write_all(b"null").map(|()| None)?),
        }
    }

    fn start_item(self, item: &Item, out: &mut impl Write) -> Outcome<Option<Open>> {
        if let Some(row) = (!self.indent).then(|| item.as_flat_row(!self.markup)).flatten() {
            return write_flat(&row, if item.kind() == ItemKind::Map { b"{}" } else { b"[]" }, out).map(|()| None);
        } else if let Some(members) = item.members() {
            return open(b"[", Members::Array(members.into_iter()), out);
        } else if let Some(entries) = item.entries() {
            require_distinct_names(&entries)?;
            return open(b"{", Members::Map(entries.into_iter()), out);
        }
        match item.as_node() {
            Some(node) if self.markup && matches!(node.kind()?, NodeKind::Element | NodeKind::Document) => {
                write_string(&node.to_xml()?, out)?;
            }
            _ if item.as_bool().is_some() || item.as_f64().is_some_and(f64::is_finite) => {
                out.write_all(item.cell_text()?.as_bytes())?;
            }
            _ => write_string(&item.string_value()?, out)?,
        }
        Ok(None)
    }

    fn break_line(self, depth: usize, out: &mut impl Write) -> io::Result<()> {
        if self.indent { write!(out, "\n{:1$}", "", 2 * depth.min(DEEPEST_INDENT)) } else { Ok(()) }
    }
}

fn write_flat(row: &FlatRow<'_>, [opener, closer]: &[u8; 2], out: &mut impl Write) -> Outcome {
    let mut is_first = true;
    out.write_all(&[*opener])?;
    row.for_each(|key, cell| {
        if !std::mem::take(&mut is_first) {
            out.write_all(b",")?;
        }
        if let Some(key) = key {
            write_string(key, out)?;
            out.write_all(b":")?;
        }
        Outcome::Ok(match cell {
            FlatCell::Empty => out.write_all(b"null"),
            FlatCell::Literal(text) => out.write_all(text.as_bytes()),
            FlatCell::Text(text) => write_string(text, out),
        }?)
    })?;
    Ok(out.write_all(&[*closer])?)
}

fn open(bracket: &[u8], members: Members, out: &mut impl Write) -> Outcome<Option<Open>> {
    out.write_all(bracket)?;
    Ok(Some(Open { members, is_empty: true }))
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
    // With no early exit, this compiles to vector instructions.
    if text.bytes().fold(false, |found, byte| found | (byte < b' ') | (byte == b'"') | (byte == b'\\')) {
        return Ok(serde_json::to_writer(out, text)?);
    }
    out.write_all(b"\"")?;
    out.write_all(text.as_bytes())?;
    out.write_all(b"\"")
}

/// An item's string value, or for a map or an array its JSON text.
pub fn text_of(item: &Item, markup: bool) -> Outcome<std::borrow::Cow<'_, str>> {
    if !matches!(item.kind(), ItemKind::Map | ItemKind::Array) {
        return Ok(item.string_value()?);
    }
    let mut text = Vec::new();
    Json { markup, indent: false }.write(item.clone(), &mut text)?;
    Ok(String::from_utf8(text).map_err(io::Error::other)?.into())
}

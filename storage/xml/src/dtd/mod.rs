//! The document type declaration, of which the reader keeps entities and attribute lists.

mod declarations;
mod parser;
mod skip;

use foldhash::HashMap;

use crate::entities::Entities;
use crate::error::Parsed;
use crate::events::AttributeType;
use crate::window::Window;
use parser::Parser;

/// By element name, as the DTD spells it.
pub(crate) type AttributeLists = HashMap<String, AttributeList>;

#[derive(Default)]
pub(crate) struct AttributeList {
    pub types: HashMap<String, DeclaredType>,
    pub defaults: Vec<DefaultValue>,
}

#[derive(Clone, Copy)]
pub(crate) struct DeclaredType {
    pub kind: AttributeType,
    /// Any type but CDATA.
    pub is_tokens: bool,
}

pub(crate) struct DefaultValue {
    pub name: String,
    pub value: String,
    pub kind: AttributeType,
}

/// Reads the DOCTYPE, if one comes next, and the external DTD that it or the caller names.
pub(crate) fn read(window: &mut Window<'_>, entities: &mut Entities<'_>) -> Parsed<AttributeLists> {
    let has_doctype = window.text[window.at..].starts_with("<!DOCTYPE");
    if entities.options.skip_dtd {
        if has_doctype {
            window.parse(skip::skip_doctype)?;
            entities.report.skipped_dtds += 1;
        }
        return Ok(AttributeLists::default());
    } else if !has_doctype && entities.options.dtd.as_ref().is_none_or(|named| named.is_dir()) {
        return Ok(AttributeLists::default());
    }
    let (mut length, mut is_closed) = (0, false);
    if has_doctype {
        // Parsing opens files and cannot be run again with more text, so all of it comes into view first.
        let measured = window.parse(|cursor| {
            let mut ahead = *cursor;
            skip::skip_doctype(&mut ahead).map(|()| ahead.at - cursor.at)
        });
        is_closed = measured.is_ok();
        length = match measured {
            Ok(length) => length,
            // The parser will say what is wrong more exactly.
            Err(fault) if fault.is_truncated() => window.text.len() - window.at,
            Err(fault) => return Err(fault),
        };
    }
    entities.document_bytes = window.total;
    let start = window.at;
    let mut parser = Parser::new(&window.text[start..start + length], entities);
    let parsed = parser.document_type(has_doctype).map_err(|fault| parser.place(fault).moved(|at| start + at));
    let attribute_lists = parser.attribute_lists;
    entities.guesses.move_since(0, |_| start);
    match parsed {
        Ok(length) => window.at += length,
        Err(fault) if is_closed && entities.options.recovers() && fault.is_recoverable() => {
            entities.guesses.add(start, "passed over the rest of a broken DOCTYPE");
            window.at += length;
        }
        Err(fault) => {
            return Err(fault.further_hint("if the document needs nothing from its DTD, --skip-dtd passes over it"));
        }
    }
    entities.guesses.place(&window.text, window.start);
    Ok(attribute_lists)
}

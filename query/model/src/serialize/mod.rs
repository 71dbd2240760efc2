//! Turns a query's result into text, by the methods of XSLT and XQuery Serialization 3.1.

mod adaptive;
mod charset;
mod html;
mod json;
mod layout;
mod markup;
mod output;
mod parameter_element;
mod parameters;

use std::{fmt, io};

use scrubjay_atomic::{Error, Result};

pub use charset::Charset;
pub use json::{needs_json_escape, push_json_escape};
use markup::Markup;
pub use output::push_line_break;
use output::{Escaping, Output};
pub use parameters::{Method, Parameters};

use crate::node::{Node, NodeKind};
use crate::runtime::Guard;
use crate::value::{Item, Sequence, visit_flattened};

/// Serializes into a string. The encoding only decides which characters are escaped.
pub fn serialize(items: &Sequence, parameters: &Parameters, guard: &Guard) -> Result<String> {
    let mut out = Output::new(parameters, guard, None)?;
    run_method(|part| part(items), &mut out)?;
    Ok(out.buffer)
}

/// Serializes into `sink` in large pieces, in the encoding that the parameters name.
pub fn write(items: &Sequence, parameters: &Parameters, guard: &Guard, sink: impl io::Write) -> Result<(), WriteError> {
    write_in_parts(|part| part(items), parameters, guard, sink)
}

/// Takes the next part of a sequence.
pub type NextPart<'a> = &'a mut dyn FnMut(&Sequence) -> Result<()>;

/// Like [`write()`], for a sequence that `produce` hands over in parts.
pub fn write_in_parts(
    produce: impl FnOnce(NextPart<'_>) -> Result<()>,
    parameters: &Parameters,
    guard: &Guard,
    mut sink: impl io::Write,
) -> Result<(), WriteError> {
    let sink: &mut dyn io::Write = &mut sink;
    let mut out = Output::new(parameters, guard, Some(sink)).map_err(WriteError::Query)?;
    let outcome = run_method(produce, &mut out).and_then(|()| out.drain(true));
    outcome.map_err(|error| out.failure.take().map_or(WriteError::Query(error), WriteError::Io))
}

/// Why [`write()`] stopped. Some of the output may have been written.
#[derive(Debug)]
pub enum WriteError {
    /// The items cannot be serialized with these parameters, or a limit was reached.
    Query(Error),
    Io(io::Error),
}

impl fmt::Display for WriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            WriteError::Query(error) => write!(f, "{error}"),
            WriteError::Io(error) => write!(f, "cannot write the result: {error}"),
        }
    }
}

impl std::error::Error for WriteError {}

fn run_method(produce: impl FnOnce(NextPart<'_>) -> Result<()>, out: &mut Output<'_>) -> Result<()> {
    let parameters = out.parameters;
    match parameters.method {
        Method::Json => {
            // More than one item is an error, so nothing long is gathered.
            let mut value = Sequence::empty();
            produce(&mut |part| {
                value = match value.is_empty() {
                    true => part.clone(),
                    false => value.iter().chain(part.first()).collect(),
                };
                if value.len() > 1 { json::write(&value, out) } else { Ok(()) }
            })?;
            json::write(&value, out)
        }
        Method::Adaptive => adaptive::write(produce, out),
        Method::Text => normalize(produce, parameters, out.guard, |piece| match piece {
            Piece::Text(text) => out.content(text, Escaping::None),
            Piece::Node(node) if matches!(node.kind(), NodeKind::Comment | NodeKind::ProcessingInstruction) => Ok(()),
            Piece::Node(node) => out.content(&node.string_value(), Escaping::None),
        }),
        method @ (Method::Xml | Method::Xhtml | Method::Html) => {
            let guard = out.guard;
            let mut markup = Markup::new(out, method)?;
            markup.declaration()?;
            normalize(produce, parameters, guard, |piece| match piece {
                Piece::Text(text) => markup.characters(text),
                Piece::Node(node) => markup.node(node),
            })?;
            markup.finish()
        }
    }
}

enum Piece<'a> {
    Text(&'a str),
    Node(&'a Node),
}

/// Sequence normalization: gives `emit` the content of the one document that the items make up.
fn normalize(
    produce: impl FnOnce(NextPart<'_>) -> Result<()>,
    parameters: &Parameters,
    guard: &Guard,
    mut emit: impl FnMut(Piece<'_>) -> Result<()>,
) -> Result<()> {
    let mut previous_is_atomic: Option<bool> = None;
    let mut visit = |item: Item| {
        let is_atomic = matches!(item, Item::Atomic(_));
        match (previous_is_atomic.replace(is_atomic), &parameters.item_separator) {
            (Some(_), Some(separator)) => emit(Piece::Text(separator))?,
            (Some(true), None) if is_atomic => emit(Piece::Text(" "))?,
            _ => {}
        }
        match &item {
            Item::Atomic(value) => emit(Piece::Text(&value.text())),
            Item::Node(node) if !matches!(node.kind(), NodeKind::Attribute | NodeKind::Namespace) => {
                emit(Piece::Node(node))
            }
            _ => {
                let message = format!(
                    "{} cannot be serialized as a document's content; the adaptive method can show it",
                    item.type_name()
                );
                Err(Error::new("SENR0001", message))
            }
        }
    };
    produce(&mut |part| visit_flattened(part, guard, &mut visit))
}

#[cfg(test)]
mod tests;

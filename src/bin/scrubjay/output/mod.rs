//! Writes a result in the format that was asked for, an item at a time.

mod csv;
pub mod json;

use std::io::Write;

use scrubjay::{Item, ItemKind, NodeKind, Sequence, Serialization};

use self::json::Json;
use crate::failure::Outcome;

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// One item a line: nodes as markup, text as it is, and maps and arrays as JSON
    #[default]
    Xml,
    /// One item a line: nodes as their text
    Text,
    /// One JSON array of all the items
    Json,
    /// One JSON value a line
    Jsonl,
    /// A row for each map or array
    Csv,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutputFlags {
    /// How to print the result [default: xml, or as the query's output declarations say]
    #[arg(long)]
    pub format: Option<Format>,
    /// Indent XML and JSON
    #[arg(long)]
    pub indent: bool,
    /// In CSV, leave text that a spreadsheet would run as a formula unguarded
    #[arg(long)]
    raw: bool,
}

impl OutputFlags {
    /// `declared` is what the query's own output declarations ask for.
    pub fn write(&self, items: &Sequence, declared: Option<&Serialization>, out: &mut impl Write) -> Outcome {
        match (self.format, declared) {
            (None, Some(declared)) if self.indent => Ok(items.write(out, &declared.clone().with("indent", "yes")?)?),
            (None, Some(declared)) => Ok(items.write(out, declared)?),
            (Some(Format::Csv), _) => csv::write(items, self.raw, out),
            (Some(Format::Json), _) => {
                Json { markup: false, indent: self.indent }.write_all(items, out)?;
                Ok(out.write_all(b"\n")?)
            }
            (format, _) => items.iter().try_for_each(|item| {
                self.write_line(item, format.unwrap_or_default(), out)?;
                Ok(out.write_all(b"\n")?)
            }),
        }
    }

    fn write_line(&self, item: Item, format: Format, out: &mut impl Write) -> Outcome {
        match (item.as_node(), item.kind()) {
            _ if format == Format::Jsonl => Json { markup: false, indent: false }.write(item, out)?,
            (_, ItemKind::Map | ItemKind::Array) => {
                Json { markup: format == Format::Xml, indent: self.indent }.write(item, out)?;
            }
            (_, ItemKind::Function) => {
                Sequence::from(item).write(out, &Serialization::new().with("method", "adaptive")?)?
            }
            (Some(node), _) if format == Format::Xml => match node.kind()? {
                NodeKind::Text => out.write_all(node.string_value()?.as_bytes())?,
                NodeKind::Document | NodeKind::Element if self.indent => write_indented(item, out)?,
                _ => node.write_xml(out)?,
            },
            _ => out.write_all(item.string_value()?.as_bytes())?,
        }
        Ok(())
    }
}

pub fn write_indented(node: Item, out: &mut impl Write) -> Outcome {
    Ok(Sequence::from(node).write(out, &Serialization::new().with("indent", "yes")?)?)
}

//! Writes a result in the format that was asked for, an item at a time.

mod csv;
mod file;
pub mod json;
mod table;

use std::io::Write;

use scrubjay::{Item, ItemKind, NodeKind, Sequence, Serialization, Stream};

use self::csv::Csv;
pub use self::file::FileFlag;
use self::json::Json;
pub use self::table::draw as draw_table;
use crate::cli::failure::{Failure, Outcome};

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
    /// A Parquet file, with a row for each item
    Parquet,
    /// An Arrow file, with a row for each item
    Arrow,
}

impl Format {
    pub fn is_binary(self) -> bool {
        matches!(self, Format::Parquet | Format::Arrow)
    }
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
        match self.serialization(declared.cloned())? {
            Some(how) => Ok(items.write(out, &how)?),
            None => self.write_each(None, out, |write| items.iter().try_for_each(write)),
        }
    }

    /// Writes each item as it is computed.
    pub fn write_stream(&self, stream: Stream, out: &mut impl Write) -> Outcome {
        match self.serialization(stream.serialization())? {
            Some(how) => Ok(stream.write(out, &how).map(drop)?),
            None => self.write_each(stream.map_keys(), out, |write| stream.for_each(write).map(drop)),
        }
    }

    /// The query's output declarations hold unless a format is given.
    fn serialization(&self, declared: Option<Serialization>) -> Outcome<Option<Serialization>> {
        let indented = |how: Serialization| if self.indent { how.with("indent", "yes") } else { Ok(how) };
        Ok(declared.filter(|_| self.format.is_none()).map(indented).transpose()?)
    }

    /// Writes the items that `produce` hands over. `map_keys` are the keys of every item, if they are known.
    fn write_each(
        &self,
        map_keys: Option<Vec<String>>,
        out: &mut impl Write,
        produce: impl FnOnce(&mut dyn FnMut(Item) -> Outcome) -> Outcome,
    ) -> Outcome {
        match self.format.unwrap_or_default() {
            Format::Csv => {
                let mut csv = Csv::new(self.raw, map_keys);
                produce(&mut |item| csv.push(item, out))?;
                csv.finish(out)
            }
            Format::Parquet | Format::Arrow => {
                Err(Failure::Message("only the commands query and table write Parquet and Arrow".into()))
            }
            Format::Json => {
                let (json, mut is_empty) = (Json { markup: false, indent: self.indent }, true);
                produce(&mut |item| json.write_member(item, std::mem::take(&mut is_empty), out))?;
                json.close_array(is_empty, out)?;
                Ok(out.write_all(b"\n")?)
            }
            format => produce(&mut |item| {
                self.write_line(item, format, out)?;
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
    let mut how = Serialization::new().with("indent", "yes")?;
    if node.as_node().is_some_and(scrubjay::Node::needs_xml_1_1) {
        how = how.with("version", "1.1")?.with("omit-xml-declaration", "no")?;
    }
    Ok(Sequence::from(node).write(out, &how)?)
}

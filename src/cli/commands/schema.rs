//! `scrubjay schema`.

use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use scrubjay::{CacheMode, Content, Database, NodeKind, SchemaPath};
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::cli::failure::Outcome;
use crate::cli::query_flags::parse_binding;
use crate::cli::reading::{Opened, ReadFlags};
use crate::cli::terminal::{FAINT, STRONG, printable, with_stdout};
use crate::cli::units::count;

/// Deeper paths are drawn at this level, with their own level as a number.
const DEEPEST_DRAWN: usize = 40;
/// A longer label pushes only its own columns to the right.
const WIDEST_ALIGNED: usize = 60;
const SAMPLE_COLUMNS: usize = 60;

const EXAMPLES: &str = "\
Examples:
  scrubjay schema dump.xml.gz --depth 3
  scrubjay schema library.sj --json";

/// Draw the paths that occur, with counts, kinds of value and samples
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Schema {
    /// A database, or XML (files, folders, archives or -) to load into a temporary one
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// Show only this many levels of elements
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
    /// Print a JSON array of the root elements, each with its children
    #[arg(long)]
    json: bool,
    /// Bind a prefix that the documents use and do not declare
    #[arg(long = "ns", value_name = "PREFIX=URI", value_parser = parse_binding)]
    namespaces: Vec<(String, String)>,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Schema {
    pub fn run(self) -> Outcome {
        let options = Database::options().cache(CacheMode::Off);
        let (opened, _) = Opened::sources(&self.sources, options, &self.reading, &self.namespaces)?;
        let schema = opened.database.schema()?;
        match self.json {
            true => with_stdout(|out| Ok(write_json(&within(&schema, self.depth), out)?)),
            false => draw(&schema, self.depth),
        }
    }
}

/// An attribute counts as on its element's level.
fn within(schema: &scrubjay::Schema, depth: Option<usize>) -> Vec<&SchemaPath> {
    let level = |path: &SchemaPath| path.depth - usize::from(path.kind == NodeKind::Attribute);
    schema.paths().iter().filter(|path| depth.is_none_or(|depth| level(path) <= depth)).collect()
}

fn content_name(content: Content) -> String {
    format!("{content:?}").to_lowercase()
}

pub fn draw(schema: &scrubjay::Schema, depth: Option<usize>) -> Outcome {
    let paths = within(schema, depth);
    let labels = labels(&paths);
    let label_width = labels.iter().map(|label| label.width()).max().unwrap_or(0).min(WIDEST_ALIGNED);
    let count_width = count(paths.iter().map(|path| path.count).max().unwrap_or(0)).len();
    let mut out = BufWriter::new(anstream::stdout().lock());
    for (path, label) in paths.iter().zip(&labels) {
        let padding = label_width.saturating_sub(label.width());
        write!(out, "{label}{:padding$}  {STRONG}{:>count_width$}{STRONG:#}", "", count(path.count))?;
        if path.content != Content::Elements {
            write!(out, "  {}", content_name(path.content))?;
        }
        if !path.samples.is_empty() {
            let padding = "number".len().saturating_sub(content_name(path.content).len());
            write!(out, "{:padding$}  {FAINT}{}{FAINT:#}", "", samples(path))?;
        }
        writeln!(out)?;
    }
    let named = paths.iter().filter(|path| !path.name.namespace().is_empty() && path.name.prefix() != "xml");
    let bindings: BTreeSet<_> = named.map(|path| (path.name.prefix(), path.name.namespace())).collect();
    for (index, (prefix, uri)) in bindings.into_iter().enumerate() {
        let (gap, colon) = (if index == 0 { "\n" } else { "" }, if prefix.is_empty() { "" } else { ":" });
        writeln!(out, "{gap}xmlns{colon}{prefix}=\"{}\"", printable(uri))?;
    }
    Ok(out.flush()?)
}

/// As many as fit, and always the first.
fn samples(path: &SchemaPath) -> String {
    let mut text = String::new();
    for sample in &path.samples {
        let sample = printable(&sample.split_whitespace().collect::<Vec<_>>().join(" "));
        if !text.is_empty() && text.width() + sample.width() > SAMPLE_COLUMNS {
            break;
        }
        text += &format!("{}\"{sample}\"", if text.is_empty() { "" } else { ", " });
    }
    text
}

/// Each path's name, after the lines that lead to it. They are drawn from the bottom up, because a
/// line goes on only if a sibling follows.
fn labels(paths: &[&SchemaPath]) -> Vec<String> {
    let mut sibling_follows = Vec::new();
    let labels = paths.iter().rev().map(|path| {
        sibling_follows.resize(path.depth + 1, false);
        let lines = sibling_follows[..path.depth.min(DEEPEST_DRAWN)].iter().skip(2);
        let mut label: String = lines.map(|&follows| if follows { "│ " } else { "  " }).collect();
        label += match std::mem::replace(&mut sibling_follows[path.depth], true) {
            _ if path.depth == 1 => "",
            true => "├ ",
            false => "└ ",
        };
        if path.depth > DEEPEST_DRAWN {
            label += &format!("({}) ", path.depth);
        }
        format!("{label}{}{}", if path.kind == NodeKind::Attribute { "@" } else { "" }, path.name)
    });
    labels.collect::<Vec<_>>().into_iter().rev().collect()
}

fn write_json(paths: &[&SchemaPath], out: &mut impl Write) -> io::Result<()> {
    let mut open = 0;
    write!(out, "[")?;
    for path in paths {
        let closed = open + 1 - path.depth;
        write!(out, "{}{}", "]}".repeat(closed), if closed > 0 { "," } else { "" })?;
        write!(
            out,
            r#"{{"name":{},"namespace":{},"kind":"{}","count":{},"content":"{}","samples":{},"children":["#,
            Value::from(path.name.to_string()),
            Value::from(path.name.namespace()),
            if path.kind == NodeKind::Attribute { "attribute" } else { "element" },
            path.count,
            content_name(path.content),
            Value::from(path.samples.clone()),
        )?;
        open = path.depth;
    }
    writeln!(out, "{}]", "]}".repeat(open))
}

//! Items as the rows of a CSV file.
//!
//! A map fills the columns that its keys name, an array fills them in order, and any other item fills the
//! first. If the first item is a map, a header comes first with the keys of all the maps.

use std::collections::HashMap;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use scrubjay::{FlatCell, FlatRow, Item, ItemKind, Sequence};
use tempfile::SpooledTempFile;

use super::json::{require_distinct_names, text_of};
use crate::cli::failure::{Failure, Outcome};

/// Rows that wait for their header go to a temporary file once they take this much.
const SPILL_BYTES: usize = 8 << 20;

pub struct Csv {
    raw: bool,
    /// The keys of every item, if they are known beforehand.
    known_keys: Option<Vec<String>>,
    state: State,
    header: Header,
    /// The row that is being made.
    line: Vec<u8>,
}

enum State {
    BeforeFirstRow,
    WithoutHeader,
    HeaderWritten,
    /// A later map may add a column, so the rows wait.
    Spilling(Spill),
}

#[derive(Default)]
struct Header {
    names: Vec<String>,
    columns: HashMap<String, usize>,
}

impl Header {
    /// The column of a key, which is added if it is new. Most rows have their keys in the `expected` order.
    fn column(&mut self, name: &str, expected: usize) -> usize {
        if self.names.get(expected).is_some_and(|known| known == name) {
            return expected;
        }
        self.columns.get(name).copied().unwrap_or_else(|| {
            self.columns.insert(name.into(), self.names.len());
            self.names.push(name.into());
            self.names.len() - 1
        })
    }

    fn write(&self, raw: bool, out: &mut impl Write) -> io::Result<()> {
        let mut line = Vec::new();
        for (index, name) in self.names.iter().enumerate() {
            line.extend((index > 0).then_some(b','));
            push_cell(name, raw, &mut line);
        }
        write_line(&line, self.names.len(), self.names.len(), out)
    }
}

impl Csv {
    pub fn new(raw: bool, known_keys: Option<Vec<String>>) -> Csv {
        Csv { raw, known_keys, state: State::BeforeFirstRow, header: Header::default(), line: Vec::new() }
    }

    pub fn push(&mut self, item: Item, out: &mut impl Write) -> Outcome {
        if matches!(self.state, State::BeforeFirstRow) {
            self.state = self.start(&item, out)?;
        }
        let fills_columns = item.kind() == ItemKind::Map && !matches!(self.state, State::WithoutHeader);
        let flat = item.as_flat_row(true).filter(|_| fills_columns || item.kind() == ItemKind::Array);
        let cells = match flat.map(|row| self.push_flat(&row)).transpose()?.flatten() {
            Some(cells) => cells,
            None if fills_columns => self.push_entries(&item.entries().unwrap_or_default())?,
            None => self.push_members(&item.members().unwrap_or_else(|| vec![item.into()]))?,
        };
        match &mut self.state {
            State::Spilling(spill) => spill.push(&self.line, cells, fills_columns).map_err(spill_failed),
            _ => Ok(write_line(&self.line, cells, cells, out)?),
        }
    }

    pub fn finish(self, out: &mut impl Write) -> Outcome {
        let State::Spilling(spill) = self.state else { return Ok(()) };
        self.header.write(self.raw, out)?;
        spill.replay(|line, cells, is_map| match self.header.names.len() {
            // With no columns to fill, the maps are all empty, and are shown as such.
            0 if is_map => out.write_all(b"{}\n"),
            width => write_line(line, cells, if is_map { width } else { cells }, out),
        })
    }

    fn start(&mut self, first: &Item, out: &mut impl Write) -> Outcome<State> {
        Ok(match self.known_keys.take().filter(|keys| !keys.is_empty()) {
            _ if first.kind() != ItemKind::Map => State::WithoutHeader,
            None => State::Spilling(Spill { file: BufWriter::new(SpooledTempFile::new(SPILL_BYTES)), rows: 0 }),
            Some(keys) => {
                keys.iter().enumerate().for_each(|(index, key)| _ = self.header.column(key, index));
                self.header.write(self.raw, out)?;
                State::HeaderWritten
            }
        })
    }

    /// Makes the line and returns its number of cells, unless a key is out of the header's order.
    fn push_flat(&mut self, row: &FlatRow<'_>) -> Outcome<Option<usize>> {
        let (mut cells, mut is_in_order) = (0, true);
        self.line.clear();
        row.for_each(|key, cell| {
            is_in_order &= key.is_none_or(|key| self.header.column(key, cells) == cells);
            self.line.extend((cells > 0).then_some(b','));
            cells += 1;
            match cell {
                FlatCell::Empty => {}
                FlatCell::Literal(text) => self.line.extend_from_slice(text.as_bytes()),
                FlatCell::Text(text) => push_cell(text, self.raw, &mut self.line),
            }
            Outcome::Ok(())
        })?;
        Ok(is_in_order.then_some(cells))
    }

    /// Makes the line and returns its number of cells.
    fn push_entries(&mut self, entries: &[(Item, Sequence)]) -> Outcome<usize> {
        require_distinct_names(entries)?;
        for (index, (key, _)) in entries.iter().enumerate() {
            self.header.column(&key.string_value()?, index);
        }
        let mut values = vec![Sequence::default(); self.header.names.len()];
        for (index, (key, value)) in entries.iter().enumerate() {
            values[self.header.column(&key.string_value()?, index)] = value.clone();
        }
        self.push_members(&values)
    }

    /// Makes the line and returns its number of cells.
    fn push_members(&mut self, values: &[Sequence]) -> Outcome<usize> {
        self.line.clear();
        for (index, value) in values.iter().enumerate() {
            self.line.extend((index > 0).then_some(b','));
            if value.len() > 1 {
                let texts = value.iter().map(|item| Ok(cell_of(&item)?.into_owned()));
                push_cell(&texts.collect::<Outcome<Vec<_>>>()?.join(" "), self.raw, &mut self.line);
            } else if let Some(item) = value.get(0) {
                push_cell(&cell_of(&item)?, self.raw, &mut self.line);
            }
        }
        Ok(values.len())
    }
}

fn cell_of(item: &Item) -> Outcome<std::borrow::Cow<'_, str>> {
    if item.as_f64().is_some() { Ok(item.cell_text()?) } else { text_of(item, false) }
}

pub(super) fn push_cell(text: &str, raw: bool, line: &mut Vec<u8>) {
    // With no early exit, this compiles to vector instructions.
    let needs_quotes = text.bytes().fold(false, |found, byte| found | matches!(byte, b',' | b'"' | b'\n' | b'\r'));
    line.extend(needs_quotes.then_some(b'"'));
    line.extend((!raw && is_formula(text)).then_some(b'\''));
    if !needs_quotes {
        return line.extend_from_slice(text.as_bytes());
    }
    for piece in text.split_inclusive('"') {
        line.extend_from_slice(piece.as_bytes());
        line.extend(piece.ends_with('"').then_some(b'"'));
    }
    line.push(b'"');
}

/// Writes a line that holds so many cells, and empty ones after them up to `width`.
pub(super) fn write_line(line: &[u8], cells: usize, width: usize, out: &mut impl Write) -> io::Result<()> {
    // A line with nothing on it would be read as no row at all.
    out.write_all(if width == 1 && line.is_empty() { b"\"\"" } else { line })?;
    (cells.max(1)..width).try_for_each(|_| out.write_all(b","))?;
    out.write_all(b"\n")
}

fn is_formula(cell: &str) -> bool {
    let is_number = || cell.trim().parse::<f64>().is_ok_and(f64::is_finite);
    (cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@'])) && !is_number()
}

/// Lines, each after its length, its number of cells and whether it is a map's.
struct Spill {
    file: BufWriter<SpooledTempFile>,
    rows: u64,
}

impl Spill {
    fn push(&mut self, line: &[u8], cells: usize, is_map: bool) -> io::Result<()> {
        self.rows += 1;
        self.file.write_all([line.len(), cells << 1 | usize::from(is_map)].map(usize::to_ne_bytes).as_flattened())?;
        self.file.write_all(line)
    }

    fn replay(self, mut write: impl FnMut(&[u8], usize, bool) -> io::Result<()>) -> Outcome {
        let mut file = self.file.into_inner().map_err(|error| spill_failed(error.into_error()))?;
        file.rewind().map_err(spill_failed)?;
        let (mut file, mut line) = (BufReader::with_capacity(64 << 10, file), Vec::new());
        for _ in 0..self.rows {
            let mut numbers = [[0; size_of::<usize>()]; 2];
            file.read_exact(numbers.as_flattened_mut()).map_err(spill_failed)?;
            let [len, shape] = numbers.map(usize::from_ne_bytes);
            line.resize(len, 0);
            file.read_exact(&mut line).map_err(spill_failed)?;
            write(&line, shape >> 1, shape & 1 == 1)?;
        }
        Ok(())
    }
}

fn spill_failed(error: io::Error) -> Failure {
    Failure::failed_to("hold the rows until their header is known in", &std::env::temp_dir())(error)
}

//! Results as Arrow tables.

mod builder;
mod forms;
mod layout;
mod records;
mod survey;
mod values;
mod write;

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Fields, Schema, SchemaRef};

use self::builder::StructBuilder;
use self::layout::StructLayout;
use self::records::Records;
use self::survey::Survey;
use self::values::Values;
use crate::{Error, ErrorKind, Item, NodeKind, Result, Sequence, Stream};

/// Readers of Arrow refuse more than 64 levels, and each element may be a list and a struct.
const MOST_DEPTH: usize = 24;
const BATCH_BYTES: usize = 8 << 20;
/// What a null takes in a column.
const BYTES_PER_NULL: usize = 8;
const MOST_THREADS: usize = 8;

/// Which columns a [`Table`] has.
#[derive(Debug, Clone)]
pub struct TableOptions {
    columns: Vec<String>,
    depth: usize,
    keeps_markup: bool,
    is_typed: bool,
    surveys: Vec<Vec<u8>>,
}

impl Default for TableOptions {
    fn default() -> TableOptions {
        TableOptions { columns: Vec::new(), depth: 8, keeps_markup: false, is_typed: true, surveys: Vec::new() }
    }
}

impl TableOptions {
    /// All columns, with their types, to a depth of 8.
    pub fn new() -> TableOptions {
        TableOptions::default()
    }

    /// Only these columns, in this order. A field within one is named as in `author/last`.
    pub fn columns(self, names: impl IntoIterator<Item: Into<String>>) -> Self {
        TableOptions { columns: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// How many levels below a record are fields, from 1 to 24. An element on the last level that has
    /// elements within it is its markup.
    pub fn depth(self, levels: usize) -> Self {
        TableOptions { depth: levels.clamp(1, MOST_DEPTH), ..self }
    }

    /// Whether mixed content is its markup, and not its string value.
    pub fn markup(self, keeps_markup: bool) -> Self {
        TableOptions { keeps_markup, ..self }
    }

    /// Whether the values of elements and attributes become numbers, booleans and dates where all can.
    pub fn typed(self, is_typed: bool) -> Self {
        TableOptions { is_typed, ..self }
    }

    /// Also makes room for the records behind another table's [`survey`](Table::survey). Tables that are
    /// given the same surveys in the same order, their own among them, have one schema.
    pub fn alongside(mut self, survey: impl Into<Vec<u8>>) -> Self {
        self.surveys.push(survey.into());
        self
    }
}

/// A result as rows with one Arrow schema. It can be read any number of times, and is made batch by batch.
///
/// An element is a row whose columns come from all the nodes on its path, and not from a sample. An
/// attribute is `@name`. An element with attributes or children is a struct, with its own text under
/// `#text`. An element that repeats under any parent is a list, mixed content is its string value, and what
/// is absent is null. A map is a row of its entries, an array one of its members, and any other item
/// fills the column `value`.
///
/// ```
/// use scrubjay::{Database, Table, TableOptions};
///
/// let db = Database::in_memory()?;
/// db.put("jars.xml", "<jars><jar id='07'><size>3</size></jar><jar id='8'><size>5</size><size>6</size></jar></jars>")?;
/// let records = &db.schema()?.record_paths()[0];
/// let table = Table::new(db.query(&records.query)?.items(), &TableOptions::new())?;
/// let columns: Vec<_> = table.schema().fields().iter().map(|it| format!("{}: {}", it.name(), it.data_type())).collect();
/// assert_eq!(columns, ["@id: Utf8", "size: List(Int64)"]);
/// assert_eq!(table.batches().next().unwrap()?.num_rows(), 2);
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Clone)]
pub struct Table {
    schema: SchemaRef,
    rows: Arc<Rows>,
}

enum Rows {
    Records(Records, StructLayout, Survey),
    Values(Values),
}

#[derive(Default)]
struct Collector {
    records: Records,
    values: Values,
}

impl Collector {
    fn push(&mut self, item: Item) -> Result<()> {
        match item.as_node().map(|node| Ok::<_, Error>((node, node.kind()?))).transpose()? {
            Some((node, NodeKind::Element)) => self.records.push(node)?,
            Some((node, NodeKind::Document)) => {
                for child in node.children()? {
                    if child.kind()? == NodeKind::Element {
                        self.records.push(&child)?;
                    }
                }
            }
            _ => self.values.push(&item)?,
        }
        if self.records.len() > 0 && self.values.len() > 0 {
            let message = "the rows of a table must be all elements, or none; put each item in a map to mix them";
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        Ok(())
    }

    /// `names` are the columns that a table of maps has even with no rows.
    fn finish(self, names: &[String], options: &TableOptions) -> Result<Table> {
        let Collector { mut records, mut values } = self;
        let (fields, rows) = if records.len() > 0 || (values.len() == 0 && !options.surveys.is_empty()) {
            let mut survey = Survey::default();
            for other in &options.surveys {
                survey.merge(Survey::decoded(other)?);
            }
            survey.merge(records.survey(options.depth)?);
            let (layout, fields) = layout::of_records(&survey, options)?;
            (fields, Rows::Records(records, layout, survey))
        } else {
            (values.fields(names, options)?, Rows::Values(values))
        };
        Ok(Table { schema: Arc::new(Schema::new(fields)), rows: Arc::new(rows) })
    }
}

impl Survey {
    fn decoded(bytes: &[u8]) -> Result<Survey> {
        let invalid = |error| Error::new(ErrorKind::InvalidInput, format!("this is no survey of a table: {error}"));
        serde_json::from_slice(bytes).map_err(invalid)
    }
}

impl Table {
    /// # Errors
    ///
    /// Fails with [`ErrorKind::InvalidInput`] if only some items are elements, or a chosen column is not there.
    pub fn new(items: &Sequence, options: &TableOptions) -> Result<Table> {
        let mut collector = Collector::default();
        items.iter().try_for_each(|item| collector.push(item))?;
        collector.finish(&[], options)
    }

    /// As [`new`](Self::new), for a result that need not fit in memory.
    pub fn from_stream(stream: Stream, options: &TableOptions) -> Result<Table> {
        let (mut collector, names) = (Collector::default(), stream.map_keys().unwrap_or_default());
        stream.for_each(|item| collector.push(item))?;
        collector.finish(&names, options)
    }

    /// The columns. Each may be null.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        match &*self.rows {
            Rows::Records(records, ..) => records.len(),
            Rows::Values(values) => values.len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The columns of mixed content that have attributes on elements within them. A string value leaves those
    /// out, and [`TableOptions::markup`] keeps them.
    pub fn columns_lacking_attributes(&self) -> &[String] {
        match &*self.rows {
            Rows::Records(_, layout, _) => &layout.lacking_attributes,
            Rows::Values(_) => &[],
        }
    }

    /// What is known of the records' paths, for [`TableOptions::alongside`] in the same version of this
    /// crate. `None` unless the rows are elements.
    pub fn survey(&self) -> Option<Vec<u8>> {
        let Rows::Records(_, _, survey) = &*self.rows else { return None };
        serde_json::to_vec(survey).ok()
    }

    /// The rows in order, some megabytes at a time. Several batches are made at once, on all cores.
    pub fn batches(&self) -> Batches {
        Batches { table: self.clone(), next_row: 0, ready: VecDeque::new() }
    }

    fn batch_from(&self, start: usize) -> Range<usize> {
        fn width(fields: &Fields) -> usize {
            let own = |field: &Arc<arrow_schema::Field>| match field.data_type() {
                DataType::Struct(fields) => width(fields),
                _ => 1,
            };
            fields.iter().map(own).sum()
        }
        let (nulls, mut bytes, mut end) = (BYTES_PER_NULL * width(self.schema.fields()), 0, start);
        while end < self.len() && bytes < BATCH_BYTES {
            let own = match &*self.rows {
                Rows::Records(records, ..) => records.bytes_of(end),
                Rows::Values(values) => values.bytes_of(end),
            };
            bytes += nulls + own.min(BATCH_BYTES);
            end += 1;
        }
        start..end
    }

    fn batch(&self, rows: Range<usize>) -> Result<RecordBatch> {
        let mut builder = StructBuilder::new(self.schema.fields());
        match &*self.rows {
            Rows::Records(records, layout, _) => records.shred(rows, layout, &mut builder)?,
            Rows::Values(values) => values.build(rows, &mut builder)?,
        }
        builder.into_batch(&self.schema)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("rows", &self.len()).field("schema", &self.schema).finish()
    }
}

/// The batches of a [`Table`].
#[derive(Debug)]
pub struct Batches {
    table: Table,
    next_row: usize,
    ready: VecDeque<Result<RecordBatch>>,
}

impl Iterator for Batches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Result<RecordBatch>> {
        let table = &self.table;
        if self.ready.is_empty() && self.next_row < table.len() {
            // The first batch comes alone, for a reader that only looks at the first rows.
            let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
            let threads = if self.next_row == 0 { 1 } else { cores() };
            let after = |last: &Range<usize>| (last.end < table.len()).then(|| table.batch_from(last.end));
            let mut ranges = vec![table.batch_from(self.next_row)];
            while let Some(range) = ranges.last().filter(|_| ranges.len() < threads).and_then(after) {
                ranges.push(range);
            }
            self.next_row = ranges[ranges.len() - 1].end;
            std::thread::scope(|scope| {
                let spawn = |rows: &Range<usize>| {
                    let own = rows.clone();
                    (rows.clone(), std::thread::Builder::new().spawn_scoped(scope, move || table.batch(own)))
                };
                let others: Vec<_> = ranges[1..].iter().map(spawn).collect();
                self.ready.push_back(table.batch(ranges[0].clone()));
                for (rows, thread) in others {
                    // A batch whose thread could not start is made here.
                    self.ready
                        .push_back(thread.ok().and_then(|it| it.join().ok()).unwrap_or_else(|| table.batch(rows)));
                }
            });
        }
        self.ready.pop_front()
    }
}

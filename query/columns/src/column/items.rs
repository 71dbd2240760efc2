//! Between columns and the items and sequences of the data model.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use scrubjay_atomic::{Atomic, AtomicType};
use scrubjay_model::runtime::Charge;
use scrubjay_model::value::{Item, ItemSource, PatternResult, Sequence};
use scrubjay_storage::PathColumn;

use super::nodes::NodeReader;
use super::spans::SpanView;
use super::strings::StringsView;
use super::{Column, Gather, NodeRef, Nodes, SourceTable, Spans, Strings, StringsBuilder, TextType, Vector};
use crate::context::{Context, OrNoKernel, Outcome};

/// A single column as the items of a sequence, so that the next loop or aggregate can take it as it is.
struct ColumnItems {
    column: Column,
    _charge: Charge,
}

impl ItemSource for ColumnItems {
    fn get(&self, index: usize) -> Item {
        RowReader::new(&self.column).item(index)
    }

    fn list(&self) -> Vec<Item> {
        let mut reader = RowReader::new(&self.column);
        (0..self.column.len()).map(|index| reader.item(index)).collect()
    }

    fn is_uniform(&self) -> bool {
        !matches!(self.column.vector(), Vector::Nodes(_) | Vector::Items(_))
    }
}

impl Column {
    /// The items of a single column.
    pub fn into_sequence(self) -> Sequence {
        let (len, charge) = (self.len(), Charge::new(self.bytes()));
        Sequence::from_source(Box::new(ColumnItems { column: self, _charge: charge }), len as u32)
    }

    /// A single column of the sequence's items.
    pub fn of_items(items: &Sequence, table: &SourceTable, context: Context<'_>) -> Outcome<Column> {
        if let Some((source, range)) = items.as_source()
            && let Some(ColumnItems { column, .. }) = (source as &dyn Any).downcast_ref()
            && column.is_numbered_by(table)
        {
            return Ok(column.slice(range));
        }
        context.reserve::<NodeRef>(items.len())?;
        if let Some((result, range)) = items.as_part_of_pattern_result()
            && let Some(nodes) = nodes_of(result, table)
        {
            return Ok(Column::from(Vector::Nodes(nodes)).slice(range));
        }
        if let Some((first, len)) = items.as_range() {
            return Ok((0..len).map(|index| first + index as i64).collect());
        }
        context.reserve::<Item>(items.len())?;
        Column::of_item_list(items.iter().collect(), Some(table), context)
    }

    fn is_numbered_by(&self, table: &SourceTable) -> bool {
        match self.vector() {
            Vector::Nodes(nodes) | Vector::Values(nodes, _) => table.extents().extends(&nodes.extents),
            _ => true,
        }
    }

    /// A single column in the form that suits the items. Without a table, nodes stay plain items.
    pub fn of_item_list(items: Vec<Item>, table: Option<&SourceTable>, context: Context<'_>) -> Outcome<Column> {
        macro_rules! all {
            ($pattern:pat => $value:expr) => {
                items
                    .iter()
                    .map(|item| if let Item::Atomic($pattern) = item { Some($value) } else { None })
                    .collect::<Option<Vec<_>>>()
            };
        }
        let strings = |texts: Option<Vec<&str>>, kind| {
            let mut strings = StringsBuilder::new(items.len(), context);
            let pushed = texts?.into_iter().try_for_each(|text| strings.push(text));
            Some(pushed.map(|()| {
                Column::from(Vector::Strings(Strings { is_distinct: items.len() == 1, ..strings.finish() }, kind))
            }))
        };
        let typed = match items.first() {
            Some(Item::Atomic(Atomic::Boolean(_))) => all!(Atomic::Boolean(value) => *value).map(Column::from),
            Some(Item::Atomic(Atomic::Double(_))) => all!(Atomic::Double(value) => *value).map(Column::from),
            Some(Item::Atomic(Atomic::Integer(..))) => {
                all!(Atomic::Integer(value, AtomicType::Integer) => *value).map(Column::from)
            }
            Some(Item::Atomic(Atomic::String(..))) => {
                strings(all!(Atomic::String(text, AtomicType::String) => &**text), TextType::String).transpose()?
            }
            Some(Item::Atomic(Atomic::Untyped(_))) => {
                strings(all!(Atomic::Untyped(text) => &**text), TextType::Untyped).transpose()?
            }
            Some(Item::Node(_)) => {
                table.and_then(|table| stored_nodes(&items, table)).map(Vector::Nodes).map(Column::from)
            }
            _ => None,
        };
        Ok(typed.unwrap_or_else(|| Vector::Items(items.into()).into()))
    }

    /// A single column of text, with a copy of each row's text.
    pub fn copied_text(&self, context: Context<'_>) -> Outcome<Strings> {
        let mut strings = StringsBuilder::new(self.len(), context);
        self.texts().or_no_kernel()?.into_iter().try_for_each(|text| strings.push(text))?;
        Ok(strings.finish())
    }

    /// The text of each row of a single column of text.
    pub fn texts(&self) -> Option<Vec<&str>> {
        self.read_text(StringsView::text, PathColumn::text, |column, nodes, texts| {
            column.for_each_text(nodes.iter().map(|node| node.ordinal), |text| texts.push(text));
        })
    }

    /// As [`Column::texts`], for a caller that needs no proof of UTF-8.
    pub fn text_bytes(&self) -> Option<Vec<&[u8]>> {
        self.read_text(StringsView::bytes, PathColumn::value, |column, nodes, values| {
            column.for_each_value(nodes.iter().map(|node| node.ordinal), |_, value| values.push(value));
        })
    }

    #[inline]
    fn read_text<'a, T: Copy + Default>(
        &'a self,
        of_strings: impl Fn(StringsView<'a>, usize) -> T + Copy,
        of_node: impl Fn(&mut PathColumn<'a>, u32) -> T + Copy,
        append: impl Fn(&mut PathColumn<'a>, &[NodeRef], &mut Vec<T>) + Copy,
    ) -> Option<Vec<T>> {
        let all = |vector: &'a Vector| match vector {
            Vector::Strings(strings, _) => {
                let view = strings.view();
                Some((0..strings.len()).map(|index| of_strings(view, index)).collect::<Vec<T>>())
            }
            Vector::Values(nodes, _) => {
                let (mut reader, mut texts) = (nodes.reader(), Vec::with_capacity(nodes.len()));
                for (extent, run) in nodes.runs() {
                    match extent == NodeRef::ABSENT.extent {
                        true => texts.resize(texts.len() + run.len(), T::default()),
                        false => append(reader.column(extent), run, &mut texts),
                    }
                }
                Some(texts)
            }
            _ => None,
        };
        match (self, self.vector()) {
            _ if self.len() == 0 => Some(Vec::new()),
            _ if !self.is_single() => None,
            (Column::Constant(_, len), vector) => Some(vec![all(vector)?[0]; *len]),
            (Column::Gather(Gather { rows, .. }), Vector::Strings(strings, _)) => {
                let view = strings.view();
                Some(rows.iter().map(|&row| of_strings(view, row as usize)).collect())
            }
            (Column::Gather(Gather { rows, .. }), Vector::Values(nodes, _)) if nodes.len() > rows.len() => {
                let (mut reader, refs) = (nodes.reader(), &nodes.refs[..]);
                let read = |node: NodeRef| match node {
                    NodeRef::ABSENT => T::default(),
                    _ => of_node(reader.column(node.extent), node.ordinal),
                };
                Some(rows.iter().map(|&row| refs[row as usize]).map(read).collect())
            }
            (Column::Gather(Gather { rows, .. }), vector) => {
                let texts = all(vector)?;
                Some(rows.iter().map(|&row| texts[row as usize]).collect())
            }
            (_, vector) => all(vector),
        }
    }
}

fn nodes_of(result: &PatternResult, table: &SourceTable) -> Option<Nodes> {
    let mut sets = Vec::new();
    for part in result.parts() {
        let start = table.add(&part.source)?;
        let hits = part.visible().hits.iter().filter(|hit| !hit.nodes.is_empty());
        sets.extend(hits.map(|hit| (start + hit.key.path().0, hit.nodes.clone())));
    }
    Some(Nodes::in_document_order_of(table.extents(), sets))
}

/// `None` unless all are stored nodes. The nodes of a document that the query parsed count only if the table has that
/// document already: a loop may parse one for every row, and the table never shrinks.
fn stored_nodes(items: &[Item], table: &SourceTable) -> Option<Nodes> {
    let mut latest = None;
    let place = |item: &Item| {
        let (source, id) = item.as_node()?.as_stored()?;
        let start = match latest {
            Some((known, start)) if known == Arc::as_ptr(source) => start,
            _ if source.is_in_database() => table.add(source)?,
            _ => table.extents().start_of(source)?,
        };
        latest = Some((Arc::as_ptr(source), start));
        let (path, ordinal) = source.segment().locate(id);
        Some(NodeRef { extent: start + path.0, ordinal })
    };
    let refs = items.iter().map(place).collect::<Option<Vec<_>>>()?;
    Some(Nodes::new(table.extents(), refs))
}

/// Makes a column from each row's value.
#[derive(Default)]
pub(crate) struct ColumnBuilder {
    lengths: Vec<u32>,
    items: Vec<Item>,
    bytes: usize,
}

impl ColumnBuilder {
    pub fn push(&mut self, value: Sequence, context: Context<'_>) -> Outcome<()> {
        context.reserve::<Item>(value.len())?;
        self.lengths.push(value.len() as u32);
        let mut add = |item: Item| {
            self.bytes += item.weight();
            self.items.push(item);
        };
        match value.into_item() {
            Ok(item) => add(item),
            Err(items) => items.into_iter().for_each(add),
        }
        context.reserve::<u8>(self.bytes)
    }

    pub fn finish(self, table: Option<&SourceTable>, context: Context<'_>) -> Outcome<Column> {
        let spans = Spans::of_lengths(self.lengths.into_iter().map(|length| length as usize));
        Ok(Column::list(spans, Column::of_item_list(self.items, table, context)?))
    }
}

/// Which row of the column beneath a row refers to.
#[derive(Clone, Copy)]
enum Indirection<'a> {
    None,
    First,
    Rows(&'a [u32]),
}

impl<'a> Indirection<'a> {
    fn of(column: &'a Column) -> (Indirection<'a>, &'a Column) {
        match column {
            Column::Constant(value, _) => (Indirection::First, value),
            Column::Gather(Gather { base, rows, .. }) => (Indirection::Rows(rows), base),
            _ => (Indirection::None, column),
        }
    }

    #[inline]
    fn follow(self, row: usize) -> usize {
        match self {
            Indirection::None => row,
            Indirection::First => 0,
            Indirection::Rows(rows) => rows[row] as usize,
        }
    }
}

enum VectorReader<'a> {
    Nodes(&'a [NodeRef], NodeReader<'a>),
    Values(&'a [NodeRef], NodeReader<'a>, TextType),
    Strings(StringsView<'a>, TextType),
    Booleans(&'a [bool]),
    Integers(&'a [i64]),
    Doubles(&'a [f64]),
    Items(&'a [Item]),
}

/// Reads a column's rows as items and sequences.
pub(crate) struct RowReader<'a> {
    rows: Indirection<'a>,
    spans: SpanView<'a>,
    items: Indirection<'a>,
    vector: VectorReader<'a>,
    /// The span and the sequence of the latest row that had several items. Later rows within that span get a slice of
    /// the same sequence. That takes no time, and lets the row evaluator reuse an index that it built on it.
    latest: (Range<usize>, Sequence),
}

impl<'a> RowReader<'a> {
    #[inline]
    pub fn new(column: &'a Column) -> RowReader<'a> {
        let (rows, base) = Indirection::of(column);
        let (spans, items) = match base {
            Column::List(spans, items) => (spans.view(), Indirection::of(items).0),
            _ => (SpanView::Ones, Indirection::None),
        };
        let vector = match column.vector() {
            Vector::Nodes(nodes) => VectorReader::Nodes(&nodes.refs, nodes.reader()),
            Vector::Values(nodes, kind) => VectorReader::Values(&nodes.refs, nodes.reader(), *kind),
            Vector::Strings(strings, kind) => VectorReader::Strings(strings.view(), *kind),
            Vector::Booleans(values) => VectorReader::Booleans(values),
            Vector::Integers(values) => VectorReader::Integers(values),
            Vector::Doubles(values) => VectorReader::Doubles(values),
            Vector::Items(items) => VectorReader::Items(items),
        };
        RowReader { rows, spans, items, vector, latest: (0..0, Sequence::empty()) }
    }

    #[inline]
    fn read(&mut self, index: usize) -> Item {
        let index = self.items.follow(index);
        match &mut self.vector {
            VectorReader::Nodes(refs, reader) => reader.node(refs[index]).into(),
            VectorReader::Values(refs, reader, kind) => kind.atomic(reader.text(refs[index])).into(),
            VectorReader::Strings(view, kind) => kind.atomic(view.text(index)).into(),
            VectorReader::Booleans(values) => values[index].into(),
            VectorReader::Integers(values) => values[index].into(),
            VectorReader::Doubles(values) => values[index].into(),
            VectorReader::Items(items) => items[index].clone(),
        }
    }

    /// A row of a single column.
    #[inline]
    pub fn item(&mut self, row: usize) -> Item {
        self.read(self.rows.follow(row))
    }

    #[inline]
    pub fn value(&mut self, row: usize) -> Sequence {
        let span = self.spans.get(self.rows.follow(row));
        match span.len() {
            0 => Sequence::empty(),
            1 => self.read(span.start).into(),
            _ => self.several(span),
        }
    }

    fn several(&mut self, span: Range<usize>) -> Sequence {
        let (known, items) = &self.latest;
        if known.start <= span.start && span.end <= known.end {
            return items.subsequence(span.start - known.start, span.len());
        }
        self.latest = (span.clone(), span.map(|index| self.read(index)).collect::<Vec<_>>().into());
        self.latest.1.clone()
    }
}

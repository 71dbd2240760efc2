//! Atomization, strings, casts and required types.

use std::fmt::Write;

use scrubjay_atomic::{Atomic, AtomicType};
use scrubjay_model::runtime::Guard;
use scrubjay_model::types::ItemType;
use scrubjay_model::value::Item;
use scrubjay_storage::NodeKind;

use super::{numbers, on_items};
use crate::column::{Column, NodeRef, RowReader, Spans, Strings, StringsBuilder, TextType, Vector};
use crate::context::{Context, Halt, OrNoKernel, Outcome};
use crate::formula::Requirement;

/// `fn:data`. Nothing is read.
pub(crate) fn atomized(column: &Column, context: Context<'_>) -> Outcome<Column> {
    match column.vector() {
        Vector::Nodes(nodes) => {
            let is_string = |&extent: &u32| {
                let (segment, path) = nodes.extents.path(extent);
                matches!(segment.guide()[path].kind, NodeKind::Comment | NodeKind::ProcessingInstruction)
            };
            match nodes.distinct_extents().iter().any(is_string) {
                true => atomized_items(column, context),
                false => Ok(column.with_vector(Vector::Values(nodes.clone(), TextType::Untyped))),
            }
        }
        Vector::Items(items) if !items.iter().all(|item| item.as_atomic().is_some()) => atomized_items(column, context),
        _ => Ok(column.clone()),
    }
}

fn atomized_items(column: &Column, context: Context<'_>) -> Outcome<Column> {
    map_items(column, context, |item| match item {
        Item::Atomic(value) => Some(value),
        Item::Node(node) => Some(node.typed_value()),
        _ => None,
    })
}

/// Replaces each item by what `convert` makes of it.
pub(crate) fn map_items(
    column: &Column,
    context: Context<'_>,
    convert: impl Fn(Item) -> Option<Atomic>,
) -> Outcome<Column> {
    on_items(column, context, |items| {
        let (mut reader, mut poller) = (RowReader::new(items), context.poller());
        let (mut converted, mut bytes) = (Vec::with_capacity(items.len()), 0);
        for row in 0..items.len() {
            let item = Item::from(convert(reader.item(row)).or_no_kernel()?);
            bytes += item.weight();
            poller.step(item.weight())?;
            context.reserve::<u8>(bytes)?;
            converted.push(item);
        }
        Column::of_item_list(converted, None, context)
    })
}

/// The same text, as nodes or text of any type have it, under the type `xs:string`.
pub(crate) fn as_strings(column: &Column) -> Option<Column> {
    Some(column.with_vector(match column.vector() {
        Vector::Nodes(nodes) | Vector::Values(nodes, _) => Vector::Values(nodes.clone(), TextType::String),
        Vector::Strings(strings, _) => Vector::Strings(strings.clone(), TextType::String),
        _ => return None,
    }))
}

/// Each item's string value.
pub(crate) fn each_string(column: &Column, context: Context<'_>) -> Outcome<Column> {
    as_strings(column).map(Ok).unwrap_or_else(|| {
        on_items(column, context, |items| {
            let (mut reader, mut poller) = (RowReader::new(items), context.poller());
            let mut strings = StringsBuilder::new(items.len(), context);
            for row in 0..items.len() {
                poller.step(64)?;
                match reader.item(row) {
                    Item::Atomic(value) => write!(strings.text, "{value}").or_no_kernel()?,
                    other => strings.text.push_str(&other.string_value().or_no_kernel()?),
                }
                strings.end()?;
            }
            Ok(Column::strings(strings.finish()))
        })
    })
}

/// `fn:string`: a single column, with the empty string for a row that has no item.
pub(crate) fn string(column: &Column, context: Context<'_>) -> Outcome<Column> {
    let strings = each_string(column, context)?;
    if strings.is_single() {
        return Ok(strings);
    }
    let empty = Column::strings(Strings::of(""));
    let (spans, items) = strings.optional(context)?;
    match (&spans, &items) {
        _ if items.len() == 0 => Ok(empty.repeated(spans.len())),
        (Spans::Offsets(offsets), Column::Flat(Vector::Strings(own, _))) => {
            Ok(Column::strings(Strings { offsets: own.offsets.take(offsets), is_distinct: false, ..own.clone() }))
        }
        (_, Column::Flat(Vector::Values(nodes, kind))) => {
            let present = &nodes.refs[..];
            let refs = spans.iter().map(|span| if span.is_empty() { NodeRef::ABSENT } else { present[span.start] });
            Ok(Vector::Values(nodes.with(refs.collect::<Vec<_>>()), *kind).into())
        }
        (_, _) => match items.vector() {
            Vector::Values(nodes, kind) => {
                strings.or_else(&Vector::Values(nodes.with(vec![NodeRef::ABSENT]), *kind).into(), context)
            }
            _ => strings.or_else(&empty, context),
        },
    }
}

/// An argument of the type `xs:string?`, with the empty string for none.
pub(crate) fn string_argument(column: &Column, context: Context<'_>) -> Outcome<Column> {
    match column.vector() {
        Vector::Nodes(_) | Vector::Values(..) | Vector::Strings(..) => string(column, context),
        _ => string(&map_items(&atomized(column, context)?, context, as_text)?, context),
    }
}

fn as_text(item: Item) -> Option<Atomic> {
    item.as_atomic()?.as_str().map(Atomic::string)
}

pub(crate) fn cast(column: &Column, target: AtomicType, allows_empty: bool, context: Context<'_>) -> Outcome<Column> {
    let spans = column.spans_and_items().0;
    if spans.longest() > 1 || !(allows_empty || spans.is_all_ones()) {
        return Err(Halt::NoKernel);
    }
    cast_each(&atomized(column, context)?, target, context)
}

fn cast_each(values: &Column, target: AtomicType, context: Context<'_>) -> Outcome<Column> {
    match (target, values.vector()) {
        (AtomicType::String, _) => each_string(values, context),
        (AtomicType::Double, Vector::Values(..) | Vector::Strings(..)) => numbers::parsed(values, None, context),
        (AtomicType::Integer, Vector::Integers(_)) => Ok(values.clone()),
        _ => map_items(values, context, |item| item.as_atomic()?.cast(target).ok()),
    }
}

pub(crate) fn castable(
    column: &Column,
    target: AtomicType,
    allows_empty: bool,
    context: Context<'_>,
) -> Outcome<Column> {
    let values = atomized(column, context)?;
    let (mut reader, mut poller) = (RowReader::new(&values), context.poller());
    let is_castable = |row: usize| {
        let value = reader.value(row);
        poller.step(value.weight())?;
        Ok(match value.as_item().and_then(Item::as_atomic) {
            Some(value) => value.cast(target).is_ok(),
            None => value.is_empty() && allows_empty,
        })
    };
    (0..values.len()).map(is_castable).collect()
}

pub(crate) fn require(column: &Column, requirement: &Requirement, context: Context<'_>) -> Outcome<Column> {
    let Requirement { required, converts } = requirement;
    if !column.spans_and_items().0.iter().all(|span| required.occurrence.allows(span.len())) {
        return Err(Halt::NoKernel);
    }
    let values = match required.item {
        ItemType::Item => return Ok(column.clone()),
        ItemType::Atomic(_) if *converts => atomized(column, context)?,
        ItemType::Atomic(_) => column.clone(),
        ItemType::Node(ref test) if test.refinement.is_none() => column.clone(),
        _ => return Err(Halt::NoKernel),
    };
    let (vector, guard) = (values.vector(), Guard::unlimited());
    // The items of a typed vector are all of one type, and the nodes of an extent of one kind and name.
    let samples = match vector {
        Vector::Items(_) => Column::from(vector.clone()),
        Vector::Nodes(nodes) => {
            let first = |extent| NodeRef { extent, ordinal: 0 };
            Vector::Nodes(nodes.with(nodes.distinct_extents().into_iter().map(first).collect::<Vec<_>>())).into()
        }
        _ => vector.slice(0..vector.len().min(1)).into(),
    };
    let mut reader = RowReader::new(&samples);
    if (0..samples.len()).all(|row| required.item.matches(&reader.item(row), &guard).unwrap_or(false)) {
        return Ok(values);
    }
    match (&required.item, vector.text_type()) {
        (&ItemType::Atomic(target), Some(TextType::Untyped)) if *converts && !target.is_abstract() => {
            if matches!(target, AtomicType::QName) { Err(Halt::NoKernel) } else { cast_each(&values, target, context) }
        }
        (&ItemType::Atomic(target), _) if *converts => map_items(&values, context, |item| {
            let value = item.as_atomic()?;
            if value.is_instance_of(target) { Some(value.clone()) } else { value.promote(target) }
        }),
        _ => Err(Halt::NoKernel),
    }
}

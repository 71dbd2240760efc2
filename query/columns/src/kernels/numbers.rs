//! Arithmetic, and text read as numbers.

use scrubjay_atomic::{ArithmeticOp, Atomic, AtomicType, parse_double};
use scrubjay_model::value::Item;

use super::convert::{atomized, map_items};
use super::on_items;
use super::sequences::aligned;
use crate::column::{Buffer, Column, RowReader, TextType, Vector};
use crate::context::{Context, Halt, OrNoKernel, Outcome};

/// Each text as a double. What is no number becomes `otherwise`, if there is one.
pub(crate) fn parsed(texts: &Column, otherwise: Option<f64>, context: Context<'_>) -> Outcome<Column> {
    const BLOCK_ROWS: usize = 4096;
    on_items(texts, context, |texts| {
        let blocks = context.in_parallel(0..texts.len(), BLOCK_ROWS, |_, rows| {
            let block = texts.slice(rows);
            let numbers = block.texts().or_no_kernel()?.into_iter().map(|text| parse_double(text).or(otherwise));
            numbers.collect::<Option<Vec<f64>>>().or_no_kernel()
        });
        Ok(blocks.into_iter().collect::<Outcome<Vec<_>>>()?.concat().into())
    })
}

/// Atomized values as doubles, as they meet a double: untyped text is cast, and numbers are promoted.
pub(crate) fn as_doubles(values: &Column, context: Context<'_>) -> Outcome<Column> {
    match values.vector() {
        Vector::Doubles(_) => Ok(values.clone()),
        Vector::Integers(integers) => {
            Ok(values.with_vector(Vector::Doubles(integers.iter().map(|&value| value as f64).collect())))
        }
        vector if vector.text_type() == Some(TextType::Untyped) => parsed(values, None, context),
        _ => map_items(values, context, |item| item.as_atomic()?.to_f64().map(Atomic::Double)),
    }
}

/// Whether the values are all doubles, or text that arithmetic would cast to doubles.
pub(crate) fn is_double_like(values: &Column) -> bool {
    matches!(values.vector(), Vector::Doubles(_)) || values.vector().text_type() == Some(TextType::Untyped)
}

pub(crate) fn is_numeric(values: &Column) -> bool {
    match values.vector() {
        Vector::Integers(_) | Vector::Doubles(_) => true,
        Vector::Items(items) => items.iter().all(|item| item.as_atomic().is_some_and(Atomic::is_numeric)),
        _ => false,
    }
}

pub(crate) fn doubles(single: &Column, context: Context<'_>) -> Outcome<Buffer<f64>> {
    match as_doubles(single, context)?.flattened(context)? {
        Vector::Doubles(values) => Ok(values),
        empty if empty.len() == 0 => Ok(Vec::new().into()),
        _ => Err(Halt::NoKernel),
    }
}

/// `fn:number`.
pub(crate) fn number(column: &Column, context: Context<'_>) -> Outcome<Column> {
    let values = atomized(column, context)?;
    let numbers = match values.vector() {
        Vector::Values(..) | Vector::Strings(..) => parsed(&values, Some(f64::NAN), context)?,
        Vector::Integers(_) | Vector::Doubles(_) => as_doubles(&values, context)?,
        _ => map_items(&values, context, |item| Some(item.as_atomic()?.number().into()))?,
    };
    numbers.or_else(&vec![f64::NAN].into(), context)
}

/// A function of one optional number.
pub(crate) fn unary(
    column: &Column,
    function: impl Fn(&Atomic) -> scrubjay_atomic::Result<Atomic>,
    context: Context<'_>,
) -> Outcome<Column> {
    if column.spans_and_items().0.longest() > 1 {
        return Err(Halt::NoKernel);
    }
    map_items(&atomized(column, context)?, context, |item| match item.as_atomic()? {
        text @ Atomic::Untyped(_) => function(&text.cast(AtomicType::Double).ok()?).ok(),
        number => function(number).ok().filter(|_| number.is_numeric()),
    })
}

pub(crate) fn arithmetic(op: ArithmeticOp, left: &Column, right: &Column, context: Context<'_>) -> Outcome<Column> {
    aligned(&atomized(left, context)?, &atomized(right, context)?, context, |left, right| {
        if let (Vector::Integers(_), Vector::Integers(_)) = (left.vector(), right.vector())
            && let (Vector::Integers(a), Vector::Integers(b)) = (left.flattened(context)?, right.flattened(context)?)
            && let Some(exact) = a.iter().zip(b.iter()).map(|(&a, &b)| op.on_integers(a, b)).collect::<Option<Column>>()
        {
            return Ok(exact);
        }
        let meets_double = |a: &Column, b: &Column| is_double_like(a) && (is_double_like(b) || is_numeric(b));
        if op.on_doubles(1.0, 1.0).is_some() && (meets_double(left, right) || meets_double(right, left)) {
            let (a, b) = (doubles(left, context)?, doubles(right, context)?);
            return Ok(a.iter().zip(b.iter()).map(|(&a, &b)| op.on_doubles(a, b).unwrap_or(f64::NAN)).collect());
        }
        let (mut a, mut b, mut poller) = (RowReader::new(left), RowReader::new(right), context.poller());
        let mut bytes = 0;
        let result = |row: usize| {
            let (Item::Atomic(a), Item::Atomic(b)) = (a.item(row), b.item(row)) else { return Err(Halt::NoKernel) };
            // One operation on long numbers is no small step.
            poller.step(64 + a.heap_size().saturating_mul(b.heap_size().max(1)).min(1 << 30))?;
            let value = Item::from(scrubjay_atomic::arithmetic(op, &a, &b, context.timezone).or_no_kernel()?);
            bytes += value.weight();
            context.reserve::<u8>(bytes).map(|()| value)
        };
        Column::of_item_list((0..left.len()).map(result).collect::<Outcome<_>>()?, None, context)
    })
}

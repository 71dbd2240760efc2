//! Kernels: each computes one operation on whole columns.
//!
//! A kernel covers the operands that real queries have, and says [`Halt::NoKernel`](crate::Halt::NoKernel)
//! to the rest, and wherever a row would raise an error. What a function means is written in
//! `scrubjay-atomic`, which the row evaluator calls too.

pub(crate) mod aggregate;
pub(crate) mod codes;
pub(crate) mod compare;
pub(crate) mod containers;
pub(crate) mod convert;
pub(crate) mod join;
pub(crate) mod node_sets;
pub(crate) mod numbers;
pub(crate) mod sequences;
pub(crate) mod sort;
pub(crate) mod steps;
pub(crate) mod text;

use scrubjay_atomic::Atomic;

use crate::column::{Column, Gather};
use crate::context::{Context, Halt, Outcome};
use crate::formula::{Aggregate, Op};

/// Runs an operation whose operands are all evaluated first.
pub(crate) fn apply(op: &Op, operands: &[Column], context: Context<'_>) -> Outcome<Column> {
    match (op, operands) {
        (Op::Step(step), [nodes]) => steps::step(step, nodes, true, context),
        (Op::Root, [nodes]) => steps::root(nodes, context),
        (Op::Selects, [value, positions]) => sequences::selects(value, positions, context),
        (Op::Sequence, _) => sequences::interleave(operands, context),
        (Op::Range, [from, to]) => sequences::range(from, to, context),
        (Op::Union, _) => node_sets::in_document_order(&sequences::interleave(operands, context)?, context),
        (Op::Intersect, [left, right]) => node_sets::filter_by(left, right, true, context),
        (Op::Except, [left, right]) => node_sets::filter_by(left, right, false, context),
        (Op::DistinctValues, [values]) => codes::distinct_values(values, context),
        (Op::Not, [value]) => Ok(sequences::truths(value, context)?.iter().map(|truth| !truth).collect()),
        (Op::Exists, [value]) => Ok(value.spans_and_items().0.iter().map(|span| !span.is_empty()).collect()),
        (&Op::Compare { op, is_general: true }, [left, right]) => compare::general(op, left, right, context),
        (&Op::Compare { op, is_general: false }, [left, right]) => compare::values(op, left, right, context),
        (&Op::CompareNodes(op), [left, right]) => node_sets::compare(op, left, right, context),
        (&Op::Arithmetic(op), [left, right]) => numbers::arithmetic(op, left, right, context),
        (Op::Negate, [value]) => numbers::unary(value, Atomic::negate, context),
        (Op::Abs, [value]) => numbers::unary(value, Atomic::abs, context),
        (&Op::Round(mode), [value]) => numbers::unary(value, |number| number.round(mode, 0), context),
        (Op::Number, [value]) => numbers::number(value, context),
        (&Op::Cast { target, allows_empty }, [value]) => convert::cast(value, target, allows_empty, context),
        (&Op::Castable { target, allows_empty }, [value]) => convert::castable(value, target, allows_empty, context),
        (Op::Require(requirement), [value]) => convert::require(value, requirement, context),
        (Op::Aggregate(Aggregate::Count), [value]) => {
            Ok(value.spans_and_items().0.iter().map(|span| span.len() as i64).collect())
        }
        (&Op::Aggregate(function), [values]) => aggregate::of_rows(function, values, context),
        (Op::Data, [value]) => convert::atomized(value, context),
        (Op::String, [value]) => convert::string(value, context),
        (Op::EachString, [value]) => convert::each_string(value, context),
        (&Op::Name { with_prefix }, [node]) => node_sets::name(node, with_prefix, context),
        (&Op::Text(function), _) => text::apply(function, operands, context),
        _ => Err(Halt::NoKernel),
    }
}

/// Runs `kernel` once for each distinct row, where the operands' forms show which rows repeat.
pub(crate) fn on_distinct_rows(
    operands: &[Column],
    context: Context<'_>,
    kernel: impl FnOnce(&[Column]) -> Outcome<Column>,
) -> Outcome<Column> {
    let mut varying = operands.iter().filter(|operand| !matches!(operand, Column::Constant(..)));
    let narrowed = |len: usize, base: &dyn Fn(&Column) -> Column| -> Vec<Column> {
        let narrow = |operand: &Column| match operand {
            Column::Constant(value, _) => value.repeated(len),
            _ => base(operand),
        };
        operands.iter().map(narrow).collect()
    };
    let Some(first) = varying.next() else {
        let Some(len) = operands.first().map(Column::len) else { return kernel(operands) };
        return Ok(kernel(&narrowed(1, &Column::clone))?.repeated(len));
    };
    let Column::Gather(own) = first else { return kernel(operands) };
    if varying.clone().next().is_none() {
        let Some(Gather { base, rows, .. }) = first.as_compact_gather(context)? else { return kernel(operands) };
        return Ok(kernel(&narrowed(base.len(), &|_| Column::clone(&base)))?.gather(&rows, true));
    }
    let is_alike = |operand: &Column| matches!(operand, Column::Gather(other) if other.uses_all_rows && other.rows.is_same(&own.rows));
    if !own.uses_all_rows || !varying.all(is_alike) {
        return kernel(operands);
    }
    let base = |operand: &Column| match operand {
        Column::Gather(gather) => Column::clone(&gather.base),
        other => other.clone(),
    };
    Ok(kernel(&narrowed(own.base.len(), &base))?.gather(&own.rows, true))
}

/// [`on_distinct_rows`] for one operand.
pub(crate) fn on_distinct(
    operand: &Column,
    context: Context<'_>,
    kernel: impl FnOnce(&Column) -> Outcome<Column>,
) -> Outcome<Column> {
    on_distinct_rows(std::slice::from_ref(operand), context, |operands| kernel(&operands[0]))
}

/// Replaces each item by its row in what `kernel` makes of the items, computing each distinct one once.
pub(crate) fn on_items(
    operand: &Column,
    context: Context<'_>,
    kernel: impl FnOnce(&Column) -> Outcome<Column>,
) -> Outcome<Column> {
    on_distinct(operand, context, |operand| {
        let (spans, items) = operand.covering(context)?;
        match items.len() {
            0 => Ok(Column::list(spans, items)),
            _ => Column::nested(&spans, &on_distinct(&items, context, kernel)?, context),
        }
    })
}

//! Divides a large batch into *morsels*: some thousand rows that go through a whole formula together.
//!
//! What lies between two operations, such as all the tokens that are only counted, then stays small and
//! in the processor's cache, and the morsels can run on all cores.

use std::cell::Cell;
use std::rc::Rc;

use scrubjay_joins::ColumnCounts;

use super::{Batch, Evaluator};
use crate::column::{Column, Gather, Spans, Vector};
use crate::context::{Context, Halt, Outcome};
use crate::formula::{Formula, Op, SMALL_CONSTANT};

const MORSEL_ROWS: usize = 4096;
/// A morsel has fewer rows if their nodes hold more text than this.
const MORSEL_BYTES: usize = 256 << 10;
const FEW_MORSELS: usize = 8;

/// Whether the formula needs only kernels, and reads nothing that the rows of different morsels share. A
/// step up or sideways does: the work on a common ancestor would be done again for each morsel.
fn is_divisible(formula: &Formula) -> bool {
    !formula.any(&|part| match &part.op {
        Op::Step(step) => !step.is_downward(),
        Op::Constant => !part.value.get().is_some_and(is_small),
        op => matches!(op, Op::Root | Op::Rows | Op::Record(_) | Op::Array),
    })
}

fn is_small(value: &Column) -> bool {
    value.vector().len() <= SMALL_CONSTANT && !matches!(value.vector(), Vector::Nodes(_))
}

/// Whether the rows of a column share nothing that is costly to work on.
fn is_unshared(column: &Column) -> bool {
    match column {
        Column::Flat(Vector::Items(_)) => false,
        Column::Flat(_) => true,
        Column::Constant(value, _) => is_small(value),
        Column::Gather(Gather { base, rows, .. }) => {
            let is_repeated_nodes = matches!(base.vector(), Vector::Nodes(_)) && base.len() < rows.len();
            base.is_single() && !is_repeated_nodes && is_unshared(base)
        }
        Column::List(spans, items) => {
            matches!(spans, Spans::Offsets(_)) && matches!(**items, Column::Flat(_)) && is_unshared(items)
        }
    }
}

fn is_coded_text(column: &Column) -> bool {
    let (_, items) = column.spans_and_items();
    matches!(column.vector(), Vector::Strings(strings, _) if strings.len() < items.len() / 4)
}

/// About how much text a row of the column leads to.
fn bytes_per_row(column: &Column) -> usize {
    let per_item = match column.vector() {
        Vector::Nodes(nodes) | Vector::Values(nodes, _) => nodes.mean_value_bytes(),
        Vector::Strings(strings, _) => strings.all_bytes().len() / strings.len().max(1),
        _ => 0,
    };
    if let Column::List(spans, items) = column { (per_item + 8) * items.len() / spans.len().max(1) } else { per_item }
}

impl<'a> Evaluator<'a> {
    pub(super) fn in_morsels(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        // Splitting gains nothing for these. They only retype a column, or their operands are cached one by one.
        let is_light = match formula.op {
            Op::Data | Op::String | Op::EachString | Op::Name { .. } => formula.operands[0].operands.is_empty(),
            Op::And | Op::Or | Op::Not | Op::If => self.cache.is_some(),
            _ => false,
        };
        if self.is_in_morsel
            || batch.len() < 2
            || is_light
            || formula.inputs.iter().any(|&input| batch.is_grouped(input))
            || !is_divisible(formula)
        {
            return self.compute(formula, batch);
        }
        let inputs = formula.inputs.iter().map(|&input| Ok((input, batch.column(input, self.context)?)));
        let inputs = inputs.collect::<Outcome<Vec<_>>>()?;
        let bytes = inputs.iter().map(|(_, column)| bytes_per_row(column)).sum::<usize>();
        // Only text functions read all of that text. Other formulas get few, large morsels, because each morsel has to
        // set up its steps again.
        let least = if formula.any(&|part| matches!(part.op, Op::Text(_))) { 1 } else { batch.len() / FEW_MORSELS + 1 };
        let step =
            if self.context.ignores_thresholds { 3 } else { (MORSEL_BYTES / bytes.max(1)).max(least).min(MORSEL_ROWS) };
        if batch.len() < 2 * step || !inputs.iter().all(|(_, column)| is_unshared(column)) {
            return self.compute(formula, batch);
        }
        self.evaluate_cached_parts(formula, batch)?;
        let (parts, len, is_timed) = (batch.parts(), batch.len(), self.is_timed);
        // Each morsel would work again on the entries of a dictionary that it shares with the others.
        if parts.iter().any(|(_, part)| is_coded_text(part)) {
            return self.compute(formula, batch);
        }
        if !parts.is_empty() && formula.operands.iter().all(|it| it.operands.is_empty() || batch.part(it).is_some()) {
            let is_reading_text = |(_, part): &(usize, Column)| matches!(part, Column::Flat(Vector::Strings(..)));
            // Only one operation is left, on columns from the cache. Unless one of them is plain text, that is quicker
            // on the whole batch, where it runs once for each distinct value.
            if !parts.iter().any(is_reading_text) {
                return self.compute(formula, batch);
            }
        }
        let morsel = |rows: std::ops::Range<usize>| {
            let batch =
                Batch::new(rows.len(), inputs.iter().map(|(input, column)| (*input, column.slice(rows.clone()))));
            batch.add_parts(parts.iter().map(|(address, column)| (*address, column.slice(rows.clone()))));
            batch
        };
        let outcomes = self.context.in_parallel(0..len, step, |context: Context<'_>, rows| {
            let counts = Cell::default();
            let evaluator =
                Evaluator { host: None, cache: None, context, counts: &counts, is_timed, is_in_morsel: true };
            evaluator.compute(formula, &morsel(rows)).map(|column| (column, counts.get()))
        });
        let (mut columns, mut bytes) = (Vec::with_capacity(outcomes.len()), 0);
        for (start, outcome) in (0..len).step_by(step).zip(outcomes) {
            let column = match outcome {
                Ok((column, own)) => {
                    self.note(|counts| *counts += ColumnCounts { morsels: 1, ..own });
                    column
                }
                // Some part of it needs the host, which only this thread has.
                Err(Halt::NoKernel) => Evaluator { cache: None, is_in_morsel: true, ..*self }
                    .by_kernels_or_rows(formula, &morsel(start..len.min(start + step)))?,
                Err(halt) => return Err(halt),
            };
            bytes += column.len() * size_of::<u64>();
            self.context.reserve::<u8>(bytes)?;
            columns.push(column);
        }
        let whole = || Column::concat(columns, self.context);
        // This copy is mostly made for the cache alone, so its time is left out of what a reuse is said to save.
        if self.cache.is_some() && !formula.is_key { scrubjay_storage::as_setup(whole) } else { whole() }
    }
}

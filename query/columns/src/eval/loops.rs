//! Loops over each row's items: `!`, `/` and predicates.
//!
//! The items of all rows become the rows of an inner batch. A body that reads nothing but its item runs
//! once for an item that many rows share.

use std::rc::Rc;

use scrubjay_atomic::CompareOp;
use scrubjay_joins::Axis;

use super::{Batch, Evaluator};
use crate::column::{Column, Rows, Spans, Vector};
use crate::context::{Halt, Outcome};
use crate::formula::{Formula, Op, Variable};
use crate::kernels::join::{Equality, ValueJoin};
use crate::kernels::node_sets::{in_document_order, none_is_nested};
use crate::kernels::{on_distinct, sequences};

/// Variables that are the same in every row, each with its one row.
type Constants = Vec<(Variable, Column)>;

/// Each item's position in its row, from 1.
pub(super) fn positions(spans: &Spans, is_reverse: bool) -> Column {
    let mut positions = Vec::with_capacity(spans.total());
    for span in spans.iter() {
        match is_reverse {
            true => positions.extend((1..span.len() as i64 + 1).rev()),
            false => positions.extend(1..span.len() as i64 + 1),
        }
    }
    positions.into()
}

fn sizes(spans: &Spans) -> Column {
    spans.iter().map(|span| span.len() as i64).collect()
}

impl Evaluator<'_> {
    /// The variables that `body` reads besides `own`, unless one of them differs between rows.
    fn constants(&self, body: &Formula, own: &[Variable], batch: &Rc<Batch>) -> Outcome<Option<Constants>> {
        let mut constants = Vec::new();
        for &input in body.inputs.iter().filter(|input| !own.contains(input)) {
            let column = batch.column(input, self.context)?;
            let Some(value) = column.as_constant() else { return Ok(None) };
            constants.push((input, value.clone()));
        }
        Ok((!body.constructs).then_some(constants))
    }

    /// Makes the inner batch, with a row for each item of `source`, and binds the item, its position and the size
    /// there. `finish` gets each outer row's span, the items and that batch, and returns a row for each span.
    fn for_items(
        &self,
        formula: &Formula,
        source: &Column,
        batch: &Rc<Batch>,
        finish: impl FnOnce(&Spans, &Column, &Rc<Batch>) -> Outcome<Column>,
    ) -> Outcome<Column> {
        let (body, context) = (&formula.operands[1], self.context);
        let &[item, position, size] = &formula.binds[..] else { return Err(Halt::NoKernel) };
        let run = |(spans, items): (Spans, Column), inner: Rc<Batch>| {
            inner.bind(item, items.clone());
            if body.reads(position) {
                inner.bind(position, positions(&spans, matches!(formula.op, Op::Filter { is_reverse: true })));
            }
            if body.reads(size) {
                inner.bind(size, sizes(&spans).take(&spans.owners()));
            }
            finish(&spans, &items, &inner)
        };
        let Some(constants) = self.constants(body, &formula.binds, batch)? else {
            let (spans, items) = source.partitioned(context)?;
            let inner = batch.repeating(&spans);
            return run((spans, items), inner);
        };
        on_distinct(source, context, |source| {
            let counts = body.reads(position) || body.reads(size);
            let (spans, items) = if counts { source.partitioned(context)? } else { source.covering(context)? };
            let inner = inner_batch(&constants, items.len());
            run((spans, items), inner)
        })
    }

    pub(super) fn map(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        let (source, body) = (self.evaluate(&formula.operands[0], batch)?, &formula.operands[1]);
        self.for_items(formula, &source, batch, |spans, items, inner| {
            let Op::Path { from_ordered } = formula.op else {
                return Column::nested(spans, &self.evaluate(body, inner)?, self.context);
            };
            let from = match items.vector() {
                _ if items.len() == 0 => return Ok(Column::list(spans.clone(), Column::no_rows())),
                Vector::Nodes(nodes) => nodes,
                _ => return Err(Halt::NoKernel),
            };
            let found = Column::nested(spans, &self.evaluate(body, inner)?, self.context)?;
            let is_ordered = match leading_axis(body, formula.binds[0]) {
                Some(_) if spans.longest() <= 1 => true,
                Some(Axis::Itself | Axis::Attribute) => from_ordered,
                Some(Axis::Child | Axis::Descendant | Axis::DescendantOrSelf | Axis::DescendantAttribute) => {
                    from_ordered && none_is_nested(from)
                }
                _ => false,
            };
            match found.vector() {
                Vector::Nodes(_) if !is_ordered => in_document_order(&found, self.context),
                Vector::Items(items) if items.iter().any(|item| item.as_node().is_some()) => Err(Halt::NoKernel),
                _ => Ok(found),
            }
        })
    }

    pub(super) fn filter(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        let (source, test) = (self.evaluate(&formula.operands[0], batch)?, &formula.operands[1]);
        let (spans, items) = source.spans_and_items();
        if let Some(Matches { spans, items, .. }) = self.join(&spans, &items, &formula.binds, test, batch)? {
            return Ok(Column::list(spans, items));
        }
        self.for_items(formula, &source, batch, |spans, items, inner| {
            let retained = self.rows_where(test, inner)?;
            Ok(match retained.len() == items.len() {
                true => Column::list(spans.clone(), items.clone()),
                false => Column::list(spans.retaining(&retained, items.len()), items.take(&retained)),
            })
        })
    }

    pub(super) fn slice(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        let Op::Slice { op, is_reverse } = formula.op else { return Err(Halt::NoKernel) };
        let (source, bound) = (self.evaluate(&formula.operands[0], batch)?, &formula.operands[1]);
        let slice = |source: &Column, batch: &Rc<Batch>| {
            if bound.reads(formula.binds[0]) {
                batch.bind(formula.binds[0], sizes(&source.spans_and_items().0));
            }
            sequences::slice(source, op, &self.evaluate(bound, batch)?, is_reverse, self.context)
        };
        match self.constants(bound, &formula.binds, batch)? {
            Some(constants) => {
                on_distinct(&source, self.context, |source| slice(source, &inner_batch(&constants, source.len())))
            }
            None => slice(&source, batch),
        }
    }

    /// Each row's items that pass `test`, found by a hash join. That takes rows that share their items, and a test that
    /// equates a key of the item with a value of the row, as `$all[@id = $row/@ref]` does. Otherwise it is `None`.
    /// `binds` starts with the item's variable.
    pub(super) fn join(
        &self,
        spans: &Spans,
        items: &Column,
        binds: &[Variable],
        test: &Formula,
        batch: &Rc<Batch>,
    ) -> Outcome<Option<Matches>> {
        let comparison = if let (Op::And, [only]) = (&test.op, &test.operands[..]) { only } else { test };
        let (equality, left, right) = match (&comparison.op, &comparison.operands[..]) {
            (Op::Compare { op: CompareOp::Eq, is_general: true }, [left, right]) => (Equality::General, left, right),
            (Op::Compare { op: CompareOp::Eq, is_general: false }, [left, right]) => (Equality::Value, left, right),
            (Op::CompareNodes(CompareOp::Eq), [left, right]) => (Equality::Identity, left, right),
            _ => return Ok(None),
        };
        let reads_own = |operand: &Formula| binds.iter().any(|&own| operand.reads(own));
        let (key, probe) = if reads_own(left) { (left, right) } else { (right, left) };
        let is_shared = spans.total() > if self.context.ignores_thresholds { items.len() } else { 4 * items.len() };
        if !is_shared || reads_own(probe) || probe.inputs.is_empty() || binds[1..].iter().any(|&own| key.reads(own)) {
            return Ok(None);
        }
        let Some(constants) = self.constants(key, binds, batch)? else { return Ok(None) };
        // Keys are computed only for the items that some row has.
        let covered = spans.covered(items.len());
        let (within, items) = match covered.len() == items.len() {
            true => (spans.clone(), items.clone()),
            false => (spans.retaining(&covered, items.len()), items.take(&covered.into())),
        };
        let inner = inner_batch(&constants, items.len());
        inner.bind(binds[0], items.clone());
        self.timed(test, batch.len(), || {
            let (keys, probes) = (self.evaluate(key, &inner)?, self.evaluate(probe, batch)?);
            let join = ValueJoin::new(&keys, &probes, equality, self.context)?;
            let (spans, rows) = join.matches(&within, items.len(), self.context)?;
            test.profile.add_join();
            self.note(|counts| counts.joins += 1);
            Ok(Some(Matches { items: items.gather(&rows, false), spans, within, rows }))
        })
    }
}

/// What a join found.
pub(super) struct Matches {
    pub spans: Spans,
    pub items: Column,
    /// The span that each row looked in, and each match's number among the items there.
    within: Spans,
    rows: Rows,
}

impl Matches {
    /// Each match's position among all the items of its row, from 1.
    pub fn positions(&self) -> Column {
        let (within, owners) = (self.within.view(), self.spans.owners());
        let position = |(&item, &row): (&u32, &u32)| i64::from(item) - within.get(row as usize).start as i64 + 1;
        self.rows.iter().zip(owners.iter()).map(position).collect()
    }
}

fn inner_batch(constants: &Constants, len: usize) -> Rc<Batch> {
    Batch::new(len, constants.iter().map(|(variable, value)| (*variable, value.repeated(len))))
}

/// The axis of a body that is one step from `item`, with any predicates.
fn leading_axis(mut body: &Formula, item: Variable) -> Option<Axis> {
    while let Op::Filter { .. } | Op::Slice { .. } = body.op {
        body = &body.operands[0];
    }
    match (&body.op, &body.operands[..]) {
        (Op::Step(step), [from]) if matches!(from.op, Op::Variable) && from.reads(item) => Some(step.axis),
        _ => None,
    }
}

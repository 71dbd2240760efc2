//! The ways in: a loop over a sequence, a predicate on sets of nodes, and an aggregate of a sequence.

use std::rc::Rc;
use std::sync::Arc;

use scrubjay_joins::NodeSet;
use scrubjay_model::node::Source;
use scrubjay_model::value::Sequence;
use scrubjay_storage::PathId;

use super::flwor::{Counted, Tuples, limit_of};
use super::{Batch, Evaluator};
use crate::column::{Column, RowReader, Rows, Spans};
use crate::context::{Context, Halt, OrNoKernel, Outcome};
use crate::formula::{Aggregate, Formula, Op, Variable};
use crate::kernels::sort::Sorter;
use crate::kernels::{aggregate, codes};

/// How much of a loop's value its receiver will take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    All,
    /// It may stop at any item, and does not hold on to those that it has had.
    Stream,
}

/// The tuples in a stream's first batch, and how much larger each is than the last.
const FIRST_BATCH: usize = 64;
const GROWTH: usize = 32;
/// The most tuples in a batch of a stream, and the most bytes in one of its columns.
const STREAM_BATCH: usize = 1 << 18;
const STREAM_ROOM: usize = 24 << 20;

/// Takes some items, and says whether it wants more.
type Receiver<'a> = &'a mut dyn FnMut(Sequence) -> bool;

impl Evaluator<'_> {
    fn column_of(&self, items: &Sequence) -> Outcome<Column> {
        Column::of_items(items, &self.host.or_no_kernel()?.1.sources, self.context)
    }

    /// Runs a FLWOR formula that has no inputs, with `items` for the source of its first clause.
    ///
    /// After a halt, what the receiver has had so far is the start of the right value.
    pub fn run_loop(&self, formula: &Formula, items: &Sequence, demand: Demand, receive: Receiver<'_>) -> Outcome<()> {
        let [first, clauses @ .., result] = &formula.operands[..] else { return Err(Halt::NoKernel) };
        // A range of integers takes no room until it is listed, so it is listed a batch at a time.
        let whole = items.as_range().is_none().then(|| self.column_of(items)).transpose()?;
        let tuples = |rows: std::ops::Range<usize>| {
            let column = match &whole {
                Some(whole) => whole.slice(rows.clone()),
                None => self.column_of(&items.subsequence(rows.start, rows.len()))?,
            };
            let batch = Batch::of(first.binds[0], column);
            if let Some(&position) = first.binds.get(1) {
                batch.bind(position, (rows.start as i64 + 1..rows.end as i64 + 1).collect());
            }
            first.profile.add_run(rows.len(), Default::default());
            Ok(Tuples::of(batch, first.binds.to_vec()))
        };
        let Some(blocking) = clauses.iter().rposition(|clause| matches!(clause.op, Op::GroupBy | Op::OrderBy(_)))
        else {
            return self.in_batches(items.len(), tuples, clauses, result, demand, receive);
        };
        let (clause, after) = (&clauses[blocking], &clauses[blocking + 1..]);
        let before = if matches!(clause.op, Op::GroupBy) { &clauses[..=blocking] } else { &clauses[..blocking] };
        let Tuples { batch, variables, .. } = self.clauses(before, tuples(0..items.len())?, &mut Counted::new())?;
        let taking = |rows: Rows| Ok(Tuples::of(batch.taking(rows), variables.clone()));
        if matches!(clause.op, Op::GroupBy) {
            let groups = |rows: std::ops::Range<usize>| match rows.len() == batch.len() {
                true => Ok(Tuples::of(batch.clone(), variables.clone())),
                false => taking((rows.start as u32..rows.end as u32).collect()),
            };
            return self.in_batches(batch.len(), groups, after, result, demand, receive);
        }
        let keys = self.timed(clause, 0, || self.sort_keys(clause, &batch))?;
        let sorter = self.timed(clause, batch.len(), || Sorter::new(&keys, self.context))?;
        // Only as many tuples are put in order as have been asked for, which makes any spelling of "the
        // first ten" a top-k and not a full sort.
        let (len, mut order) = (batch.len().min(limit_of(after)), Vec::new());
        let sorted = |rows: std::ops::Range<usize>| {
            if order.len() < rows.end {
                let wanted = if rows.end < batch.len() / 8 { rows.end } else { len };
                order = self.timed(clause, 0, || sorter.first(0..batch.len(), wanted))?;
            }
            taking(order[rows].to_vec().into())
        };
        self.in_batches(len, sorted, after, result, demand, receive)
    }

    /// Runs `len` tuples through `clauses`, a range at a time. No clause may be one that needs all the tuples at once,
    /// as `group by` and `order by` do.
    fn in_batches(
        &self,
        len: usize,
        mut tuples: impl FnMut(std::ops::Range<usize>) -> Outcome<Tuples>,
        clauses: &[Formula],
        result: &Formula,
        demand: Demand,
        receive: Receiver<'_>,
    ) -> Outcome<()> {
        let (least, mut most) =
            if self.context.ignores_thresholds { (2, 16) } else { (FIRST_BATCH, 16 * STREAM_BATCH) };
        let (mut step, mut room) = (most, self.context.room);
        if demand == Demand::Stream {
            (step, most, room) = (least, most.min(STREAM_BATCH), room.min(STREAM_ROOM));
        }
        let (mut start, mut counted) = (0, Counted::new());
        while start < len {
            self.context.check()?;
            let rows = start..len.min(start.saturating_add(step));
            // A batch that cannot be made smaller gets all the room that there is.
            let context = Context { room: if rows.len() > least { room } else { self.context.room }, ..self.context };
            let (evaluator, mut counting) = (Evaluator { context, ..*self }, counted.clone());
            let prepared = evaluator.clauses(clauses, tuples(rows.clone())?, &mut counting);
            match prepared.and_then(|tuples| evaluator.prepare(result, &tuples.batch)) {
                Ok(values) => {
                    if !self.deliver(result, values, receive)? {
                        break;
                    }
                    (start, step, counted) = (rows.end, step.saturating_mul(GROWTH).min(most), counting);
                }
                Err(Halt::TooLarge | Halt::NoKernel) if rows.len() > least => {
                    most = (rows.len() / 4).max(least);
                    step = most;
                }
                Err(halt) => return Err(halt),
            }
        }
        Ok(())
    }

    /// Evaluates the `return` expression, except that maps, arrays and nodes are not constructed yet: `deliver` makes
    /// only those that the receiver takes.
    fn prepare(&self, result: &Formula, batch: &Rc<Batch>) -> Outcome<Prepared> {
        Ok(match result.op {
            Op::Rows | Op::Record(_) | Op::Array if result.constructs || !matches!(result.op, Op::Rows) => {
                Prepared::Members(self.operands(result, batch)?, batch.len())
            }
            _ => Prepared::Items(self.evaluate(result, batch)?.partitioned(self.context)?.1),
        })
    }

    fn deliver(&self, result: &Formula, values: Prepared, receive: Receiver<'_>) -> Outcome<bool> {
        match values {
            Prepared::Items(items) => Ok(items.len() == 0 || receive(items.into_sequence())),
            Prepared::Members(members, len) => self.timed(result, len, || {
                let site = result.site.filter(|_| matches!(result.op, Op::Rows));
                self.each_row(result, site, &members, len, &mut |value| Ok(receive(value)))
            }),
        }
    }

    /// The nodes of each set that satisfy `test`, a formula of one variable.
    pub fn select(&self, test: &Formula, source: &Arc<Source>, sets: &[(PathId, NodeSet)]) -> Outcome<Vec<NodeSet>> {
        let sources = &self.host.or_no_kernel()?.1.sources;
        let start = sources.add(source).or_no_kernel()?;
        let sets = sets.iter().map(|(path, set)| (start + path.0, set.clone())).collect();
        Ok(self.satisfying(test, &sources.extents(), sets)?.into_iter().map(|(_, set)| set).collect())
    }

    pub fn aggregate(&self, function: Aggregate, items: &Sequence) -> Outcome<Sequence> {
        self.note(|counts| counts.kernel_rows += items.len() as u64);
        if let Some(result) = items.as_pattern_result().filter(|_| matches!(function, Aggregate::Min | Aggregate::Max))
            && let Some(extreme) = aggregate::extreme_from_indexes(function, result)
        {
            return Ok(extreme.into());
        }
        Ok(RowReader::new(&aggregate::of_rows(function, &self.one_row(items)?, self.context)?).value(0))
    }

    pub fn distinct_values(&self, items: &Sequence) -> Outcome<Sequence> {
        self.note(|counts| counts.kernel_rows += items.len() as u64);
        // Atomizing is written as a formula of one item, so that the cache can supply the values as dictionary codes.
        let mut each = Formula::new(Op::Data, vec![Formula::variable(Variable(0))]);
        each.mark_as_key();
        let values = self.evaluate(&each, &Batch::of(Variable(0), self.column_of(items)?))?;
        let values = Column::nested(&Spans::one_row(items.len()), &values, self.context)?;
        Ok(codes::distinct_values(&values, self.context)?.partitioned(self.context)?.1.into_sequence())
    }

    fn one_row(&self, items: &Sequence) -> Outcome<Column> {
        Ok(Column::list(Spans::one_row(items.len()), self.column_of(items)?))
    }
}

enum Prepared {
    Items(Column),
    /// The operands of the result, and the number of rows.
    Members(Vec<Column>, usize),
}

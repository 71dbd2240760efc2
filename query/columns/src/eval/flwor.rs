//! FLWOR expressions. The tuples of all rows form one batch, in which each row has its span.

use std::rc::Rc;

use super::loops::positions;
use super::{Batch, Evaluator};
use crate::column::{Column, Rows, Spans, offsets_of};
use crate::context::{Halt, Outcome};
use crate::formula::{Formula, Op, Variable};
use crate::kernels::codes::{Codes, Grouping};
use crate::kernels::convert::atomized;
use crate::kernels::sort::{SortKey, Sorter};

#[derive(Clone)]
pub(super) struct Tuples {
    pub batch: Rc<Batch>,
    /// The tuples of each row of the enclosing batch.
    pub spans: Spans,
    /// The variables that the clauses so far have bound.
    pub variables: Vec<Variable>,
}

impl Tuples {
    /// The tuples of one row.
    pub fn of(batch: Rc<Batch>, variables: Vec<Variable>) -> Tuples {
        Tuples { spans: Spans::one_row(batch.len()), batch, variables }
    }

    fn retaining(self, rows: Rows) -> Tuples {
        if rows.len() == self.batch.len() {
            return self;
        }
        Tuples { spans: self.spans.retaining(&rows, self.batch.len()), batch: self.batch.retaining(rows), ..self }
    }

    /// A tuple for each of the items that `spans` gives each present tuple.
    fn repeating(self, spans: &Spans) -> Tuples {
        let own = match spans {
            Spans::Ones(_) => self.spans,
            Spans::Offsets(offsets) => self.spans.through(offsets),
            _ => self.spans.through(&offsets_of(spans.iter().map(|span| span.len()))),
        };
        Tuples { batch: self.batch.repeating(spans), spans: own, variables: self.variables }
    }

    fn bind(&mut self, variable: Variable, column: Column) {
        self.batch.bind(variable, column);
        self.variables.push(variable);
    }
}

/// For each `count` clause, how many tuples it has numbered in the earlier batches of the same loop.
pub(super) type Counted = Vec<(Variable, i64)>;

impl Evaluator<'_> {
    pub(super) fn flwor(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        let (result, clauses) = formula.operands.split_last().ok_or(Halt::NoKernel)?;
        let start = Tuples { batch: batch.clone(), spans: Spans::Ones(batch.len()), variables: Vec::new() };
        let tuples = self.clauses(clauses, start, &mut Counted::new())?;
        Column::nested(&tuples.spans, &self.evaluate(result, &tuples.batch)?, self.context)
    }

    pub(super) fn clauses(
        &self,
        mut clauses: &[Formula],
        mut tuples: Tuples,
        counted: &mut Counted,
    ) -> Outcome<Tuples> {
        while let Some(clause) = clauses.split_off_first() {
            let rows = tuples.batch.len();
            tuples = self.timed(clause, rows, || self.clause(clause, &mut clauses, tuples, counted))?;
        }
        Ok(tuples)
    }

    /// Runs a clause, and takes from `rest` any that it runs along with it.
    fn clause(
        &self,
        clause: &Formula,
        rest: &mut &[Formula],
        mut tuples: Tuples,
        counted: &mut Counted,
    ) -> Outcome<Tuples> {
        match clause.op {
            Op::For { allowing_empty } => return self.for_clause(clause, allowing_empty, rest, tuples),
            Op::Let => {
                let value = self.evaluate(&clause.operands[0], &tuples.batch)?;
                tuples.bind(clause.binds[0], value);
            }
            Op::Where => {
                let retained = self.rows_where(&clause.operands[0], &tuples.batch)?;
                return Ok(tuples.retaining(retained));
            }
            Op::Count => {
                let variable = clause.binds[0];
                let before = counted.iter().rev().find(|(known, _)| *known == variable).map_or(0, |(_, count)| *count);
                let len = tuples.batch.len() as i64;
                counted.push((variable, before + len));
                let numbers =
                    if before > 0 { (before + 1..before + len + 1).collect() } else { positions(&tuples.spans, false) };
                tuples.bind(variable, numbers);
            }
            Op::Limit(limit) => {
                let first =
                    tuples.spans.iter().flat_map(|span| (span.start as u32..span.end as u32).take(limit)).collect();
                return Ok(tuples.retaining(first));
            }
            Op::GroupBy => return self.group_by(clause, tuples),
            Op::OrderBy(_) => {
                let keys = self.sort_keys(clause, &tuples.batch)?;
                let (sorter, limit) = (Sorter::new(&keys, self.context)?, limit_of(rest));
                let mut order = Vec::with_capacity(tuples.batch.len().min(limit.saturating_mul(tuples.spans.len())));
                for span in tuples.spans.iter() {
                    match span.len() {
                        0 | 1 => order.extend((span.start as u32..span.end as u32).take(limit)),
                        _ => order.extend(sorter.first(span, limit)?),
                    }
                }
                tuples.spans = Spans::of_lengths(tuples.spans.iter().map(|span| span.len().min(limit)));
                tuples.batch = tuples.batch.taking(order.into());
            }
            _ => return Err(Halt::NoKernel),
        }
        Ok(tuples)
    }

    fn for_clause(
        &self,
        clause: &Formula,
        allowing_empty: bool,
        rest: &mut &[Formula],
        tuples: Tuples,
    ) -> Outcome<Tuples> {
        let source = self.evaluate(&clause.operands[0], &tuples.batch)?;
        let bind = |tuples: Tuples, spans: &Spans, items: Column, positions: &dyn Fn() -> Column| {
            let mut tuples = tuples.repeating(spans);
            tuples.bind(clause.binds[0], items);
            clause.binds.get(1).inspect(|&&position| tuples.bind(position, positions()));
            tuples
        };
        if let Some(Formula { op: Op::Where, operands, .. }) = rest.first().filter(|_| !allowing_empty) {
            let (spans, items) = source.spans_and_items();
            if let Some(matches) = self.join(&spans, &items, &clause.binds, &operands[0], &tuples.batch)? {
                rest.split_off_first();
                return Ok(bind(tuples, &matches.spans, matches.items.clone(), &|| matches.positions()));
            }
        }
        let (spans, items) = source.partitioned(self.context)?;
        if !allowing_empty {
            return Ok(bind(tuples, &spans, items, &|| positions(&spans, false)));
        }
        let turns = Spans::of_lengths(spans.iter().map(|span| span.len().max(1)));
        let own_positions = || spans.iter().flat_map(|span| usize::from(!span.is_empty())..span.len() + 1);
        let values = Column::list(Spans::of_lengths(own_positions().map(|position| position.min(1))), items);
        Ok(bind(tuples, &turns, values, &|| own_positions().map(|position| position as i64).collect()))
    }

    fn group_by(&self, clause: &Formula, tuples: Tuples) -> Outcome<Tuples> {
        let context = self.context;
        let keys = self.operands(clause, &tuples.batch)?;
        let keys = keys.iter().map(|key| atomized(key, context)).collect::<Outcome<Vec<_>>>()?;
        // Tuples of different rows are never in one group.
        let mut codes =
            (tuples.spans.len() > 1).then(|| Codes { codes: tuples.spans.owners(), count: tuples.spans.len() });
        for key in &keys {
            let own = Codes::of(key, context)?;
            codes = Some(codes.map_or(own.clone(), |so_far| so_far.paired(&own)));
        }
        let grouping = Grouping::new(codes.ok_or(Halt::NoKernel)?);
        let first_rows = grouping.first_rows.clone();
        let spans = tuples.spans.retaining(&first_rows, tuples.batch.len());
        let batch = tuples.batch.grouping(grouping, tuples.variables.clone());
        for (variable, key) in clause.operands.iter().zip(keys) {
            batch.bind(variable.inputs[0], key.take(&first_rows));
        }
        Ok(Tuples { batch, spans, variables: tuples.variables })
    }

    pub(super) fn sort_keys(&self, clause: &Formula, batch: &Rc<Batch>) -> Outcome<Vec<SortKey>> {
        let Op::OrderBy(orders) = &clause.op else { return Err(Halt::NoKernel) };
        let keys = self.operands(clause, batch)?;
        orders.iter().zip(&keys).map(|(order, key)| SortKey::new(*order, key, self.context)).collect()
    }
}

/// How many tuples are wanted at most: the limit if the first clause is one, and otherwise `usize::MAX`.
pub(super) fn limit_of(clauses: &[Formula]) -> usize {
    match clauses.first() {
        Some(&Formula { op: Op::Limit(limit), .. }) => limit,
        _ => usize::MAX,
    }
}

//! Runs a formula on a batch of rows.
//!
//! `driver` has the entry points. From there, each part of a formula goes through these steps:
//!
//! 1. `evaluate` answers variables and constants.
//! 2. `per_distinct_input` reduces a formula of one variable to that variable's distinct values, and for stored nodes
//!    asks the cache.
//! 3. `by_kernels_or_rows` tries the next two steps, and hands the part to the row evaluator if it has no kernel.
//! 4. `in_morsels` splits a large batch among the cores.
//! 5. `compute` evaluates the operands and calls the kernel.

mod batch;
mod driver;
mod flwor;
mod logic;
mod loops;
mod morsels;
mod profile;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Instant;

pub(crate) use batch::Batch;
pub use driver::Demand;
use foldhash::HashSet;
pub(crate) use profile::Profile;
use scrubjay_joins::{ColumnCounts, Fingerprint};
use scrubjay_model::runtime::{Limits, with_stack};
use scrubjay_model::value::Sequence;
use scrubjay_storage::View;

use crate::column::{Column, ColumnBuilder, RowReader, SourceTable, Spans, Vector};
use crate::context::{Context, Halt, MOST_BYTES, OrNoKernel, Outcome};
use crate::formula::{Aggregate, Formula, Op, Site};
use crate::kernels::{self, containers, on_distinct, on_distinct_rows, steps};
use crate::reuse::ColumnCache;

/// The row evaluator of the query, which computes what no kernel can.
pub trait Host {
    /// Evaluates a site for one row, and may take the values. An error is [`Halt::Failed`].
    fn evaluate(&self, site: Site, values: &mut [Sequence]) -> Outcome<Sequence>;

    /// A fingerprint of a site and of the values that it reads, for the key of a cached column. `None` if its value may
    /// not be cached.
    fn identify(&self, site: Site) -> Option<Fingerprint>;

    /// A few words on what a site is, for people.
    fn describe(&self, site: Site) -> String;
}

/// What the formulas of one run share.
#[derive(Default)]
pub struct Workspace {
    pub(crate) sources: SourceTable,
    /// The entries that this run has added to the cache. Reading one of them back is not reported as reuse.
    pub(crate) stored: RefCell<HashSet<Fingerprint>>,
    pub counts: Cell<ColumnCounts>,
}

/// What one run of a query gives to all its formulas.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub limits: &'a Limits,
    /// The bytes that the query's memory limit has left.
    pub free_memory: usize,
    pub threads: usize,
    pub timezone: i16,
    /// Splits even the smallest work into batches, morsels and threads, so that tests reach that code on small data.
    pub ignores_thresholds: bool,
    pub is_timed: bool,
    pub workspace: &'a Workspace,
    /// With the commit that the query reads.
    pub cache: Option<(&'a dyn ColumnCache, &'a View)>,
}

#[derive(Clone, Copy)]
pub struct Evaluator<'a> {
    /// `None` on a thread other than the query's own, where only kernels can run.
    pub(crate) host: Option<(&'a dyn Host, &'a Workspace)>,
    pub(crate) cache: Option<(&'a dyn ColumnCache, &'a View)>,
    pub(crate) context: Context<'a>,
    pub(crate) counts: &'a Cell<ColumnCounts>,
    pub(crate) is_timed: bool,
    /// The batch is already a part of a larger one.
    pub(crate) is_in_morsel: bool,
}

/// Several columns are alive at once, so each may take only this fraction of the memory that is left.
const LIVE_COLUMNS: usize = 8;
/// A constant with this many items for each row costs more to put in a column than the rows do.
const CONSTANT_ITEMS_PER_ROW: usize = 128;

impl<'a> Evaluator<'a> {
    pub fn new(setting: Setting<'a>, host: &'a dyn Host) -> Evaluator<'a> {
        let Setting { limits, free_memory, threads, timezone, ignores_thresholds, is_timed, workspace, cache } =
            setting;
        let room = (free_memory / LIVE_COLUMNS).min(MOST_BYTES);
        let context = Context { limits, room, threads, timezone, ignores_thresholds };
        Evaluator {
            host: Some((host, workspace)),
            cache,
            context,
            counts: &workspace.counts,
            is_timed,
            is_in_morsel: false,
        }
    }

    pub(crate) fn note(&self, change: impl FnOnce(&mut ColumnCounts)) {
        let mut counts = self.counts.get();
        change(&mut counts);
        self.counts.set(counts);
    }

    /// The formula's value in each row of the batch.
    pub(crate) fn evaluate(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        match formula.op {
            _ if batch.len() == 0 => return Ok(Column::no_rows()),
            Op::Variable => return batch.column(formula.inputs[0], self.context),
            Op::Constant => return self.constant(formula, batch.len()),
            _ => {}
        }
        if let Some(column) = batch.part(formula) {
            return Ok(column);
        }
        self.context.check()?;
        self.timed(formula, batch.len(), || with_stack(|| self.per_distinct_input(formula, batch)))
    }

    pub(crate) fn timed<T>(&self, formula: &Formula, rows: usize, work: impl FnOnce() -> T) -> T {
        let started = self.is_timed.then(Instant::now);
        let outcome = work();
        started.inspect(|started| formula.profile.add_run(rows, started.elapsed()));
        outcome
    }

    /// A formula of one variable runs once for each distinct value of it, and for a stored node at most
    /// once as long as the cache holds its column.
    fn per_distinct_input(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        let &[input] = &formula.inputs[..] else { return self.by_kernels_or_rows(formula, batch) };
        if formula.constructs || batch.is_grouped(input) {
            return self.by_kernels_or_rows(formula, batch);
        }
        let column = batch.column(input, self.context)?;
        on_distinct(&column, self.context, |distinct| {
            let is_same = std::mem::discriminant(distinct) == std::mem::discriminant(&column);
            let batch = if is_same { batch.clone() } else { Batch::of(input, distinct.clone()) };
            match distinct {
                Column::Flat(Vector::Nodes(nodes)) if self.may_reuse(formula, nodes) => self.reusing(formula, nodes),
                _ => self.by_kernels_or_rows(formula, &batch),
            }
        })
    }

    /// Computes the formula by kernels, or if there are none for its operands, row by row.
    pub(crate) fn by_kernels_or_rows(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        match (self.in_morsels(formula, batch), formula.site) {
            (Err(Halt::NoKernel), Some(site)) if self.host.is_some() && !matches!(formula.op, Op::Rows) => {
                let inputs = formula.inputs.iter().map(|&input| batch.column(input, self.context));
                self.by_rows(formula, Some(site), &inputs.collect::<Outcome<Vec<_>>>()?, batch.len())
            }
            (outcome, _) => outcome,
        }
    }

    fn compute(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Column> {
        let context = self.context;
        let column = match (&formula.op, &formula.operands[..]) {
            (Op::And | Op::Or, _) => self.connective(formula, batch),
            (Op::If, _) => self.conditional(formula, batch),
            (Op::Map | Op::Path { .. }, _) => self.map(formula, batch),
            (Op::Filter { .. }, _) => self.filter(formula, batch),
            (Op::Slice { .. }, _) => self.slice(formula, batch),
            (Op::Flwor, _) => self.flwor(formula, batch),
            (&Op::Aggregate(function), [Formula { op: Op::Variable, inputs, .. }])
                if let Some(column) = batch.aggregate(function, inputs[0], context)? =>
            {
                Ok(column)
            }
            (Op::Aggregate(Aggregate::Count) | Op::Exists, [Formula { op: Op::Step(step), operands, .. }])
                if step.is_downward() =>
            {
                let counts = steps::count_below(step, &self.evaluate(&operands[0], batch)?, context)?;
                match (&formula.op, counts.vector()) {
                    (Op::Exists, Vector::Integers(each)) => {
                        Ok(counts.with_vector(Vector::Booleans(each.iter().map(|&count| count > 0).collect())))
                    }
                    _ => Ok(counts),
                }
            }
            (Op::Rows | Op::Record(_) | Op::Array, _) => {
                let site = formula.site.filter(|_| matches!(formula.op, Op::Rows));
                return self.by_rows(formula, site, &self.operands(formula, batch)?, batch.len());
            }
            (op, _) => on_distinct_rows(&self.operands(formula, batch)?, context, |operands| {
                kernels::apply(op, operands, context)
            }),
        }?;
        self.note(|counts| counts.kernel_rows += batch.len() as u64);
        Ok(column)
    }

    pub(crate) fn operands(&self, formula: &Formula, batch: &Rc<Batch>) -> Outcome<Vec<Column>> {
        formula.operands.iter().map(|operand| self.evaluate(operand, batch)).collect()
    }

    fn constant(&self, formula: &Formula, len: usize) -> Outcome<Column> {
        if formula.value.get().is_none() {
            let ((host, workspace), site) = self.host.zip(formula.site).or_no_kernel()?;
            let value = host.evaluate(site, &mut [])?;
            if value.len() > CONSTANT_ITEMS_PER_ROW * (len + 8) {
                return Err(Halt::NoKernel);
            }
            let items = Column::of_items(&value, &workspace.sources, self.context)?;
            _ = formula.value.set(Column::list(Spans::one_row(items.len()), items));
        }
        formula.value.get().map(|value| value.repeated(len)).or_no_kernel()
    }

    /// Makes a column row by row. With a site, the host evaluates it on each row's inputs. Without one, the inputs are
    /// the members of the map or array that the formula constructs.
    fn by_rows(&self, formula: &Formula, site: Option<Site>, inputs: &[Column], len: usize) -> Outcome<Column> {
        let collect = |inputs: &[Column]| {
            let mut column = ColumnBuilder::default();
            let len = inputs.first().map_or(len, Column::len);
            self.each_row(formula, site, inputs, len, &mut |value| column.push(value, self.context).map(|()| true))?;
            column.finish(self.host.map(|(_, workspace)| &workspace.sources), self.context)
        };
        if formula.constructs { collect(inputs) } else { on_distinct_rows(inputs, self.context, collect) }
    }

    /// Hands `visit` what [`Evaluator::by_rows`] collects, until it says that it has enough.
    pub(crate) fn each_row(
        &self,
        formula: &Formula,
        site: Option<Site>,
        inputs: &[Column],
        len: usize,
        visit: &mut dyn FnMut(Sequence) -> Outcome<bool>,
    ) -> Outcome<bool> {
        let (host, _) = self.host.or_no_kernel()?;
        let mut readers: Vec<_> = inputs.iter().map(RowReader::new).collect();
        let (mut values, mut poller) = (vec![Sequence::empty(); inputs.len()], self.context.poller());
        if site.is_some() {
            formula.profile.add_single_rows(len);
            self.note(|counts| counts.single_rows += len as u64);
        }
        for row in 0..len {
            poller.step(256)?;
            values.iter_mut().zip(&mut readers).for_each(|(value, reader)| *value = reader.value(row));
            let value = match site {
                Some(site) => host.evaluate(site, &mut values)?,
                None => containers::build(&formula.op, &mut values).or_no_kernel()?,
            };
            if !visit(value)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

//! Runs the loops that the evaluator meets by columns, where they are long enough.
//!
//! A loop is lowered to a formula as the query runs, when its source and the variables around it are
//! known. If the columns halt, for an error or for want of room, the loop is evaluated by rows, and that
//! outcome stands. So columns never change a value, its order or its error.

mod calls;
mod clauses;
mod lower;
mod paths;
mod residual;
mod sites;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use scrubjay_atomic::Result;
use scrubjay_columns::{Aggregate, ColumnCache, Demand, Evaluator, Formula, Host, Outcome, Setting, Workspace};
use scrubjay_joins::{IntermediateCache, NodeSet, PlanStep, Report};
use scrubjay_storage::PathId;

use self::lower::Lowering;
use self::residual::Residual;
use self::sites::Sites;
use crate::analysis::{effects, is_too_large};
use crate::eval::{Focus, Frame, Sink};
use crate::ir::{BuiltinCall, Clause, Effects, Expr, Predicate, Role, Step};
use crate::node::Source;
use crate::runtime::{ColumnUse, Flow};
use crate::value::{Sequence, SequenceBuilder};

/// Lowering a loop and setting up its columns costs about as much as this many nodes do one by one.
pub const LEAST_NODES_FOR_COLUMNS: usize = 48;
/// Other items take less time each.
const LEAST_ITEMS: usize = 192;
/// A stream evaluates its first few items by rows, because its receiver may want only the first.
const TRIAL_ITEMS: usize = 4;
const EXPLAINED_LOOPS: usize = 50;

/// All that a query asks of a cache.
pub trait QueryCache: IntermediateCache + ColumnCache {}

impl<T: IntermediateCache + ColumnCache> QueryCache for T {}

/// What is done with each item of a sequence.
#[derive(Clone, Copy)]
pub(crate) enum Loop<'e> {
    /// The right side of `!` or `/`, and the number of items.
    Map(&'e Expr, usize),
    /// A step from each node, whose nodes come in document order for each.
    Step(&'e Step),
    /// Boolean predicates.
    Filter(&'e [Predicate]),
    /// Clauses of which the first is a `for` over those of the items that pass `tests`. `is_key` says that
    /// the results will be told apart by their values.
    Flwor { clauses: &'e [Clause], tests: &'e [Predicate], result: &'e Expr, is_key: bool },
}

impl<'e> Loop<'e> {
    /// The expressions that run inside the loop. The last one's address identifies it.
    fn expressions(self) -> Vec<&'e Expr> {
        match self {
            Loop::Map(body, _) => vec![body],
            Loop::Step(step) => Loop::Filter(&step.predicates).expressions(),
            Loop::Filter(tests) => tests.iter().map(|predicate| &predicate.test).collect(),
            Loop::Flwor { clauses, tests, result, .. } => {
                let mut all = Loop::Filter(tests).expressions();
                clauses[1..]
                    .iter()
                    .for_each(|clause| clause.for_each_child(Role::Operand, &mut |child, _| all.push(child)));
                all.push(result);
                all
            }
        }
    }

    fn is_blocking(self) -> bool {
        matches!(self, Loop::Flwor { clauses, .. } if clauses.iter().any(Clause::is_blocking))
    }
}

fn address(expr: &Expr) -> usize {
    std::ptr::from_ref(expr) as usize
}

/// What the loops of one run share.
pub(crate) struct ColumnRun {
    workspace: Workspace,
    /// The loops whose columns have halted once. They run by rows from then on. Otherwise each loop around a failing
    /// one would try it twice, by columns and then by rows, and nested loops would take exponential time.
    abandoned: RefCell<HashSet<usize>>,
    /// By the address of their expressions. They must live as long as the run: it remembers values by the addresses
    /// of expressions, and the address of a freed residual could be used again.
    residuals: RefCell<HashMap<usize, Rc<Residual>>>,
    plans: Option<RefCell<Vec<Vec<PlanStep>>>>,
}

impl ColumnRun {
    pub(crate) fn new(is_explained: bool) -> ColumnRun {
        let (workspace, abandoned, residuals) = Default::default();
        ColumnRun { workspace, abandoned, residuals, plans: is_explained.then(RefCell::default) }
    }

    /// The nanoseconds that cached columns have saved so far.
    pub(crate) fn saved(&self) -> f32 {
        self.workspace.counts.get().saved
    }

    pub(crate) fn report_to(&self, report: &mut Report) {
        report.columns += self.workspace.counts.get();
        report.saved += self.saved();
        report.column_plans.extend(self.plans.iter().flat_map(RefCell::take));
    }

    fn explain(&self, steps: impl FnOnce() -> Vec<PlanStep>) {
        if let Some(plans) = self.plans.as_ref().filter(|plans| plans.borrow().len() < EXPLAINED_LOOPS) {
            plans.borrow_mut().push(steps());
        }
    }
}

fn step_without_path(action: String, rows: usize) -> PlanStep {
    PlanStep { depth: 0, path: String::new(), action, rows, intermediate: None }
}

impl Frame<'_> {
    fn suits_count(&self, len: usize, are_nodes: impl FnOnce() -> bool) -> bool {
        let is_enough = match self.run.environment.columns {
            ColumnUse::WhereItPays => len >= LEAST_ITEMS || (len >= LEAST_NODES_FOR_COLUMNS && are_nodes()),
            ColumnUse::Always => len > 1,
            ColumnUse::Never => false,
        };
        is_enough && !self.program().plain
    }

    /// Whether there are enough items for columns to pay.
    #[inline]
    pub(crate) fn suits_columns(&self, items: &Sequence) -> bool {
        self.suits_count(items.len(), || items.first().is_some_and(|item| item.as_node().is_some()))
    }

    /// Whether evaluating the expressions more often than written, and in another order, cannot be noticed.
    fn may_lower(&self, expressions: &[&Expr]) -> bool {
        let is_repeatable =
            |expr: &&Expr| !effects(expr, &self.program().summaries).intersects(Effects::OUTPUT | Effects::RANDOM);
        expressions.last().is_some_and(|last| !self.run.columns.abandoned.borrow().contains(&address(last)))
            && expressions.iter().all(|expr| !is_too_large(expr) && is_repeatable(expr))
    }

    fn evaluator<'h>(&'h self, host: &'h dyn Host) -> Evaluator<'h> {
        let environment = self.run.environment;
        let setting = Setting {
            limits: &environment.limits,
            free_memory: self.guard().free_memory(),
            threads: environment.thread_count(),
            timezone: environment.timezone,
            ignores_thresholds: environment.columns == ColumnUse::Always,
            is_timed: self.run.columns.plans.is_some(),
            workspace: &self.run.columns.workspace,
            cache: self.run.cache.map(|cache| cache as _).zip(environment.view),
        };
        Evaluator::new(setting, host)
    }

    /// Lowers a loop over `rows` items and runs it. `None` leaves it to the rows.
    fn attempt<'e, T>(
        &'e self,
        last: &Expr,
        rows: usize,
        focus: &'e Focus,
        lower: impl FnOnce(&mut Lowering<'e>) -> Option<Formula>,
        run: impl FnOnce(&Evaluator<'_>, &Formula) -> Outcome<T>,
    ) -> Option<T> {
        let (columns, had_failed) = (&self.run.columns, self.run.global_failed.get());
        let mut lowering = Lowering::new(self, focus);
        let outcome = lower(&mut lowering).map(|formula| {
            let sites = lowering.into_sites();
            let outcome = run(&self.evaluator(&sites), &formula);
            columns.explain(|| formula.explain(&|site| sites.describe(site)));
            outcome
        });
        if let Some(Ok(value)) = outcome {
            self.guard().add_ticks(rows);
            return Some(value);
        }
        self.run.global_failed.set(had_failed);
        columns.abandoned.borrow_mut().insert(address(last));
        let mut counts = columns.workspace.counts.get();
        counts.abandoned_loops += 1;
        columns.workspace.counts.set(counts);
        let reason = match outcome {
            Some(Err(scrubjay_columns::Halt::Failed)) => "a row failed",
            Some(Err(scrubjay_columns::Halt::TooLarge)) => "its columns were too large",
            _ => "columns do not cover it",
        };
        columns.explain(|| vec![step_without_path(format!("run the loop as single rows, because {reason}"), rows)]);
        None
    }

    /// The loop's whole value. `None` leaves it to the rows.
    #[inline]
    pub(crate) fn value_by_columns(&self, items: &Sequence, body: Loop<'_>, focus: &Focus) -> Result<Option<Sequence>> {
        if self.suits_columns(items) { self.whole_loop(items, body, focus) } else { Ok(None) }
    }

    #[inline(never)]
    fn whole_loop(&self, items: &Sequence, body: Loop<'_>, focus: &Focus) -> Result<Option<Sequence>> {
        let (mut out, guard) = (SequenceBuilder::new(), self.guard());
        let is_done = self.run_whole(items, body, focus, &mut |items| Ok(out.absorb(items, guard)?))?;
        Ok(is_done.then(|| out.finish()))
    }

    /// Hands `receive` the loop's value piece by piece, and says whether that got to its end. `receive` may
    /// fail only by a limit.
    pub(crate) fn run_whole(
        &self,
        items: &Sequence,
        body: Loop<'_>,
        focus: &Focus,
        receive: &mut dyn FnMut(Sequence) -> Flow,
    ) -> Result<bool> {
        let (expressions, guard) = (body.expressions(), self.guard());
        if !self.may_lower(&expressions) {
            return Ok(false);
        }
        let receive = &mut |items| guard.on_this_stack(|| guard.tick().is_ok() && receive(items).is_ok());
        let run =
            |evaluator: &Evaluator<'_>, formula: &Formula| evaluator.run_loop(formula, items, Demand::All, receive);
        let outcome =
            self.attempt(expressions[expressions.len() - 1], items.len(), focus, |it| it.outer_loop(body), run);
        guard.check().map(|()| outcome.is_some())
    }

    /// Hands `sink` the items of the loop's value. `by_rows(n, sink)` does so for the first `n` of `items`.
    pub(crate) fn stream_by_columns(
        &self,
        items: &Sequence,
        body: Loop<'_>,
        focus: &Focus,
        by_rows: &mut dyn FnMut(usize, Sink<'_>) -> Flow,
        sink: Sink<'_>,
    ) -> Flow {
        let expressions = if self.suits_columns(items) { body.expressions() } else { Vec::new() };
        if !self.may_lower(&expressions) {
            return by_rows(items.len(), sink);
        }
        // Rows, then columns, and after a halt rows again each start from the first item, and skip the items that the
        // sink has already been sent.
        let mut sent = 0;
        if !body.is_blocking() {
            let trial = if self.run.environment.columns == ColumnUse::Always { 1 } else { TRIAL_ITEMS };
            by_rows(trial, &mut |item| {
                sent += 1;
                sink(item)
            })?;
        }
        let (mut seen, mut flow) = (0, Ok(()));
        let receive = &mut |items: Sequence| {
            let (known, len) = (sent - seen, items.len());
            seen += len;
            sent = sent.max(seen);
            let fresh = if known == 0 { items } else { items.subsequence(known, len) };
            flow = self
                .guard()
                .on_this_stack(|| self.guard().tick().map_err(Into::into).and_then(|()| self.each_item(fresh, sink)));
            flow.is_ok()
        };
        let run =
            |evaluator: &Evaluator<'_>, formula: &Formula| evaluator.run_loop(formula, items, Demand::Stream, receive);
        if self.attempt(expressions[expressions.len() - 1], items.len(), focus, |it| it.outer_loop(body), run).is_some()
        {
            return flow;
        }
        self.guard().check()?;
        by_rows(items.len(), &mut |item| match sent.checked_sub(1) {
            Some(left) => {
                sent = left;
                Ok(())
            }
            None => sink(item),
        })
    }

    /// The nodes of each set that satisfy a predicate. `None` leaves it to the rows.
    pub(crate) fn select_by_columns(
        &self,
        test: &Expr,
        source: &Arc<Source>,
        sets: &[(PathId, NodeSet)],
    ) -> Option<Vec<NodeSet>> {
        let rows = sets.iter().map(|(_, nodes)| nodes.len()).sum();
        (self.suits_count(rows, || true) && self.may_lower(&[test])).then_some(())?;
        let run = |evaluator: &Evaluator<'_>, formula: &Formula| evaluator.select(formula, source, sets);
        self.attempt(test, rows, &Focus::default(), |lowering| lowering.outer_test(test), run)
    }

    /// The value of a call whose only argument is `items`, if it is an aggregate. `None` leaves it to the rows.
    #[inline(never)]
    pub(crate) fn aggregate_by_columns(&self, call: &BuiltinCall, items: &Sequence) -> Result<Option<Sequence>> {
        // Plain items would have to be put in a column first, which takes as long as the aggregate.
        let is_columnar = items.as_source().is_some() || items.as_part_of_pattern_result().is_some();
        if !is_columnar || call.arguments.len() != 1 || !self.suits_columns(items) || !calls::has_default_rules(call) {
            return Ok(None);
        }
        let (name, focus, started) = (call.entry.fn_name(), Focus::default(), std::time::Instant::now());
        let sites = Sites::new(self, &focus);
        let outcome = match calls::aggregate(name) {
            Some(Aggregate::Count) => return Ok(None),
            Some(function) => self.evaluator(&sites).aggregate(function, items),
            None if name == "distinct-values" => self.evaluator(&sites).distinct_values(items),
            None => return Ok(None),
        };
        if outcome.is_ok() {
            let action = || format!("operator {name}, {:.3} ms", started.elapsed().as_secs_f64() * 1e3);
            self.run.columns.explain(|| vec![step_without_path(action(), items.len())]);
        }
        self.guard().check().map(|()| outcome.ok())
    }
}

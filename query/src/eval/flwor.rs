//! FLWOR expressions. A tuple is the frame's slots at the moment that a receiver is called.

use scrubjay_atomic::Result;

use super::{Focus, Frame, Sink};
use crate::analysis::{free_variables, has_long_range, is_node_set, is_streamable};
use crate::columns::Loop;
use crate::ir::{Clause, Expr, ExprKind, Flwor, Predicate, Role, Slot, locate};
use crate::lift::Joined;
use crate::runtime::{Flow, stopped_early};
use crate::value::{Item, Sequence, SequenceBuilder};

/// Is called once for each tuple.
pub(super) type Next<'a> = &'a mut dyn FnMut() -> Flow;

/// Some clauses, and perhaps the source of the first as items and the predicates still to apply to them.
#[derive(Clone, Copy)]
pub(super) struct Clauses<'c> {
    pub list: &'c [Clause],
    source: Option<(&'c Sequence, &'c [Predicate])>,
}

impl<'c> Clauses<'c> {
    fn new(list: &'c [Clause]) -> Clauses<'c> {
        Clauses { list, source: None }
    }
}

/// How a FLWOR expression goes on after the `let` and `where` clauses that it starts with.
enum Opening<'c> {
    NoTuples,
    /// The clauses from the first loop on, and the source of that.
    AtHand(&'c [Clause], Joined<'c>),
    Streamed(&'c [Clause]),
}

impl<'a> Frame<'a> {
    /// `is_key` says that the caller will compare the items by value, as `distinct-values` does.
    #[inline(never)]
    pub(super) fn flwor(&self, flwor: &Flwor, focus: &Focus, is_key: bool) -> Result<Sequence> {
        if flwor.clauses.iter().all(|clause| matches!(clause, Clause::Let(..))) {
            self.bind_all(&flwor.clauses, focus)?;
            return self.eval(&flwor.result, focus);
        }
        let opening = self.open(flwor, focus, false)?;
        let clauses = match &opening {
            Opening::NoTuples => return Ok(Sequence::empty()),
            Opening::Streamed(list) => Clauses::new(list),
            Opening::AtHand(list, (items, tests)) => {
                let whole = Loop::Flwor { clauses: list, tests, result: &flwor.result, is_key };
                if let Some(value) = self.value_by_columns(items, whole, focus)? {
                    return Ok(value);
                }
                Clauses { list, source: Some((items, tests)) }
            }
        };
        let mut out = SequenceBuilder::new();
        stopped_early(
            self.each_tuple(clauses, focus, &mut || Ok(out.absorb(self.eval(&flwor.result, focus)?, self.guard())?)),
        )?;
        Ok(out.finish())
    }

    pub(super) fn bind_all(&self, lets: &[Clause], focus: &Focus) -> Result<()> {
        lets.iter().try_for_each(|clause| self.passes(clause, focus).map(drop))
    }

    /// `each` hands over the items of one tuple's result.
    #[inline(never)]
    pub(super) fn each_in_flwor(
        &self,
        flwor: &Flwor,
        focus: &Focus,
        each: fn(&Self, &Expr, &Focus, Sink<'_>) -> Flow,
        sink: Sink<'_>,
    ) -> Flow {
        let result = &flwor.result;
        match self.open(flwor, focus, true)? {
            Opening::NoTuples => Ok(()),
            Opening::AtHand(list, (items, tests)) if self.suits_columns(&items) => {
                // Columns and rows take over from each other part-way, so both go in order.
                let by_rows = &mut |count: usize, sink: Sink<'_>| {
                    let clauses = Clauses { list, source: Some((&items.subsequence(0, count), tests)) };
                    self.each_tuple(clauses, focus, &mut || self.each(result, focus, sink))
                };
                self.stream_by_columns(
                    &items,
                    Loop::Flwor { clauses: list, tests, result, is_key: false },
                    focus,
                    by_rows,
                    sink,
                )
            }
            Opening::AtHand(list, (items, tests)) => {
                let clauses = Clauses { list, source: Some((&items, tests)) };
                self.each_tuple(clauses, focus, &mut || each(self, result, focus, sink))
            }
            Opening::Streamed(list) => {
                self.each_tuple(Clauses::new(list), focus, &mut || each(self, result, focus, sink))
            }
        }
    }

    /// Runs the clauses before the first loop, and evaluates its source if that does no needless work. The
    /// number of items then decides between columns and rows.
    fn open<'c>(&self, flwor: &'c Flwor, focus: &Focus, may_stop: bool) -> Result<Opening<'c>> {
        let first =
            flwor.clauses.iter().take_while(|clause| matches!(clause, Clause::Let(..) | Clause::Where(_))).count();
        let (before, list) = flwor.clauses.split_at(first);
        let Some(Clause::For { source, allowing_empty: false, .. }) = list.first().filter(|_| !self.program().plain)
        else {
            return Ok(Opening::Streamed(&flwor.clauses));
        };
        if !before.is_empty() && regroups(before, list, &flwor.result) {
            return Ok(Opening::Streamed(&flwor.clauses));
        }
        for clause in before {
            if !self.passes(clause, focus)? {
                return Ok(Opening::NoTuples);
            }
        }
        let is_blocking = list.iter().any(Clause::is_blocking);
        // Such a source may give far more items than the data has, so it is streamed and not held whole.
        let may_be_vast = matches!(source.kind, ExprKind::Flwor(_) | ExprKind::Sequence(_) | ExprKind::If(_))
            || (is_streamable(source) && !is_node_set(source) && has_long_range(source));
        let at_hand = match is_streamable(source) {
            true if may_be_vast && !is_blocking => None,
            true if may_stop && !is_blocking => self.joined_source(source, focus)?,
            _ => Some((self.eval(source, focus)?, &[][..])),
        };
        Ok(at_hand.map_or(Opening::Streamed(list), |source| Opening::AtHand(list, source)))
    }

    /// The nodes that joins give for a path or a filter, and the boolean predicates that are left.
    fn joined_source<'c>(&self, source: &'c Expr, focus: &Focus) -> Result<Option<Joined<'c>>> {
        match &source.kind {
            // If joins do not suit, the start is evaluated again.
            ExprKind::Path(path) if is_quick(&path.start) => {
                let start = self.start(path, focus).map_err(|error| locate(error, source.span))?;
                self.joined(&start, &path.steps, true).map_err(|error| locate(error, source.span))
            }
            ExprKind::Filter(base, tests) if !is_streamable(base) && tests.iter().all(Predicate::is_boolean) => {
                self.narrowed(self.eval(base, focus)?, tests, true).map(Some)
            }
            _ => Ok(None),
        }
    }

    pub(super) fn each_tuple(&self, clauses: Clauses<'_>, focus: &Focus, next: Next<'_>) -> Flow {
        let blocking = clauses.list.iter().rposition(Clause::is_blocking);
        let streamed = &clauses.list[blocking.map_or(0, |index| index + 1)..];
        for clause in streamed {
            if let Clause::Count(slot) = clause {
                self.set(*slot, 0i64.into());
            }
        }
        let Some(index) = blocking else { return self.stream(clauses, focus, next) };
        let before = Clauses { list: &clauses.list[..index], ..clauses };
        let next: Next<'_> = &mut || self.stream(Clauses::new(streamed), focus, next);
        self.guard().with_stack(|| match &clauses.list[index] {
            Clause::GroupBy(keys) => self.group_by(before, keys, focus, next),
            Clause::OrderBy(keys) => self.order_by(before, keys, focus, next),
            _ => unreachable!("no other clause blocks"),
        })
    }

    /// Runs clauses of which none blocks.
    fn stream(&self, clauses: Clauses<'_>, focus: &Focus, next: Next<'_>) -> Flow {
        for (index, clause) in clauses.list.iter().enumerate() {
            let rest = Clauses::new(&clauses.list[index + 1..]);
            match clause {
                Clause::For { slot, position, allowing_empty, source } => {
                    let next: Next<'_> = &mut || self.stream(rest, focus, next);
                    let produce = &mut |sink: Sink<'_>| match clauses.source {
                        Some((items, tests)) => self.each_of_value(items.clone(), tests, sink),
                        None if is_streamable(source) => self.each(source, focus, sink),
                        None => self.each_item(self.eval(source, focus)?, sink),
                    };
                    return self.guard().with_stack(|| self.for_each(*slot, *position, *allowing_empty, produce, next));
                }
                Clause::Window(window) => {
                    return self
                        .guard()
                        .with_stack(|| self.each_window(window, focus, &mut || self.stream(rest, focus, next)));
                }
                _ if !self.passes(clause, focus)? => return Ok(()),
                _ => {}
            }
        }
        next()
    }

    /// Runs a clause that passes on one tuple at most.
    #[inline]
    pub(super) fn passes(&self, clause: &Clause, focus: &Focus) -> Result<bool> {
        match clause {
            Clause::Where(condition) => return self.test(condition, focus),
            Clause::Let(slot, value) => self.set(*slot, self.eval(value, focus)?),
            Clause::Count(slot) => {
                let before = self.get(*slot).as_item().and_then(|count| count.as_atomic()?.as_i64());
                self.set(*slot, (before.unwrap_or(0) + 1).into());
            }
            _ => {}
        }
        Ok(true)
    }

    fn for_each(
        &self,
        slot: Slot,
        position: Option<Slot>,
        allowing_empty: bool,
        produce: &mut dyn FnMut(Sink<'_>) -> Flow,
        next: Next<'_>,
    ) -> Flow {
        let mut count = 0usize;
        let mut bind = |value: Sequence, count: usize| {
            self.set(slot, value);
            position.into_iter().for_each(|position| self.set(position, count.into()));
            next()
        };
        produce(&mut |item: Item| {
            count += 1;
            bind(item.into(), count)
        })?;
        if count == 0 && allowing_empty { bind(Sequence::empty(), 0) } else { Ok(()) }
    }
}

/// Whether evaluating it takes next to no time, at least the second time.
fn is_quick(expr: &Expr) -> bool {
    use ExprKind as E;
    matches!(expr.kind, E::Local(_) | E::Global(_) | E::ContextItem | E::Root | E::Outermost(_) | E::Memo(_))
        || matches!(expr.as_builtin(), Some(("doc" | "collection", names)) if names.iter().all(|name| name.as_atomic().is_some()))
}

/// Whether a `group by` among `clauses` gives a variable of `before` a new value that something reads.
fn regroups(before: &[Clause], clauses: &[Clause], result: &Expr) -> bool {
    let Some(grouping) = clauses.iter().position(|clause| matches!(clause, Clause::GroupBy(_))) else { return false };
    let is_earlier = |slot: Slot| before.iter().any(|clause| matches!(clause, Clause::Let(own, _) if *own == slot));
    let reads = |expr: &Expr| free_variables(expr).into_iter().any(is_earlier);
    let mut found = reads(result);
    for clause in &clauses[grouping..] {
        found |= matches!(clause, Clause::GroupBy(keys) if keys.iter().any(|key| is_earlier(key.slot)));
        clause.for_each_child(Role::Operand, &mut |child, _| found |= reads(child));
    }
    found
}

//! FLWOR expressions. A tuple is the frame's slots at the moment that a receiver is called.

use scrubjay_atomic::Result;

use super::stream::is_streamable;
use super::{Focus, Frame};
use crate::ir::{Clause, Expr, Flwor, Slot};
use crate::runtime::{Flow, stopped_early};
use crate::value::{Item, Sequence, SequenceBuilder};

/// Is called once for each tuple.
pub(super) type Next<'a> = &'a mut dyn FnMut() -> Flow;

impl Frame<'_> {
    #[inline(never)]
    pub(super) fn flwor(&self, flwor: &Flwor, focus: &Focus) -> Result<Sequence> {
        if flwor.clauses.iter().all(|clause| matches!(clause, Clause::Let(..))) {
            for clause in &flwor.clauses {
                self.passes(clause, focus)?;
            }
            return self.eval(&flwor.result, focus);
        }
        let mut out = SequenceBuilder::new();
        stopped_early(self.each_tuple(&flwor.clauses, focus, &mut || {
            Ok(out.absorb(self.eval(&flwor.result, focus)?, self.guard())?)
        }))?;
        Ok(out.finish())
    }

    pub(super) fn each_tuple(&self, clauses: &[Clause], focus: &Focus, next: Next<'_>) -> Flow {
        let blocking = clauses.iter().rposition(Clause::is_blocking);
        let streamed = &clauses[blocking.map_or(0, |index| index + 1)..];
        for clause in streamed {
            if let Clause::Count(slot) = clause {
                self.set(*slot, 0i64.into());
            }
        }
        let Some(index) = blocking else { return self.stream(streamed, focus, next) };
        let next: Next<'_> = &mut || self.stream(streamed, focus, next);
        self.guard().with_stack(|| match &clauses[index] {
            Clause::GroupBy(keys) => self.group_by(&clauses[..index], keys, focus, next),
            Clause::OrderBy(keys) => self.order_by(&clauses[..index], keys, focus, next),
            _ => unreachable!("no other clause blocks"),
        })
    }

    /// Runs clauses of which none blocks.
    fn stream(&self, clauses: &[Clause], focus: &Focus, next: Next<'_>) -> Flow {
        for (index, clause) in clauses.iter().enumerate() {
            let rest = &clauses[index + 1..];
            match clause {
                Clause::For { slot, position, allowing_empty, source } => {
                    let next: Next<'_> = &mut || self.stream(rest, focus, next);
                    return self
                        .guard()
                        .with_stack(|| self.for_each(*slot, *position, *allowing_empty, source, focus, next));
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
        source: &Expr,
        focus: &Focus,
        next: Next<'_>,
    ) -> Flow {
        let mut count = 0usize;
        let mut bind = |value: Sequence, count: usize| {
            self.set(slot, value);
            position.into_iter().for_each(|position| self.set(position, count.into()));
            next()
        };
        let mut sink = |item: Item| {
            count += 1;
            bind(item.into(), count)
        };
        match is_streamable(source) {
            true => self.each(source, focus, &mut sink)?,
            false => self.each_item(self.eval(source, focus)?, &mut sink)?,
        }
        if count == 0 && allowing_empty { bind(Sequence::empty(), 0) } else { Ok(()) }
    }
}

//! What a FLWOR expression reads.

use super::Portion;
use super::conditions::Subject;
use super::reader::{Reader, Value};
use crate::ir::{Clause, Flwor, Slot};

impl Reader<'_> {
    pub fn flwor(&mut self, flwor: &Flwor, focus: &Value) -> Value {
        let mut clauses = &flwor.clauses[..];
        while let Some((clause, rest)) = clauses.split_first() {
            clauses = rest;
            match clause {
                Clause::For { slot, position: None, allowing_empty: false, source } => {
                    let items = self.value(source, focus).inexact();
                    let is_last_loop;
                    (clauses, is_last_loop) = self.filtered_loop(*slot, items, rest, focus);
                    let items = self.locals[slot.0].clone();
                    let subject = Subject::Variable(*slot);
                    if let Some(result) = is_last_loop.then(|| self.navigated(&items, &flwor.result, subject)).flatten()
                    {
                        return result;
                    }
                    self.note(&items, Portion::Node);
                }
                Clause::For { slot, source, .. } => {
                    self.locals[slot.0] = self.used(source, focus, Portion::Node).inexact();
                }
                Clause::Let(slot, value) => self.locals[slot.0] = self.value(value, focus),
                Clause::Where(test) => _ = self.used(test, focus, Portion::Node),
                Clause::Count(_) => {}
                Clause::OrderBy(keys) => keys.iter().for_each(|key| _ = self.used(&key.key, focus, Portion::Subtree)),
                Clause::GroupBy(keys) => {
                    keys.iter().for_each(|key| self.note(&self.locals[key.slot.0].clone(), Portion::Subtree));
                    // Each variable now has the values of many tuples.
                    for earlier in &flwor.clauses {
                        earlier.for_each_binding(&mut |slot| {
                            self.locals[slot.0] = std::mem::take(&mut self.locals[slot.0]).inexact();
                        });
                    }
                }
                Clause::Window(window) => {
                    let items = self.used(&window.source, focus, Portion::Node).inexact();
                    clause.for_each_binding(&mut |slot| self.locals[slot.0] = items.clone());
                    for condition in [&window.start].into_iter().chain(&window.end) {
                        self.used(&condition.when, focus, Portion::Node);
                    }
                }
            }
        }
        self.value(&flwor.result, focus).inexact()
    }

    /// Binds a loop's variable to those items that pass the `where` clauses straight after it, since
    /// the others have no effect. Returns the clauses that are left, and whether nothing more looks
    /// at the tuples before the result does.
    fn filtered_loop<'c>(
        &mut self,
        slot: Slot,
        mut items: Value,
        mut clauses: &'c [Clause],
        focus: &Value,
    ) -> (&'c [Clause], bool) {
        let subject = Subject::Variable(slot);
        let (mut passed_over, mut other_tests) = (Vec::new(), Vec::new());
        while let Some((clause, rest)) = clauses.split_first().filter(|_| other_tests.is_empty()) {
            match clause {
                Clause::Where(test) => (items, other_tests) = self.narrow_by(items, test, subject),
                // Mere navigation cannot fail, so it does not matter which items it is done for.
                Clause::Let(bound, value) if self.navigated(&items, value, subject).is_some() => {
                    passed_over.push((bound, value));
                }
                _ => break,
            }
            clauses = rest;
        }
        self.locals[slot.0] = items;
        for (bound, value) in passed_over {
            self.locals[bound.0] = self.value(value, focus);
        }
        other_tests.iter().for_each(|test| _ = self.used(test, focus, Portion::Node));
        (clauses, clauses.is_empty() && other_tests.is_empty())
    }
}

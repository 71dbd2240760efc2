//! The containment test: whether every node of one key is a node of another.
//!
//! It is sound and not complete, and gives up after a fixed number of comparisons. A missed
//! implication costs only reuse.

use scrubjay_dataguide::PathId;

use super::{Constraint, Fingerprint, Group, Key};

/// The most pairs of constraints that one test compares.
const FUEL: u32 = 2_000;

/// A constraint, as seen from the path that the comparison has reached. An edge from `a` down to `c` is also an edge
/// from the `b` in between. Seen from `b` it is no key that was ever made, so it has no `identity`.
#[derive(Clone, Copy)]
struct Term<'a> {
    constraint: &'a Constraint,
    identity: Option<Fingerprint>,
}

impl<'a> From<&'a Key> for Term<'a> {
    fn from(key: &'a Key) -> Self {
        Term { constraint: key.constraint(), identity: Some(key.identity()) }
    }
}

impl Term<'_> {
    /// The same edge, seen from a path in between its ends.
    fn moved(self) -> Self {
        Term { identity: None, ..self }
    }
}

impl Key {
    /// Whether every node of this key satisfies `wider`. Both belong to one segment.
    pub fn implies(&self, wider: &Key) -> bool {
        self.path == wider.path && Prover { fuel: FUEL, path: self.path }.keys(self, wider)
    }

    fn is_below(&self, upper: &Key) -> bool {
        upper.path < self.path && self.path < upper.end
    }
}

struct Prover {
    fuel: u32,
    path: PathId,
}

impl Prover {
    fn keys(&mut self, narrow: &Key, wide: &Key) -> bool {
        self.at(narrow.path, narrow.into(), wide.into())
    }

    fn at(&mut self, path: PathId, narrow: Term<'_>, wide: Term<'_>) -> bool {
        let outer = std::mem::replace(&mut self.path, path);
        let holds = crate::with_stack(|| self.terms(narrow, wide));
        self.path = outer;
        holds
    }

    fn terms(&mut self, narrow: Term<'_>, wide: Term<'_>) -> bool {
        use Constraint::*;
        if matches!(wide.constraint, Always) || (narrow.identity.is_some() && narrow.identity == wide.identity) {
            return true;
        }
        let Some(fuel) = self.fuel.checked_sub(1) else { return false };
        self.fuel = fuel;
        match (narrow.constraint, wide.constraint) {
            (_, All(parts)) => parts.iter().all(|part| self.terms(narrow, part.into())),
            (Any(parts), _) => parts.iter().all(|part| self.terms(part.into(), wide)),
            (All(parts), _) if parts.iter().any(|part| self.terms(part.into(), wide)) => true,
            (Passed { base, .. }, _) if self.at(self.path, base.into(), wide) => true,
            (Position(_, group), _)
                if group.member(self.path).is_some_and(|own| self.at(self.path, own.into(), wide)) =>
            {
                true
            }
            (_, Any(parts)) => parts.iter().any(|part| self.terms(narrow, part.into())),
            (Value(a), Value(b)) => a.implies(b),
            (Value(a), Not(b)) => matches!(b.constraint(), Value(b) if a.excludes(b)),
            (Not(a), Not(b)) => self.keys(b, a),
            (Down(a), Down(b)) | (Up(a), Up(b)) if a.path == b.path => self.keys(a, b),
            (Down(a), Down(b)) if a.is_below(b) => self.at(b.path, narrow.moved(), b.into()),
            (Down(a), Down(b)) if b.is_below(a) => self.at(a.path, a.into(), wide.moved()),
            (Up(a), Up(b)) if a.is_below(b) => self.at(a.path, a.into(), wide.moved()),
            (Up(_), Up(b)) => self.at(b.path, narrow.moved(), b.into()),
            (Beside(side, a), Beside(wide_side, b)) => side == wide_side && a.scope >= b.scope && self.groups(a, b),
            (Position(a, group), Position(b, wide_group)) => {
                group.fingerprint == wide_group.fingerprint
                    && a.from_end == b.from_end
                    && b.first <= a.first
                    && a.last <= b.last
            }
            (Count(a, group), Count(b, wide_group)) => {
                // More members can only raise a count, which suits a range with no upper end.
                let covers = group.fingerprint == wide_group.fingerprint
                    || (*b.end() == u32::MAX && self.groups(group, wide_group));
                covers && b.start() <= a.start() && a.end() <= b.end()
            }
            (Passed { base, predicate, .. }, Passed { base: wide_base, predicate: wide_predicate, .. }) => {
                predicate == wide_predicate && self.keys(base, wide_base)
            }
            _ => false,
        }
    }

    fn groups(&mut self, narrow: &Group, wide: &Group) -> bool {
        let Some(fuel) = self.fuel.checked_sub(narrow.members.len() as u32) else { return false };
        self.fuel = fuel;
        narrow.members.iter().all(|member| wide.member(member.path).is_some_and(|wider| self.keys(member, wider)))
    }
}

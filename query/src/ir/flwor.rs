//! FLWOR expressions.

use scrubjay_atomic::Collation;

use super::{Expr, Slot};

#[derive(Clone, Debug)]
pub(crate) struct Flwor {
    pub clauses: Vec<Clause>,
    pub result: Expr,
}

#[derive(Clone, Debug)]
pub(crate) enum Clause {
    For {
        slot: Slot,
        position: Option<Slot>,
        allowing_empty: bool,
        source: Expr,
    },
    Let(Slot, Expr),
    Window(Box<Window>),
    Where(Expr),
    Count(Slot),
    /// Rebinds, in the same slots, every variable of the earlier clauses.
    GroupBy(Vec<GroupKey>),
    OrderBy(Vec<OrderKey>),
}

#[derive(Clone, Debug)]
pub(crate) struct Window {
    pub slot: Slot,
    pub sliding: bool,
    pub only_end: bool,
    pub source: Expr,
    pub start: WindowCondition,
    pub end: Option<WindowCondition>,
}

#[derive(Clone, Debug)]
pub(crate) struct WindowCondition {
    pub current: Option<Slot>,
    pub position: Option<Slot>,
    pub previous: Option<Slot>,
    pub next: Option<Slot>,
    pub when: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct GroupKey {
    pub slot: Slot,
    pub collation: Collation,
}

#[derive(Clone, Debug)]
pub(crate) struct OrderKey {
    pub key: Expr,
    pub descending: bool,
    pub empty_greatest: bool,
    pub collation: Collation,
}

impl Clause {
    /// Calls `visit` with each variable that the clause introduces.
    pub(crate) fn for_each_binding(&self, visit: &mut impl FnMut(Slot)) {
        match self {
            Clause::For { slot, position, .. } => [*slot].into_iter().chain(*position).for_each(visit),
            Clause::Let(slot, _) | Clause::Count(slot) => visit(*slot),
            Clause::Window(window) => {
                visit(window.slot);
                for condition in [&window.start].into_iter().chain(&window.end) {
                    let WindowCondition { current, position, previous, next, .. } = *condition;
                    [current, position, previous, next].into_iter().flatten().for_each(&mut *visit);
                }
            }
            Clause::Where(_) | Clause::GroupBy(_) | Clause::OrderBy(_) => {}
        }
    }

    /// Whether the clause introduces one of these variables.
    pub(crate) fn binds_any(&self, slots: &[Slot]) -> bool {
        let mut found = false;
        self.for_each_binding(&mut |slot| found |= slots.contains(&slot));
        found
    }

    /// Whether the clause must see every tuple before it passes one on.
    pub(crate) fn is_blocking(&self) -> bool {
        matches!(self, Clause::GroupBy(_) | Clause::OrderBy(_))
    }

    /// Whether the clause can pass on several tuples for one.
    pub(crate) fn is_loop(&self) -> bool {
        matches!(self, Clause::For { .. } | Clause::Window(_))
    }
}

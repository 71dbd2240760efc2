//! The effects that an expression can have. `analysis::effects` works out which it does have.

use std::ops::{BitOr, BitOrAssign};

use super::GlobalId;

/// What an expression's value depends on, or what it does, beyond its operands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effects(u16);

impl Effects {
    pub const NONE: Effects = Effects(0);
    /// Reads the context item.
    pub const FOCUS: Effects = Effects(1);
    /// Reads the root of the context item.
    pub const ROOT: Effects = Effects(1 << 1);
    pub const POSITION: Effects = Effects(1 << 2);
    pub const SIZE: Effects = Effects(1 << 3);
    pub const CLOCK: Effects = Effects(1 << 4);
    pub const RANDOM: Effects = Effects(1 << 5);
    /// Reads files or environment variables.
    pub const RESOURCES: Effects = Effects(1 << 6);
    /// Reads documents that it names.
    pub const DATABASE: Effects = Effects(1 << 7);
    /// Makes nodes, each time with a new identity.
    pub const CONSTRUCTS: Effects = Effects(1 << 8);
    /// Writes a trace.
    pub const OUTPUT: Effects = Effects(1 << 9);
    /// Depends on which of several equal nodes it is given, in a way that differs between runs.
    pub const IDENTITY: Effects = Effects(1 << 10);

    /// Any part of the focus.
    pub const ANY_FOCUS: Effects = Effects(0b1111);
    pub const ALL: Effects = Effects((1 << 11) - 1);

    pub const fn union(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }

    pub const fn without(self, other: Effects) -> Effects {
        Effects(self.0 & !other.0)
    }

    pub const fn intersects(self, other: Effects) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Effects {
    type Output = Effects;

    fn bitor(self, other: Effects) -> Effects {
        self.union(other)
    }
}

impl BitOrAssign for Effects {
    fn bitor_assign(&mut self, other: Effects) {
        *self = self.union(other);
    }
}

/// The effects of each of a program's functions and variables, by their ids.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summaries {
    pub functions: Vec<Effects>,
    pub globals: Vec<Effects>,
    /// What calling any function item that the program can get hold of may do.
    pub function_items: Effects,
    /// The variable that holds the context item, if the prolog gives it a value.
    pub context_item: Option<GlobalId>,
}

impl Summaries {
    /// What setting up and reading the focus of the query body depends on.
    pub(crate) fn of_initial_focus(&self) -> Effects {
        self.context_item.map_or(Effects::NONE, |id| self.of_variable(id)) | Effects::DATABASE
    }

    /// Reading a variable makes no nodes, even if its initializer did.
    pub(crate) fn of_variable(&self, id: GlobalId) -> Effects {
        match self.globals[id.0] {
            inner if inner.intersects(Effects::CONSTRUCTS) => inner.without(Effects::CONSTRUCTS) | Effects::IDENTITY,
            inner => inner,
        }
    }
}

//! Arrays: persistent lists of sequences.

use std::fmt;
use std::sync::Arc;

use rpds::VectorSync;
use scrubjay_atomic::{Error, Result};

use super::{Item, Sequence};
use crate::runtime::{Charge, Guard, with_stack};

/// Up to this many members are copied on change.
pub(super) const FLAT_LIMIT: usize = 32;

/// An XQuery array. Appending to, changing or slicing a clone leaves the original as it was, and
/// takes at most logarithmic time.
#[derive(Clone, Default)]
pub struct Array(pub(super) Arc<Members>);

#[derive(Clone)]
pub(super) enum Members {
    Flat(Vec<Member>),
    /// The `len` members of `trie` from `start` on.
    Window {
        trie: VectorSync<Member>,
        start: usize,
        len: usize,
    },
}

#[derive(Clone)]
pub(super) struct Member {
    value: Sequence,
    _charge: Charge,
}

impl Member {
    fn new(value: Sequence) -> Member {
        Member { _charge: Charge::new(size_of::<Member>() + value.weight()), value }
    }
}

impl Array {
    pub fn new() -> Array {
        Array::default()
    }

    pub fn len(&self) -> usize {
        match &*self.0 {
            Members::Flat(members) => members.len(),
            Members::Window { len, .. } => *len,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The member at `index`, counted from 0.
    pub fn get(&self, index: usize) -> Option<&Sequence> {
        (index < self.len()).then(|| self.at(index))
    }

    /// The member at `position`, counted from 1 as a query does.
    pub fn member(&self, position: i64) -> Result<&Sequence> {
        let index = usize::try_from(position).ok().and_then(|p| p.checked_sub(1));
        index.and_then(|index| self.get(index)).ok_or_else(|| {
            let message = format!("an array of size {} has no member {position}", self.len());
            Error::new("FOAY0001", message)
        })
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Sequence> + ExactSizeIterator {
        (0..self.len()).map(|index| self.at(index))
    }

    pub fn push(&mut self, value: Sequence) {
        Arc::make_mut(&mut self.0).push(Member::new(value));
    }

    /// Replaces the member at `index`, counted from 0. Does nothing beyond the end.
    pub fn set(&mut self, index: usize, value: Sequence) {
        if index >= self.len() {
            return;
        }
        match Arc::make_mut(&mut self.0) {
            Members::Flat(members) => members[index] = Member::new(value),
            Members::Window { trie, start, .. } => {
                trie.set_mut(*start + index, Member::new(value));
            }
        }
    }

    /// At most `len` members from index `start` on.
    pub fn slice(&self, start: usize, len: usize) -> Array {
        let len = len.min(self.len().saturating_sub(start));
        match &*self.0 {
            Members::Window { trie, start: offset, .. } if len > FLAT_LIMIT => {
                Array(Arc::new(Members::Window { trie: trie.clone(), start: offset + start, len }))
            }
            _ => (0..len).map(|i| self.at(start + i).clone()).collect(),
        }
    }

    fn at(&self, index: usize) -> &Sequence {
        match &*self.0 {
            Members::Flat(members) => &members[index].value,
            Members::Window { trie, start, .. } => &trie[start + index].value,
        }
    }
}

impl Members {
    fn push(&mut self, member: Member) {
        match self {
            Members::Flat(members) if members.len() < FLAT_LIMIT => members.push(member),
            Members::Flat(members) => {
                let trie: VectorSync<Member> = members.drain(..).chain([member]).collect();
                *self = Members::Window { start: 0, len: trie.len(), trie };
            }
            Members::Window { trie, start, len } => {
                if *start + *len < trie.len() {
                    trie.set_mut(*start + *len, member);
                } else {
                    trie.push_back_mut(member);
                }
                *len += 1;
            }
        }
    }
}

impl Default for Members {
    fn default() -> Members {
        Members::Flat(Vec::new())
    }
}

impl Drop for Members {
    // Arrays nest as deep as a query likes.
    fn drop(&mut self) {
        with_stack(|| match self {
            Members::Flat(members) => members.clear(),
            Members::Window { trie, .. } => *trie = VectorSync::new_sync(),
        });
    }
}

impl FromIterator<Sequence> for Array {
    fn from_iter<I: IntoIterator<Item = Sequence>>(values: I) -> Array {
        let mut members = Members::default();
        for value in values {
            members.push(Member::new(value));
        }
        Array(Arc::new(members))
    }
}

impl From<Vec<Sequence>> for Array {
    fn from(values: Vec<Sequence>) -> Array {
        values.into_iter().collect()
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("array")?;
        with_stack(|| f.debug_list().entries(self.iter()).finish())
    }
}

/// Gives `visit` each item, with every array replaced by its members' items.
pub fn visit_flattened(items: &Sequence, guard: &Guard, visit: &mut dyn FnMut(Item) -> Result<()>) -> Result<()> {
    for item in items {
        guard.tick()?;
        match item {
            Item::Array(array) => {
                guard.deeper(|| array.iter().try_for_each(|member| visit_flattened(member, guard, visit)))?;
            }
            other => visit(other)?,
        }
    }
    Ok(())
}

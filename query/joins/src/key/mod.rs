//! Keys: what a pattern says about the nodes of one path in one segment.
//!
//! A key is a set of constraints, and each constraint is itself a key. Keys speak of paths, so `//`,
//! `*`, name unions and the order of predicates leave no trace in them. Their parts are shared,
//! so their size grows with the DataGuide and not with the number of ways to match the pattern to it.

mod build;
mod describe;
mod estimate;
mod implies;
mod record;

use std::ops::RangeInclusive;
use std::sync::Arc;

use scrubjay_dataguide::PathId;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

pub use self::build::Keys;
pub(crate) use self::estimate::{Estimate, cost};
pub use self::record::KeyRecord;
use crate::{NodeSet, Positions, ValueTest};

/// A key's identity: SipHash of its content, keyed by the segment's random id.
///
/// With 128 bits under a key that no author of queries chooses, equal fingerprints are taken to mean
/// equal keys. That interns constraints with no shared table, and so with no lock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Fingerprint(pub u64, pub u64);

impl Fingerprint {
    /// The fingerprint of a set, from those of its distinct members.
    fn sum(parts: impl Iterator<Item = Fingerprint>) -> Fingerprint {
        parts.fold(Fingerprint::default(), |sum, part| {
            Fingerprint(sum.0.wrapping_add(part.0), sum.1.wrapping_add(part.1))
        })
    }

    /// The fingerprint of `content` under `secret`.
    pub fn of(secret: u128, content: impl std::hash::Hash) -> Fingerprint {
        use siphasher::sip128::{Hasher128, SipHasher13};
        let mut hasher = SipHasher13::new_with_keys(secret as u64, (secret >> 64) as u64);
        content.hash(&mut hasher);
        let hash = hasher.finish128();
        Fingerprint(hash.h1, hash.h2)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Direction {
    After,
    Before,
}

/// Keys on distinct paths that count as one set of nodes.
#[derive(Debug)]
pub struct Group {
    /// In the order of their paths.
    pub members: Box<[Key]>,
    /// The path of the ancestor within which members are ordered, numbered or counted.
    pub scope: PathId,
    pub fingerprint: Fingerprint,
    /// Every member is a child of the scope, with its position in its id.
    pub(crate) has_positions: bool,
    size: Size,
    estimate: Estimate,
}

impl Group {
    pub fn member(&self, path: PathId) -> Option<&Key> {
        self.members.binary_search_by_key(&path, Key::path).ok().map(|index| &self.members[index])
    }
}

#[derive(Debug)]
pub enum Constraint {
    /// No constraint: every node of the path.
    Always,
    /// Two or more constraints, none of them an `All`, in the order that they are best applied.
    All(SmallVec<[Key; 3]>),
    Any(SmallVec<[Key; 3]>),
    Not(Key),
    Value(ValueTest),
    /// The node has a descendant that satisfies the key.
    Down(Key),
    /// The node's ancestor satisfies the key.
    Up(Key),
    /// Some member lies wholly after (or before) the node, under the same node of the group's scope.
    Beside(Direction, Arc<Group>),
    /// The node is a member, at such a position among the members that are its siblings.
    Position(Positions, Arc<Group>),
    /// The number of members below the node lies in the range.
    Count(RangeInclusive<u32>, Arc<Group>),
    /// The node is the document with this ordinal.
    Document(u32),
    /// The node satisfies `base` and an opaque predicate, which raised no error on any node of `base`.
    /// Only the query's own evaluator can run that, so the outcome is part of the constraint.
    Passed {
        base: Key,
        predicate: Fingerprint,
        nodes: NodeSet,
    },
    /// The node is one of these.
    Given(NodeSet),
}

/// How large a key is, with shared parts counted each time that they occur.
#[derive(Debug, Clone, Copy, Default)]
struct Size {
    joins: f32,
    bytes: u32,
    height: u16,
    /// Some part is `Constraint::Given`, which means nothing outside the query that made it.
    is_transient: bool,
}

#[derive(Debug)]
struct Body {
    constraint: Constraint,
    fingerprint: Fingerprint,
    size: Size,
    estimate: Estimate,
}

impl Drop for Body {
    // Keys nest as deep as the document does, so dropping them by plain recursion could overflow the stack.
    fn drop(&mut self) {
        if self.size.height > 16 {
            crate::with_stack(|| self.constraint = Constraint::Always);
        }
    }
}

/// Names exactly the nodes of one path that satisfy its constraints. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct Key {
    path: PathId,
    /// The end of the range of paths below `path`, which lets implication work with no DataGuide.
    end: PathId,
    body: Option<Arc<Body>>,
}

impl Key {
    #[inline]
    pub fn path(&self) -> PathId {
        self.path
    }

    #[inline]
    pub fn constraint(&self) -> &Constraint {
        self.body.as_ref().map_or(&Constraint::Always, |body| &body.constraint)
    }

    /// The constraints that must all hold.
    #[inline]
    pub fn constraints(&self) -> &[Key] {
        match self.constraint() {
            Constraint::Always => &[],
            Constraint::All(parts) => parts,
            _ => std::slice::from_ref(self),
        }
    }

    #[inline]
    pub fn is_always(&self) -> bool {
        self.body.is_none()
    }

    /// The identity within its segment. [`Keys::fingerprint`] is one across segments.
    #[inline]
    fn identity(&self) -> Fingerprint {
        self.body.as_ref().map_or(Fingerprint(self.path.0.into(), 0), |body| body.fingerprint)
    }

    /// Whether two keys of one segment are the same.
    pub fn is(&self, other: &Key) -> bool {
        self.identity() == other.identity()
    }

    fn size(&self) -> Size {
        self.body.as_ref().map(|body| body.size).unwrap_or_default()
    }

    /// The number of joins and tests that evaluation from scratch takes.
    pub fn joins(&self) -> f32 {
        self.size().joins
    }

    /// At least the heap that the key keeps alive.
    pub fn heap_bytes(&self) -> usize {
        self.size().bytes as usize
    }

    pub(crate) fn height(&self) -> u16 {
        self.size().height
    }

    /// Whether the key means something to later queries.
    pub(crate) fn is_reusable(&self) -> bool {
        !self.size().is_transient
    }

    /// The estimated nanoseconds of evaluation from scratch.
    pub fn estimated_cost(&self) -> f32 {
        self.body.as_ref().map_or(0.0, |body| body.estimate.cost)
    }

    /// The estimated nanoseconds of deciding the key for one given node.
    pub(crate) fn probe_cost(&self) -> f32 {
        self.body.as_ref().map_or(0.0, |body| body.estimate.probe)
    }

    /// Whether more than one other key may refer to this one.
    pub(crate) fn is_shared(&self) -> bool {
        self.body.as_ref().is_some_and(|body| Arc::strong_count(body) > 1)
    }
}

//! Makes keys, always in normal form. `None` stands for a key that no node satisfies.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use scrubjay_dataguide::{DataGuide, PathId};
use scrubjay_storage::Segment;
use smallvec::SmallVec;

use super::{Body, Constraint, Direction, Fingerprint, Group, Key, Size};
use crate::structural::{always_has, has_at_most_one, has_position};
use crate::{NodeSet, Positions, ValueTest};

/// What the allocator adds to each block, with an `Arc`'s counts.
const BLOCK_OVERHEAD: usize = 32;

impl Size {
    fn of<'a>(parts: impl IntoIterator<Item = &'a Key>) -> Size {
        parts.into_iter().map(Key::size).fold(Size::default(), |sum, part| Size {
            joins: (sum.joins + part.joins).min(1e15),
            bytes: sum.bytes.saturating_add(part.bytes),
            height: sum.height.max(part.height),
            is_transient: sum.is_transient || part.is_transient,
        })
    }

    fn plus(self, joins: f32, bytes: usize) -> Size {
        let bytes = self.bytes.saturating_add(bytes.try_into().unwrap_or(u32::MAX));
        Size { joins: self.joins + joins, bytes, ..self }
    }
}

/// The maker of one segment's keys.
#[derive(Debug, Clone, Copy)]
pub struct Keys<'a> {
    pub(super) segment: &'a Segment,
}

impl<'a> Keys<'a> {
    pub fn new(segment: &'a Segment) -> Keys<'a> {
        Keys { segment }
    }

    pub fn segment(self) -> &'a Segment {
        self.segment
    }

    #[inline]
    pub fn guide(self) -> &'a DataGuide {
        self.segment.guide()
    }

    #[inline]
    pub(crate) fn hash(self, content: impl std::hash::Hash) -> Fingerprint {
        Fingerprint::of(self.segment.id().0, content)
    }

    /// The key's identity among those of all segments.
    #[inline]
    pub fn fingerprint(self, key: &Key) -> Fingerprint {
        key.body.as_ref().map_or_else(|| self.hash((0u8, key.path)), |body| body.fingerprint)
    }

    #[inline]
    pub fn always(self, path: PathId) -> Key {
        Key { path, end: self.guide()[path].end, body: None }
    }

    fn make(self, path: PathId, constraint: Constraint) -> Key {
        static NEXT_TRANSIENT: AtomicU64 = AtomicU64::new(0);
        let sum = |parts: &[Key]| Fingerprint::sum(parts.iter().map(Key::identity));
        let spilled =
            |parts: &SmallVec<[Key; 3]>| if parts.spilled() { parts.capacity() * size_of::<Key>() + 16 } else { 0 };
        let head = |kind: u32| u64::from(kind) << 32 | u64::from(path.0);
        let (fingerprint, size) = match &constraint {
            Constraint::Always => return self.always(path),
            Constraint::All(parts) => (sum(parts), Size::of(parts).plus(0.0, spilled(parts))),
            Constraint::Any(parts) => (self.hash((head(1), sum(parts))), Size::of(parts).plus(0.0, spilled(parts))),
            Constraint::Not(inner) => (self.hash((head(2), inner.identity())), inner.size()),
            Constraint::Value(test) => (self.hash((head(3), test)), Size::default().plus(1.0, test.heap_bytes())),
            Constraint::Down(inner) => (self.hash((head(4), inner.identity())), inner.size().plus(1.0, 0)),
            Constraint::Up(inner) => (self.hash((head(5), inner.identity())), inner.size().plus(1.0, 0)),
            Constraint::Beside(side, group) => (self.hash((head(6), *side as u8, group.fingerprint)), group.size),
            Constraint::Position(range, group) => (self.hash((head(7), range, group.fingerprint)), group.size),
            Constraint::Count(range, group) => {
                (self.hash((head(8), range.start(), range.end(), group.fingerprint)), group.size)
            }
            Constraint::Document(ordinal) => (self.hash((head(9), ordinal)), Size::default()),
            Constraint::Passed { base, predicate, nodes } => {
                (self.passed_fingerprint(base, *predicate), base.size().plus(1.0, nodes.heap_bytes()))
            }
            Constraint::Given(_) => {
                let size = Size { is_transient: true, ..Size::default() };
                (self.hash((head(11), NEXT_TRANSIENT.fetch_add(1, Ordering::Relaxed))), size)
            }
        };
        let size = Size { height: size.height.saturating_add(1), ..size.plus(0.0, size_of::<Body>() + BLOCK_OVERHEAD) };
        let estimate = self.estimate(path, &constraint);
        Key { body: Some(Arc::new(Body { constraint, fingerprint, size, estimate })), ..self.always(path) }
    }

    fn passed_fingerprint(self, base: &Key, predicate: Fingerprint) -> Fingerprint {
        self.hash((10u64 << 32, base.identity(), predicate))
    }

    /// The conjunction of keys on `path`.
    pub fn all<'k>(self, path: PathId, keys: impl IntoIterator<Item = &'k Key>) -> Key {
        let mut parts: SmallVec<[Key; 3]> = keys.into_iter().flat_map(Key::constraints).cloned().collect();
        if parts.len() > 1 {
            parts.sort_unstable_by(|a, b| self.rank(a).total_cmp(&self.rank(b)).then(a.identity().cmp(&b.identity())));
            parts.dedup_by(|a, b| a.is(b));
        }
        if parts.len() > 1 {
            self.make(path, Constraint::All(parts))
        } else {
            parts.pop().unwrap_or_else(|| self.always(path))
        }
    }

    #[inline]
    pub fn both(self, a: Key, b: Key) -> Key {
        match (a.is_always(), b.is_always()) {
            (true, _) => b,
            (_, true) => a,
            _ => self.all(a.path, [&a, &b]),
        }
    }

    /// The disjunction of keys on one path.
    pub fn any(self, keys: impl IntoIterator<Item = Key>) -> Option<Key> {
        let mut parts = SmallVec::<[Key; 3]>::new();
        for key in keys {
            match key.constraint() {
                Constraint::Always => return Some(key),
                Constraint::Any(inner) => parts.extend(inner.iter().cloned()),
                _ => parts.push(key),
            }
        }
        parts.sort_unstable_by(|a, b| {
            a.estimated_cost().total_cmp(&b.estimated_cost()).then(a.identity().cmp(&b.identity()))
        });
        parts.dedup_by(|a, b| a.is(b));
        if parts.len() > 1 { Some(self.make(parts[0].path, Constraint::Any(parts))) } else { parts.pop() }
    }

    /// The negation of a key on `path`.
    pub fn not(self, path: PathId, key: Option<Key>) -> Option<Key> {
        let Some(key) = key else { return Some(self.always(path)) };
        match key.constraint() {
            Constraint::Always => None,
            Constraint::Not(inner) => Some(inner.clone()),
            _ => Some(self.make(path, Constraint::Not(key))),
        }
    }

    pub fn value(self, path: PathId, test: ValueTest) -> Key {
        self.make(path, Constraint::Value(test))
    }

    /// The nodes on `path` with a descendant in `lower`, or `lower` itself if it is on `path`.
    pub fn down(self, path: PathId, lower: Key) -> Key {
        match lower.constraint() {
            _ if lower.path == path => lower,
            Constraint::Always if always_has(self.guide(), path, lower.path) => self.always(path),
            // If every `b` has a `c`, then `a[b/c]` is `a[b]`. Dropping such levels gives both the same key.
            Constraint::Always => {
                let guide = self.guide();
                let mut chain = std::iter::once(lower.path).chain(guide.ancestors(lower.path));
                let deciding = chain.find(|&at| !always_has(guide, guide[at].parent, at)).unwrap_or(lower.path);
                self.make(path, Constraint::Down(self.always(deciding)))
            }
            Constraint::Down(inner) => self.make(path, Constraint::Down(inner.clone())),
            // An edge down to a node that only looks up again, as in `a[b/text() = 1]`, where the text stands for its
            // parent's value. It can stop at that ancestor.
            Constraint::Up(inner) if inner.path >= path && always_has(self.guide(), inner.path, lower.path) => {
                self.down(path, inner.clone())
            }
            _ => self.make(path, Constraint::Down(lower)),
        }
    }

    /// The nodes on `path` with an ancestor in `upper`, or `upper` itself if it is on `path`.
    pub fn up(self, path: PathId, upper: Key) -> Key {
        match upper.constraint() {
            _ if upper.path == path => upper,
            Constraint::Always => self.always(path),
            Constraint::Up(inner) => self.make(path, Constraint::Up(inner.clone())),
            _ => self.make(path, Constraint::Up(upper)),
        }
    }

    /// `members` are on distinct paths below `scope`, in order.
    pub fn group(self, scope: PathId, members: impl IntoIterator<Item = Key>) -> Arc<Group> {
        let members: Box<[Key]> = members.into_iter().collect();
        let fingerprint = self.hash((scope, Fingerprint::sum(members.iter().map(|key| self.fingerprint(key)))));
        let bytes = size_of::<Group>() + size_of_val(&*members) + 2 * BLOCK_OVERHEAD;
        let size = Size::of(&members).plus(members.len() as f32, bytes);
        let has_positions = members.iter().all(|member| has_position(self.guide(), scope, member.path));
        Arc::new(Group {
            estimate: self.estimate_group(scope, &members),
            members,
            scope,
            fingerprint,
            has_positions,
            size,
        })
    }

    pub fn beside(self, path: PathId, direction: Direction, group: &Arc<Group>) -> Key {
        self.make(path, Constraint::Beside(direction, group.clone()))
    }

    /// `path` is that of a member.
    pub fn position(self, path: PathId, positions: Positions, group: &Arc<Group>) -> Option<Key> {
        match &*group.members {
            _ if positions.last < positions.first.max(1) => None,
            [only] if has_at_most_one(self.guide(), group.scope, path) => (positions.first <= 1).then(|| only.clone()),
            _ => Some(self.make(path, Constraint::Position(positions, group.clone()))),
        }
    }

    /// A key on the group's scope.
    pub fn count(self, range: RangeInclusive<u32>, group: &Arc<Group>) -> Option<Key> {
        let path = group.scope;
        let some = || self.any(group.members.iter().map(|member| self.down(path, member.clone())));
        match (*range.start(), *range.end()) {
            _ if range.is_empty() => None,
            (0, u32::MAX) => Some(self.always(path)),
            (1, u32::MAX) => some(),
            (0, 0) => self.not(path, some()),
            _ if group.members.is_empty() => range.contains(&0).then(|| self.always(path)),
            _ => Some(self.make(path, Constraint::Count(range, group.clone()))),
        }
    }

    pub fn document(self, ordinal: u32) -> Key {
        match self.segment.document_count() {
            1 => self.always(PathId::ROOT),
            _ => self.make(PathId::ROOT, Constraint::Document(ordinal)),
        }
    }

    /// `nodes` must be exactly the nodes of `base` that pass the predicate.
    pub(crate) fn passed(self, base: Key, predicate: Fingerprint, nodes: NodeSet) -> Key {
        self.make(base.path, Constraint::Passed { base, predicate, nodes })
    }

    pub fn given(self, path: PathId, nodes: NodeSet) -> Key {
        if nodes.is_all() { self.always(path) } else { self.make(path, Constraint::Given(nodes)) }
    }
}

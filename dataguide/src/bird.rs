//! BIRD numbering, cut into layers of 32 bits.
//!
//! With weights rounded up to powers of two, a BIRD id is the node's position among its siblings,
//! written after its parent's id. Ids here are counted in units of their own path's weight, which
//! drops the trailing zeros: the id of an ancestor is one right shift (reconstruction), and
//! comparing it with another id decides ancestry (decision). If positions take 3 bits on one level and 2 on the
//! next, the second child of the fourth node has the id `100_10` in binary, and a shift by 2 gives its parent's.
//!
//! Real documents overflow any fixed width, so the schema tree is cut into layers. A path at a cut
//! is an *anchor*, and ids below it start again from the ordinal of the node on that path. Cuts are
//! also made below paths with many siblings, such as the records of a dump. Those are the paths that
//! joins aim at, and a shift that yields their ordinal saves searching their ids for it.
//!
//! A load makes ids with [`Numbering::child_id`], and the structural joins read them through [`Reconstruction`].

use crate::guide::{NodeKind, Path, PathId};

const ID_BITS: u32 = u32::BITS;

/// A path whose position takes this many bits is a list of records, and becomes an anchor.
const RECORD_POSITION_BITS: u8 = 8;

/// How the ids of one path are made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Numbering {
    /// The nearest anchor above this path.
    pub anchor: PathId,
    /// The bits of an id that follow the anchor's ordinal.
    shift: u8,
    /// The bits of an id that hold the node's own position. Where there is no room for it, and for
    /// text, this is 0 and siblings share an id.
    position_bits: u8,
    /// The paths below count from this path's ordinals.
    pub is_anchor: bool,
}

impl Numbering {
    /// The id of the child at `position` (from 1). `parent` is the parent's ordinal if its path is
    /// an anchor, and otherwise its id.
    #[inline]
    pub fn child_id(self, parent: u32, position: u32) -> u32 {
        match self.position_bits {
            0 => parent,
            bits => (u64::from(parent) << bits) as u32 | position,
        }
    }

    /// Whether the ids order the path's nodes among their siblings.
    #[inline]
    pub fn has_position(self) -> bool {
        self.position_bits > 0
    }

    /// Leads from an id on this path to the ordinal of the node's ancestor on the anchor path.
    #[inline]
    pub fn to_anchor(self) -> Reconstruction {
        Reconstruction { shift: self.shift }
    }

    /// Leads from an id on this path to the id of the node's ancestor on a path with the same anchor.
    #[inline]
    pub fn to_ancestor(self, ancestor: Numbering) -> Reconstruction {
        Reconstruction { shift: self.shift - ancestor.shift }
    }
}

/// The step from the ids of one path to the numbers (ids or ordinals) of their ancestors on another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reconstruction {
    shift: u8,
}

impl Reconstruction {
    /// Leads from an id to itself.
    pub const IDENTITY: Reconstruction = Reconstruction { shift: 0 };

    /// Reconstruction: the number of the ancestor of the node with this id. The shift may be all 32 bits.
    #[inline(always)]
    pub fn ancestor(self, id: u32) -> u64 {
        u64::from(id) >> self.shift
    }

    /// Decision: whether the node with this id lies below the ancestor with that number.
    #[inline(always)]
    pub fn is_below(self, id: u32, ancestor: u64) -> bool {
        self.ancestor(id) == ancestor
    }

    /// Whether the node with this id comes before that ancestor in document order. Ids ascend along a path, so
    /// this holds for a prefix of them, and a binary search finds the ancestor's first descendant.
    #[inline(always)]
    pub fn is_before(self, id: u32, ancestor: u64) -> bool {
        self.ancestor(id) < ancestor
    }

    /// The bits that [`ancestor`](Self::ancestor) drops, for vector code that takes several ids at once.
    #[inline(always)]
    pub fn shift(self) -> u8 {
        self.shift
    }
}

fn bits_for(largest: u32) -> u32 {
    u32::BITS - largest.leading_zeros()
}

/// Fills in each path's numbering. Parents come before their children.
pub(crate) fn assign(paths: &mut [Path]) {
    let ordinal_bits = |path: &Path| bits_for(path.stats.count.saturating_sub(1));
    paths[0].numbering.is_anchor = true;
    for index in 1..paths.len() {
        let path = paths[index];
        let parent = paths[path.parent.index()];
        let (anchor, inherited) = match parent.numbering.is_anchor {
            true => (path.parent, 0),
            false => (parent.numbering.anchor, u32::from(parent.numbering.shift)),
        };
        let used = ordinal_bits(&paths[anchor.index()]) + inherited;
        let wanted = bits_for(parent.stats.fan_out);
        let has_position = path.kind != NodeKind::Text && used + wanted <= ID_BITS;
        let position_bits = if has_position { wanted as u8 } else { 0 };
        let children_fit = used + u32::from(position_bits) + bits_for(path.stats.fan_out) <= ID_BITS;
        paths[index].numbering = Numbering {
            anchor,
            shift: inherited as u8 + position_bits,
            position_bits,
            is_anchor: !has_position || !children_fit || position_bits >= RECORD_POSITION_BITS,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DataGuide, GuideBuilder};

    /// Each entry is a parent's index (0 is the root), a name, a count and a fan-out.
    fn guide(paths: &[(u32, &str, u32, u32)]) -> (DataGuide, Vec<PathId>) {
        let mut builder = GuideBuilder::default();
        let root = builder.stats_mut(PathId::ROOT);
        (root.count, root.fan_out) = (1, 1);
        for &(parent, name, count, fan_out) in paths {
            let name = builder.names.intern("", name);
            let id = builder.child(PathId(parent), NodeKind::Element, name);
            let stats = builder.stats_mut(id);
            (stats.count, stats.fan_out) = (count, fan_out);
        }
        builder.finish().unwrap()
    }

    #[test]
    fn ancestry_is_decided_in_the_example_of_weigel_and_schulz() {
        let (guide, ids) = guide(&[
            (0, "people", 1, 4),
            (1, "person", 4, 2),
            (2, "name", 4, 0),
            (2, "profile", 3, 2),
            (4, "edu", 2, 0),
            (4, "sex", 3, 0),
            (2, "gender", 1, 0),
        ]);
        let [people, person, profile, sex] = [1, 2, 4, 6].map(|at| guide[ids[at]].numbering);
        let persons = [1, 2, 3, 4].map(|position| person.child_id(people.child_id(0, 1), position));
        // The second child of the second child of the second person.
        let (id, up) = (sex.child_id(profile.child_id(persons[1], 2), 2), sex.to_ancestor(person));
        assert_eq!(persons.map(|person| up.is_below(id, person.into())), [false, true, false, false]);
        assert_eq!(persons.map(|person| up.is_before(id, person.into())), [false, false, true, true]);
    }

    #[test]
    fn a_shift_reconstructs_an_ancestor() {
        let (guide, ids) = guide(&[(0, "a", 1, 3), (1, "b", 3, 5), (2, "c", 9, 0)]);
        let [a, b, c] = [1, 2, 3].map(|at| guide[ids[at]].numbering);
        let a_id = a.child_id(0, 1);
        let b_id = b.child_id(a_id, 3);
        let c_id = c.child_id(b_id, 5);
        let found = [c.to_ancestor(b), c.to_ancestor(a), c.to_anchor()].map(|up| up.ancestor(c_id));
        assert_eq!(found, [b_id, a_id, 0].map(u64::from));
    }

    #[test]
    fn ids_that_overflow_are_cut_into_layers() {
        let chain: Vec<_> = (0..40).map(|level| (level, "a", 100, 100)).collect();
        let (guide, _) = guide(&chain);
        assert!(guide.ids().filter(|&id| guide[id].numbering.is_anchor).count() > 8);
        for id in guide.ids().skip(1) {
            let numbering = guide[id].numbering;
            assert!(numbering.position_bits > 0);
            assert!(bits_for(guide[numbering.anchor].stats.count - 1) + u32::from(numbering.shift) <= ID_BITS);
        }
    }

    #[test]
    fn a_level_too_wide_for_positions_is_an_anchor() {
        let (guide, ids) = guide(&[(0, "a", 1, 1 << 20), (1, "b", 1 << 20, 1 << 20), (2, "c", 1 << 21, 1)]);
        let wide = guide[ids[3]].numbering;
        assert_eq!((wide.anchor, wide.position_bits, wide.is_anchor), (ids[2], 0, true));
    }
}

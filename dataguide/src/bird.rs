//! BIRD numbering, cut into layers of 32 bits.
//!
//! With weights rounded up to powers of two, a BIRD id is the node's position among its siblings,
//! written after its parent's id. Ids here are counted in units of their own path's weight, which
//! drops the trailing zeros: the id of an ancestor is one right shift (reconstruction), and
//! comparing it with another id decides ancestry (decision).
//!
//! Real documents overflow any fixed width, so the schema tree is cut into layers. A path at a cut
//! is an *anchor*, and ids below it start again from the ordinal of the node on that path. Cuts are
//! also made below paths with many siblings, such as the records of a dump. Those are the paths that
//! joins aim at, and a shift that yields their ordinal needs no merge.

use crate::guide::{DataGuide, NodeKind, Path, PathId};

const ID_BITS: u32 = u32::BITS;

/// A path whose position takes this many bits is a list of records, and becomes an anchor.
const RECORD_POSITION_BITS: u8 = 8;

/// How the ids of one path are made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Numbering {
    /// The nearest anchor above this path.
    pub anchor: PathId,
    /// The bits of an id that follow the anchor's ordinal.
    pub shift: u8,
    /// The bits of an id that hold the node's own position. Where there is no room for it, and for
    /// text, this is 0 and siblings share an id.
    pub position_bits: u8,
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

    /// The ordinal of the node's ancestor on the anchor path.
    #[inline]
    pub fn anchor_ordinal(self, id: u32) -> u32 {
        (u64::from(id) >> self.shift) as u32
    }

    /// The id of the node's ancestor on a path of the same layer.
    #[inline]
    pub fn ancestor_id(self, id: u32, ancestor: Numbering) -> u32 {
        (u64::from(id) >> (self.shift - ancestor.shift)) as u32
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

/// Each path's weight as BIRD defines it, with no rounding and no layers: the k-th child has the
/// id `parent + k × weight`. `None` if a weight overflows 64 bits.
pub fn exact_weights(guide: &DataGuide) -> Option<Vec<u64>> {
    let mut child_weights = vec![1u64; guide.ids().len()];
    let mut root_weight = 1;
    for id in guide.ids().rev() {
        let pre_weight = child_weights[id.index()].checked_mul(u64::from(guide[id].stats.fan_out) + 1)?;
        match guide.parent(id) {
            Some(parent) => child_weights[parent.index()] = child_weights[parent.index()].max(pre_weight),
            None => root_weight = pre_weight,
        }
    }
    let weight = |id| guide.parent(id).map_or(root_weight, |parent| child_weights[parent.index()]);
    Some(guide.ids().map(weight).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::GuideBuilder;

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
    fn exact_weights_give_the_ids_of_weigel_and_schulz() {
        let (guide, ids) = guide(&[
            (0, "people", 1, 4),
            (1, "person", 4, 2),
            (2, "name", 4, 0),
            (2, "profile", 3, 2),
            (4, "edu", 2, 0),
            (4, "sex", 3, 0),
            (2, "gender", 1, 0),
        ]);
        let weights = exact_weights(&guide).unwrap();
        let [person, name, profile, edu, sex, gender] = [2, 3, 4, 5, 6, 7].map(|at| weights[ids[at].index()]);
        assert_eq!([1, 2, 3, 4].map(|k| k * person), [9, 18, 27, 36]);
        assert_eq!([1, 2, 3, 4].map(|k| k * person + name), [12, 21, 30, 39]);
        assert_eq!(2 * person + 2 * profile + edu, 25);
        assert_eq!(2 * person + 2 * profile + 2 * sex, 26);
        assert_eq!(3 * person + 2 * profile + sex, 34);
        assert_eq!(4 * person + 2 * gender, 42);
    }

    #[test]
    fn a_shift_reconstructs_an_ancestor() {
        let (guide, ids) = guide(&[(0, "a", 1, 3), (1, "b", 3, 5), (2, "c", 9, 0)]);
        let [a, b, c] = [1, 2, 3].map(|at| guide[ids[at]].numbering);
        let a_id = a.child_id(0, 1);
        let b_id = b.child_id(a_id, 3);
        let c_id = c.child_id(b_id, 5);
        assert_eq!((c.ancestor_id(c_id, b), c.ancestor_id(c_id, a), c.anchor_ordinal(c_id)), (b_id, a_id, 0));
        assert_ne!(c.ancestor_id(c_id, b), b.child_id(a_id, 2));
    }

    #[test]
    fn ids_that_overflow_are_cut_into_layers() {
        let chain: Vec<_> = (0..40).map(|level| (level, "a", 100, 100)).collect();
        let (guide, _) = guide(&chain);
        assert_eq!(exact_weights(&guide), None);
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

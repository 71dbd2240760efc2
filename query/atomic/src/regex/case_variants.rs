//! The characters that match each other under the flag `i`.
//!
//! XPath calls two characters case variants if `lower-case` or `upper-case` gives one string for both.
//! That is not Unicode's case folding: it joins the dotless `ı` to `i`, and is not transitive.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use icu_properties::CodePointSetData;
use icu_properties::props::ChangesWhenCasemapped;

/// Each character with each of its variants, in order.
static PAIRS: LazyLock<Vec<(char, char)>> = LazyLock::new(|| {
    let cased = || CodePointSetData::new::<ChangesWhenCasemapped>().iter_ranges().flatten().filter_map(char::from_u32);
    let mut pairs = Vec::new();
    add_pairs(cased(), |c| padded(c.to_lowercase()), &mut pairs);
    add_pairs(cased(), |c| padded(c.to_uppercase()), &mut pairs);
    pairs.sort_unstable();
    pairs.dedup();
    pairs
});

/// A change of case gives at most three characters.
fn padded(mut mapped: impl Iterator<Item = char>) -> [Option<char>; 3] {
    std::array::from_fn(|_| mapped.next())
}

/// Adds the pairs of different characters that have one key.
fn add_pairs<K: Ord>(characters: impl Iterator<Item = char>, key: impl Fn(char) -> K, pairs: &mut Vec<(char, char)>) {
    let mut keyed: Vec<_> = characters.map(|c| (key(c), c)).collect();
    keyed.sort_unstable();
    for same in keyed.chunk_by(|a, b| a.0 == b.0) {
        pairs.extend(same.iter().flat_map(|a| same.iter().map(|b| (a.1, b.1))).filter(|(a, b)| a != b));
    }
}

/// The variants of the characters in a range, other than each one itself.
pub(super) fn of(range: RangeInclusive<char>) -> impl Iterator<Item = char> {
    let from = PAIRS.partition_point(|(c, _)| c < range.start());
    PAIRS[from..].iter().take_while(move |(c, _)| c <= range.end()).map(|(_, variant)| *variant)
}

#[cfg(test)]
mod tests {
    use icu_properties::CodePointMapData;
    use icu_properties::props::GeneralCategory;

    use super::*;

    #[test]
    fn no_character_outside_the_table_has_a_variant() {
        let categories = CodePointMapData::<GeneralCategory>::new();
        let is_known =
            |c: &char| !matches!(categories.get(*c), GeneralCategory::Unassigned | GeneralCategory::PrivateUse);
        let mut pairs = Vec::new();
        add_pairs(('\0'..=char::MAX).filter(is_known), |c| c.to_string().to_lowercase(), &mut pairs);
        add_pairs(('\0'..=char::MAX).filter(is_known), |c| c.to_string().to_uppercase(), &mut pairs);
        pairs.sort_unstable();
        pairs.dedup();
        assert_eq!(*PAIRS, pairs);
    }
}

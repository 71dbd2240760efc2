//! The families of decimal digits in Unicode.

use icu_properties::CodePointMapData;
use icu_properties::props::GeneralCategory;

fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}

/// The zero of the family that `c` belongs to, if it is a decimal digit.
pub(super) fn zero_of(c: char) -> Option<char> {
    // Unicode encodes each family from zero to nine in a row, and some families back to back.
    let run = ('\0'..=c)
        .rev()
        .take_while(|earlier| category(*earlier) == GeneralCategory::DecimalNumber)
        .count();
    char::from_u32(u32::from(c) - (run.checked_sub(1)? % 10) as u32)
}

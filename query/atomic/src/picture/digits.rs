//! Patterns of decimal digits and grouping separators, in any of Unicode's families of digits.

use icu_properties::CodePointMapData;
use icu_properties::props::{GeneralCategory, GeneralCategoryGroup};

fn category(c: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(c)
}

/// The zero of the family that `c` belongs to, if it is a decimal digit.
pub(super) fn zero_of(c: char) -> Option<char> {
    // Unicode encodes each family from zero to nine in a row, and some families back to back.
    let run = ('\0'..=c).rev().take_while(|earlier| category(*earlier) == GeneralCategory::DecimalNumber).count();
    char::from_u32(u32::from(c) - (run.checked_sub(1)? % 10) as u32)
}

pub(super) fn has_digit(token: &str) -> bool {
    token.chars().any(|c| zero_of(c).is_some())
}

/// How to write a run of digits. A fraction is written by a mirrored pattern.
#[derive(Clone, Debug)]
pub(super) struct DigitPattern {
    pub(super) zero: char,
    /// The fewest digits to write.
    pub(super) mandatory: usize,
    /// The mandatory and optional digits in the pattern.
    pub(super) places: usize,
    /// Each separator with the number of digits to its right, in rising order.
    pub(super) separators: Vec<(usize, char)>,
    /// Whether evenly spaced separators go on to the left of the pattern.
    pub(super) extends: bool,
}

impl DigitPattern {
    pub(super) fn plain(zero: char, mandatory: usize) -> DigitPattern {
        DigitPattern { zero, mandatory, places: mandatory, separators: Vec::new(), extends: true }
    }

    /// Reads a pattern from right to left. The error is the rule that it breaks.
    pub(super) fn parse(
        right_to_left: impl Iterator<Item = char>,
        optional: char,
    ) -> Result<DigitPattern, &'static str> {
        let mut pattern = DigitPattern::plain('0', 0);
        for c in right_to_left {
            if c == optional {
                pattern.places += 1;
            } else if let Some(zero) = zero_of(c) {
                if pattern.places > pattern.mandatory {
                    return Err("its optional and mandatory digits are in the wrong order");
                }
                if pattern.mandatory > 0 && zero != pattern.zero {
                    return Err("it mixes families of digits");
                }
                pattern.zero = zero;
                pattern.places += 1;
                pattern.mandatory += 1;
            } else if pattern.places == 0 || pattern.starts_with_separator() {
                return Err("a grouping separator must stand between digits");
            } else {
                pattern.separators.push((pattern.places, c));
            }
        }
        Ok(pattern)
    }

    /// Reads the format token of an integer, whose separators are free but for letters and numbers.
    pub(super) fn parse_token(right_to_left: impl Iterator<Item = char>) -> Result<DigitPattern, &'static str> {
        let pattern = DigitPattern::parse(right_to_left, '#')?;
        let is_alphanumeric = |c: char| {
            GeneralCategoryGroup::Letter.contains(category(c)) || GeneralCategoryGroup::Number.contains(category(c))
        };
        if pattern.starts_with_separator() {
            Err("a grouping separator must stand between digits")
        } else if pattern.separators.iter().any(|(_, c)| is_alphanumeric(*c)) {
            Err("a letter or number cannot be a grouping separator")
        } else {
            Ok(pattern)
        }
    }

    fn starts_with_separator(&self) -> bool {
        self.separators.last().is_some_and(|(position, _)| *position == self.places)
    }

    /// The size of a group and its separator, if the same one stands at every multiple of that size.
    fn regular_grouping(&self) -> Option<(usize, char)> {
        let (size, separator) = *self.separators.first().filter(|_| self.extends)?;
        let is_even = self.separators.iter().zip(1usize..).all(|(entry, count)| *entry == (size * count, separator));
        (is_even && self.places <= size * (self.separators.len() + 1)).then_some((size, separator))
    }

    /// Pads and groups ASCII digits, and turns them into the pattern's family.
    pub(super) fn format(&self, digits: &str) -> String {
        let regular = self.regular_grouping();
        let separator_at = |position: usize| match regular {
            Some((size, separator)) => (position > 0 && position.is_multiple_of(size)).then_some(separator),
            None => self
                .separators
                .binary_search_by_key(&position, |entry| entry.0)
                .ok()
                .map(|index| self.separators[index].1),
        };
        let padding = self.mandatory.saturating_sub(digits.len());
        let mut result = String::new();
        for (digit, position) in
            std::iter::repeat_n(b'0', padding).chain(digits.bytes()).zip((0..padding + digits.len()).rev())
        {
            result.extend(char::from_u32(u32::from(self.zero) + u32::from(digit - b'0')));
            result.extend(separator_at(position));
        }
        result
    }

    /// Writes the digits after a decimal point by a pattern that was read from left to right.
    pub(super) fn format_fraction(&self, digits: &str) -> String {
        let mirrored: String = digits.trim_end_matches('0').chars().rev().collect();
        self.format(&mirrored).chars().rev().collect()
    }
}

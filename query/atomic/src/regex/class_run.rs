//! A pattern that is one character of a class, or a run of them, such as `" "`, `\s+` or `\W+`.
//!
//! Text is mostly cut into words at these. Its matches are so close together that starting an automaton
//! for each would take longer than the search.

use regex_syntax::hir::ClassUnicode;

use super::{Pattern, Quantifier, classes};
use crate::Result;

/// The characters that take one or two bytes in UTF-8 are looked up in a table.
const TABLE_CHARACTERS: usize = 0x800;
const BLOCK: usize = 64;

pub(super) struct ClassRun {
    class: ClassUnicode,
    table: Box<[bool; TABLE_CHARACTERS]>,
    is_repeated: bool,
}

impl ClassRun {
    pub(super) fn of(pattern: &Pattern) -> Option<ClassRun> {
        match pattern {
            Pattern::Sequence(parts) | Pattern::Choice(parts) if parts.len() == 1 => ClassRun::of(&parts[0]),
            Pattern::Repeat(inner, Quantifier { min: 1, max: None, greedy: true }) => {
                ClassRun::of(inner).map(|run| ClassRun { is_repeated: true, ..run })
            }
            Pattern::Class(class) => {
                let mut table = Box::new([false; TABLE_CHARACTERS]);
                for range in class.ranges().iter().filter(|range| (range.start() as usize) < TABLE_CHARACTERS) {
                    table[range.start() as usize..=(range.end() as usize).min(TABLE_CHARACTERS - 1)].fill(true);
                }
                Some(ClassRun { class: class.clone(), table, is_repeated: false })
            }
            _ => None,
        }
    }

    #[inline]
    fn holds(&self, character: char) -> bool {
        self.table.get(character as usize).copied().unwrap_or_else(|| classes::contains(&self.class, character))
    }

    /// A bit for each of up to 64 bytes from `start` on that belongs to a character of the class, and one
    /// for each such byte that begins its character.
    #[inline]
    fn marks(&self, text: &str, start: usize) -> (u64, u64) {
        let bytes = &text.as_bytes()[start..text.len().min(start + BLOCK)];
        let (mut members, mut others) = (0u64, 0u64);
        for (index, &byte) in bytes.iter().enumerate() {
            members |= u64::from(self.table[usize::from(byte)]) << index;
            others |= u64::from(byte >> 7) << index;
        }
        members &= !others;
        let mut firsts = members;
        while others != 0 {
            let index = others.trailing_zeros() as usize;
            let first = text.floor_char_boundary(start + index);
            let character = text[first..].chars().next().unwrap_or_default();
            let own = ((1u64 << (first + character.len_utf8() - start - index)) - 1) << index;
            if self.holds(character) {
                members |= own;
                firsts |= u64::from(first == start + index) << index;
            }
            others &= !own;
        }
        (members, firsts)
    }

    /// Visits the text before each match, and returns the text after the last. With `joins_runs`, matches
    /// that touch count as one.
    ///
    /// Working on bits, a block at a time, avoids a mispredicted branch at the end of every word.
    #[inline]
    pub(super) fn split<'a>(
        &self,
        text: &'a str,
        joins_runs: bool,
        visit: &mut impl FnMut(&'a str) -> Result<()>,
    ) -> Result<&'a str> {
        // Where the present token starts, or `None` inside a run of the class.
        let (mut token, is_repeated) = (Some(0), self.is_repeated || joins_runs);
        for start in (0..text.len()).step_by(BLOCK) {
            let (members, firsts) = self.marks(text, start);
            let mut events = if is_repeated { members ^ (members << 1 | u64::from(token.is_none())) } else { firsts };
            while events != 0 {
                let at = start + events.trailing_zeros() as usize;
                events &= events - 1;
                token = match token {
                    None => Some(at),
                    Some(from) => {
                        visit(&text[from..at])?;
                        (!is_repeated).then(|| text.ceil_char_boundary(at + 1))
                    }
                };
            }
        }
        Ok(&text[token.unwrap_or(text.len())..])
    }
}

#[cfg(test)]
mod tests {
    use crate::{Regex, Replacement};

    #[test]
    fn cuts_where_the_automaton_does() {
        let alphabet = ['a', 'b', ' ', ' ', ',', 'é', '–', 'ß', '𝄞', '\n', '字'];
        let mut state = 7usize;
        let mut draw = |bound: usize| {
            state = state.wrapping_mul(1_103_515_245).wrapping_add(12_345) % (1 << 31);
            (state >> 8) % bound
        };
        for pattern in [" ", r"\s+", r"\W+", r"\W", r"\w+", "[-–]", "[^a]+", "𝄞", "."] {
            let regex = Regex::splitting(pattern, "").unwrap();
            assert!(regex.class_run.is_some(), "{pattern}");
            for length in 1..200 {
                let text: String = (0..length).map(|_| alphabet[draw(alphabet.len())]).collect();
                let (mut quick, mut plain) = (Vec::new(), Vec::new());
                let keep = |tokens: &mut Vec<String>, token: &str| {
                    tokens.push(token.to_owned());
                    Ok(())
                };
                regex.tokenize(&text, &|| Ok(()), |token| keep(&mut quick, token)).unwrap();
                let last = regex.split(&text, false, &|| Ok(()), |token, _| keep(&mut plain, token)).unwrap();
                plain.push(last.to_owned());
                assert_eq!(quick, plain, "{pattern} in {text:?}");
                for replacement in ["", "+"] {
                    let mut replaced = String::new();
                    regex
                        .replace(&text, &Replacement::new(replacement, &regex).unwrap(), &mut replaced, &|_| Ok(()))
                        .unwrap();
                    assert_eq!(replaced, plain.join(replacement), "{pattern} in {text:?}");
                }
            }
        }
    }
}

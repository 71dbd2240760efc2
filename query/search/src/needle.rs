//! Finds, without splitting a text into words, the places where a word with a given key may start.
//!
//! Nearly all places are ruled out by three bytes, in a loop that compiles to vector instructions.

use scrubjay_storage::words::{Folding, is_combining_mark};

const LANES: usize = 32;
/// A lane looks at its own byte and the next two.
const WINDOW: usize = LANES + 2;
/// Set in an ASCII letter, it gives lower case. It does much the same in the last byte of a Latin-1 letter.
const CASE_BIT: u8 = 0x20;
/// In UTF-8 this is the first byte of U+00C0 to U+00FF, which holds the letters of Latin-1.
const LATIN_1: u8 = 0xC3;

pub(crate) struct Needle {
    /// The key up to its first combining mark, because folding may reorder those.
    key: String,
    /// The key's first bytes with [`CASE_BIT`] set, and for each 0xFF if any byte will do.
    bytes: [u8; 3],
    is_free: [u8; 3],
    /// The least last byte of the Latin-1 letters that can start the key, and how many more follow.
    latin: (u8, u8),
    /// For each character below U+0800, whether a word with the key can start with it.
    can_start: Box<[bool; 0x800]>,
}

/// The length of the start of `text` that folds to `key`, or to more than that at its last character.
#[inline]
fn folds_to(text: &[u8], mut key: &[u8], buffer: &mut String) -> Option<usize> {
    let mut at = 0;
    while !key.is_empty() {
        let width = text.get(at)?.leading_ones().max(1) as usize;
        let c = std::str::from_utf8(text.get(at..at + width)?).ok()?;
        let folded = Folding::default().fold(c, buffer).as_bytes();
        let len = folded.len().min(key.len());
        key = (folded[..len] == key[..len]).then(|| &key[len..])?;
        at += width;
    }
    Some(at)
}

impl Needle {
    /// `None` if the key rules out nothing.
    pub fn new(key: &str) -> Option<Needle> {
        let key = key.split(is_combining_mark).next().filter(|key| !key.is_empty())?;
        let (first, mut buffer) = (&key[..key.chars().next()?.len_utf8()], String::new());
        let mut can_start = Box::new([false; 0x800]);
        // No character from U+0250 to U+07FF folds to ASCII.
        for c in '\0'..if first.is_ascii() { '\u{250}' } else { '\u{800}' } {
            can_start[c as usize] = Folding::default().fold(c.encode_utf8(&mut [0; 4]), &mut buffer).starts_with(first);
        }
        let latin = (0xC0..=0xFF).filter(|&c| can_start[c]).map(|c| (c as u8 & 0xBF) | CASE_BIT);
        let latin = latin.clone().min().zip(latin.max()).map_or((0, 0), |(least, most)| (least, most - least));
        let ascii = &key.as_bytes()[..key.bytes().take_while(u8::is_ascii).count()];
        Some(Needle {
            key: key.into(),
            bytes: [0, 1, 2].map(|at| ascii.get(at).map_or(0, |byte| byte | CASE_BIT)),
            is_free: [0, 1, 2].map(|at| if at < ascii.len() { 0 } else { 0xFF }),
            latin,
            can_start,
        })
    }

    /// A bit for each lane at which the key may start: its first three bytes match, or a character beyond ASCII, which
    /// could fold to anything, comes before a mismatch.
    #[inline]
    fn candidates(&self, window: &[u8; WINDOW]) -> u32 {
        let mask = |holds: bool| 0u8.wrapping_sub(holds.into());
        let mut lanes = [0u8; LANES];
        for (at, lane) in lanes.iter_mut().enumerate() {
            let (a, b, c) = (window[at], window[at + 1], window[at + 2]);
            let third = mask(c | CASE_BIT == self.bytes[2]) | self.is_free[2] | c;
            let second = ((mask(b | CASE_BIT == self.bytes[1]) | self.is_free[1]) & third) | b;
            let is_latin = mask(a == LATIN_1) & mask((b | CASE_BIT).wrapping_sub(self.latin.0) <= self.latin.1);
            // E2 80 starts dashes and quotation marks, and C2 starts no letter that folds to another.
            let is_other = mask(a > LATIN_1) & !(mask(a == 0xE2) & mask(b == 0x80)) | mask(a == 0xC2) & self.is_free[0];
            // Only the top bit counts, which a byte beyond ASCII has by itself.
            *lane = ((mask(a | CASE_BIT == self.bytes[0]) & second) | is_latin | is_other) & 0x80;
        }
        let words: [u64; LANES / 8] = std::array::from_fn(|at| u64::from_le_bytes(lanes.as_chunks().0[at]));
        if words.iter().fold(0, |any, word| any | word) == 0 {
            return 0;
        }
        // The product gathers the top bits of a word's bytes in its top byte.
        words
            .iter()
            .rev()
            .fold(0, |bits, word| bits << 8 | ((word >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u32)
    }

    /// Calls `accept` with the start and the end of each stretch of `text` that folds to the key, until it
    /// returns true. `text` need not be proven UTF-8: a stretch that is not is passed over.
    #[inline]
    pub fn find(&self, text: &[u8], buffer: &mut String, mut accept: impl FnMut(usize, usize) -> bool) -> bool {
        for start in (0..text.len()).step_by(LANES) {
            let mut bits = match text[start..].first_chunk() {
                Some(window) => self.candidates(window),
                None => {
                    let mut padded = [0; WINDOW];
                    padded[..text.len() - start].copy_from_slice(&text[start..]);
                    self.candidates(&padded)
                }
            };
            while bits != 0 {
                let at = start + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                if self.len_at(text.get(at..).unwrap_or_default(), buffer).is_some_and(|len| accept(at, at + len)) {
                    return true;
                }
            }
        }
        false
    }

    #[inline]
    fn len_at(&self, text: &[u8], buffer: &mut String) -> Option<usize> {
        let key = self.key.as_bytes();
        let same = text.iter().zip(key).take_while(|(a, b)| a.is_ascii() && a.to_ascii_lowercase() == **b).count();
        match text[same..] {
            _ if same == key.len() => Some(same),
            [lead @ 0xC2..=0xDF, next, ..]
                if same == 0 && !self.can_start[usize::from(lead & 0x1F) << 6 | usize::from(next & 0x3F)] =>
            {
                None
            }
            [0x80..=0xFF, ..] => Some(same + folds_to(&text[same..], &key[same..], buffer)?),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn letters_are_found_by_their_keys_in_every_lane() {
        let (mut buffer, mut needles) = (String::new(), foldhash::HashMap::default());
        let later = ('\u{180}'..'\u{2190}').step_by(37).chain(['\u{212A}', '\u{1E9E}']);
        for c in ('\0'..'\u{180}').chain(later).filter(|c| c.is_alphanumeric()) {
            for word in [format!("{c}"), format!("a{c}b"), format!("ab{c}")] {
                let key = Folding::default().fold(&word, &mut buffer).to_owned();
                let Some(needle) = needles.entry(key).or_insert_with_key(|key| Needle::new(key)) else { continue };
                let start = c as usize % (2 * LANES);
                let text = format!("{}{word}", " ".repeat(start));
                assert!(needle.find(text.as_bytes(), &mut buffer, |at, _| at == start), "{word}");
            }
        }
    }

    #[test]
    fn no_later_character_of_two_bytes_folds_to_ascii() {
        let mut buffer = String::new();
        for c in ('\u{250}'..'\u{800}').filter(|c| c.is_alphanumeric()) {
            let word = c.to_string();
            assert!(!Folding::default().fold(&word, &mut buffer).starts_with(|c: char| c.is_ascii()), "{c}");
        }
    }
}

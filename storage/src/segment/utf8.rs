//! Stored bytes as text, with each piece of a section checked to be UTF-8 once, and not each value
//! every time that it is read.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

const PIECE_LEN: usize = 1 << 15;

#[inline]
fn is_boundary(section: &[u8], at: usize) -> bool {
    // Only the bytes that continue a character have the form 10xxxxxx.
    section.get(at).is_none_or(|&byte| byte & 0xC0 != 0x80)
}

/// The pieces of one section that are known to be UTF-8. Each is cut at the first boundary of a character
/// at or after a multiple of [`PIECE_LEN`].
#[derive(Debug)]
pub(super) struct CheckedPieces {
    /// The address and the length of the section.
    section: (usize, usize),
    is_valid: Box<[AtomicBool]>,
}

impl CheckedPieces {
    /// The section must never move or change while this is in use.
    pub fn new(section: &[u8]) -> CheckedPieces {
        let is_valid = (0..section.len().div_ceil(PIECE_LEN)).map(|_| AtomicBool::new(false)).collect();
        CheckedPieces { section: (section.as_ptr() as usize, section.len()), is_valid }
    }

    /// `None` if `bytes` are not within the section, or if this cannot vouch for them.
    #[inline]
    pub fn text<'a>(&self, section: &[u8], bytes: &'a [u8]) -> Option<&'a str> {
        let start = (bytes.as_ptr() as usize).checked_sub(section.as_ptr() as usize)?;
        let end = Some(start + bytes.len()).filter(|&end| start < end && end <= section.len())?;
        let is_valid = |piece: usize| self.is_valid[piece].load(Relaxed) || self.check(section, piece);
        let is_text = self.section == (section.as_ptr() as usize, section.len())
            && is_boundary(section, start)
            && is_boundary(section, end)
            && (start / PIECE_LEN..=(end - 1) / PIECE_LEN).all(is_valid);
        // SAFETY: `bytes` are `section[start..end]`, which never changes. Both ends are boundaries, so the
        // range lies within the pieces that were tested. Those are valid UTF-8 and follow each other with
        // no gap, and valid UTF-8 that is cut at boundaries is valid.
        is_text.then(|| unsafe { str::from_utf8_unchecked(bytes) })
    }

    #[cold]
    fn check(&self, section: &[u8], piece: usize) -> bool {
        let cut = |piece: usize| (section.len().min(piece * PIECE_LEN)..).find(|&at| is_boundary(section, at));
        let is_valid = cut(piece)
            .zip(cut(piece + 1))
            .is_some_and(|(start, end)| crate::as_setup(|| simdutf8::basic::from_utf8(&section[start..end]).is_ok()));
        self.is_valid[piece].store(is_valid, Relaxed);
        is_valid
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vouches_only_for_what_is_text() {
        let mut section = "aé字𝄞".repeat(PIECE_LEN / 3).into_bytes();
        let around = |at: usize| (at - 6..at + 6).flat_map(move |start| (start + 1..at + 7).map(move |end| start..end));
        let pieces = CheckedPieces::new(&section);
        for range in around(PIECE_LEN).chain(around(2 * PIECE_LEN)).chain([0..section.len(), 1..3 * PIECE_LEN]) {
            assert_eq!(pieces.text(&section, &section[range.clone()]), str::from_utf8(&section[range]).ok());
        }
        assert_eq!(pieces.text(&section, b"elsewhere"), None);
        for at in 2 * PIECE_LEN - 4..2 * PIECE_LEN + 4 {
            let original = std::mem::replace(&mut section[at], 0xFF);
            let pieces = CheckedPieces::new(&section);
            for range in around(2 * PIECE_LEN).filter(|range| range.contains(&at)) {
                assert_eq!(pieces.text(&section, &section[range]), None);
            }
            section[at] = original;
        }
    }
}

//! Words with wildcards: `.`, `.?`, `.*`, `.+` and `.{m,n}`.

use scrubjay_storage::words::{Folding, is_combining_mark, stands_alone};
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Piece {
    Literal(String),
    /// At least and at most so many characters.
    Gap(u32, u32),
}

/// What is wrong with a search string's wildcards.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BadWildcard(pub &'static str);

/// The words of a search string, in which wildcards count as letters.
pub(crate) fn parse(text: &str) -> Result<Vec<Vec<Piece>>, BadWildcard> {
    let (mut words, mut rest) = (vec![Vec::new()], text.chars());
    let mut is_closed = false;
    while let Some(mut c) = rest.next() {
        let mut gap = None;
        if c == '\\' {
            c = rest.next().ok_or(BadWildcard("it ends in a backslash"))?;
        } else if c == '.' {
            let (bounds, after) = quantifier(rest.as_str())?;
            (gap, rest) = (Some(bounds), after.chars());
        }
        let is_mark = is_combining_mark(c) && words.last().is_some_and(|word| !word.is_empty());
        let is_letter = gap.is_some() || c.is_alphanumeric();
        if !is_mark {
            words.extend((is_closed || !is_letter || stands_alone(c)).then(Vec::new));
            is_closed = stands_alone(c);
        }
        let Some(word) = words.last_mut().filter(|_| is_letter || is_mark) else { continue };
        match (gap, word.last_mut()) {
            (Some((least, most)), _) => word.push(Piece::Gap(least, most)),
            (None, Some(Piece::Literal(literal))) => literal.push(c),
            (None, _) => word.push(Piece::Literal(c.into())),
        }
    }
    words.retain(|word| !word.is_empty());
    Ok(words)
}

/// The bounds that `text` starts with, and what follows them.
fn quantifier(text: &str) -> Result<((u32, u32), &str), BadWildcard> {
    let number = |digits: &str| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| digits.parse().unwrap_or(u32::MAX))
    };
    let range = || {
        let (inside, rest) = text[1..].split_once('}')?;
        let (least, most) = inside.split_once(',')?;
        Some(((number(least)?, number(most)?), rest))
    };
    Ok(match text.as_bytes().first() {
        Some(b'?') => ((0, 1), &text[1..]),
        Some(b'*') => ((0, u32::MAX), &text[1..]),
        Some(b'+') => ((1, u32::MAX), &text[1..]),
        Some(b'{') => range().ok_or(BadWildcard("`.{` must go on as in `.{2,5}`"))?,
        _ => ((1, 1), text),
    })
}

/// Whether a word fits the pieces, whose literals are folded. A gap counts the characters as they are
/// written, with their marks, so `stra.e` fits "Straße" although that folds to "strasse".
pub(crate) fn fits(pieces: &[Piece], word: &str, folding: Folding) -> bool {
    let (mut joined, mut buffer, mut start) = (String::new(), String::new(), 0);
    // Where each character ends in `folded`.
    let mut ends = SmallVec::<[usize; 32]>::new();
    let folded = if word.is_ascii() {
        ends.extend(1..=word.len());
        folding.fold(word, &mut buffer)
    } else {
        let later_starts = word.char_indices().skip(1).filter(|&(_, c)| c.is_ascii() || !is_combining_mark(c));
        for end in later_starts.map(|(at, _)| at).chain([word.len()]) {
            joined.push_str(folding.fold(&word[start..end], &mut buffer));
            ends.push(joined.len());
            start = end;
        }
        &joined
    };
    // The offsets in `folded` that the pieces so far can reach, ascending.
    let mut reached: SmallVec<[usize; 32]> = smallvec![0];
    for piece in pieces {
        let mut next = SmallVec::new();
        for &at in &reached {
            match *piece {
                Piece::Literal(ref literal) => {
                    next.extend(folded[at..].starts_with(literal).then(|| at + literal.len()));
                }
                Piece::Gap(least, most) => {
                    let later = &ends[ends.partition_point(|&end| end <= at)..];
                    let allowed = later.get(least.max(1) as usize - 1..later.len().min(most as usize));
                    let allowed = allowed.unwrap_or_default();
                    let known = allowed.partition_point(|end| next.last().is_some_and(|last| end <= last));
                    next.extend((least == 0 && next.last().is_none_or(|&last| last < at)).then_some(at));
                    next.extend_from_slice(&allowed[known..]);
                }
            }
        }
        reached = next;
    }
    reached.last() == Some(&folded.len())
}

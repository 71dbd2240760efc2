//! What the reader repaired, guessed or did without.

use crate::error::Position;
use crate::limits::MAX_LISTED_GUESSES;

/// Reports of several documents add up with `+=`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Characters and byte sequences that became U+FFFD.
    pub replaced_chars: u64,
    /// Whitespace-only text nodes that were dropped.
    pub stripped_text_nodes: u64,
    /// DOCTYPEs that were passed over on request.
    pub skipped_dtds: u64,
    /// External DTDs, or parts of one, that were absent or outside the permitted places.
    pub missing_dtds: u64,
    /// Documents with whitespace, or a second byte-order mark, before the XML declaration.
    pub late_declarations: u64,
    /// NULs after the root element.
    pub trailing_nuls: u64,
    /// Compressed files with zeros after their data. Whoever unpacks them counts these.
    pub padded_files: u64,
    /// Characters that were written as two references, one for each half of a surrogate pair.
    pub surrogate_pairs: u64,
    /// References to entities that only HTML defines.
    pub html_entities: u64,
    /// Declarations that were added for the caller's prefixes.
    pub supplied_prefixes: u64,
    pub guess_count: u64,
    /// The first guesses, up to [`MAX_LISTED_GUESSES`].
    pub guesses: Vec<Guess>,
}

/// A repair that may not be what the author meant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Guess {
    /// Empty unless it lies in an included file, or the reader's caller has filled it in.
    pub file: String,
    /// Counted from 1.
    pub line: u64,
    pub column: u64,
    pub description: String,
}

impl std::ops::AddAssign for Report {
    fn add_assign(&mut self, other: Self) {
        self.replaced_chars += other.replaced_chars;
        self.stripped_text_nodes += other.stripped_text_nodes;
        self.skipped_dtds += other.skipped_dtds;
        self.missing_dtds += other.missing_dtds;
        self.late_declarations += other.late_declarations;
        self.trailing_nuls += other.trailing_nuls;
        self.padded_files += other.padded_files;
        self.surrogate_pairs += other.surrogate_pairs;
        self.html_entities += other.html_entities;
        self.supplied_prefixes += other.supplied_prefixes;
        self.guess_count += other.guess_count;
        self.guesses.extend(other.guesses.into_iter().take(MAX_LISTED_GUESSES.saturating_sub(self.guesses.len())));
    }
}

impl Report {
    /// Gives a file to the guesses that have none.
    pub fn in_file(mut self, file: &str) -> Report {
        self.guesses.iter_mut().filter(|guess| guess.file.is_empty()).for_each(|guess| guess.file = file.into());
        self
    }
}

/// The guesses of one document. As with a fault, a guess's place is at first a byte of the text in hand.
#[derive(Default)]
pub(crate) struct Guesses {
    pub count: u64,
    pub placed: Vec<Guess>,
    unplaced: Vec<(usize, String)>,
}

impl Guesses {
    #[cold]
    pub fn add(&mut self, at: usize, description: impl Into<String>) {
        self.count += 1;
        if self.placed.len() + self.unplaced.len() < MAX_LISTED_GUESSES {
            self.unplaced.push((at, description.into()));
        }
    }

    #[inline]
    pub fn mark(&self) -> usize {
        self.unplaced.len()
    }

    /// Restates the guesses since `mark` in terms of an enclosing text.
    #[inline]
    pub fn move_since(&mut self, mark: usize, to: impl Fn(usize) -> usize) {
        self.unplaced[mark..].iter_mut().for_each(|(at, _)| *at = to(*at));
    }

    /// Places them in `text`, which begins at `position`.
    pub fn place(&mut self, text: &str, mut position: Position) {
        self.unplaced.sort_by_key(|(at, _)| *at);
        let mut passed = 0;
        for (at, description) in self.unplaced.drain(..) {
            let at = text.floor_char_boundary(at);
            position = position.after(&text[std::mem::replace(&mut passed, at)..at]);
            let (line, column) = (position.line + 1, position.column + 1);
            self.placed.push(Guess { file: String::new(), line, column, description });
        }
    }
}

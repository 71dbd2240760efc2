//! A stretch of a segment's nodes with their names resolved, on its way from the parser to the rows.

use scrubjay_dataguide::PathId;

/// A batch is handed on at either size. Both are small enough for it to stay in the processor's cache.
const FULL_EVENTS: usize = if cfg!(test) { 100 } else { 8 << 10 };
pub(super) const FULL_BYTES: usize = if cfg!(test) { 200 } else { 128 << 10 };

/// An event with a length takes that many of the batch's next bytes.
#[derive(Clone, Copy)]
pub(super) enum Event {
    /// A document starts. Its name is in `side`.
    Document { len: u32 },
    /// An element starts.
    Element { tag: u32, path: PathId },
    /// The innermost open element or document ends.
    End,
    /// An attribute, a comment or a processing instruction. Its value is in `side`.
    Leaf { tag: u32, path: PathId, len: u32 },
    /// A piece of a text node, in `text`. It may end within a character.
    Text { path: PathId, len: u32 },
}

#[derive(Default)]
pub(super) struct Batch {
    pub events: Vec<Event>,
    pub text: Vec<u8>,
    pub side: Vec<u8>,
    /// How many paths the segment has so far.
    pub path_count: usize,
}

impl Batch {
    #[inline]
    pub fn is_full(&self) -> bool {
        self.events.len() >= FULL_EVENTS || self.text.len() + self.side.len() >= FULL_BYTES
    }

    pub fn clear(&mut self) {
        self.events.clear();
        self.text.clear();
        self.side.clear();
        // One huge attribute must not leave every batch that large.
        self.side.shrink_to(4 * FULL_BYTES);
    }
}

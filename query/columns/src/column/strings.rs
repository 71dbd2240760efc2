//! Many strings in one piece of memory.

use std::ops::Range;
use std::sync::Arc;

use super::Buffer;
use crate::context::{Context, Halt, Outcome};

#[derive(Clone)]
pub(crate) enum Characters {
    Heap(Arc<String>),
    /// From a file, so each string is checked to be UTF-8 as it is read.
    Mapped(Buffer<u8>),
}

#[derive(Clone)]
pub(crate) struct Strings {
    pub characters: Characters,
    /// Where each string starts, and then where the last one ends.
    pub offsets: Buffer<u32>,
    /// No two are equal, so they can serve as a dictionary.
    pub is_distinct: bool,
}

/// [`Strings`] as slices, for loops.
#[derive(Clone, Copy)]
pub(crate) struct StringsView<'a> {
    checked: Option<&'a str>,
    bytes: &'a [u8],
    offsets: &'a [u32],
}

impl<'a> StringsView<'a> {
    #[inline(always)]
    fn range(self, index: usize) -> Range<usize> {
        self.offsets[index] as usize..self.offsets[index + 1] as usize
    }

    #[inline(always)]
    pub fn bytes(self, index: usize) -> &'a [u8] {
        &self.bytes[self.range(index)]
    }

    #[inline(always)]
    pub fn text(self, index: usize) -> &'a str {
        match self.checked {
            Some(text) => &text[self.range(index)],
            None => as_text(self.bytes(index)),
        }
    }
}

/// Stored bytes as text. Only a forged file, with right checksums, holds any that are not UTF-8.
#[inline]
fn as_text(bytes: &[u8]) -> &str {
    simdutf8::basic::from_utf8(bytes).unwrap_or_default()
}

/// Short texts are compared by two overlapping words, which takes less time than a call of `memcmp`.
#[inline(always)]
pub(crate) fn is_same_text(a: &[u8], b: &[u8]) -> bool {
    fn ends<const N: usize>(text: &[u8]) -> Option<([u8; N], [u8; N])> {
        Some((*text.first_chunk()?, *text.last_chunk()?))
    }
    a.len() == b.len()
        && match a.len() {
            0 => true,
            len @ 1..4 => (a[0], a[len / 2], a[len - 1]) == (b[0], b[len / 2], b[len - 1]),
            4..8 => ends::<4>(a) == ends::<4>(b),
            8..=16 => ends::<8>(a) == ends::<8>(b),
            _ => a == b,
        }
}

impl Strings {
    pub fn of(text: &str) -> Strings {
        let offsets = vec![0, text.len() as u32].into();
        Strings { characters: Characters::Heap(Arc::new(text.into())), offsets, is_distinct: true }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn view(&self) -> StringsView<'_> {
        match &self.characters {
            Characters::Heap(text) => {
                StringsView { checked: Some(text), bytes: text.as_bytes(), offsets: &self.offsets }
            }
            Characters::Mapped(bytes) => StringsView { checked: None, bytes, offsets: &self.offsets },
        }
    }

    /// The characters of all the strings.
    pub fn all_bytes(&self) -> &[u8] {
        &self.view().bytes[self.offsets[0] as usize..self.offsets[self.len()] as usize]
    }

    pub fn slice(&self, range: Range<usize>) -> Strings {
        Strings { offsets: self.offsets.slice(range.start..range.end + 1), ..self.clone() }
    }

    pub fn take(&self, rows: &[u32], context: Context<'_>) -> Outcome<Strings> {
        let (view, mut taken) = (self.view(), StringsBuilder::new(rows.len(), context));
        rows.iter().try_for_each(|&row| taken.push(view.text(row as usize)))?;
        Ok(taken.finish())
    }

    pub fn bytes(&self) -> usize {
        self.offsets.bytes() + self.view().bytes.len()
    }
}

pub(crate) struct StringsBuilder {
    /// What is added here becomes part of the string that the next [`StringsBuilder::end`] closes.
    pub text: String,
    offsets: Vec<u32>,
    room: usize,
}

impl StringsBuilder {
    pub fn new(count: usize, context: Context<'_>) -> StringsBuilder {
        let mut offsets = Vec::with_capacity(count + 1);
        offsets.push(0);
        StringsBuilder { text: String::new(), offsets, room: context.room }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn check_room(&self) -> Outcome<()> {
        if self.text.len() + size_of_val(&self.offsets[..]) > self.room { Err(Halt::TooLarge) } else { Ok(()) }
    }

    #[inline]
    pub fn end(&mut self) -> Outcome<()> {
        self.offsets.push(self.text.len() as u32);
        self.check_room()
    }

    #[inline]
    pub fn push(&mut self, text: &str) -> Outcome<()> {
        self.text.push_str(text);
        self.end()
    }

    pub fn extend(&mut self, strings: &Strings) -> Outcome<()> {
        let shift = (self.text.len() as u32).wrapping_sub(strings.offsets[0]);
        match &strings.characters {
            Characters::Heap(text) => {
                self.text.push_str(&text[strings.offsets[0] as usize..strings.offsets[strings.len()] as usize]);
                self.offsets.extend(strings.offsets[1..].iter().map(|offset| offset.wrapping_add(shift)));
                self.check_room()
            }
            Characters::Mapped(_) => (0..strings.len()).try_for_each(|index| self.push(strings.view().text(index))),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.text.as_bytes()[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    pub fn finish(mut self) -> Strings {
        self.text.shrink_to_fit();
        Strings { characters: Characters::Heap(Arc::new(self.text)), offsets: self.offsets.into(), is_distinct: false }
    }
}

//! Builds a sequence item by item.

use scrubjay_atomic::Result;

use super::{Item, Sequence};
use crate::runtime::{Charge, Guard};

/// Collects items, counting them against the running query's memory limit.
#[derive(Default)]
pub struct SequenceBuilder {
    /// The whole content while it is one piece, so that a lone item or sequence is never copied.
    only: Sequence,
    items: Vec<Item>,
    charge: Charge,
}

impl SequenceBuilder {
    pub fn new() -> SequenceBuilder {
        SequenceBuilder::default()
    }

    pub fn len(&self) -> usize {
        self.only.len() + self.items.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn push(&mut self, item: impl Into<Item>) {
        let item = item.into();
        if self.items.is_empty() {
            if self.only.is_empty() {
                self.only = item.into();
                return;
            }
            self.spill();
        }
        self.store(item);
    }

    pub fn append(&mut self, sequence: &Sequence, guard: &Guard) -> Result<()> {
        // A huge range takes no memory, but a later `push` would have to list it with no check of the limit. So that is
        // listed here, after a check.
        if self.is_empty() && (sequence.len() <= 1 << 20 || sequence.as_range().is_none()) {
            self.only = sequence.clone();
            return Ok(());
        }
        if sequence.len() > 1 {
            guard.reserve(sequence.len().saturating_mul(size_of::<Item>()))?;
        }
        for item in sequence {
            guard.tick()?;
            self.push(item);
        }
        Ok(())
    }

    /// Like `append`, but does not clone a lone item.
    #[inline]
    pub fn absorb(&mut self, sequence: Sequence, guard: &Guard) -> Result<()> {
        match sequence.into_item() {
            Ok(item) => self.push(item),
            Err(sequence) if sequence.is_empty() => {}
            Err(sequence) => self.append(&sequence, guard)?,
        }
        Ok(())
    }

    #[inline]
    pub fn finish(self) -> Sequence {
        if self.items.is_empty() { self.only } else { Sequence::from_buffer(self.items, self.charge) }
    }

    fn spill(&mut self) {
        match std::mem::take(&mut self.only).into_item() {
            Ok(item) => self.store(item),
            Err(sequence) => {
                self.items.reserve(sequence.len() + 1);
                sequence.into_iter().for_each(|item| self.store(item));
            }
        }
    }

    #[inline]
    fn store(&mut self, item: Item) {
        self.charge.add(item.weight());
        self.items.push(item);
    }
}

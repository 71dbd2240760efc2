//! A shared, immutable array, on the heap or in a mapped file.

use std::ops::{Deref, Range};
use std::sync::Arc;

/// Cloning and slicing take constant time. Reading goes through a pointer to the owner, so a loop should
/// take the slice once.
pub(crate) struct Buffer<T> {
    owner: Arc<dyn AsRef<[T]> + Send + Sync>,
    range: Range<usize>,
}

/// Row numbers, in any order and with repeats.
pub(crate) type Rows = Buffer<u32>;

impl<T> Buffer<T> {
    pub fn new(owner: impl AsRef<[T]> + Send + Sync + 'static) -> Buffer<T> {
        Buffer { range: 0..owner.as_ref().len(), owner: Arc::new(owner) }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn slice(&self, range: Range<usize>) -> Buffer<T> {
        Buffer { owner: self.owner.clone(), range: self.range.start + range.start..self.range.start + range.end }
    }

    /// Whether both are the very same memory.
    pub fn is_same(&self, other: &Buffer<T>) -> bool {
        Arc::ptr_eq(&self.owner, &other.owner) && self.range == other.range
    }

    /// The bytes that this buffer keeps alive.
    pub fn bytes(&self) -> usize {
        size_of_val((*self.owner).as_ref())
    }
}

impl<T: Clone + Send + Sync + 'static> Buffer<T> {
    pub fn take(&self, rows: &[u32]) -> Buffer<T> {
        let values = &self[..];
        rows.iter().map(|&row| values[row as usize].clone()).collect()
    }
}

impl<T> Clone for Buffer<T> {
    fn clone(&self) -> Buffer<T> {
        self.slice(0..self.len())
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &(*self.owner).as_ref()[self.range.clone()]
    }
}

impl<T: Send + Sync + 'static> From<Vec<T>> for Buffer<T> {
    fn from(mut values: Vec<T>) -> Buffer<T> {
        // The cache counts a buffer by its length, so much spare capacity would be memory that it does not see.
        if values.capacity() > values.len() + values.len() / 8 + 16 {
            values.shrink_to_fit();
        }
        Buffer::new(values)
    }
}

impl<T: Send + Sync + 'static> FromIterator<T> for Buffer<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Buffer<T> {
        Vec::from_iter(values).into()
    }
}

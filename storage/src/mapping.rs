//! Memory maps.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use memmap2::{Mmap, MmapMut, MmapOptions, MmapRaw};

/// The content of a file that never changes, mapped or held in memory.
#[derive(Debug)]
pub enum Bytes {
    Mapped(Mmap),
    Owned(Vec<u8>),
    /// A `Vec` moves into an `Arc` whole, where a slice would be copied.
    Shared(Arc<Vec<u8>>),
}

impl Bytes {
    /// Maps a file that Scrubjay has finished writing.
    pub fn map(file: &File) -> io::Result<Bytes> {
        if file.metadata()?.len() == 0 {
            return Ok(Bytes::Owned(Vec::new()));
        }
        // SAFETY: a map is unsound only if the file changes under it. Segment files and spill files
        // are written once, before they are mapped, and afterwards only unlinked.
        unsafe { Mmap::map(file) }.map(Bytes::Mapped)
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Bytes::Owned(bytes)
    }
}

impl std::ops::Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Bytes::Mapped(map) => map,
            Bytes::Owned(bytes) => bytes,
            Bytes::Shared(bytes) => bytes,
        }
    }
}

/// Maps an unnamed temporary file for writing.
pub(crate) fn map_scratch(file: File) -> io::Result<MmapMut> {
    // SAFETY: the file has no name and its only handle is dropped here, so nothing else can reach it.
    unsafe { MmapMut::map_mut(&file) }
}

/// The first eight bytes of a file that other processes overwrite in place.
pub(crate) struct SharedWord(MmapRaw);

impl SharedWord {
    pub fn map(file: &File) -> io::Result<SharedWord> {
        if file.metadata()?.len() < size_of::<u64>() as u64 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        MmapOptions::new().len(size_of::<u64>()).map_raw_read_only(file).map(SharedWord)
    }

    #[inline]
    pub fn get(&self) -> u64 {
        // SAFETY: the map is page-aligned, eight bytes long and alive, and Scrubjay never shortens
        // the file. It is only ever loaded from, and a relaxed load is allowed on read-only memory.
        let word = unsafe { &*self.0.as_ptr().cast::<AtomicU64>() }.load(Ordering::Relaxed);
        fence(Ordering::Acquire);
        word
    }
}

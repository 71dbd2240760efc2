//! Memory maps: the only unsafe code in this crate.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use memmap2::{Mmap, MmapMut};

/// The content of a file that never changes, mapped or held in memory.
#[derive(Debug)]
pub enum Bytes {
    Mapped(Mmap),
    Owned(Vec<u8>),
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
        }
    }
}

/// Maps an unnamed temporary file for writing.
pub(crate) fn map_scratch(file: File) -> io::Result<MmapMut> {
    // SAFETY: the file has no name and its only handle is dropped here, so nothing else can reach it.
    unsafe { MmapMut::map_mut(&file) }
}

//! Buffers that move to temporary files when they grow, so a load's heap stays bounded.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use bytemuck::Pod;

use crate::mapping::{Bytes, map_scratch};

/// The most that one buffer holds on the heap.
const HEAP_LIMIT: usize = if cfg!(test) { 1 << 14 } else { 24 << 20 };

/// Where temporary files go: a given folder, or the system's.
#[derive(Debug, Clone, Default)]
pub(crate) struct ScratchFolder(pub Option<Arc<Path>>);

impl ScratchFolder {
    fn file(&self) -> io::Result<File> {
        self.0.as_ref().map_or_else(tempfile::tempfile, tempfile::tempfile_in)
    }
}

/// An append-only byte buffer.
pub(crate) struct Spill {
    folder: ScratchFolder,
    pending: Vec<u8>,
    file: Option<File>,
    spilled: u64,
}

impl Spill {
    pub fn new(folder: ScratchFolder) -> Spill {
        Spill { folder, pending: Vec::new(), file: None, spilled: 0 }
    }

    #[inline]
    pub fn len(&self) -> u64 {
        self.spilled + self.pending.len() as u64
    }

    #[inline]
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.pending.len() + bytes.len() > HEAP_LIMIT {
            return self.spill(bytes);
        }
        self.pending.extend_from_slice(bytes);
        Ok(())
    }

    #[cold]
    fn spill(&mut self, more: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.folder.file()?),
        };
        file.write_all(&self.pending)?;
        file.write_all(more)?;
        self.spilled += (self.pending.len() + more.len()) as u64;
        self.pending.clear();
        Ok(())
    }

    pub fn into_bytes(self) -> io::Result<Bytes> {
        let Some(mut file) = self.file else {
            return Ok(self.pending.into());
        };
        file.write_all(&self.pending)?;
        Bytes::map(&file)
    }
}

impl Write for Spill {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A zeroed array of fixed length.
pub(crate) enum Scratch<T> {
    Heap(Vec<T>),
    Mapped(memmap2::MmapMut),
}

impl<T: Pod> Scratch<T> {
    pub fn zeroed(len: usize, folder: &ScratchFolder) -> io::Result<Scratch<T>> {
        let bytes = len * size_of::<T>();
        if bytes <= HEAP_LIMIT {
            return Ok(Scratch::Heap(vec![T::zeroed(); len]));
        }
        // Writing the zeros claims the space now. A sparse file would turn a full disk into a crash
        // at some later store to the map.
        let mut file = folder.file()?;
        let zeros = vec![0; HEAP_LIMIT.min(1 << 20)];
        for start in (0..bytes).step_by(zeros.len()) {
            file.write_all(&zeros[..zeros.len().min(bytes - start)])?;
        }
        map_scratch(file).map(Scratch::Mapped)
    }

    pub fn as_mut(&mut self) -> &mut [T] {
        match self {
            Scratch::Heap(items) => items,
            Scratch::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }
}

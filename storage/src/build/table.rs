//! Writes packed tables.

use std::io::{self, Write};

use super::spill::{ScratchFolder, Spill};
use crate::mapping::Bytes;
use crate::segment::container::ContainerWriter;
use crate::segment::layout::Format;
use crate::segment::packed::{BLOCK_ROWS, PADDING, TableNames, entry_len, pack_block, unpack_block};

/// Writes a table whose rows are all known, as its data and then its directory.
pub(super) fn write_table<const N: usize>(
    out: &mut ContainerWriter<impl Write>,
    names: TableNames,
    mut rows: impl Iterator<Item = [u64; N]>,
) -> io::Result<()> {
    let start = out.position();
    let (mut directory, mut block, mut data) = (Vec::new(), Vec::new(), Vec::new());
    loop {
        block.clear();
        block.extend(rows.by_ref().take(BLOCK_ROWS));
        if block.is_empty() {
            break;
        }
        let entry = directory.len();
        directory.resize(entry + entry_len(N), 0);
        data.clear();
        pack_block(&block, out.format(), (out.position() - start) as u64, &mut directory[entry..], &mut data);
        out.write(&data)?;
    }
    out.write_section(names.1, &[0; PADDING])?;
    out.write_section(names.0, &directory)
}

/// A block that still has unfinished rows.
struct OpenBlock<const N: usize> {
    index: usize,
    rows: Vec<[u64; N]>,
    unfinished: u32,
}

/// Builds a table in which a row may be completed later, as an element's is at its end tag.
///
/// Rows are completed in the reverse of the order they were begun, so the blocks that wait form a
/// stack no higher than the document is deep.
pub(super) struct NestedTable<const N: usize> {
    format: Format,
    current: OpenBlock<N>,
    waiting: Vec<OpenBlock<N>>,
    directory: Vec<u8>,
    data: Spill,
    packed: Vec<u8>,
}

impl<const N: usize> NestedTable<N> {
    pub fn new(format: Format, folder: ScratchFolder) -> Self {
        let current = OpenBlock { index: 0, rows: Vec::new(), unfinished: 0 };
        NestedTable {
            format,
            current,
            waiting: Vec::new(),
            directory: Vec::new(),
            data: Spill::new(folder),
            packed: Vec::new(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.current.index * BLOCK_ROWS + self.current.rows.len()
    }

    #[inline]
    pub fn push(&mut self, row: [u64; N], is_finished: bool) -> io::Result<()> {
        if self.current.rows.len() == BLOCK_ROWS {
            self.start_block()?;
        }
        self.current.rows.push(row);
        self.current.unfinished += u32::from(!is_finished);
        Ok(())
    }

    fn start_block(&mut self) -> io::Result<()> {
        let next = OpenBlock { index: self.current.index + 1, rows: Vec::with_capacity(BLOCK_ROWS), unfinished: 0 };
        let full = std::mem::replace(&mut self.current, next);
        if full.unfinished == 0 {
            return self.seal(&full);
        }
        self.waiting.push(full);
        Ok(())
    }

    /// Replaces the latest unfinished row, which is at `index`.
    #[inline]
    pub fn complete(&mut self, index: usize, row: [u64; N]) -> io::Result<()> {
        let block = match self.waiting.last_mut() {
            Some(block) if block.index == index / BLOCK_ROWS => block,
            _ => &mut self.current,
        };
        block.rows[index % BLOCK_ROWS] = row;
        block.unfinished -= 1;
        match self.waiting.pop_if(|block| block.unfinished == 0) {
            Some(block) => self.seal(&block),
            None => Ok(()),
        }
    }

    fn seal(&mut self, block: &OpenBlock<N>) -> io::Result<()> {
        let entry = block.index * entry_len(N);
        self.directory.resize(self.directory.len().max(entry + entry_len(N)), 0);
        self.packed.clear();
        pack_block(&block.rows, self.format, self.data.len(), &mut self.directory[entry..], &mut self.packed);
        self.data.append(&self.packed)
    }

    /// Every row must be finished.
    pub fn finish(mut self) -> io::Result<PackedRows<N>> {
        let len = self.len();
        if !self.current.rows.is_empty() {
            self.start_block()?;
        }
        self.data.append(&[0; PADDING])?;
        Ok(PackedRows { len, directory: self.directory, data: self.data.into_bytes()? })
    }
}

/// A finished [`NestedTable`].
pub(super) struct PackedRows<const N: usize> {
    len: usize,
    directory: Vec<u8>,
    data: Bytes,
}

impl<const N: usize> PackedRows<N> {
    /// Visits each row with its index.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(u32, [u64; N])) {
        for (start, entry) in (0..self.len).step_by(BLOCK_ROWS).zip(self.directory.chunks_exact(entry_len(N))) {
            for (index, row) in (start..self.len).zip(unpack_block(entry, &self.data)) {
                visit(index as u32, row);
            }
        }
    }

    pub fn write(&self, out: &mut ContainerWriter<impl Write>, names: TableNames) -> io::Result<()> {
        out.write_section(names.1, &self.data)?;
        out.write_section(names.0, &self.directory)
    }
}

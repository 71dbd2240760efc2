//! Tables of integers, bit-packed in blocks with random access.
//!
//! In each block of 128 rows, a field is stored as its distance from the field's least value there,
//! in as few bits as the largest distance needs. A directory entry holds the block's offset, the
//! widths and the least values.

use std::ops::Range;

use super::SegmentError;
use super::container::{Container, Section, SectionName};

pub(crate) const BLOCK_ROWS: usize = 128;
/// A field is read with one unaligned 8-byte load, so data ends in this much padding.
pub(crate) const PADDING: usize = 8;
/// Such a load holds this many whole bits wherever the field starts.
const MAX_WIDTH: u8 = 56;

/// The sections that hold a table's directory and its data.
#[derive(Clone, Copy)]
pub(crate) struct TableNames(pub SectionName, pub SectionName);

pub(crate) const fn entry_len(fields: usize) -> usize {
    16 + 8 * fields
}

/// Appends a block's data, and fills in its directory entry.
pub(crate) fn pack_block<const N: usize>(rows: &[[u64; N]], offset: u64, entry: &mut [u8], data: &mut Vec<u8>) {
    let (mut least, mut most) = ([u64::MAX; N], [0; N]);
    for row in rows {
        for field in 0..N {
            least[field] = least[field].min(row[field]);
            most[field] = most[field].max(row[field]);
        }
    }
    let widths: [u32; N] = std::array::from_fn(|field| u64::BITS - (most[field] - least[field]).leading_zeros());
    entry[..8].copy_from_slice(&offset.to_le_bytes());
    for field in 0..N {
        entry[8 + field] = widths[field] as u8;
        entry[16 + 8 * field..][..8].copy_from_slice(&least[field].to_le_bytes());
    }
    // A short block is padded to full size, so a reader needs no row count.
    let end = data.len() + widths.iter().sum::<u32>() as usize * BLOCK_ROWS / 8;
    let (mut word, mut filled) = (0u128, 0);
    for row in rows {
        for field in 0..N {
            word |= u128::from(row[field] - least[field]) << filled;
            filled += widths[field];
            if filled >= 64 {
                data.extend_from_slice(&(word as u64).to_le_bytes());
                (word, filled) = (word >> 64, filled - 64);
            }
        }
    }
    data.extend_from_slice(&(word as u64).to_le_bytes());
    data.resize(end, 0);
}

/// A stored table with `N` fields, at most 8.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Table<const N: usize> {
    directory: Section,
    data: Section,
}

/// One verified block.
#[derive(Clone, Copy)]
struct Block<'a, const N: usize> {
    least: [u64; N],
    widths: [u8; N],
    row_bits: usize,
    data: &'a [u8],
}

impl<const N: usize> Block<'_, N> {
    /// What a damaged block reads as.
    const ZEROS: Self = Block { least: [0; N], widths: [0; N], row_bits: 0, data: &[0; PADDING] };

    #[inline(always)]
    fn get(&self, row: usize) -> [u64; N] {
        let mut bit = (row % BLOCK_ROWS) * self.row_bits;
        let mut values = self.least;
        for (value, width) in values.iter_mut().zip(self.widths) {
            let word = self
                .data
                .get(bit / 8..bit / 8 + 8)
                .and_then(|bytes| bytes.try_into().ok())
                .map_or(0, u64::from_le_bytes);
            *value = value.wrapping_add((word >> (bit % 8)) & ((1 << width) - 1));
            bit += usize::from(width);
        }
        values
    }
}

impl<const N: usize> Table<N> {
    /// Opens a table that must have room for `rows` rows.
    pub fn open(container: &Container, names: TableNames, rows: u64) -> Result<Self, SegmentError> {
        let table = Table { directory: container.section(names.0)?, data: container.section(names.1)? };
        if (table.directory.len / entry_len(N)) as u64 != rows.div_ceil(BLOCK_ROWS as u64) {
            return Err(SegmentError::Damaged("a table's length disagrees with the DataGuide".into()));
        }
        Ok(table)
    }

    #[inline(always)]
    fn block<'a>(&self, container: &'a Container, index: usize) -> Option<Block<'a, N>> {
        let entry = container.read(self.directory, index * entry_len(N), entry_len(N))?;
        let (words, _) = entry.as_chunks::<8>();
        let widths: [u8; N] = std::array::from_fn(|field| words[1][field].min(MAX_WIDTH));
        let row_bits = widths.iter().map(|&width| usize::from(width)).sum::<usize>();
        let data =
            container.read(self.data, u64::from_le_bytes(words[0]) as usize, row_bits * BLOCK_ROWS / 8 + PADDING)?;
        Some(Block { least: std::array::from_fn(|field| u64::from_le_bytes(words[2 + field])), widths, row_bits, data })
    }

    #[inline(always)]
    pub fn get(&self, container: &Container, row: usize) -> [u64; N] {
        self.block(container, row / BLOCK_ROWS).map_or([0; N], |block| block.get(row))
    }

    /// A range of rows, with the work of finding a block done once for each.
    #[inline]
    pub fn range(self, container: &Container, rows: Range<usize>) -> impl Iterator<Item = [u64; N]> {
        (rows.start / BLOCK_ROWS..rows.end.div_ceil(BLOCK_ROWS)).flat_map(move |index| {
            let block = self.block(container, index).unwrap_or(Block::ZEROS);
            (rows.start.max(index * BLOCK_ROWS)..rows.end.min((index + 1) * BLOCK_ROWS)).map(move |row| block.get(row))
        })
    }

    pub fn cursor(self, container: &Container) -> Cursor<'_, N> {
        Cursor { table: self, container, index: usize::MAX, block: Block::ZEROS }
    }
}

/// Reads a table faster when successive rows share a block.
#[derive(Clone)]
pub(crate) struct Cursor<'a, const N: usize> {
    table: Table<N>,
    container: &'a Container,
    index: usize,
    block: Block<'a, N>,
}

impl<const N: usize> Cursor<'_, N> {
    #[inline(always)]
    pub fn get(&mut self, row: usize) -> [u64; N] {
        if row / BLOCK_ROWS != self.index {
            self.index = row / BLOCK_ROWS;
            self.block = self.table.block(self.container, self.index).unwrap_or(Block::ZEROS);
        }
        self.block.get(row)
    }
}

/// Unpacks a block that [`pack_block`] made, for the builder to read its own rows back.
pub(crate) fn unpack_block<'a, const N: usize>(
    entry: &[u8],
    data: &'a [u8],
) -> impl Iterator<Item = [u64; N]> + use<'a, N> {
    let (words, _) = entry.as_chunks::<8>();
    let widths: [u8; N] = std::array::from_fn(|field| words[1][field]);
    let block = Block {
        least: std::array::from_fn(|field| u64::from_le_bytes(words[2 + field])),
        widths,
        row_bits: widths.iter().map(|&width| usize::from(width)).sum(),
        data: &data[u64::from_le_bytes(words[0]) as usize..],
    };
    (0..BLOCK_ROWS).map(move |row| block.get(row))
}

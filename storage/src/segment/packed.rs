//! Tables of integers, bit-packed in blocks with random access.
//!
//! In each block of 128 rows, a field is stored as its distance above a line, in as few bits as the largest
//! distance needs. The line is level, or for a field that rises it follows the rise. A directory entry holds
//! the block's offset, the widths and the lines.

use std::ops::Range;

use super::SegmentError;
use super::container::{Container, Section, SectionName};
use super::layout::{Format, may_slope};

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

/// What a field's distances in one block count from: a signed base in the low 48 bits, and above
/// that the rise from row to row, in 64ths.
#[derive(Clone, Copy)]
struct Line(u64);

impl Line {
    const BASE_BITS: u32 = 48;
    const SLOPE_FRACTION_BITS: u32 = 6;

    fn new(base: i64, slope: u16) -> Line {
        Line(u64::from(slope) << Self::BASE_BITS | base as u64 & ((1 << Self::BASE_BITS) - 1))
    }

    #[inline(always)]
    fn base(self) -> u64 {
        ((self.0 << (64 - Self::BASE_BITS)) as i64 >> (64 - Self::BASE_BITS)) as u64
    }

    #[inline(always)]
    fn slope(self) -> u16 {
        (self.0 >> Self::BASE_BITS) as u16
    }

    #[inline(always)]
    fn rise(slope: u16, row: usize) -> u64 {
        (u64::from(slope) * row as u64) >> Self::SLOPE_FRACTION_BITS
    }

    /// The highest line of this slope that no value is below, and the width of the distances from it.
    #[inline(always)]
    fn under<const N: usize>(rows: &[[u64; N]], field: usize, slope: u16) -> (Line, u32) {
        let (mut least, mut most) = (i64::MAX, i64::MIN);
        for (index, row) in rows.iter().enumerate() {
            let level = row[field] as i64 - Line::rise(slope, index) as i64;
            (least, most) = (least.min(level), most.max(level));
        }
        (Line::new(least, slope), i64::BITS - (most - least).leading_zeros())
    }

    /// The level line, or that through the means of the two halves if it needs fewer bits.
    #[inline(always)]
    fn fitted<const N: usize>(rows: &[[u64; N]], field: usize, format: Format) -> (Line, u32) {
        let level = Line::under(rows, field, 0);
        let half = rows.len() / 2;
        if format == Format::One || !may_slope(N, field) || level.1 == 0 {
            return level;
        }
        let sum = |rows: &[[u64; N]]| rows.iter().map(|row| row[field]).sum::<u64>();
        let total = sum(&rows[rows.len() - half..]).saturating_sub(sum(&rows[..half])) << Self::SLOPE_FRACTION_BITS;
        let steps = (half * (rows.len() - half)) as u64;
        let slope = u16::try_from((total + steps / 2) / steps).ok().filter(|&slope| slope > 0);
        slope.map(|slope| Line::under(rows, field, slope)).filter(|sloped| sloped.1 < level.1).unwrap_or(level)
    }
}

/// Appends the data of a block that is not empty, and fills in its directory entry.
pub(crate) fn pack_block<const N: usize>(
    rows: &[[u64; N]],
    format: Format,
    offset: u64,
    entry: &mut [u8],
    data: &mut Vec<u8>,
) {
    let fits: [(Line, u32); N] = std::array::from_fn(|field| Line::fitted(rows, field, format));
    let (lines, widths) = (fits.map(|(line, _)| line), fits.map(|(_, width)| width));
    entry[..8].copy_from_slice(&offset.to_le_bytes());
    for field in 0..N {
        entry[8 + field] = widths[field] as u8;
        entry[16 + 8 * field..][..8].copy_from_slice(&lines[field].0.to_le_bytes());
    }
    // A short block is padded to full size, so a reader needs no row count.
    let (start, row_bits) = (data.len(), widths.iter().sum::<u32>());
    let end = start + row_bits as usize * BLOCK_ROWS / 8;
    if row_bits == 0 {
        return;
    }
    data.resize(end + PADDING, 0);
    let mut writer = BitWriter { out: &mut data[start..], at: 0, pending: 0, pending_bits: 0 };
    for (index, row) in rows.iter().enumerate() {
        let distances: [u64; N] = std::array::from_fn(|field| {
            let rise = if may_slope(N, field) { Line::rise(lines[field].slope(), index) } else { 0 };
            row[field].wrapping_sub(lines[field].base()).wrapping_sub(rise)
        });
        if row_bits <= MAX_WIDTH.into() {
            writer.push((0..N).rev().fold(0, |bits, field| bits << widths[field] | distances[field]), row_bits);
        } else {
            (0..N).for_each(|field| writer.push(distances[field], widths[field]));
        }
    }
    data.truncate(end);
}

/// Writes eight bytes at a time, so `out` needs [`PADDING`].
struct BitWriter<'a> {
    out: &'a mut [u8],
    at: usize,
    /// The bits of the byte at `at` so far.
    pending: u64,
    pending_bits: u32,
}

impl BitWriter<'_> {
    /// `width` is at most [`MAX_WIDTH`].
    #[inline(always)]
    fn push(&mut self, value: u64, width: u32) {
        let (word, bits) = (self.pending | value << self.pending_bits, self.pending_bits + width);
        self.out[self.at..][..8].copy_from_slice(&word.to_le_bytes());
        self.at += bits as usize / 8;
        (self.pending, self.pending_bits) = (word >> (bits / 8 * 8), bits % 8);
    }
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
    bases: [u64; N],
    slopes: [u16; N],
    widths: [u8; N],
    row_bits: usize,
    data: &'a [u8],
}

impl<'a, const N: usize> Block<'a, N> {
    /// What a damaged block reads as.
    const ZEROS: Self = Block { bases: [0; N], slopes: [0; N], widths: [0; N], row_bits: 0, data: &[0; PADDING] };

    /// `read` gives the table's data at an offset and length.
    #[inline(always)]
    fn new(entry: &[u8], read: impl FnOnce(usize, usize) -> Option<&'a [u8]>) -> Option<Self> {
        let (words, _) = entry.as_chunks::<8>();
        let widths: [u8; N] = std::array::from_fn(|field| words[1][field].min(MAX_WIDTH));
        let row_bits = widths.iter().map(|&width| usize::from(width)).sum::<usize>();
        let data = read(u64::from_le_bytes(words[0]) as usize, row_bits * BLOCK_ROWS / 8 + PADDING)?;
        let line = |field: usize| Line(u64::from_le_bytes(words[2 + field]));
        let bases = std::array::from_fn(|field| if may_slope(N, field) { line(field).base() } else { line(field).0 });
        let slopes = std::array::from_fn(|field| if may_slope(N, field) { line(field).slope() } else { 0 });
        Some(Block { bases, slopes, widths, row_bits, data })
    }

    /// At least [`MAX_WIDTH`] bits of the data, from `bit` on.
    #[inline(always)]
    fn bits_at(&self, bit: usize) -> u64 {
        let bytes = self.data.get(bit / 8..bit / 8 + 8).and_then(|bytes| bytes.try_into().ok());
        bytes.map_or(0, u64::from_le_bytes) >> (bit % 8)
    }

    #[inline(always)]
    fn get(&self, row: usize) -> [u64; N] {
        let row = row % BLOCK_ROWS;
        let (mut bit, mut values) = (row * self.row_bits, self.bases);
        if N == 1 || self.row_bits <= usize::from(MAX_WIDTH) {
            // Most rows fit in one load.
            let mut bits = self.bits_at(bit);
            for (value, width) in values.iter_mut().zip(self.widths) {
                *value = value.wrapping_add(bits & ((1 << width) - 1));
                bits >>= width;
            }
        } else {
            for (value, width) in values.iter_mut().zip(self.widths) {
                *value = value.wrapping_add(self.bits_at(bit) & ((1 << width) - 1));
                bit += usize::from(width);
            }
        }
        for (field, value) in values.iter_mut().enumerate() {
            if may_slope(N, field) {
                *value = value.wrapping_add(Line::rise(self.slopes[field], row));
            }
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
        Block::new(entry, |offset, len| container.read(self.data, offset, len))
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
            self.move_to(row / BLOCK_ROWS);
        }
        self.block.get(row)
    }

    /// Out of line, so that `get` is small enough for its callers to be inlined into their loops.
    #[inline(never)]
    fn move_to(&mut self, index: usize) {
        (self.index, self.block) = (index, self.table.block(self.container, index).unwrap_or(Block::ZEROS));
    }
}

/// Unpacks a block that [`pack_block`] made, for the builder to read its own rows back.
pub(crate) fn unpack_block<'a, const N: usize>(
    entry: &[u8],
    data: &'a [u8],
) -> impl Iterator<Item = [u64; N]> + use<'a, N> {
    let block = Block::new(entry, |offset, _| data.get(offset..)).unwrap_or(Block::ZEROS);
    (0..BLOCK_ROWS).map(move |row| block.get(row))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The widths that the rows are packed in. They must come back the same.
    fn widths<const N: usize>(rows: &[[u64; N]], format: Format) -> Vec<u8> {
        let (mut entry, mut data) = (vec![0; entry_len(N)], Vec::new());
        pack_block(rows, format, 0, &mut entry, &mut data);
        data.extend([0; PADDING]);
        assert!(unpack_block::<N>(&entry, &data).take(rows.len()).eq(rows.iter().copied()), "{rows:?}");
        entry[8..8 + N].to_vec()
    }

    #[test]
    fn any_block_comes_back_and_a_slope_never_widens_it() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let mut below_some_power = |most: u32| 1u64 << random.u32(..=most);
            let shapes: [_; 5] = std::array::from_fn(|_| [45, 12, 44].map(&mut below_some_power));
            let mut value =
                |index: u64, [base, step, noise]: [u64; 3]| base - 1 + index * step / 3 + random.u64(..noise);
            let rows: Vec<[u64; 5]> = (0..128).map(|index| shapes.map(|shape| value(index, shape))).collect();
            let rows = &rows[..[128, 1, 2, 77][random.usize(..4)]];
            let (level, sloped) = (widths(rows, Format::One), widths(rows, Format::Two));
            assert!(sloped.iter().zip(level).all(|(&sloped, level)| sloped <= level));
            widths(&rows.iter().map(|row| [row[0]]).collect::<Vec<_>>(), Format::Two);
        }
    }

    #[test]
    fn a_steady_rise_takes_no_bits() {
        let steady: Vec<[u64; 1]> = (0..128).map(|index| [4 * index]).collect();
        assert_eq!((widths(&steady, Format::One), widths(&steady, Format::Two)), (vec![9], vec![0]));
        // The line under these starts below zero.
        let stairs: Vec<[u64; 1]> = (0..128).map(|index| [index / 4 * 12]).collect();
        assert_eq!(widths(&stairs, Format::Two), [4]);
    }
}

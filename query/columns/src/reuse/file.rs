//! A cached column as bytes that can be mapped and used where they lie.
//!
//! The length of the header comes first, in 8 bytes, and then the header in bincode. The arrays follow in
//! the order of [`Header`]'s fields, each at a multiple of 8 bytes and in this machine's byte order. Only
//! the build that wrote them reads them.

use std::io::{self, Write};
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use bincode::Options;
use bytemuck::Pod;
use scrubjay_storage::Bytes;
use serde::{Deserialize, Serialize};

use super::predicates::KnownPredicates;
use super::values::{KnownExtent, KnownValues};
use super::{CachedColumn, Content};
use crate::column::{Buffer, Characters, Column, Gather, Spans, Strings, TextType, Vector};

const ALIGNMENT: usize = 8;

#[derive(Serialize, Deserialize)]
enum Header {
    Predicates(KnownPredicates),
    /// With the number of a list's rows, the number of codes, and the vector.
    Values(Vec<KnownExtent>, Option<usize>, Option<usize>, VectorHeader),
}

#[derive(Serialize, Deserialize)]
enum VectorHeader {
    Integers(usize),
    Doubles(usize),
    Strings { len: usize, bytes: usize, kind: TextType, is_distinct: bool },
}

impl CachedColumn {
    /// The header, and the arrays. `None` for the rarer kinds of value, which are held only in memory.
    fn layout(&self) -> Option<(Header, Vec<&[u8]>)> {
        let known = match &self.content {
            Content::Predicates(tests) => return Some((Header::Predicates(tests.clone()), Vec::new())),
            Content::Values(known) => known,
        };
        let mut arrays: Vec<&[u8]> = Vec::new();
        let (rows, items) = match &known.column {
            Column::List(Spans::Offsets(offsets), items) => {
                arrays.push(bytemuck::cast_slice(offsets));
                (Some(offsets.len() - 1), &**items)
            }
            single => (None, single),
        };
        let (codes, vector) = match items {
            Column::Gather(Gather { base, rows, .. }) if base.is_single() => {
                arrays.push(bytemuck::cast_slice(rows));
                (Some(rows.len()), base.vector())
            }
            Column::Flat(vector) => (None, vector),
            _ => return None,
        };
        let vector = match vector {
            Vector::Integers(values) => {
                arrays.push(bytemuck::cast_slice(values));
                VectorHeader::Integers(values.len())
            }
            Vector::Doubles(values) => {
                arrays.push(bytemuck::cast_slice(values));
                VectorHeader::Doubles(values.len())
            }
            Vector::Strings(strings, kind) if strings.offsets[0] == 0 => {
                arrays.extend([bytemuck::cast_slice(&strings.offsets), strings.all_bytes()]);
                let (len, bytes) = (strings.len(), strings.all_bytes().len());
                VectorHeader::Strings { len, bytes, kind: *kind, is_distinct: strings.is_distinct }
            }
            _ => return None,
        };
        Some((Header::Values(known.extents.clone(), rows, codes, vector), arrays))
    }

    /// About how many bytes [`CachedColumn::write`] writes, or `None` if it cannot.
    pub fn file_bytes(&self) -> Option<usize> {
        let (header, arrays) = self.layout()?;
        let header = bincode::options().serialized_size(&(&self.description, header)).ok()?;
        Some(2 * ALIGNMENT + header as usize + arrays.iter().map(|array| array.len() + ALIGNMENT).sum::<usize>())
    }

    /// Writes a multiple of 8 bytes.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (header, arrays) = self.layout().ok_or(io::ErrorKind::Unsupported)?;
        let header = bincode::options().serialize(&(&self.description, header)).map_err(io::Error::other)?;
        let length = (header.len() as u64).to_le_bytes();
        for bytes in [&length[..], &header].into_iter().chain(arrays) {
            out.write_all(bytes)?;
            out.write_all(&[0; ALIGNMENT][..bytes.len().next_multiple_of(ALIGNMENT) - bytes.len()])?;
        }
        Ok(())
    }

    /// Reads what [`CachedColumn::write`] wrote at `range` of a file. `None` unless it is all consistent.
    pub fn read(file: Arc<Bytes>, range: Range<usize>) -> Option<CachedColumn> {
        let mut reader = Reader { file, rest: range };
        let length = u64::from_le_bytes(reader.array::<u8>(8)?[..].try_into().ok()?);
        let header = reader.array::<u8>(length.try_into().ok()?)?;
        let (description, header) = bincode::options().with_limit(length).deserialize(&header).ok()?;
        let (extents, rows, codes, vector) = match header {
            Header::Predicates(tests) => {
                return Some(CachedColumn { description, content: Content::Predicates(tests) });
            }
            Header::Values(extents, rows, codes, vector) => (extents, rows, codes, vector),
        };
        let offsets =
            rows.map(|rows| reader.array::<u32>(rows.checked_add(1)?)).map_or(Some(None), |it| it.map(Some))?;
        let codes = codes.map(|len| reader.array::<u32>(len)).map_or(Some(None), |it| it.map(Some))?;
        let partitions = |offsets: &[u32], len: usize| {
            let ascends = offsets.windows(2).fold(true, |all, pair| all & (pair[0] <= pair[1]));
            (ascends && offsets[0] == 0 && offsets[offsets.len() - 1] as usize == len).then_some(())
        };
        let mut column = Column::from(match vector {
            VectorHeader::Integers(len) => Vector::Integers(reader.array(len)?),
            VectorHeader::Doubles(len) => Vector::Doubles(reader.array(len)?),
            VectorHeader::Strings { len, bytes, kind, is_distinct } => {
                let offsets = reader.array(len.checked_add(1)?)?;
                partitions(&offsets, bytes)?;
                Vector::Strings(
                    Strings { offsets, characters: Characters::Mapped(reader.array(bytes)?), is_distinct },
                    kind,
                )
            }
        });
        if let Some(rows) = codes {
            (rows.iter().fold(0, |most, &code| code.max(most)) < column.len() as u32).then_some(())?;
            column = Column::Gather(Gather { base: Arc::new(column), rows, uses_all_rows: false });
        }
        if let Some(offsets) = offsets {
            partitions(&offsets, column.len())?;
            column = Column::List(Spans::Offsets(offsets), Arc::new(column));
        }
        let fits = |known: &KnownExtent| known.start as usize + known.rows.universe() as usize <= column.len();
        let content = extents.iter().all(fits).then(|| KnownValues { extents, column, is_mapped: true })?;
        Some(CachedColumn { description, content: Content::Values(content) })
    }
}

struct Reader {
    file: Arc<Bytes>,
    rest: Range<usize>,
}

impl Reader {
    fn array<T: Pod + Send + Sync>(&mut self, len: usize) -> Option<Buffer<T>> {
        let end = self.rest.start.checked_add(len.checked_mul(size_of::<T>())?).filter(|&end| end <= self.rest.end)?;
        let range = std::mem::replace(&mut self.rest.start, end.next_multiple_of(ALIGNMENT))..end;
        bytemuck::try_cast_slice::<u8, T>(self.file.get(range.clone())?).ok()?;
        Some(Buffer::new(Mapped { file: self.file.clone(), range, values: PhantomData }))
    }
}

/// An array within a file, whose length and alignment have been checked.
struct Mapped<T> {
    file: Arc<Bytes>,
    range: Range<usize>,
    values: PhantomData<T>,
}

impl<T: Pod> AsRef<[T]> for Mapped<T> {
    fn as_ref(&self) -> &[T] {
        bytemuck::cast_slice(&self.file[self.range.clone()])
    }
}

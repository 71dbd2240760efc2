//! The outer form of a segment file, and of a keyword index: named sections, checksummed in chunks.
//!
//! A chunk is verified the first time that it is read, so opening costs the same for any size and
//! nothing unverified is ever used. A failed read returns `None` and marks the container damaged for
//! good. Callers carry on with empty values, and their caller checks the mark before it trusts them.

use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::layout::Format;
use super::{FORMAT_VERSION, SegmentError};
use crate::mapping::Bytes;

const MAGIC: &[u8; 12] = b"scrubjay-seg";
const HEADER_LEN: usize = 16;
const CHUNK_LEN: usize = 1 << 15;
/// A section's name, offset and length.
const ENTRY_LEN: usize = 24;
/// The body's length, the number of sections and the checksum of all that follows the body.
const FOOTER_LEN: usize = 16;

pub(crate) type SectionName = &'static [u8; 8];

/// Where a section lies in the file.
#[derive(Debug, Clone, Copy, Default)]
pub struct Section {
    start: usize,
    pub len: usize,
}

#[derive(Debug)]
pub struct Container {
    bytes: Bytes,
    format: Format,
    body_len: usize,
    entries_start: usize,
    verified: Box<[AtomicBool]>,
    damage: OnceLock<String>,
}

fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn usize_at(bytes: &[u8], at: usize) -> Option<usize> {
    u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?).try_into().ok()
}

impl Container {
    pub fn open(bytes: Bytes) -> Result<Container, SegmentError> {
        let damaged = |cause: &str| SegmentError::Damaged(cause.into());
        if !bytes.starts_with(MAGIC) || bytes.len() < HEADER_LEN + FOOTER_LEN {
            return Err(damaged("it does not start as a segment file does"));
        }
        let format = match u32_at(&bytes, MAGIC.len()) {
            Some(version) if version > FORMAT_VERSION => return Err(SegmentError::NewerFormat(version)),
            version => version.and_then(Format::of).ok_or_else(|| damaged("its format version is invalid"))?,
        };
        let (body_len, entries_start) =
            Self::read_footer(&bytes).ok_or_else(|| damaged("its table of sections is cut short or altered"))?;
        let verified = (0..body_len.div_ceil(CHUNK_LEN)).map(|_| AtomicBool::new(false)).collect();
        Ok(Container { bytes, format, body_len, entries_start, verified, damage: OnceLock::new() })
    }

    fn read_footer(bytes: &[u8]) -> Option<(usize, usize)> {
        let footer = bytes.len() - FOOTER_LEN;
        let body_len = usize_at(bytes, footer)?;
        let entries_start = body_len.checked_add(4 * body_len.div_ceil(CHUNK_LEN))?;
        let entries_len = (u32_at(bytes, footer + 8)? as usize).checked_mul(ENTRY_LEN)?;
        let is_intact = entries_start.checked_add(entries_len)? == footer
            && crc32fast::hash(&bytes[body_len..footer + 12]) == u32_at(bytes, footer + 12)?;
        is_intact.then_some((body_len, entries_start))
    }

    pub(crate) fn format(&self) -> Format {
        self.format
    }

    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub fn raw(&self) -> &[u8] {
        &self.bytes
    }

    /// Every section's name and place, known to this release or not.
    pub fn sections(&self) -> impl Iterator<Item = (&[u8], Section)> {
        let entries = &self.bytes[self.entries_start..self.bytes.len() - FOOTER_LEN];
        entries.chunks_exact(ENTRY_LEN).filter_map(|entry| {
            let section = Section { start: usize_at(entry, 8)?, len: usize_at(entry, 16)? };
            (section.start.checked_add(section.len)? <= self.body_len).then_some((&entry[..8], section))
        })
    }

    pub fn section(&self, name: SectionName) -> Result<Section, SegmentError> {
        let found = self.sections().find(|(found, _)| found == name).map(|(_, section)| section);
        found.ok_or_else(|| {
            SegmentError::Damaged(format!("its section '{}' is missing", name.trim_ascii().escape_ascii()))
        })
    }

    /// A whole section, whose checksums may not have been verified.
    #[inline]
    pub fn unverified(&self, section: Section) -> &[u8] {
        &self.bytes[section.start..section.start + section.len]
    }

    /// Verified bytes from within a section.
    #[inline]
    pub fn read(&self, section: Section, offset: usize, len: usize) -> Option<&[u8]> {
        if offset > section.len || len > section.len - offset {
            return self.report("it refers past the end of a section");
        }
        let start = section.start + offset;
        let chunk = start / CHUNK_LEN;
        let ready =
            chunk == (start + len) / CHUNK_LEN && self.verified.get(chunk).is_some_and(|done| done.load(Relaxed));
        if !ready {
            self.verify(start, len)?;
        }
        self.bytes.get(start..start + len)
    }

    #[inline(never)]
    fn verify(&self, start: usize, len: usize) -> Option<()> {
        for chunk in start / CHUNK_LEN..(start + len).div_ceil(CHUNK_LEN) {
            if self.verified[chunk].load(Relaxed) {
                continue;
            }
            let range = chunk * CHUNK_LEN..self.body_len.min((chunk + 1) * CHUNK_LEN);
            let checksum = crate::as_setup(|| crc32fast::hash(&self.bytes[range.clone()]));
            if Some(checksum) != u32_at(&self.bytes, self.body_len + 4 * chunk) {
                return self.report(&format!("the checksum of bytes {} to {} is wrong", range.start, range.end));
            }
            self.verified[chunk].store(true, Relaxed);
        }
        Some(())
    }

    /// Verifies every chunk afresh.
    pub fn verify_all(&self) {
        self.verified.iter().for_each(|done| done.store(false, Relaxed));
        self.verify(0, self.body_len);
    }

    /// Marks the container damaged.
    #[cold]
    pub fn report<T>(&self, cause: &str) -> Option<T> {
        self.damage.get_or_init(|| cause.into());
        None
    }

    pub fn damage(&self) -> Option<&str> {
        self.damage.get().map(String::as_str)
    }
}

/// Streams sections to a writer, one after another.
pub struct ContainerWriter<W> {
    sink: W,
    format: Format,
    /// Bytes not yet handed to the sink. They start at a chunk boundary.
    pending: Vec<u8>,
    flushed: usize,
    checksums: Vec<u8>,
    entries: Vec<u8>,
    section_start: usize,
}

impl<W: Write> ContainerWriter<W> {
    const FLUSH_LEN: usize = 8 * CHUNK_LEN;

    pub fn in_latest_format(sink: W) -> Self {
        Self::new(sink, Format::LATEST)
    }

    pub(crate) fn new(sink: W, format: Format) -> Self {
        let pending = [&MAGIC[..], &(format as u32).to_le_bytes()].concat();
        ContainerWriter {
            sink,
            format,
            pending,
            flushed: 0,
            checksums: Vec::new(),
            entries: Vec::new(),
            section_start: HEADER_LEN,
        }
    }

    pub(crate) fn format(&self) -> Format {
        self.format
    }

    pub fn position(&self) -> usize {
        self.flushed + self.pending.len()
    }

    /// The last `len` bytes written, for any `len` up to a chunk.
    #[inline]
    pub fn recent(&self, len: usize) -> &[u8] {
        &self.pending[self.pending.len() - len..]
    }

    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.pending.len() + bytes.len() < Self::FLUSH_LEN {
            self.pending.extend_from_slice(bytes);
            return Ok(());
        }
        for piece in bytes.chunks(Self::FLUSH_LEN) {
            self.pending.extend_from_slice(piece);
            // One whole chunk stays behind for `recent`.
            self.flush((self.pending.len() / CHUNK_LEN).saturating_sub(1) * CHUNK_LEN)?;
        }
        Ok(())
    }

    fn flush(&mut self, len: usize) -> io::Result<()> {
        self.sink.write_all(&self.pending[..len])?;
        for chunk in self.pending[..len].chunks(CHUNK_LEN) {
            self.checksums.extend(crc32fast::hash(chunk).to_le_bytes());
        }
        self.pending.drain(..len);
        self.flushed += len;
        Ok(())
    }

    /// Names all that was written since the last section ended.
    pub fn end_section(&mut self, name: &[u8; 8]) -> io::Result<()> {
        self.entries.extend(name);
        self.entries.extend((self.section_start as u64).to_le_bytes());
        self.entries.extend(((self.position() - self.section_start) as u64).to_le_bytes());
        self.write(&[0; 64][..self.position().next_multiple_of(64) - self.position()])?;
        self.section_start = self.position();
        Ok(())
    }

    pub fn write_section(&mut self, name: &[u8; 8], bytes: &[u8]) -> io::Result<()> {
        self.write(bytes)?;
        self.end_section(name)
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.flush(self.pending.len())?;
        let mut tail = self.checksums;
        tail.extend(&self.entries);
        tail.extend((self.flushed as u64).to_le_bytes());
        tail.extend(((self.entries.len() / ENTRY_LEN) as u32).to_le_bytes());
        tail.extend(crc32fast::hash(&tail).to_le_bytes());
        self.sink.write_all(&tail)?;
        self.sink.flush()?;
        Ok(self.sink)
    }
}

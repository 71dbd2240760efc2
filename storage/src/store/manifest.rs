//! The manifest, which lists one commit's segments and their deleted documents.
//!
//! The file is 8 bytes of magic, the format version and the CRC-32 of the rest (both 32-bit
//! little-endian), and then a [`Manifest`] in bincode.

use std::sync::Arc;

use bincode::Options;
use serde::{Deserialize, Serialize};

use super::disk::{SEGMENT, file_name};
use super::error::{Result, StoreError, failed_to};
use crate::{FORMAT_VERSION, SegmentId};

const MAGIC: &[u8; 8] = b"SJAYMANI";

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Manifest {
    pub database: u128,
    pub commit: u64,
    pub entries: Vec<Entry>,
    /// The bytes of the commit's [`Attachment`](crate::Attachment).
    pub attachment: Option<Arc<[u8]>>,
}

/// A [run](super::runs) of documents. From format 2 on, several may share a segment.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub file: u64,
    pub id: SegmentId,
    /// The commit that added the segment.
    pub born: u64,
    /// Ordinals, ascending.
    pub deleted: Arc<[u32]>,
}

impl Entry {
    pub fn file_name(&self) -> String {
        file_name(self.file, SEGMENT)
    }
}

impl Manifest {
    /// The manifest of a new database.
    pub fn first(entries: Vec<Entry>, commit: u64, attachment: Option<Arc<[u8]>>) -> Result<Manifest> {
        Ok(Manifest { database: u128::from(random()?) << 64 | u128::from(random()?), commit, entries, attachment })
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let body = bincode::options()
            .serialize(self)
            .map_err(std::io::Error::other)
            .map_err(failed_to("encode", "the manifest"))?;
        Ok([&MAGIC[..], &FORMAT_VERSION.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body].concat())
    }

    pub fn decode(bytes: &[u8]) -> Result<Manifest> {
        let damaged = |cause: &str| StoreError::Damaged(format!("its manifest {cause}"));
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| damaged("does not begin as a manifest does"))?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(|| damaged("is cut short"))?;
        match u32::from_le_bytes(*version) {
            0 => return Err(damaged("has no format version")),
            version if version > FORMAT_VERSION => return Err(StoreError::NewerFormat(version)),
            _ => {}
        }
        let (checksum, body) = rest.split_first_chunk().ok_or_else(|| damaged("is cut short"))?;
        if u32::from_le_bytes(*checksum) != crc32fast::hash(body) {
            return Err(damaged("fails its checksum"));
        }
        let options = bincode::options().with_limit(body.len() as u64);
        options.deserialize(body).map_err(|error| damaged(&format!("cannot be read: {error}")))
    }
}

pub(super) fn random() -> Result<u64> {
    getrandom::u64()
        .map_err(|error| std::io::Error::other(error.to_string()))
        .map_err(failed_to("draw", "a random number"))
}

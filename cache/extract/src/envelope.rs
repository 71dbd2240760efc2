//! The frame of an extract's metadata, a request and a reply: 8 bytes of magic, the format version and the CRC-32 of
//! the rest (both 32-bit little-endian), and then the value in bincode.

use bincode::Options;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Unreadable;

pub(crate) const VERSION: u32 = 1;

pub(crate) trait Enveloped: Serialize + DeserializeOwned {
    const MAGIC: &'static [u8; 8];

    fn encode(&self) -> Vec<u8> {
        let body = bincode::options().serialize(self).expect("every sequence in it has a known length");
        [&Self::MAGIC[..], &VERSION.to_le_bytes(), &crc32fast::hash(&body).to_le_bytes(), &body].concat()
    }

    fn decode(bytes: &[u8]) -> Result<Self, Unreadable> {
        let damaged = |cause: &str| Unreadable::Damaged(cause.into());
        let rest = bytes.strip_prefix(Self::MAGIC).ok_or_else(|| damaged("it does not begin as one does"))?;
        let (version, rest) = rest.split_first_chunk().ok_or_else(|| damaged("it is cut short"))?;
        match u32::from_le_bytes(*version) {
            0 => return Err(damaged("it has no format version")),
            version if version > VERSION => return Err(Unreadable::NewerFormat(version)),
            _ => {}
        }
        let (checksum, body) = rest.split_first_chunk().ok_or_else(|| damaged("it is cut short"))?;
        if u32::from_le_bytes(*checksum) != crc32fast::hash(body) {
            return Err(damaged("it fails its checksum"));
        }
        bincode::options().with_limit(body.len() as u64).deserialize(body).map_err(|error| damaged(&error.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metadata::Metadata;

    #[test]
    fn every_change_to_the_bytes_is_refused() {
        let bytes = Metadata::default().encode();
        assert!(Metadata::decode(&bytes).is_ok());
        for index in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[index] ^= 0x10;
            let is_newer = matches!(Metadata::decode(&changed).err().unwrap(), Unreadable::NewerFormat(_));
            assert_eq!(is_newer, (8..12).contains(&index));
            assert!(Metadata::decode(&bytes[..index]).is_err());
        }
    }
}

//! Walks a zip archive's central directory, to find what the `zip` crate passes over in silence.
//!
//! That crate keeps one record for each name, believes the stated number of records, and ignores what
//! follows the end record. The layouts are those of PKWARE's APPNOTE, sections 4.3.12 to 4.3.16.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use super::invalid;

pub(super) const MEMBER_SIGNATURE: &[u8; 4] = b"PK\x03\x04";
pub(super) const END_SIGNATURE: &[u8; 4] = b"PK\x05\x06";
const RECORD_SIGNATURE: &[u8; 4] = b"PK\x01\x02";
const DIGITAL_SIGNATURE: &[u8; 4] = b"PK\x05\x05";
const ZIP64_END_SIGNATURE: &[u8; 4] = b"PK\x06\x06";
const ZIP64_LOCATOR_SIGNATURE: &[u8; 4] = b"PK\x06\x07";

/// A member's entry in the directory.
pub(super) struct Record {
    pub position: u64,
    pub raw_name: Vec<u8>,
}

/// Every record of the directory at `start`. Fails if members that it does not list follow it.
pub(super) fn records(file: impl Read + Seek, start: u64) -> io::Result<Vec<Record>> {
    let mut file = BufReader::new(file);
    file.seek(SeekFrom::Start(start))?;
    let (mut records, mut position) = (Vec::new(), start);
    let length_at = |fields: &[u8], at: usize| u64::from(u16::from_le_bytes([fields[at], fields[at + 1]]));
    loop {
        match &take(&mut file)? {
            RECORD_SIGNATURE => {
                let fields: [u8; 42] = take(&mut file)?;
                let mut raw_name = vec![0; length_at(&fields, 24) as usize];
                file.read_exact(&mut raw_name)?;
                let extra_and_comment = length_at(&fields, 26) + length_at(&fields, 28);
                skip(&mut file, extra_and_comment)?;
                let len = (RECORD_SIGNATURE.len() + fields.len() + raw_name.len()) as u64 + extra_and_comment;
                records.push(Record { position, raw_name });
                position += len;
            }
            DIGITAL_SIGNATURE => take(&mut file).and_then(|len| skip(&mut file, u16::from_le_bytes(len).into()))?,
            ZIP64_END_SIGNATURE => take(&mut file).and_then(|len| skip(&mut file, u64::from_le_bytes(len)))?,
            ZIP64_LOCATOR_SIGNATURE => skip(&mut file, 16)?,
            END_SIGNATURE => {
                let fields: [u8; 18] = take(&mut file)?;
                skip(&mut file, length_at(&fields, 16))?;
                break;
            }
            _ => return Err(invalid(format!("the zip archive's directory is damaged after byte {position}"))),
        }
    }
    // The end record was found within the last 64 KiB, so the rest is short. Mere padding is harmless.
    let (end, mut rest) = (file.stream_position()?, Vec::new());
    file.take(1 << 17).read_to_end(&mut rest)?;
    let starts_member = !rest.is_empty() && MEMBER_SIGNATURE.starts_with(&rest);
    if starts_member || [MEMBER_SIGNATURE, RECORD_SIGNATURE].iter().any(|it| memchr::memmem::find(&rest, *it).is_some())
    {
        return Err(invalid(format!("the zip archive is cut short: no directory lists what follows byte {end}")));
    }
    Ok(records)
}

fn take<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn skip(file: &mut impl Read, len: u64) -> io::Result<()> {
    io::copy(&mut file.take(len), &mut io::sink()).map(drop)
}

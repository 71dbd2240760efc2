//! Lists the members of a zip archive.

use std::collections::HashSet;
use std::io;

use zip::{CompressionMethod, ZipArchive};

use super::compressed::read_head;
use super::invalid;
use super::member::{Listing, Storage, normalized};
use super::region::Region;
use super::zip_directory::{self, END_SIGNATURE, MEMBER_SIGNATURE};

const MOST_DEFLATE_RATIO: u64 = 1032;

pub(crate) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(MEMBER_SIGNATURE) || head.starts_with(END_SIGNATURE)
}

/// A clone can be read on another thread.
pub(super) type Archive = ZipArchive<Region>;

pub(super) fn list(file: &Region) -> io::Result<Listing> {
    let mut listing = Listing::default();
    for archive in archives(file)? {
        listing.repeated.extend(hidden_names(&archive)?);
        for index in 0..archive.len() {
            let entry = archive.by_index_data(index)?;
            let name = normalized(&entry.name()?);
            if entry.is_file() {
                // A member is read whatever size it states, so an impossible size must not count against a limit.
                let deflated_len = matches!(
                    entry.compression(),
                    CompressionMethod::Stored | CompressionMethod::Deflated | CompressionMethod::Deflate64
                )
                .then(|| entry.size().min(entry.compressed_size().saturating_mul(MOST_DEFLATE_RATIO)));
                listing.add(name, entry.size(), Storage::Zip { archive: archive.clone(), index, deflated_len });
            } else if !entry.is_dir() {
                listing.others.push(name);
            }
        }
    }
    Ok(listing)
}

/// The archives that lie end to end in a file, which is usually one.
///
/// An archive is found from its end. So what is found may be the last of several, or one that is stored
/// within an archive that was cut short. Only in the first case is all that comes before it whole archives too.
fn archives(file: &Region) -> io::Result<Vec<Archive>> {
    let up_to = |end| file.part(0, end);
    let mut archives = vec![ZipArchive::new(up_to(file.len))?];
    while let Some(start @ 1..) = archives.last().map(Archive::offset) {
        match ZipArchive::new(up_to(start)) {
            Ok(earlier) if earlier.offset() < start => archives.push(earlier),
            // A self-extracting archive starts with a program.
            _ if !is_zip(&read_head(&mut up_to(start))?) => break,
            _ => {
                let cause = format!("the zip archive is cut short: no directory lists what precedes byte {start}");
                return Err(invalid(cause));
            }
        }
    }
    // A clone holds no open file.
    Ok(archives.iter().rev().cloned().collect())
}

/// The names of the members that a later one of the same name hides from the `zip` crate.
fn hidden_names(archive: &Archive) -> io::Result<Vec<String>> {
    let entries = (0..archive.len()).map(|index| archive.by_index_data(index)).collect::<Result<Vec<_>, _>>()?;
    let known: HashSet<u64> = entries.iter().map(|entry| entry.central_header_start()).collect();
    let records = zip_directory::records(archive.clone().into_inner(), archive.central_directory_start())?;
    let last_known = known.iter().max().copied();
    let hidden = records.iter().filter(|record| !known.contains(&record.position));
    hidden
        .map(|record| match archive.index_for_name_raw(&record.raw_name) {
            Some(index) if Some(record.position) < last_known => Ok(normalized(&entries[index].name()?)),
            _ => Err(invalid(format!(
                "the zip archive's directory has {} entries, of which '{}' cannot be reached",
                records.len(),
                String::from_utf8_lossy(&record.raw_name)
            ))),
        })
        .collect()
}

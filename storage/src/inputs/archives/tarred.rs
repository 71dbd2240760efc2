//! Lists the members of a tar archive.
//!
//! It has no directory, and when it is compressed it can only be read from its start. So the members of such
//! a one are copied to a temporary file, from which they load like any others, on all cores.

use std::cell::Cell;
use std::io::{self, Read};

use tar::EntryType;

use super::expansion::{COST_OF_A_MEMBER, Expansion, beyond_limit};
use super::invalid;
use super::member::{Listing, Storage, normalized};
use super::region::{Region, Spool};
use crate::inputs::filter::is_tar_name;
use crate::inputs::source::Counted;

/// The most bytes between two members. The crate holds long names and extended headers in memory.
const MOST_HEADER_BYTES: u64 = 16 << 20;

/// The oldest archives have no signature, but their headers have zeros that no XML in UTF-8 has.
pub(crate) fn is_tar(head: &[u8], name: &str) -> bool {
    let is_marked = head.get(257..).is_some_and(|it| it.starts_with(b"ustar\0") || it.starts_with(b"ustar  \0"));
    is_marked || (is_tar_name(name) && head.get(257..265) == Some(&[0; 8]))
}

/// `file` is the archive, if `input` reads it as it is stored.
pub(super) fn list(
    input: &mut dyn Read,
    file: Option<&Region>,
    spool: &mut Spool,
    expansion: &Expansion,
    check: &dyn Fn() -> io::Result<()>,
) -> io::Result<Listing> {
    let (charged, header_bytes) = (Cell::new(0u64), Cell::new(0));
    let on_read = &|bytes: u64| {
        let uncharged = bytes.saturating_sub(charged.replace(charged.get().saturating_sub(bytes)));
        header_bytes.set(header_bytes.get() + uncharged);
        if header_bytes.get() > MOST_HEADER_BYTES {
            return Err(beyond_limit(format!("a header is longer than the limit of {} MiB", MOST_HEADER_BYTES >> 20)));
        }
        check().and_then(|()| expansion.charge(uncharged))
    };
    let mut archive = tar::Archive::new(Counted { input: io::BufReader::with_capacity(64 << 10, input), on_read });
    // Archives that lie end to end are all read.
    archive.set_ignore_zeros(true);
    let mut listing = Listing::default();
    for entry in archive.entries()? {
        let mut entry = entry?;
        let (name, len, kind) =
            (normalized(&String::from_utf8_lossy(&entry.path_bytes())), entry.size(), entry.header().entry_type());
        expansion.charge(len.saturating_add(COST_OF_A_MEMBER))?;
        charged.set(len);
        header_bytes.set(0);
        match kind {
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse if !name.ends_with('/') => {
                let region = match file.filter(|_| kind != EntryType::GNUSparse) {
                    Some(file) => file.part(entry.raw_file_position(), io::copy(&mut entry, &mut io::sink())?),
                    None => spool.add(&mut entry)?,
                };
                if region.len < len {
                    return Err(invalid(format!("the tar archive is cut short, in '{name}'")));
                }
                listing.add(name, len, Storage::Plain(region));
            }
            EntryType::Link => {
                let target = normalized(&String::from_utf8_lossy(&entry.link_name_bytes().unwrap_or_default()));
                match listing.by_name.get(&target).map(|&index| listing.members[index].clone()) {
                    Some((_, len, storage)) => expansion.charge(len).map(|()| listing.add(name, len, storage))?,
                    None => listing.others.push(name),
                }
            }
            EntryType::Regular | EntryType::Directory | EntryType::XGlobalHeader => {}
            _ => listing.others.push(name),
        }
    }
    Ok(listing)
}

//! The members of an archive, which are read like the files of a folder.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::io::{self, Read};
use std::sync::Arc;

use scrubjay_xml::limits::MAX_MARKUP_BYTES;
use scrubjay_xml::{ReadOptions, Resolver, percent_decoded, resolve_reference};

use super::expansion::Expansion;
use super::invalid;
use super::region::Region;
use super::zipped::Archive;
use crate::inputs::filter::is_dtd_name;

/// Deflate shrinks nothing more than about a thousandfold. So where it is the only compression, a byte counts
/// for this much less, and only members that share their data can pass the limit.
const DEFLATE_DISCOUNT: u64 = 6;

#[derive(Clone)]
pub(super) enum Storage {
    /// A member that is stored or deflated comes with the most that it can unpack to.
    Zip {
        archive: Archive,
        index: usize,
        deflated_len: Option<u64>,
    },
    Plain(Region),
}

/// One member for each name, in the order of the archive.
#[derive(Default)]
pub(super) struct Listing {
    pub members: Vec<(String, u64, Storage)>,
    pub by_name: HashMap<String, usize>,
    /// The names that several members have. None of those is read, since any might be meant.
    pub repeated: HashSet<String>,
    /// The names of links, devices and the like.
    pub others: Vec<String>,
}

impl Listing {
    pub fn add(&mut self, name: String, len: u64, storage: Storage) {
        if self.by_name.contains_key(&name) {
            self.repeated.insert(name);
        } else {
            self.by_name.insert(name.clone(), self.members.len());
            self.members.push((name, len, storage));
        }
    }
}

pub(super) fn normalized(name: &str) -> String {
    name.replace('\\', "/").trim_start_matches("./").to_owned()
}

#[derive(Clone)]
pub(crate) struct Member {
    pub len: u64,
    pub(super) listing: Arc<Listing>,
    pub(super) index: usize,
    pub(super) expansion: Arc<Expansion>,
    pub(super) is_in_outermost: bool,
}

impl Member {
    fn name(&self) -> &str {
        &self.listing.members[self.index].0
    }

    /// Where it lies, if it is stored as it is and may be read.
    pub(super) fn region(&self) -> Option<Region> {
        match &self.listing.members[self.index].2 {
            Storage::Plain(region) if !self.listing.repeated.contains(self.name()) => Some(region.clone()),
            _ => None,
        }
    }

    fn charged_len(&self) -> u64 {
        match self.listing.members[self.index].2 {
            Storage::Zip { deflated_len: Some(len), .. } => len,
            _ => self.len,
        }
    }

    /// Charges the size that the archive states. A tar archive's members were charged as it was listed.
    pub fn charge(&self) -> io::Result<()> {
        match self.listing.members[self.index].2 {
            Storage::Zip { deflated_len: Some(len), .. } if self.is_in_outermost => {
                self.expansion.charge(len / DEFLATE_DISCOUNT)
            }
            Storage::Zip { .. } => self.expansion.charge(self.charged_len()),
            Storage::Plain(_) => Ok(()),
        }
    }

    /// Charges the bytes that it is told of, beyond the size that the archive states.
    pub fn meter(&self) -> impl Fn(u64) -> io::Result<()> {
        let charged = Cell::new(self.charged_len());
        move |bytes| self.expansion.charge(bytes.saturating_sub(charged.replace(charged.get().saturating_sub(bytes))))
    }

    pub fn with_bytes<T>(&self, read: impl FnOnce(&mut dyn Read) -> T) -> io::Result<T> {
        if self.listing.repeated.contains(self.name()) {
            return Err(invalid(format!("the archive has several members named '{}'", self.name())));
        }
        match self.listing.members[self.index].2.clone() {
            Storage::Zip { mut archive, index, .. } => Ok(read(&mut archive.by_index(index)?)),
            Storage::Plain(mut region) => Ok(read(&mut region)),
        }
    }

    /// The archive stands in for the document's folder, so a DTD's place that the caller names comes first.
    pub fn options(&self, given: &ReadOptions) -> ReadOptions {
        let (folder, file_name) = self.name().split_at(self.name().rfind('/').map_or(0, |slash| slash + 1));
        let mut options = ReadOptions { file_name: Some(file_name.into()), ..given.clone() };
        if options.dtd.is_none() {
            let (first, folder) = (options.resolver.take(), folder.into());
            options.resolver =
                Some(Arc::new(Siblings { first, member: self.clone(), folder, may_be_include: options.xinclude }));
        }
        options
    }
}

/// Finds DTDs and included files in a member's own folder of the archive, or below it.
struct Siblings {
    first: Option<Arc<dyn Resolver>>,
    member: Member,
    folder: String,
    may_be_include: bool,
}

impl Resolver for Siblings {
    fn resolve(&self, public_id: Option<&str>, system_id: &str) -> io::Result<Option<Vec<u8>>> {
        if let Some(first) = &self.first
            && let Some(bytes) = first.resolve(public_id, system_id)?
        {
            return Ok(Some(bytes));
        }
        let Listing { members, by_name, .. } = &*self.member.listing;
        // A DTD is often copied beside its document. A file of an include's name may be another file altogether.
        let file_name = system_id.rsplit('/').next().filter(|name| !self.may_be_include || is_dtd_name(name));
        let names = [system_id, &percent_decoded(system_id), file_name.unwrap_or(system_id)];
        let mut paths =
            names.iter().map(|name| resolve_reference(name, &self.folder)).filter(|it| it.starts_with(&self.folder));
        let Some(&index) = paths.find_map(|path| by_name.get(&path)) else { return Ok(None) };
        let (sibling, mut bytes) = (Member { index, len: members[index].1, ..self.member.clone() }, Vec::new());
        sibling.with_bytes(|input| input.take(MAX_MARKUP_BYTES as u64 + 1).read_to_end(&mut bytes))??;
        Ok(Some(bytes))
    }
}

//! Zip archives, whose members are read like the files of a folder.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use scrubjay_xml::limits::MAX_MARKUP_BYTES;
use scrubjay_xml::{Error, Handler, ReadOptions, Report, Resolver};
use zip::ZipArchive;

use super::source::{OnRead, parse, read_head};
use super::zip_directory::{self, END_SIGNATURE, MEMBER_SIGNATURE, invalid};

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(MEMBER_SIGNATURE) || head.starts_with(END_SIGNATURE)
}

/// A clone can be read on another thread.
type Archive = ZipArchive<ArchiveFile>;

pub(crate) struct Member {
    pub name: String,
    /// Unpacked.
    pub len: u64,
    archive: Archive,
    index: usize,
    /// The names that several members of the file have. None of those is read, since any might be meant.
    repeated: Arc<HashSet<String>>,
}

pub(super) fn members_of_file(path: &Path) -> io::Result<Vec<Member>> {
    members(Backing::Named(path.into(), None), path.metadata()?.len())
}

/// The directory comes last, so a stream is copied to a temporary file first.
pub(super) fn members_of_stream(mut stream: impl Read) -> io::Result<Vec<Member>> {
    let mut file = tempfile::tempfile()?;
    let len = io::copy(&mut stream, &mut file)?;
    members(Backing::Temporary(Arc::new(Mutex::new(file))), len)
}

/// One member for each name, in the order of the file.
fn members(backing: Backing, len: u64) -> io::Result<Vec<Member>> {
    let (mut members, mut names, mut repeated) = (Vec::new(), HashSet::new(), HashSet::new());
    for archive in archives(backing, len)? {
        repeated.extend(hidden_names(&archive)?);
        for index in 0..archive.len() {
            let entry = archive.by_index_data(index)?;
            let name = normalized(&entry.name()?);
            if !entry.is_file() {
                continue;
            } else if names.insert(name.clone()) {
                members.push((name, entry.size(), archive.clone(), index));
            } else {
                repeated.insert(name);
            }
        }
    }
    let repeated = Arc::new(repeated);
    let member = |(name, len, archive, index)| Member { name, len, archive, index, repeated: repeated.clone() };
    Ok(members.into_iter().map(member).collect())
}

fn normalized(name: &str) -> String {
    name.replace('\\', "/").trim_start_matches("./").to_owned()
}

/// The archives that lie end to end in a file, which is usually one.
///
/// An archive is found from its end. So what is found may be the last of several, or one that is stored
/// within an archive that was cut short. Only in the first case is all that comes before it whole archives too.
fn archives(backing: Backing, len: u64) -> io::Result<Vec<Archive>> {
    let up_to = |end| ArchiveFile { backing: backing.clone(), position: 0, end };
    let mut archives = vec![ZipArchive::new(up_to(len))?];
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

fn require_unique(name: &str, repeated: &HashSet<String>) -> io::Result<()> {
    match repeated.contains(name) {
        true => Err(invalid(format!("the zip archive has several members named '{name}'"))),
        false => Ok(()),
    }
}

impl Member {
    pub fn read(
        mut self,
        options: &ReadOptions,
        on_read: OnRead<'_>,
        handler: &mut impl Handler,
    ) -> Result<Report, Error> {
        require_unique(&self.name, &self.repeated).map_err(Error::Source)?;
        let mut options = options.clone();
        // The archive stands in for the document's folder, so a place that the caller names comes first.
        if options.dtd.is_none() {
            let folder = self.name[..self.name.rfind('/').map_or(0, |slash| slash + 1)].to_owned();
            let first = options.resolver.take();
            options.resolver =
                Some(Arc::new(Siblings { first, archive: self.archive.clone(), folder, repeated: self.repeated }));
        }
        let file = self.archive.by_index(self.index).map_err(|error| Error::Source(error.into()))?;
        parse(file, &options, on_read, handler)
    }
}

/// Finds DTDs in a member's own folder of the archive, or below it.
struct Siblings {
    first: Option<Arc<dyn Resolver>>,
    archive: Archive,
    folder: String,
    repeated: Arc<HashSet<String>>,
}

impl Resolver for Siblings {
    fn resolve(&self, public_id: Option<&str>, system_id: &str) -> io::Result<Option<Vec<u8>>> {
        if let Some(first) = &self.first
            && let Some(bytes) = first.resolve(public_id, system_id)?
        {
            return Ok(Some(bytes));
        }
        let mut archive = self.archive.clone();
        let names = [system_id.trim_start_matches("./"), system_id.rsplit('/').next().unwrap_or(system_id)];
        let mut paths = names.iter().map(|name| format!("{}{name}", self.folder));
        let Some((index, path)) = paths.find_map(|path| Some((archive.index_for_name(&path)?, path))) else {
            return Ok(None);
        };
        require_unique(&path, &self.repeated)?;
        let mut bytes = Vec::new();
        archive.by_index(index)?.take(MAX_MARKUP_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Some(bytes))
    }
}

/// Reads a file up to `end`. Clones have positions of their own.
#[derive(Clone)]
struct ArchiveFile {
    backing: Backing,
    position: u64,
    end: u64,
}

enum Backing {
    /// Opened on first use, so that thousands of waiting archives hold no file handles.
    Named(PathBuf, Option<File>),
    Temporary(Arc<Mutex<File>>),
}

impl Clone for Backing {
    fn clone(&self) -> Self {
        match self {
            Backing::Named(path, _) => Backing::Named(path.clone(), None),
            Backing::Temporary(file) => Backing::Temporary(file.clone()),
        }
    }
}

impl ArchiveFile {
    /// Runs `action` with the file at this reader's position.
    fn with_file<T>(&mut self, action: impl FnOnce(&mut File) -> io::Result<T>) -> io::Result<T> {
        let position = SeekFrom::Start(self.position);
        let run = |file: &mut File| file.seek(position).and_then(|_| action(file));
        match &mut self.backing {
            Backing::Named(_, Some(file)) => run(file),
            Backing::Named(path, closed) => run(closed.insert(File::open(path)?)),
            Backing::Temporary(file) => run(&mut file.lock()),
        }
    }
}

impl Read for ArchiveFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.end.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        self.with_file(|file| file.read(&mut buffer[..len])).inspect(|&count| self.position += count as u64)
    }
}

impl Seek for ArchiveFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.end.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| invalid("the zip archive refers to a place outside it".into()))?;
        Ok(self.position)
    }
}

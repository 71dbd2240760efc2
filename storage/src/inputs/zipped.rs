//! Zip archives, whose members are read like the files of a folder.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use scrubjay_xml::limits::MAX_MARKUP_BYTES;
use scrubjay_xml::{Error, Handler, ReadOptions, Report, Resolver};
use zip::ZipArchive;

use super::source::{OnRead, parse};

pub(super) fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

/// An archive's directory. A clone can be read on another thread.
#[derive(Clone)]
pub(super) struct Archive(ZipArchive<ArchiveFile>);

pub(crate) struct Member {
    pub name: String,
    /// Unpacked.
    pub len: u64,
    archive: Archive,
    index: usize,
}

impl Archive {
    pub fn of_file(path: &Path) -> io::Result<Archive> {
        Archive::new(Backing::Named(path.into(), None))
    }

    /// The directory comes last, so a stream is copied to a temporary file first.
    pub fn of_stream(mut stream: impl Read) -> io::Result<Archive> {
        let mut file = tempfile::tempfile()?;
        io::copy(&mut stream, &mut file)?;
        Archive::new(Backing::Temporary(Arc::new(Mutex::new(file))))
    }

    fn new(backing: Backing) -> io::Result<Archive> {
        Ok(Archive(ZipArchive::new(ArchiveFile { backing, position: 0 })?))
    }

    /// The files, in the archive's order.
    pub fn members(mut self) -> io::Result<Vec<Member>> {
        let mut members = Vec::new();
        for index in 0..self.0.len() {
            let archive = self.clone();
            let file = self.0.by_index_raw(index)?;
            if file.is_file() {
                let name =
                    file.name().map_err(io::Error::other)?.replace('\\', "/").trim_start_matches("./").to_owned();
                members.push(Member { name, len: file.size(), archive, index });
            }
        }
        Ok(members)
    }
}

impl Member {
    pub fn read(
        mut self,
        options: &ReadOptions,
        on_read: OnRead<'_>,
        handler: &mut impl Handler,
    ) -> Result<Report, Error> {
        let mut options = options.clone();
        // The archive stands in for the document's folder, so a place that the caller names comes first.
        if options.dtd.is_none() {
            let folder = self.name[..self.name.rfind('/').map_or(0, |slash| slash + 1)].to_owned();
            let first = options.resolver.take();
            options.resolver = Some(Arc::new(Siblings { first, archive: self.archive.clone(), folder }));
        }
        let file = self.archive.0.by_index(self.index).map_err(|error| Error::Source(error.into()))?;
        parse(file, &options, on_read, handler)
    }
}

/// Finds DTDs in a member's own folder of the archive, or below it.
struct Siblings {
    first: Option<Arc<dyn Resolver>>,
    archive: Archive,
    folder: String,
}

impl Resolver for Siblings {
    fn resolve(&self, public_id: Option<&str>, system_id: &str) -> io::Result<Option<Vec<u8>>> {
        if let Some(first) = &self.first
            && let Some(bytes) = first.resolve(public_id, system_id)?
        {
            return Ok(Some(bytes));
        }
        let mut archive = self.archive.0.clone();
        let names = [system_id.trim_start_matches("./"), system_id.rsplit('/').next().unwrap_or(system_id)];
        let Some(index) = names.iter().find_map(|name| archive.index_for_name(&format!("{}{name}", self.folder)))
        else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        archive.by_index(index)?.take(MAX_MARKUP_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Some(bytes))
    }
}

/// A reader whose clones have positions of their own.
#[derive(Clone)]
struct ArchiveFile {
    backing: Backing,
    position: u64,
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
        self.with_file(|file| file.read(buffer)).inspect(|&count| self.position += count as u64)
    }
}

impl Seek for ArchiveFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.with_file(|file| file.seek(to)).inspect(|&position| self.position = position)
    }
}

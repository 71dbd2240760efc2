//! All that a store asks of the folder it lives in, and the names of the files there.

use std::io::{self, Write};
use std::path::Path;

use crate::Bytes;

pub(super) const MANIFEST: &str = "scrubjay.manifest";
pub(super) const NEXT_MANIFEST: &str = "scrubjay.manifest-next";
pub(super) const STAMP: &str = "scrubjay.stamp";
pub(super) const WRITE_LOCK: &str = "scrubjay.write-lock";
pub(super) const QUEUE_LOCK: &str = "scrubjay.queue-lock";
pub(super) const MERGE_LOCK: &str = "scrubjay.merge-lock";
/// The folder within a database's that belongs to the cache. The store never looks inside it.
pub const CACHE_FOLDER: &str = "scrubjay.cache";

/// What a folder may hold before its first manifest is in place.
pub(super) const CONTROL_FILES: [&str; 5] = [NEXT_MANIFEST, STAMP, QUEUE_LOCK, MERGE_LOCK, WRITE_LOCK];

pub(super) const SEGMENT: &str = "segment";
/// The output of a merge has this extension until it is committed, so that writers leave it alone.
pub(super) const MERGING: &str = "merging";

pub(super) fn file_name(number: u64, extension: &str) -> String {
    format!("{number:016x}.{extension}")
}

/// The inverse of [`file_name`].
pub(super) fn file_number(name: &str, extension: &str) -> Option<u64> {
    let number = u64::from_str_radix(name.split_once('.')?.0, 16).ok()?;
    (file_name(number, extension) == name).then_some(number)
}

/// An exclusive lock, held until it is dropped or its process ends.
pub type Lock = Box<dyn Send + Sync>;

/// A flat folder of files. Nothing is durable until it is synced: a file's content by
/// [`NewFile::sync`], and the creation, renaming or removal of a file by [`Disk::sync_folder`].
pub trait Disk: Send + Sync {
    /// The real folder, if there is one.
    fn folder(&self) -> Option<&Path>;

    fn list(&self) -> io::Result<Vec<String>>;

    fn read(&self, name: &str) -> io::Result<Vec<u8>>;

    /// The content of a file that will not change. It stays readable after the file is removed.
    fn map(&self, name: &str) -> io::Result<Bytes>;

    /// Creates a file, or empties the one that has this name.
    fn create(&self, name: &str) -> io::Result<Box<dyn NewFile>>;

    /// Replaces `to` atomically.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;

    fn remove(&self, name: &str) -> io::Result<()>;

    fn sync_folder(&self) -> io::Result<()>;

    /// Returns `None` if another thread or process holds the lock. Fails with
    /// [`ReadOnlyFilesystem`](io::ErrorKind::ReadOnlyFilesystem) if the database may not be written to.
    fn try_lock(&self, name: &str) -> io::Result<Option<Lock>>;

    /// The latest value of [`Disk::set_stamp`] from any process, or 0 if that is unknown. It need not
    /// be durable. Readers of a real folder map its file, and of any other disk call this for every query.
    fn stamp(&self) -> u64;

    fn set_stamp(&self, stamp: u64) -> io::Result<()>;
}

/// A file that is being written.
pub trait NewFile: Write + Send {
    fn sync(self: Box<Self>) -> io::Result<()>;
}

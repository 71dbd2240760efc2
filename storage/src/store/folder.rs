//! The [`Disk`] of a real folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use super::disk::{Disk, Lock, NewFile, STAMP};
use super::stamp::NAME_LIFETIME;
use crate::fork::ProcessBound;
use crate::{Bytes, Process};

/// After this many bytes, a file starts to be synced while the rest is still being written.
const EARLY_SYNC_BYTES: usize = 8 << 20;

pub(super) struct Folder {
    path: PathBuf,
}

impl Folder {
    pub fn new(path: &Path) -> io::Result<Folder> {
        // The process may change its working directory while the store is open.
        Ok(Folder { path: std::path::absolute(path)? })
    }

    /// Creates the folder and any missing parents, durably. Returns those it made, innermost first.
    pub fn make(&self) -> io::Result<Vec<PathBuf>> {
        let missing: Vec<PathBuf> = self.path.ancestors().take_while(|path| !path.exists()).map(Into::into).collect();
        fs::create_dir_all(&self.path)?;
        missing.iter().filter_map(|path| path.parent()).try_for_each(sync_directory)?;
        Ok(missing)
    }

    fn open_in_place(&self, name: &str) -> io::Result<File> {
        File::options().write(true).create(true).truncate(false).open(self.path.join(name))
    }

    /// Whether a file that this user may not write to is merely another user's, in a folder that they share.
    fn is_shared(&self, name: &str) -> bool {
        let is_protected = fs::metadata(self.path.join(name)).is_ok_and(|file| file.permissions().readonly());
        !is_protected && tempfile::tempfile_in(&self.path).is_ok()
    }

    /// NFS grants an exclusive lock only on a file that is open for writing. A local disk needs no more than reading.
    fn open_for_locking(&self, name: &str) -> io::Result<File> {
        self.open_in_place(name).or_else(|error| match error.kind() {
            ErrorKind::PermissionDenied if self.is_shared(name) => File::open(self.path.join(name)),
            ErrorKind::PermissionDenied => Err(ErrorKind::ReadOnlyFilesystem.into()),
            _ => Err(error),
        })
    }
}

fn sync_directory(path: &Path) -> io::Result<()> {
    // Windows cannot sync a directory. There `rename` flushes the journal that holds the changes to it.
    if cfg!(windows) { Ok(()) } else { File::open(path)?.sync_all() }
}

impl Disk for Folder {
    fn folder(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.path)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        fs::read(self.path.join(name))
    }

    fn map(&self, name: &str) -> io::Result<Bytes> {
        Bytes::map(&File::open(self.path.join(name))?)
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn NewFile>> {
        Ok(Box::new(GrowingFile {
            file: File::create(self.path.join(name))?,
            unsynced: 0,
            early_sync: ProcessBound::new(None),
        }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path.join(from), self.path.join(to))?;
        if cfg!(windows) {
            // Flushing a file writes the file system's journal up to the file's last change, which is the rename.
            File::options().write(true).open(self.path.join(to))?.sync_all()?;
        }
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }

    fn sync_folder(&self) -> io::Result<()> {
        sync_directory(&self.path)
    }

    fn try_lock(&self, name: &str) -> io::Result<Option<Lock>> {
        let file = self.open_for_locking(name)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Box::new(LockedFile(file, Process::current())))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn stamp(&self) -> u64 {
        let mut bytes = [0; 8];
        let read = File::open(self.path.join(STAMP)).and_then(|mut file| file.read_exact(&mut bytes));
        read.map_or(0, |()| u64::from_ne_bytes(bytes))
    }

    fn set_stamp(&self, stamp: u64) -> io::Result<()> {
        let mut file = self.open_in_place(STAMP).or_else(|error| {
            if error.kind() != ErrorKind::PermissionDenied || !self.is_shared(STAMP) {
                return Err(error);
            }
            // Another user's stamp gives way to a new file, once no reader trusts its map of the old one.
            self.remove(STAMP)?;
            thread::sleep(NAME_LIFETIME);
            self.open_in_place(STAMP)
        })?;
        file.write_all(&stamp.to_ne_bytes())
    }
}

/// With the process that took the lock.
struct LockedFile(File, Process);

impl Drop for LockedFile {
    fn drop(&mut self) {
        // A forked child shares the lock. So closing alone would leave it with the child, and
        // unlocking in the child would take it from the parent.
        if self.1.is_current() {
            _ = self.0.unlock();
        }
    }
}

struct GrowingFile {
    file: File,
    unsynced: usize,
    /// Dropping a thread's handle in a forked child could detach one of the child's own threads.
    early_sync: ProcessBound<Option<JoinHandle<io::Result<()>>>>,
}

impl GrowingFile {
    /// The system reports a failed write-back only once, so no early sync's result may be dropped.
    fn join_early_sync(&mut self) -> io::Result<()> {
        let Some(thread) = self.early_sync.take() else { return Ok(()) };
        thread.join().unwrap_or_else(|_| Err(io::Error::other("a sync was interrupted")))
    }
}

impl Write for GrowingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.unsynced >= EARLY_SYNC_BYTES && self.early_sync.as_ref().is_none_or(JoinHandle::is_finished) {
            self.join_early_sync()?;
            let file = self.file.try_clone()?;
            *self.early_sync = thread::Builder::new().spawn(move || file.sync_data()).ok();
            self.unsynced = 0;
        }
        let written = self.file.write(bytes)?;
        self.unsynced += written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl NewFile for GrowingFile {
    fn sync(mut self: Box<Self>) -> io::Result<()> {
        self.join_early_sync()?;
        self.file.sync_data()
    }
}

//! The [`Disk`] of a real folder.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::thread::{self, JoinHandle};

use super::disk::{Disk, Lock, NewFile, STAMP};
use crate::Bytes;
use crate::mapping::SharedWord;

/// After this many bytes, a file starts to be synced while the rest is still being written.
const EARLY_SYNC_BYTES: usize = 8 << 20;

pub(super) struct Folder {
    path: PathBuf,
    stamp: OnceLock<SharedWord>,
}

impl Folder {
    pub fn new(path: &Path) -> io::Result<Folder> {
        // The process may change its working directory while the store is open.
        Ok(Folder { path: std::path::absolute(path)?, stamp: Default::default() })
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
}

fn sync_directory(path: &Path) -> io::Result<()> {
    // Windows cannot sync a directory, and journals changes to one by itself.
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
        Ok(Box::new(GrowingFile { file: File::create(self.path.join(name))?, unsynced: 0, early_sync: None }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path.join(from), self.path.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }

    fn sync_folder(&self) -> io::Result<()> {
        sync_directory(&self.path)
    }

    fn try_lock(&self, name: &str) -> io::Result<Option<Lock>> {
        let file = self.open_in_place(name)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Box::new(LockedFile(file)))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    #[inline]
    fn stamp(&self) -> u64 {
        if self.stamp.get().is_none()
            && let Ok(word) = File::open(self.path.join(STAMP)).and_then(|file| SharedWord::map(&file))
        {
            _ = self.stamp.set(word);
        }
        self.stamp.get().map_or(0, SharedWord::get)
    }

    fn set_stamp(&self, stamp: u64) -> io::Result<()> {
        self.open_in_place(STAMP)?.write_all(&stamp.to_ne_bytes())
    }
}

struct LockedFile(File);

impl Drop for LockedFile {
    fn drop(&mut self) {
        // Closing alone would leave the lock with any child process that was forked meanwhile.
        _ = self.0.unlock();
    }
}

struct GrowingFile {
    file: File,
    unsynced: usize,
    early_sync: Option<JoinHandle<io::Result<()>>>,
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
            self.early_sync = thread::Builder::new().spawn(move || file.sync_data()).ok();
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

//! The [`Disk`] of a store that lives in memory.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};

use super::disk::{Disk, Lock, NewFile};
use crate::fork::ProcessBound;
use crate::{Bytes, PerProcess, Process};

type Contents = HashMap<String, Arc<Vec<u8>>>;
type Locks = Arc<Mutex<HashSet<String>>>;

#[derive(Clone)]
struct Files(Arc<Mutex<Contents>>, Process);

impl Default for Files {
    fn default() -> Self {
        Files(Arc::default(), Process::current())
    }
}

impl Files {
    /// In a forked child, the mutex may be held for good by a thread that only the parent has.
    fn lock(&self) -> io::Result<MutexGuard<'_, Contents>> {
        let files = if self.1.is_current() { Some(self.0.lock()) } else { self.0.try_lock_for(Duration::from_secs(2)) };
        files.ok_or_else(|| io::Error::other("this process was forked while another thread was changing the database"))
    }
}

/// Files that last as long as this value does. A forked child has a copy of its own.
#[derive(Default)]
pub struct MemoryDisk {
    files: Files,
    locks: PerProcess<Locks>,
    stamp: AtomicU64,
}

impl Disk for MemoryDisk {
    fn folder(&self) -> Option<&Path> {
        None
    }

    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.files.lock()?.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.map(name).map(|bytes| bytes.to_vec())
    }

    fn map(&self, name: &str) -> io::Result<Bytes> {
        Ok(Bytes::Shared(self.files.lock()?.get(name).ok_or(io::ErrorKind::NotFound)?.clone()))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn NewFile>> {
        Ok(Box::new(MemoryFile { name: name.into(), content: Vec::new(), files: self.files.clone() }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut files = self.files.lock()?;
        let content = files.remove(from).ok_or(io::ErrorKind::NotFound)?;
        files.insert(to.into(), content);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.files.lock()?.remove(name);
        Ok(())
    }

    fn sync_folder(&self) -> io::Result<()> {
        Ok(())
    }

    fn try_lock(&self, name: &str) -> io::Result<Option<Lock>> {
        let locks = self.locks.get_or_init(Locks::default);
        let is_free = locks.lock().insert(name.into());
        Ok(is_free.then(|| Box::new(ProcessBound::new(Held { name: name.into(), locks: locks.clone() })) as Lock))
    }

    fn stamp(&self) -> u64 {
        self.stamp.load(Ordering::Acquire)
    }

    fn set_stamp(&self, stamp: u64) -> io::Result<()> {
        self.stamp.store(stamp, Ordering::Release);
        Ok(())
    }
}

struct Held {
    name: String,
    locks: Locks,
}

impl Drop for Held {
    fn drop(&mut self) {
        self.locks.lock().remove(&self.name);
    }
}

/// Appears in the folder once it is synced.
struct MemoryFile {
    name: String,
    content: Vec<u8>,
    files: Files,
}

impl Write for MemoryFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.content.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl NewFile for MemoryFile {
    fn sync(mut self: Box<Self>) -> io::Result<()> {
        self.content.shrink_to_fit();
        self.files.lock()?.insert(self.name, Arc::new(self.content));
        Ok(())
    }
}

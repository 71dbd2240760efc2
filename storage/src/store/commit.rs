//! The writers' side: taking turns, swapping the manifest and clearing leftovers.

use std::collections::HashSet;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Shared;
use super::disk::{
    Disk, Lock, MANIFEST, MERGE_LOCK, MERGING, NEXT_MANIFEST, QUEUE_LOCK, SEGMENT, WRITE_LOCK, file_number,
};
use super::draft::Uncommitted;
use super::error::{Result, StoreError, failed_to};
use super::manifest::{Entry, Manifest, random};
use super::reader::Commit;

const LONGEST_PAUSE: Duration = Duration::from_millis(4);

/// Waits for a lock until `timeout` has passed since `start`.
pub(super) fn wait_for(disk: &dyn Disk, name: &str, start: Instant, timeout: Duration) -> Result<Lock> {
    let mut pause = Duration::from_micros(50);
    loop {
        match disk.try_lock(name) {
            Ok(Some(lock)) => return Ok(lock),
            Ok(None) if start.elapsed() >= timeout => return Err(StoreError::Busy(timeout)),
            Ok(None) => std::thread::sleep(pause),
            Err(error) => return Err(lock_error(disk, name)(error)),
        }
        pause = LONGEST_PAUSE.min(pause + pause / 4);
    }
}

pub(super) fn lock_error(disk: &dyn Disk, name: &str) -> impl FnOnce(std::io::Error) -> StoreError {
    move |error| {
        let folder = disk.folder().map(Path::to_owned).unwrap_or_default();
        match error.kind() {
            ErrorKind::ReadOnlyFilesystem => StoreError::ReadOnly(folder),
            _ => failed_to("lock", folder.join(name).display())(error),
        }
    }
}

/// The next in line holds the queue lock, so a writer that commits in a loop cannot starve it.
pub(super) fn lock_for_writing(disk: &dyn Disk, timeout: Duration) -> Result<Lock> {
    let start = Instant::now();
    let _next_in_line = wait_for(disk, QUEUE_LOCK, start, timeout)?;
    wait_for(disk, WRITE_LOCK, start, timeout)
}

/// Makes `manifest` the current one, durably. From the rename on, `files` stay even if an error follows.
pub(super) fn publish(disk: &dyn Disk, manifest: &Manifest, files: Vec<Uncommitted>) -> Result<()> {
    let (encoded, stamp) = (manifest.encode()?, random()? | 1);
    let swap = || {
        let mut file = disk.create(NEXT_MANIFEST)?;
        file.write_all(&encoded)?;
        file.sync()?;
        if !files.is_empty() {
            // Otherwise the rename could reach the disk before the new segments' names do.
            disk.sync_folder()?;
        }
        disk.set_stamp(0)
    };
    swap().inspect_err(|_| _ = disk.remove(NEXT_MANIFEST)).map_err(failed_to("write", NEXT_MANIFEST))?;
    // A rename that reports failure may still have happened, so only the next writer may judge these files.
    files.into_iter().for_each(Uncommitted::persist);
    disk.rename(NEXT_MANIFEST, MANIFEST).map_err(failed_to("replace", MANIFEST))?;
    disk.sync_folder().map_err(StoreError::Unconfirmed)?;
    // A stamp that stays 0 only makes readers look at the manifest each time.
    _ = disk.set_stamp(stamp);
    Ok(())
}

/// Needs the write lock. A stamp of 0 means that the last writer stopped in mid-commit, so what it left
/// visible may not be durable yet.
pub(super) fn confirm_last_commit(disk: &dyn Disk) -> Result<()> {
    if disk.stamp() == 0 {
        disk.sync_folder().map_err(failed_to("sync", "the database's folder"))?;
        _ = disk.set_stamp(random()? | 1);
    }
    Ok(())
}

/// Holds the write lock, and so the right to make the commit that follows `base`.
pub(super) struct Writer {
    pub base: Arc<Commit>,
    attachment: Option<Arc<[u8]>>,
    _lock: Lock,
}

impl Writer {
    pub fn take(shared: &Shared, timeout: Duration) -> Result<Writer> {
        let disk = &*shared.disk;
        let lock = lock_for_writing(disk, timeout)?;
        let base = shared.reader().refresh(disk)?;
        confirm_last_commit(disk)?;
        if let Err(error) = clear_leftovers(disk, &base.manifest) {
            tracing::warn!(%error, "leftover files stay for now");
        }
        Ok(Writer { base, attachment: None, _lock: lock })
    }

    pub fn next_commit(&self) -> u64 {
        self.base.manifest.commit + 1
    }

    /// Replaces the attachment in the commit to come. It otherwise stays as it is.
    pub fn attach(&mut self, bytes: Arc<[u8]>) {
        self.attachment = Some(bytes);
    }

    pub fn has_attached(&self) -> bool {
        self.attachment.is_some()
    }

    /// The lock and the new files stay with a folder that is moved away, and a commit to the folder that
    /// took its place would list segments that are not there.
    fn require_same_folder(&self, shared: &Shared, files: &[Uncommitted]) -> Result<()> {
        let names = shared.disk.list().map_err(failed_to("list", "the database's folder"))?;
        let is_same = files.iter().all(|file| names.contains(&file.name))
            && shared.reader().refresh(&*shared.disk)?.manifest == self.base.manifest;
        if is_same { Ok(()) } else { Err(StoreError::Replaced) }
    }

    /// Returns the commit's number.
    pub fn commit(self, shared: &Shared, entries: Vec<Entry>, files: Vec<Uncommitted>) -> Result<u64> {
        let disk = &*shared.disk;
        let attachment = self.attachment.clone().or_else(|| self.base.manifest.attachment.clone());
        let manifest =
            Manifest { database: self.base.manifest.database, commit: self.next_commit(), entries, attachment };
        self.require_same_folder(shared, &files)?;
        publish(disk, &manifest, files)?;
        // The commit stands. What fails from here on, the next reader or writer tries again.
        _ = shared.reader().refresh(disk);
        let live: HashSet<u64> = manifest.entries.iter().map(|entry| entry.file).collect();
        for entry in self.base.manifest.entries.iter().filter(|entry| !live.contains(&entry.file)) {
            _ = disk.remove(&entry.file_name());
        }
        Ok(manifest.commit)
    }
}

/// The store's own files that `manifest` has no use for. They may belong to a writer still at work.
fn leftovers(disk: &dyn Disk, manifest: &Manifest) -> std::io::Result<Vec<String>> {
    let live: HashSet<u64> = manifest.entries.iter().map(|entry| entry.file).collect();
    let mut names = disk.list()?;
    names.retain(|name| {
        name == NEXT_MANIFEST
            || file_number(name, MERGING).is_some()
            || file_number(name, SEGMENT).is_some_and(|number| !live.contains(&number))
    });
    Ok(names)
}

/// Needs the write lock.
fn clear_leftovers(disk: &dyn Disk, manifest: &Manifest) -> std::io::Result<()> {
    let mut names = leftovers(disk, manifest)?;
    let is_merge_output = |name: &String| file_number(name, MERGING).is_some();
    if names.iter().any(is_merge_output) && !matches!(disk.try_lock(MERGE_LOCK), Ok(Some(_))) {
        names.retain(|name| !is_merge_output(name));
    }
    if !names.is_empty() {
        // If the last writer died before its sync, the manifest on the disk may still list these files.
        disk.sync_folder()?;
    }
    names.iter().try_for_each(|name| disk.remove(name))
}

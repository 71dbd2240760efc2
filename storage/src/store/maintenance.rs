//! Checking, compacting and backing up a store.

use std::collections::HashSet;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::commit::{Writer, lock_for_writing, publish};
use super::disk::{Disk, SEGMENT};
use super::draft::Uncommitted;
use super::error::{Result, StoreError, failed_to};
use super::folder::Folder;
use super::manifest::Manifest;
use super::reader::{Commit, Reader, in_file};
use super::{Store, merge, policy, remove_empty_database};

/// The size of one commit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    pub commit: u64,
    pub segments: usize,
    pub documents: usize,
    /// Deleted documents that still take up room.
    pub deleted_documents: usize,
    pub bytes: u64,
}

impl Summary {
    fn of(Commit { view, .. }: &Commit) -> Summary {
        Summary {
            commit: view.commit(),
            segments: view.segments().count(),
            documents: view.document_count(),
            deleted_documents: view.deleted_count(),
            bytes: view.segments().map(|segment| segment.byte_len()).sum(),
        }
    }
}

impl Store {
    pub fn summary(&self) -> Result<Summary> {
        Ok(Summary::of(&*self.shared().reader().refresh(&*self.shared().disk)?))
    }

    /// Verifies every checksum and invariant of the latest commit. It needs no lock.
    pub fn check(&self) -> Result<Summary> {
        // The files are opened afresh, because an open segment checks each block only once.
        let commit = Reader::default().refresh(&*self.shared().disk)?;
        for (entry, part) in commit.files() {
            part.segment.verify().map_err(in_file(&entry.file_name()))?;
        }
        let mut names = HashSet::new();
        match commit.view.documents().find(|document| !names.insert(document.name())) {
            Some(twice) => Err(StoreError::Damaged(format!("two documents are named '{}'", twice.name()))),
            None => Ok(Summary::of(&commit)),
        }
    }

    /// Merges the documents into as few segments as fit, and frees the room of deleted ones.
    pub fn compact(&self) -> Result<Summary> {
        self.wait_for_merges();
        // Becoming the writer clears leftovers, even if there is nothing to merge. A writer at work has done so already.
        _ = Writer::take(self.shared(), Duration::ZERO);
        merge::merge_all(self.shared(), self.shared().options.write_timeout, policy::compacting)?;
        self.summary()
    }

    /// Copies the latest commit to a folder that is empty or does not exist, while writers go on.
    /// The copy is a database with an id of its own.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<Summary> {
        let path = path.as_ref();
        let commit = Reader::default().refresh(&*self.shared().disk)?;
        let folder = Folder::new(path).map_err(failed_to("find", path.display()))?;
        require_empty(&folder, path)?;
        let made = folder.make().map_err(failed_to("create", path.display()))?;
        let target: Arc<dyn Disk> = Arc::new(folder);
        let _lock = lock_for_writing(&*target, self.shared().options.write_timeout)?;
        require_empty(&*target, path)?;
        copy_commit(&commit, &target).inspect_err(|_| remove_empty_database(&*target, &made))?;
        Ok(Summary::of(&commit))
    }
}

fn require_empty(target: &dyn Disk, path: &Path) -> Result<()> {
    match Reader::default().refresh(target) {
        Err(StoreError::NotFound(_)) => Ok(()),
        Err(error @ StoreError::Io { .. }) => Err(error),
        _ => Err(failed_to("back up to", path.display())(std::io::ErrorKind::DirectoryNotEmpty.into())),
    }
}

fn copy_commit(commit: &Commit, target: &Arc<dyn Disk>) -> Result<()> {
    let mut files = Vec::new();
    for (entry, part) in commit.files() {
        let file = Uncommitted::new(target, entry.file, SEGMENT);
        part.segment.verify_checksums().map_err(in_file(&file.name))?;
        let copied = target.create(&file.name).and_then(|mut copy| {
            copy.write_all(part.segment.raw_bytes())?;
            copy.sync()
        });
        copied.map_err(failed_to("write", &file.name))?;
        files.push(file);
    }
    let Manifest { entries, commit, attachment, .. } = commit.manifest.clone();
    publish(&**target, &Manifest::first(entries, commit, attachment)?, files)
}

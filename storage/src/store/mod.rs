//! A database's commits: a folder of segments, and a manifest that is swapped atomically.
//!
//! docs/durability.md gives the order of a commit's steps and the reason for each.

mod commit;
mod disk;
mod draft;
mod error;
mod folder;
mod load;
mod maintenance;
mod manifest;
mod memory;
mod merge;
mod policy;
mod reader;
mod rewrite;
mod runs;
mod stamp;
mod transaction;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use self::commit::{Writer, confirm_last_commit, lock_for_writing, publish};
pub use self::disk::{CACHE_FOLDER, Disk, Lock, NewFile};
use self::disk::{CONTROL_FILES, MANIFEST, MERGE_LOCK};
pub use self::draft::Draft;
pub use self::error::StoreError;
pub(crate) use self::error::{Result, failed_to};
use self::folder::Folder;
pub use self::load::{LoadOptions, LoadReport, Progress, Skipped};
pub use self::maintenance::Summary;
use self::manifest::Manifest;
pub use self::memory::MemoryDisk;
use self::merge::Merger;
use self::reader::Reader;
pub use self::transaction::Transaction;
use crate::{PerProcess, View};

#[derive(Debug, Clone)]
pub struct StoreOptions {
    /// Make a new database if the folder is empty or does not exist. On by default.
    pub create: bool,
    /// Opening changes nothing in the folder, and creates no database. The caller must begin no write.
    pub read_only: bool,
    /// How long a writer waits for its turn. Ten seconds by default.
    pub write_timeout: Duration,
    /// Merge on a thread of the store's own, as by default, and not as the last step of a commit.
    pub background_merges: bool,
    /// What a new database has attached from the start.
    pub first_attachment: Option<Arc<[u8]>>,
}

impl Default for StoreOptions {
    fn default() -> Self {
        StoreOptions {
            create: true,
            read_only: false,
            write_timeout: Duration::from_secs(10),
            background_merges: true,
            first_attachment: None,
        }
    }
}

/// A handle to a database. Dropping the last clone waits for any merge that is under way.
#[derive(Clone)]
pub struct Store(Arc<Handle>);

struct Handle {
    shared: Arc<Shared>,
    merger: PerProcess<Merger>,
    /// If this handle created the database, the folders that it made for it.
    created: Option<Vec<PathBuf>>,
}

/// What the merging thread needs too.
struct Shared {
    disk: Arc<dyn Disk>,
    reader: PerProcess<Reader>,
    options: StoreOptions,
}

impl Shared {
    /// A forked child opens the segments anew, because a thread of its parent may have been deriving
    /// something from one, and the child would wait for that forever.
    #[inline]
    fn reader(&self) -> &Reader {
        self.reader.get_or_init(Reader::default)
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Store").field(&self.folder()).finish()
    }
}

impl Store {
    /// Opens the database in a folder. An existing one needs no write permission.
    pub fn open(path: impl AsRef<Path>, options: StoreOptions) -> Result<Store> {
        let path = path.as_ref();
        let folder = Arc::new(Folder::new(path).map_err(failed_to("find", path.display()))?);
        Store::start(folder.clone(), options, || folder.make().map_err(failed_to("create", path.display())))
    }

    pub fn in_memory() -> Result<Store> {
        Store::on_disk(Arc::new(MemoryDisk::default()), StoreOptions::default())
    }

    /// Opens the database on any disk, such as one that fails on purpose.
    pub fn on_disk(disk: Arc<dyn Disk>, options: StoreOptions) -> Result<Store> {
        Store::start(disk, options, || Ok(Vec::new()))
    }

    fn start(
        disk: Arc<dyn Disk>,
        options: StoreOptions,
        make_folder: impl FnOnce() -> Result<Vec<PathBuf>>,
    ) -> Result<Store> {
        let shared = Arc::new(Shared { disk, reader: PerProcess::default(), options });
        let (disk, mut created) = (&*shared.disk, None);
        match shared.reader().refresh(disk) {
            Err(StoreError::NotFound(_)) if shared.options.create && !shared.options.read_only => {
                let made = make_folder()?;
                let _lock = lock_for_writing(disk, shared.options.write_timeout)?;
                // Another process may have been quicker.
                if let Err(StoreError::NotFound(_)) = shared.reader().refresh(disk) {
                    publish(
                        disk,
                        &Manifest::first(Vec::new(), 0, shared.options.first_attachment.clone())?,
                        Vec::new(),
                    )
                    .inspect_err(|_| remove_empty_database(disk, &made))?;
                    created = Some(made);
                }
                shared.reader().refresh(disk)?;
            }
            opened => {
                opened?;
                // Files that the manifest does not list stay: they may be the first half of a copy
                // whose manifest is yet to come.
                if !shared.options.read_only && disk.stamp() == 0 {
                    // This fails at once if a writer is at work or writing is forbidden.
                    _ = lock_for_writing(disk, Duration::ZERO).and_then(|_lock| confirm_last_commit(disk));
                }
            }
        }
        Ok(Store(Arc::new(Handle { shared, merger: PerProcess::default(), created })))
    }

    fn shared(&self) -> &Arc<Shared> {
        &self.0.shared
    }

    /// The database's folder, unless it is in memory.
    pub fn folder(&self) -> Option<&Path> {
        self.shared().disk.folder()
    }

    /// Drawn at random when the database was created.
    pub fn id(&self) -> u128 {
        self.shared().reader().last_seen().manifest.database
    }

    /// The latest commit, from this process or any other. It never waits for a writer.
    #[inline]
    pub fn view(&self) -> Result<Arc<View>> {
        self.shared().reader().view(&*self.shared().disk)
    }

    /// Waits for the turn to write, or fails with [`StoreError::Busy`].
    pub fn begin(&self) -> Result<Transaction> {
        let shared = self.shared();
        let writer = Writer::take(shared, shared.options.write_timeout)?;
        // A background merge that fails has no caller to tell. If the cause is a merge lock that this user cannot
        // open, segments would pile up unnoticed, so once merges are overdue that error fails the write.
        if policy::crowded(&policy::candidates(&writer.base), policy::OVERDUE).is_some() {
            shared.disk.try_lock(MERGE_LOCK).map_err(commit::lock_error(&*shared.disk, MERGE_LOCK))?;
        }
        Ok(Transaction::new(self.clone(), writer))
    }

    /// Removes the database if this handle created it and nothing was ever committed, as after a
    /// failed first load. Returns whether it did.
    pub fn remove_if_new(&self) -> Result<bool> {
        let Some(made) = &self.0.created else { return Ok(false) };
        let writer = Writer::take(self.shared(), Duration::ZERO)?;
        if writer.base.manifest.commit > 0 {
            return Ok(false);
        }
        self.shared().disk.remove(MANIFEST).map_err(failed_to("remove", MANIFEST))?;
        remove_empty_database(&*self.shared().disk, made);
        Ok(true)
    }

    /// Waits until this handle's background merges are done.
    pub fn wait_for_merges(&self) {
        self.0.merger.get().inspect(|merger| merger.wait());
    }

    fn merge_if_due(&self) {
        let shared = self.shared();
        let segments = policy::candidates(&shared.reader().last_seen());
        if policy::crowded(&segments, policy::OVERDUE).is_some() {
            merge::merge_routinely(shared, shared.options.write_timeout);
        } else if policy::routine(&segments).is_some() {
            match shared.options.background_merges {
                true => self.0.merger.get_or_init(Merger::default).wake(shared),
                false => merge::merge_routinely(shared, Duration::ZERO),
            }
        }
    }
}

/// Removes what there is of a database that never got its first commit, and the folders made for it.
fn remove_empty_database(disk: &dyn Disk, made: &[PathBuf]) {
    CONTROL_FILES.iter().for_each(|name| _ = disk.remove(name));
    made.iter().for_each(|folder| _ = std::fs::remove_dir(folder));
}

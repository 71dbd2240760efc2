//! The disk tier, and when it is worth opening.
//!
//! | What | Where | Module |
//! |---|---|---|
//! | Intermediate results, whole results and the history | Records in sled | `records`, `transfer`, `sled_store` |
//! | Columns and keyword indexes | A mapped file for each | `columns`, `keyword_indexes`, `mapped` |
//!
//! sled admits one process, so it is never left open. A *visit* is locking the folder, opening sled, reading or
//! writing, and closing it again. That costs as much as a thousand quick queries. So a process makes a visit only for a
//! record that the summary file shows to be costlier still, or once it is known to run many queries.
//!
//! Every failure leaves the memory tier to carry on alone.

#[cfg(test)]
mod build_identity;
mod columns;
mod keyword_indexes;
mod mapped;
mod records;
mod sled_store;
mod transfer;

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use scrubjay_joins::{Constraint, Fingerprint};

use scrubjay_query::LEAST_NODES_FOR_COLUMNS;

use self::mapped::MappedFiles;
use self::records::Scopes;
use self::sled_store::{Address, FolderLock, Summary};
use crate::Core;
use crate::entry::{Content, Entry, NOT_ON_DISK};

/// About the nanoseconds of a visit, and what each byte of the files adds to them.
const VISIT_COST: f32 = 15e6;
const VISIT_COST_PER_BYTE: f32 = 0.5;
/// A visit that writes also waits for the disk.
const WRITING_VISIT_COST: f32 = 3.0 * VISIT_COST;
/// How long a visitor waits for another process to finish. A query does not wait at all.
const USUAL_WAIT: Duration = Duration::from_millis(250);
const REQUESTED_WAIT: Duration = Duration::from_secs(5);
/// After this long a visit is taken to be stuck, and the tier is given up.
const LONGEST_VISIT: Duration = Duration::from_secs(20);
/// How often a process that goes on computing saves its work, in seconds.
const SAVE_INTERVAL: u64 = 300;

pub(crate) struct Disk {
    folder: PathBuf,
    mapped: MappedFiles,
    indexes: MappedFiles,
    /// The records that are worth a visit of their own, and whether that has been made.
    costly: OnceLock<HashMap<Fingerprint, (Address, AtomicBool)>>,
    /// The nanoseconds that queries have computed for, until they show the process to be long-lived.
    spent: AtomicU64,
    is_long_lived: AtomicBool,
    load: OnceLock<()>,
    has_unsaved_costly_entry: AtomicBool,
    is_stuck: AtomicBool,
    visits: AtomicU64,
    opened_at: Instant,
    /// In seconds since `opened_at`.
    next_save: AtomicU64,
}

impl Disk {
    pub fn new(folder: PathBuf) -> Disk {
        Disk {
            mapped: MappedFiles::within(&folder, "mapped"),
            indexes: MappedFiles::within(&folder, "keywords"),
            folder,
            costly: OnceLock::new(),
            spent: AtomicU64::new(0),
            is_long_lived: AtomicBool::new(false),
            load: OnceLock::new(),
            has_unsaved_costly_entry: AtomicBool::new(false),
            is_stuck: AtomicBool::new(false),
            visits: AtomicU64::new(0),
            opened_at: Instant::now(),
            next_save: AtomicU64::new(SAVE_INTERVAL),
        }
    }

    pub fn visits(&self) -> u64 {
        self.visits.load(Relaxed)
    }

    pub fn clear(&self) -> io::Result<()> {
        self.has_unsaved_costly_entry.store(false, Relaxed);
        self.mapped.clear()?;
        self.indexes.clear()?;
        if self.folder.is_dir() { FolderLock::take(&self.folder, REQUESTED_WAIT)?.wipe() } else { Ok(()) }
    }

    #[inline]
    fn costly(&self) -> &HashMap<Fingerprint, (Address, AtomicBool)> {
        self.costly.get_or_init(|| {
            let Summary { costly, bytes, .. } = Summary::read(&self.folder).unwrap_or_default();
            let worthwhile =
                costly.into_iter().filter(|(_, cost)| *cost > VISIT_COST + bytes as f32 * VISIT_COST_PER_BYTE);
            worthwhile.map(|(address, _)| (address.1, (address, AtomicBool::new(false)))).collect()
        })
    }
}

/// Whether fetching the entry from sled is quicker than making it again. A column is not stored there, and
/// the intermediate result of a predicate that joins cannot run is made again from its column, if it has one.
fn is_worth_a_visit(entry: &Entry) -> bool {
    entry.cost > VISIT_COST
        && match &entry.content {
            Content::Column { .. } | Content::KeywordIndex { .. } => false,
            Content::Intermediate { key, .. } => match key.constraint() {
                Constraint::Passed { nodes, .. } => (nodes.universe() as usize) < LEAST_NODES_FOR_COLUMNS,
                _ => true,
            },
            _ => true,
        }
}

impl Core {
    /// Runs `work` on a thread of its own, so that neither a panic nor a hang in it reaches the caller.
    fn visit(
        &self,
        wait: Duration,
        work: impl FnOnce(&Core, &FolderLock, &Scopes) -> io::Result<()> + Send + 'static,
    ) -> io::Result<()> {
        let (Some(disk), Some(core)) = (&self.disk, self.this.upgrade()) else { return Ok(()) };
        if disk.is_stuck.load(Relaxed) {
            return Err(io::Error::other("an earlier visit to the cache's folder did not finish"));
        }
        sled_store::claim_sled()?;
        disk.visits.fetch_add(1, Relaxed);
        let (folder, (sender, outcome)) = (disk.folder.clone(), mpsc::channel());
        let visitor = std::thread::Builder::new().name("scrubjay-cache-disk".into()).spawn(move || {
            _ = sender.send(
                FolderLock::take(&folder, wait).and_then(|lock| work(&core, &lock, &Scopes::of(core.latest_view()))),
            );
        })?;
        let outcome = outcome.recv_timeout(wait + LONGEST_VISIT).inspect(|_| _ = visitor.join());
        let outcome = outcome.unwrap_or_else(|_| {
            disk.is_stuck.store(true, Relaxed);
            Err(io::Error::other("a visit to the cache's folder did not finish"))
        });
        outcome.inspect_err(|error| tracing::debug!(%error, "the cache carries on in memory"))
    }

    pub(crate) fn preload(&self) {
        let Some(disk) = &self.disk else { return };
        disk.is_long_lived.store(true, Relaxed);
        disk.costly();
        disk.load.get_or_init(|| {
            if Summary::read(&disk.folder).is_some() {
                _ = self.visit(USUAL_WAIT, Core::load_all);
            }
        });
    }

    /// Whether the disk tier may have a result that only its resolved form would find.
    pub(crate) fn may_fetch(&self) -> bool {
        self.disk.as_ref().is_some_and(|disk| !disk.costly().is_empty())
    }

    /// Brings one entry into memory if that is quicker than computing it. Says whether it tried.
    #[inline]
    pub(crate) fn fetch(&self, fingerprint: Fingerprint) -> bool {
        let listed = self.disk.as_ref().and_then(|disk| disk.costly().get(&fingerprint));
        listed.is_some_and(|(address, is_tried)| !is_tried.swap(true, Relaxed) && self.fetch_listed(*address))
    }

    #[cold]
    fn fetch_listed(&self, address: Address) -> bool {
        Scopes::of(self.latest_view()).has(address.0)
            && self.visit(Duration::ZERO, move |core, lock, scopes| core.load_one(lock, scopes, address)).is_ok()
    }

    #[inline]
    pub(crate) fn note_admission(&self, entry: &Entry) {
        if let Some(disk) = self.disk.as_ref().filter(|_| entry.cost > WRITING_VISIT_COST && is_worth_a_visit(entry))
            && entry.hits_on_disk.load(Relaxed) == NOT_ON_DISK
        {
            disk.has_unsaved_costly_entry.store(true, Relaxed);
        }
    }

    /// Called after each query that had to compute. A process that goes on after it has computed for
    /// as long as a visit takes is long-lived: it loads the tier, and saves to it now and then.
    #[inline]
    pub(crate) fn note_work(&self, started: Instant, cost: f32) {
        let Some(disk) = &self.disk else { return };
        if !disk.is_long_lived.load(Relaxed) {
            if disk.spent.fetch_add(cost as u64, Relaxed) as f32 > VISIT_COST {
                self.in_background(Core::preload);
            }
        } else if let seconds = started.saturating_duration_since(disk.opened_at).as_secs()
            && seconds >= disk.next_save.load(Relaxed)
            && self.in_background(Core::save_if_worthwhile)
        {
            disk.next_save.store(seconds + SAVE_INTERVAL, Relaxed);
        }
    }

    pub(crate) fn save_if_worthwhile(&self) {
        self.save_index_counts();
        let is_due = |disk: &Disk| disk.is_long_lived.load(Relaxed) || disk.has_unsaved_costly_entry.load(Relaxed);
        if self.disk.as_ref().is_some_and(is_due) {
            _ = self.save(false);
        } else {
            self.save_columns(self.settings.reuse_always);
        }
    }

    /// Writes the entries that are worth it, or on request all.
    pub(crate) fn save(&self, is_requested: bool) -> io::Result<()> {
        let Some(disk) = &self.disk else { return Ok(()) };
        disk.has_unsaved_costly_entry.store(false, Relaxed);
        let writes_all = is_requested || self.settings.reuse_always;
        self.save_columns(writes_all);
        if self.unsaved(&Scopes::of(self.latest_view()), writes_all).is_empty() && !self.log.has_unsaved_history() {
            return Ok(());
        }
        let wait = if is_requested { REQUESTED_WAIT } else { USUAL_WAIT };
        self.visit(wait, move |core, lock, scopes| core.write_unsaved(lock, scopes, writes_all))
    }
}

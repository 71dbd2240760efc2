//! The readers' side: finds the latest commit, with no file lock and no write.

use std::collections::{HashMap, HashSet};
use std::io::ErrorKind;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crossbeam::utils::CachePadded;
use parking_lot::Mutex;

use super::disk::{CACHE_FOLDER, CONTROL_FILES, Disk, MANIFEST, SEGMENT, file_number};
use super::error::{Result, StoreError, failed_to};
use super::manifest::{Entry, Manifest};
use super::stamp::MappedStamp;
use crate::{Part, Segment, SegmentId, View};

/// A program that copies files into the folder may change the manifest and not the stamp, so the stamp
/// is trusted only for this long.
const STAMP_LIFETIME: Duration = Duration::from_millis(500);
const SLOTS: usize = 32;

/// One commit, with its segments open. The manifest's entries and the view's parts correspond.
#[derive(Default)]
pub(super) struct Commit {
    pub manifest: Manifest,
    pub view: View,
    encoded: Vec<u8>,
}

impl Commit {
    /// The first entry and part of each segment.
    pub fn files(&self) -> impl Iterator<Item = (&Entry, &Part)> {
        let mut seen = HashSet::new();
        self.manifest.entries.iter().zip(self.view.parts()).filter(move |(entry, _)| seen.insert(entry.file))
    }
}

/// A thread's own copy of the latest view, so that threads share no lock and no reference count.
#[derive(Default)]
struct Slot {
    mapped_stamp: Option<MappedStamp>,
    seen: Option<Seen>,
}

impl Slot {
    #[inline]
    fn stamp(&mut self, disk: &dyn Disk, now: Instant) -> u64 {
        if let Some(stamp) = self.mapped_stamp.as_mut().and_then(|mapped| mapped.get(now)) {
            return stamp;
        }
        let Some(folder) = disk.folder() else { return disk.stamp() };
        // A copy of a folder has the same stamp for a while, so nothing that was seen with the old file counts.
        *self = Slot { mapped_stamp: MappedStamp::open(folder, now), seen: None };
        self.mapped_stamp.as_mut().and_then(|mapped| mapped.get(now)).unwrap_or(0)
    }
}

struct Seen {
    stamp: u64,
    read_at: Instant,
    view: Arc<View>,
}

/// What one process knows of the latest commit.
#[derive(Default)]
pub(super) struct Reader {
    latest: Mutex<Arc<Commit>>,
    /// Each segment is opened once, so that all views share what has been derived from it.
    open: Mutex<HashMap<SegmentId, Weak<Segment>>>,
    slots: [CachePadded<Mutex<Slot>>; SLOTS],
}

impl Reader {
    pub fn view(&self, disk: &dyn Disk) -> Result<Arc<View>> {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static SLOT: usize = THREADS.fetch_add(1, Ordering::Relaxed) % SLOTS);
        let slot = &self.slots[SLOT.with(|&slot| slot)];
        // The stamp is read before the manifest. It is 0 while a writer swaps that, and new afterwards.
        let (mut own, now) = (slot.lock(), Instant::now());
        let stamp = own.stamp(disk, now);
        if let Some(seen) = &own.seen
            && stamp != 0
            && stamp == seen.stamp
            && now.duration_since(seen.read_at) < STAMP_LIFETIME
        {
            return Ok(seen.view.clone());
        }
        drop(own);
        let view = Arc::new(self.refresh(disk)?.view.clone());
        slot.lock().seen = Some(Seen { stamp, read_at: now, view: view.clone() });
        Ok(view)
    }

    /// The commit that was last seen.
    pub fn last_seen(&self) -> Arc<Commit> {
        self.latest.lock().clone()
    }

    /// Notes a segment that is open, so that a commit which lists it need not open it again.
    pub fn register(&self, segment: &Arc<Segment>) {
        self.open.lock().insert(segment.id(), Arc::downgrade(segment));
    }

    /// Reads the manifest, and opens any segments that are new.
    pub fn refresh(&self, disk: &dyn Disk) -> Result<Arc<Commit>> {
        let mut latest = self.latest.lock();
        let mut encoded = read_manifest(disk)?;
        while encoded.is_empty() || encoded != latest.encoded {
            let manifest = Manifest::decode(&encoded)?;
            match manifest.entries.iter().map(|entry| self.part(disk, entry)).collect() {
                Ok(parts) => {
                    let view = View::new(parts, manifest.commit).with_attachment(manifest.attachment.clone());
                    *latest = Arc::new(Commit { manifest, view, encoded });
                    // An idle thread's slot must not keep removed files on the disk.
                    self.slots.iter().for_each(|slot| slot.lock().seen = None);
                    self.open.lock().retain(|_, segment| segment.strong_count() > 0);
                    break;
                }
                // A later commit may have removed the file, in which case there is a later manifest.
                Err(error) => {
                    let tried = std::mem::replace(&mut encoded, read_manifest(disk)?);
                    if tried == encoded {
                        return Err(error);
                    }
                }
            }
        }
        Ok(latest.clone())
    }

    fn part(&self, disk: &dyn Disk, entry: &Entry) -> Result<Part> {
        let known = self.open.lock().get(&entry.id).and_then(Weak::upgrade);
        let segment = known.map_or_else(|| open_segment(disk, &entry.file_name(), entry.id), Ok)?;
        self.register(&segment);
        let in_range = entry.deleted.last().is_none_or(|&last| last < segment.document_count());
        if !in_range || !entry.deleted.is_sorted_by(|a, b| a < b) {
            return Err(StoreError::Damaged(format!("its manifest disagrees with {}", entry.file_name())));
        }
        Ok(Part { segment, deleted: entry.deleted.clone() })
    }
}

pub(super) fn open_segment(disk: &dyn Disk, name: &str, id: SegmentId) -> Result<Arc<Segment>> {
    let bytes = disk.map(name).map_err(|error| match error.kind() {
        ErrorKind::NotFound => StoreError::Damaged(format!("{name} is missing")),
        _ => failed_to("open", name)(error),
    })?;
    let segment = Segment::open(bytes).map_err(in_file(name))?;
    if segment.id() != id {
        return Err(StoreError::Damaged(format!("{name} is not the segment that the manifest lists")));
    }
    Ok(Arc::new(segment))
}

/// Names the file in which damage was found.
pub(super) fn in_file(name: &str) -> impl FnOnce(crate::SegmentError) -> StoreError {
    move |error| match error.into() {
        StoreError::Damaged(cause) => StoreError::Damaged(format!("{name}: {cause}")),
        other => other,
    }
}

/// Where there is no manifest, the error tells a vacant folder from one that holds something else.
fn read_manifest(disk: &dyn Disk) -> Result<Vec<u8>> {
    let folder = || disk.folder().map(Path::to_owned).unwrap_or_default();
    match disk.read(MANIFEST) {
        Ok(bytes) => return Ok(bytes),
        Err(error) if error.kind() == ErrorKind::NotADirectory => return Err(StoreError::Occupied(folder())),
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(failed_to("read", folder().join(MANIFEST).display())(error)),
    }
    let names = match disk.list() {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        listed => listed.map_err(failed_to("list", folder().display()))?,
    };
    if names.iter().any(|name| name == MANIFEST) {
        // Another process has just created the database.
        disk.read(MANIFEST).map_err(failed_to("read", MANIFEST))
    } else if names.iter().any(|name| file_number(name, SEGMENT).is_some()) {
        Err(StoreError::Damaged(format!("{MANIFEST} is missing")))
    } else if names.iter().all(|name| CONTROL_FILES.contains(&name.as_str()) || name == CACHE_FOLDER) {
        Err(StoreError::NotFound(folder()))
    } else {
        Err(StoreError::Occupied(folder()))
    }
}

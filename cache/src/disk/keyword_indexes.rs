//! The files of keyword indexes. An index holds no constant of any query, and verifies itself as it is read.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use scrubjay_joins::Fingerprint;
use scrubjay_search::KeywordIndex;
use scrubjay_storage::{PathId, Segment};

use super::columns::with_counts;
use super::mapped::Sidecar;
use super::sled_store::Summary;
use crate::Core;
use crate::entry::{Content, Entry};
use crate::keyword_indexes::index_key;

/// Where the indexes have room of their own, that is the tier's cap and so many times the size of the
/// database. An index is about half the size of its path's text, and nested paths share their text.
const ROOM_PER_DATABASE_BYTE: u64 = 2;
/// About the nanoseconds that building takes for each byte of text.
const COST_PER_TEXT_BYTE: f32 = 6.0;

impl Core {
    /// The most that all the files of indexes may take. `None` if there is no disk tier.
    pub(crate) fn room_for_index_files(&self) -> Option<u64> {
        let database = || self.latest_view().segments().map(|segment| segment.byte_len()).sum::<u64>();
        self.disk.as_ref().map(|_| match self.settings.indexes_share_disk_budget {
            true => self.mapped_budget(),
            false => self.settings.disk_budget.saturating_add(ROOM_PER_DATABASE_BYTE * database()),
        })
    }

    /// What the indexes take of the tier's cap.
    pub(super) fn capped_index_bytes(&self) -> u64 {
        self.disk.as_ref().filter(|_| self.settings.indexes_share_disk_budget).map_or(0, |disk| disk.indexes.bytes())
    }

    fn make_room_for_index(&self, bytes: u64) {
        let (Some(disk), Some(mut room), view) = (&self.disk, self.room_for_index_files(), self.latest_view()) else {
            return;
        };
        if self.settings.indexes_share_disk_budget {
            let sled = Summary::read(&disk.folder).map_or(0, |summary| summary.bytes);
            room = room.min(self.settings.disk_budget.saturating_sub(sled));
        }

        disk.indexes.shrink_to(room.saturating_sub(bytes), &view);
        if self.settings.indexes_share_disk_budget {
            self.make_room_for_files(bytes);
        }
    }

    pub(crate) fn write_index(
        &self,
        key: Fingerprint,
        segment: &Segment,
        path: PathId,
        build: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let Some(disk) = &self.disk else { return Ok(()) };
        let cost = segment.guide()[path].stats.value_bytes as f32 * COST_PER_TEXT_BYTE;
        self.make_room_for_index(KeywordIndex::estimated_bytes(segment, path));
        let sidecar = Sidecar { key, cost, hits: 0, nanoseconds_saved: 0, segments: vec![segment.id()] };
        let written = disk.indexes.write_self_checking(&sidecar, build);
        // The size was only an estimate.
        self.make_room_for_index(0);
        written
    }

    /// Maps an index's file, and makes an entry of it.
    pub(crate) fn map_index(&self, key: Fingerprint) -> Option<Arc<KeywordIndex>> {
        let files = &self.disk.as_ref()?.indexes;
        let is_wanted = |index: &KeywordIndex| index_key(index.subject().0, index.subject().1) == key;
        let Some(index) = KeywordIndex::open(files.map_unchecked(key)?).filter(is_wanted).map(Arc::new) else {
            files.remove(key);
            return None;
        };
        let sidecar = files.sidecar(key);
        let content = Content::KeywordIndex { index: index.clone(), is_mapped: true };
        let entry = Entry::new(key, content, sidecar.as_ref().map_or(0.0, |sidecar| sidecar.cost));
        let (hits, saved) = sidecar.map_or((0, 0), |sidecar| (sidecar.hits, sidecar.nanoseconds_saved));
        entry.restore_usage(self.now(), hits as f32, hits, saved);
        self.admit(entry);
        Some(index)
    }

    pub(crate) fn map_all_indexes(&self) {
        let sidecars = self.disk.iter().flat_map(|disk| disk.indexes.sidecars());
        sidecars
            .filter(|sidecar| self.entries.read(sidecar.key, |_| ()).is_none())
            .for_each(|sidecar| _ = self.map_index(sidecar.key));
    }

    pub(crate) fn remove_index(&self, key: Fingerprint) {
        self.remove(key);
        self.disk.iter().for_each(|disk| disk.indexes.remove(key));
    }

    /// Writes the new counts of the indexes that have been used, and removes those that proved damaged.
    pub(crate) fn save_index_counts(&self) {
        let (Some(disk), mut entries) = (&self.disk, Vec::new()) else { return };
        self.entries.for_each(|entry| {
            if let Content::KeywordIndex { index, is_mapped: true } = &entry.content {
                entries.push((entry.clone(), index.is_damaged()));
            }
        });
        for (entry, is_damaged) in entries {
            if is_damaged {
                self.remove_index(entry.fingerprint);
            } else if entry.hits_on_disk.load(Relaxed) < entry.hits.load(Relaxed)
                && let Some(sidecar) = disk.indexes.sidecar(entry.fingerprint)
            {
                _ = disk.indexes.write_sidecar(&with_counts(sidecar, &entry));
            }
        }
    }
}

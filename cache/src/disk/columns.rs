//! Moves columns between memory and their files.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use scrubjay_columns::CachedColumn;
use scrubjay_joins::Fingerprint;

use super::mapped::{MappedFiles, Sidecar};
use super::sled_store::Summary;
use crate::Core;
use crate::entry::{Content, Entry, NOT_ON_DISK};

/// About the nanoseconds that it takes to write a file and map it again, and what each byte adds.
const FILE_COST: f32 = 300_000.0;
const FILE_COST_PER_BYTE: f32 = 0.5;

impl Core {
    /// A column holds what a query computed, so none is written where results may not be.
    fn mapped_files(&self) -> Option<&MappedFiles> {
        self.disk.as_ref().filter(|_| self.settings.records_constants).map(|disk| &disk.mapped)
    }

    /// The share of the disk tier's cap that mapped files may take. The rest is reserved for sled.
    pub(super) fn mapped_budget(&self) -> u64 {
        self.settings.disk_budget / 4 * 3
    }

    pub(crate) fn largest_column_file(&self) -> usize {
        self.mapped_files().map_or(0, |_| usize::try_from(self.mapped_budget() / 2).unwrap_or(usize::MAX))
    }

    /// Maps a column's file, and makes an entry of it.
    pub(crate) fn map_column(&self, key: Fingerprint) -> Option<Arc<CachedColumn>> {
        let files = &self.disk.as_ref()?.mapped;
        let (file, range) = files.map(key)?;
        let column = Arc::new(CachedColumn::read(file, range)?);
        let entry = Core::column_entry(key, column.clone(), column.cost());
        let (hits, saved) = files.sidecar(key).map_or((0, 0), |sidecar| (sidecar.hits, sidecar.nanoseconds_saved));
        entry.restore_usage(self.now(), hits as f32, hits, saved);
        self.admit(entry);
        Some(column)
    }

    pub(crate) fn map_all_columns(&self) {
        let sidecars = self.disk.iter().flat_map(|disk| disk.mapped.sidecars());
        sidecars
            .filter(|sidecar| self.entries.read(sidecar.key, |_| ()).is_none())
            .for_each(|sidecar| _ = self.map_column(sidecar.key));
    }

    /// The column and the size of its file, if it has rows that are worth writing, or with `writes_all` any.
    fn unwritten<'e>(&self, entry: &'e Entry, writes_all: bool) -> Option<(&'e CachedColumn, usize)> {
        let Content::Column { column, cost_on_disk } = &entry.content else { return None };
        let new_cost = Some(entry.cost - cost_on_disk.load()).filter(|&cost| cost > 0.0)?;
        let bytes = (writes_all || new_cost > FILE_COST).then(|| column.file_bytes())??;
        let is_worth = writes_all || new_cost > FILE_COST + FILE_COST_PER_BYTE * bytes as f32;
        (is_worth && bytes <= self.largest_column_file()).then_some((column, bytes))
    }

    /// Writes a column's file now, if that is worth it. Says whether it did.
    pub(crate) fn write_column(&self, entry: &Entry, writes_all: bool) -> bool {
        let Some((files, (column, bytes))) = self.mapped_files().zip(self.unwritten(entry, writes_all)) else {
            return false;
        };
        self.make_room_for_files(bytes as u64);
        write(files, entry, column)
    }

    pub(super) fn make_room_for_files(&self, bytes: u64) {
        let (Some(disk), view) = (&self.disk, self.latest_view()) else { return };
        let beside_sled =
            self.settings.disk_budget.saturating_sub(Summary::read(&disk.folder).map_or(0, |it| it.bytes));

        disk.mapped
            .shrink_to(self.mapped_budget().min(beside_sled).saturating_sub(bytes + self.capped_index_bytes()), &view);
    }

    /// Writes the columns that are worth it, or with `writes_all` all, and the new counts of the others.
    pub(super) fn save_columns(&self, writes_all: bool) {
        let (Some(files), now) = (self.mapped_files(), self.now()) else { return };
        let mut entries = Vec::new();
        self.entries
            .for_each(|entry| entries.extend(matches!(entry.content, Content::Column { .. }).then(|| entry.clone())));
        // Other threads may change an entry's worth during the sort.
        entries.sort_by_cached_key(|entry| std::cmp::Reverse(entry.worth(now).to_bits()));
        let (mut room, mut has_written) = (self.mapped_budget(), false);
        for entry in entries {
            let fitting = self.unwritten(&entry, writes_all).filter(|&(_, bytes)| bytes as u64 <= room);
            if let Some((column, bytes)) = fitting {
                room -= bytes as u64;
                has_written |= write(files, &entry, column);
            } else if let Some(sidecar) = (entry.hits_on_disk.load(Relaxed) < entry.hits.load(Relaxed))
                .then(|| files.sidecar(entry.fingerprint))
                .flatten()
            {
                _ = files.write_sidecar(&with_counts(sidecar, &entry));
            }
        }
        if has_written {
            self.make_room_for_files(0);
        }
    }
}

pub(super) fn with_counts(sidecar: Sidecar, entry: &Entry) -> Sidecar {
    let hits = entry.hits.load(Relaxed);
    entry.hits_on_disk.store(hits.min(NOT_ON_DISK - 1), Relaxed);
    Sidecar { hits, nanoseconds_saved: entry.nanoseconds_saved.load(Relaxed), ..sidecar }
}

fn write(files: &MappedFiles, entry: &Entry, column: &CachedColumn) -> bool {
    let sidecar = Sidecar {
        key: entry.fingerprint,
        cost: entry.cost,
        hits: 0,
        nanoseconds_saved: 0,
        segments: column.segments(),
    };
    let written = files.write(&with_counts(sidecar, entry), |out| column.write(out));
    // The rows count as written even after a failure, which would only repeat itself.
    if let Content::Column { cost_on_disk, .. } = &entry.content {
        cost_on_disk.store(entry.cost);
    }
    written.inspect_err(|error| tracing::debug!(%error, "a column stays in memory")).is_ok()
}

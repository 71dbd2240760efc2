//! Moves entries between the tiers, and keeps the files under their cap.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::is_worth_a_visit;
use super::records::{HISTORY, Record, Scopes, Usage};
use super::sled_store::{Address, FolderLock, RawRecord, SledStore};
use crate::Core;
use crate::entry::{Entry, NOT_ON_DISK};

/// An entry that has not been used again is written only if it cost this many nanoseconds.
const WORTH_WRITING: f32 = 50_000.0;
/// An entry that has been used is written only if it has saved this many nanoseconds. Writing a
/// record and loading it again take about half of that.
const WORTH_UPDATING: u64 = 30_000;
/// sled's files take several times the bytes of their records.
const AMPLIFICATION: u64 = 4;
const MOST_COSTLY_RECORDS: usize = 512;

impl Core {
    /// What the mapped files leave of the cap.
    fn sled_budget(&self) -> u64 {
        self.settings
            .disk_budget
            .saturating_sub(self.disk.as_ref().map_or(0, |disk| disk.mapped.bytes()) + self.capped_index_bytes())
    }

    pub(super) fn load_all(&self, lock: &FolderLock, scopes: &Scopes) -> io::Result<()> {
        let store = lock.open()?;
        self.log.merge_history(store.get(HISTORY).and_then(|history| history.decode()).unwrap_or_default(), false);
        for raw in scopes.all().flat_map(|scope| store.scan(scope)) {
            if self.entries.read(raw.address.1, |_| ()).is_none()
                && let Some(entry) = raw.decode().and_then(|record| self.restore(raw.address, &record, scopes))
            {
                self.admit(entry);
            }
        }
        self.close_under_cap(lock, store, scopes)
    }

    /// Loads one record. The query that waits for it is counted as a hit on disk now, which saves a second visit.
    pub(super) fn load_one(&self, lock: &FolderLock, scopes: &Scopes, address: Address) -> io::Result<()> {
        let mut store = lock.open()?;
        let record = store.get(address).and_then(|raw| raw.decode::<Record>());
        match record.and_then(|record| Some((self.restore(address, &record, scopes)?, record))) {
            Some((entry, mut record)) => {
                let Usage { cost, heat, hits, nanoseconds_saved, .. } = record.usage;
                let (hits, nanoseconds_saved) = (hits.saturating_add(1), nanoseconds_saved.saturating_add(cost as u64));
                record.usage = Usage { cost, heat: heat + 1.0, hits, nanoseconds_saved, save: store.summary.saves };
                entry.hits_on_disk.store(hits, Relaxed);
                self.admit(entry);
                store.put(RawRecord::new(address, &record)?)?;
            }
            None => store.summary.costly.retain(|(listed, _)| *listed != address),
        }
        self.close_under_cap(lock, store, scopes)
    }

    /// The entries that the disk tier should have and has not, or has with older counts.
    pub(super) fn unsaved(&self, scopes: &Scopes, writes_all: bool) -> Vec<(Address, Arc<Entry>)> {
        let mut unsaved = Vec::new();
        self.entries.for_each(|entry| {
            let is_worth =
                writes_all || entry.cost >= WORTH_WRITING || entry.nanoseconds_saved.load(Relaxed) >= WORTH_UPDATING;
            let on_disk = entry.hits_on_disk.load(Relaxed);
            if is_worth && (on_disk == NOT_ON_DISK || on_disk < entry.hits.load(Relaxed)) {
                unsaved.extend(self.address(entry, scopes).map(|address| (address, entry.clone())));
            }
        });
        unsaved
    }

    pub(super) fn write_unsaved(&self, lock: &FolderLock, scopes: &Scopes, writes_all: bool) -> io::Result<()> {
        let mut store = lock.open()?;
        // Rewriting is the only way to be rid of what is known about removed documents.
        if store.scopes().any(|scope| !scopes.has(scope)) {
            store = self.rebuild(lock, store, scopes)?;
        }
        store.summary.saves = store.summary.saves.saturating_add(1);
        if self.log.has_unsaved_history() {
            let saved = store.get(HISTORY).and_then(|history| history.decode()).unwrap_or_default();
            store.put(RawRecord::new(HISTORY, &self.log.merge_history(saved, true))?)?;
        }
        let now = self.now();
        let mut unsaved = self.unsaved(scopes, writes_all);
        // Other threads may change an entry's worth during the sort.
        unsaved.sort_by_cached_key(|(_, entry)| std::cmp::Reverse(entry.worth(now).to_bits()));
        let mut room = self.sled_budget() / AMPLIFICATION;
        for (address, entry) in unsaved {
            entry.hits_on_disk.store(entry.hits.load(Relaxed), Relaxed);
            let Some(record) = self.record(&entry, &scopes.view, store.summary.saves) else { continue };
            let raw = RawRecord::new(address, &record)?;
            let Some(left) = room.checked_sub(raw.size()).filter(|_| scopes.view.check_damage().is_ok()) else {
                continue;
            };
            room = left;
            store.put(raw)?;
            if is_worth_a_visit(&entry) {
                store.summary.costly.retain(|(listed, _)| *listed != address);
                store.summary.costly.push((address, entry.cost));
            }
        }
        store.summary.costly.sort_by(|a, b| b.1.total_cmp(&a.1));
        store.summary.costly.truncate(MOST_COSTLY_RECORDS);
        self.close_under_cap(lock, store, scopes)
    }

    /// Ends a visit with the files under their cap.
    fn close_under_cap(&self, lock: &FolderLock, store: SledStore<'_>, scopes: &Scopes) -> io::Result<()> {
        let cap = self.sled_budget();
        if store.close()? > cap && self.rebuild(lock, lock.open()?, scopes)?.close()? > cap {
            return lock.wipe();
        }
        Ok(())
    }

    /// A new store with the best of the records that are still true. sled's files never shrink.
    fn rebuild<'t>(&self, lock: &'t FolderLock, store: SledStore<'t>, scopes: &Scopes) -> io::Result<SledStore<'t>> {
        let saves = store.summary.saves;
        let worth = |raw: &RawRecord| match raw.address {
            HISTORY => Some(f32::MAX),
            _ => raw.decode().map(|Usage { cost, heat, save, .. }| {
                heat * cost / raw.size() as f32 / (1.0 + saves.saturating_sub(save) as f32)
            }),
        };
        let live = scopes.all().chain([HISTORY.0]).flat_map(|scope| store.scan(scope));
        let mut ranked: Vec<_> = live.filter_map(|it| Some((worth(&it)?, it.address, it.size()))).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut room = self.sled_budget() / AMPLIFICATION;
        ranked.retain(|(.., size)| room.checked_sub(*size).map(|left| room = left).is_some());
        let retained: Vec<_> = ranked.into_iter().filter_map(|(_, address, _)| store.get(address)).collect();
        let mut costly = store.summary.costly.clone();
        costly.retain(|(address, _)| retained.iter().any(|raw| raw.address == *address));
        store.close()?;
        lock.wipe()?;
        let mut store = lock.open()?;
        (store.summary.saves, store.summary.costly) = (saves, costly);
        retained.into_iter().try_for_each(|raw| store.put(raw)).map(|()| store)
    }
}

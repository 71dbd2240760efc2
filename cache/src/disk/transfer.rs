//! Moves entries between the tiers, and keeps the files under their cap.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::is_worth_a_visit;
use super::records::{HISTORY, Record, Scopes, Usage};
use super::vault::{Address, Sealed, Turn, Vault};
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

    pub(super) fn load_all(&self, turn: &Turn, scopes: &Scopes) -> io::Result<()> {
        let vault = turn.open()?;
        self.log.merge_history(vault.get(HISTORY).and_then(|history| history.open()).unwrap_or_default(), false);
        for sealed in scopes.all().flat_map(|scope| vault.scan(scope)) {
            if self.entries.read(sealed.address.1, |_| ()).is_none()
                && let Some(entry) = sealed.open().and_then(|record| self.restore(sealed.address, &record, scopes))
            {
                self.admit(entry);
            }
        }
        self.leave(turn, vault, scopes)
    }

    /// The use that follows is counted now, which saves a second visit.
    pub(super) fn load_one(&self, turn: &Turn, scopes: &Scopes, address: Address) -> io::Result<()> {
        let mut vault = turn.open()?;
        let record = vault.get(address).and_then(|sealed| sealed.open::<Record>());
        match record.and_then(|record| Some((self.restore(address, &record, scopes)?, record))) {
            Some((entry, mut record)) => {
                let Usage { cost, heat, hits, nanoseconds_saved, .. } = record.usage;
                let (hits, nanoseconds_saved) = (hits.saturating_add(1), nanoseconds_saved.saturating_add(cost as u64));
                record.usage = Usage { cost, heat: heat + 1.0, hits, nanoseconds_saved, save: vault.summary.saves };
                entry.hits_on_disk.store(hits, Relaxed);
                self.admit(entry);
                vault.put(Sealed::new(address, &record)?)?;
            }
            None => vault.summary.costly.retain(|(listed, _)| *listed != address),
        }
        self.leave(turn, vault, scopes)
    }

    /// The entries that the disk tier should have and has not, or has with older counts.
    pub(super) fn unsaved(&self, scopes: &Scopes, takes_all: bool) -> Vec<(Address, Arc<Entry>)> {
        let mut unsaved = Vec::new();
        self.entries.for_each(|entry| {
            let is_worth =
                takes_all || entry.cost >= WORTH_WRITING || entry.nanoseconds_saved.load(Relaxed) >= WORTH_UPDATING;
            let on_disk = entry.hits_on_disk.load(Relaxed);
            if is_worth && (on_disk == NOT_ON_DISK || on_disk < entry.hits.load(Relaxed)) {
                unsaved.extend(self.address(entry, scopes).map(|address| (address, entry.clone())));
            }
        });
        unsaved
    }

    pub(super) fn store(&self, turn: &Turn, scopes: &Scopes, takes_all: bool) -> io::Result<()> {
        let mut vault = turn.open()?;
        // Rewriting is the only way to be rid of what is known about removed documents.
        if vault.scopes().any(|scope| !scopes.has(scope)) {
            vault = self.rebuild(turn, vault, scopes)?;
        }
        vault.summary.saves = vault.summary.saves.saturating_add(1);
        if self.log.has_unsaved_history() {
            let saved = vault.get(HISTORY).and_then(|history| history.open()).unwrap_or_default();
            vault.put(Sealed::new(HISTORY, &self.log.merge_history(saved, true))?)?;
        }
        let now = self.now();
        let mut unsaved = self.unsaved(scopes, takes_all);
        // Other threads may change an entry's worth during the sort.
        unsaved.sort_by_cached_key(|(_, entry)| std::cmp::Reverse(entry.worth(now).to_bits()));
        let mut room = self.sled_budget() / AMPLIFICATION;
        for (address, entry) in unsaved {
            entry.hits_on_disk.store(entry.hits.load(Relaxed), Relaxed);
            let Some(record) = self.record(&entry, &scopes.view, vault.summary.saves) else { continue };
            let sealed = Sealed::new(address, &record)?;
            let Some(left) = room.checked_sub(sealed.size()).filter(|_| scopes.view.check_damage().is_ok()) else {
                continue;
            };
            room = left;
            vault.put(sealed)?;
            if is_worth_a_visit(&entry) {
                vault.summary.costly.retain(|(listed, _)| *listed != address);
                vault.summary.costly.push((address, entry.cost));
            }
        }
        vault.summary.costly.sort_by(|a, b| b.1.total_cmp(&a.1));
        vault.summary.costly.truncate(MOST_COSTLY_RECORDS);
        self.leave(turn, vault, scopes)
    }

    /// Ends a visit with the files under their cap.
    fn leave(&self, turn: &Turn, vault: Vault<'_>, scopes: &Scopes) -> io::Result<()> {
        let cap = self.sled_budget();
        if vault.close()? > cap && self.rebuild(turn, turn.open()?, scopes)?.close()? > cap {
            return turn.wipe();
        }
        Ok(())
    }

    /// A new store with the best of the records that are still true. sled's files never shrink.
    fn rebuild<'t>(&self, turn: &'t Turn, vault: Vault<'t>, scopes: &Scopes) -> io::Result<Vault<'t>> {
        let saves = vault.summary.saves;
        let worth = |sealed: &Sealed| match sealed.address {
            HISTORY => Some(f32::MAX),
            _ => sealed.open().map(|Usage { cost, heat, save, .. }| {
                heat * cost / sealed.size() as f32 / (1.0 + saves.saturating_sub(save) as f32)
            }),
        };
        let live = scopes.all().chain([HISTORY.0]).flat_map(|scope| vault.scan(scope));
        let mut ranked: Vec<_> = live.filter_map(|it| Some((worth(&it)?, it.address, it.size()))).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut room = self.sled_budget() / AMPLIFICATION;
        ranked.retain(|(.., size)| room.checked_sub(*size).map(|left| room = left).is_some());
        let kept: Vec<_> = ranked.into_iter().filter_map(|(_, address, _)| vault.get(address)).collect();
        let mut costly = vault.summary.costly.clone();
        costly.retain(|(address, _)| kept.iter().any(|sealed| sealed.address == *address));
        vault.close()?;
        turn.wipe()?;
        let mut vault = turn.open()?;
        (vault.summary.saves, vault.summary.costly) = (saves, costly);
        kept.into_iter().try_for_each(|sealed| vault.put(sealed)).map(|()| vault)
    }
}

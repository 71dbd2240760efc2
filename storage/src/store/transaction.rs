//! Puts and deletes that take effect together or not at all.

use std::collections::{HashMap, HashSet};
use std::io::Read;

use scrubjay_xml::{ReadOptions, Report};

use super::Store;
use super::commit::Turn;
use super::disk::SEGMENT;
use super::draft::{Draft, Finished, without};
use super::error::{Result, StoreError};
use crate::{Process, View};

/// A document's segment, counting the base's and then the new ones, and its ordinal there.
type Place = (usize, u32);

/// Holds the write lock. Dropping it without a commit undoes everything.
pub struct Transaction {
    draft: Option<Draft>,
    finished: Vec<Finished>,
    /// Those of `finished` that a load wrote. A load may have millions of documents, so they are found by
    /// their segments' own lists of names.
    adopted: Vec<usize>,
    has_loaded: bool,
    /// The live documents that this transaction has put one by one.
    put: HashMap<String, Place>,
    deleted: HashSet<Place>,
    is_aborted: bool,
    process: Process,
    // The lock goes before the store does, whose last handle waits for merges that need the lock.
    turn: Turn,
    pub(super) store: Store,
}

impl Transaction {
    pub(super) fn new(store: Store, turn: Turn) -> Transaction {
        let (put, deleted) = Default::default();
        let process = Process::current();
        Transaction {
            draft: None,
            finished: Vec::new(),
            adopted: Vec::new(),
            has_loaded: false,
            put,
            deleted,
            is_aborted: false,
            process,
            turn,
            store,
        }
    }

    /// The commit that this transaction builds on, without its own changes. No other can come between.
    pub fn base(&self) -> &View {
        &self.turn.base.view
    }

    /// Whether a document would have this name after a commit now.
    pub fn contains(&self, name: &str) -> Result<bool> {
        Ok(self.find(name)?.is_some())
    }

    /// Puts a document last, in place of any other with its name. After a
    /// [`StoreError::Document`], the transaction is as it was.
    pub fn put(&mut self, name: &str, xml: impl Read, options: &ReadOptions) -> Result<Report> {
        self.put_events(name, |draft| scrubjay_xml::read(xml, options, draft))
    }

    /// Like [`put`](Self::put), for text that is already decoded.
    pub fn put_str(&mut self, name: &str, xml: &str, options: &ReadOptions) -> Result<Report> {
        self.put_events(name, |draft| scrubjay_xml::read_str(xml, options, draft))
    }

    /// Like [`put`](Self::put), for the document whose events `produce` sends.
    pub fn put_events<T, E: Into<scrubjay_xml::Error>>(
        &mut self,
        name: &str,
        produce: impl FnOnce(&mut Draft) -> Result<T, E>,
    ) -> Result<T> {
        if name.is_empty() {
            return Err(StoreError::EmptyName);
        }
        let produced = self.guarded(|this| {
            if this.draft.as_ref().is_some_and(Draft::is_full) {
                this.finish_draft()?;
            }
            let draft = this.draft.take().map_or_else(|| Draft::create(&this.store.shared().disk, SEGMENT), Ok)?;
            let produced = this.draft.insert(draft).add(name, produce)?;
            if let Ok((ordinal, _)) = produced {
                this.record(name.into(), ordinal)?;
            }
            Ok(produced)
        })?;
        produced
            .map(|(_, value)| value)
            .map_err(|error| StoreError::Document { name: name.into(), error: error.into() })
    }

    /// Returns whether there was such a document.
    pub fn delete(&mut self, name: &str) -> Result<bool> {
        let Some(place) = self.find(name)? else { return Ok(false) };
        self.put.remove(name);
        Ok(self.deleted.insert(place))
    }

    /// Replaces the [`Attachment`](crate::Attachment), in the same commit as the documents.
    pub fn attach(&mut self, bytes: Vec<u8>) {
        self.turn.attach(bytes.into());
    }

    /// Makes the changes visible and durable, and returns the commit's number.
    pub fn commit(mut self) -> Result<u64> {
        self.require_own_process()?;
        if !self.is_aborted
            && self.put.is_empty()
            && !self.has_loaded
            && self.deleted.is_empty()
            && !self.turn.has_attached()
        {
            return Ok(self.base().commit());
        }
        self.guarded(Self::finish_draft)?;
        let Transaction { finished, deleted, store, turn, .. } = self;
        let (shared, base) = (store.shared(), turn.base.clone());
        let mut by_segment = vec![Vec::new(); base.view.parts().len() + finished.len()];
        deleted.into_iter().for_each(|(segment, ordinal)| by_segment[segment].push(ordinal));
        let (from_old, from_new) = by_segment.split_at(base.view.parts().len());

        let old = base.manifest.entries.iter().zip(base.view.parts()).zip(from_old);
        let mut entries: Vec<_> = old.filter_map(|((entry, part), gone)| without(entry, &part.segment, gone)).collect();
        let (mut files, mut offered) = (Vec::new(), Vec::new());
        for (new, gone) in finished.into_iter().zip(from_new) {
            if let Some(entry) = new.entry(turn.next_commit(), gone) {
                shared.snapshots().offer(&new.segment);
                entries.push(entry);
                files.push(new.file);
                offered.push(new.segment);
            }
        }
        let commit = turn.commit(shared, entries, files)?;
        store.merge_if_due();
        Ok(commit)
    }

    /// Takes over segments that were written elsewhere, whose documents have distinct names. Returns the
    /// number of their documents, and of those that replace another.
    pub(super) fn adopt(&mut self, segments: Vec<Finished>) -> Result<(usize, usize)> {
        self.guarded(|this| {
            this.finish_draft()?;
            let (mut documents, mut replaced) = (0, 0);
            for finished in &segments {
                for ordinal in (0..finished.segment.document_count()).filter(|&ordinal| finished.is_whole(ordinal)) {
                    documents += 1;
                    replaced += usize::from(this.delete(finished.segment.document_name_at(ordinal))?);
                }
            }
            this.adopted.extend(this.finished.len()..this.finished.len() + segments.len());
            this.finished.extend(segments);
            this.has_loaded |= documents > 0;
            Ok((documents, replaced))
        })
    }

    /// Runs a step that leaves the transaction unusable if it fails or panics.
    fn guarded<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.require_own_process()?;
        if std::mem::replace(&mut self.is_aborted, true) {
            return Err(StoreError::Aborted);
        }
        step(self).inspect(|_| self.is_aborted = false)
    }

    /// A forked child shares the lock and the open files, and must use neither.
    pub(super) fn require_own_process(&self) -> Result<()> {
        if self.process.is_current() { Ok(()) } else { Err(StoreError::Forked) }
    }

    fn finish_draft(&mut self) -> Result<()> {
        self.finished.extend(self.draft.take().map(Draft::finish).transpose()?);
        Ok(())
    }

    /// Notes a document of the segment that will be finished next.
    fn record(&mut self, name: String, ordinal: u32) -> Result<()> {
        self.deleted.extend(self.find(&name)?);
        self.put.insert(name, (self.base().parts().len() + self.finished.len(), ordinal));
        Ok(())
    }

    fn find(&self, name: &str) -> Result<Option<Place>> {
        self.require_own_process()?;
        if let Some(&place) = self.put.get(name) {
            return Ok(Some(place));
        }
        let in_adopted = |&index: &usize| {
            let finished = &self.finished[index];
            let ordinal = finished.segment.documents_named(name).find(|&ordinal| finished.is_whole(ordinal))?;
            Some((self.base().parts().len() + index, ordinal))
        };
        // A later document of a name has replaced any earlier one.
        let in_base = || self.base().document(name).map(|document| (document.part, document.ordinal));
        let place = self.adopted.iter().rev().find_map(in_adopted).or_else(in_base);
        self.base().check_damage()?;
        Ok(place.filter(|place| !self.deleted.contains(place)))
    }
}

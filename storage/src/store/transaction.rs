//! Puts, deletes and rewrites that take effect together or not at all.

use std::collections::{HashMap, HashSet};
use std::io::Read;

use scrubjay_xml::{ReadOptions, Report};

use super::Store;
use super::commit::Writer;
use super::disk::SEGMENT;
use super::draft::{Draft, Finished, without};
use super::error::{Result, StoreError};
use super::manifest::Entry;
use super::runs::{Address, Run, relocate};
use crate::{Process, View};

/// A document's segment, counting the staged view's parts and then the new ones, and its ordinal there.
type Place = (usize, u32);

/// Holds the write lock. Dropping it without a commit undoes everything.
///
/// Puts and deletes are only noted, in `put` and `deleted`. They are *staged*, which is to say turned into the
/// runs of a view, when an update has to read them and at the commit.
pub struct Transaction {
    /// The segment that takes the next put.
    draft: Option<Draft>,
    /// The segments that were written since the last staging.
    finished: Vec<Finished>,
    /// Those of `finished` that a load wrote. A load may have millions of documents, so they are found by
    /// their segments' own lists of names.
    loaded_segments: Vec<usize>,
    has_loaded: bool,
    /// The base with the earlier changes of this transaction, once an update has had to read them.
    staged: Option<(Vec<Entry>, View)>,
    /// The new segments of the staged view.
    files: Vec<Finished>,
    /// The live documents that have been put one by one since.
    put: HashMap<String, Place>,
    deleted: HashSet<Place>,
    is_aborted: bool,
    process: Process,
    // The lock goes before the store does, whose last handle waits for merges that need the lock.
    writer: Writer,
    pub(super) store: Store,
}

impl Transaction {
    pub(super) fn new(store: Store, writer: Writer) -> Transaction {
        let (finished, files, put, deleted) = Default::default();
        let process = Process::current();
        Transaction {
            draft: None,
            finished,
            staged: None,
            files,
            loaded_segments: Vec::new(),
            has_loaded: false,
            put,
            deleted,
            is_aborted: false,
            process,
            writer,
            store,
        }
    }

    /// The commit that this transaction builds on, without its own changes. No other can come between.
    pub fn base(&self) -> &View {
        &self.writer.base.view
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
        let produced = self.abort_on_failure(|this| {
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
        self.writer.attach(bytes.into());
    }

    /// Makes the changes visible and durable, and returns the commit's number.
    pub fn commit(mut self) -> Result<u64> {
        self.require_own_process()?;
        if !self.is_aborted && !self.has_unstaged() && self.staged.is_none() && !self.writer.has_attached() {
            return Ok(self.base().commit());
        }
        self.abort_on_failure(Self::stage_changes)?;
        let entries = self.runs().into_iter().map(|run| run.entry).collect();
        let Transaction { files, staged, store, writer, .. } = self;
        files.iter().for_each(|new| store.shared().reader().register(&new.segment));
        let commit = writer.commit(store.shared(), entries, files.into_iter().map(|new| new.file).collect())?;
        // The reader holds registered segments only weakly, so the staged view had to keep them open until now.
        drop(staged);
        store.merge_if_due();
        Ok(commit)
    }

    /// The documents as a commit now would leave them.
    pub fn current(&mut self) -> Result<View> {
        self.abort_on_failure(Self::stage_changes)?;
        Ok(self.staged_view().clone())
    }

    /// Puts documents of new segments, each given by its segment's index and its ordinal, in the places of
    /// those in the [current](Self::current) view. The rest of the new documents go last.
    pub(super) fn substitute(&mut self, segments: Vec<Finished>, moved: HashMap<Address, Place>) -> Result<()> {
        if segments.is_empty() {
            return Ok(());
        }
        self.abort_on_failure(|this| {
            let new: Vec<Run> = segments.iter().map(|it| it.run(this.writer.next_commit())).collect();
            let mut placed = vec![Vec::new(); new.len()];
            moved.values().for_each(|&(segment, ordinal)| placed[segment].push(ordinal));
            let moved = moved.into_iter().map(|(old, (segment, ordinal))| (old, (&new[segment], ordinal))).collect();
            let mut runs = relocate(&this.runs(), &moved);
            runs.extend(new.iter().zip(&placed).filter_map(|(run, placed)| without(run.clone(), placed)));
            this.stage(runs, segments);
            Ok(())
        })
    }

    fn has_unstaged(&self) -> bool {
        self.has_loaded || !self.put.is_empty() || !self.deleted.is_empty()
    }

    fn staged_view(&self) -> &View {
        self.staged.as_ref().map_or(self.base(), |(_, view)| view)
    }

    fn runs(&self) -> Vec<Run> {
        let entries = self.staged.as_ref().map_or(&self.writer.base.manifest.entries, |(entries, _)| entries);
        Run::all(entries, self.staged_view().parts())
    }

    /// Brings the puts and deletes so far into the staged view.
    fn stage_changes(&mut self) -> Result<()> {
        self.finish_draft()?;
        let finished = std::mem::take(&mut self.finished);
        self.loaded_segments.clear();
        if self.has_unstaged() {
            let mut runs = self.runs();
            runs.extend(finished.iter().map(|new| new.run(self.writer.next_commit())));
            let mut gone = vec![Vec::new(); runs.len()];
            self.deleted.drain().for_each(|(run, ordinal)| gone[run].push(ordinal));
            self.put.clear();
            self.has_loaded = false;
            self.stage(runs.into_iter().zip(&gone).filter_map(|(run, gone)| without(run, gone)).collect(), finished);
        }
        Ok(())
    }

    /// Makes `runs` the staged view, and removes the new files that it has no use for.
    fn stage(&mut self, runs: Vec<Run>, files: Vec<Finished>) {
        self.files.extend(files);
        self.files.retain(|file| runs.iter().any(|run| run.entry.id == file.segment.id()));
        let view = View::new(runs.iter().map(Run::part).collect(), self.writer.next_commit());
        self.staged = Some((runs.into_iter().map(|run| run.entry).collect(), view));
    }

    /// Takes over segments that were written elsewhere, whose documents have distinct names. Returns the
    /// number of their documents, and of those that replace another.
    pub(super) fn add_loaded(&mut self, segments: Vec<Finished>) -> Result<(usize, usize)> {
        self.abort_on_failure(|this| {
            this.finish_draft()?;
            let (mut documents, mut replaced) = (0, 0);
            for finished in &segments {
                for ordinal in (0..finished.segment.document_count()).filter(|&ordinal| finished.is_whole(ordinal)) {
                    documents += 1;
                    replaced += usize::from(this.delete(finished.segment.document_name_at(ordinal))?);
                }
            }
            this.loaded_segments.extend(this.finished.len()..this.finished.len() + segments.len());
            this.finished.extend(segments);
            this.has_loaded |= documents > 0;
            Ok((documents, replaced))
        })
    }

    /// Runs a step that leaves the transaction unusable if it fails or panics.
    fn abort_on_failure<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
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
        self.put.insert(name, (self.staged_view().parts().len() + self.finished.len(), ordinal));
        Ok(())
    }

    fn find(&self, name: &str) -> Result<Option<Place>> {
        self.require_own_process()?;
        if let Some(&place) = self.put.get(name) {
            return Ok(Some(place));
        }
        let in_loaded = |&index: &usize| {
            let finished = &self.finished[index];
            let ordinal = finished.segment.documents_named(name).find(|&ordinal| finished.is_whole(ordinal))?;
            Some((self.staged_view().parts().len() + index, ordinal))
        };
        // A later document of a name has replaced any earlier one.
        let in_base = || self.staged_view().document(name).map(|document| (document.part, document.ordinal));
        let place = self.loaded_segments.iter().rev().find_map(in_loaded).or_else(in_base);
        self.staged_view().check_damage()?;
        Ok(place.filter(|place| !self.deleted.contains(place)))
    }
}

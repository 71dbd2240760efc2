//! Copies the live documents of neighbouring segments into one, while writers go on.

use std::ops::Range;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Shared;
use super::commit::{Writer, wait_for};
use super::disk::{MERGE_LOCK, MERGING};
use super::draft::{Draft, Finished};
use super::error::{Result, StoreError, failed_to};
use super::policy::{self, Candidate};
use super::runs::{Run, relocate};
use crate::Part;

/// Merges for as long as `choose` finds something to. Waits up to `timeout` for another merger.
pub(super) fn merge_all(
    shared: &Shared,
    timeout: Duration,
    choose: fn(&[Candidate]) -> Option<Range<usize>>,
) -> Result<()> {
    let _only_merger = wait_for(&*shared.disk, MERGE_LOCK, Instant::now(), timeout)?;
    loop {
        let commit = shared.reader().refresh(&*shared.disk)?;
        let Some(range) = choose(&policy::candidates(&commit)) else { return Ok(()) };
        let sources = &commit.view.parts()[range];
        install(shared, sources, copy(shared, sources)?)?;
    }
}

/// Does the routine merges. No commit depends on them, so a failure is only logged.
pub(super) fn merge_routinely(shared: &Shared, timeout: Duration) {
    let merged = match merge_all(shared, timeout, policy::routine) {
        // The damaged segment is marked now, and the others can still be merged around it.
        Err(StoreError::Damaged(_)) => merge_all(shared, timeout, policy::routine),
        merged => merged,
    };
    match merged {
        Ok(()) | Err(StoreError::Busy(_)) => {}
        Err(error) => tracing::warn!(%error, "a merge failed"),
    }
}

fn copy(shared: &Shared, sources: &[Part]) -> Result<Finished> {
    let mut draft = Draft::create(&shared.disk, MERGING)?;
    for part @ Part { segment, .. } in sources {
        for ordinal in part.live_ordinals() {
            let copied =
                draft.add(segment.document_name_at(ordinal), |draft| segment.walk(segment.document(ordinal), draft));
            // Damage must not be copied into a segment with good checksums.
            segment.check_damage()?;
            copied?.map_err(failed_to("copy", "a document"))?;
        }
    }
    draft.finish()
}

/// Commits `merged` in place of its sources, less the documents that were deleted or rewritten meanwhile.
fn install(shared: &Shared, sources: &[Part], mut merged: Finished) -> Result<()> {
    let writer = Writer::take(shared, shared.options.write_timeout)?;
    let copy = merged.run(writer.next_commit());
    let copied = sources.iter().flat_map(|part| part.live_ordinals().map(|ordinal| (part.segment.id(), ordinal)));
    let moved = copied.zip(0..).map(|(old, ordinal)| (old, (&copy, ordinal))).collect();
    let runs = relocate(&Run::all(&writer.base.manifest.entries, writer.base.view.parts()), &moved);
    let entries: Vec<_> = runs.into_iter().map(|run| run.entry).collect();
    if !entries.iter().any(|entry| entry.id == copy.entry.id) {
        return Ok(());
    }
    merged.file.rename_as_segment()?;
    shared.reader().register(&merged.segment);
    writer.commit(shared, entries, vec![merged.file]).map(drop)
}

/// The thread that merges in the background. It exists only while there is work.
#[derive(Default)]
pub(super) struct Merger {
    thread: Mutex<Option<JoinHandle<()>>>,
    state: Arc<Mutex<State>>,
}

#[derive(Default, PartialEq, Eq)]
enum State {
    #[default]
    Idle,
    Running,
    /// There has been a commit since the thread last looked.
    RunAgain,
}

impl Merger {
    pub fn wake(&self, shared: &Arc<Shared>) {
        let mut thread = self.thread.lock();
        let mut state = self.state.lock();
        if *state != State::Idle {
            *state = State::RunAgain;
            return;
        }
        let (shared, thread_state) = (shared.clone(), self.state.clone());
        let work = move || {
            loop {
                merge_routinely(&shared, Duration::ZERO);
                let mut state = thread_state.lock();
                if *state == State::Running {
                    *state = State::Idle;
                    return;
                }
                *state = State::Running;
            }
        };
        // Without a thread, committers merge once that is overdue.
        if let Ok(spawned) = thread::Builder::new().name("scrubjay-merge".into()).spawn(work) {
            (*state, *thread) = (State::Running, Some(spawned));
        }
    }

    pub fn wait(&self) {
        let thread = self.thread.lock().take();
        if thread.is_some_and(|thread| thread.join().is_err()) {
            *self.state.lock() = State::Idle;
        }
    }
}

impl Drop for Merger {
    /// A short-lived process thus finishes the merge that its commit called for.
    fn drop(&mut self) {
        self.wait();
    }
}

//! Warm-up: runs a workload, and then builds the views that queries like its own will need.

mod columns;
mod selection;
mod templates;

use std::cell::RefCell;
use std::io;

use scrubjay_joins::{Evaluator, Key, Keys, Report, Unlimited};
use scrubjay_query::{Environment, Program};
use scrubjay_storage::{SegmentId, View};

use self::columns::Candidates;
pub(crate) use self::columns::is_passed_over;
pub use self::templates::{Template, Templates};
use crate::column_trace::ColumnUse;
use crate::log::Observation;
use crate::{Cache, Core};

/// The bound on views is this many for each query of the workload, as in the paper.
const VIEWS_PER_QUERY: usize = 3;
/// A view that takes fewer nanoseconds than this is found no faster than it is computed.
const WORTH_BUILDING: f32 = 800.0;
/// A longer workload is judged by its start.
const MOST_OBSERVATIONS: usize = 100_000;

#[derive(Default)]
struct Workload {
    keys: Vec<Observation>,
    columns: Candidates,
}

thread_local! {
    /// The workload that this thread is running. Other threads' queries go on as ever.
    static WORKLOAD: RefCell<Option<Workload>> = const { RefCell::new(None) };
}

/// Whether this thread's queries must be evaluated even if their results are known, to show their keys.
#[inline]
pub(crate) fn is_warming() -> bool {
    WORKLOAD.with_borrow(Option::is_some)
}

#[inline]
pub(crate) fn observe(segment: SegmentId, key: &Key) {
    WORKLOAD.with_borrow_mut(|workload| {
        if let Some(workload) = workload.as_mut().filter(|workload| workload.keys.len() < MOST_OBSERVATIONS) {
            workload.keys.push(Observation { segment, key: key.clone() });
        }
    });
}

pub(crate) fn observe_columns(columns: &[ColumnUse], program: &Program, environment: &Environment<'_>) {
    WORKLOAD
        .with_borrow_mut(|workload| workload.iter_mut().for_each(|it| it.columns.add(columns, program, environment)));
}

/// Ends the watch on this thread's queries, even if one of them panics.
struct Watching;

impl Drop for Watching {
    fn drop(&mut self) {
        WORKLOAD.set(None);
    }
}

#[derive(Debug, Default)]
pub struct Warmed {
    pub templates: usize,
    /// The views that were built, beyond what the workload's own queries left.
    pub views: usize,
    /// Why the disk tier could not take them, if there is one and it could not.
    pub unsaved: Option<io::Error>,
}

impl Cache {
    /// `workload` runs its queries on `view` with this cache, on this thread, and returns their number.
    pub fn warm(&self, view: &View, workload: impl FnOnce() -> usize) -> Warmed {
        self.preload(view);
        let watching = Watching;
        WORKLOAD.set(Some(Workload::default()));
        let most_views = workload().saturating_mul(VIEWS_PER_QUERY);
        let Workload { keys: observations, columns } = WORKLOAD.take().unwrap_or_default();
        drop(watching);
        self.settle();

        let mut warmed = Warmed::default();
        let is_observed = |keys: &Keys<'_>| observations.iter().any(|it| it.segment == keys.segment().id());
        let segments: Vec<_> = view.segments().map(|segment| Keys::new(segment)).filter(is_observed).collect();
        let all_rows: f64 = segments.iter().map(|keys| f64::from(keys.segment().row_count())).sum();
        for keys in segments.into_iter().filter(|_| self.0.settings.policy.view_selection) {
            let own = observations.iter().filter(|it| it.segment == keys.segment().id());
            let templates = Templates::of(keys, own.map(|observation| &observation.key));
            warmed.templates += templates.by_utility().len();
            // The larger a segment, the more its views save.
            let share = (most_views as f64 * f64::from(keys.segment().row_count()) / all_rows) as usize;
            warmed.views += self.0.build_views(keys, &templates, share);
        }
        if self.0.settings.policy.view_selection {
            warmed.views += self.0.select_columns(columns, view);
        }
        warmed.unsaved = self.0.save(true).err();
        warmed
    }
}

impl Core {
    fn build_views(&self, keys: Keys<'_>, templates: &Templates<'_>, most: usize) -> usize {
        let least_cost = if self.settings.reuse_always { 0.0 } else { WORTH_BUILDING };
        let (mut built, mut room) = (0, self.settings.budget / 2);
        for (key, uses) in templates.views(most, least_cost) {
            let expect = || self.entries.read(keys.fingerprint(&key), |entry| entry.expect(self.now(), uses));
            if scrubjay_joins::IntermediateCache::holds(self, keys, &key) {
                expect();
                continue;
            }
            let (mut host, mut report) = (Unlimited, Report::default());
            let nodes = Evaluator::new(keys.segment(), None, &mut host, &mut report).evaluate(&key);
            let Some(nodes) = nodes.ok().filter(|_| keys.segment().check_damage().is_ok()) else { continue };
            let entry = self.intermediate_entry(keys, &key, Some(&nodes), key.estimated_cost());
            let Some(left) = room.checked_sub(entry.bytes).filter(|_| built < most) else { break };
            if self.admit(entry) {
                expect();
                (built, room) = (built + 1, left);
            }
        }
        built
    }
}

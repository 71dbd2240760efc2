//! Warm-up: runs a workload, and then builds the views that queries like its own will need. This is the view selection
//! of Mandhani and Suciu, and a *view* here is an intermediate result that is built in advance.
//!
//! The next queries will mostly have the same shapes as the workload's, with other constants. So:
//!
//! 1. The workload runs, and the key of each result path is recorded.
//! 2. A key with its constants taken out is a *template*, such as `item[price > #]`. The places of the constants are
//!    its *parameters*. Each predicate alone is a template too, and a more general one.
//! 3. A parameter's *label* is the path that it tests. Each label remembers its most frequent values, from all
//!    templates. A template with such values filled in is an *instance*.
//! 4. A template's *utility* is the number of the workload's instances that each of its own can answer.
//! 5. Up to three instances for each query are built: first the likeliest, and then those of the templates with the
//!    highest utility.
//!
//! `templates` does steps 2 to 4, and `view_selection` step 5. `columns` selects among the workload's columns.

mod columns;
mod templates;
mod view_selection;

use std::cell::RefCell;
use std::io;

use scrubjay_joins::{Evaluator, Key, Keys, Report, Unlimited};
use scrubjay_query::{Environment, Program};
use scrubjay_storage::{SegmentId, View};

use self::columns::Candidates;
pub(crate) use self::columns::is_unselected;
pub use self::templates::{Template, Templates};
use crate::column_trace::ColumnAccess;
use crate::log::Observation;
use crate::{Cache, Core};

/// The bound on views is this many for each query of the workload, as in the paper.
const VIEWS_PER_QUERY: usize = 3;
/// A view that takes fewer nanoseconds than this is found no faster than it is computed.
const WORTH_BUILDING: f32 = 800.0;
/// Of a longer workload, only the start is recorded.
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

pub(crate) fn observe_columns(columns: &[ColumnAccess], program: &Program, environment: &Environment<'_>) {
    WORKLOAD
        .with_borrow_mut(|workload| workload.iter_mut().for_each(|it| it.columns.add(columns, program, environment)));
}

/// Stops recording this thread's queries, even if one of them panics.
struct WorkloadGuard;

impl Drop for WorkloadGuard {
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
        let guard = WorkloadGuard;
        WORKLOAD.set(Some(Workload::default()));
        let most_views = workload().saturating_mul(VIEWS_PER_QUERY);
        let Workload { keys: observations, columns } = WORKLOAD.take().unwrap_or_default();
        drop(guard);
        self.finish_background_work();

        let mut warmed = Warmed::default();
        let is_observed = |keys: &Keys<'_>| observations.iter().any(|it| it.segment == keys.segment().id());
        let segments: Vec<_> = view.segments().map(|segment| Keys::new(segment)).filter(is_observed).collect();
        let all_rows: f64 = segments.iter().map(|keys| f64::from(keys.segment().row_count())).sum();
        for keys in segments.into_iter().filter(|_| self.0.settings.policy.view_selection) {
            let own = observations.iter().filter(|it| it.segment == keys.segment().id());
            let templates = Templates::of(keys, own.map(|observation| &observation.key));
            warmed.templates += templates.by_utility().len();
            // The larger a segment, the more its views save.
            let share = |all: usize| (all as f64 * f64::from(keys.segment().row_count()) / all_rows) as usize;
            warmed.views += self.0.build_views(keys, &templates, share(most_views), share(self.0.settings.budget / 2));
        }
        if self.0.settings.policy.view_selection {
            warmed.views += self.0.select_columns(columns, view);
        }
        warmed.unsaved = self.0.save(true).err();
        warmed
    }
}

impl Core {
    /// Builds up to `most` views, in `room` bytes.
    fn build_views(&self, keys: Keys<'_>, templates: &Templates<'_>, most: usize, mut room: usize) -> usize {
        let least_cost = if self.settings.reuse_always { 0.0 } else { WORTH_BUILDING };
        let mut built = 0;
        for (key, uses) in templates.views(most, least_cost) {
            let raise_heat =
                || self.entries.read(keys.fingerprint(&key), |entry| entry.raise_heat_to(self.now(), uses));
            if scrubjay_joins::IntermediateCache::holds(self, keys, &key) {
                raise_heat();
                continue;
            }
            let (mut host, mut report) = (Unlimited, Report::default());
            let nodes = Evaluator::new(keys.segment(), None, &mut host, &mut report).evaluate(&key);
            let Some(nodes) = nodes.ok().filter(|_| keys.segment().check_damage().is_ok()) else { continue };
            let entry = self.intermediate_entry(keys, &key, Some(&nodes), key.estimated_cost());
            let Some(left) = room.checked_sub(entry.bytes).filter(|_| built < most) else { break };
            if self.admit(entry) {
                raise_heat();
                (built, room) = (built + 1, left);
            }
        }
        built
    }
}

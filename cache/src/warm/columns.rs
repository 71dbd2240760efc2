//! View selection for columns.
//!
//! A column's key has no filter and no context in it, so it is already a template that many queries share.
//! What is left to choose is which of the workload's columns deserve the room. That is known only at the
//! workload's end, when some of the best have been evicted, so the queries that made those run again.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};
use scrubjay_joins::{Fingerprint, Report};
use scrubjay_query::{Environment, Limits, Program};
use scrubjay_storage::View;

use crate::Core;
use crate::column_trace::{self, ColumnAccess};
use crate::entry::Content;

/// Of a longer workload, only the start is recorded.
const MOST_CANDIDATES: usize = 4096;

thread_local! {
    /// The only columns that this thread may store, while it builds those that were selected.
    static SELECTED: RefCell<Option<HashSet<Fingerprint>>> = const { RefCell::new(None) };
}

/// Whether this thread is building the selected columns, and this is not one of them.
pub(crate) fn is_unselected(key: Fingerprint) -> bool {
    SELECTED.with_borrow(|selected| selected.as_ref().is_some_and(|selected| !selected.contains(&key)))
}

/// Clears `SELECTED`, even if a query panics.
struct SelectedGuard;

impl Drop for SelectedGuard {
    fn drop(&mut self) {
        SELECTED.set(None);
    }
}

/// A query that can run again with nothing but a view.
#[derive(Clone)]
struct Producer {
    program: Program,
    limits: Limits,
}

#[derive(Default)]
struct Candidate {
    uses: u32,
    bytes: usize,
    cost: f32,
    /// The query that computed the most of it.
    producer: Option<Producer>,
}

#[derive(Default)]
pub(super) struct Candidates(HashMap<Fingerprint, Candidate>);

impl Candidates {
    pub fn add(&mut self, columns: &[ColumnAccess], program: &Program, environment: &Environment<'_>) {
        let Environment { variables, context_item, limits, .. } = environment;
        // A deadline belongs to one run, so a query that has one is not run again.
        let stands_alone = variables.is_empty() && context_item.is_none() && limits.deadline.is_none();
        let producer = (stands_alone && program.is_repeatable())
            .then(|| Producer { program: program.clone(), limits: limits.clone() });
        for column in columns {
            if self.0.len() >= MOST_CANDIDATES && !self.0.contains_key(&column.key) {
                continue;
            }
            let candidate = self.0.entry(column.key).or_default();
            candidate.uses += 1;
            if column.cost > candidate.cost {
                (candidate.bytes, candidate.cost, candidate.producer) = (column.bytes, column.cost, producer.clone());
            }
        }
    }

    /// Those that fit in `room`, by the time that each byte would have saved the workload.
    fn select(self, mut room: usize, largest: usize) -> Vec<(Fingerprint, Candidate)> {
        let is_eligible = |it: &Candidate| it.uses > 1 && (1..largest).contains(&it.bytes);
        let mut ranked: Vec<_> = self.0.into_iter().filter(|(_, candidate)| is_eligible(candidate)).collect();
        let utility = |it: &Candidate| (it.uses - 1) as f32 * it.cost / it.bytes as f32;
        ranked.sort_by(|a, b| utility(&b.1).total_cmp(&utility(&a.1)).then(a.0.cmp(&b.0)));
        ranked.retain(|(_, candidate)| room.checked_sub(candidate.bytes).map(|left| room = left).is_some());
        ranked
    }
}

impl Core {
    /// Returns the number of columns that it built.
    pub(super) fn select_columns(&self, candidates: Candidates, view: &View) -> usize {
        let selected = candidates.select(self.settings.budget / 2, self.largest_entry());
        let is_held = |key| self.entries.read(key, |it| matches!(it.content, Content::Column { .. })) == Some(true);
        let raise_all_heat = || selected.iter().for_each(|(key, it)| self.raise_column_heat(*key, it.uses as f32));
        let missing: Vec<_> = selected.iter().filter(|(key, _)| !is_held(*key)).collect();
        raise_all_heat();
        let _guard = SelectedGuard;
        SELECTED.set(Some(selected.iter().map(|(key, _)| *key).collect()));
        let mut have_run = HashSet::default();
        for (key, candidate) in &missing {
            if let Some(Producer { program, limits }) = &candidate.producer
                && !is_held(*key)
                && have_run.insert(program.serial())
            {
                let environment = Environment { view: Some(view), limits: limits.clone(), ..Environment::default() };
                // Only the columns are wanted. An error leaves those that were computed before it.
                _ = program.run_with(&environment, Some(self), &mut Report::default());
                column_trace::take();
            }
        }
        raise_all_heat();
        missing.iter().filter(|(key, _)| is_held(*key)).count()
    }
}

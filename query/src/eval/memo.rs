//! What one run remembers between the turns of its loops: invariant values, and the indexes that serve joins and
//! comparisons with one long sequence.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;
use scrubjay_atomic::{CompareOp, Result};
use smallvec::SmallVec;

use super::index::KeyIndex;
use super::{Focus, Frame};
use crate::ir::{Compare, FocusInput, Inputs, Join, Memo};
use crate::node::Position;
use crate::value::{Item, Sequence};

/// A shorter sequence is searched as fast as an index.
pub(super) const LEAST_INDEXED_ITEMS: usize = 16;

/// How many scans of a sequence cost about as much as indexing it.
const SCANS_PER_INDEX: usize = 3;

/// The plain form of a join may do work that is not counted in ticks, such as a column scan. It is
/// taken to cost at least so many ticks, and at least this fraction of the source's length.
const LEAST_PLAIN_TICKS: usize = 64;
const LEAST_PLAIN_SHARE: usize = 64;

/// What the expressions of one program remember in one run.
#[derive(Default)]
pub(super) struct MemoTable(RefCell<HashMap<Owner, Rc<MemoEntry>>>);

/// The address of an expression, and the root that it was evaluated under if it reads one.
type Owner = (usize, Option<Position>);

/// What one expression has worked out for these values of its inputs.
#[derive(Default)]
struct MemoEntry {
    inputs: Values,
    value: OnceCell<Sequence>,
    /// `None` inside if the keys cannot be indexed.
    index: OnceCell<Option<KeyIndex>>,
    /// The work that has been done without an index. Once it matches the cost of building one, that is built.
    spent: Cell<usize>,
}

type Values = SmallVec<[Sequence; 2]>;

impl Frame<'_> {
    fn memo_entry<T>(&self, expr: &T, root: Option<Position>, inputs: Values) -> Rc<MemoEntry> {
        let mut memos = self.activation.memos.0.borrow_mut();
        let key = (std::ptr::from_ref(expr) as usize, root);
        if let Some(entry) = memos.get(&key).filter(|entry| entry.inputs.iter().zip(&inputs).all(|(a, b)| a.is_same(b)))
        {
            return entry.clone();
        }
        let entry = Rc::new(MemoEntry { inputs, ..MemoEntry::default() });
        memos.insert(key, entry.clone());
        entry
    }

    /// `None` if the focus lacks what the expression reads, which is then its error to raise.
    fn memo_entry_for<T>(&self, expr: &T, inputs: &Inputs, focus: &Focus) -> Option<Rc<MemoEntry>> {
        let mut values: Values = inputs.variables.iter().map(|slot| self.get(*slot)).collect();
        let mut root = None;
        match inputs.focus {
            FocusInput::None => {}
            FocusInput::Root => root = Some(focus.item.as_ref()?.as_node()?.root().position()),
            FocusInput::Item => values.push(focus.item.clone()?.into()),
        }
        Some(self.memo_entry(expr, root, values))
    }

    #[inline(never)]
    pub(super) fn memo(&self, memo: &Memo, focus: &Focus) -> Result<Sequence> {
        match self.memo_entry_for(memo, &memo.inputs, focus) {
            Some(entry) => get_or_compute(&entry.value, || self.eval(&memo.expr, focus)).cloned(),
            None => self.eval(&memo.expr, focus),
        }
    }

    #[inline(never)]
    pub(super) fn join(&self, join: &Join, focus: &Focus) -> Result<Sequence> {
        let entry = self.memo_entry_for(join, &join.inputs, focus);
        if let Some(entry) = entry.as_ref().filter(|entry| entry.spent.get() > 0)
            && let Some(found) = self.indexed_join(join, entry, focus)?
        {
            return Ok(found);
        }
        let before = self.guard().ticks();
        let found = self.eval(&join.plain, focus)?;
        if let Some(entry) = entry {
            let least = LEAST_PLAIN_TICKS.max(entry.value.get().map_or(0, Sequence::len) / LEAST_PLAIN_SHARE);
            entry.spent.set(entry.spent.get().saturating_add(least.max(self.guard().ticks().wrapping_sub(before))));
        }
        Ok(if join.counts { found.len().into() } else { found })
    }

    /// Builds the index once the plain form has cost as much as that will.
    fn indexed_join(&self, join: &Join, entry: &MemoEntry, focus: &Focus) -> Result<Option<Sequence>> {
        let [key, probe] = &join.compare.operands;
        if matches!(entry.index.get(), Some(None)) {
            return Ok(None);
        }
        let Some(source) = self.unless_failed(|| get_or_compute(&entry.value, || self.eval(&join.source, focus)))?
        else {
            entry.index.get_or_init(|| None);
            return Ok(None);
        };
        if entry.spent.get() < source.len() {
            return Ok(None);
        }
        let index = get_or_compute(&entry.index, || {
            let keys = |item: Item| self.eval(key, &Focus::new(item, 1, 1));
            self.unless_failed(|| KeyIndex::new(source, keys, self.guard()))
        })?;
        let probes = self.unless_failed(|| self.eval(probe, focus).and_then(|probes| probes.atomize(self.guard())))?;
        let Some((index, probes)) = index.as_ref().zip(probes) else { return Ok(None) };
        let Some(hits) = index.find(join.compare.op, &probes, &join.compare, self)? else { return Ok(None) };
        if join.counts && join.residual.is_empty() {
            return Ok(Some(hits.count().into()));
        }
        let found =
            self.filter_value(hits.positions().filter_map(|position| source.get(position)).collect(), &join.residual)?;
        Ok(Some(if join.counts { found.len().into() } else { found }))
    }

    /// Whether `op` holds between some item of `many` and one of `few`, if an index can tell.
    pub(super) fn indexed_compare(
        &self,
        op: CompareOp,
        many: &Sequence,
        few: &Sequence,
        compare: &Compare,
    ) -> Result<Option<bool>> {
        let entry = self.memo_entry(compare, None, smallvec::smallvec![many.clone()]);
        entry.spent.set(entry.spent.get().saturating_add(few.len()));
        if entry.spent.get() <= SCANS_PER_INDEX {
            return Ok(None);
        }
        let index = get_or_compute(&entry.index, || {
            self.unless_failed(|| KeyIndex::new(many, |item| Ok(item.into()), self.guard()))
        })?;
        let Some((index, probes)) = index.as_ref().zip(self.unless_failed(|| few.atomize(self.guard()))?) else {
            return Ok(None);
        };
        Ok(index.find(op, &probes, compare, self)?.map(|hits| !hits.is_empty()))
    }

    /// Drops an error of work that the query as written might never have done.
    fn unless_failed<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        match self.speculate(work) {
            Err(error) if self.guard().stopped().is_some() => Err(error),
            outcome => Ok(outcome.ok()),
        }
    }
}

/// `compute` may come back here for the same cell, through a recursive function.
fn get_or_compute<T>(cell: &OnceCell<T>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}

//! `order by` and `group by`, which gather every tuple before they pass one on.

use std::cmp::Ordering;

use foldhash::HashMap;
use scrubjay_atomic::{Atomic, AtomicType, Result, deep_equal, equality_hash, equality_hash_without_floats, order};
use smallvec::SmallVec;

use super::flwor::{Clauses, Next};
use super::{Focus, Frame, merge_sort};
use crate::ir::{GroupKey, OrderKey, Slot, locate};
use crate::runtime::{Charge, Flow, stopped_early};
use crate::value::{Sequence, SequenceBuilder};

/// Tuples and their keys, row after row.
#[derive(Default)]
struct Table {
    slots: Vec<Slot>,
    values: Vec<Sequence>,
    key_count: usize,
    keys: Vec<Option<Atomic>>,
    len: usize,
    charge: Charge,
}

impl Table {
    fn values(&self, row: usize) -> &[Sequence] {
        &self.values[row * self.slots.len()..][..self.slots.len()]
    }

    fn keys(&self, row: usize) -> &[Option<Atomic>] {
        &self.keys[row * self.key_count..][..self.key_count]
    }
}

impl Frame<'_> {
    fn gather<K>(
        &self,
        clauses: Clauses<'_>,
        keys: &[K],
        focus: &Focus,
        key_of: impl Fn(&K) -> Result<Option<Atomic>>,
    ) -> Result<Table> {
        let mut table = Table { key_count: keys.len(), ..Table::default() };
        clauses.list.iter().for_each(|clause| clause.for_each_binding(&mut |slot| table.slots.push(slot)));
        stopped_early(self.each_tuple(clauses, focus, &mut || {
            for key in keys {
                let key = key_of(key)?;
                table.charge.add(size_of::<Atomic>() + key.as_ref().map_or(0, Atomic::heap_size));
                table.keys.push(key);
            }
            for &slot in &table.slots {
                let value = self.get(slot);
                table.charge.add(value.weight());
                table.values.push(value);
            }
            table.len += 1;
            Ok(())
        }))?;
        Ok(table)
    }

    pub(super) fn order_by(&self, clauses: Clauses<'_>, keys: &[OrderKey], focus: &Focus, next: Next<'_>) -> Flow {
        let mut table = self.gather(clauses, keys, focus, |key| {
            self.single_atomic(self.eval(&key.key, focus)?).map_err(|error| locate(error, key.key.span))
        })?;
        for column in 0..keys.len() {
            promote_to_common_type(&mut table.keys, column, keys.len());
        }
        let rows = merge_sort(table.len, |a, b| {
            self.guard().tick()?;
            for ((key, a), b) in keys.iter().zip(table.keys(a)).zip(table.keys(b)) {
                match self.order_keys(key, a.as_ref(), b.as_ref()).map_err(|error| locate(error, key.key.span))? {
                    Ordering::Equal => {}
                    unequal => return Ok(if key.descending { unequal.reverse() } else { unequal }),
                }
            }
            Ok(Ordering::Equal)
        })?;
        rows.into_iter().try_for_each(|row| {
            self.guard().tick()?;
            table.slots.iter().zip(table.values(row)).for_each(|(slot, value)| self.set(*slot, value.clone()));
            next()
        })
    }

    #[inline]
    fn order_keys(&self, key: &OrderKey, a: Option<&Atomic>, b: Option<&Atomic>) -> Result<Ordering> {
        if let Some((a, b)) = a.zip(b)
            && let Some(ordering) = order(a, b, &key.collation, self.run.environment.timezone)?
        {
            return Ok(ordering);
        }
        // NaN lies between the empty sequence and all other values.
        let rank = |value: Option<&Atomic>| value.map(|value| !value.is_nan());
        let ordering = rank(a).cmp(&rank(b));
        Ok(if key.empty_greatest { ordering.reverse() } else { ordering })
    }

    pub(super) fn group_by(&self, clauses: Clauses<'_>, keys: &[GroupKey], focus: &Focus, next: Next<'_>) -> Flow {
        let table = self.gather(clauses, keys, focus, |key| self.single_atomic(self.get(key.slot)))?;
        for rows in self.groups(&table, keys)? {
            for (column, slot) in table.slots.iter().enumerate() {
                if keys.iter().all(|key| key.slot != *slot) {
                    let mut all = SequenceBuilder::new();
                    rows.iter().try_for_each(|&row| all.append(&table.values(row)[column], self.guard()))?;
                    self.set(*slot, all.finish());
                }
            }
            keys.iter().zip(table.keys(rows[0])).for_each(|(key, value)| self.set(key.slot, value.clone().into()));
            self.guard().tick()?;
            next()?;
        }
        Ok(())
    }

    /// The rows of each group, in the order of their first rows.
    fn groups(&self, table: &Table, keys: &[GroupKey]) -> Result<Vec<SmallVec<[usize; 2]>>> {
        let timezone = self.run.environment.timezone;
        let has_floats = table.keys.iter().any(|key| matches!(key, Some(Atomic::Float(_))));
        let hash_one = if has_floats { equality_hash } else { equality_hash_without_floats };
        let same_keys = |a: usize, b: usize| {
            keys.iter().zip(table.keys(a)).zip(table.keys(b)).all(|((key, a), b)| match (a, b) {
                (Some(a), Some(b)) => deep_equal(a, b, &key.collation, timezone),
                _ => a.is_none() && b.is_none(),
            })
        };
        let mut groups: Vec<SmallVec<[usize; 2]>> = Vec::new();
        let mut by_hash: HashMap<u64, SmallVec<[usize; 2]>> = HashMap::default();
        for row in 0..table.len {
            self.guard().tick()?;
            let hash = keys.iter().zip(table.keys(row)).fold(0u64, |hash, (key, value)| {
                let own = value.as_ref().map_or(0, |value| hash_one(value, &key.collation, timezone));
                hash.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(own)
            });
            let candidates = by_hash.entry(hash).or_default();
            match candidates.iter().find(|&&group| same_keys(groups[group][0], row)) {
                Some(&group) => groups[group].push(row),
                None => {
                    candidates.push(groups.len());
                    groups.push(SmallVec::from_slice(&[row]));
                }
            }
        }
        Ok(groups)
    }
}

/// Makes all the numbers of a column doubles, or floats, if one is. Their order is then total.
fn promote_to_common_type(keys: &mut [Option<Atomic>], column: usize, width: usize) {
    let has = |wanted| keys.iter().skip(column).step_by(width).flatten().any(|key| key.atomic_type() == wanted);
    let Some(common) = [AtomicType::Double, AtomicType::Float].into_iter().find(|&wanted| has(wanted)) else { return };
    for key in keys.iter_mut().skip(column).step_by(width).flatten() {
        if let Some(promoted) = key.promote(common) {
            *key = promoted;
        }
    }
}

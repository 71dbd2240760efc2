//! An index of atomic keys, built while a query runs, that answers comparisons.
//!
//! It answers only where keys and probes convert to one type without an error, so that it agrees
//! with comparing pair by pair.
//!
//! `scrubjay-columns` has a join by value too (`kernels/join.rs`), and neither can replace the other. That one takes
//! all probes at once, so it needs a loop that is long enough for columns, and it knows only equality of strings,
//! numbers and nodes. This one takes a probe at a time, so it also serves short loops, recursive functions and
//! loops that columns have given up. It answers `<` and `>` as well, on dates too, and under any collation.

use std::cell::OnceCell;
use std::cmp::Ordering;
use std::ops::Range;

use foldhash::HashMap;
use scrubjay_atomic::{Atomic, AtomicType, CompareOp, Error, Result, Str, order};
use smallvec::SmallVec;

use super::{Frame, merge_sort};
use crate::ir::{Compare, CompareKind};
use crate::runtime::{Charge, Guard};
use crate::value::{Item, Sequence};

/// The types under which keys can be compared.
const DOMAINS: [AtomicType; 7] = {
    use AtomicType as T;
    [T::String, T::Double, T::Decimal, T::Boolean, T::Date, T::DateTime, T::Time]
};

#[cfg(test)]
thread_local! {
    /// How many lookups an index has answered on this thread.
    pub(crate) static LOOKUPS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

pub(super) struct KeyIndex {
    /// Each key, and the position of its item.
    keys: Vec<(Atomic, u32)>,
    item_count: usize,
    /// Whether some item has several keys.
    has_repeats: bool,
    /// The domains of the keys, or untyped.
    types: SmallVec<[AtomicType; 2]>,
    /// For equal text under the codepoint collation.
    hashed: OnceCell<HashMap<Str, SmallVec<[u32; 2]>>>,
    /// For each domain; `None` inside if some key does not convert.
    sorted: [OnceCell<Option<Sorted>>; DOMAINS.len()],
    _charge: Charge,
}

/// Keys in ascending order without NaN, and the positions of their items.
struct Sorted {
    keys: Vec<Atomic>,
    positions: Vec<u32>,
}

/// The positions that a lookup found, in runs that may overlap.
pub(super) struct Hits<'a> {
    index: &'a KeyIndex,
    runs: SmallVec<[&'a [u32]; 2]>,
}

impl KeyIndex {
    pub(super) fn new(items: &Sequence, keys_of: impl Fn(Item) -> Result<Sequence>, guard: &Guard) -> Result<KeyIndex> {
        let unfit = || Error::new("XPTY0004", "the keys cannot be indexed");
        let (mut keys, mut types, mut has_repeats) = (Vec::new(), SmallVec::new(), false);
        let mut charge = Charge::default();
        for (position, item) in (0..u32::try_from(items.len()).map_err(|_| unfit())?).zip(items) {
            guard.tick()?;
            let own = keys_of(item)?.atomize(guard)?;
            has_repeats |= own.len() > 1;
            for key in own {
                guard.tick()?;
                let Item::Atomic(key) = key else { continue };
                let domain = domain_of(&key).ok_or_else(unfit)?;
                if !types.contains(&domain) {
                    types.push(domain);
                }
                // A key is held once as it came and about twice more in a table.
                charge.add(3 * size_of::<(Atomic, u32)>() + key.heap_size());
                keys.push((key, position));
            }
        }
        let (hashed, sorted) = Default::default();
        Ok(KeyIndex { keys, item_count: items.len(), has_repeats, types, hashed, sorted, _charge: charge })
    }

    /// The items with a key for which `key op probe` holds for some probe, if the index can tell.
    pub(super) fn find(
        &self,
        op: CompareOp,
        probes: &Sequence,
        compare: &Compare,
        frame: &Frame<'_>,
    ) -> Result<Option<Hits<'_>>> {
        let is_value = compare.kind == CompareKind::Value;
        if op == CompareOp::Ne || is_value && (self.has_repeats || probes.len() > 1) {
            return Ok(None);
        }
        // XPath 1.0 compares a boolean with the truth of the whole other side, so there `false() = ()` holds.
        if compare.kind == CompareKind::Xpath1
            && (self.types.contains(&AtomicType::Boolean)
                || probes.iter().any(|probe| matches!(probe, Item::Atomic(Atomic::Boolean(_)))))
        {
            return Ok(None);
        }
        let collation = compare.statics.default_collation();
        let ordering = |a: &Atomic, b: &Atomic| {
            order(a, b, collation, frame.run.environment.timezone).map(|o| o.unwrap_or(Ordering::Equal))
        };
        let mut runs = SmallVec::new();
        for probe in probes {
            frame.guard().tick()?;
            let Item::Atomic(probe) = probe else { return Ok(None) };
            let mut domains = self.types.iter().map(|&key| common_domain(key, domain_of(&probe)?, op, compare.kind));
            let Some(first) = domains.next() else { break };
            let Some(domain) = first.filter(|_| domains.all(|other| other == first)) else { return Ok(None) };
            let Some(probe) = convert(&probe, domain, compare.kind) else { return Ok(None) };
            if let Some(text) = probe.as_str().filter(|_| op == CompareOp::Eq && collation.is_codepoint()) {
                runs.extend(self.hashed().get(text).map(|positions| &positions[..]));
                continue;
            }
            let Some(sorted) = self.sorted(domain, compare.kind, frame.guard(), &ordering)? else { return Ok(None) };
            if !probe.is_nan() {
                runs.push(&sorted.positions[sorted.range(op, |key| ordering(key, &probe).unwrap_or(Ordering::Equal))]);
            }
        }
        #[cfg(test)]
        LOOKUPS.set(LOOKUPS.get() + 1);
        Ok(Some(Hits { index: self, runs }))
    }

    fn hashed(&self) -> &HashMap<Str, SmallVec<[u32; 2]>> {
        self.hashed.get_or_init(|| {
            let mut table: HashMap<Str, SmallVec<[u32; 2]>> =
                HashMap::with_capacity_and_hasher(self.keys.len(), Default::default());
            self.keys.iter().for_each(|(key, position)| table.entry(key.to_str()).or_default().push(*position));
            table
        })
    }

    fn sorted(
        &self,
        domain: AtomicType,
        kind: CompareKind,
        guard: &Guard,
        ordering: &dyn Fn(&Atomic, &Atomic) -> Result<Ordering>,
    ) -> Result<Option<&Sorted>> {
        let Some(cell) = DOMAINS.iter().position(|known| *known == domain).map(|index| &self.sorted[index]) else {
            return Ok(None);
        };
        if let Some(sorted) = cell.get() {
            return Ok(sorted.as_ref());
        }
        let converted = self.keys.iter().map(|(key, position)| Some((convert(key, domain, kind)?, *position)));
        let Some(mut keys) = converted.collect::<Option<Vec<_>>>() else {
            return Ok(cell.get_or_init(|| None).as_ref());
        };
        keys.retain(|(key, _)| !key.is_nan());
        let rows = merge_sort(keys.len(), |a, b| guard.tick().and_then(|()| ordering(&keys[a].0, &keys[b].0)))?;
        let (keys, positions) = rows.into_iter().map(|row| keys[row].clone()).unzip();
        Ok(cell.get_or_init(|| Some(Sorted { keys, positions })).as_ref())
    }
}

impl Sorted {
    /// The keys that stand in this relation to a probe, given how a key compares with it.
    fn range(&self, op: CompareOp, against_probe: impl Fn(&Atomic) -> Ordering) -> Range<usize> {
        let below = || self.keys.partition_point(|key| against_probe(key).is_lt());
        let up_to = || self.keys.partition_point(|key| against_probe(key).is_le());
        match op {
            CompareOp::Eq | CompareOp::Ne => below()..up_to(),
            CompareOp::Lt => 0..below(),
            CompareOp::Le => 0..up_to(),
            CompareOp::Gt => up_to()..self.keys.len(),
            CompareOp::Ge => below()..self.keys.len(),
        }
    }
}

impl Hits<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.runs.iter().all(|run| run.is_empty())
    }

    pub(super) fn count(&self) -> usize {
        match &self.runs[..] {
            [only] if !self.index.has_repeats => only.len(),
            _ => self.positions().len(),
        }
    }

    /// Ascending, without repeats.
    pub(super) fn positions(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        let all = self.runs.iter().flat_map(|run| run.iter().copied());
        let mut positions: SmallVec<[u32; 4]> = SmallVec::new();
        if self.runs.iter().map(|run| run.len()).sum::<usize>() < self.index.item_count / 64 + 4 {
            positions.extend(all);
            positions.sort_unstable();
            positions.dedup();
        } else {
            let mut words = vec![0u64; self.index.item_count.div_ceil(64)];
            all.for_each(|position| words[position as usize / 64] |= 1 << (position % 64));
            for (index, mut word) in (0u32..).zip(words) {
                while word != 0 {
                    positions.push(index * 64 + word.trailing_zeros());
                    word &= word - 1;
                }
            }
        }
        positions.into_iter().map(|position| position as usize)
    }
}

/// The type under which a value is indexed. Comparisons with a value that has none are made pair by pair.
fn domain_of(value: &Atomic) -> Option<AtomicType> {
    match value {
        Atomic::Untyped(_) => Some(AtomicType::UntypedAtomic),
        Atomic::Integer(..) | Atomic::BigInteger(..) => Some(AtomicType::Decimal),
        _ => Some(value.atomic_type()).filter(|own| DOMAINS.contains(own)),
    }
}

/// The type to which a comparison converts a key and a probe.
fn common_domain(key: AtomicType, probe: AtomicType, op: CompareOp, kind: CompareKind) -> Option<AtomicType> {
    use AtomicType::{Decimal, Double, String, UntypedAtomic};
    let is_text = |side| matches!(side, UntypedAtomic | String);
    let is_number = |side| matches!(side, Decimal | Double);
    if kind == CompareKind::Xpath1 {
        let is_plain = [key, probe].into_iter().all(|side| is_text(side) || is_number(side));
        return is_plain.then_some(if op == CompareOp::Eq && is_text(key) && is_text(probe) { String } else { Double });
    }
    match (key, probe) {
        _ if is_text(key) && is_text(probe) => Some(String),
        _ if key == probe => Some(key),
        _ if is_number(key) && is_number(probe) => Some(Double),
        (UntypedAtomic, typed) | (typed, UntypedAtomic) if kind == CompareKind::General => {
            Some(if is_number(typed) { Double } else { typed })
        }
        _ => None,
    }
}

fn convert(value: &Atomic, domain: AtomicType, kind: CompareKind) -> Option<Atomic> {
    match domain {
        AtomicType::String | AtomicType::Decimal => Some(value.clone()),
        AtomicType::Double if kind == CompareKind::Xpath1 => Some(value.number().into()),
        _ => value.cast(domain).ok(),
    }
}

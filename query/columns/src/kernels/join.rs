//! The join by equal values.

use std::ops::Range;

use super::codes::Codes;
use super::compare::promoted;
use super::convert::{as_strings, atomized};
use crate::column::{Buffer, Column, Rows, Spans, Vector, offsets_of};
use crate::context::{Context, Halt, Outcome};

/// The operator that a key and a probe are compared by: `=`, `eq` or `is`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Equality {
    General,
    Value,
    Identity,
}

/// For each row of probes, the items that have an equal key.
///
/// One table serves rows that look in different spans of the items: it lists the items of a key in
/// order, so those within a span are found by two searches.
pub(crate) struct ValueJoin {
    /// Where each code's items start in `items`.
    starts: Buffer<u32>,
    items: Vec<u32>,
    probe_spans: Spans,
    probe_codes: Buffer<u32>,
}

impl ValueJoin {
    /// `keys` has a row for each item.
    pub fn new(keys: &Column, probes: &Column, equality: Equality, context: Context<'_>) -> Outcome<ValueJoin> {
        let is_general = equality == Equality::General;
        let is_nodes = |column: &Column| matches!(column.vector(), Vector::Nodes(_));
        let [keys, probes] = match equality {
            Equality::Identity if is_nodes(keys) && is_nodes(probes) => [keys.clone(), probes.clone()],
            Equality::Identity => return Err(Halt::NoKernel),
            _ => promoted(&atomized(keys, context)?, &atomized(probes, context)?, is_general, context)?,
        };
        let ((key_spans, keys), (probe_spans, probes)) = (keys.partitioned(context)?, probes.partitioned(context)?);
        if !is_general && key_spans.longest().max(probe_spans.longest()) > 1 {
            return Err(Halt::NoKernel);
        }
        let has_nan = |values: &[f64]| values.iter().any(|value| value.is_nan());
        let both = match (keys.vector(), probes.vector()) {
            _ if keys.len() == 0 || probes.len() == 0 => {
                vec![vec![0i64; keys.len()].into(), vec![1i64; probes.len()].into()]
            }
            (Vector::Integers(_), Vector::Integers(_)) | (Vector::Nodes(_), Vector::Nodes(_)) => {
                vec![keys.clone(), probes]
            }
            (Vector::Doubles(a), Vector::Doubles(b)) if !has_nan(a) || !has_nan(b) => vec![keys.clone(), probes],
            _ => vec![as_strings(&keys).ok_or(Halt::NoKernel)?, as_strings(&probes).ok_or(Halt::NoKernel)?],
        };
        let Codes { codes, count } = Codes::of(&Column::concat(both, context)?, context)?;
        let key_codes = &codes[..keys.len()];
        let mut next = vec![0u32; count];
        key_codes.iter().for_each(|&code| next[code as usize] += 1);
        let starts = offsets_of(next.iter().map(|&length| length as usize));
        next.copy_from_slice(&starts[..count]);
        let mut items = vec![0; keys.len()];
        for (&code, &item) in key_codes.iter().zip(key_spans.owners().iter()) {
            items[next[code as usize] as usize] = item;
            next[code as usize] += 1;
        }
        Ok(ValueJoin { starts, items, probe_spans, probe_codes: codes.slice(keys.len()..codes.len()) })
    }

    /// Hands `visit` each row's matches within its span: ascending items for each of the row's probes.
    fn for_each_row<T>(&self, within: &Spans, mut visit: impl FnMut(&mut dyn Iterator<Item = &[u32]>) -> T) -> Vec<T> {
        let (starts, codes) = (&self.starts[..], &self.probe_codes[..]);
        let matches = |code: u32, span: &Range<usize>| {
            let all = &self.items[starts[code as usize] as usize..starts[code as usize + 1] as usize];
            let before = |bound: usize| all.partition_point(|&item| (item as usize) < bound);
            &all[before(span.start)..before(span.end)]
        };
        let row = |(probes, span): (Range<usize>, Range<usize>)| {
            visit(&mut codes[probes].iter().map(|&code| matches(code, &span)))
        };
        self.probe_spans.iter().zip(within.iter()).map(row).collect()
    }

    pub fn any_match(&self, within: &Spans) -> Vec<bool> {
        self.for_each_row(within, |matches| matches.map(<[u32]>::len).max().unwrap_or(0) > 0)
    }

    /// Each row's matching items within its span, in order. `items` is how many there are to match.
    pub fn matches(&self, within: &Spans, items: usize, context: Context<'_>) -> Outcome<(Spans, Rows)> {
        let total = self.for_each_row(within, |matches| matches.map(<[u32]>::len).sum::<usize>()).into_iter().sum();
        context.check_pairs(total, within.len() + self.probe_codes.len() + items)?;
        let (mut all, mut own) = (Vec::with_capacity(total), Vec::new());
        let lengths = self.for_each_row(within, |matches| {
            own.clear();
            matches.for_each(|items| own.extend_from_slice(items));
            own.sort_unstable();
            own.dedup();
            all.extend_from_slice(&own);
            own.len()
        });
        Ok((Spans::of_lengths(lengths.into_iter()), all.into()))
    }
}

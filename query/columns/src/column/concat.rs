//! Joins columns end to end.

use std::sync::Arc;

use super::{Buffer, Column, Dictionary, Gather, RowReader, Spans, Strings, StringsBuilder, TextType, Vector};
use crate::context::{Context, Outcome};

impl Column {
    /// The rows of all the parts, one part after another.
    pub fn concat(mut parts: Vec<Column>, context: Context<'_>) -> Outcome<Column> {
        parts.retain(|part| part.len() > 0);
        if parts.len() <= 1 {
            return Ok(parts.pop().unwrap_or_else(Column::no_rows));
        }
        context.reserve::<u64>(parts.iter().map(Column::len).sum())?;
        if parts.iter().all(Column::is_single) {
            return concat_single(&parts, context);
        }
        let (spans, items): (Vec<_>, Vec<_>) =
            parts.iter().map(|part| part.covering(context)).collect::<Outcome<Vec<_>>>()?.into_iter().unzip();
        let rows = spans.iter().map(Spans::len).sum::<usize>();
        let starts = items.iter().scan(0, |end, items| Some(std::mem::replace(end, *end + items.len() as u32)));
        let joined = if spans.iter().all(Spans::is_partition) {
            let mut offsets = Vec::with_capacity(rows + 1);
            offsets.push(0);
            for (own, start) in spans.iter().zip(starts) {
                offsets.extend(own.iter().map(|span| start + span.end as u32));
            }
            Spans::Offsets(offsets.into())
        } else {
            let mut ranges = Vec::with_capacity(rows);
            for (own, start) in spans.iter().zip(starts) {
                ranges.extend(own.iter().map(|span| [start + span.start as u32, start + span.end as u32]));
            }
            Spans::Ranges(ranges.into())
        };
        Ok(Column::list(joined, Column::concat(items, context)?))
    }
}

fn concat_single(parts: &[Column], context: Context<'_>) -> Outcome<Column> {
    let kind = parts[0].vector().text_type();
    let has_strings = parts.iter().any(|part| matches!(part.vector(), Vector::Strings(..)));
    if let Some(kind) = kind.filter(|_| has_strings && parts.iter().all(|part| part.vector().text_type() == kind)) {
        return concat_text(parts, kind, context);
    }
    let vectors = parts.iter().map(|part| part.flattened(context)).collect::<Outcome<Vec<_>>>()?;
    macro_rules! joined {
        ($pattern:pat $(if $guard:expr)? => $buffer:expr) => {
            join(vectors.iter().map(|vector| match vector {
                $pattern $(if $guard)? => Some($buffer),
                _ => None,
            }))
        };
    }
    // Extent numbers are only ever added during a run, so the longest numbering is valid for all the parts.
    let numberings = vectors.iter().filter_map(|vector| match vector {
        Vector::Nodes(nodes) | Vector::Values(nodes, _) => Some(nodes),
        _ => None,
    });
    let latest = numberings.max_by_key(|nodes| nodes.extents.source_count());
    let same_kind = match &vectors[0] {
        Vector::Nodes(_) => joined!(Vector::Nodes(nodes) => &nodes.refs)
            .zip(latest)
            .map(|(refs, latest)| Vector::Nodes(latest.with(refs))),
        Vector::Values(_, kind) => joined!(Vector::Values(nodes, own) if own == kind => &nodes.refs)
            .zip(latest)
            .map(|(refs, latest)| Vector::Values(latest.with(refs), *kind)),
        Vector::Booleans(_) => joined!(Vector::Booleans(values) => values).map(Vector::Booleans),
        Vector::Integers(_) => joined!(Vector::Integers(values) => values).map(Vector::Integers),
        Vector::Doubles(_) => joined!(Vector::Doubles(values) => values).map(Vector::Doubles),
        Vector::Strings(..) | Vector::Items(_) => None,
    };
    if let Some(vector) = same_kind {
        return Ok(vector.into());
    }
    let (mut items, mut bytes) = (Vec::new(), 0);
    for part in parts {
        let mut reader = RowReader::new(part);
        for index in 0..part.len() {
            let item = reader.item(index);
            bytes += item.weight();
            context.reserve::<u8>(bytes)?;
            items.push(item);
        }
    }
    Ok(Vector::Items(items.into()).into())
}

fn join<'a, T: Copy + Send + Sync + 'static>(parts: impl Iterator<Item = Option<&'a Buffer<T>>>) -> Option<Buffer<T>> {
    let slices = parts.map(|part| Some(&part?[..])).collect::<Option<Vec<_>>>()?;
    Some(slices.concat().into())
}

/// Text that rows share stays shared, and dictionaries become one dictionary.
fn concat_text(parts: &[Column], kind: TextType, context: Context<'_>) -> Outcome<Column> {
    let as_strings = |part: &Column| match part.vector() {
        Vector::Strings(strings, _) if strings.len() <= 4 * part.len() + 64 => Ok((part.clone(), strings.clone())),
        _ => {
            let strings = part.copied_text(context)?;
            Ok((Column::strings(strings.clone()), strings))
        }
    };
    let parts: Vec<(Column, Strings)> = parts.iter().map(as_strings).collect::<Outcome<_>>()?;
    let len = parts.iter().map(|(part, _)| part.len()).sum::<usize>();
    let count = parts.iter().map(|(_, strings)| strings.len()).sum::<usize>();
    let coded = parts.iter().filter(|(_, strings)| strings.is_distinct).map(|(part, _)| part.len()).sum::<usize>();
    let mut rows = Vec::new();
    let mut add_rows = |part: &Column, place: &dyn Fn(u32) -> u32, places: Option<&[u32]>| {
        rows.reserve_exact(len - rows.len());
        match (part, places) {
            (Column::Gather(gather), Some(places)) => rows.extend(gather.rows.iter().map(|&row| places[row as usize])),
            (Column::Gather(gather), None) => {
                let start = place(0);
                rows.extend(gather.rows.iter().map(|&row| start + row));
            }
            (Column::Constant(_, len), _) => rows.resize(rows.len() + len, place(0)),
            _ => rows.extend((0..part.len() as u32).map(place)),
        }
    };
    let strings = if 2 * coded > len {
        let largest = parts.iter().map(|(_, strings)| strings.len()).max().unwrap_or(0);
        let mut dictionary = Dictionary::new(largest + largest / 2, context);
        for (index, (part, strings)) in parts.iter().enumerate() {
            let codes = dictionary.codes(strings, context)?;
            // The first dictionary keeps its codes.
            let is_moved = index > 0 || !strings.is_distinct;
            add_rows(part, &|row| codes[row as usize], is_moved.then_some(&codes[..]));
        }
        dictionary.finish()
    } else {
        let is_flat = parts.iter().all(|(part, _)| matches!(part, Column::Flat(_)));
        let mut all = StringsBuilder::new(count, context);
        let bytes = parts.iter().map(|(_, strings)| strings.all_bytes().len()).sum();
        context.reserve::<u8>(bytes)?;
        all.text.reserve_exact(bytes);
        for (part, strings) in &parts {
            let start = all.len() as u32;
            all.extend(strings)?;
            if !is_flat {
                add_rows(part, &|row| start + row, None);
            }
        }
        if is_flat {
            return Ok(Vector::Strings(all.finish(), kind).into());
        }
        all.finish()
    };
    let uses_all_rows =
        parts.iter().all(|(part, _)| !matches!(part, Column::Gather(Gather { uses_all_rows: false, .. })));
    Ok(Column::Gather(Gather {
        base: Arc::new(Vector::Strings(strings, kind).into()),
        rows: rows.into(),
        uses_all_rows,
    }))
}

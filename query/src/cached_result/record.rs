//! Results in a form that can be stored, and restored against a view with the same content.

use scrubjay_atomic::{Atomic, AtomicType};
use scrubjay_joins::{Hit, Keys, Matches, NodeSet};
use scrubjay_storage::{PathId, View};
use serde::{Deserialize, Serialize};

use super::{CachedResult, Form};
use crate::node::{NameRecord, NodeRecord, Sources};
use crate::value::{Array, Item, Map, Part, PatternResult, Sequence};

#[derive(Debug, Serialize, Deserialize)]
pub struct ResultRecord(SequenceRecord);

#[derive(Debug, Serialize, Deserialize)]
enum SequenceRecord {
    /// For each part of the view that has any, the nodes on each path.
    PatternResult(Vec<(usize, Vec<(PathId, NodeSet)>)>),
    Range(i64, usize),
    Items(Vec<ItemRecord>),
}

#[derive(Debug, Serialize, Deserialize)]
enum ItemRecord {
    Atomic(AtomicRecord),
    Node(NodeRecord),
    Map(Vec<(AtomicRecord, SequenceRecord)>),
    Array(Vec<SequenceRecord>),
}

#[derive(Debug, Serialize, Deserialize)]
enum AtomicRecord {
    /// The type's place among all types, and the canonical form.
    Lexical(usize, String),
    Name(NameRecord),
}

impl AtomicRecord {
    /// `None` for a value that its canonical form does not give back.
    fn of(atomic: &Atomic) -> Option<AtomicRecord> {
        if let Atomic::QName(name) = atomic {
            return Some(AtomicRecord::Name(NameRecord::of(name)));
        }
        let (kind, text) = (atomic.atomic_type(), atomic.text());
        let record = AtomicRecord::Lexical(AtomicType::all().position(|it| it == kind)?, text.to_string());
        record.restore().filter(|again| again.atomic_type() == kind && again.text() == text).and(Some(record))
    }

    fn restore(&self) -> Option<Atomic> {
        match self {
            AtomicRecord::Lexical(kind, text) => Atomic::parse(text, AtomicType::all().nth(*kind)?).ok(),
            AtomicRecord::Name(name) => Some(name.restore().into()),
        }
    }
}

impl ItemRecord {
    fn of(item: Item, sources: &Sources) -> Option<ItemRecord> {
        let entry = |(key, value)| Some((AtomicRecord::of(key)?, SequenceRecord::of(value, sources)?));
        Some(match &item {
            Item::Atomic(atomic) => ItemRecord::Atomic(AtomicRecord::of(atomic)?),
            Item::Node(node) => ItemRecord::Node(NodeRecord::of(node, sources)?),
            Item::Map(map) => ItemRecord::Map(map.iter().map(entry).collect::<Option<_>>()?),
            Item::Array(array) => {
                ItemRecord::Array(array.iter().map(|it| SequenceRecord::of(it, sources)).collect::<Option<_>>()?)
            }
            Item::Function(_) => return None,
        })
    }

    fn restore(&self, view: &View, sources: &Sources) -> Option<Item> {
        Some(match self {
            ItemRecord::Atomic(atomic) => Item::Atomic(atomic.restore()?),
            ItemRecord::Node(node) => Item::Node(node.restore(sources)?),
            ItemRecord::Map(entries) => Item::Map(entries.iter().try_fold(Map::new(), |mut map, (key, value)| {
                map.insert(key.restore()?, value.restore(view, sources)?);
                Some(map)
            })?),
            ItemRecord::Array(members) => Item::Array(members.iter().try_fold(Array::new(), |mut array, member| {
                array.push(member.restore(view, sources)?);
                Some(array)
            })?),
        })
    }
}

impl SequenceRecord {
    fn of(items: &Sequence, sources: &Sources) -> Option<SequenceRecord> {
        Some(match items.as_range() {
            Some((first, len)) if len > 1 => SequenceRecord::Range(first, len),
            _ => SequenceRecord::Items(items.iter().map(|item| ItemRecord::of(item, sources)).collect::<Option<_>>()?),
        })
    }

    fn of_pattern_result(found: &PatternResult, sources: &Sources) -> Option<SequenceRecord> {
        let hits = |part: &Part| part.visible().hits.iter().map(|hit| (hit.key.path(), hit.nodes.clone())).collect();
        let parts = found.parts().map(|part| Some((sources.index_of(&part.source)?, hits(part))));
        parts.collect::<Option<_>>().map(SequenceRecord::PatternResult)
    }

    fn restore(&self, view: &View, sources: &Sources) -> Option<Sequence> {
        let part = |(index, hits): &(usize, Vec<(PathId, NodeSet)>)| {
            let source = sources.0.get(*index)?;
            let keys = Keys::new(source.segment());
            let hit = |(path, nodes): &(PathId, NodeSet)| {
                let fits =
                    path.index() < keys.guide().ids().len() && keys.guide()[*path].stats.count == nodes.universe();
                fits.then(|| Hit { key: keys.given(*path, nodes.clone()), nodes: nodes.clone() })
            };
            let matches = Matches { hits: hits.iter().map(hit).collect::<Option<_>>()? };
            Part::new(source.clone(), matches, Some(&view.parts()[*index].deleted)).ok()
        };
        match self {
            SequenceRecord::PatternResult(parts) => {
                Sequence::of_pattern_result(PatternResult::new(parts.iter().map(part).collect::<Option<Vec<_>>>()?))
            }
            SequenceRecord::Range(first, len) => Some(Sequence::range(*first, *len)),
            SequenceRecord::Items(items) => items.iter().map(|item| item.restore(view, sources)).collect(),
        }
    }
}

impl CachedResult {
    /// `view` shows what the result was computed from. `None` if some item cannot be stored.
    pub fn record(&self, view: &View) -> Option<ResultRecord> {
        let sources = Sources::of(view);
        let record = match &self.form {
            Form::PatternResult(found) => SequenceRecord::of_pattern_result(found, &sources),
            Form::Items(items) | Form::Constructed(items) => SequenceRecord::of(items, &sources),
        };
        record.map(ResultRecord)
    }

    /// `view` must have the segments and deletions that the record was made with.
    pub fn restore(record: &ResultRecord, view: &View, most_bytes: usize) -> Option<CachedResult> {
        CachedResult::of(&record.0.restore(view, &Sources::of(view))?, most_bytes)
    }
}

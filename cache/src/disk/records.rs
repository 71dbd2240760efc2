//! Entries as the disk tier stores them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use scrubjay_joins::{Constraint, Fingerprint, Key, KeyRecord, NodeSet};
use scrubjay_query::{CachedResult, ResultRecord};
use scrubjay_storage::{SegmentId, View};
use serde::{Deserialize, Serialize};

use super::sled_store::{Address, Scope};
use crate::Core;
use crate::entry::{Content, Entry, KeyedBy};
use crate::listing::keys_of;
use crate::prefixes::parts;

/// The address of the history, which holds for any view.
pub(super) const HISTORY: Address = Address(0, Fingerprint(0, 0));

/// A record's first fields, which are enough to rank it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Usage {
    pub cost: f32,
    pub heat: f32,
    pub hits: u32,
    pub nanoseconds_saved: u64,
    /// The number of the save that last found it in use.
    pub save: u32,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub usage: Usage,
    content: Stored,
}

#[derive(Serialize, Deserialize)]
enum Stored {
    Intermediate(KeyRecord, NodeSet),
    /// With its cost where there is no cache.
    Result(KeyedBy, Option<Arc<str>>, ResultRecord, f32),
}

/// A view, and the scope of the results that are true of it.
pub(super) struct Scopes {
    pub view: Arc<View>,
    results: Scope,
}

impl Scopes {
    /// The digest is of content alone. A restored backup can reach a commit's number with other content.
    pub fn of(view: Arc<View>) -> Scopes {
        let content: Vec<_> = view.parts().iter().map(|part| (part.segment.id(), &part.deleted)).collect();
        let Fingerprint(high, low) = Fingerprint::of(0, content);
        Scopes { results: u128::from(high) << 64 | u128::from(low), view }
    }

    /// The scopes whose records hold for this view: those of its segments, and that of its results.
    pub fn all(&self) -> impl Iterator<Item = Scope> {
        self.view.parts().iter().map(|part| part.segment.id().0).chain([self.results])
    }

    pub fn has(&self, scope: Scope) -> bool {
        scope == HISTORY.0 || self.all().any(|own| own == scope)
    }
}

/// Whether a key holds anything of a query but names. The walk is as long as the key's record.
fn has_constants(key: &Key) -> bool {
    use Constraint::*;
    matches!(key.constraint(), Value(_) | Position(..) | Count(..) | Document(_) | Passed { .. })
        || parts(key).iter().any(has_constants)
}

impl Core {
    /// Where an entry would be stored, if it is of a kind that can be and is true of the view.
    pub(super) fn address(&self, entry: &Entry, scopes: &Scopes) -> Option<Address> {
        let scope = match &entry.content {
            Content::Intermediate { segment, nodes: Some(_), .. } => {
                Some(segment.0).filter(|&scope| scopes.has(scope))?
            }
            // Output declarations are not stored. A query that has them is found by its resolved form, and brings its
            // own.
            Content::Result {
                commit, serialization: None, keyed_by: KeyedBy::Text | KeyedBy::ResolvedForm, ..
            } if *commit == Some(scopes.view.commit()) && self.settings.records_constants => scopes.results,
            _ => return None,
        };
        Some(Address(scope, entry.fingerprint))
    }

    pub(super) fn record(&self, entry: &Entry, view: &View, save: u32) -> Option<Record> {
        let content = match &entry.content {
            Content::Intermediate { key, nodes, .. } => {
                let record = key.record().filter(|_| self.settings.records_constants || !has_constants(key))?;
                Stored::Intermediate(record, nodes.clone()?)
            }
            Content::Result { result, keyed_by, text, uncached_cost, .. } => {
                Stored::Result(*keyed_by, text.clone(), result.record(view)?, *uncached_cost)
            }
            _ => return None,
        };
        let (hits, nanoseconds_saved) = (entry.hits.load(Relaxed), entry.nanoseconds_saved.load(Relaxed));
        Some(Record {
            usage: Usage { cost: entry.cost, heat: entry.heat(self.now()), hits, nanoseconds_saved, save },
            content,
        })
    }

    /// `None` if the record does not fit the view.
    pub(super) fn restore(&self, address: Address, record: &Record, scopes: &Scopes) -> Option<Entry> {
        let (Record { usage, content }, view) = (record, &*scopes.view);
        let entry = match content {
            Stored::Intermediate(key, nodes) => {
                let keys = keys_of(view, SegmentId(address.0))?;
                let key = keys.restore(key).filter(|key| nodes.universe() == keys.guide()[key.path()].stats.count)?;
                self.intermediate_entry(keys, &key, Some(nodes), usage.cost)
            }
            &Stored::Result(keyed_by, ref text, ref result, uncached_cost) => {
                let result = CachedResult::restore(result, view, self.largest_entry())?;
                let (commit, text) = (Some(view.commit()), text.clone());
                Entry::new(
                    address.1,
                    Content::Result { commit, result, serialization: None, keyed_by, uncached_cost, text },
                    usage.cost,
                )
            }
        };
        entry.restore_usage(self.now(), usage.heat, usage.hits, usage.nanoseconds_saved);
        let is_in_place = entry.fingerprint == address.1 && scopes.has(address.0);
        (is_in_place && view.check_damage().is_ok()).then_some(entry)
    }
}

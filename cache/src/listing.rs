//! The entries, as people read them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use scrubjay_joins::Keys;
use scrubjay_storage::{SegmentId, View};

use crate::Cache;
use crate::entry::{Content, Entry, KeyedBy};

/// The most schema hits that describe one entry.
const SHOWN_HITS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Intermediate,
    /// An intermediate result that the next query to need it will build.
    Order,
    Column,
    KeywordIndex,
    SchemaHits,
    Template,
    Plan,
    Result,
}

#[derive(Debug, Clone)]
pub struct Listed {
    pub kind: Kind,
    /// A key in a notation close to XPath, or a query's text.
    pub pattern: String,
    pub bytes: usize,
    pub hits: u32,
    pub saved: Duration,
    /// How many logged queries held the pattern, if mining found it.
    pub support: u32,
}

/// The maker of a segment's keys, if the view still has that segment.
pub(crate) fn keys_of(view: &View, segment: SegmentId) -> Option<Keys<'_>> {
    view.parts().iter().find(|part| part.segment.id() == segment).map(|part| Keys::new(&part.segment))
}

fn describe(entry: &Entry, view: &View) -> Option<(Kind, String)> {
    Some(match &entry.content {
        Content::Intermediate { segment, key, nodes, .. } => {
            (if nodes.is_some() { Kind::Intermediate } else { Kind::Order }, keys_of(view, *segment)?.describe(key))
        }
        Content::SchemaHits { segment, hits } => {
            let keys = keys_of(view, *segment)?;
            let mut shown: Vec<_> = hits.iter().take(SHOWN_HITS).map(|key| keys.describe(key)).collect();
            shown.extend((hits.len() > SHOWN_HITS).then(|| format!("{} more", hits.len() - SHOWN_HITS)));
            (Kind::SchemaHits, if shown.is_empty() { "()".into() } else { shown.join(" | ") })
        }
        Content::Column { column, .. } => (Kind::Column, column.description().into()),
        Content::KeywordIndex { index, .. } => {
            let (segment, path) = index.subject();
            (Kind::KeywordIndex, keys_of(view, segment)?.guide().path_text(path))
        }
        Content::Template { segment, text, .. } => {
            keys_of(view, *segment).map(|_| (Kind::Template, text.to_string()))?
        }
        Content::Plan { text, .. } => (Kind::Plan, text.to_string()),
        Content::Result { text, keyed_by, .. } => {
            let note = if *keyed_by == KeyedBy::ResolvedForm { " (: however spelled :)" } else { "" };
            (Kind::Result, format!("{}{note}", text.as_deref().unwrap_or("(: a prepared query :)")))
        }
    })
}

impl Cache {
    /// What the memory tier holds for the view's segments, by the time saved.
    pub fn entries(&self, view: &View) -> Vec<Listed> {
        let mut entries = Vec::new();
        self.0.entries.for_each(|entry| entries.push(Arc::clone(entry)));
        let list = |entry: Arc<Entry>| {
            let (kind, pattern) = describe(&entry, view)?;
            let saved = Duration::from_nanos(entry.nanoseconds_saved.load(Relaxed));
            let (hits, support) = (entry.hits.load(Relaxed), entry.support.load(Relaxed));
            let bytes = match &entry.content {
                Content::Column { column, .. } => entry.bytes.max(column.file_bytes().unwrap_or(0)),
                Content::KeywordIndex { index, .. } => entry.bytes.max(index.file_bytes()),
                _ => entry.bytes,
            };
            Some(Listed { kind, pattern, bytes, hits, saved, support })
        };
        let mut listed: Vec<_> = entries.into_iter().filter_map(list).collect();
        listed.sort_by(|a, b| b.saved.cmp(&a.saved).then_with(|| a.pattern.cmp(&b.pattern)));
        listed
    }
}

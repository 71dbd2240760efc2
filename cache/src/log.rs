//! The bounded records of recent queries: their keys for learning, and their texts for warm-up.
//!
//! Both are samples. A thread that finds one in use moves on, and so never waits.

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam::utils::CachePadded;
use parking_lot::Mutex;
use scrubjay_joins::Key;
use scrubjay_query::StaticOptions;
use scrubjay_storage::SegmentId;
use serde::{Deserialize, Serialize};

use crate::{Mining, Settings};

const HISTORY_SHARE: usize = 64;
const MOST_HISTORY_BYTES: usize = 512 << 10;
const KEYS_SHARE: usize = 16;
const MOST_KEY_BYTES: usize = 1 << 20;
/// The cache learns after this many keys.
const ROUND: u64 = 512;

/// A query of the history.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct LoggedQuery {
    pub text: Arc<str>,
    /// `None` if it is the default.
    pub context: Option<Box<Context>>,
}

/// What the text of a query was read under.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Context {
    pub namespaces: Vec<(String, String)>,
    pub default_namespace: Option<String>,
    pub xpath1: bool,
}

impl LoggedQuery {
    pub(crate) fn new(text: Arc<str>, options: &StaticOptions) -> LoggedQuery {
        let StaticOptions { namespaces, default_element_namespace: default, xpath1, .. } = options;
        let context =
            || Context { namespaces: namespaces.clone(), default_namespace: default.clone(), xpath1: *xpath1 };
        LoggedQuery {
            text,
            context: (!namespaces.is_empty() || default.is_some() || *xpath1).then(|| context().into()),
        }
    }
}

/// The key of one path of a query's result.
pub(crate) struct Observation {
    pub segment: SegmentId,
    pub key: Key,
}

trait Weighed {
    fn heap_bytes(&self) -> usize;

    /// With its slot in a queue that may be half empty.
    fn bytes(&self) -> usize {
        self.heap_bytes() + 2 * size_of_val(self)
    }
}

impl Weighed for LoggedQuery {
    fn heap_bytes(&self) -> usize {
        let context = self.context.as_ref().map_or(0, |context| {
            let bindings = context.namespaces.iter().map(|(prefix, uri)| prefix.len() + uri.len() + 96);
            bindings.sum::<usize>() + context.default_namespace.as_ref().map_or(0, String::len) + 128
        });
        self.text.len() + 32 + context
    }
}

impl Weighed for Observation {
    fn heap_bytes(&self) -> usize {
        self.key.heap_bytes()
    }
}

/// The latest items that fit in so many bytes.
struct Ring<T> {
    items: VecDeque<T>,
    bytes: usize,
    most_bytes: usize,
    /// The items pushed since someone last asked.
    fresh: u64,
}

impl<T: Weighed> Ring<T> {
    fn new(most_bytes: usize) -> CachePadded<Mutex<Ring<T>>> {
        Mutex::new(Ring { items: VecDeque::new(), bytes: 0, most_bytes, fresh: 0 }).into()
    }

    fn push(&mut self, item: T) {
        let bytes = item.bytes();
        if bytes > self.most_bytes / 2 {
            return;
        }
        self.bytes += bytes;
        while self.bytes > self.most_bytes
            && let Some(oldest) = self.items.pop_front()
        {
            self.bytes -= oldest.bytes();
        }
        self.items.push_back(item);
        self.fresh += 1;
    }

    fn take(&mut self) -> Vec<T> {
        (self.bytes, self.fresh) = (0, 0);
        std::mem::take(&mut self.items).into()
    }
}

pub(crate) struct Log {
    pub has_history: bool,
    pub has_keys: bool,
    history: CachePadded<Mutex<Ring<LoggedQuery>>>,
    keys: CachePadded<Mutex<Ring<Observation>>>,
}

fn history_bytes(settings: &Settings) -> usize {
    if settings.records_constants { (settings.budget / HISTORY_SHARE).min(MOST_HISTORY_BYTES) } else { 0 }
}

/// The room for logged keys. The access counts and the window of columns may each take half as much again.
pub(crate) fn key_bytes(settings: &Settings) -> usize {
    let learns = settings.policy.mining != Mining::Off || settings.policy.access_counts;
    if learns { (settings.budget / KEYS_SHARE).min(MOST_KEY_BYTES) } else { 0 }
}

/// The part of the budget that is set aside for the log and the learner.
pub(crate) fn most_bytes(settings: &Settings) -> usize {
    history_bytes(settings) + key_bytes(settings) * 2
}

impl Log {
    pub fn new(settings: &Settings) -> Log {
        let (history, keys) = (history_bytes(settings), key_bytes(settings));
        Log { has_history: history > 0, has_keys: keys > 0, history: Ring::new(history), keys: Ring::new(keys) }
    }

    pub fn bytes(&self) -> usize {
        let history = self.history.lock().bytes;
        history + self.keys.lock().bytes
    }

    pub fn clear(&self) {
        self.history.lock().take();
        self.keys.lock().take();
    }

    pub fn record_query(&self, query: LoggedQuery) {
        if let Some(mut history) = self.history.try_lock() {
            history.push(query);
        }
    }

    /// Says whether it is time to learn.
    pub fn record_key(&self, segment: SegmentId, key: &Key) -> bool {
        self.keys.try_lock().is_some_and(|mut keys| {
            keys.push(Observation { segment, key: key.clone() });
            keys.fresh >= ROUND && std::mem::take(&mut keys.fresh) > 0
        })
    }

    pub fn take_keys(&self) -> Vec<Observation> {
        self.keys.lock().take()
    }

    pub fn history(&self) -> Vec<LoggedQuery> {
        self.history.lock().items.iter().cloned().collect()
    }

    pub fn has_unsaved_history(&self) -> bool {
        self.history.lock().fresh > 0
    }

    /// Puts the queries that the disk tier had before those that it has not seen. Returns them all,
    /// and with `are_saved` counts them as seen from now on.
    pub fn merge_history(&self, saved: Vec<LoggedQuery>, are_saved: bool) -> Vec<LoggedQuery> {
        let mut history = self.history.lock();
        let (unsaved, mut own) = (history.fresh, history.take());
        own.drain(..own.len().saturating_sub(unsaved as usize));
        saved.into_iter().chain(own).for_each(|query| history.push(query));
        history.fresh = if are_saved { 0 } else { unsaved };
        history.items.iter().cloned().collect()
    }
}

//! A database with a cache, and what its queries report.

use scrubjay_cache::{Cache, Query, Settings, answer};
use scrubjay_joins::{Report, Reuse};
use scrubjay_query::atomic::{QName, Result};
use scrubjay_query::{Environment, Sequence, StaticOptions};
use scrubjay_storage::{Store, View};

pub fn options() -> StaticOptions {
    StaticOptions { namespaces: vec![("n".into(), "urn:n".into())], ..StaticOptions::default() }
}

pub fn cache(reuse_always: bool, budget: usize) -> Cache {
    Cache::new(Settings { reuse_always, budget, ..Settings::default() })
}

pub fn run(
    cache: Option<&Cache>,
    view: &View,
    query: &str,
    options: &StaticOptions,
    report: &mut Report,
) -> Result<Sequence> {
    let environment = Environment { view: Some(view), ..Environment::default() };
    answer(cache, Query::Text(query, options), &environment, report).map(|answer| answer.items)
}

pub fn strings(items: &Sequence) -> Vec<String> {
    items.iter().map(|item| item.string_value().unwrap().into_owned()).collect()
}

pub struct Session {
    pub store: Store,
    pub cache: Cache,
    pub options: StaticOptions,
    pub variables: Vec<(QName, Sequence)>,
}

impl Session {
    /// One document, and a cache that reuses whenever it can.
    pub fn new(xml: &str) -> Session {
        let store = Store::in_memory().unwrap();
        let session = Session { store, cache: cache(true, 16 << 20), options: options(), variables: Vec::new() };
        session.put("doc", xml);
        session
    }

    pub fn put(&self, name: &str, xml: &str) {
        let mut transaction = self.store.begin().unwrap();
        transaction.put_str(name, xml, &Default::default()).unwrap();
        transaction.commit().unwrap();
    }

    pub fn items(&self, query: &str, report: &mut Report) -> Result<Sequence> {
        let view = self.store.view().unwrap();
        let environment = Environment { view: Some(&view), variables: &self.variables, ..Environment::default() };
        answer(Some(&self.cache), Query::Text(query, &self.options), &environment, report).map(|answer| answer.items)
    }

    /// Asserts a query's string values, joined by spaces, and its reuse.
    #[track_caller]
    pub fn expect(&self, query: &str, expected: &str, reuse: Reuse) -> Report {
        let mut report = Report::default();
        assert_eq!(strings(&self.items(query, &mut report).unwrap()).join(" "), expected, "{query}");
        assert_eq!(report.reuse(), reuse, "{query}");
        report
    }

    /// The keys of the snapshots that a query reads.
    pub fn snapshots_read(&self, query: &str) -> (Vec<String>, Report) {
        let mut report = Report::explaining();
        self.items(query, &mut report).unwrap();
        let steps = report.explanations.iter().flatten().flat_map(|explanation| &explanation.steps);
        (steps.filter_map(|step| step.snapshot.clone()).collect(), report)
    }
}

//! A database with a cache, and what its queries report.

use scrubjay_cache::{Cache, Kind, Query, Settings, answer};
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

/// Item `i7` has the name `n7` and the price 7. Tags repeat every seven items, and notes every ten.
pub fn shop() -> String {
    let item = |at: u32| {
        let note = if at.is_multiple_of(10) { "<note/>" } else { "" };
        format!("<item id='i{at}'><name>n{at}</name><price>{at}</price><tag>t{}</tag>{note}</item>", at % 7)
    };
    format!("<shop>{}</shop>", (0..100).map(item).collect::<String>())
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
        Session::with(xml, Settings { reuse_always: true, budget: 16 << 20, ..Settings::default() })
    }

    pub fn with(xml: &str, settings: Settings) -> Session {
        let store = Store::in_memory().unwrap();
        let session = Session { store, cache: Cache::new(settings), options: options(), variables: Vec::new() };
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

    pub fn reuse(&self, query: &str) -> Reuse {
        let mut report = Report::default();
        self.items(query, &mut report).unwrap();
        report.reuse()
    }

    /// The entries of one kind, in alphabetical order.
    pub fn patterns(&self, kind: Kind) -> Vec<String> {
        let entries = self.cache.entries(&self.store.view().unwrap()).into_iter();
        let mut patterns: Vec<_> = entries.filter(|entry| entry.kind == kind).map(|entry| entry.pattern).collect();
        patterns.sort();
        patterns
    }

    /// Asserts a query's string values, joined by spaces, and its reuse.
    #[track_caller]
    pub fn expect(&self, query: &str, expected: &str, reuse: Reuse) -> Report {
        let mut report = Report::default();
        assert_eq!(strings(&self.items(query, &mut report).unwrap()).join(" "), expected, "{query}");
        assert_eq!(report.reuse(), reuse, "{query}");
        report
    }

    /// The keys of the intermediate results that a query reads.
    pub fn intermediates_read(&self, query: &str) -> (Vec<String>, Report) {
        let mut report = Report::explaining();
        self.items(query, &mut report).unwrap();
        let steps = report.explanations.iter().flatten().flat_map(|explanation| &explanation.steps);
        (steps.filter_map(|step| step.intermediate.clone()).collect(), report)
    }
}

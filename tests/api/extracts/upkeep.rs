//! Reading through, refreshing, budgets and failures.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use scrubjay::{Database, ErrorKind, Extract, Origin, Query, Result};

use super::Fixture;
use crate::strings;

/// An origin that only exchanges bytes, as a remote one does, and counts them.
#[derive(Clone)]
struct Wire(Database, Arc<Traffic>);

#[derive(Default)]
struct Traffic {
    requests: AtomicUsize,
    replies: Mutex<Vec<u8>>,
    garbles: AtomicBool,
}

impl Origin for Wire {
    fn exchange(&self, request: &[u8]) -> Result<Vec<u8>> {
        let mut reply = self.0.exchange(request)?;
        self.1.requests.fetch_add(1, Relaxed);
        self.1.replies.lock().unwrap().extend(&reply);
        *reply.last_mut().unwrap() ^= u8::from(self.1.garbles.load(Relaxed));
        Ok(reply)
    }
}

impl Traffic {
    /// The number of requests since the last call, and those of the words that the replies had.
    fn take<'w>(&self, words: &[&'w str]) -> (usize, Vec<&'w str>) {
        let replies = String::from_utf8_lossy(&std::mem::take(&mut *self.replies.lock().unwrap())).into_owned();
        (self.requests.swap(0, Relaxed), words.iter().copied().filter(|word| replies.contains(word)).collect())
    }
}

const WORDS: [&str; 4] = ["acorn", "beetle", "cherry", "damson"];

fn wired() -> (Database, Extract, Arc<Traffic>) {
    let (origin, traffic) = (Database::in_memory().unwrap(), Arc::<Traffic>::default());
    origin.put("one.xml", "<r><a>acorn</a><b>beetle</b></r>").unwrap();
    origin.put("two.xml", "<r><a>cherry</a></r>").unwrap();
    let extract = Extract::in_memory(Wire(origin.clone(), traffic.clone())).unwrap();
    extract.add([&Query::new("//a")]).unwrap();
    assert_eq!(traffic.take(&WORDS), (1, vec!["acorn", "cherry"]));
    (origin, extract, traffic)
}

#[test]
fn only_what_is_new_crosses_the_wire() {
    let (origin, extract, traffic) = wired();
    extract.add([&Query::new("//b")]).unwrap();
    assert_eq!(traffic.take(&WORDS), (1, vec!["beetle"]));

    origin.put("one.xml", "<r><a>damson</a></r>").unwrap();
    // This moves the other document to a new segment.
    origin.compact().unwrap();
    assert_eq!(strings(extract.query("//a")), ["cherry", "damson"]);
    assert_eq!(traffic.take(&WORDS), (2, vec!["damson"]));
    assert_eq!(extract.origin_commit().unwrap(), Some(origin.snapshot().unwrap().commit()));

    origin.put("two.xml", "<r><a>cherry</a></r>").unwrap();
    assert_eq!(strings(extract.query("//a")), ["damson", "cherry"]);
    origin.delete("one.xml").unwrap();
    assert_eq!(strings(extract.query("//a")), ["cherry"]);
    assert_eq!(traffic.take(&WORDS), (4, vec![]));
}

#[test]
fn the_caller_chooses_how_often_the_origin_is_asked() {
    let (origin, extract, traffic) = wired();
    let extract = extract.check_interval(Duration::from_secs(3600));
    origin.delete("two.xml").unwrap();
    assert_eq!(strings(extract.query("/r/a")), ["acorn", "cherry"]);
    assert_eq!(traffic.take(&[]).0, 0);
    assert!(extract.refresh().unwrap() && !extract.refresh().unwrap());
    assert_eq!(strings(extract.query("/r/a")), ["acorn"]);
}

#[test]
fn an_uncovered_query_goes_to_the_origin_and_may_be_learnt() {
    let (_, extract, traffic) = wired();
    let extract = extract.check_interval(Duration::MAX);
    assert_eq!(strings(extract.query("//b")), ["beetle"]);
    assert_eq!((traffic.take(&[]).0, extract.patterns().unwrap()), (1, vec!["//a".into()]));
    let extract = extract.learn(true);
    (0..3).for_each(|_| assert_eq!(strings(extract.query("//b")), ["beetle"]));
    assert_eq!((traffic.take(&[]).0, extract.patterns().unwrap()), (1, vec!["//a".into(), "//b".into()]));
}

#[test]
fn a_garbled_reply_changes_nothing() {
    let (_, extract, traffic) = wired();
    traffic.garbles.store(true, Relaxed);
    assert_eq!(extract.add([&Query::new("//b")]).unwrap_err().kind(), ErrorKind::OriginFailed);
    assert_eq!(extract.patterns().unwrap(), ["//a"]);
    assert_eq!(strings(extract.database().query("//a")), ["acorn", "cherry"]);
}

#[test]
fn under_a_budget_the_least_useful_pattern_goes_first() {
    let part = |name: &str, bytes: usize| format!("<{name}>{}</{name}>", "x".repeat(bytes));
    let xml =
        format!("<r>{}</r>", [part("a", 20_000), part("b", 20_000), part("c", 20_000), part("d", 90_000)].concat());
    let extract = Extract::in_memory(crate::holding(&xml)).unwrap().learn(true).budget(50_000);
    for query in ["//a", "//b", "/r/a", "//a/text()", "//a", "//c", "//d"] {
        assert_eq!(extract.query(query).unwrap().len(), 1);
        assert!(extract.bytes().unwrap() <= 50_000);
    }
    assert_eq!(extract.patterns().unwrap(), ["//a", "//c"]);
    assert_eq!(extract.add([&Query::new("//d")]).unwrap_err().kind(), ErrorKind::LimitExceeded);
}

#[test]
fn a_write_that_lets_a_test_fail_is_seen_in_old_documents_too() {
    let query = "//a[@kind = 'n'][. > 5]";
    let fixture = Fixture::of("<r><a kind='n'>1</a><a kind='n'>9</a></r>", &[query]);
    let lean = fixture.trees();
    fixture.origin.put("more.xml", "<r><a>none</a></r>").unwrap();
    fixture.extract.refresh().unwrap();
    fixture.covers(&[query, "//a[@kind = 'n']"]);
    fixture.origin.delete("more.xml").unwrap();
    fixture.extract.refresh().unwrap();
    assert_eq!(fixture.trees(), lean);
}

#[test]
fn pruning_keeps_what_shuts_a_candidate_out() {
    let (xml, query) = ("<r><a><sold/><name>fig</name></a><a><name>plum</name></a><a/><b/></r>", "//a[not(sold)]/name");
    let fixture = Fixture::of(xml, &[query, "//b"]);
    fixture.extract.remove(&Query::new("//b")).unwrap();
    fixture.extract.add([&Query::new("//name")]).unwrap();
    fixture.covers(&[query]);
}

#[test]
fn an_extract_outlives_its_handle_a_compaction_and_a_backup() {
    let Fixture { origin, extract, folder } = Fixture::of("<r><a>1</a><b>2</b></r>", &["//a"]);
    origin.put("more.xml", "<r><a>3</a></r>").unwrap();
    extract.refresh().unwrap();
    drop(extract);
    let (reopened, copy) = (Database::open(folder.path()).unwrap(), tempfile::tempdir().unwrap());
    reopened.compact().unwrap();
    reopened.backup(copy.path()).unwrap();
    for database in [reopened, Database::open(copy.path()).unwrap()] {
        database.check().unwrap();
        assert_eq!(strings(database.query("//a")), ["1", "3"]);
        assert_eq!(database.query("//b").unwrap_err().kind(), ErrorKind::Uncovered);
    }
}

#[test]
fn databases_and_extracts_cannot_stand_in_for_each_other() {
    let folder = tempfile::tempdir().unwrap();
    let ordinary = Database::open(folder.path()).unwrap();
    assert_eq!(Extract::open(folder.path(), ordinary.clone()).unwrap_err().kind(), ErrorKind::InvalidInput);
    let unfilled = Extract::in_memory(ordinary).unwrap();
    assert_eq!(unfilled.database().query("count(//*)").unwrap_err().kind(), ErrorKind::Uncovered);
    let second = Extract::in_memory(unfilled.database().clone()).unwrap();
    assert_eq!(second.refresh().unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn three_selective_queries_take_under_a_twentieth_of_xmark() {
    let Some(folder) = scrubjay_test_data::folder("XMARK_DIR") else { return };
    let origin = Database::in_memory().unwrap();
    origin.put("auction.xml", folder.join("xmark-0.1.xml")).unwrap();
    let queries = [
        "//person[@id = 'person471']/name",
        "//open_auction[bidder/personref/@person = 'person20']/current",
        "//closed_auction[price >= 100][price < 200]/buyer/@person",
    ];
    let fixture = Fixture::new(&origin, &queries);
    fixture.covers(&queries);
    let (part, whole) = (fixture.extract.bytes().unwrap(), origin.stats().unwrap().bytes);
    println!("{part} of {whole} bytes");
    assert!(20 * part < whole, "{part} of {whole} bytes");
}

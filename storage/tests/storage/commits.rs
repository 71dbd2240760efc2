//! Transactions, merges, compaction and backup within one process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use scrubjay_storage::{Disk, Store, StoreError, StoreOptions};
use scrubjay_xml::ReadOptions;

use crate::faulty_disk::FaultyDisk;
use crate::support::*;

#[test]
fn random_changes_match_a_model() {
    let folder = tempfile::tempdir().unwrap();
    for store in [Store::in_memory().unwrap(), open(folder.path())] {
        let (mut random, mut model) = (fastrand::Rng::with_seed(4), Contents::new());
        for round in 0..150 {
            let change = |index| {
                let name = format!("n{}", random.u32(..40));
                if random.u32(..3) == 0 { delete(&name) } else { put(&name, &format!("<a r=\"{round}\">{index}</a>")) }
            };
            let changes: Vec<Change> = (0..round % 9).map(change).collect();
            commit(&store, &changes).unwrap();
            apply(&mut model, &changes);
            assert_eq!(contents(&store), model);
        }
        let compacted = store.compact().unwrap();
        assert_eq!((compacted.segments, compacted.deleted_documents), (1, 0));
        assert_eq!((store.check().unwrap(), contents(&store)), (compacted, model));
        assert_eq!(store.compact().unwrap(), compacted);
    }
}

#[test]
fn a_failed_document_costs_only_itself() {
    let store = Store::in_memory().unwrap();
    commit(&store, &[put("kept", "<old/>")]).unwrap();
    let (mut transaction, options) = (store.begin().unwrap(), ReadOptions::default());
    transaction.put_str("before", "<a/>", &options).unwrap();
    for name in ["kept", "before", "new"] {
        let error = transaction.put_str(name, "<a><b>half", &options).unwrap_err();
        assert!(error.to_string().starts_with(&format!("{name}: line 1")), "{error}");
    }
    assert!(matches!(transaction.put_str("", "<a/>", &options), Err(StoreError::EmptyName)));
    transaction.put("after", &b"<z/>"[..], &options).unwrap();
    transaction.commit().unwrap();
    let expected = [("kept", "<old/>"), ("before", "<a/>"), ("after", "<z/>")];
    assert_eq!(contents(&store), expected.map(|(name, xml)| (name.into(), xml.into())));
    store.check().unwrap();
}

#[test]
fn a_dropped_transaction_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let store = open(folder.path());
    commit(&store, &step(1)).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.put_str("new", "<a/>", &ReadOptions::default()).unwrap();
    assert!(transaction.delete("count").unwrap() && !transaction.delete("count").unwrap());
    assert!(transaction.contains("new").unwrap() && !transaction.contains("count").unwrap());
    assert_eq!(whole_step(&contents(&store)), 1);
    drop(transaction);
    assert_eq!(whole_step(&contents(&store)), 1);
    assert_no_leftovers(&store, &files(folder.path()));
}

#[test]
fn a_view_outlives_the_files_it_reads() {
    let folder = tempfile::tempdir().unwrap();
    let store = open(folder.path());
    (1..=3).for_each(|number| _ = commit(&store, &step(number)).unwrap());
    let (view, before) = (store.view().unwrap(), files(folder.path()));
    commit(&store, &step(4)).unwrap();
    store.compact().unwrap();
    assert!(files(folder.path()).iter().all(|name| !name.ends_with(".segment") || !before.contains(name)));
    assert_eq!(whole_step(&try_contents(&view).unwrap()), 3);
}

#[test]
fn an_unchanged_view_costs_no_io_and_another_handles_commit_shows_at_once() {
    let disk = Arc::new(FaultyDisk::default());
    let [reader, writer] = [(); 2].map(|()| Store::on_disk(disk.clone(), StoreOptions::default()).unwrap());
    for number in 1..=3 {
        commit(&writer, &step(number)).unwrap();
        assert_eq!(whole_step(&contents(&reader)), number);
        let before = disk.operations();
        (0..1000).for_each(|_| _ = reader.view().unwrap());
        assert!(disk.operations() - before < 100);
    }
    assert_no_leftovers(&reader, &disk.list().unwrap());
}

#[test]
fn readers_and_backups_see_whole_commits_during_writes_and_merges() {
    let root = tempfile::tempdir().unwrap();
    let (path, is_done) = (root.path().join("db"), AtomicBool::new(false));
    let store = open(&path);
    let watch = |read: &dyn Fn() -> Contents| {
        let mut last = 0;
        while !is_done.load(Ordering::Relaxed) {
            let seen = whole_step(&read());
            assert!(seen >= last);
            last = seen;
        }
    };
    let backed_up = || {
        let copy = tempfile::tempdir_in(root.path()).unwrap();
        store.backup(copy.path()).unwrap();
        contents(&open(copy.path()))
    };
    thread::scope(|scope| {
        scope.spawn(|| watch(&|| contents(&store)));
        scope.spawn(|| watch(&|| contents(&Store::open(&path, existing()).unwrap())));
        scope.spawn(|| watch(&backed_up));
        let written = (1..=120).try_for_each(|number| commit(&store, &step(number)).map(drop));
        is_done.store(true, Ordering::Relaxed);
        written.unwrap();
    });
    store.wait_for_merges();
    assert!(store.view().unwrap().commit() > 120, "nothing was merged");
    assert_eq!(whole_step(&contents(&store)), 120);
}

#[test]
fn writers_take_turns() {
    let folder = tempfile::tempdir().unwrap();
    let increment = || {
        let store = open(folder.path());
        for _ in 0..20 {
            let mut transaction = store.begin().unwrap();
            let name = transaction.base().document_count().to_string();
            transaction.put_str(&name, "<a/>", &ReadOptions::default()).unwrap();
            transaction.commit().unwrap();
        }
    };
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(increment)));
    assert_eq!(names(&open(folder.path())), (0..60).map(|n| n.to_string()).collect::<Vec<_>>());
}

#[test]
fn a_second_writer_waits_and_then_fails() {
    let folder = tempfile::tempdir().unwrap();
    let first = open(folder.path()).begin().unwrap();
    let options = StoreOptions { write_timeout: Duration::from_millis(30), ..existing() };
    let second = Store::open(folder.path(), options).unwrap();
    assert_eq!(
        commit(&second, &step(1)).unwrap_err().to_string(),
        "another writer holds the database, and did not finish within 30ms"
    );
    drop(first);
    commit(&second, &step(1)).unwrap();
}

#[test]
fn many_small_commits_leave_few_files() {
    let batch = |number: usize| -> Vec<Change> {
        (0..10).map(|n| put(&format!("{number}/{n}"), "<a><b>text</b></a>")).collect()
    };
    let folder = tempfile::tempdir().unwrap();
    // Each handle is dropped at once, as in a short-lived process.
    for number in 0..100 {
        commit(&open(folder.path()), &batch(number)).unwrap();
        assert!(files(folder.path()).len() <= 12);
    }
    let store = open(folder.path());
    for number in 100..300 {
        commit(&store, &batch(number)).unwrap();
        assert!(store.view().unwrap().parts().len() <= 24);
    }
    assert!(names(&store).into_iter().eq((0..300).flat_map(batch).map(|(name, _)| name)));
}

#[test]
fn small_commits_leave_a_larger_segment_alone() {
    let store = Store::in_memory().unwrap();
    commit(&store, &[put("large", &format!("<a>{}</a>", "x".repeat(2 << 20))), put("small", "<a/>")]).unwrap();
    let first = || store.view().unwrap().parts()[0].segment.clone();
    let large = first();
    (1..=40).for_each(|number| _ = commit(&store, &step(number)).unwrap());
    store.wait_for_merges();
    assert!(Arc::ptr_eq(&large, &first()));
}

#[test]
fn a_mostly_deleted_segment_is_rewritten() {
    let store = Store::in_memory().unwrap();
    let large = format!("<a>{}</a>", format!("<b>{}</b>", "x".repeat(1000)).repeat(2000));
    commit(&store, &[put("a", "<a/>"), put("large", &large), put("b", "<b/>")]).unwrap();
    commit(&store, &[delete("large")]).unwrap();
    store.wait_for_merges();
    assert!(store.summary().unwrap().bytes < 10_000);
    assert_eq!(names(&store), ["a", "b"]);
}

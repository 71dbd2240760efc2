//! Fails every I/O operation of a history in turn, in every way, and then cuts the power.

use std::sync::Arc;

use scrubjay_storage::{Disk, Store, StoreError, StoreOptions};
use scrubjay_xml::ReadOptions;

use crate::faulty_disk::{Fault, FaultyDisk};
use crate::support::{History, PUTS, REWRITES, assert_no_leftovers, commit, contents, step, whole_step};

const STEPS: u64 = 10;

/// Merges run within the commits, so that each run has the same operations.
fn open(disk: &Arc<FaultyDisk>) -> Result<Store, StoreError> {
    Store::on_disk(disk.clone(), StoreOptions { background_merges: false, ..StoreOptions::default() })
}

/// Creates a database, commits and compacts, up to the first error. Returns the last step that
/// was acknowledged and the last that was tried.
fn run_history(disk: &Arc<FaultyDisk>, history: History) -> (u64, u64) {
    let Ok(store) = open(disk) else { return (0, 0) };
    if let Some(failed) = (1..=STEPS).find(|&number| (history.commit)(&store, number).is_err()) {
        return (failed - 1, failed);
    }
    _ = store.compact();
    (STEPS, STEPS)
}

/// Returns the step at which the database reopens.
fn reopen(disk: &Arc<FaultyDisk>, history: History) -> u64 {
    let store = open(disk).unwrap();
    drop(store.begin().unwrap());
    assert_no_leftovers(&store, &disk.list().unwrap());
    (history.whole_step)(&contents(&store))
}

fn sweep(fault: Fault) {
    sweep_history(fault, PUTS);
    sweep_history(fault, REWRITES);
}

fn sweep_history(fault: Fault, history: History) {
    let faultless = Arc::new(FaultyDisk::default());
    run_history(&faultless, history);
    let operations = faultless.operations();
    assert!(
        open(&faultless).unwrap().view().unwrap().commit() >= STEPS + 2,
        "the history must hold a merge and a compaction"
    );

    let mut interrupted = 0;
    for at in 0..operations {
        let disk = Arc::new(FaultyDisk::default());
        disk.plan(Some((at, fault)));
        let (acknowledged, tried) = run_history(&disk, history);
        interrupted += usize::from(acknowledged < STEPS);
        disk.plan(None);
        for image in disk.after_power_loss() {
            assert!((acknowledged..=tried).contains(&reopen(&image, history)), "{fault:?} at {at}, then power loss");
        }

        // With the power still on, what reopening shows must last, and the database must go on.
        let found = reopen(&disk, history);
        assert!((acknowledged..=tried).contains(&found), "{fault:?} at {at}");
        disk.after_power_loss().iter().for_each(|image| assert_eq!(reopen(image, history), found, "{fault:?} at {at}"));
        let store = open(&disk).unwrap();
        (history.commit)(&store, found + 1).unwrap();
        store.check().unwrap();
        assert_eq!((history.whole_step)(&contents(&store)), found + 1);
    }
    println!("{fault:?}: {operations} points, {interrupted} of which stopped a commit");
    assert_eq!(interrupted == 0, fault == Fault::ShortWrites);
}

#[test]
fn an_operation_fails() {
    sweep(Fault::Fails);
}

#[test]
fn an_operation_succeeds_but_reports_failure() {
    sweep(Fault::Lies);
}

#[test]
fn writes_are_short() {
    sweep(Fault::ShortWrites);
}

#[test]
fn the_disk_fills() {
    sweep(Fault::Full);
}

#[test]
fn everything_stops() {
    sweep(Fault::Stops);
}

#[test]
fn a_failed_write_aborts_the_transaction_but_not_the_store() {
    let disk = Arc::new(FaultyDisk::default());
    let store = open(&disk).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.put_str("small", "<a/>", &ReadOptions::default()).unwrap();
    disk.plan(Some((0, Fault::Full)));
    let large = format!("<a>{}</a>", "x".repeat(8 << 20));
    let error = transaction.put_str("large", &large, &ReadOptions::default()).unwrap_err();
    assert!(
        matches!(&error, StoreError::Io { error, .. } if error.kind() == std::io::ErrorKind::StorageFull),
        "{error}"
    );
    disk.plan(None);
    assert!(matches!(transaction.commit(), Err(StoreError::Aborted)));
    assert_no_leftovers(&store, &disk.list().unwrap());
    commit(&store, &step(1)).unwrap();
    assert_eq!(whole_step(&contents(&store)), 1);
}

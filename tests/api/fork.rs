//! A forked child goes on with what it inherits, as under Python's `multiprocessing`.
#![allow(unsafe_code)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::Command;

use scrubjay::{Database, ErrorKind, Query};

/// Runs `work` in a forked child, which is killed if it hangs. The parent keeps what `inherited` holds.
#[track_caller]
fn in_child<T>(inherited: T, work: impl FnOnce(T)) -> T {
    // SAFETY: this test has its process to itself, and the child ends without returning to the harness.
    let status = unsafe {
        let (child, mut status) = (libc::fork(), -1);
        if child == 0 {
            libc::alarm(15);
            libc::_exit(catch_unwind(AssertUnwindSafe(|| work(inherited))).is_err().into());
        }
        assert_eq!(libc::waitpid(child, &mut status, 0), child);
        status
    };
    assert_eq!(status, 0, "the child failed or hung");
    inherited
}

fn count(db: &Database) -> String {
    db.query("count(//a[@n > 0])").unwrap().items().strings().unwrap().concat()
}

/// A child would hold on to the files and mutexes of the tests that run beside it, so each case gets a process.
#[test]
fn a_child_reads_and_writes_and_never_harms_its_parent() {
    for case in ["after_the_disk_tier_was_used", "during_a_transaction", "during_merges"] {
        let mut harness = Command::new(std::env::current_exe().unwrap());
        let output = harness.args(["--exact", &format!("fork::{case}"), "--ignored", "--nocapture"]).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{case}: {output:?}");
    }
}

#[test]
#[ignore = "runs as a child process"]
fn after_the_disk_tier_was_used() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Database::options().reuse_always(true).open(folder.path()).unwrap();
    let db = open();
    db.put("a.xml", "<r><a n='1'/><a n='2'/></r>").unwrap();
    db.warm([Query::new("//a[@n > 0]")]).unwrap();
    let db = in_child(db, |inherited| {
        for db in [inherited, open()] {
            db.preload_cache().unwrap();
            assert_eq!(count(&db), "2");
            let refusal = db.warm([Query::new("//a[@n > 1]")]).unwrap_err();
            assert!(refusal.message().contains("forked"), "{refusal}");
        }
    });
    db.warm([Query::new("//r[a]")]).unwrap();
    let later = open();
    later.preload_cache().unwrap();
    assert_eq!(later.query("//a[@n > 0]").unwrap().reuse(), scrubjay::Reuse::Exact);
}

#[test]
#[ignore = "runs as a child process"]
fn during_a_transaction() {
    let folder = tempfile::tempdir().unwrap();
    let db = Database::options().lock_wait(std::time::Duration::ZERO).open(folder.path()).unwrap();
    let mut transaction = db.begin().unwrap();
    transaction.put("a.xml", "<a n='1'/>").unwrap();
    let transaction = in_child(transaction, drop);
    assert_eq!(db.begin().unwrap_err().kind(), ErrorKind::Busy, "the child released its parent's lock");
    let transaction = in_child(transaction, |mut inherited| {
        assert_eq!(count(&db), "0");
        assert_eq!(inherited.put("b.xml", "<a n='2'/>").unwrap_err().kind(), ErrorKind::Aborted);
        assert_eq!(inherited.delete("a.xml").unwrap_err().kind(), ErrorKind::Aborted);
        assert!(inherited.commit().unwrap_err().message().contains("forked"));
    });
    transaction.commit().unwrap();
    db.check().unwrap();
    in_child((), |()| db.put("c.xml", "<a n='3'/>").unwrap());
    assert_eq!(db.list().unwrap(), ["a.xml", "c.xml"]);
}

#[test]
#[ignore = "runs as a child process"]
fn during_merges() {
    let folder = tempfile::tempdir().unwrap();
    let xml = format!("<r>{}</r>", "<a n='1'/>".repeat(2000));
    for mut db in [Database::open(folder.path()).unwrap(), Database::in_memory().unwrap()] {
        // The sixth commit starts a merge on another thread.
        for round in 1..=8 {
            db.put(&format!("{round}.xml"), &xml).unwrap();
            db = in_child(db, |inherited| assert_eq!(count(&inherited), (2000 * round).to_string()));
        }
        db.compact().unwrap();
        db.check().unwrap();
        assert_eq!(count(&db), "16000");
    }
}

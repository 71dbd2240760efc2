//! Which folders become databases, and what stays in them.

use std::fs;

use scrubjay_storage::{Store, StoreError, StoreOptions};

use crate::support::*;

#[test]
fn other_files_are_never_taken_over() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("notes.segment");
    fs::write(&file, "mine").unwrap();
    for path in [folder.path(), &file] {
        assert!(matches!(Store::open(path, StoreOptions::default()), Err(StoreError::Occupied(_))));
        assert!(Store::in_memory().unwrap().backup(path).is_err());
    }
    assert_eq!(files(folder.path()), ["notes.segment"]);
    assert_eq!(fs::read(file).unwrap(), b"mine");
}

#[test]
fn opening_need_not_create() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path(), &folder.path().join("db")] {
        assert!(matches!(Store::open(path, existing()), Err(StoreError::NotFound(_))));
    }
    assert!(files(folder.path()).is_empty());
}

#[test]
fn a_failed_first_load_can_leave_nothing() {
    let root = tempfile::tempdir().unwrap();
    for path in [&root.path().join("new/db"), root.path()] {
        let store = open(path);
        commit(&store, &[put("good", "<a/>"), put("bad", "<a>")]).unwrap_err();
        assert!(store.remove_if_new().unwrap());
        assert!(files(root.path()).is_empty());
    }
    let (creator, other) = (open(root.path()), open(root.path()));
    assert!(!other.remove_if_new().unwrap());
    commit(&other, &step(1)).unwrap();
    assert!(!creator.remove_if_new().unwrap());
    assert_eq!(whole_step(&contents(&creator)), 1);
}

#[test]
fn only_leftovers_are_cleared() {
    let folder = tempfile::tempdir().unwrap();
    commit(&open(folder.path()), &step(1)).unwrap();
    let leftovers = ["00000000000000ab.segment", "00000000000000cd.merging", "scrubjay.manifest-next"];
    for name in leftovers.iter().chain(&["README", "ab.segment"]) {
        fs::write(folder.path().join(name), "x").unwrap();
    }
    assert_eq!(whole_step(&contents(&open(folder.path()))), 1);
    assert!(leftovers.iter().all(|name| !folder.path().join(name).exists()));
    assert!(["README", "ab.segment"].iter().all(|name| folder.path().join(name).exists()));
}

#[test]
fn a_backup_is_a_database_of_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::in_memory().unwrap();
    (1..=3).for_each(|number| _ = commit(&store, &step(number)).unwrap());
    let summary = store.backup(folder.path()).unwrap();
    assert!(store.backup(folder.path()).is_err());
    let copy = open(folder.path());
    assert_eq!((copy.check().unwrap(), contents(&copy)), (summary, contents(&store)));
    assert_ne!(copy.id(), store.id());
}

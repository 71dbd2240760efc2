//! Which folders become databases, and what stays in them.

use std::fs;
use std::path::Path;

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
fn only_leftovers_are_cleared_and_only_by_a_writer() {
    let folder = tempfile::tempdir().unwrap();
    commit(&open(folder.path()), &step(1)).unwrap();
    let leftovers = ["00000000000000ab.segment", "00000000000000cd.merging", "scrubjay.manifest-next"];
    for name in leftovers.iter().chain(&["README", "ab.segment"]) {
        fs::write(folder.path().join(name), "x").unwrap();
    }
    let (before, store) = (files(folder.path()), open(folder.path()));
    assert_eq!(whole_step(&contents(&store)), 1);
    store.check().unwrap();
    assert_eq!(files(folder.path()), before);
    store.compact().unwrap();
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

fn copy_files(from: &Path, to: &Path, suffix: &str) {
    fs::create_dir_all(to).unwrap();
    for name in files(from).iter().filter(|name| name.ends_with(suffix)) {
        fs::copy(from.join(name), to.join(name)).unwrap();
    }
}

#[test]
fn a_copy_survives_being_opened_before_its_manifest_has_come() {
    let root = tempfile::tempdir().unwrap();
    let [source, copy] = ["source", "copy"].map(|name| root.path().join(name));
    commit(&open(&source), &step(1)).unwrap();
    copy_files(&source, &copy, ".manifest");
    copy_files(&source, &copy, ".segment");
    commit(&open(&source), &step(2)).unwrap();
    copy_files(&source, &copy, ".segment");

    let before = files(&copy);
    Store::open(&copy, StoreOptions { read_only: true, ..StoreOptions::default() }).unwrap();
    assert_eq!(files(&copy), before);
    assert_eq!(whole_step(&contents(&open(&copy))), 1);
    copy_files(&source, &copy, ".manifest");
    assert_eq!(whole_step(&contents(&open(&copy))), 2);
}

/// Puts a copy of a database's folder in its place.
#[cfg(unix)]
fn swap_for_copy(path: &Path) {
    fs::rename(path, path.with_extension("old")).unwrap();
    copy_files(&path.with_extension("old"), path, "");
}

#[test]
#[cfg(unix)]
fn a_reader_follows_the_folder_that_takes_the_place_of_its_own() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("db");
    let reader = open(&path);
    assert_eq!(whole_step(&contents(&reader)), 0);
    swap_for_copy(&path);
    std::thread::sleep(std::time::Duration::from_millis(2));
    let writer = open(&path);
    for number in 1..=4 {
        commit(&writer, &step(number)).unwrap();
        assert_eq!(whole_step(&contents(&reader)), number);
    }
}

#[test]
#[cfg(unix)]
fn a_transaction_does_not_commit_into_a_folder_that_took_the_place_of_its_own() {
    let root = tempfile::tempdir().unwrap();
    let path = root.path().join("db");
    let store = open(&path);
    commit(&store, &step(1)).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.delete("doc1").unwrap();
    swap_for_copy(&path);
    commit(&open(&path), &step(2)).unwrap();
    assert!(transaction.commit().unwrap_err().to_string().contains("replaced"));
    assert_eq!(whole_step(&contents(&open(&path))), 2);
}

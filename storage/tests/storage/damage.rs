//! Damage to any file gives an error or the right answer.

use std::fs;
use std::path::Path;

use scrubjay_storage::{Store, StoreError, StoreOptions};

use crate::support::*;

fn database() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let store = open(folder.path());
    (1..=2).for_each(|number| _ = commit(&store, &step(number)).unwrap());
    folder
}

/// Returns whether `check` finds damage. Reading must be right or fail.
fn is_found(path: &Path) -> bool {
    let Ok(store) = Store::open(path, StoreOptions::default()) else { return true };
    if let Ok(contents) = try_contents(&store.view().unwrap()) {
        assert_eq!(contents, after_step(2));
    }
    store.check().is_err()
}

#[test]
fn every_changed_byte_and_every_cut_is_found() {
    let folder = database();
    for name in files(folder.path()) {
        let path = folder.path().join(&name);
        let intact = fs::read(&path).unwrap();
        let matters = name.ends_with(".segment") || name.ends_with(".manifest");
        for at in 0..intact.len() {
            let mut flipped = intact.clone();
            flipped[at] ^= 1 << (at % 8);
            for damaged in [&flipped, &intact[..at]] {
                fs::write(&path, damaged).unwrap();
                assert_eq!(is_found(folder.path()), matters, "{name} at {at} of {}", damaged.len());
            }
        }
        fs::remove_file(&path).unwrap();
        assert_eq!(is_found(folder.path()), matters, "{name} removed");
        fs::write(&path, intact).unwrap();
        assert!(!is_found(folder.path()), "damage to {name} cost another file");
    }
}

#[test]
fn swapped_segments_are_found() {
    let folder = database();
    let segments: Vec<_> = files(folder.path()).into_iter().filter(|name| name.ends_with(".segment")).collect();
    fs::copy(folder.path().join(&segments[0]), folder.path().join(&segments[1])).unwrap();
    assert!(
        matches!(Store::open(folder.path(), existing()), Err(StoreError::Damaged(cause)) if cause.contains(&segments[1]))
    );
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let folder = database();
    let path = folder.path().join("scrubjay.manifest");
    let mut manifest = fs::read(&path).unwrap();
    manifest[8] = 7;
    fs::write(path, manifest).unwrap();
    assert!(Store::open(folder.path(), existing()).unwrap_err().to_string().contains("format version 7"));
}

#[test]
fn damage_is_never_copied_and_its_document_can_be_deleted() {
    let (folder, elsewhere) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    commit(&open(folder.path()), &[put("large", &format!("<a>{}</a>", "x".repeat(1 << 20)))]).unwrap();
    let segment = folder.path().join(files(folder.path()).iter().find(|name| name.ends_with(".segment")).unwrap());
    let mut bytes = fs::read(&segment).unwrap();
    bytes[500_000] = b'y';
    fs::write(segment, bytes).unwrap();
    commit(&open(folder.path()), &step(1)).unwrap();

    assert!(matches!(open(folder.path()).compact(), Err(StoreError::Damaged(_))));
    assert!(matches!(open(folder.path()).backup(elsewhere.path().join("copy")), Err(StoreError::Damaged(_))));
    assert!(files(elsewhere.path()).is_empty());
    let store = open(folder.path());
    assert!(matches!(store.check(), Err(StoreError::Damaged(_))));
    commit(&store, &[delete("large")]).unwrap();
    store.check().unwrap();
}

//! Real documents from `REAL_DIR` come back equal under Canonical XML, as xmllint computes it.

use std::path::Path;
use std::process::Command;

use scrubjay_storage::{Inputs, LoadOptions, Store};

use crate::support::{contents, open};

fn canonical(path: &Path) -> Vec<u8> {
    let output = Command::new("xmllint").args(["--nonet", "--nowarning", "--c14n"]).arg(path).output();
    let output = output.expect("this test needs xmllint");
    assert!(
        output.status.success() && !output.stdout.is_empty(),
        "{}: {}",
        path.display(),
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

#[test]
fn real_files_come_back_equal() {
    let Some(real) = scrubjay_test_data::folder("REAL_DIR") else { return };
    let scratch = tempfile::tempdir().unwrap();
    let store = open(&scratch.path().join("db"));
    let mut transaction = store.begin().unwrap();
    transaction.load(Inputs::gather([&real], &[]).unwrap(), &LoadOptions::default()).unwrap();
    transaction.commit().unwrap();
    let loaded = contents(&store);
    for (name, xml) in &loaded {
        let copy = scratch.path().join("copy.xml");
        std::fs::write(&copy, xml).unwrap();
        assert!(canonical(&copy) == canonical(&real.join(name)), "{name} differs");
    }
    store.compact().unwrap();
    store.check().unwrap();
    assert!(contents(&store) == loaded);
    println!("{} files came back equal", loaded.len());
}

#[test]
fn data_that_is_mostly_attributes_takes_no_more_room_than_its_xml() {
    let Some(corpora) = scrubjay_test_data::folder("CORPORA_DIR") else { return };
    let store = Store::in_memory().unwrap();
    let mut transaction = store.begin().unwrap();
    let report =
        transaction.load(Inputs::gather([corpora.join("osm")], &[]).unwrap(), &LoadOptions::default()).unwrap();
    transaction.commit().unwrap();
    let stored = store.summary().unwrap().bytes;
    assert!(stored <= report.bytes, "{stored} bytes for {} of XML", report.bytes);
}

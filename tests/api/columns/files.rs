//! Columns that outlive the process.

use std::fs;
use std::path::{Path, PathBuf};

use scrubjay::{Database, OpenOptions};
use tempfile::TempDir;

use super::{ask, eager, papers};

const ROWS: usize = 200;

/// A closed database whose cache has seen one question.
fn after_a_question(options: OpenOptions) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let db = options.open(folder.path()).unwrap();
    db.put("first.xml", papers(0, ROWS).as_str()).unwrap();
    assert_eq!(reused_rows(&db, 0), 0);
    folder
}

/// Each round is another question about one column.
fn reused_rows(db: &Database, round: usize) -> usize {
    ask(db, &format!("count(//paper[string-length(upper-case(title)) + {round} > 20])"))
        .reused_rows("column string-length")
}

fn files_of(folder: &Path) -> Vec<PathBuf> {
    let listing = fs::read_dir(folder.join("scrubjay.cache/mapped"));
    listing.into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn several_handles_read_one_file_at_once_and_after_a_write() {
    let folder = after_a_question(eager());
    let (writer, reader) = (eager().open(folder.path()).unwrap(), eager().open(folder.path()).unwrap());
    writer.put("second.xml", papers(ROWS, 5).as_str()).unwrap();
    assert_eq!((reused_rows(&writer, 1), reused_rows(&reader, 2)), (ROWS, ROWS));
}

#[test]
fn a_damaged_file_costs_only_time() {
    let damages: [fn(&mut Vec<u8>); 4] = [
        |bytes| bytes.clear(),
        |bytes| bytes.truncate(bytes.len() / 2),
        |bytes| bytes.iter_mut().skip(9).step_by(7).for_each(|byte| *byte ^= 1),
        |bytes| {
            let middle = bytes.len() / 2;
            bytes[middle] ^= 0x10;
        },
    ];
    for damage in damages {
        let folder = after_a_question(eager());
        assert!(!files_of(folder.path()).is_empty());
        for file in files_of(folder.path()) {
            let mut bytes = fs::read(&file).unwrap();
            damage(&mut bytes);
            fs::write(&file, bytes).unwrap();
        }
        assert_eq!(reused_rows(&eager().open(folder.path()).unwrap(), 1), 0);
        assert_eq!(reused_rows(&eager().open(folder.path()).unwrap(), 2), ROWS);
    }
}

#[test]
fn a_folder_that_takes_no_files_costs_only_time() {
    let folder = after_a_question(eager());
    let mapped = folder.path().join("scrubjay.cache/mapped");
    fs::remove_dir_all(&mapped).unwrap();
    fs::write(&mapped, "in the way").unwrap();
    for round in 1..3 {
        assert_eq!(reused_rows(&eager().open(folder.path()).unwrap(), round), 0);
    }
}

#[test]
fn clearing_the_cache_removes_the_files() {
    let folder = after_a_question(eager());
    let db = eager().open(folder.path()).unwrap();
    assert_eq!(reused_rows(&db, 1), ROWS);
    db.clear_cache().unwrap();
    assert_eq!(files_of(folder.path()), [] as [PathBuf; 0]);
    assert_eq!(reused_rows(&db, 2), 0);
}

#[test]
fn no_file_is_written_where_constants_are_not_recorded() {
    let folder = after_a_question(eager().record_constants(false));
    assert_eq!(files_of(folder.path()), [] as [PathBuf; 0]);
}

#[test]
fn the_files_stay_within_the_disk_budget() {
    let budget = 1 << 20;
    let folder = after_a_question(eager().cache_disk_bytes(budget));
    for round in 0..3 {
        let db = eager().cache_disk_bytes(budget).open(folder.path()).unwrap();
        for length in 0..20 {
            let padding = "-".repeat(100 + 20 * round + length);
            db.query(&format!("max(//paper ! upper-case(title || '{padding}'))")).unwrap();
        }
        drop(db);
        let bytes: u64 = files_of(folder.path()).iter().map(|file| file.metadata().unwrap().len()).sum();
        assert!((budget / 8..=budget).contains(&bytes), "{bytes}");
    }
}

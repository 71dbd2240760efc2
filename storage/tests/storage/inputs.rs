//! Loading files, folders, streams and archives.

use std::fs;
use std::num::NonZero;
use std::path::Path;

use parking_lot::Mutex;
use scrubjay_storage::{Inputs, LoadOptions, LoadReport, Store, StoreError};
use tempfile::TempDir;

use crate::support::*;

pub fn folder_with<C: AsRef<[u8]>>(files: &[(&str, C)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    folder
}

fn gather(path: &Path) -> Inputs {
    Inputs::gather([path], &[]).unwrap()
}

fn load(store: &Store, inputs: Inputs, options: &LoadOptions<'_>) -> Result<LoadReport, StoreError> {
    let mut transaction = store.begin()?;
    let report = transaction.load(inputs, options)?;
    transaction.commit().map(|_| report)
}

fn loaded(inputs: Inputs) -> Result<Contents, StoreError> {
    let store = Store::in_memory()?;
    load(&store, inputs, &LoadOptions::default()).map(|_| contents(&store))
}

#[test]
fn chooses_and_names_files() {
    let folder =
        folder_with(&["b.XML", "a/z.xml", "a/deep/y.nxml", "a/._z.xml", "a/x.dat", "x.dat"].map(|name| (name, "<a/>")));
    let chosen = |path: &str, globs: &[&str]| {
        let globs: Vec<String> = globs.iter().map(|&glob| glob.into()).collect();
        let inputs = Inputs::gather([folder.path().join(path)], &globs).map_err(|error| error.to_string())?;
        Ok::<_, String>(inputs.names().collect::<Vec<_>>().join(" "))
    };
    assert_eq!(chosen("", &[]).unwrap(), "a/deep/y.nxml a/z.xml b.XML");
    assert_eq!(chosen("", &["*.dat"]).unwrap(), "a/x.dat x.dat");
    assert_eq!(chosen("", &["a/*", "b.*"]).unwrap(), "a/x.dat a/z.xml b.XML");
    assert_eq!(chosen("", &["a/**/*.nxml"]).unwrap(), "a/deep/y.nxml");
    assert_eq!(chosen("a/x.dat", &[]).unwrap(), "x.dat");
    assert!(chosen("", &["*.none"]).unwrap_err().contains("no file that matches"));
    assert!(chosen("", &["[a"]).unwrap_err().contains("not a valid glob"));
    assert!(chosen("gone.xml", &[]).unwrap_err().contains("gone.xml"));

    let apart = Inputs::gather(["a/x.dat", "b.XML", "x.dat"].map(|name| folder.path().join(name)), &[]).unwrap();
    assert!(apart.names().eq(["a/x.dat", "b.XML", "x.dat"]));
    let clash = Inputs::gather(["x.dat", "a/../x.dat"].map(|name| folder.path().join(name)), &[]);
    assert!(clash.err().unwrap().to_string().contains("would both be named 'x.dat'"));
}

#[test]
#[cfg(unix)]
fn follows_links_but_not_in_circles() {
    let folder = folder_with(&[("a.xml", "<a/>")]);
    for (target, link) in [(".", "loop"), ("a.xml", "b.xml"), ("gone", "broken.txt")] {
        std::os::unix::fs::symlink(target, folder.path().join(link)).unwrap();
    }
    assert!(gather(folder.path()).names().eq(["a.xml", "b.xml"]));
    std::os::unix::fs::symlink("gone", folder.path().join("c.xml")).unwrap();
    assert!(matches!(loaded(gather(folder.path())), Err(StoreError::Document { name, .. }) if name.ends_with("c.xml")));
}

#[test]
#[cfg(target_os = "linux")]
fn file_names_that_are_not_utf_8_stay_apart() {
    use std::os::unix::ffi::OsStrExt;

    let (folder, store) = (tempfile::tempdir().unwrap(), Store::in_memory().unwrap());
    for name in [b"caf\xE9.xml", b"caf\xE8.xml"] {
        let path = folder.path().join(std::ffi::OsStr::from_bytes(name));
        fs::write(&path, "<a/>").unwrap();
        assert_eq!(load(&store, gather(&path), &LoadOptions::default()).unwrap().replaced, 0);
    }
    assert_eq!(names(&store), ["caf\u{FFFD}E9.xml", "caf\u{FFFD}E8.xml"]);
    assert!(gather(folder.path()).names().eq(["caf\u{FFFD}E8.xml", "caf\u{FFFD}E9.xml"]));
}

#[test]
fn finds_the_dtd_beside_a_file() {
    let folder =
        folder_with(&[("sub/a.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>"), ("sub/a.dtd", "<!ENTITY e 'é'>")]);
    assert_eq!(loaded(gather(folder.path())).unwrap(), [("sub/a.xml".into(), "<a>é</a>".into())]);
}

#[test]
fn an_invalid_file_stops_the_load_unless_it_is_skipped() {
    let folder = folder_with(&[("a.xml", "<a> </a>"), ("b.xml", "<b><c></b>"), ("c.xml", "<c> </c>")]);
    let store = Store::in_memory().unwrap();
    commit(&store, &[put("a.xml", "<old/>"), put("b.xml", "<old/>")]).unwrap();
    let mut transaction = store.begin().unwrap();
    let error = transaction.load(gather(folder.path()), &LoadOptions::default()).unwrap_err();
    assert!(error.to_string().contains("b.xml: line 1, column 7"), "{error}");
    assert_eq!(transaction.commit().unwrap(), 1);

    let mut options = LoadOptions { skip_invalid: true, ..LoadOptions::default() };
    options.read.strip_whitespace = true;
    let report = load(&store, gather(folder.path()), &options).unwrap();
    assert_eq!((report.documents, report.replaced, report.repairs.stripped_text_nodes), (2, 1, 2));
    assert!(report.skipped.len() == 1 && report.skipped[0].name.ends_with("b.xml"));
    assert_eq!(names(&store), ["b.xml", "a.xml", "c.xml"]);
}

#[test]
fn a_parallel_load_keeps_the_order_and_reports_progress() {
    let documents: Contents =
        (0..30).map(|n| (format!("{n:02}.xml"), format!("<a>{}</a>", "x".repeat(n * 15_000 + 1)))).collect();
    let folder = folder_with(&documents.iter().map(|(name, xml)| (&**name, xml)).collect::<Vec<_>>());
    let (store, seen) = (Store::in_memory().unwrap(), Mutex::new(Vec::new()));
    let progress = |progress| seen.lock().push(progress);
    let options = LoadOptions { threads: NonZero::new(3), progress: Some(&progress), ..LoadOptions::default() };

    let mut transaction = store.begin().unwrap();
    transaction.put_str("07.xml", "<replaced/>", &options.read).unwrap();
    let report = transaction.load(gather(folder.path()), &options).unwrap();
    transaction.delete("29.xml").unwrap();
    transaction.commit().unwrap();
    assert_eq!(store.view().unwrap().parts().len(), 3);
    assert!(contents(&store) == documents[..29]);
    let seen = seen.into_inner();
    assert!(seen.iter().any(|progress| Some(progress.bytes) == progress.total_bytes && progress.bytes == report.bytes));
    assert!(seen.iter().any(|progress| progress.documents == 30 && progress.total_documents == 30));

    fs::write(folder.path().join("28.xml"), "<a>").unwrap();
    let options = LoadOptions { threads: NonZero::new(3), ..LoadOptions::default() };
    let error = load(&store, gather(folder.path()), &options).unwrap_err();
    assert!(error.to_string().contains("28.xml: line 1"), "{error}");
}

#[cfg(feature = "archives")]
mod archives {
    use std::io::{Cursor, Write};

    use super::*;

    /// Each holds `<a>first ` and `second</a>`, compressed apart by the usual tool and then joined.
    const COMPRESSED: [(&str, &[u8]); 4] = [
        ("a.xml.gz", include_bytes!("../fixtures/joined.xml.gz")),
        ("a.XML.BZ2", include_bytes!("../fixtures/joined.xml.bz2")),
        ("a.xml.xz", include_bytes!("../fixtures/joined.xml.xz")),
        ("a.xml.zst", include_bytes!("../fixtures/joined.xml.zst")),
    ];

    fn stream(bytes: &[u8]) -> Inputs {
        let mut inputs = Inputs::default();
        inputs.add_stream("stdin", Cursor::new(bytes.to_vec())).unwrap();
        inputs
    }

    #[test]
    fn unpacks_every_stream_of_a_compressed_file() {
        for (name, bytes) in COMPRESSED {
            let expected = |name: &str| [(name.to_owned(), "<a>first second</a>".to_owned())];
            assert_eq!(loaded(gather(folder_with(&[(name, bytes)]).path())).unwrap(), expected(name));
            assert_eq!(loaded(stream(bytes)).unwrap(), expected("stdin"));
        }
    }

    #[test]
    fn a_damaged_compressed_file_is_never_misread() {
        for (name, bytes) in COMPRESSED {
            for at in 0..bytes.len() {
                assert!(loaded(stream(&bytes[..at])).is_err(), "{name} cut at {at}");
                let mut flipped = bytes.to_vec();
                flipped[at] ^= 1;
                if let Ok(contents) = loaded(stream(&flipped)) {
                    assert_eq!(contents[0].1, "<a>first second</a>", "{name} changed at {at}");
                }
            }
        }
    }

    #[test]
    fn reads_a_zip_like_a_folder() {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in [
            ("in/b.xml", "<!DOCTYPE b SYSTEM 'b.dtd'><b>&e;</b>"),
            ("in/b.dtd", "<!ENTITY e 'é'>"),
            ("__MACOSX/in/._b.xml", "\0"),
            ("a.xml", "<a/>"),
        ] {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(content.as_bytes()).unwrap();
        }
        let zip = zip.finish().unwrap().into_inner();
        let folder = folder_with(&[("all.zip", &zip)]);
        let expected = |prefix| {
            [(format!("{prefix}in/b.xml"), "<b>é</b>".to_owned()), (format!("{prefix}a.xml"), "<a/>".to_owned())]
        };
        assert_eq!(loaded(gather(&folder.path().join("all.zip"))).unwrap(), expected(""));
        assert_eq!(loaded(stream(&zip)).unwrap(), expected(""));
        assert_eq!(loaded(gather(folder.path())).unwrap(), expected("all.zip/"));

        fs::write(folder.path().join("cut.zip"), &zip[..100]).unwrap();
        assert!(loaded(gather(folder.path())).unwrap_err().to_string().contains("cut.zip"));
    }
}

#[test]
fn puts_deletes_and_loads_of_one_transaction_replace_each_other() {
    let folder = folder_with(&[("a.xml", "<loaded/>"), ("b.xml", "<loaded/>"), ("c.xml", "<broken>")]);
    let (store, read) = (Store::in_memory().unwrap(), Default::default());
    commit(&store, &[put("a.xml", "<old/>"), put("c.xml", "<old/>")]).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.put_str("b.xml", "<put/>", &read).unwrap();
    for _ in 0..2 {
        let options = LoadOptions { skip_invalid: true, ..LoadOptions::default() };
        let report = transaction.load(gather(folder.path()), &options).unwrap();
        assert_eq!((report.documents, report.replaced), (2, 2));
    }
    assert!(transaction.delete("a.xml").unwrap() && !transaction.contains("a.xml").unwrap());
    transaction.put_str("b.xml", "<last/>", &read).unwrap();
    transaction.commit().unwrap();
    assert_eq!(contents(&store), [("c.xml".to_owned(), "<old/>".to_owned()), ("b.xml".into(), "<last/>".into())]);
}

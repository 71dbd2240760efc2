//! Opening, writing and reading back.

use std::fs;
use std::time::Duration;

use scrubjay::{Database, ErrorKind, Inputs, LoadOptions, Source};

use crate::{SHELF, holding, strings};

#[test]
fn handles_cross_threads() {
    fn shareable<T: Clone + Send + Sync + 'static>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn sendable<T: Send>() {}
    shareable::<(Database, scrubjay::Snapshot, scrubjay::Query, scrubjay::Answer, scrubjay::Item, LoadOptions)>();
    error::<scrubjay::Error>();
    sendable::<(scrubjay::Transaction, scrubjay::Items, Inputs)>();
}

#[test]
fn every_kind_of_source_is_there_after_reopening() {
    let folder = tempfile::tempdir().unwrap();
    let (path, file) = (folder.path().join("db"), folder.path().join("c.xml"));
    fs::write(&file, "<c/>").unwrap();
    let db = Database::open(&path).unwrap();
    db.put("text", "<a x='1'> <!--note--><?go on?></a>").unwrap();
    db.put("reader", Source::reader(&b"<b/>"[..])).unwrap();
    db.put("file", file).unwrap();
    db.put("bytes", &b"<?xml version='1.0' encoding='ISO-8859-1'?><d>\xE9</d>"[..]).unwrap();
    assert_eq!(db.put_with("reader", "<e/>", &LoadOptions::new()).unwrap().replaced, 1);
    drop(db);

    let db = Database::options().create(false).open(&path).unwrap();
    assert_eq!(db.list().unwrap(), ["text", "file", "bytes", "reader"]);
    assert_eq!(db.get("text").unwrap().unwrap(), "<a x=\"1\"> <!--note--><?go on?></a>");
    assert_eq!(db.get("absent").unwrap(), None);
    assert_eq!(strings(db.query("/*/name(), doc('bytes')")), ["a", "c", "d", "e", "é"]);
    assert_eq!((db.delete("file").unwrap(), db.delete("file").unwrap()), (true, false));
}

#[test]
fn opening_takes_over_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let absent = folder.path().join("absent");
    for options in [Database::options().create(false), Database::options().read_only(true)] {
        assert_eq!(options.open(&absent).unwrap_err().kind(), ErrorKind::NotFound);
    }
    assert!(Database::open(&absent).unwrap().remove_if_new().unwrap());
    assert!(!absent.exists());
    fs::write(folder.path().join("letter.txt"), "mine").unwrap();
    assert_eq!(Database::open(folder.path()).unwrap_err().kind(), ErrorKind::NotADatabase);
}

#[test]
fn a_read_only_handle_sees_commits_and_makes_none() {
    let folder = tempfile::tempdir().unwrap();
    let writer = Database::open(folder.path()).unwrap();
    let reader = Database::options().read_only(true).open(folder.path()).unwrap();
    writer.put("a", "<a/>").unwrap();
    assert_eq!(reader.query("/a").unwrap().len(), 1);
    assert_eq!(reader.put("b", "<b/>").unwrap_err().kind(), ErrorKind::ReadOnly);
    assert_eq!(reader.compact().unwrap_err().kind(), ErrorKind::ReadOnly);
}

#[test]
fn a_transaction_is_all_or_nothing() {
    let db = Database::options().lock_wait(Duration::from_millis(20)).in_memory().unwrap();
    db.put("count", "<n>1</n>").unwrap();
    let mut dropped = db.begin().unwrap();
    dropped.delete("count").unwrap();
    assert_eq!(db.begin().unwrap_err().kind(), ErrorKind::Busy);
    drop(dropped);

    let (before, answer) = (db.snapshot().unwrap(), db.query("/n").unwrap());
    let mut transaction = db.begin().unwrap();
    let next = &strings(transaction.base().query("/n + 1"))[0];
    transaction.put("count", format!("<n>{next}</n>")).unwrap();
    assert_eq!(transaction.put("broken", "<a>").unwrap_err().kind(), ErrorKind::Xml);
    transaction.put("other", "<n>7</n>").unwrap();
    assert!(transaction.contains("other").unwrap() && !transaction.contains("broken").unwrap());
    assert_eq!(strings(db.query("/n")), ["1"]);
    assert!(transaction.commit().unwrap() > before.commit());

    db.compact().unwrap();
    assert_eq!(strings(db.query("/n")), ["2", "7"]);
    assert_eq!(strings(before.query("/n")), ["1"]);
    assert_eq!(strings(Ok(answer)), ["1"]);
}

#[test]
fn malformed_xml_is_placed() {
    let db = holding(SHELF);
    let error = db.put("only.xml", "<menu>\n <dish>fish & chips</dish></menu>").unwrap_err();
    let position = error.position().unwrap();
    assert_eq!((error.document(), error.code(), position.line), (Some("only.xml"), Some("FODC0006"), 2));
    assert_eq!(&position.excerpt[position.highlight.clone()], "&");
    assert!(error.hint().unwrap().contains("&amp;"));
    assert_eq!(db.query("//book").unwrap().len(), 3);
    assert_eq!(db.put("", "<a/>").unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(db.put("a", Source::file("no/such.xml")).unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn text_reads_a_dtd_only_when_told_to() {
    let folder = tempfile::tempdir().unwrap();
    let dtd = folder.path().join("names.dtd");
    fs::write(&dtd, "<!ENTITY bird 'jay'>").unwrap();
    let xml = format!("<!DOCTYPE a SYSTEM '{}'><a>&bird;</a>", dtd.display());
    let db = Database::in_memory().unwrap();
    assert!(db.put("a", &xml).unwrap_err().to_string().contains("bird"));
    db.put_with("a", &xml, &LoadOptions::new().dtd(&dtd)).unwrap();
    db.put_with("b", &xml, &LoadOptions::new().resolver(|_, _| Ok(Some(b"<!ENTITY bird 'rook'>".into())))).unwrap();
    assert_eq!(strings(db.query("/a")), ["jay", "rook"]);
}

#[test]
fn a_load_reports_its_progress_and_what_it_skipped() {
    let folder = tempfile::tempdir().unwrap();
    for (name, xml) in [("a.xml", "<a> </a>"), ("b.xml", "<b>"), ("c.txt", "<c/>")] {
        fs::write(folder.path().join(name), xml).unwrap();
    }
    let (db, inputs) = (Database::in_memory().unwrap(), || Inputs::find([folder.path()]).unwrap());
    assert_eq!(db.load(inputs(), &LoadOptions::new()).unwrap_err().kind(), ErrorKind::Xml);
    assert!(db.list().unwrap().is_empty());

    let (sender, progress) = std::sync::mpsc::channel();
    let options = LoadOptions::new().skip_invalid(true).strip_whitespace(true);
    let report = db.load(inputs(), &options.progress(move |so_far| sender.send(so_far).unwrap())).unwrap();
    assert_eq!((report.documents, report.stripped_text_nodes), (1, 1));
    assert!(report.skipped[0].document().unwrap().ends_with("b.xml"));
    assert_eq!(progress.iter().last().map(|last| (last.bytes, last.total_documents)), Some((11, 2)));
    assert!(Inputs::find_matching([folder.path()], ["*.txt"]).unwrap().names().eq(["c.txt"]));
}

#[test]
fn a_backup_of_a_database_in_memory_opens() {
    let folder = tempfile::tempdir().unwrap();
    holding(SHELF).backup(folder.path()).unwrap();
    let copy = Database::open(folder.path()).unwrap();
    copy.check().unwrap();
    assert_eq!(strings(copy.query("sum(//price)")), ["165"]);
}

#[test]
fn readers_see_whole_commits_while_a_thread_writes() {
    let db = Database::in_memory().unwrap();
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| {
            for amount in 1..40 {
                let mut transaction = db.begin().unwrap();
                transaction.put(&format!("in/{amount}"), format!("<entry>{amount}</entry>")).unwrap();
                transaction.put(&format!("out/{amount}"), format!("<entry>-{amount}</entry>")).unwrap();
                transaction.commit().unwrap();
            }
        });
        while !writer.is_finished() {
            assert_eq!(strings(db.query("sum(//entry)")), ["0"]);
        }
    });
    assert_eq!(db.query("collection('in/')").unwrap().len(), 39);
}

#[test]
fn a_cancelled_load_puts_nothing_and_skips_nothing() {
    let (db, folder, token) =
        (Database::in_memory().unwrap(), tempfile::tempdir().unwrap(), scrubjay::CancelToken::new());
    ["a.xml", "b.xml"].iter().for_each(|name| std::fs::write(folder.path().join(name), "<d/>").unwrap());
    let options = LoadOptions::new().skip_invalid(true).cancel_token(token.clone());
    let options = options.progress(move |progress| _ = (progress.documents > 0).then(|| token.cancel()));
    let mut transaction = db.begin().unwrap();
    let error = transaction.load(scrubjay::Inputs::find([folder.path()]).unwrap(), &options).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    transaction.put("c.xml", "<d/>").unwrap();
    transaction.commit().unwrap();
    assert_eq!(db.list().unwrap(), ["c.xml"]);
}

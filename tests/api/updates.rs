//! XQuery Update through the library.

use scrubjay::{Database, ErrorKind, Extract, Inputs, LoadOptions, Query, Reuse};

fn library(documents: &[(&str, &str)]) -> Database {
    let db = Database::options().reuse_always(true).in_memory().unwrap();
    let mut transaction = db.begin().unwrap();
    documents.iter().for_each(|(name, xml)| transaction.put(name, *xml).unwrap());
    transaction.commit().unwrap();
    db
}

fn three() -> Database {
    library(&[("a", "<d><n>1</n></d>"), ("b", "<d><n>2</n></d>"), ("c", "<d><n>3</n></d>")])
}

#[track_caller]
fn update(db: &Database, text: &str) -> Vec<String> {
    db.update(&Query::new(text)).unwrap().names().map(String::from).collect()
}

#[track_caller]
fn strings(db: &Database, text: &str) -> String {
    db.query(text).unwrap().items().strings().unwrap().join(" ")
}

#[test]
fn an_edited_document_keeps_its_place_and_the_others_their_cached_work() {
    let db = three();
    let before = db.snapshot().unwrap();
    assert_eq!(strings(&db, "//n[. > 0]"), "1 2 3");
    assert_eq!(update(&db, "replace value of node //n[. = 2] with 7"), ["b"]);
    let answer = db.query("//n[. > 0]").unwrap();
    assert_ne!(answer.reuse(), Reuse::None);
    assert_eq!(answer.items().strings().unwrap(), ["1", "7", "3"]);
    assert_eq!(before.query("//n").unwrap().items().strings().unwrap(), ["1", "2", "3"]);
    let stats = db.stats().unwrap();
    assert_eq!((stats.documents, stats.segments, stats.deleted_documents), (3, 2, 1));

    let folder = tempfile::tempdir().unwrap();
    db.backup(folder.path()).unwrap();
    db.compact().unwrap();
    for db in [db, Database::open(folder.path()).unwrap()] {
        db.check().unwrap();
        assert_eq!(db.list().unwrap(), ["a", "b", "c"]);
        assert_eq!(strings(&db, "//n"), "1 7 3");
    }
}

#[test]
fn a_query_never_writes() {
    let db = three();
    for (text, code) in [
        ("delete nodes //n", "XUST0001"),
        ("put(<a/>, 'new')", "XUST0001"),
        ("count(delete nodes //n)", "XUST0001"),
        ("declare %updating function local:f($n) { delete nodes $n }; local:f(//n)", "XUST0001"),
        ("for-each(//n, %updating function($n) { delete node $n })", "XUDY0038"),
        ("function-lookup(xs:QName('fn:put'), 2)(<a/>, 'new')", "XUDY0038"),
        ("copy $c := <a/> modify delete nodes //n return $c", "XUDY0014"),
        ("copy $c := <a/> modify put($c, 'new') return $c", "XUDY0037"),
    ] {
        assert_eq!(db.query(text).unwrap_err().code(), Some(code), "{text}");
    }
    assert_eq!(strings(&db, "/d transform with { replace value of node n with n * 2 }"), "2 4 6");
    assert_eq!(strings(&db, "for $d in /d return copy $c := $d modify insert node 0 into $c return $c"), "10 20 30");
    assert_eq!(db.dry_run(&Query::new("delete nodes //n")).unwrap().documents.len(), 3);
    assert_eq!((strings(&db, "//n"), db.snapshot().unwrap().commit()), ("1 2 3".into(), 1));
}

#[test]
fn an_error_changes_nothing() {
    let db = three();
    let stale = db.query("doc('a')//n").unwrap().first().unwrap();
    update(&db, "rename node doc('a')/d as 'e'");
    for (text, code) in [
        ("delete nodes //n, error()", "FOER0000"),
        ("delete node doc('a')//n, for $i in 1 to 2 return rename node doc('c')/d as 'x'", "XUDY0015"),
        ("delete node doc('a')//n, insert node (1, 2) ! attribute x { . } into doc('c')/d", "XUDY0021"),
        ("delete node doc('a')//n, put(<a/>, 'a')", "XUDY0031"),
        ("delete node $stale", "XUDY0014"),
        ("replace value of node doc('b')//n with $control", "FOCH0001"),
        ("//n", "XUST0002"),
    ] {
        let error = db.update(&Query::new(text).bind("stale", stale.clone()).bind("control", "\u{1}")).unwrap_err();
        assert_eq!(error.code(), Some(code), "{text}");
        assert_eq!((strings(&db, "//n"), db.snapshot().unwrap().commit()), ("1 2 3".into(), 2));
    }
}

#[test]
fn updates_see_the_earlier_changes_of_their_transaction() {
    let (db, double) = (three(), Query::new("for $n in //n return replace value of node $n with $n * 2"));
    for commits in [false, true] {
        let mut transaction = db.begin().unwrap();
        transaction.put("d", "<d><n>4</n></d>").unwrap();
        transaction.delete("a").unwrap();
        transaction.update(&double).unwrap();
        assert!(transaction.update(&Query::new("delete nodes //n, error()")).is_err());
        transaction.put("b", "<d><n>5</n></d>").unwrap();
        transaction.update(&Query::new("put(<d><n>6</n></d>, 'e'), put(<d><n>0</n></d>, 'c')")).unwrap();
        transaction.update(&double).unwrap();
        assert!(transaction.delete("d").unwrap());
        assert_eq!(strings(&db, "//n"), "1 2 3");
        if commits {
            transaction.commit().unwrap();
        }
    }
    db.check().unwrap();
    assert_eq!((db.list().unwrap().join(" "), strings(&db, "//n")), ("c b e".into(), "0 10 12".into()));
}

#[test]
fn updating_functions_are_called_by_name_and_as_items() {
    let db = three();
    update(
        &db,
        "declare %updating function local:set($n, $v) { replace value of node $n with $v };
         local:set(doc('a')//n, 4),
         invoke updating (local:set(?, 5))(doc('b')//n),
         try { delete node doc('c')//n, error() } catch * { invoke updating local:set#2(doc('c')//n, 6) }",
    );
    assert_eq!(strings(&db, "//n"), "4 5 6");
}

#[test]
fn names_keep_their_namespaces_and_text_is_merged() {
    let db = library(&[("a", "<r xmlns='urn:r'>x<b/>y</r>"), ("b", "<r><p:c xmlns:p='urn:p'><d/></p:c></r>")]);
    update(&db, "delete node //*:b, insert node <n/> into doc('a')/*, rename node doc('b')/r as QName('urn:s', 's')");
    assert_eq!(db.get("a").unwrap().unwrap(), r#"<r xmlns="urn:r">xy<n xmlns=""/></r>"#);
    assert_eq!(db.get("b").unwrap().unwrap(), r#"<s xmlns="urn:s"><p:c xmlns="" xmlns:p="urn:p"><d/></p:c></s>"#);
    assert_eq!(strings(&db, "count(//text())"), "1");
}

#[test]
fn writers_lose_no_increment_and_leave_few_files() {
    let folder = tempfile::tempdir().unwrap();
    let db = Database::open(folder.path()).unwrap();
    let mut transaction = db.begin().unwrap();
    (0..40).for_each(|number| transaction.put(&number.to_string(), "<n>0</n>").unwrap());
    transaction.commit().unwrap();
    std::thread::scope(|scope| {
        for stride in [7, 11] {
            let db = Database::open(folder.path()).unwrap();
            scope.spawn(move || {
                for turn in 0..120 {
                    let add = Query::new("let $n := doc($name)/n return replace value of node $n with $n + 1");
                    db.update(&add.bind("name", (turn * stride % 40).to_string())).unwrap();
                }
            });
        }
    });
    db.check().unwrap();
    assert_eq!(strings(&db, "/n"), ["6"; 40].join(" "));
    assert_eq!(db.list().unwrap(), Vec::from_iter((0..40).map(|number| number.to_string())));
    assert!(folder.path().read_dir().unwrap().count() < 30);
}

#[test]
fn extracts_follow_updates_and_refuse_them() {
    let (db, folder, own) = (three(), tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let extract = Extract::open(folder.path(), db.clone()).unwrap();
    extract.add(&[Query::new("//n")]).unwrap();
    update(&db, "replace value of node //n[. = 2] with 7");
    extract.refresh().unwrap();
    assert_eq!(strings(extract.database(), "//n"), "1 7 3");

    db.backup(own.path()).unwrap();
    let read_only = Database::options().read_only(true).open(own.path()).unwrap();
    for db in [extract.database(), &read_only] {
        assert_eq!(db.update(&Query::new("delete nodes //n")).unwrap_err().kind(), ErrorKind::ReadOnly);
    }
}

#[test]
fn loads_and_updates_alternate_in_a_transaction() {
    let (db, folder) = (three(), tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("x.xml"), "<d><n>4</n></d>").unwrap();
    let mut transaction = db.begin().unwrap();
    for _ in 0..2 {
        transaction.load(Inputs::find([folder.path()]).unwrap(), &LoadOptions::new()).unwrap();
        transaction.update(&Query::new("for $n in //n[. != 3] return insert node 0 into $n")).unwrap();
    }
    transaction.load(Inputs::find([folder.path()]).unwrap(), &LoadOptions::new()).unwrap();
    assert_eq!(transaction.base().list().unwrap().len(), 3);
    transaction.commit().unwrap();
    db.check().unwrap();
    assert_eq!(strings(&db, "//n"), "100 200 3 4");
}

#[test]
fn a_rewrite_on_several_threads_equals_one_on_one_thread() {
    let body = |number| format!("<d n='{number}'>{}</d>", "<e k='1'>x</e>".repeat(15_000));
    let documents: Vec<_> = (0..9).map(|number| (number.to_string(), body(number))).collect();
    let updated = |threads| {
        let db = library(&Vec::from_iter(documents.iter().map(|(name, xml)| (&**name, &**xml))));
        let edit = "for $d in /d return (rename node $d/e[1] as 'f', insert node string($d/@n) into $d)";
        assert_eq!(db.update(&Query::new(edit).threads(threads)).unwrap().documents.len(), 9);
        db.check().unwrap();
        (db.stats().unwrap().segments, db.query("/d").unwrap().items().serialize(&Default::default()).unwrap())
    };
    let ((one, expected), (two, xml)) = (updated(1), updated(2));
    // Each thread writes a segment of its own.
    assert_eq!((one, two), (1, 2));
    assert!(xml == expected && xml.matches("<f ").count() == 9 && xml.contains("8</d>"));
}

#[test]
fn prefixes_come_and_go_with_their_declarations() {
    let inner = |prefix: &str, uri: &str| format!("<d><n xmlns:{prefix}='{uri}'/></d>");
    let db = library(&[("a", &inner("p", "urn:1")), ("b", &inner("p", "urn:2")), ("c", &inner("q", "urn:3"))]);
    let prefixes = || Vec::from_iter(db.snapshot().unwrap().namespaces().unwrap().into_values()).join(" ");
    assert_eq!(prefixes(), "urn:3");
    update(&db, "delete node doc('b')//n");
    assert_eq!(prefixes(), "urn:1 urn:3");
    db.delete("c").unwrap();
    assert_eq!(prefixes(), "urn:1");
}

#[test]
fn a_pattern_runs_once_on_a_segment_that_updates_have_cut() {
    let db = library(&["a", "b", "c", "d", "e"].map(|name| (name, "<d><n>1</n><n>22</n></d>")));
    update(&db, "delete node doc('b')//n[1], delete node doc('d')//n[2]");
    let ask = |text: &str| {
        let query = Query::new(format!("let $c := doc('c')/d return {text} ! document-uri(/)")).explain(true);
        let answer = db.run(&query).unwrap();
        (answer.items().strings().unwrap().concat(), answer.explanation().unwrap().patterns.len())
    };
    assert_eq!(ask("//n[. = 1]"), ("acde".into(), 2));
    assert_eq!(ask("//n[string-length() = 2]"), ("abce".into(), 2));
    assert_eq!(ask("//n[. >> $c]").0, "ccdee");
    assert_eq!(strings(&db, "/d/n[. = 22]"), "22 22 22 22");
}

//! Variables, namespaces, permissions, limits and errors.

use std::time::Duration;

use scrubjay::{CancelToken, Database, ErrorKind, Item, NodeKind, Query, Sequence};

use crate::{SHELF, holding, strings};

const ENDLESS: &str = "count((1 to 1000000000000)[. mod 7 = 9])";

#[test]
fn a_prepared_query_follows_its_bindings_and_the_data() {
    let db = holding(SHELF);
    let by_year = Query::new("//book[@year = $year]/title").declare("year").prepare().unwrap();
    assert_eq!(db.run(&by_year).unwrap_err().code(), Some("XPDY0002"));
    assert_eq!(strings(db.run(&by_year.clone().bind("year", 1999))), ["Corvids"]);
    let both = by_year.bind("year", 1).bind("year", Sequence::from_iter([1999, 2004]));
    assert_eq!(db.run(&both).unwrap().len(), 3);
    db.put("more.xml", "<book year='1999'><title>Nests</title></book>").unwrap();
    assert_eq!(db.run(&both).unwrap().len(), 4);
    assert_eq!(Query::new("$year").prepare().unwrap_err().code(), Some("XPST0008"));
}

#[test]
fn a_variable_is_data() {
    let db = holding(SHELF);
    let run = |text, value: Item| db.run(&Query::new(text).bind("v", value));
    assert!(run("//book[title = $v]", "x' or 'a' = 'a".into()).unwrap().is_empty());
    assert_eq!(strings(run("$v > 9, $v = '10'", Item::untyped("10"))), ["true", "true"]);
    assert_eq!(run("$v > 9", "10".into()).unwrap_err().code(), Some("XPTY0004"));
    assert_eq!(strings(run("declare variable $v as xs:integer external; $v + 1", Item::untyped("10"))), ["11"]);
}

#[test]
fn names_that_cannot_be_bound_are_refused() {
    let db = Database::in_memory().unwrap();
    let named = Query::new("$p:a + $Q{urn:p}b").namespace("p", "urn:p").bind("p:a", 1).bind("Q{urn:p}b", 2);
    assert_eq!(strings(db.run(&named)), ["3"]);
    for query in
        [Query::new("1").bind("a b", 1), Query::new("1").bind("q:a", 1), Query::new("1").namespace("xml", "urn:x")]
    {
        assert_eq!(db.run(&query).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

#[test]
fn results_feed_later_queries() {
    let db = holding(SHELF);
    let dear = db.query("//book[price > 50]").unwrap();
    assert_eq!(strings(db.run(&Query::new("title").context_item(dear.first().unwrap()))), ["Corvids"]);
    assert_eq!(
        strings(db.run(&Query::new("(//book except $dear)/title").bind("dear", dear.clone()))),
        ["Oaks & acorns"]
    );
    let other = holding("<sale>80</sale>");
    assert_eq!(
        strings(other.run(&Query::new("let $p := /sale return $b[price = $p]/title").bind("b", dear))),
        ["Caching"]
    );
}

#[test]
fn changing_a_namespace_undoes_preparing() {
    let db = holding("<r xmlns:a='urn:one' xmlns:b='urn:two'><a:v>first</a:v><b:v>second</b:v></r>");
    let query = Query::new("/r/p:v").namespace("p", "urn:one").prepare().unwrap();
    assert_eq!(strings(db.run(&query)), ["first"]);
    assert_eq!(strings(db.run(&query.namespace("p", "urn:two"))), ["second"]);
    assert_eq!(strings(db.run(&Query::new("//v").default_namespace("urn:two"))), ["second"]);
}

#[test]
fn xpath1_converts_where_xquery_refuses() {
    let (db, query) = (holding(SHELF), Query::new("string-length(//title)"));
    assert_eq!(db.run(&query).unwrap_err().code(), Some("XPTY0004"));
    assert_eq!(strings(db.run(&query.xpath1(true))), ["7"]);
}

#[test]
fn files_and_the_environment_are_closed_by_default() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("note.xml");
    std::fs::write(&file, "<note>acorn</note>").unwrap();
    let db = Database::in_memory().unwrap();
    for text in ["doc($file)", "parse-xml(unparsed-text($file))"] {
        let query = Query::new(text).bind("file", file.to_str().unwrap());
        assert_eq!(strings(db.run(&query.clone().allow_files(true))), ["acorn"]);
        assert_eq!(db.run(&query).unwrap_err().kind(), ErrorKind::Query);
    }
    let query = Query::new("environment-variable('CARGO_PKG_NAME')");
    assert_eq!(strings(db.run(&query.clone().allow_environment(true))), ["scrubjay"]);
    assert!(db.run(&query).unwrap().is_empty());
}

#[test]
fn each_limit_stops_a_query_and_no_other() {
    let db = holding(SHELF);
    let kind = |query: Query| db.run(&query).unwrap_err().kind();
    assert_eq!(kind(Query::new(ENDLESS).time_limit(Duration::from_millis(10))), ErrorKind::TimedOut);
    assert_eq!(kind(Query::new("(1 to 10000000) ! string()").memory_limit(1 << 20)), ErrorKind::LimitExceeded);
    let token = CancelToken::new();
    std::thread::scope(|scope| {
        let running = scope.spawn(|| kind(Query::new(ENDLESS).cancel_token(token.clone())));
        token.cancel();
        assert_eq!(running.join().unwrap(), ErrorKind::Cancelled);
    });
    assert_eq!(db.run(&Query::new("//book").time_limit(Duration::MAX)).unwrap().len(), 3);
}

#[test]
fn an_error_has_a_code_and_a_place() {
    let db = Database::in_memory().unwrap();
    let error = db.query("'é',\r\n  'é' || (1 idiv 0)").unwrap_err();
    let position = error.position().unwrap();
    assert_eq!((error.code(), position.line), (Some("FOAR0001"), 2));
    assert_eq!(position.excerpt, "  'é' || (1 idiv 0)");
    assert!(position.excerpt[position.highlight.clone()].contains("idiv"));
    assert!(error.to_string().starts_with(&format!("FOAR0001: line 2, column {}: ", position.column)));

    let long = format!("'{0}' ) '{0}'", "é".repeat(500));
    let position = db.query(&long).unwrap_err().position().unwrap().clone();
    assert_eq!((position.column, &position.excerpt[position.highlight]), (504, ")"));
    assert!(position.excerpt.len() < 200);

    let own = db.query("error(QName('urn:mine', 'late'), 'too late')").unwrap_err();
    assert_eq!((own.code_namespace(), own.code(), own.message()), (Some("urn:mine"), Some("late"), "too late"));
}

#[test]
fn hints_name_what_was_meant() {
    let snapshot = holding("<r xmlns:n='urn:n' year='1'><n:entry/><title/></r>").snapshot().unwrap();
    let hint = |text| {
        let hint = snapshot.hints(&Query::new(text)).unwrap().pop()?;
        Some((hint.found.namespace().to_owned(), hint.found.local().to_owned(), hint.found_kind))
    };
    assert_eq!(hint("count(//entry)"), Some(("urn:n".into(), "entry".into(), NodeKind::Element)));
    assert_eq!(hint("/r[titel]"), Some(("".into(), "title".into(), NodeKind::Element)));
    assert_eq!(hint("/r/year"), Some(("".into(), "year".into(), NodeKind::Attribute)));
    assert_eq!(hint("/r/title, //*:entry, //@year, //unheard-of"), None);
}

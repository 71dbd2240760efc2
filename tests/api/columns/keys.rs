//! A column is never given to an expression that differs in anything that its values depend on.

use scrubjay::{Database, Query};

use super::{eager, filled, papers, uncached};

fn values(db: &Database, query: &Query) -> Vec<String> {
    db.run(&query.clone().by_columns(true)).unwrap().items().strings().unwrap()
}

/// The queries have different values, and each keeps its own when it is asked after the other.
#[track_caller]
fn stay_apart(queries: [Query; 2]) {
    let xml = papers(0, 30);
    let (cached, plain) = (filled(eager(), &xml), uncached(&xml));
    let expected = queries.each_ref().map(|query| values(&plain, query));
    assert_ne!(expected[0], expected[1], "{queries:?}");
    for index in [0, 1] {
        assert_eq!(values(&cached, &queries[index]), expected[index], "{:?}", queries[index]);
        assert!(cached.cache_stats().columns > 0, "{:?}", queries[index]);
    }
}

#[test]
fn each_part_of_an_expression_is_part_of_the_key() {
    for bodies in [
        ["upper-case(title)", "lower-case(title)"],
        ["upper-case(title)", "upper-case(year)"],
        ["substring(title, 2)", "substring(title, 3)"],
        ["year + 1", "year - 1"],
        ["xs:double(year) div 3", "xs:decimal(year) div 3"],
        ["concat(title, year)", "concat(year, title)"],
        ["string(count(author) div 2)", "string(count(author) idiv 2)"],
        ["string-join(author[1])", "string-join(author[last()])"],
        ["count(author) > 1", "count(author) >= 1"],
        ["contains(title, 'Neural')", "starts-with(title, 'Neural n')"],
        ["matches(title, 'neural')", "matches(title, 'neural', 'i')"],
        ["format-number(year, '0')", "format-integer(year, 'I')"],
        [
            "string-join(for $a in author, $b in author return string($a))",
            "string-join(for $a in author, $b in author return string($b))",
        ],
        [
            "string-join(for $a in author order by $a return $a)",
            "string-join(for $a in author order by $a descending return $a)",
        ],
    ] {
        stay_apart(bodies.map(|body| Query::new(format!("//paper ! ({body})"))));
    }
}

#[test]
fn what_surrounds_an_expression_is_part_of_the_key() {
    const CASELESS: &str =
        "declare default collation 'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive';";
    for (prologs, body) in [
        (["", CASELESS], "string(contains(title, 'NEURAL'))"),
        (["declare variable $v := 2;", "declare variable $v := 3;"], "substring(title, $v)"),
        (["declare variable $v := (//year)[1];", "declare variable $v := (//year)[2];"], "upper-case(title) || $v"),
        (["declare function local:f($x) { $x + 1 };", "declare function local:f($x) { $x + 2 };"], "local:f(year)"),
        (["", "declare default decimal-format minus-sign = '_';"], "format-number(-year, '0')"),
        (["declare base-uri 'http://a/';", "declare base-uri 'http://b/';"], "string(resolve-uri(@id))"),
    ] {
        stay_apart(prologs.map(|prolog| Query::new(format!("{prolog} //paper ! ({body})"))));
    }
    stay_apart([2, 3].map(|start: i64| Query::new("//paper ! substring(title, $v)").bind("v", start)));
    stay_apart(
        ["//paper", "reverse(//paper)"].map(|items| Query::new(format!("{items} ! (upper-case(title) || position())"))),
    );
}

#[test]
fn the_rows_of_one_path_or_segment_are_not_those_of_another() {
    let db = filled(eager(), "<r><a><e>a1</e><e>a2</e></a><b><e>b1</e><e>b2</e></b></r>");
    let upper = |path: &str| values(&db, &Query::new(format!("{path} ! upper-case(.)")));
    assert_eq!(upper("/r/a/e"), ["A1", "A2"]);
    assert_eq!(upper("/r/b/e"), ["B1", "B2"]);
    db.put("first.xml", "<r><a><e>c1</e><e>c2</e></a></r>").unwrap();
    assert_eq!(upper("/r/a/e"), ["C1", "C2"]);
}

#[test]
fn a_column_that_reads_other_documents_follows_them() {
    let db = filled(eager(), &papers(0, 10));
    let query = Query::new("doc('first.xml')//paper ! (upper-case(@id) || count(collection()//note))");
    assert_eq!(values(&db, &query)[0], "P00");
    db.put("notes.xml", "<note/>").unwrap();
    assert_eq!(values(&db, &query)[0], "P01");
}

//! A cached result is never given to a query that differs in anything that the result depends on.

use scrubjay::{CacheMode, Database, Query, Reuse};

const XML: &str = "<r xmlns:p='urn:p'><e k='p:x'>b</e><e k='p:y'>A</e><p:e/></r>";

fn databases() -> [Database; 2] {
    [Database::options().reuse_always(true), Database::options().cache(CacheMode::Off)].map(|options| {
        let db = options.in_memory().unwrap();
        db.put("r.xml", XML).unwrap();
        db
    })
}

fn outcome(db: &Database, query: &Query) -> Result<Vec<String>, Option<String>> {
    db.run(query).and_then(|answer| answer.items().strings()).map_err(|error| error.code().map(String::from))
}

/// The queries have different outcomes, and each keeps its own when it is asked after the others.
#[track_caller]
fn stay_apart(queries: [Query; 2]) {
    let [cached, uncached] = databases();
    let expected = queries.each_ref().map(|query| outcome(&uncached, query));
    assert_ne!(expected[0], expected[1], "{queries:?}");
    for index in [0, 1, 0] {
        assert_eq!(outcome(&cached, &queries[index]), expected[index], "{:?}", queries[index]);
    }
}

#[test]
fn each_declaration_of_the_prolog_is_part_of_the_key() {
    const CASELESS: &str =
        "declare default collation 'http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive';";
    let prefixes = ["declare namespace p = 'urn:q';", "declare namespace p = 'urn:p';"];
    let bases = ["declare base-uri 'http://a/';", "declare base-uri 'http://b/';"];
    let formats = ["", "declare default decimal-format NaN = 'none';"];
    let named_formats = prefixes.map(|prefix| format!("{prefix} declare decimal-format Q{{urn:p}}f NaN = 'none';"));
    let items = ["declare context item := 'a';", "declare context item := 'bb';"];
    let cases: &[([&str; 2], &[&str])] = &[
        (
            prefixes,
            &[
                "count(//p:e)",
                "xs:untypedAtomic('p:x') = QName('urn:p', 'x')",
                "//@k = xs:QName('Q') or //@k = QName('urn:p', 'x')",
                "count(//e[xs:untypedAtomic('p:x') = QName('urn:p', substring-after(@k, ':'))])",
                "//@k ! namespace-uri-from-QName(xs:QName(string()))",
                "namespace-uri-from-QName(xs:QName#1('p:x'))",
                "namespace-uri(element { 'p:x' } {})",
            ],
        ),
        ([&named_formats[0], &named_formats[1]], &["format-number((), '0', 'p:f')", "format-number#3((), '0', 'p:f')"]),
        (["", "declare default element namespace 'urn:p';"], &["count(//e)", "namespace-uri(element { 'x' } {})"]),
        (["", "declare default function namespace 'urn:none';"], &["count(1)"]),
        (
            ["", CASELESS],
            &[
                "count(//e[. = 'a'])",
                "count(//e[compare(., 'a') = 0])",
                "for $e in //e order by ($e || 'a') ! translate(., 'bA', 'Ba') return $e",
                "count(for $s in ('a', 'A') group by $s return $s)",
                "switch ('a') case 'A' return 1 default return 2",
                "contains#2('A', 'a')",
            ],
        ),
        (bases, &["static-base-uri()", "resolve-uri('x')", "base-uri(<a/>)", "base-uri(parse-xml('<a/>'))"]),
        (["", "declare boundary-space preserve;"], &["string(<a> </a>)"]),
        (["", "declare construction preserve;"], &["<a/> instance of element(*, xs:untyped)"]),
        (["", "declare copy-namespaces no-preserve, inherit;"], &["in-scope-prefixes(<a>{//e[1]}</a>/e)"]),
        (["", "declare default order empty greatest;"], &["for $n in 1 to 2 order by $n[. = 1] return $n"]),
        (formats, &["format-number((), '0')", "count(//e[format-number(number(), '0') = 'NaN'])"]),
        (["", "declare context item as element() external;"], &["1 + 1"]),
        (["", "declare context item := error();"], &["1 + 1"]),
        (
            items,
            &[".", "string-length#0()", "declare variable $f := string-length#0; count(collection()//e[$f() = 1])"],
        ),
        (["declare variable $v := 'b';", "declare variable $v := 'c';"], &["count(//e[matches(., $v)])"]),
        (["declare variable $v as xs:integer := 1;", "declare variable $v as xs:string := 1;"], &["$v"]),
        (
            ["declare function local:f($x as xs:string) { $x };", "declare function local:f($x as xs:double) { $x };"],
            &["count(//e[local:f(.)])"],
        ),
        (["", "\n"], &["try { error() } catch * { $err:line-number }"]),
    ];
    for (prologs, bodies) in cases {
        bodies.iter().for_each(|body| stay_apart(prologs.map(|prolog| Query::new(format!("{prolog} {body}")))));
    }
}

#[test]
fn each_setting_of_a_query_is_part_of_the_key() {
    let names = Query::new("xs:untypedAtomic('p:x') = QName('urn:p', 'x')");
    stay_apart(["urn:q", "urn:p"].map(|uri| names.clone().namespace("p", uri)));
    stay_apart(["", "urn:p"].map(|uri| Query::new("count(//e)").default_namespace(uri)));
    stay_apart(["http://a/", "http://b/"].map(|uri| Query::new("resolve-uri('x')").base_uri(uri)));
    stay_apart([false, true].map(|xpath1| Query::new("string(//e)").xpath1(xpath1)));
}

#[test]
fn equal_predicates_in_two_places_report_their_own_lines() {
    let predicate = "//e[try { error() } catch * { $err:line-number = 1 }]";
    let [cached, _] = databases();
    assert_eq!(outcome(&cached, &Query::new(format!("count({predicate}),\ncount({predicate})"))).unwrap(), ["2", "0"]);
}

#[test]
fn a_context_item_that_varies_is_computed_each_time() {
    let [cached, _] = databases();
    for text in [
        "declare context item := current-dateTime(); .",
        "declare context item := random-number-generator()?number; string#0()",
        "declare context item := current-dateTime(); declare variable $now := .; $now",
        "declare context item := trace(1, 'set up'); 2",
    ] {
        cached.query(text).unwrap();
        assert_eq!(cached.query(text).unwrap().reuse(), Reuse::None, "{text}");
    }
}

#[test]
fn prefixes_that_cannot_show_do_not_prevent_reuse() {
    let [cached, _] = databases();
    cached.query("declare namespace a = 'urn:p'; upper-case(name(//a:e)) = 'P:E'").unwrap();
    let respelled = cached.query("declare namespace b = 'urn:p'; upper-case(name(//b:e)) = 'P:E'").unwrap();
    assert_eq!(respelled.reuse(), Reuse::Exact);
}

//! Tests of the parser through its public functions.

use crate::ast::*;
use crate::{Dialect, MAX_NESTING, SyntaxError, parse};

fn body(query: &str, dialect: Dialect) -> Expr<'_> {
    match parse(query, dialect).map(|module| module.kind) {
        Ok(ModuleKind::Main(body)) => body,
        other => panic!("{query}: {other:?}"),
    }
}

fn kind(query: &str) -> ExprKind<'_> {
    body(query, Dialect::XQuery).kind
}

fn failure(query: &str) -> SyntaxError {
    parse(query, Dialect::XQuery).expect_err(query)
}

/// The tree of a query without its spans.
fn shape(query: &str, dialect: Dialect) -> String {
    let tree = format!("{:?}", body(query, dialect));
    let mut pieces = tree.split("Span {");
    let first = pieces.next().unwrap();
    pieces.fold(first.to_owned(), |shape, piece| shape + piece.split_once('}').unwrap().1)
}

fn assert_same(dialect: Dialect, pairs: &[(&str, &str)]) {
    for (short, explicit) in pairs {
        assert_eq!(shape(short, dialect), shape(explicit, dialect), "{short}");
    }
}

/// Between them these use the productions of XQuery itself, and a few of Full Text.
const VALID: &[&str] = &[
    "xquery version '3.1' encoding 'UTF-8'; declare boundary-space strip; declare base-uri 'b'; 1",
    "declare default collation 'c'; declare construction strip; declare ordering ordered; 1",
    "declare default order empty least; declare copy-namespaces preserve, no-inherit; 1",
    "declare decimal-format f NaN = 'n' digit = '#'; declare default decimal-format; 1",
    "declare default element namespace 'e'; declare default function namespace 'f'; 1",
    "import schema default element namespace 'u'; import module namespace m = 'u' at 'a', 'b'; 1",
    "declare context item as node() external := .; declare option o 'v'; declare variable $v external; 1",
    "module namespace m = 'u'; declare %private %a('x', 1.5) function m:f($a as item()*) as map(*) {};",
    "for $a as xs:int allowing empty at $i in 1, $b in 2 let $c:=3 where 4 count $n return 5",
    "for $a in 1 group by $a, $b as item() := 2 collation 'c' stable order by 1 descending empty least return 1",
    "for sliding window $w in 1 start $s at $i previous $p next $n when 1 only end when 2 return 3",
    "some $a in 1, $b in 2 satisfies every $c in 3 satisfies 4",
    "switch (1) case 2 case 3 return 4 default return try {} catch a:* | *:b | Q{u}* | * {}",
    "typeswitch (1) case $a as text() | element(a, t?)+ return 2 default $d return 3",
    "1 instance of (%a function(map(xs:int, array(*)), attribute(*, t)) as empty-sequence())?",
    "document-node(schema-element(a)), processing-instruction(' p '), @schema-attribute(a)",
    "validate type t { 1 }, validate { 1 }, (# p (: é #) (#q#) {}, ordered {}, unordered { 1 }",
    "document {}, element Q{u}e {}, element Q{1}, attribute {1} {}, namespace p {}, text {}, comment {}",
    "processing-instruction p {}, <é a='{1}''&lt;' xmlns:p = \"u\"><!--c--><?p?>(:{{{}<![CDATA[<]]></é >",
    "map { a : b, $m?a:1 }?*?1?(2), [1, 2](1), array {}, .[?a], f(?, 1), f#1, %a function($x) {}",
    "1 => f() => $g(?) => (h#1)(), ``[é`{1}``{}`]]``, 1.e-2, .5, (: (: é :) :) ..",
    "a contains text ftnot ('a' any word ftor {1} all words) using case sensitive ftand 'b' phrase",
    "declare div import, for div let, if - element, text, map, validate, module, xquery, try",
    "(/) * 5, / = /, /<a/>, / <= 1, /*, /$a, /.",
];

#[test]
fn valid_queries_parse() {
    for query in VALID {
        assert_eq!(parse(query, Dialect::XQuery).err(), None, "{query}");
    }
}

#[test]
fn a_damaged_query_gets_an_error_inside_the_text() {
    for query in VALID {
        for (at, c) in query.char_indices() {
            let (head, tail) = (&query[..at], &query[at + c.len_utf8()..]);
            for damaged in [head.to_owned(), format!("{head}{tail}"), format!("{head}é{tail}")] {
                if let Err(error) = parse(&damaged, Dialect::XQuery) {
                    let place = error.span.start as usize..error.span.end as usize;
                    assert!(damaged.get(place).is_some(), "{damaged}: {error:?}");
                }
            }
        }
    }
}

#[test]
fn operators_bind_by_precedence() {
    assert_same(
        Dialect::XQuery,
        &[
            ("1 or 2 and 3 = 4 || 5 to 6 + 7 * 8", "1 or (2 and (3 = (4 || (5 to (6 + (7 * 8))))))"),
            ("1 * 2 - 3 < 4 and 5 or 6", "((((1 * 2) - 3) < 4) and 5) or 6"),
            ("a | b except c", "a union (b except c)"),
            ("-a | b", "(-a) | b"),
            ("-a ! b => f() cast as t", "((-(a ! b)) => f()) cast as t"),
            ("4 treat as item() + - 5", "(4 treat as item()+) - 5"),
            ("a || b contains text 'c' = 1", "((a || b) contains text 'c') = 1"),
            ("a contains text 'b' ftor 'c' ftand ftnot 'd'", "a contains text 'b' ftor ('c' ftand (ftnot 'd'))"),
        ],
    );
}

#[test]
fn abbreviations_are_expanded() {
    assert_same(
        Dialect::XQuery,
        &[
            ("//a/@b/..", "/descendant-or-self::node()/child::a/attribute::b/parent::node()"),
            ("attribute(a)", "attribute :: attribute(a)"),
            ("$m?a", "$m?('a')"),
        ],
    );
    assert!(matches!(kind("(a)[1]"), ExprKind::Postfix(..)));
    assert!(matches!(kind("a[1]"), ExprKind::Path(_)));
}

#[test]
fn xpath1_has_its_own_rules() {
    assert_same(
        Dialect::XPath1,
        &[
            ("1 = 2 < 3 < 4 != 5", "(1 = ((2 < 3) < 4)) != 5"),
            ("-a | b", "-(a | b)"),
            ("4div 2", "4 div 2"),
            ("namespace-node()", "namespace::namespace-node()"),
        ],
    );
    assert_eq!(body("'&lt;&'", Dialect::XPath1).kind, ExprKind::Literal(Literal::String("&lt;&".into())));
}

#[test]
fn text_is_decoded() {
    let string = Literal::String("a'<A\n\n\r".into());
    assert_eq!(kind("'a''&lt;&#x41;\r\n\r&#13;'"), ExprKind::Literal(string));
    assert_same(Dialect::XQuery, &[("<a b='1\r\n\t2'/>", "<a b='1&#32; 2'/>"), ("Q{ u  v }a", "Q{u&#32;v}a")]);
}

#[test]
fn only_literal_whitespace_is_boundary_space() {
    let ExprKind::DirectElement(element) = kind("<a> {1} &#32;{2} <![CDATA[]]></a>") else {
        panic!("not an element");
    };
    assert_eq!(element.content[0], Content::BoundarySpace(" ".into()));
    assert_eq!(element.content[2], Content::Text("  ".into()));
    assert_eq!(element.content[4], Content::Text(" ".into()));
}

#[test]
fn errors_have_their_codes() {
    let syntax = [
        "",
        "/ * 5",
        "/ < 5",
        "//",
        "a/",
        "1 = 2 = 3",
        "1 to 2 to 3",
        "10div 3",
        "10 div3",
        "1.1.1",
        "a :b",
        "* :a",
        "item()",
        "if#0",
        "1 (: a",
        "'&a;'",
        "'&#x;'",
        "$a?1.0",
        "map{a:b}",
        "<a b='1'c='2'/>",
        "<a>}</a>",
        "<!--a--->",
        "<?xml?>",
        "(#a(b)#){1}",
        "namespace::*",
        "'\u{1}'",
        "declare variable $a := 1; declare namespace a = 'a'; 1",
        "module namespace a = 'a'; 1",
    ];
    for query in syntax {
        assert_eq!(failure(query).code, "XPST0003", "{query}");
    }
    for (query, code) in [
        ("'&#0;'", "XQST0090"),
        ("'&#x100000000;'", "XQST0090"),
        ("<a></b>", "XQST0118"),
        ("<a xmlns='{1}'/>", "XQST0022"),
        ("<a xmlns:p='u' xmlns:p='u'/>", "XQST0071"),
        ("xquery version '2.0'; 1", "XQST0031"),
        ("xquery encoding '8'; 1", "XQST0087"),
        ("a/namespace-node()", "XQST0134"),
        ("processing-instruction('a:b')", "XPTY0004"),
        ("a contains text 'b' using case sensitive using case sensitive", "FTST0019"),
    ] {
        assert_eq!(failure(query).code, code, "{query}");
    }
}

#[test]
fn an_error_says_what_was_expected_and_found() {
    let error = failure("if (1) than 2 else 3");
    assert_eq!(error.message, "expected `then`, found `than`");
    assert_eq!(error.span, Span { start: 7, end: 11 });
}

#[test]
fn an_unfinished_full_text_option_says_what_it_lacks() {
    for (option, expected) in [
        ("using no case", "a match option"),
        ("using thesaurus", "`at`"),
        ("using thesaurus at 't' exactly x", "a number of levels"),
        ("window 2 word", "`words`, `sentences` or `paragraphs`"),
        ("occurs 2 times", "`exactly`"),
        ("not 'c'", "`in`"),
        ("weight 2", "`{`"),
    ] {
        let error = failure(&format!("a contains text 'b' {option}"));
        assert!(error.message.starts_with(&format!("expected {expected}")), "{error}");
    }
}

fn on_small_stack(test: fn()) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn nesting_is_limited() {
    on_small_stack(|| {
        for (head, open, core, close) in [
            ("", "(", "1", ")"),
            ("", "a[", "1", "]"),
            ("", "<a>", "", "</a>"),
            ("", "<a b='{", "1", "}'/>"),
            ("", "-f(", "1", ", 1)[1]/a ! b + 1"),
            ("1 instance of ", "array(", "*", ")"),
            ("a contains text ", "(", "'b'", ")"),
        ] {
            let nest = |depth: usize| format!("{head}{}{core}{}", open.repeat(depth), close.repeat(depth));
            assert_eq!(parse(&nest(MAX_NESTING - 2), Dialect::XQuery).err(), None, "{open}");
            assert_eq!(failure(&nest(100_000)).code, "XPDY0130", "{open}");
        }
        let operators = format!("{}1{}", "(".repeat(400), " * 1 + 1 = 1 or 1)".repeat(400));
        assert_eq!(failure(&operators).code, "XPDY0130");
        for link in ["1 = ", "-a | "] {
            let chain = link.repeat(100_000) + "1";
            assert_eq!(parse(&chain, Dialect::XPath1).unwrap_err().code, "XPDY0130");
        }
    });
}

#[test]
fn long_chains_are_flat() {
    on_small_stack(|| {
        for link in ["a or ", "1, ", "a | ", "1 + ", "1 || ", "a ! ", "a/", "-", "if (1) then 2 else ", "let $a := 1 "]
        {
            let last = if link.starts_with("let") { "return a" } else { "a" };
            assert!(parse(&(link.repeat(20_000) + last), Dialect::XQuery).is_ok(), "{link}");
        }
        for link in ["[1]", "?a", "()", " => f()"] {
            assert!(parse(&format!("$a{}", link.repeat(20_000)), Dialect::XQuery).is_ok(), "{link}");
        }
    });
}

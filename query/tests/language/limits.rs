//! Queries that are too long, too deep or too large end cleanly, on a small stack too.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use scrubjay_joins::Report;
use scrubjay_query::{Environment, Limits, StaticOptions, prepare};

use crate::{check, check_on, check_with, database, outcome, run};

/// Each would run for hours.
const ENDLESS: [&str; 11] = [
    "sum((1 to 1000000000000) ! 1[. = 2])",
    "count((1 to 1000000000000)[. < 0])",
    "some $a in 1 to 1000000, $b in 1 to 1000000 satisfies $a + $b < 0",
    "try { fold-left(1 to 1000000000000, 0, function($a, $b) { $b }) } catch * { 0 }",
    "index-of(1 to 1000000000000, 0)",
    "deep-equal((1 to 1000000000000), (1 to 1000000000000) ! .)",
    "(1 to 1000000000000) = 0.5",
    "for tumbling window $w in 1 to 1000000000000 start when false() return 1",
    "declare function local:f($n) { if ($n = 0) then 0 else local:f($n - 1) + local:f($n - 1) }; local:f(60)",
    "declare function local:f($n) { local:f($n + 1) }; try { local:f(0) } catch * { 0 }",
    "let $f := function($f) { $f($f) } return $f($f)",
];

fn run_within(query: &str, limits: Limits) -> String {
    outcome(run(query, &StaticOptions::default(), &Environment { limits, ..Default::default() }))
}

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn a_deadline_stops_any_loop() {
    for query in ENDLESS {
        let deadline = Some(Instant::now() + Duration::from_millis(20));
        assert_eq!(run_within(query, Limits { deadline, ..Limits::default() }), "!TIMEOUT", "{query}");
    }
}

#[test]
fn another_thread_can_cancel() {
    let flag = Arc::new(AtomicBool::new(false));
    let limits = Limits { cancel: Some(flag.clone()), ..Limits::default() };
    let query = std::thread::spawn(|| run_within(ENDLESS[2], limits));
    std::thread::sleep(Duration::from_millis(20));
    flag.store(true, Ordering::Relaxed);
    assert_eq!(query.join().unwrap(), "!CANCELLED");
}

/// The outcome of a search that tries every triple of `words` equal words, evaluated as an unordered result is.
fn unordered_search(words: usize, limits: Limits) -> String {
    let view = database(&[&format!("<p>{} b</p>", "a ".repeat(words))]);
    let query = "//p[. contains text ('a' ftand 'a' ftand 'a') entire content]";
    let (program, report) = (prepare(query, &StaticOptions::default()).unwrap(), &mut Report::default());
    let environment = Environment { view: Some(&view), limits, ..Default::default() };
    let paths = program.pending_paths(&environment, None, report);
    outcome(paths.and_then(|paths| paths.expect("the query is one pattern")[0].evaluate(None, report)))
}

#[test]
fn a_long_search_in_an_unordered_result_ends_or_times_out() {
    assert_eq!(unordered_search(130, Limits::default()), "");
    let deadline = Some(Instant::now() + Duration::from_millis(200));
    assert_eq!(unordered_search(10_000, Limits { deadline, ..Limits::default() }), "!TIMEOUT");
}

#[test]
fn the_memory_limit_counts_what_is_live() {
    let environment = Environment { limits: Limits { memory: 4 << 20, ..Limits::default() }, ..Default::default() };
    let too_large = [
        "try { reverse((1 to 100000000) ! (. + 1)) } catch * { 0 }",
        "fold-left(1 to 60, 'ab', function($text, $n) { $text || $text })",
        "fold-left(1 to 60, 1, function($items, $n) { $items, $items })",
        "fold-left(1 to 60, <a>x</a>, function($tree, $n) { <a>{$tree, $tree}</a> }) ! string()",
        "fold-left(1 to 100000000, [], function($inner, $n) { [$inner] })",
        "array { 1 to 100000000 }",
        "map:merge((1 to 100000000) ! map { .: . })",
        "string-join(1 to 100000000)",
        "<a b='{1 to 100000000}'/>",
        "<a>{1 to 100000000}</a>",
        "distinct-values(1 to 100000000) ! string()",
        "for $n in 1 to 100000000 order by -$n return $n",
    ];
    check_with(&StaticOptions::default(), &environment, &too_large.map(|query| (query, "!XPDY0130")));
    // Several times the limit in all, but little at any one time.
    let passing = "sum(for $i in 1 to 100 return count(($i to $i + 9999) ! string()))";
    check_with(&StaticOptions::default(), &environment, &[(passing, "1000000")]);
}

#[test]
fn the_matches_that_a_search_lists_count_toward_the_memory_limit() {
    let view = database(&[&format!("<r>{}</r>", format!("<p>{}</p>", "a ".repeat(200)).repeat(3))]);
    let limits = Limits { memory: 4 << 20, ..Limits::default() };
    let environment = Environment { view: Some(&view), limits, ..Default::default() };
    let many = "('a' ftand 'a' ftand 'a' ftand 'a')";
    let cases = [
        (&*format!("string((//p)[1]) contains text 'a' not in {many}"), "!XPDY0130"),
        (&format!("count(//p[. contains text 'a' not in {many}])"), "!XPDY0130"),
        (&format!("count(//p[. contains text ('a' ftand ftnot {many}) ordered])"), "!XPDY0130"),
        ("count(//p[. contains text 'a' not in 'a a'])", "0"),
    ];
    check_with(&StaticOptions::default(), &environment, &cases);
}

#[test]
fn runaway_recursion_is_an_error() {
    on_small_stack(|| {
        for query in [
            "declare function local:f($n) { try { local:f($n + 1) } catch * { 0 } }; local:f(0)",
            "declare function local:f($n) { 1 + local:f($n + 1) }; try { local:f(0) } catch * { 0 }",
            "declare function local:f($e) { <a>{for $x in $e[local:f(.)] order by 1 return $x}</a> }; local:f(<a/>)",
            "let $f := function($f) { for-each($f, $f) } return $f($f)",
        ] {
            assert_eq!(run_within(query, Limits { depth: 5_000, ..Limits::default() }), "!XPDY0130", "{query}");
        }
        check(&[(
            "declare function local:f($n) { if ($n = 0) then 0 else 1 + local:f($n - 1) }; local:f(20000)",
            "20000",
        )]);
    });
}

#[test]
fn tail_calls_take_no_depth_and_no_memory() {
    let limits = Limits { depth: 20, memory: 64 << 10, ..Limits::default() };
    let environment = Environment { limits, ..Default::default() };
    for body in [
        "if ($i eq 5000) then $i else local:f($i + 1)",
        "let $next := $i + 1 return if ($next gt 5000) then $i else local:f($next)",
        "if ($i eq 5000) then $i else let $next := $i + 1 return if ($next) then local:f($next) else ()",
        "switch ($i) case 5000 return $i default return local:f($i + 1)",
        "typeswitch ($i[. lt 5000]) case $n as xs:integer return local:f($n + 1) default return $i",
        "if ($i eq 5000) then $i else local:apply(local:f#1, $i + 1)",
        "if ($i eq 5000) then $i else local:apply(function($n) { local:f($i + $n) }, ?)(1)",
    ] {
        let query = format!(
            "declare function local:f($i) as xs:integer {{ {body} }};
             declare function local:apply($f as function(item()) as xs:integer, $n) {{ $f($n) }};
             local:f(0)"
        );
        check_with(&StaticOptions::default(), &environment, &[(&query, "5000")]);
    }
}

#[test]
fn a_tail_call_converts_its_result_for_every_caller() {
    let chain = |outer: &str, inner: &str| {
        format!(
            "declare function local:a($x) as {outer} {{ local:b($x) }};
             declare function local:b($x) as {inner} {{ local:c($x) }};
             declare function local:c($x) {{ $x }};
             declare function local:start($x) {{ local:a($x) }};
             local:start(<n>1</n>) instance of xs:double"
        )
    };
    check(&[
        (&chain("xs:double", "xs:decimal"), "true"),
        (&chain("xs:decimal", "xs:double"), "!XPTY0004"),
        (&chain("xs:anyAtomicType", "xs:double"), "true"),
        (&chain("item()*", "xs:date"), "!FORG0001"),
    ]);
}

#[test]
fn deep_values_are_built_walked_and_dropped() {
    on_small_stack(|| {
        let nested = |seed: &str, wrap: &str, then: &str| {
            format!("fold-left(1 to 30000, {seed}, function($x, $n) {{ {wrap} }}) ! ({then})")
        };
        check(&[
            (
                &nested("<a>x</a>", "<a>{$x}</a>", "count(.//a), string(), count(.//text()/ancestor::*)"),
                "30000 x 30001",
            ),
            (&nested("<a/>", "<a>{$x}</a>", "string-length(serialize(.)), deep-equal(., .)"), "210004 true"),
            (&nested("[1]", "[$x]", "data(), deep-equal(., .), array:flatten(.)"), "1 true 1"),
            (&nested("map {}", "map { 'k': $x }", "string-length(serialize(., map { 'method': 'json' }))"), "180002"),
            (&nested("true#0", "function() { $x() }", ".()"), "true"),
        ]);
        let document = format!("{}{}", "<a>".repeat(20_000), "</a>".repeat(20_000));
        check_on(
            &[&document],
            &[("count(//a), count(//a/ancestor::a), count(<c>{/a}</c>//a[last()])", "20000 19999 20000")],
        );
    });
}

#[test]
fn long_queries_compile_and_run() {
    on_small_stack(|| {
        let chain = |first: &str, link: &str, last: &str| format!("{first}{}{last}", link.repeat(20_000));
        check(&[
            (&chain("0", "+1", ""), "20000"),
            (&chain("1", "!.", ""), "1"),
            (&chain("1", "=>abs()", ""), "1"),
            (&chain("1", "[last()]", ""), "1"),
            (&chain("<a/>", "/self::a", ""), "<a/>"),
            (&chain("<a/>", "/root()", ""), "<a/>"),
            (&chain("", "if (0) then 0 else ", "1"), "1"),
            (&chain("let $x := 1 ", "for $x in $x ", "return $x"), "1"),
            (&format!("{}1{}", "-(".repeat(200), ")".repeat(200)), "1"),
            (&format!("{}1{}", "(".repeat(20_000), ")".repeat(20_000)), "!XPDY0130"),
        ]);
    });
}

//! Operators, clauses, functions and errors.

use scrubjay_query::{Environment, Item, Program, Sequence, StaticOptions};

use crate::{check, check_on, database, run};

#[test]
fn values_are_small_and_cross_threads() {
    fn crosses_threads<T: Send + Sync>() {}
    crosses_threads::<(Program, Sequence)>();
    assert!(size_of::<Item>() <= 24 && size_of::<Sequence>() <= 24);
}

#[test]
fn machine_numbers_follow_the_general_rules() {
    let numbers = "(0, -7, 3, 9007199254740993, 9223372036854775807, -9223372036854775807 - 1, -0e0, 2.5e0, 1e0 div 0, 0e0 div 0)";
    for op in ["+", "-", "*", "div", "idiv", "mod", "=", "ne", "<", "ge"] {
        // A call of `data` hides an operand from the short cut.
        let attempt = |expr: String| {
            format!("try {{ serialize({expr}, map {{ 'method': 'adaptive' }}) }} catch * {{ string($err:code) }}")
        };
        let (short, general) = (attempt(format!("$a {op} $b")), attempt(format!("data($a) {op} data($b)")));
        check(&[(&format!("for $a in {numbers}, $b in {numbers} where ({short}) != ({general}) return ($a, $b)"), "")]);
    }
}

#[test]
fn flwor_clauses() {
    check(&[
        ("for $x at $i in ('a', 'b') return $i || $x", "1a 2b"),
        ("for $x allowing empty at $i in () return $i", "0"),
        ("for $x in (3, 1, 2) order by $x descending count $n return $n * 10 + $x", "13 22 31"),
        ("for $x in 1 to 6 let $y := $x * $x group by $odd := $x mod 2 return sum($y)", "35 56"),
        ("for $x in (1, 1.0, 1e0, '1') group by $k := $x return count($x)", "3 1"),
        ("for $x in ([2], [], [0e0 div 0]) order by $x empty greatest return count($x?*) || $x", "12 1NaN 0"),
        ("for $x in (1, 'a') order by $x return $x", "!XPTY0004"),
        ("for tumbling window $w in 1 to 7 start $s when $s mod 3 = 1 return sum($w)", "6 15 7"),
        (
            "for sliding window $w in 1 to 4 start at $s when true() only end at $e when $e = $s + 2 return sum($w)",
            "6 9",
        ),
        ("every $x as xs:string in 1 to 2 satisfies $x", "!XPTY0004"),
    ]);
}

#[test]
fn predicates_select_by_position() {
    check(&[
        ("(5 to 9)[2], (5 to 9)[last() - 1], (5 to 9)[1.5], (5 to 9)[0e0 div 0]", "6 8"),
        ("(5 to 9)[position() < 2.5], (5 to 9)[4 <= position()]", "5 6 8 9"),
        ("(5 to 9)[position() = 2 to 3][last()], (5 to 9)[. mod 2 = 1][2]", "7 7"),
        ("(3, 2, 1)[.], (1, 2)[position() = ('x' cast as xs:integer)]", "!FORG0001"),
        ("(3, 2, 1)[.]", "2"),
        ("()[error()]", ""),
    ]);
}

#[test]
fn consumers_stop_early() {
    check(&[
        ("exists((1, error()))", "true"),
        ("head(for $x in 1 to 1000000000000 where $x mod 7 = 0 return $x * 2)", "14"),
        ("(1 to 1000000000000)[. > 3][2]", "5"),
        ("some $x in 1 to 1000000000000 satisfies $x = 3", "true"),
        ("if ((<a/>, error())) then 1 else 0", "1"),
        ("count(1 to 1000000000000), 999999999999 = (1 to 1000000000000)", "1000000000000 true"),
        ("subsequence((1 to 1000000000000) ! (. * 2), 2, 2)", "4 6"),
        ("1000000000000000000007 = 1000000000000000000000 to 2000000000000000000000", "true"),
    ]);
}

#[test]
fn a_sequence_that_grows_leaves_its_earlier_values_alone() {
    check(&[
        ("let $a := (1 to 99, 0), $b := ($a, 1), $c := ($a, 2) return ($a, $b, $c)[. < 3]", "1 2 0 1 2 0 1 1 2 0 2"),
        ("let $a := (0, 10 to 99), $b := (1, $a), $c := (2, tail($a)) return ($a, $b, $c)[. < 3]", "0 1 0 2"),
        (
            "let $a := (1 to 99, 0), $b := ($a, 'x') return ($a instance of xs:integer*, $b instance of xs:integer*)",
            "true false",
        ),
        (
            "let $a := (1 to 99, 0), $b := ($a, [$a]), $c := ($a, map { 1: 2 }) return (count($b[last()]?*), $c[last()]?1)",
            "100 2",
        ),
        ("deep-equal(fold-left(1 to 50000, 0, function($all, $n) { -$n, $all, $n }), -50000 to 50000)", "true"),
    ]);
}

#[test]
fn axes_agree_on_stored_and_constructed_nodes() {
    const XML: &str = "<r><a x='1' y='2'>s<b/><c><d/></c></a><!--k--><e><f/>t</e></r>";
    for (path, expected) in [
        ("//c/ancestor::*", "r a"),
        ("//d/ancestor-or-self::*[2]", "c"),
        ("//b/following::node()", "c d k e f t"),
        ("//@x/following::*", "b c d e f"),
        ("//f/preceding::node()", "a s b c d k"),
        ("//f/preceding::*[3]", "b"),
        ("//e/preceding-sibling::node()[1]", "k"),
        ("//*/following-sibling::*", "c e"),
        ("//*/preceding-sibling::*", "a b"),
        ("(//a, //@y)/descendant-or-self::node()", "a y s b c d"),
        ("//@*/..", "a"),
        ("//*[last()]", "r c d e f"),
        ("//* except (//a//* intersect //c)", "r a b d e f"),
        ("(//a/@x, //a)/following::*[1]", "b e"),
    ] {
        // Stored; wholly constructed; and stored subtrees under constructed parents.
        for start in ["/".to_owned(), format!("document {{ {XML} }}"), "document { <r>{ /r/node() }</r> }".to_owned()] {
            let query = format!("({start}) ! ({path}) ! (if (name()) then name() else string())");
            check_on(&[XML], &[(&query, expected)]);
        }
    }
}

#[test]
fn functions_maps_and_arrays() {
    check(&[
        ("let $add := function($a) { function($b) { $a + $b } } return $add(1)(2)", "3"),
        ("let $n := 5 return (1 to 2) ! function($x) { function() { $x * $n }() }(.)", "5 10"),
        ("substring(?, 2, ?)('abcd', 2), 'a' => concat('b') => upper-case()", "bc AB"),
        ("<e/> ! name#0 ! .(), function-lookup(xs:QName('xs:int'), 1)('7')", "e 7"),
        ("filter(1 to 3, function($x) { $x })", "!XPTY0004"),
        ("map:keys(map:merge((20 to 40, 1) ! map { .: 0 }) => map:remove(21 to 39))", "20 40 1"),
        ("let $m := map { 1: 'a' } return (map:put($m, 1.0, 'b')?1, $m?1)", "b a"),
        ("let $a := array { 1 to 50 }, $t := array:subarray($a, 1, 40) return (array:append($t, 0)?41, $a?41)", "0 41"),
        ("[1, (2, 3)]?*, [[4]]?1?1", "1 2 3 4"),
        ("[1](2)", "!FOAY0001"),
        ("map { 1: 1, 1e0: 2 }", "!XQDY0137"),
        ("switch (2) case 1 case 2.0 return 'low' default return 'high'", "low"),
        ("typeswitch ([1]) case map(*) return 0 case $a as array(xs:integer) return $a(1) default return 2", "1"),
    ]);
}

#[test]
fn errors_are_caught_with_their_details() {
    check(&[
        ("try { 1 div 0 } catch err:XPTY0004 { 0 } catch *:FOAR0001 { $err:code }", "err:FOAR0001"),
        ("try { error(QName('urn:e', 'e'), 'why', 1 to 2) } catch * { $err:description, $err:value }", "why 1 2"),
        ("try {\n  1 + 'a' } catch * { $err:line-number, $err:column-number }", "2 3"),
        ("declare variable $v := 1 div 0; try { $v } catch * { 0 }", "!FOAR0001"),
        ("declare variable $v := local:f(); declare function local:f() { $v }; $v", "!XQDY0054"),
    ]);
}

#[test]
fn errors_point_at_their_place() {
    let view = database(&["<r><n>12</n><n>n/a</n></r>"]);
    let environment = Environment { view: Some(&view), ..Environment::default() };
    for (query, code, place, words) in [
        ("1 + $missing", "XPST0008", "missing", "not declared"),
        ("(1, substring('a'))", "XPST0017", "substring", "2 or 3"),
        ("/r/p:n", "XPST0081", "p:n", "prefix p"),
        ("(1, 2 + 'a', 3)", "XPTY0004", "2 + 'a'", "xs:string"),
        ("count(//n[. > 5])", "FORG0001", ". > 5", "number()"),
        ("count(//n[. > 5])", "FORG0001", ". > 5", "n/a"),
        ("1, upper-case(//n)", "XPTY0004", "upper-case(//n)", "argument 1 of fn:upper-case"),
    ] {
        let error = run(query, &StaticOptions::default(), &environment).unwrap_err();
        assert!(error.is(code) && error.message().contains(words), "{query}: {error}");
        assert_eq!(query[error.span().unwrap()].trim_start_matches('$'), place);
    }
}

//! Whole results: when they are reused, and when they must not be.

use scrubjay_joins::{Report, Reuse};
use scrubjay_query::atomic::QName;

use crate::harness::{Session, strings};

const SHOP: &str = "<r xmlns:a='urn:one' xmlns:b='urn:two'><p k='a' n='1'>ant</p><p k='b' n='x'>bee</p><a:v>first</a:v><b:v>second</b:v></r>";

#[test]
fn a_result_is_found_under_another_spelling() {
    let session = Session::new(SHOP);
    session.expect("for $p in //p order by $p descending return <i>{upper-case($p)}</i>", "BEE ANT", Reuse::None);
    let respelled = "for $x in //p (: again :) order by $x descending return <i>{fn:upper-case($x)}</i>";
    assert_eq!(session.expect(respelled, "BEE ANT", Reuse::Exact).patterns, 0);
}

#[test]
fn bindings_and_namespaces_are_part_of_the_key() {
    let mut session = Session::new(SHOP);
    let query = "declare variable $k external := 'a'; string(//p[@k = $k])";
    session.expect(query, "ant", Reuse::None);
    session.variables = vec![(QName::new("", "", "k"), "b".into())];
    session.expect(query, "bee", Reuse::None);
    session.variables.clear();
    session.expect(query, "ant", Reuse::Exact);
    for (uri, expected) in [("urn:one", "first"), ("urn:two", "second")] {
        session.options.namespaces = vec![("p".into(), uri.into())];
        session.expect("string(/r/p:v)", expected, Reuse::None);
    }
}

#[test]
fn a_variable_inside_an_opaque_predicate_counts_by_its_value() {
    let session = Session::new(SHOP);
    session.expect("for $e in ('^a', 'z') return //p[matches(., $e)]", "ant", Reuse::None);
    session.expect("for $e in ('^b', 'y') return //p[matches(., $e)]", "bee", Reuse::None);
    session.expect("for $e in ('^b', '^a') return //p[matches(., $e)]", "bee ant", Reuse::Contained);
}

#[test]
fn the_clock_randomness_and_new_nodes_are_not_repeated() {
    let session = Session::new(SHOP);
    let twice = |query| [(); 2].map(|()| session.items(query, &mut Report::default()).unwrap());
    for query in ["current-dateTime()", "random-number-generator()?number", "generate-id(<a/>)"] {
        let mut report = Report::default();
        session.items(query, &mut Report::default()).unwrap();
        session.items(query, &mut report).unwrap();
        assert_eq!(report.reuse(), Reuse::None, "{query}");
    }
    let [first, second] = twice("<a>{//p[1]}</a>");
    assert_eq!(strings(&first), strings(&second));
    assert!(first.as_item().unwrap().as_node() != second.as_item().unwrap().as_node());
    let [_, again] = twice("let $a := <a><b/></a> return ($a, $a/b, $a)");
    let node = |index| again.get(index).unwrap().as_node().cloned();
    assert!(node(0) == node(2) && node(1).unwrap().parent() == node(0));
}

#[test]
fn a_test_that_stops_early_meets_no_error_beyond_its_answer() {
    Session::new(SHOP).expect("exists(//p[@n > 0]), (//p[@n > 0])[1]", "true ant", Reuse::None);
}

#[test]
fn an_intermediate_result_never_hides_an_error_or_causes_one() {
    let session = Session::new(SHOP);
    session.expect("//p[@k = 'a'][@n > 0]", "ant", Reuse::None);
    for _ in 0..2 {
        let error = session.items("//p[@n > 0][@k = 'a']", &mut Report::default()).unwrap_err();
        assert_eq!(error.code().local(), "FORG0001");
    }
    session.expect("//p[@k = 'a' and @n > 0]", "ant", Reuse::Exact);
}

#[test]
fn the_implicit_timezone_is_part_of_every_key() {
    let session =
        Session::new(&format!("<r>{}</r>", "<e a='2020-01-01T00:00:00' b='2020-01-01T00:00:00Z'/>".repeat(60)));
    let view = session.store.view().unwrap();
    for (timezone, expected) in [(0, "PT0S"), (60, "-PT1H")] {
        let environment = scrubjay_query::Environment { view: Some(&view), timezone, ..Default::default() };
        let text = "distinct-values(//e ! (xs:dateTime(@a) - xs:dateTime(@b)))";
        let query = scrubjay_cache::Query::Text(text, &session.options);
        let answer = scrubjay_cache::answer(Some(&session.cache), query, &environment, &mut Default::default());
        assert_eq!(crate::harness::strings(&answer.unwrap().items), [expected]);
        assert!(session.cache.statistics().columns > 0);
    }
}

//! Warm-up: Mandhani and Suciu's templates, and the views that they lead to.

use scrubjay_cache::{Policy, Settings, Templates};
use scrubjay_joins::{Axis, Comparison, Condition, Evaluator, Key, Keys, Matches, NameTest, Report, Reuse};
use scrubjay_joins::{Step, Unlimited, ValueTest};
use scrubjay_storage::{NodeKind, Segment};

use crate::harness::{Session, shop};

const PAPER: &str = "<r><a><v/><b x='s'><w/><y><z>60</z></y><p><q><r>k</r></q></p><c><v>k</v></c></b><b/></a><a/>\
    <book price='9' author='Lee'/><book price='30' author='Kim'/></r>";

fn step(name: &str) -> Step<'_> {
    let (axis, kind, local) = match (name.strip_prefix('@'), name.strip_prefix('~')) {
        (Some(local), _) => (Axis::Attribute, NodeKind::Attribute, local),
        (_, Some(local)) => (Axis::Descendant, NodeKind::Element, local),
        _ => (Axis::Child, NodeKind::Element, name),
    };
    Step::new(axis, NameTest { kind: Some(kind), uri: Some(""), local: Some(local) })
}

/// Names joined by slashes, where `~` marks a descendant, and maybe a test of the last.
fn has(path: &str, test: Option<ValueTest>) -> Condition<'_> {
    let mut steps: Vec<_> = path.split('/').map(step).collect();
    let last = steps.pop().unwrap();
    steps.push(test.into_iter().map(Condition::Value).fold(last, Step::with));
    Condition::Exists(steps)
}

fn is<'a>(path: &'a str, text: &str) -> Condition<'a> {
    has(path, Some(ValueTest::Text(Comparison::Equal, text.into())))
}

fn above(path: &str, number: f64) -> Condition<'_> {
    has(path, Some(ValueTest::Number(Comparison::Greater, number)))
}

fn key(segment: &Segment, steps: &[Step<'_>]) -> Key {
    let (mut host, mut report) = (Unlimited, Report::default());
    Evaluator::new(segment, None, &mut host, &mut report).match_schema(&Matches::documents(segment), steps).unwrap()[0]
        .clone()
}

/// A key's description with its predicates in one order.
fn words(keys: Keys<'_>, key: &Key) -> Vec<String> {
    let mut words: Vec<_> =
        keys.describe(key).split(['[', ']']).filter(|it| !it.is_empty()).map(String::from).collect();
    words.sort();
    words
}

#[test]
fn mandhani_suciu_a_template_has_no_constants_and_is_generalized() {
    let segment = Segment::from_xml("d", PAPER).unwrap();
    let keys = Keys::new(&segment);
    let query = |text, number| {
        let b = step("b").with(has("w", None)).with(is("@x", text)).with(above("y/z", number));
        key(&segment, &[step("~a").with(has("v", None)), b])
    };
    let templates = Templates::of(keys, &[query("str1", 50.0), query("str2", 7.0)]);
    let found: Vec<_> = templates.by_utility().iter().map(|template| words(keys, &template.key)).collect();
    assert_eq!(
        found.iter().filter(|it| **it == ["/b", "/r/a", "@x = \"#\"", "v", "w", "y/z > 0"]).count(),
        1,
        "{found:?}"
    );
    assert!(found.iter().any(|it| *it == ["/r/a/b", "@x = \"#\""]), "{found:?}");
}

#[test]
fn mandhani_suciu_a_template_answers_another_and_its_utility_counts_those_instances() {
    let segment = Segment::from_xml("d", PAPER).unwrap();
    let keys = Keys::new(&segment);
    let general = |r| key(&segment, &[step("~a"), step("b").with(is("p/~r", r))]);
    let narrow = |x, r| key(&segment, &[step("~a"), step("b").with(is("@x", x)).with(is("p/q/r", r)), step("c")]);
    let templates = Templates::of(keys, &[general("r1"), narrow("x1", "r2"), narrow("x2", "r2"), narrow("x3", "r1")]);
    let find = |key: Key| *templates.by_utility().iter().find(|template| template.key.is(&key)).unwrap();
    let (general, narrow) = (find(general("#")), find(narrow("#", "#")));
    assert!(general.answers(narrow) && !narrow.answers(general));
    // Two instances of its own and three times two of the other, for its two.
    assert_eq!((general.utility, narrow.utility), (4.0, 1.0));
    let views: Vec<_> = templates.covering_views(2, 0.0).iter().map(|(key, _)| keys.describe(key)).collect();
    assert_eq!(views, ["/r/a/b[p/q/r = \"r1\"]", "/r/a/b[p/q/r = \"r2\"]"]);
    assert!(templates.covering_views(100, 0.0).iter().all(|(key, _)| key.constraints().len() == 1));
}

#[test]
fn mandhani_suciu_a_comparison_takes_its_loosest_bound_and_a_parameter_its_top_values() {
    let segment = Segment::from_xml("d", PAPER).unwrap();
    let keys = Keys::new(&segment);
    let query = |at: u32| {
        let author = format!("a{}", if at < 40 { at } else { 39 });
        key(&segment, &[step("~book").with(above("@price", f64::from(100 - at))).with(is("@author", &author))])
    };
    let templates = Templates::of(keys, &(0..45).map(query).collect::<Vec<_>>());
    let views: Vec<_> = templates.covering_views(1000, 0.0).iter().map(|(key, _)| keys.describe(key)).collect();
    assert_eq!(views[..2], ["/r/book[@price > 56]", "/r/book[@author = \"a39\"]"]);
    assert_eq!(views.len(), 1 + 30);
}

fn warmed(view_selection: bool, workload: &[&str]) -> (Session, usize) {
    let policy = Policy { view_selection, ..Policy::default() };
    let session = Session::with(&shop(), Settings { policy, reuse_always: true, ..Settings::default() });
    let run = || workload.iter().inspect(|query| _ = session.reuse(query)).count();
    let views = session.cache.warm(&session.store.view().unwrap(), run).views;
    (session, views)
}

#[test]
fn views_serve_constants_and_combinations_that_the_workload_never_had() {
    let workload =
        ["//item[price > 90]/name", "//item[price < 20]", "//item[name = 'n7'][tag = 't0']", "//item[tag = 't3']"];
    for (view_selection, reuse) in [(true, [Reuse::Contained, Reuse::Exact]), (false, [Reuse::None, Reuse::Contained])]
    {
        let (session, views) = warmed(view_selection, &workload);
        assert_eq!(views > 0, view_selection);
        session.expect("count(//item[price > 30])", "69", reuse[0]);
        session.expect("//item[name = 'n7'][tag = 't3']", "", reuse[1]);
    }
}

#[test]
fn there_are_at_most_three_views_for_each_query() {
    let workload: Vec<_> =
        (0..20).map(|at| format!("//item[price > {at}][price >= 2{at}][price < 5{at}][price <= 8{at}]")).collect();
    let workload: Vec<_> = workload.iter().map(String::as_str).collect();
    assert_eq!(warmed(true, &workload).1, 60);
}

//! Path queries that are put together from the templates of their pieces, against plain compilation.

use fastrand::Rng;
use scrubjay_cache::{Cache, Kind, Settings};
use scrubjay_joins::Report;
use scrubjay_query::{Sequence, StaticOptions};

use crate::documents::{Shape, Tree};
use crate::harness::{Session, options, run, shop, strings};
use crate::queries::pick;

fn template_hits(session: &Session) -> u32 {
    let entries = session.cache.entries(&session.store.view().unwrap());
    entries.iter().filter(|entry| entry.kind == Kind::Template).map(|entry| entry.hits).sum()
}

/// Among them are those that are special to the parser, the optimizer or the lifting.
fn literal(random: &mut Rng) -> &'static str {
    let numbers = ["0", "1", "2", "3", "2.0", "2.5", ".5", "7.", "1e0", "-1", "99999999999999999999", "1.2.3", "."];
    let texts =
        ["''", "'red'", "\"Red\"", "'red fox'", "'réd'", "'2'", "'r&#101;d'", "'a''b'", "']'", "'&'", "'\u{1}'"];
    if random.bool() { pick(random, &numbers) } else { pick(random, &texts) }
}

fn predicate(random: &mut Rng) -> String {
    let path = pick(random, &["v", "t", "@k", "@s", ".", "a/v", ".//t", "*", "../@k", "t/text()", "v*2", "u:v"]);
    let operator = pick(random, &["=", "=", "!=", "<", " >= ", ">", " eq ", "<<"]);
    let (literal, other) = (literal(random), literal(random));
    match random.u8(..20) {
        0 => format!("[{literal}]"),
        1 => format!("[count({path}){operator}{literal}]"),
        2 => format!("[contains({path}, {literal})]"),
        3 => format!("[{path}{operator}{literal} and @k={other}]"),
        4 => format!("[position(){operator}{literal}]"),
        5 => format!("[following-sibling::v{operator}{literal}]"),
        6 => format!("[a[{path}{operator}{literal}]]"),
        7 => pick(random, &["[1]", "[2]", "[last()]", "[v (: ] :)]", "[v (:[:)]/a[t (:]:)]", "[not(v)]", "[/a/v]"])
            .into(),
        8..=10 => format!("[{path}]"),
        _ => format!("[{path}{operator}{literal}]"),
    }
}

fn query(random: &mut Rng) -> String {
    let mut text = String::from(pick(random, &["/a", "//a", "//*", "/a/*", "//b"]));
    for _ in 0..random.u8(1..4) {
        text += &match random.u8(..5) {
            0..3 => predicate(random),
            _ => pick(
                random,
                &["/a", "//b", "/n:a", "/*", "//v", "/@*", "//@k", "//text()", "/.", "/..", "/ancestor::*"],
            )
            .into(),
        };
    }
    text
}

#[test]
fn templates_give_what_plain_compilation_gives() {
    let plain = StaticOptions { plain: true, ..options() };
    let (mut hits, mut nonempty) = (0, 0);
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let tree =
            |random: &mut Rng| Tree::random(random, if seed % 3 == 0 { Shape::Records } else { Shape::Bushy }).xml;
        let budget = if seed == 5 { 32 << 10 } else { 16 << 20 };
        let settings = Settings { budget, reuse_always: seed % 2 == 0, ..Settings::default() };
        let session = Session::with(&tree(&mut random), settings);
        for round in 0..1200 {
            if round % 400 == 399 {
                session.put(pick(&mut random, &["doc", "other"]), &tree(&mut random));
            }
            let (text, view) = (query(&mut random), session.store.view().unwrap());
            let outcome = |cache: Option<&Cache>, options| {
                let items = run(cache, &view, &text, options, &mut Report::default());
                let nodes = |items: Sequence| {
                    let place = |item: scrubjay_query::Item| {
                        item.as_node()?.as_stored().map(|(at, id)| (at.segment().id(), id))
                    };
                    items.iter().map(place).collect::<Vec<_>>()
                };
                items.map(nodes).map_err(|error| error.to_string())
            };
            let cached = outcome(Some(&session.cache), &session.options);
            assert_eq!(cached, outcome(None, &session.options), "seed {seed}: {text}");
            // Rewrites may spare an error that the query as written has.
            if let Ok(expected) = outcome(None, &plain) {
                nonempty += usize::from(!expected.is_empty());
                assert_eq!(cached, Ok(expected), "seed {seed}: {text}");
            }
        }
        hits += template_hits(&session);
    }
    assert!(hits > 500 && nonempty > 1000, "{hits} hits, and {nonempty} results with nodes");
}

#[test]
fn a_new_constant_or_order_of_pieces_needs_no_new_template() {
    let session = Session::with(&shop(), Settings::default());
    let names = |query| strings(&session.items(query, &mut Report::default()).unwrap()).join(" ");
    assert_eq!(names("/shop/item[price < 9][tag = 't1']/name"), "n1 n8");
    let templates = ["/name", "/shop/item", "[price < ?]", "[tag = \"?\"]"];
    assert_eq!(session.patterns(Kind::Template), templates);
    assert_eq!(names("/shop/item[tag = \"t3\"][price < 17.5]/name"), "n3 n10 n17");
    assert_eq!(session.patterns(Kind::Template), templates);
    assert_eq!(template_hits(&session), 4);
    // As text, only "0" and "1" are less than "10".
    assert_eq!(names("/shop/item[price < '10']/name"), "n0 n1");
}

#[test]
fn a_template_belongs_to_its_namespaces() {
    let mut session = Session::with("<r xmlns:p='urn:n'><p:v>1</p:v><v>2</v></r>", Settings::default());
    let mut values = |uri: &str, default: Option<&str>, query| {
        session.options.namespaces = vec![("n".into(), uri.into())];
        session.options.default_element_namespace = default.map(String::from);
        strings(&session.items(query, &mut Report::default()).unwrap()).join(" ")
    };
    assert_eq!(values("urn:n", None, "//n:v"), "1");
    assert_eq!(values("urn:other", None, "//n:v"), "");
    assert_eq!(values("urn:n", None, "//v"), "2");
    assert_eq!(values("urn:n", Some("urn:n"), "//v"), "1");
}

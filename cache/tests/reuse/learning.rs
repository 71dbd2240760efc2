//! Mining, and semantic access counts.

use scrubjay_cache::{AccessCounts, Kind, Mining, Policy, Settings, Stores};
use scrubjay_joins::{Keys, Reuse};
use scrubjay_storage::Segment;

use crate::harness::{Session, shop};

/// A cache that holds nothing but what it has learnt to want.
fn learner(budget: usize, mining: Mining, access_counts: bool) -> Session {
    let policy = Policy { stores: Stores::MinedPatterns, mining, access_counts, ..Policy::default() };
    Session::with(&shop(), Settings { budget, policy, reuse_always: true, ..Settings::default() })
}

fn learn(session: &Session, queries: impl IntoIterator<Item = String>) -> Vec<String> {
    queries.into_iter().for_each(|query| _ = session.reuse(&query));
    session.cache.finish_background_work();
    session.patterns(Kind::Order)
}

#[test]
fn park_toyama_tables_5_to_7() {
    let segment = Segment::from_xml("d", "<A><B><C/><C/><D/><E/></B><F/><G/></A>").unwrap();
    let (keys, guide) = (Keys::new(&segment), segment.guide());
    let key = |text: &str| keys.always(guide.ids().find(|&path| guide.path_text(path) == text).unwrap());
    let table = |counts: &AccessCounts| {
        ["/A", "/A/B", "/A/B/C", "/A/B/D"].map(|path| format!("{:.2}", counts.count(keys, &key(path))))
    };
    let mut counts = AccessCounts::default();
    counts.record(keys, &key("/A/B/C"));
    // Table 5 starts /A/B/C at 1 for having been stored, which is no access here.
    assert_eq!(table(&counts), ["0.17", "0.50", "1.00", "0.00"]);
    counts.record(keys, &key("/A/B/D"));
    assert_eq!(table(&counts), ["0.25", "0.75", "1.00", "1.00"]);
    assert_eq!(counts.delta(keys, &key("/A/B/C"), &key("/A/B")), 0.25);
}

#[test]
fn even_use_of_siblings_merges_them_into_their_prefix() {
    let session = learner(1 << 20, Mining::Off, true);
    let queries = (0..12).map(|at| format!("//item[price > 50]/{}", ["name", "price", "tag"][at % 3]));
    assert_eq!(learn(&session, queries), ["/shop/item[price > 50]"]);
    assert_eq!([(); 2].map(|()| session.reuse("//item[price > 50]/@id")), [Reuse::None, Reuse::Contained]);
}

#[test]
fn skewed_use_splits_the_favourite_from_its_prefix() {
    let session = learner(1 << 20, Mining::Off, true);
    let queries = (0..12).map(|at| format!("//item[price > 50]/{}", if at == 0 { "tag" } else { "name" }));
    assert_eq!(learn(&session, queries), ["/shop/item[price > 50]/name"]);
}

#[test]
fn in_a_full_cache_a_merge_frees_the_siblings() {
    let policy = Policy { access_counts: true, ..Policy::default() };
    let session =
        Session::with(&shop(), Settings { budget: 512 << 10, policy, reuse_always: true, ..Settings::default() });
    (0..1000).for_each(|number| _ = session.reuse(&format!("concat('q', {number})")));
    for at in 0..12 {
        session.reuse(&format!("//item[price > 50]/{} (: {at} :)", ["name", "price", "tag"][at % 3]));
    }
    assert!(session.patterns(Kind::Intermediate).contains(&"/shop/item[price > 50]/tag".into()));
    session.cache.finish_background_work();
    let mut held = session.patterns(Kind::Intermediate);
    held.retain(|pattern| pattern.starts_with("/shop/item["));
    assert_eq!(held, ["/shop/item[price > 50]"]);
}

/// Each query has a part of its own, and most share two constraints.
fn log() -> impl Iterator<Item = String> {
    let shared = (0..4).map(|own| format!("//item[price > 50][tag = 't1'][name = 'n{own}']/@id"));
    shared.chain(["//item[price > 50]/name".into(), "//item[tag = 't2']".into()])
}

#[test]
fn mining_orders_only_the_maximal_pattern_and_builds_it_at_first_use() {
    let session = learner(1 << 20, Mining::Maximal, false);
    let orders = learn(&session, log());
    // It is rooted above the results, and is no query of the log.
    assert_eq!(orders, ["/shop/item[tag = \"t1\"][price > 50]"]);
    assert_eq!(session.cache.statistics().intermediates, 0);
    session.expect("//item[price > 50][tag = 't1'][name = 'n57']/@id", "i57", Reuse::None);
    assert_eq!((session.patterns(Kind::Order), session.patterns(Kind::Intermediate)), (vec![], orders));
    session.expect("//item[price > 50][tag = 't1'][name = 'n64']/@id", "i64", Reuse::Contained);
    assert_eq!(session.cache.entries(&session.store.view().unwrap())[0].support, 4);
}

#[test]
fn an_order_for_a_disjunction_is_built_once_by_a_query_for_one_of_its_parts() {
    let session = learner(1 << 20, Mining::Maximal, false);
    let orders = learn(&session, (0..3).map(|_| "//item[name = 'n57' or tag = 't1']".into()));
    assert!(orders.len() == 1 && orders[0].contains(" or "), "{orders:?}");
    session.expect("//item[name = 'n57']/@id", "i57", Reuse::None);
    assert!(session.patterns(Kind::Intermediate).contains(&orders[0]));
}

#[test]
fn the_baseline_orders_the_parts_of_a_frequent_pattern_too() {
    let orders = learn(&learner(1 << 20, Mining::AllFrequent, false), log());
    assert_eq!(orders.len(), 5, "{orders:?}");
    assert!(orders.contains(&"/shop/item/price[. > 50]".into()));
}

#[test]
fn a_pattern_is_maximal_only_if_no_frequent_pattern_holds_it_as_a_branch() {
    let session = learner(1 << 20, Mining::Maximal, false);
    let orders = learn(&session, (0..3).map(|_| "/shop[item[tag = 't1']/name = 'n1']".into()));
    assert!(orders.len() == 1 && orders[0].starts_with("/shop[item"), "{orders:?}");
}

#[test]
fn the_minimum_support_rises_until_the_patterns_fit_the_budget() {
    // One pattern of many constraints has a great many frequent parts.
    let wide = format!("//item{}", (0..8).map(|at| format!("[price > {at}]")).collect::<String>());
    let queries = || vec![wide.clone(); 3].into_iter().chain(vec!["//item[tag = 't1']".to_owned(); 4]);
    assert!(learn(&learner(8 << 20, Mining::AllFrequent, false), queries()).len() > 255);
    let orders = learn(&learner(400 << 10, Mining::AllFrequent, false), queries());
    assert_eq!(orders, ["/shop/item/tag[. = \"t1\"]", "/shop/item[tag = \"t1\"]"]);
}

#[test]
fn mining_starts_by_itself_on_another_thread() {
    let session = learner(1 << 20, Mining::Maximal, false);
    let is_learnt = |_: &u32| session.reuse("//item[tag = 't1']") == Reuse::Exact;
    assert!((0..200_000).find(is_learnt).is_some_and(|queries| queries > 500));
}

//! The time of a lookup, against the number of intermediate results.

use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use scrubjay_cache::{Cache, Settings};
use scrubjay_joins::{Comparison, Found, Key, Keys, NodeSet, ValueTest};
use scrubjay_storage::PathId;

use crate::setting::{Setting, header, median};

const SIZES: [u32; 2] = [1000, 500_000];
const LOOKUPS: u32 = 200;
const ROUNDS: usize = 50;

pub fn measure(setting: &Setting) {
    let keys = Keys::new(setting.segment());
    let path = |text: &str| keys.guide().ids().find(|&path| keys.guide().path_text(path) == text).unwrap();
    let [person, name, email] = ["", "/name", "/emailaddress"].map(|step| path(&format!("/site/people/person{step}")));
    let has = |path: PathId, number: u32| {
        keys.down(person, keys.value(path, ValueTest::Text(Comparison::Equal, number.to_string().into())))
    };
    let nodes = NodeSet::from_sorted(&[1], keys.guide()[person].stats.count);
    let caches = SIZES.map(|size| {
        let cache = Cache::new(Settings { budget: 1 << 30, ..Settings::default() });
        (0..size).for_each(|number| cache.for_queries().offer(keys, &has(name, number), &nodes, 1e5));
        assert_eq!(cache.statistics().intermediates, size as usize);
        cache
    });
    // As in a query, the key is made and then sought: first exactly, and then by containment.
    let look_up = |cache: &Cache, key: Key| {
        let mut found = Vec::new();
        matches!(cache.for_queries().get(keys, &key), Found::Nodes { .. }) || {
            cache.for_queries().containing(keys, &key, &mut found);
            !black_box(found).is_empty()
        }
    };
    type Maker<'a> = &'a dyn Fn(u32) -> Key;
    let kinds: [(&str, bool, Maker<'_>); 3] = [
        ("Exact hit", true, &|number| has(name, number)),
        ("Contained hit", true, &|number| keys.both(has(name, number), has(email, number))),
        ("Miss", false, &|number| keys.both(has(name, !number), has(email, number))),
    ];
    header(&["Lookup", "Keys drawn from", "1,000 snapshots, ns", "500,000 snapshots, ns", "Ratio"]);
    let mut random = Rng::with_seed(1);
    // Keys from all of a large cache are in none of the processor's caches.
    for (drawn_from, most) in [("The same 1,000", SIZES[0]), ("All", u32::MAX)] {
        let mut row = |kind: &str, time: &dyn Fn(&Cache, Vec<u32>) -> Duration| {
            let mut times = [Vec::new(), Vec::new()];
            for index in (0..ROUNDS).flat_map(|_| 0..2) {
                let numbers = (0..LOOKUPS).map(|_| random.u32(..SIZES[index].min(most))).collect();
                times[index].push(time(&caches[index], numbers));
            }
            let [few, many] = times.map(|times| median(times).as_nanos() as f64 / f64::from(LOOKUPS));
            println!("| {kind} | {drawn_from} | {few:.0} | {many:.0} | {:.2} |", many / few);
        };
        for (kind, is_found, key) in kinds {
            row(kind, &|cache, numbers| {
                let start = Instant::now();
                assert!(numbers.into_iter().all(|number| look_up(cache, key(number)) == is_found));
                start.elapsed()
            });
        }
        row("Exact hit, from a new query's text", &|cache, numbers| {
            let query = |number| format!("/site/people/person[name = '{number}'] (: {} :)", fastrand::u32(..));
            let run = setting.run(Some(cache), &numbers.into_iter().map(query).collect::<Vec<_>>());
            assert_eq!(run.hit_rate(), 100.0);
            run.time()
        });
    }
}

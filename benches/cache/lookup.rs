//! The time of a lookup, against the number of snapshots.

use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use scrubjay_cache::{Cache, Settings};
use scrubjay_joins::{Comparison, Found, Key, Keys, NodeSet, ValueTest};
use scrubjay_storage::PathId;

use crate::setting::{Setting, header};

const SIZES: [u32; 2] = [1000, 500_000];
const LOOKUPS: u32 = 50_000;
const ROUNDS: usize = 7;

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
        (0..size).for_each(|number| cache.snapshots().offer(keys, &has(name, number), &nodes, 1e5));
        assert_eq!(cache.statistics().snapshots, size as usize);
        cache
    });
    // As in a query, the key is made and then sought: first exactly, and then by containment.
    let look_up = |cache: &Cache, key: Key| {
        let mut found = Vec::new();
        matches!(cache.snapshots().get(keys, &key), Found::Nodes { .. }) || {
            cache.snapshots().containing(keys, &key, &mut found);
            !black_box(found).is_empty()
        }
    };
    let kinds: [(&str, bool, &dyn Fn(u32) -> Key); 3] = [
        ("Exact hit", true, &|number| has(name, number)),
        ("Contained hit", true, &|number| keys.both(has(name, number), has(email, number))),
        ("Miss", false, &|number| keys.both(has(name, !number), has(email, number))),
    ];
    header(&["Lookup of a random key", "1,000 snapshots, ns", "500,000 snapshots, ns", "Ratio"]);
    let mut random = Rng::with_seed(1);
    for (kind, is_found, key) in kinds {
        let mut best = [Duration::MAX; 2];
        for index in (0..ROUNDS).flat_map(|_| 0..2) {
            let start = Instant::now();
            assert!((0..LOOKUPS).all(|_| look_up(&caches[index], key(random.u32(..SIZES[index]))) == is_found));
            best[index] = best[index].min(start.elapsed());
        }
        let [few, many] = best.map(|time| time.as_nanos() as f64 / f64::from(LOOKUPS));
        println!("| {kind} | {few:.0} | {many:.0} | {:.2} |", many / few);
    }
}

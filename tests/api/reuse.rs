//! What the API tells of the cache.

use scrubjay::{CacheMode, CacheStats, Database, Reuse};

use crate::{SHELF, strings};

#[test]
fn reuse_is_reported_and_counted() {
    let db = Database::options().reuse_always(true).cache_bytes(1 << 20).in_memory().unwrap();
    db.put("shelf.xml", SHELF).unwrap();
    let reuse = |text| db.query(text).map(|answer| (answer.reuse(), answer.support())).unwrap();
    assert_eq!(reuse("//book[@year = 2004]"), (Reuse::None, 0));
    assert_eq!(reuse("//book[@year = 2004]"), (Reuse::Exact, 100));
    let (kind, support) = reuse("//book[@year = 2004][price > 50]");
    assert!(kind == Reuse::Contained && (1..100).contains(&support), "{kind} {support}");

    let stats = db.cache_stats();
    assert_eq!((stats.misses, stats.exact, stats.contained, stats.budget), (1, 1, 1, 1 << 20));
    assert!(stats.snapshots > 0 && stats.bytes > 0);

    let explanation = db.explain("//book[@year = 2004][title = 'Caching']").unwrap();
    let steps = &explanation.patterns[0].steps;
    assert!(steps.iter().any(|step| step.snapshot.is_some() && step.rows == 2), "{explanation}");
    assert_eq!(steps.last().unwrap().rows, 1);

    db.clear_cache().unwrap();
    assert_eq!(reuse("//book[@year = 2004]"), (Reuse::None, 0));
}

#[test]
fn nothing_is_reused_with_the_cache_off() {
    let db = Database::options().cache(CacheMode::Off).reuse_always(true).in_memory().unwrap();
    db.put("shelf.xml", SHELF).unwrap();
    for _ in 0..2 {
        let answer = db.query("//book[price > 50]/title");
        assert_eq!(answer.as_ref().unwrap().reuse(), Reuse::None);
        assert_eq!(strings(answer), ["Corvids", "Caching"]);
    }
    assert_eq!(db.cache_stats(), CacheStats::default());
}

//! Admission and eviction, and the heap that the cache really holds.

use scrubjay_cache::{Cache, Eviction, Mining, Policy, Settings, Stores};
use scrubjay_joins::Reuse;

use crate::harness::{Session, shop};

const BUDGET: usize = 96 << 10;

fn session(policy: Policy) -> Session {
    Session::with(&shop(), Settings { budget: BUDGET, policy, ..Settings::default() })
}

/// Runs queries that have nothing in common with any others, and counts those that were known.
fn known(session: &Session, numbers: std::ops::Range<u32>) -> usize {
    numbers.filter(|number| session.reuse(&format!("concat('q', {number})")) == Reuse::Exact).count()
}

#[test]
fn a_flood_of_one_off_queries_flushes_recency_but_not_worth() {
    let survivors = |eviction| {
        let session = session(Policy { eviction, ..Policy::default() });
        assert_eq!((known(&session, 0..60), known(&session, 0..60)), (0, 60));
        // Each of these costs far more than the entries that have been used.
        (0..1500).for_each(|number| _ = session.reuse(&format!("sum((1 to 200) ! (. * {number}))")));
        let statistics = session.cache.statistics();
        assert!(statistics.evictions > 0 && statistics.bytes <= BUDGET, "{statistics:?}");
        known(&session, 0..60)
    };
    assert_eq!(survivors(Eviction::LeastWorth), 60);
    assert_eq!(survivors(Eviction::LeastRecent), 0);
}

#[test]
fn a_new_workload_displaces_an_old_one_however_often_that_was_used() {
    let hits_after_shift = |eviction| {
        let session = session(Policy { eviction, ..Policy::default() });
        (0..12).for_each(|_| _ = known(&session, 0..180));
        (0..7).for_each(|_| _ = known(&session, 1000..1100));
        known(&session, 1000..1100)
    };
    assert!(hits_after_shift(Eviction::LeastWorth) >= 75);
    assert!(hits_after_shift(Eviction::LeastFrequent) < 75);
}

#[test]
fn an_entry_larger_than_a_quarter_of_the_budget_is_refused() {
    let session = Session::with(&shop(), Settings { budget: BUDGET, reuse_always: true, ..Settings::default() });
    for (bytes, reuse) in [(BUDGET / 8, Reuse::Exact), (BUDGET / 4, Reuse::None)] {
        let query = format!("string-join((1 to {}) ! '0123456789')", bytes / 10);
        assert_eq!([session.reuse(&query), session.reuse(&query)], [Reuse::None, reuse]);
    }
}

#[test]
fn the_baseline_keyed_on_text_knows_only_the_same_text() {
    let policy = Policy { stores: Stores::Texts, ..Policy::default() };
    let session = Session::with(&shop(), Settings { policy, reuse_always: true, ..Settings::default() });
    let reuse = ["//item[price > 5]", "//item[price > 5]", "//item[price>5]"].map(|query| session.reuse(query));
    assert_eq!(reuse, [Reuse::None, Reuse::Exact, Reuse::None]);
}

#[test]
fn the_heap_that_the_cache_holds_is_within_its_budget() {
    const BUDGET: usize = 512 << 10;
    let policy = Policy { mining: Mining::Maximal, access_counts: true, ..Policy::default() };
    let mut session =
        Session::with(&shop(), Settings { budget: BUDGET, policy, reuse_always: true, ..Settings::default() });
    for number in 0..2400 {
        let (price, tag) = (number % 97, number % 89);
        session.reuse(&match number % 6 {
            0 => format!("//item[price > {price}][tag = 't{tag}']/name"),
            1 => format!("//*[* = 't{tag}' or @id = 'i{price}']"),
            2 => format!("//item[price = {price}] ! <hit n='{number}'>{{name, string(tag)}}</hit>"),
            3 => format!("map:merge((1 to 20) ! map {{ .: 'a rather long string, number {number}' }})"),
            4 => format!("current-date(), //item[price < {number}][1]"),
            _ => format!("//item[matches(name, 'n{number}$')]/price"),
        });
    }
    session.cache.finish_background_work();
    let statistics = session.cache.statistics();
    assert!(statistics.evictions > 1000 && statistics.bytes <= BUDGET, "{statistics:?}");
    // Counts are a thread's own, so what the drop frees is measured whoever allocated it.
    let full = std::mem::replace(&mut session.cache, Cache::new(Settings::default()));
    let held = -allocation_counter::measure(|| drop(full)).bytes_current as usize;
    assert!((BUDGET / 4..=BUDGET).contains(&held), "{held} bytes for {statistics:?}");
}

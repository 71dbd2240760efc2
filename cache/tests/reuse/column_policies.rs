//! Mining and view selection, for columns.

use scrubjay_cache::{Eviction, Kind, Listed, Mining, Policy, Settings};

use crate::harness::Session;

fn session(budget: usize, policy: Policy) -> Session {
    let items: String = (0..2000).map(|at| format!("<item><name>Name {at}</name></item>")).collect();
    Session::with(
        &format!("<shop>{items}</shop>"),
        Settings { budget, policy, reuse_always: true, ..Settings::default() },
    )
}

fn search(session: &Session, column: &str, number: usize) {
    session.reuse(&format!("sum(for $item in //item return string-length({column}) + {number})"));
}

fn column(session: &Session, start: &str) -> Option<Listed> {
    let mut entries = session.cache.entries(&session.store.view().unwrap()).into_iter();
    entries.find(|entry| entry.kind == Kind::Column && entry.pattern.starts_with(start))
}

#[test]
fn mining_gives_support_to_the_columns_that_queries_share() {
    let session = session(16 << 20, Policy { mining: Mining::Maximal, ..Policy::default() });
    for number in 0..8 {
        search(&session, if number == 3 { "upper-case($item/name)" } else { "lower-case($item/name)" }, number);
    }
    let support = |start| column(&session, start).unwrap().support;
    assert_eq!([support("string-length(lower-case"), support("string-length(upper-case")], [7, 0]);
}

#[test]
fn warm_up_builds_again_a_shared_column_that_was_evicted() {
    let is_held_after_warm_up = |view_selection| {
        let session =
            session(512 << 10, Policy { eviction: Eviction::LeastRecent, view_selection, ..Policy::default() });
        session.cache.warm(&session.store.view().unwrap(), || {
            (0..4).for_each(|number| search(&session, "lower-case($item/name)", number));
            (0..40).for_each(|number| search(&session, &format!("concat($item/name, '{number}')"), 0));
            44
        });
        column(&session, "string-length(lower-case").is_some()
    };
    assert_eq!([false, true].map(is_held_after_warm_up), [false, true]);
}

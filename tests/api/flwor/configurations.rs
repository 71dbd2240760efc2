//! The ways of running a query that must agree. To compare another, add it to [`CONFIGURATIONS`].

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use scrubjay::{CacheMode, Database, Explanation, OpenOptions, Query, Result, Sequence};

/// The configuration whose database is on disk, and is opened again after each round of queries.
pub const RESTARTED: &str = "by columns from files";

type Run = Result<(Sequence, Option<Explanation>)>;

pub struct Configuration {
    pub name: &'static str,
    /// Each configuration has a database of its own, opened with these options.
    pub options: fn() -> OpenOptions,
    pub run: fn(&Database, Query) -> Run,
    /// The earlier configuration whose outcome this one must have.
    pub agrees_with: Option<(&'static str, Agreement)>,
}

#[derive(Clone, Copy)]
pub enum Agreement {
    /// The same items in the same order, or an error with the same code.
    Exactly,
    /// The same items in the same order, or both fail. A stream takes a loop's items one at a time, so it may
    /// meet an error in the body before one in the source.
    UnlessBothFail,
    /// Where the other fails, this one may spare the error or meet another first, as XQuery allows. It
    /// may also meet an error that the other spares only by stopping after the first items.
    UnlessThatFails,
}

fn uncached() -> OpenOptions {
    Database::options().cache(CacheMode::Off)
}

fn whole(db: &Database, query: Query) -> Run {
    db.run(&query).map(|answer| (answer.items().clone(), answer.explanation().cloned()))
}

/// A binding that is new each time keeps the cache from recalling the whole result.
fn from_columns(db: &Database, query: Query) -> Run {
    static ASKED: AtomicI64 = AtomicI64::new(0);
    whole(db, query.by_columns(true).explain(true).bind("asked", ASKED.fetch_add(1, Relaxed)))
}

fn streamed(db: &Database, query: Query) -> Run {
    let mut items = Vec::new();
    db.stream(&query)?.for_each(|item| {
        items.push(item);
        Result::<()>::Ok(())
    })?;
    Ok((items.into_iter().collect(), None))
}

pub const CONFIGURATIONS: &[Configuration] = &[
    Configuration {
        name: "as written",
        options: uncached,
        run: |db, query| whole(db, query.as_written()),
        agrees_with: None,
    },
    Configuration {
        name: "optimized",
        options: uncached,
        run: |db, query| whole(db, query.by_columns(false)),
        agrees_with: Some(("as written", Agreement::UnlessThatFails)),
    },
    Configuration {
        name: "by columns",
        options: uncached,
        run: |db, query| whole(db, query.by_columns(true).threads(1).explain(true)),
        agrees_with: Some(("optimized", Agreement::Exactly)),
    },
    Configuration {
        name: "by columns on several threads",
        options: uncached,
        run: |db, query| whole(db, query.by_columns(true).threads(3)),
        agrees_with: Some(("optimized", Agreement::Exactly)),
    },
    Configuration {
        name: "by cached columns",
        options: || Database::options().reuse_always(true),
        run: |db, query| from_columns(db, query.threads(1)),
        agrees_with: Some(("optimized", Agreement::Exactly)),
    },
    Configuration {
        name: RESTARTED,
        options: || Database::options().reuse_always(true),
        run: |db, query| from_columns(db, query.threads(2)),
        agrees_with: Some(("optimized", Agreement::Exactly)),
    },
    Configuration {
        name: "cached",
        options: || Database::options().reuse_always(true),
        run: whole,
        agrees_with: Some(("optimized", Agreement::Exactly)),
    },
    Configuration {
        name: "streamed, and cached in little memory",
        options: || Database::options().reuse_always(true).cache_bytes(64 << 10),
        run: |db, query| streamed(db, query.by_columns(true)),
        agrees_with: Some(("optimized", Agreement::UnlessBothFail)),
    },
];

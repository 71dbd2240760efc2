//! The ways of running a query that must agree. To compare another, add it to [`CONFIGURATIONS`].

use scrubjay::{CacheMode, Database, OpenOptions, Query};

pub struct Configuration {
    pub name: &'static str,
    /// Each configuration has a database of its own, opened with these options.
    pub options: fn() -> OpenOptions,
    pub query: fn(Query) -> Query,
    /// The earlier configuration whose outcome this one must have.
    pub agrees_with: Option<(&'static str, Agreement)>,
}

#[derive(Clone, Copy)]
pub enum Agreement {
    /// The same items in the same order, or an error with the same code.
    Exactly,
    /// Where the other fails, this one may spare the error or meet another first, as XQuery allows. It
    /// may also meet an error that the other spares only by stopping after the first items.
    UnlessThatFails,
}

fn uncached() -> OpenOptions {
    Database::options().cache(CacheMode::Off)
}

pub const CONFIGURATIONS: &[Configuration] = &[
    Configuration { name: "as written", options: uncached, query: Query::as_written, agrees_with: None },
    Configuration {
        name: "optimized",
        options: uncached,
        query: |query| query,
        agrees_with: Some(("as written", Agreement::UnlessThatFails)),
    },
    Configuration {
        name: "cached",
        options: || Database::options().reuse_always(true),
        query: |query| query,
        agrees_with: Some(("optimized", Agreement::Exactly)),
    },
    Configuration {
        name: "cached in little memory",
        options: || Database::options().reuse_always(true).cache_bytes(64 << 10),
        query: |query| query,
        agrees_with: Some(("optimized", Agreement::Exactly)),
    },
];

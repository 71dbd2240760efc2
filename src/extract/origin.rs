//! Where an extract's documents come from.

use crate::{Answer, Database, Error, Query, Result};

/// A way to the database behind an [`Extract`](crate::Extract).
///
/// A [`Database`] is one, and so is a [`ChildOrigin`](crate::ChildOrigin). For another transport, carry
/// each request to a `Database`'s `exchange`, and carry the reply back.
pub trait Origin: Send + Sync {
    /// Answers one request. Both are opaque, and carry a format version and a checksum.
    fn exchange(&self, request: &[u8]) -> Result<Vec<u8>>;

    /// Runs a query that the extract does not cover, if the origin can do so in this process. Otherwise
    /// what the query reads is fetched, and it is run on that.
    fn answer(&self, _query: &Query) -> Option<Result<Answer>> {
        None
    }
}

impl Origin for Database {
    fn exchange(&self, request: &[u8]) -> Result<Vec<u8>> {
        let _span = tracing::debug_span!("exchange").entered();
        let view = self.view()?;
        scrubjay_extract::serve(&view, self.store().id(), request).map_err(|error| Error::of_extract(error, None))
    }

    fn answer(&self, query: &Query) -> Option<Result<Answer>> {
        Some(self.run(query))
    }
}

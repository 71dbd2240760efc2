//! Shows what `fn:trace` reports, which reaches the program as `tracing` events.

use std::fmt;

use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Metadata, Subscriber, span};

use crate::cli::terminal::{printable, say};

pub fn show_on_stderr() {
    // This fails only if there is a subscriber already.
    _ = tracing::subscriber::set_global_default(Traces);
}

struct Traces;

impl Subscriber for Traces {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && metadata.target() == "scrubjay::trace"
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(LevelFilter::INFO)
    }

    fn event(&self, event: &Event<'_>) {
        event.record(&mut |_: &Field, message: &dyn fmt::Debug| say(&printable(&format!("{message:?}"))));
    }

    // No span is ever enabled, but the trait has no defaults for these.
    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}

    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}

    fn enter(&self, _: &span::Id) {}

    fn exit(&self, _: &span::Id) {}
}

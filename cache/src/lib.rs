//! Scrubjay's snapshot cache.

//! Scrubjay's segments, indexes and commits.

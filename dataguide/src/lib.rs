//! Scrubjay's schema tree, its statistics and BIRD numbering.

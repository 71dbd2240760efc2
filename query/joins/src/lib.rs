//! Scrubjay's patterns, planner and structural joins.

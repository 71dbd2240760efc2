//! Scrubjay's XQuery parser.

//! Scrubjay's XQuery compiler, evaluator and function library.

//! The joins and the cache, tested through queries.

mod documents;
mod graphs;
mod harness;
mod implication;
mod naive;
mod papers;
mod property;
mod queries;
mod results;

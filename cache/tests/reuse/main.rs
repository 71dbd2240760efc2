//! The joins and the cache, tested through queries.

mod column_policies;
mod documents;
mod graphs;
mod harness;
mod implication;
mod learning;
mod naive;
mod papers;
mod policy;
mod property;
mod queries;
mod restarts;
mod results;
mod templates;
mod warming;

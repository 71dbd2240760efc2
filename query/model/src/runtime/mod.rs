//! What a query runs in: its data, its view of the outside world and its limits.

mod environment;
mod flow;
mod guard;
mod memory;

pub use environment::{ColumnUse, Environment, ModuleSource, Resolver, Resources, TextResource};
pub use flow::{Flow, Halt, stopped_early};
pub use guard::{ERROR_NAMESPACE, Guard, Limits, with_stack};
pub use memory::Charge;

//! What a query runs in: its data, its view of the outside world and its limits.

mod environment;
mod flow;
mod guard;
mod memory;

pub use environment::{Environment, ModuleSource, Resolver, Resources, TextResource};
pub(crate) use flow::{Flow, Halt, stopped_early};
pub(crate) use guard::with_stack;
pub use guard::{ERROR_NAMESPACE, Guard, Limits};
pub(crate) use memory::Charge;

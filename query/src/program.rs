//! A compiled query, and the order of the stages that make one.

use std::sync::Arc;

use scrubjay_atomic::{QName, Result};

use crate::compile::{StaticOptions, compile};
use crate::eval::execute;
use crate::ir::Compiled;
use crate::runtime::Environment;
use crate::serialize::Parameters;
use crate::value::Sequence;

/// A query that is ready to run, any number of times and on any thread.
#[derive(Clone, Debug)]
pub struct Program(Arc<Compiled>);

/// Compiles a query. It reads no data, and only those modules that `options` allow.
pub fn prepare(text: &str, options: &StaticOptions) -> Result<Program> {
    let program = compile(text, options)?;
    Ok(Program(Arc::new(program)))
}

impl Program {
    pub fn run(&self, environment: &Environment<'_>) -> Result<Sequence> {
        execute(&self.0, environment)
    }

    /// What the query's output declarations say.
    pub fn serialization(&self) -> Parameters {
        self.0.serialization.as_deref().cloned().unwrap_or_default()
    }

    /// The variables that a run may bind.
    pub fn external_variables(&self) -> impl Iterator<Item = &QName> {
        let globals = self.0.globals.iter().enumerate();
        let is_context_item = |index| self.0.context_item.is_some_and(|id| id.0 == index);
        globals
            .filter(move |(index, global)| global.external && !is_context_item(*index))
            .map(|(_, global)| &global.name)
    }
}

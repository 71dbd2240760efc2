//! `scrubjay._native`: thin classes over the library, which the package's Python code makes convenient.
#![cfg(feature = "extension")]

mod database;
mod errors;
mod options;
mod results;
mod values;

use pyo3::prelude::*;

#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| scrubjay::run_command(arguments))
}

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_class::<database::Database>()?;
    module.add_class::<database::Transaction>()?;
    module.add_class::<results::Answer>()?;
    module.add_class::<results::Table>()?;
    module.add_class::<values::Node>()
}

//! A query's answer, and a table that other libraries read through the Arrow C stream.

use std::fs::File;
use std::io::BufWriter;
use std::path::PathBuf;

use arrow_array::RecordBatchIterator;
use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict};
use scrubjay::arrow_schema::ArrowError;

use crate::errors::detached;
use crate::options;
use crate::values::Converter;

#[pyclass(frozen, module = "scrubjay._native")]
pub struct Answer {
    pub answer: scrubjay::Answer,
    /// Whether it is an attribute, and the namespaces and local names of what was written and of what is stored.
    #[pyo3(get)]
    pub hints: Vec<(bool, [String; 4])>,
}

#[pymethods]
impl Answer {
    fn __len__(&self) -> usize {
        self.answer.len()
    }

    fn values<'py>(
        &self,
        start: usize,
        end: usize,
        node: Bound<'py, PyAny>,
        atomic: Bound<'py, PyAny>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let converter = Converter { node, atomic };
        self.answer.items().slice(start..end).iter().map(|item| converter.item(&item, 0)).collect()
    }

    fn reuse(&self) -> String {
        self.answer.reuse().to_string()
    }

    fn saved(&self) -> f64 {
        self.answer.saved().as_secs_f64()
    }

    fn explanation(&self) -> Option<String> {
        self.answer.explanation().map(ToString::to_string)
    }

    fn table(&self, options: &Bound<'_, PyDict>) -> PyResult<Table> {
        let (py, options) = (options.py(), options::table(options)?);
        detached(py, || scrubjay::Table::new(self.answer.items(), &options)).map(Table)
    }
}

#[pyclass(frozen, module = "scrubjay._native")]
pub struct Table(pub scrubjay::Table);

#[pymethods]
impl Table {
    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn columns(&self) -> Vec<(String, String)> {
        self.0.schema().fields().iter().map(|field| (field.name().clone(), field.data_type().to_string())).collect()
    }

    fn columns_lacking_attributes(&self) -> Vec<String> {
        self.0.columns_lacking_attributes().to_vec()
    }

    fn survey(&self) -> Option<Vec<u8>> {
        self.0.survey()
    }

    fn schema_capsule<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let schema = FFI_ArrowSchema::try_from(&*self.0.schema());
        PyCapsule::new_with_value(
            py,
            schema.map_err(|error| PyValueError::new_err(error.to_string()))?,
            c"arrow_schema",
        )
    }

    fn stream_capsule<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batches = self.0.batches().map(|batch| batch.map_err(|error| ArrowError::ExternalError(error.into())));
        let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, self.0.schema())));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }

    fn write_parquet(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || {
            let file = File::create(path)?;
            self.0.write_parquet(BufWriter::new(&file), drop)?;
            Ok(file.sync_data()?)
        })
    }
}

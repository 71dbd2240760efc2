//! Keyword arguments as the library's options. Each is read from a dictionary that Python code has filled.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use scrubjay::{CacheMode, Catalog, LoadOptions, OpenOptions, Query, TableOptions};

use crate::errors::raised;
use crate::values::sequence_of;

fn given<'py>(options: &Bound<'py, PyDict>) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
    options.iter().filter(|(_, value)| !value.is_none()).map(|(name, value)| Ok((name.extract()?, value))).collect()
}

fn unknown(name: &str) -> PyErr {
    PyTypeError::new_err(format!("there is no option '{name}'"))
}

fn seconds(value: &Bound<'_, PyAny>) -> PyResult<Duration> {
    Duration::try_from_secs_f64(value.extract()?).map_err(|error| PyValueError::new_err(error.to_string()))
}

pub fn opening(options: &Bound<'_, PyDict>) -> PyResult<OpenOptions> {
    given(options)?.into_iter().try_fold(OpenOptions::new(), |open, (name, value)| {
        Ok(match &*name {
            "create" => open.create(value.extract()?),
            "read_only" => open.read_only(value.extract()?),
            "cache_bytes" => open.cache_bytes(value.extract()?),
            "cache_disk_bytes" => open.cache_disk_bytes(value.extract()?),
            "record_constants" => open.record_constants(value.extract()?),
            "lock_wait" => open.lock_wait(seconds(&value)?),
            "cache" => open.cache(match &*value.extract::<String>()? {
                "off" => CacheMode::Off,
                "memory" => CacheMode::Memory,
                "disk" => CacheMode::Disk,
                other => {
                    return Err(PyValueError::new_err(format!("cache is 'off', 'memory' or 'disk', not '{other}'")));
                }
            }),
            _ => return Err(unknown(&name)),
        })
    })
}

pub fn loading(options: &Bound<'_, PyDict>) -> PyResult<LoadOptions> {
    given(options)?.into_iter().try_fold(LoadOptions::new(), |load, (name, value)| {
        Ok(match &*name {
            "encoding" => load.encoding(value.extract::<String>()?),
            "dtd" => load.dtd(value.extract::<PathBuf>()?),
            "external_entities" => load.external_entities(value.extract()?),
            "strict" => load.strict(value.extract()?),
            "recover" => load.recover(value.extract()?),
            "split" => load.split(value.extract()?),
            "xinclude" => load.xinclude(value.extract()?),
            "catalog" => load.catalog(Catalog::read([value.extract::<PathBuf>()?]).map_err(raised)?),
            "skip_dtd" => load.skip_dtd(value.extract()?),
            "skip_invalid" => load.skip_invalid(value.extract()?),
            "replace_invalid_chars" => load.replace_invalid_chars(value.extract()?),
            "strip_whitespace" => load.strip_whitespace(value.extract()?),
            _ => return Err(unknown(&name)),
        })
    })
}

pub fn query(text: &str, options: &Bound<'_, PyDict>) -> PyResult<Query> {
    given(options)?.into_iter().try_fold(Query::new(text), |query, (name, value)| {
        Ok(match &*name {
            "variables" => given(value.cast()?)?
                .into_iter()
                .try_fold(query, |query, (name, value)| sequence_of(&value).map(|items| query.bind(&name, items)))?,
            "namespaces" => {
                value.extract::<BTreeMap<String, String>>()?.into_iter().fold(query, |query, (prefix, uri)| {
                    if prefix.is_empty() { query.default_namespace(uri) } else { query.namespace(&prefix, uri) }
                })
            }
            "context" => sequence_of(&value)?.iter().fold(query, Query::context_item),
            "timeout" => query.time_limit(seconds(&value)?),
            "memory_limit" => query.memory_limit(value.extract()?),
            "threads" => query.threads(value.extract()?),
            "allow_files" => query.allow_files(value.extract()?),
            "explain" => query.explain(value.extract()?),
            _ => return Err(unknown(&name)),
        })
    })
}

pub fn table(options: &Bound<'_, PyDict>) -> PyResult<TableOptions> {
    given(options)?.into_iter().try_fold(TableOptions::new(), |table, (name, value)| {
        Ok(match &*name {
            "columns" => table.columns(value.extract::<Vec<String>>()?),
            "depth" => table.depth(value.extract()?),
            "markup" => table.markup(value.extract()?),
            "typed" => table.typed(value.extract()?),
            "surveys" => value.extract::<Vec<Vec<u8>>>()?.into_iter().fold(table, TableOptions::alongside),
            _ => return Err(unknown(&name)),
        })
    })
}

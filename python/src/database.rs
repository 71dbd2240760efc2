//! Databases and transactions.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};
use scrubjay::{CancelToken, Inputs, LoadReport, NodeKind, Query, Snapshot, Source};

use crate::errors::{detached, interruptible};
use crate::options;
use crate::results::{Answer, Table};

#[pyclass(frozen, module = "scrubjay._native")]
pub struct Database(scrubjay::Database);

type Hints = Vec<(bool, [String; 4])>;

fn hints(snapshot: &Snapshot, query: &Query) -> scrubjay::Result<Hints> {
    let parts = |hint: scrubjay::Hint| {
        let (written, found) = (&hint.written, &hint.found);
        let names = [written.namespace(), written.local(), found.namespace(), found.local()];
        (hint.found_kind == NodeKind::Attribute, names.map(String::from))
    };
    Ok(snapshot.hints(query)?.into_iter().map(parts).collect())
}

#[pymethods]
impl Database {
    #[new]
    fn new(path: Option<PathBuf>, options: &Bound<'_, PyDict>) -> PyResult<Database> {
        let (py, options) = (options.py(), options::opening(options)?);
        detached(py, || path.map_or_else(|| options.in_memory(), |path| options.open(path))).map(Database)
    }

    fn query(&self, text: &str, options: &Bound<'_, PyDict>) -> PyResult<Answer> {
        let query = options::query(text, options)?;
        interruptible(options.py(), |token| {
            let (snapshot, mut query) = (self.0.snapshot()?, query.cancel_token(token));
            let answer = snapshot.with_declared_prefixes(&mut query, |query| snapshot.run(query))?;
            Ok(Answer { hints: hints(&snapshot, &query)?, answer })
        })
    }

    /// The names of the documents that an update would change.
    fn dry_run(&self, text: &str, options: &Bound<'_, PyDict>) -> PyResult<Vec<String>> {
        let query = options::query(text, options)?;
        let report = interruptible(options.py(), |token| {
            self.0.snapshot()?.with_declared_prefixes(&mut query.cancel_token(token), |query| self.0.dry_run(query))
        })?;
        Ok(report.names().map(String::from).collect())
    }

    fn table(
        &self,
        rows: &str,
        of_query: &Bound<'_, PyDict>,
        of_table: &Bound<'_, PyDict>,
    ) -> PyResult<(Table, Hints)> {
        let (query, options) = (options::query(rows, of_query)?, options::table(of_table)?);
        interruptible(of_query.py(), |token| {
            let (snapshot, mut query) = (self.0.snapshot()?, query.cancel_token(token));
            let stream = snapshot.with_declared_prefixes(&mut query, |query| snapshot.stream(query))?;
            Ok((Table(scrubjay::Table::from_stream(stream, &options)?), hints(&snapshot, &query)?))
        })
    }

    fn record_paths(&self, py: Python<'_>) -> PyResult<Vec<(String, u64)>> {
        let paths = detached(py, || self.0.schema())?.record_paths();
        Ok(paths.into_iter().map(|path| (path.query, path.count)).collect())
    }

    /// For each path: its parent's index, its last step, its namespace, its count, its content and samples.
    #[expect(clippy::type_complexity)]
    fn schema(&self, py: Python<'_>) -> PyResult<Vec<(Option<usize>, String, String, u64, String, Vec<String>)>> {
        let described = |path: &scrubjay::SchemaPath| {
            let step = format!("{}{}", if path.kind == NodeKind::Attribute { "@" } else { "" }, path.name);
            let content = format!("{:?}", path.content).to_lowercase();
            (path.parent, step, path.name.namespace().into(), path.count, content, path.samples.clone())
        };
        Ok(detached(py, || self.0.schema())?.paths().iter().map(described).collect())
    }

    fn get(&self, py: Python<'_>, name: &str) -> PyResult<Option<String>> {
        detached(py, || self.0.get(name))
    }

    fn names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        detached(py, || self.0.list())
    }

    fn begin(&self, py: Python<'_>) -> PyResult<Transaction> {
        detached(py, || self.0.begin()).map(|open| Transaction(Mutex::new(Some(open))))
    }

    fn compact(&self, py: Python<'_>) -> PyResult<()> {
        detached(py, || self.0.compact())
    }

    fn clear_cache(&self, py: Python<'_>) -> PyResult<()> {
        detached(py, || self.0.clear_cache())
    }

    /// With the seconds saved.
    fn cache_stats(&self) -> (Vec<(&'static str, u64)>, f64) {
        let stats = self.0.cache_stats();
        let counts = vec![
            ("budget", stats.budget as u64),
            ("bytes", stats.bytes as u64),
            ("snapshots", stats.snapshots as u64),
            ("columns", stats.columns as u64),
            ("results", stats.results as u64),
            ("exact", stats.exact),
            ("contained", stats.contained),
            ("overlap", stats.overlap),
            ("misses", stats.misses),
            ("evictions", stats.evictions),
        ];
        (counts, stats.saved.as_secs_f64())
    }
}

/// A Python object with a `read` method that gives bytes.
struct FileObject<'a> {
    file: Py<PyAny>,
    /// What it raised, which the library would otherwise turn into an error of its own.
    failure: &'a mut Option<PyErr>,
}

impl io::Read for FileObject<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = Python::attach(|py| {
            py.check_signals()?;
            let chunk = self.file.bind(py).call_method1("read", (buffer.len(),))?;
            let bytes = chunk.cast::<PyBytes>()?.as_bytes();
            let room =
                buffer.get_mut(..bytes.len()).ok_or_else(|| PyValueError::new_err("read() gave too many bytes"))?;
            room.copy_from_slice(bytes);
            Ok(bytes.len())
        });
        read.map_err(|error| io::Error::other(self.failure.insert(error).to_string()))
    }
}

/// The number of documents, and a sentence for each kind of repair.
type Report = (usize, Vec<String>);

fn reported(report: LoadReport) -> Report {
    let counts = [
        (report.guess_count - report.guesses.len() as u64, "further guesses"),
        (report.replaced_chars, "invalid characters that were replaced"),
        (report.missing_dtds, "external DTDs that were not found, and whose default attributes are absent"),
        (report.passed_over.values().sum(), "files that were passed over, which include= can choose"),
    ];
    let repairs = counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{what}: {count}"));
    let certain = report.certain_repairs().map(|(count, noun, rest)| format!("repaired each {noun} {rest}: {count}"));
    let repairs = certain.chain(repairs);
    let skipped = report.skipped.iter().map(|error| format!("skipped {error}"));
    (report.documents, skipped.chain(report.guesses.iter().map(ToString::to_string)).chain(repairs).collect())
}

#[pyclass(frozen, module = "scrubjay._native")]
pub struct Transaction(Mutex<Option<scrubjay::Transaction>>);

fn has_ended() -> PyErr {
    PyValueError::new_err("the transaction has ended")
}

impl Transaction {
    /// The lock is taken without the interpreter, which its holder may need in order to read a file object.
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Option<scrubjay::Transaction>) -> Option<scrubjay::Result<T>> + Send,
    ) -> PyResult<T> {
        let outcome = detached(py, || work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)).transpose())?;
        outcome.ok_or_else(has_ended)
    }

    /// For work that Ctrl-C stops through the token.
    fn with_token<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut scrubjay::Transaction, CancelToken) -> scrubjay::Result<T> + Send,
    ) -> PyResult<T> {
        let outcome = interruptible(py, |token| {
            self.0.lock().unwrap_or_else(PoisonError::into_inner).as_mut().map(|open| work(open, token)).transpose()
        })?;
        outcome.ok_or_else(has_ended)
    }
}

#[pymethods]
impl Transaction {
    /// `source` is XML as a string, a file object or a path.
    fn put(&self, name: &str, source: &Bound<'_, PyAny>, options: &Bound<'_, PyDict>) -> PyResult<Report> {
        let (options, mut failure) = (options::loading(options)?, None);
        let text = source.cast::<PyString>().ok().map(|text| text.to_cow()).transpose()?;
        let file = source.hasattr("read")?.then(|| source.clone().unbind());
        if text.is_none() && file.is_none() {
            let path = source.extract::<PathBuf>()?;
            let report =
                self.with_token(source.py(), |open, token| open.put_with(name, path, &options.cancel_token(token)));
            return report.map(reported);
        }
        // A file object is read on this thread, which alone sees Ctrl-C.
        let report = self.with(source.py(), |open| {
            let source = match file {
                Some(file) => Source::reader(FileObject { file, failure: &mut failure }),
                None => Source::from(text.as_deref()?),
            };
            Some(open.as_mut()?.put_with(name, source, &options))
        });
        report.map(reported).map_err(|error| failure.unwrap_or(error))
    }

    fn load(&self, paths: Vec<PathBuf>, include: Vec<String>, options: &Bound<'_, PyDict>) -> PyResult<Report> {
        let (py, options) = (options.py(), options::loading(options)?);
        let inputs = detached(py, || Inputs::find_matching(&paths, &include))?;
        self.with_token(py, |open, token| open.load(inputs, &options.cancel_token(token))).map(reported)
    }

    /// The names of the documents that changed.
    fn update(&self, text: &str, options: &Bound<'_, PyDict>) -> PyResult<Vec<String>> {
        let query = options::query(text, options)?;
        let report = self.with_token(options.py(), |open, token| {
            open.base().with_declared_prefixes(&mut query.cancel_token(token), |query| open.update(query))
        })?;
        Ok(report.names().map(String::from).collect())
    }

    fn delete(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        self.with(py, |open| Some(open.as_mut()?.delete(name)))
    }

    fn commit(&self, py: Python<'_>) -> PyResult<u64> {
        self.with(py, |open| Some(open.take()?.commit()))
    }

    fn rollback(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |open| {
            *open = None;
            Some(Ok(()))
        })
    }
}

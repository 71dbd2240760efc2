//! Databases and transactions.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};
use scrubjay::{Inputs, LoadReport, NodeKind, Query, Snapshot, Source};

use crate::errors::{detached, interruptible};
use crate::options;
use crate::results::{Answer, Table};

/// XQuery binds these itself, and no document may change what they mean.
const PREDECLARED: [&str; 11] = ["", "xml", "xs", "xsi", "fn", "local", "math", "map", "array", "err", "output"];

#[pyclass(frozen, module = "scrubjay._native")]
pub struct Database(scrubjay::Database);

/// A query that uses an unbound prefix gets those that the documents declare. Others never pay for finding them.
fn with_prefixes<T>(
    snapshot: &Snapshot,
    query: Query,
    mut run: impl FnMut(&Query) -> scrubjay::Result<T>,
) -> scrubjay::Result<(T, Query)> {
    match run(&query) {
        Err(error) if error.code() == Some("XPST0081") => {
            let mut declared = snapshot.namespaces()?;
            declared.retain(|prefix, _| {
                !PREDECLARED.contains(&&**prefix) && !query.namespaces().any(|(bound, _)| bound == prefix)
            });
            let query = declared.into_iter().fold(query, |query, (prefix, uri)| query.namespace(&prefix, uri));
            Ok((run(&query)?, query))
        }
        outcome => Ok((outcome?, query)),
    }
}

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
            let snapshot = self.0.snapshot()?;
            let (answer, query) = with_prefixes(&snapshot, query.cancel_token(token), |query| snapshot.run(query))?;
            Ok(Answer { hints: hints(&snapshot, &query)?, answer })
        })
    }

    fn table(
        &self,
        rows: &str,
        of_query: &Bound<'_, PyDict>,
        of_table: &Bound<'_, PyDict>,
    ) -> PyResult<(Table, Hints)> {
        let (query, options) = (options::query(rows, of_query)?, options::table(of_table)?);
        interruptible(of_query.py(), |token| {
            let snapshot = self.0.snapshot()?;
            let (stream, query) = with_prefixes(&snapshot, query.cancel_token(token), |query| snapshot.stream(query))?;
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
        (report.late_declarations, "XML declarations with whitespace before them"),
        (report.trailing_nuls, "NULs after the root element"),
        (report.padded_files, "gzip files with zero padding"),
        (report.surrogate_pairs, "surrogate pairs written as two references"),
        (report.html_entities, "references to HTML entities that no DTD defines"),
        (report.guess_count - report.guesses.len() as u64, "further guesses"),
        (report.replaced_chars, "invalid characters that were replaced"),
        (report.missing_dtds, "external DTDs that were not found, and whose default attributes are absent"),
        (report.passed_over.values().sum(), "files that were passed over, which include= can choose"),
    ];
    let repairs = counts.into_iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{what}: {count}"));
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
}

#[pymethods]
impl Transaction {
    /// `source` is XML as a string, a file object or a path.
    fn put(&self, name: &str, source: &Bound<'_, PyAny>, options: &Bound<'_, PyDict>) -> PyResult<Report> {
        let (options, mut failure) = (options::loading(options)?, None);
        let text = source.cast::<PyString>().ok().map(|text| text.to_cow()).transpose()?;
        let file = source.hasattr("read")?.then(|| source.clone().unbind());
        let path = (text.is_none() && file.is_none()).then(|| source.extract::<PathBuf>()).transpose()?;
        let report = self.with(source.py(), |open| {
            let source = match (&text, file) {
                (Some(text), _) => Source::from(&**text),
                (_, Some(file)) => Source::reader(FileObject { file, failure: &mut failure }),
                _ => Source::file(path?),
            };
            Some(open.as_mut()?.put_with(name, source, &options))
        });
        report.map(reported).map_err(|error| failure.unwrap_or(error))
    }

    fn load(&self, paths: Vec<PathBuf>, include: Vec<String>, options: &Bound<'_, PyDict>) -> PyResult<Report> {
        let (py, options) = (options.py(), options::loading(options)?);
        let inputs = detached(py, || Inputs::find_matching(&paths, &include))?;
        self.with(py, |open| Some(open.as_mut()?.load(inputs, &options))).map(reported)
    }

    /// The names of the documents that changed.
    fn update(&self, text: &str, options: &Bound<'_, PyDict>) -> PyResult<Vec<String>> {
        let query = options::query(text, options)?;
        let report = interruptible(options.py(), |token| {
            let mut open = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let update = |open: &mut scrubjay::Transaction| {
                with_prefixes(&open.base(), query.cancel_token(token), |query| open.update(query))
            };
            open.as_mut().map(update).transpose()
        })?;
        Ok(report.ok_or_else(has_ended)?.0.names().map(String::from).collect())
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

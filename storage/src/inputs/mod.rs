//! Finds and names the documents in files, folders, archives and streams.

#[cfg(feature = "archives")]
mod archives;
mod filter;
mod gather;
mod reading;
mod source;

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use self::filter::Filter;
use self::gather::{Gatherer, as_name};
pub use self::reading::FileReading;
pub(crate) use self::reading::{Produce, Reading, Sink};
use self::source::Source;
use crate::store::{Result, Skipped, StoreError};

/// Documents to load, in order and with distinct names.
#[derive(Default)]
pub struct Inputs {
    inputs: Vec<Input>,
    by_name: HashMap<String, usize>,
    /// The files that were not taken, by extension.
    passed_over: BTreeMap<String, u64>,
    /// The archives that nobody asked for by name, and that could not be searched.
    unreadable: Vec<Skipped>,
    /// The compressed archives that had zeros after their data.
    padded: Vec<String>,
}

pub(crate) struct Input {
    pub name: String,
    /// Where it comes from, for messages.
    pub location: String,
    source: Source,
    /// It was found by its content or in an archive that nobody named, so a fault in it is only a warning.
    is_optional: bool,
}

impl Input {
    /// About how many bytes of XML it holds.
    pub fn work(&self) -> u64 {
        const USUAL_COMPRESSION: u64 = 6;
        let is_compressed = filter::without_compression(&self.name).len() < self.name.len();
        self.source.len().unwrap_or(0).saturating_mul(if is_compressed { USUAL_COMPRESSION } else { 1 })
    }
}

/// A path that the caller gave, and the inputs that it led to.
struct Given<'p> {
    path: &'p Path,
    inputs: Range<usize>,
    /// Whether it is a folder or an archive, and not a document itself.
    is_container: bool,
}

impl Inputs {
    /// The documents at `paths`, where `-` is standard input. Within folders and archives, the `include`
    /// globs choose the files. Without any, their extensions or their first bytes do.
    pub fn gather(paths: impl IntoIterator<Item: AsRef<Path>>, include: &[String]) -> Result<Inputs> {
        let (mut inputs, filter, paths) = (Inputs::default(), Filter::new(include)?, Vec::from_iter(paths));
        let mut gatherer = Gatherer::new(&mut inputs, &filter, &|| Ok(()));
        let mut sources = Vec::new();
        for path in paths.iter().map(AsRef::as_ref) {
            let start = gatherer.inputs.len();
            let (path, is_container) = match path == Path::new("-") {
                true => (Path::new("stdin"), gatherer.add_stream("stdin", io::stdin())?),
                false => (path, gatherer.add_path(path)?),
            };
            gatherer.require_documents(start, &path.display().to_string())?;
            sources.push(Given { path, inputs: start..gatherer.inputs.len(), is_container });
        }
        inputs.tell_apart(&sources);
        inputs.index_names().map(|()| inputs)
    }

    /// The documents at one path, which may be none, and whether it is a folder or an archive. An error from
    /// `check` ends the search.
    pub fn at(path: &Path, include: &[String], check: &dyn Fn() -> io::Result<()>) -> Result<(Inputs, bool)> {
        let mut inputs = Inputs::default();
        let is_container = Gatherer::new(&mut inputs, &Filter::new(include)?, check).add_path(path)?;
        inputs.index_names().map(|()| (inputs, is_container))
    }

    /// Adds a stream, which may be compressed or an archive. It reads enough at once to tell which.
    pub fn add_stream(&mut self, name: &str, stream: impl Read + Send + 'static) -> Result<()> {
        let (start, filter) = (self.len(), Filter::default());
        let mut gatherer = Gatherer::new(self, &filter, &|| Ok(()));
        gatherer.add_stream(name, stream)?;
        gatherer.require_documents(start, name)?;
        self.index_names()
    }

    /// Adds one file under a name of the caller's choice. It may be compressed.
    pub fn add_file_as(&mut self, name: &str, path: &Path) -> Result<()> {
        let (name, location) = (name.into(), path.display().to_string());
        self.inputs.push(Input { name, location, source: Source::of_path(path)?, is_optional: false });
        self.index_names()
    }

    /// Leaves only the document of this name, if there is one.
    pub fn only(self, name: &str) -> Inputs {
        Inputs { inputs: self.inputs.into_iter().filter(|input| input.name == name).collect(), ..Inputs::default() }
    }

    pub fn len(&self) -> usize {
        self.inputs.len()
    }

    pub fn is_empty(&self) -> bool {
        self.inputs.is_empty()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.inputs.iter().map(|input| &*input.name)
    }

    /// As in [`Progress::total_bytes`](crate::Progress::total_bytes).
    pub fn total_bytes(&self) -> Option<u64> {
        self.inputs.iter().try_fold(0u64, |total, input| Some(total.saturating_add(input.source.len()?)))
    }

    /// Enters the names of the inputs that were added last. If one is taken, they are all removed again.
    fn index_names(&mut self) -> Result<()> {
        let start = self.by_name.len();
        for (index, Input { name, location, .. }) in self.inputs.iter().enumerate().skip(start) {
            let error = match *self.by_name.entry(name.clone()).or_insert(index) {
                _ if name.is_empty() => StoreError::EmptyName,
                first if first == index => continue,
                first => StoreError::Input(format!(
                    "{} and {location} would both be named '{name}'",
                    self.inputs[first].location
                )),
            };
            self.by_name.retain(|_, index| *index < start);
            self.inputs.truncate(start);
            return Err(error);
        }
        Ok(())
    }

    /// Puts its path before every name of each source that shares a name with another. All of a source's
    /// documents are renamed together, so that the links between them still hold.
    fn tell_apart(&mut self, sources: &[Given<'_>]) {
        let (mut owners, mut clashes) = (HashMap::new(), vec![false; sources.len()]);
        for (number, source) in sources.iter().enumerate().filter(|_| sources.len() > 1) {
            for input in &self.inputs[source.inputs.clone()] {
                let owner = *owners.entry(&input.name).or_insert(number);
                if owner != number {
                    (clashes[owner], clashes[number]) = (true, true);
                }
            }
        }
        let clashing: Vec<_> =
            sources.iter().zip(clashes).filter_map(|(source, clashes)| clashes.then_some(source)).collect();
        for (source, path) in clashing.iter().zip(distinguishing_paths(clashing.iter().map(|source| source.path))) {
            for input in &mut self.inputs[source.inputs.clone()] {
                input.name = match source.is_container {
                    true if path.is_empty() => continue,
                    true => format!("{path}/{}", input.name),
                    false => path.clone(),
                };
            }
        }
    }
}

/// The paths as they were given if they all lead down from the current folder, and otherwise from the
/// deepest folder that they share.
fn distinguishing_paths<'p>(paths: impl Iterator<Item = &'p Path> + Clone) -> Vec<String> {
    let leads_down =
        |path: &Path| path.components().all(|step| matches!(step, Component::Normal(_) | Component::CurDir));
    let all_lead_down = paths.clone().all(leads_down);
    let steps_of = |path: &Path| {
        let path: PathBuf = if all_lead_down { path.into() } else { std::path::absolute(path).unwrap_or(path.into()) };
        let mut steps = Vec::new();
        for step in path.components() {
            match step {
                Component::Normal(name) => steps.push(as_name(name)),
                Component::ParentDir => _ = steps.pop(),
                _ => {}
            }
        }
        steps
    };
    let all: Vec<Vec<String>> = paths.map(steps_of).collect();
    let is_shared = |&at: &usize| all.iter().all(|steps| at + 1 < steps.len() && steps[at] == all[0][at]);
    let shared = if all_lead_down { 0 } else { (0..).take_while(is_shared).count() };
    all.iter().map(|steps| steps[shared..].join("/")).collect()
}

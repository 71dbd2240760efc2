//! Finds and names the documents in files, folders, archives and streams.

#[cfg(feature = "archives")]
mod compressed;
mod filter;
mod source;
#[cfg(feature = "archives")]
mod zip_directory;
#[cfg(feature = "archives")]
mod zipped;

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs;
use std::io::{self, Read};
use std::path::Path;

use walkdir::WalkDir;

use self::filter::Filter;
use self::source::Source;
use crate::store::{Result, StoreError, failed_to};

/// Documents to load, in order and with distinct names.
#[derive(Default)]
pub struct Inputs {
    inputs: Vec<Input>,
    by_name: HashMap<String, usize>,
    filter: Filter,
}

pub(crate) struct Input {
    pub name: String,
    /// Where it comes from, for messages.
    pub origin: String,
    pub source: Source,
}

impl Input {
    /// About how many bytes of XML it holds.
    pub fn work(&self) -> u64 {
        const USUAL_COMPRESSION: u64 = 6;
        let is_compressed = filter::without_compression(&self.name).len() < self.name.len();
        self.source.len().unwrap_or(0).saturating_mul(if is_compressed { USUAL_COMPRESSION } else { 1 })
    }
}

impl Inputs {
    /// The documents at `paths`, where `-` is standard input. Within folders and zip archives,
    /// the `include` globs choose the files. Without any, the usual XML extensions do.
    pub fn gather(paths: impl IntoIterator<Item: AsRef<Path>>, include: &[String]) -> Result<Inputs> {
        let mut inputs = Inputs { filter: Filter::new(include)?, ..Inputs::default() };
        for path in paths {
            match path.as_ref() {
                path if path == Path::new("-") => inputs.add_stream("stdin", io::stdin())?,
                path => inputs.add_path(path)?,
            }
        }
        Ok(inputs)
    }

    /// Adds a stream, which may be compressed or a zip archive. It reads the first few bytes at once.
    pub fn add_stream(&mut self, name: &str, mut stream: impl Read + Send + 'static) -> Result<()> {
        let head = source::read_head(&mut stream).map_err(failed_to("read", name))?;
        #[cfg(feature = "archives")]
        if zipped::is_zip(&head) {
            let members = zipped::members_of_stream(head.as_slice().chain(stream)).map_err(failed_to("read", name))?;
            return self.requiring_documents(name, |this| this.add_members(members, "", name));
        }
        self.add(name.into(), name.into(), Source::Stream(Box::new(io::Cursor::new(head).chain(stream))))
    }

    /// Adds one file under a name of the caller's choice. It may be compressed.
    pub fn add_file_as(&mut self, name: &str, path: &Path) -> Result<()> {
        let metadata = fs::metadata(path).map_err(failed_to("read", path.display()))?;
        let source = Source::File { path: path.into(), len: metadata.is_file().then_some(metadata.len()) };
        self.add(name.into(), path.display().to_string(), source)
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

    pub(crate) fn into_vec(self) -> Vec<Input> {
        self.inputs
    }

    fn add(&mut self, name: String, origin: String, source: Source) -> Result<()> {
        if name.is_empty() {
            return Err(StoreError::EmptyName);
        } else if let Some(&earlier) = self.by_name.get(&name) {
            let earlier = &self.inputs[earlier].origin;
            return Err(StoreError::Input(format!("{earlier} and {origin} would both be named '{name}'")));
        }
        self.by_name.insert(name.clone(), self.inputs.len());
        self.inputs.push(Input { name, origin, source });
        Ok(())
    }

    fn add_path(&mut self, path: &Path) -> Result<()> {
        let origin = path.display().to_string();
        if path.is_dir() {
            return self.requiring_documents(&origin, |this| this.add_folder(path));
        }
        // Looking into a pipe would use up its first bytes.
        #[cfg(feature = "archives")]
        if path.is_file()
            && let Ok(mut file) = fs::File::open(path)
            && source::read_head(&mut file).is_ok_and(|head| zipped::is_zip(&head))
        {
            return self.requiring_documents(&origin, |this| this.add_zip(path, "", origin.clone()));
        }
        self.add_file_as(&as_name(path.file_name().unwrap_or_default()), path)
    }

    fn requiring_documents(&mut self, origin: &str, add: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let before = self.len();
        add(self)?;
        if self.len() == before {
            return Err(StoreError::Input(format!("{origin} holds no {}", self.filter.describe())));
        }
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        let name_of = |path: &Path| {
            let steps = path.strip_prefix(folder).unwrap_or(path).iter().map(as_name);
            steps.collect::<Vec<_>>().join("/")
        };
        for entry in WalkDir::new(folder).follow_links(true).sort_by_file_name() {
            let entry = match entry {
                Ok(entry) if entry.file_type().is_file() => entry,
                Ok(_) => continue,
                // A link back to a folder above leads only to files that are found anyway.
                Err(error) if error.loop_ancestor().is_some() => continue,
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    if path.is_dir() || self.filter.accepts(&name_of(&path)) {
                        let error = error.into_io_error().unwrap_or_else(|| io::ErrorKind::Other.into());
                        self.add_unreadable(name_of(&path), path.display().to_string(), error)?;
                    }
                    continue;
                }
            };
            let name = name_of(entry.path());
            #[cfg(feature = "archives")]
            if filter::is_zip_name(&name) {
                self.add_zip(entry.path(), &format!("{name}/"), entry.path().display().to_string())?;
                continue;
            }
            if self.filter.accepts(&name) {
                self.add_file_as(&name, entry.path())?;
            }
        }
        Ok(())
    }

    /// The error waits for the load, which may be one that skips what it cannot read.
    fn add_unreadable(&mut self, name: String, origin: String, error: io::Error) -> Result<()> {
        self.add(if name.is_empty() { origin.clone() } else { name }, origin, Source::Unreadable(error))
    }

    #[cfg(feature = "archives")]
    fn add_zip(&mut self, path: &Path, prefix: &str, origin: String) -> Result<()> {
        match zipped::members_of_file(path) {
            Ok(members) => self.add_members(members, prefix, &origin),
            Err(error) => self.add_unreadable(prefix.into(), origin, error),
        }
    }

    #[cfg(feature = "archives")]
    fn add_members(&mut self, members: Vec<zipped::Member>, prefix: &str, origin: &str) -> Result<()> {
        for member in members {
            let name = format!("{prefix}{}", member.name);
            if self.filter.accepts(&name) {
                self.add(name, format!("{origin}/{}", member.name), Source::Member(member))?;
            }
        }
        Ok(())
    }
}

/// A byte that is not UTF-8 becomes U+FFFD and two hexadecimal digits. U+FFFD alone would give two files
/// one name, and loading the second would replace the first.
fn as_name(file_name: &OsStr) -> String {
    let mut name = String::new();
    for chunk in file_name.as_encoded_bytes().utf8_chunks() {
        name.push_str(chunk.valid());
        name.extend(chunk.invalid().iter().map(|byte| format!("\u{FFFD}{byte:02X}")));
    }
    name
}

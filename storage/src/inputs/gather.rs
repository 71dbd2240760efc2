//! Decides for each file of a folder or an archive whether it is a document, an archive or neither.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::path::Path;

use walkdir::WalkDir;

#[cfg(feature = "archives")]
use super::archives::{self, Spool};
use super::filter::{self, Filter};
use super::source::{Format, Source};
use super::{Input, Inputs};
use crate::store::{Result, StoreError, failed_to};

pub(super) struct Gatherer<'a> {
    pub inputs: &'a mut Inputs,
    pub filter: &'a Filter,
    pub check: &'a dyn Fn() -> io::Result<()>,
    #[cfg(feature = "archives")]
    pub spool: Spool,
}

/// How a file was reached.
#[derive(Clone, Copy, Default)]
#[cfg_attr(not(feature = "archives"), expect(dead_code))]
pub(super) struct Scope {
    /// The number of archives around it.
    pub depth: u32,
    pub is_optional: bool,
    /// The archive around it is optional already.
    pub is_in_optional: bool,
    /// A glob chose an archive around it, and so has no say about its members.
    pub is_in_chosen_archive: bool,
}

impl<'a> Gatherer<'a> {
    pub fn new(inputs: &'a mut Inputs, filter: &'a Filter, check: &'a dyn Fn() -> io::Result<()>) -> Self {
        Gatherer {
            inputs,
            filter,
            check,
            #[cfg(feature = "archives")]
            spool: Spool::default(),
        }
    }

    pub fn add(&mut self, name: String, location: String, source: Source, is_optional: bool) {
        self.inputs.inputs.push(Input { name, location, source, is_optional });
    }

    /// Fails if nothing has been added since there were `start` inputs.
    pub fn require_documents(&self, start: usize, location: &str) -> Result<()> {
        if self.inputs.len() > start {
            return Ok(());
        }
        let mut message = format!("{location} holds no {}", self.filter.describe());
        if let Some(first) = self.inputs.unreadable.first() {
            message += &format!("; {}: {}", first.name, first.error);
        } else if !self.inputs.passed_over.is_empty() {
            let kinds: Vec<_> = self.inputs.passed_over.keys().take(10).map(String::as_str).collect();
            message += &format!("; it has {}", kinds.join(", "));
        }
        Err(StoreError::Input(message))
    }

    /// Says whether it is an archive.
    pub fn add_stream(&mut self, name: &str, stream: impl Read + Send + 'static) -> Result<bool> {
        #[cfg(feature = "archives")]
        let (format, stream) = archives::format_of_stream(stream).map_err(failed_to("read", name))?;
        #[cfg(feature = "archives")]
        if format.is_archive() {
            return self.add_archive_stream(name, stream, format).map(|()| true);
        }
        self.add(name.into(), name.into(), Source::Stream(Box::new(stream)), false);
        Ok(false)
    }

    /// Says whether it is a folder or an archive.
    pub fn add_path(&mut self, path: &Path) -> Result<bool> {
        if path.is_dir() {
            return self.add_folder(path).map(|()| true);
        }
        let (name, location) = (as_name(path.file_name().unwrap_or_default()), path.display().to_string());
        let source = Source::of_path(path)?;
        // Looking into a pipe would use up its first bytes, and looking into compressed XML takes time.
        #[cfg(feature = "archives")]
        if source.len().is_some()
            && !(filter::has_xml_extension(&name) && filter::without_compression(&name) != name)
            && let format = source.format(&name)
            && format.is_archive()
        {
            return self.add_archive(String::new(), location, &source, format, Scope::default()).map(|()| true);
        }
        self.add(name, location, source, false);
        Ok(false)
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        let name_of = |path: &Path| {
            let steps = path.strip_prefix(folder).unwrap_or(path).iter().map(as_name);
            steps.collect::<Vec<_>>().join("/")
        };
        for entry in WalkDir::new(folder).follow_links(true).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() => {
                    let (path, len) = (entry.path(), entry.metadata().map_or(0, |metadata| metadata.len()));
                    let source = Source::File { path: path.into(), len: Some(len) };
                    self.consider(name_of(path), path.display().to_string(), source, Scope::default())?;
                }
                Ok(entry) if entry.file_type().is_dir() => {
                    (self.check)().map_err(failed_to("read", folder.display()))?
                }
                Ok(entry) => self.pass_over(&name_of(entry.path())),
                // A link back to a folder above leads only to files that are found anyway.
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => {
                    let path = error.path().unwrap_or(folder).to_owned();
                    if path.is_dir() || self.filter.accepts(&name_of(&path)) {
                        let error = error.into_io_error().unwrap_or_else(|| io::ErrorKind::Other.into());
                        self.add_unreadable(name_of(&path), path.display().to_string(), error);
                    } else {
                        self.pass_over(&name_of(&path));
                    }
                }
            }
        }
        Ok(())
    }

    /// The error waits for the load, which may be one that skips what it cannot read.
    pub fn add_unreadable(&mut self, name: String, location: String, error: io::Error) {
        self.add(if name.is_empty() { location.clone() } else { name }, location, Source::Unreadable(error), false);
    }

    pub fn pass_over(&mut self, name: &str) {
        *self.inputs.passed_over.entry(filter::kind_of(name)).or_default() += 1;
    }

    pub fn consider(&mut self, name: String, location: String, source: Source, scope: Scope) -> Result<()> {
        (self.check)().map_err(failed_to("read", &location))?;
        let by_globs = self.filter.has_globs() && !scope.is_in_chosen_archive;
        let is_accepted = if by_globs { self.filter.accepts(&name) } else { Filter::default().accepts(&name) };
        let is_zip = cfg!(feature = "archives") && filter::is_zip_name(&name);
        let may_look = !is_accepted && filter::may_be_searched(&name) && (!by_globs || filter::is_tar_name(&name));
        let format = match () {
            () if is_zip => Format::Zip,
            () if may_look || (is_accepted && !filter::has_xml_extension(&name)) => source.format(&name),
            () => Format::Other,
        };
        match format {
            #[cfg(feature = "archives")]
            Format::Zip | Format::Tar if is_zip || is_accepted || format == Format::Tar => {
                let is_chosen = is_accepted && (!is_zip || self.filter.names_zips());
                let is_optional = scope.is_optional || !(is_chosen || (is_zip && scope.depth == 0));
                let scope =
                    Scope { is_optional, is_in_chosen_archive: scope.is_in_chosen_archive || is_chosen, ..scope };
                return self.add_archive(format!("{name}/"), location, &source, format, scope);
            }
            _ if is_accepted || (format == Format::Xml && !by_globs) => {
                #[cfg(feature = "archives")]
                source.charge().map_err(failed_to("unpack", &location))?;
                self.add(name, location, source, scope.is_optional || !is_accepted);
            }
            _ => self.pass_over(&name),
        }
        Ok(())
    }
}

/// A byte that is not UTF-8 becomes U+FFFD and two hexadecimal digits. U+FFFD alone would give two files
/// one name, and loading the second would replace the first.
pub(super) fn as_name(file_name: &OsStr) -> String {
    let mut name = String::new();
    for chunk in file_name.as_encoded_bytes().utf8_chunks() {
        name.push_str(chunk.valid());
        name.extend(chunk.invalid().iter().map(|byte| format!("\u{FFFD}{byte:02X}")));
    }
    name
}

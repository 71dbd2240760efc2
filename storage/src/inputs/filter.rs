//! Chooses the files of a folder or archive by name.

use glob::{MatchOptions, Pattern};

use crate::store::{Result, StoreError};

const XML_EXTENSIONS: [&str; 20] = [
    "xml", "atom", "dita", "ditamap", "gml", "gpx", "kml", "nxml", "opml", "osm", "rdf", "rss", "svg", "tei", "tmx",
    "xbrl", "xhtml", "xlf", "xliff", "xsd",
];
const COMPRESSED_EXTENSIONS: [&str; 4] = ["gz", "bz2", "xz", "zst"];

#[derive(Default)]
pub(super) struct Filter(Vec<Pattern>);

impl Filter {
    pub fn new(globs: &[String]) -> Result<Filter> {
        let compile = |glob: &String| {
            Pattern::new(glob)
                .map_err(|error| StoreError::Input(format!("'{glob}' is not a valid glob: {}", error.msg)))
        };
        globs.iter().map(compile).collect::<Result<_>>().map(Filter)
    }

    /// A glob with a slash is matched against all of `name`, and any other against its last step.
    pub fn accepts(&self, name: &str) -> bool {
        if is_resource_fork(name) {
            return false;
        } else if self.0.is_empty() {
            return stem(without_compression(name), &XML_EXTENSIONS).is_some();
        }
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        self.0.iter().any(|glob| {
            let name = if glob.as_str().contains('/') { name } else { last_step(name) };
            glob.matches_with(name, options) || glob.matches_with(without_compression(name), options)
        })
    }

    pub fn describe(&self) -> &'static str {
        match self.0.is_empty() {
            true => "file with an XML extension (choose others with --include GLOB)",
            false => "file that matches --include",
        }
    }
}

fn last_step(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

/// macOS leaves a binary `._NAME` beside each file that it zips or copies to another file system.
fn is_resource_fork(name: &str) -> bool {
    last_step(name).starts_with("._")
}

fn stem<'n>(name: &'n str, extensions: &[&str]) -> Option<&'n str> {
    let (stem, extension) = name.rsplit_once('.')?;
    extensions.iter().any(|known| known.eq_ignore_ascii_case(extension)).then_some(stem)
}

pub(super) fn without_compression(name: &str) -> &str {
    stem(name, &COMPRESSED_EXTENSIONS).unwrap_or(name)
}

#[cfg(feature = "archives")]
pub(super) fn is_zip_name(name: &str) -> bool {
    stem(name, &["zip"]).is_some() && !is_resource_fork(name)
}

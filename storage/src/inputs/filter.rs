//! Chooses the files of a folder or archive by name.

use glob::{MatchOptions, Pattern};

use crate::store::{Result, StoreError};

const XML_EXTENSIONS: [&str; 20] = [
    "xml", "atom", "dita", "ditamap", "gml", "gpx", "kml", "nxml", "opml", "osm", "rdf", "rss", "svg", "tei", "tmx",
    "xbrl", "xhtml", "xlf", "xliff", "xsd",
];
const COMPRESSED_EXTENSIONS: [&str; 4] = ["gz", "bz2", "xz", "zst"];

const TAR_EXTENSIONS: [&str; 6] = ["tar", "tgz", "tbz", "tbz2", "txz", "tzst"];
/// Stylesheets, schemas and the parts of DTDs begin as XML does, but lie beside the data and are none of it.
const UNSEARCHED_EXTENSIONS: [&str; 4] = ["xsl", "xslt", "sch", "rng"];
const DTD_EXTENSIONS: [&str; 3] = ["dtd", "ent", "mod"];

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
            return has_xml_extension(name);
        }
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        self.0.iter().any(|glob| {
            let name = if glob.as_str().contains('/') { name } else { last_step(name) };
            glob.matches_with(name, options) || glob.matches_with(without_compression(name), options)
        })
    }

    pub fn has_globs(&self) -> bool {
        !self.0.is_empty()
    }

    /// Whether a glob asks for zip archives as such. Any other is matched against their members.
    #[cfg(feature = "archives")]
    pub fn names_zips(&self) -> bool {
        self.0.iter().any(|glob| is_zip_name(glob.as_str()))
    }

    pub fn describe(&self) -> &'static str {
        match self.0.is_empty() {
            true => "file with an XML extension or declaration (choose others with --include GLOB)",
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

pub(super) fn has_xml_extension(name: &str) -> bool {
    stem(without_compression(name), &XML_EXTENSIONS).is_some()
}

pub(super) fn is_dtd_name(name: &str) -> bool {
    stem(without_compression(name), &DTD_EXTENSIONS).is_some()
}

pub(super) fn is_tar_name(name: &str) -> bool {
    stem(without_compression(name), &TAR_EXTENSIONS).is_some()
}

/// Whether a file that its name does not choose is chosen by its first bytes.
pub(super) fn may_be_searched(name: &str) -> bool {
    let is_in_hidden_folder = name.rsplit('/').skip(1).any(|folder| folder.starts_with('.'));
    !is_in_hidden_folder
        && !is_dtd_name(name)
        && !is_resource_fork(name)
        && stem(without_compression(name), &UNSEARCHED_EXTENSIONS).is_none()
}

/// The heading under which a file that is passed over is counted: its extension, such as `.csv.gz`.
pub(super) fn kind_of(name: &str) -> String {
    let file = last_step(name);
    match without_compression(file).rfind('.') {
        _ if is_resource_fork(name) => "._*".into(),
        Some(dot) => file[dot..].to_lowercase(),
        None => file.rfind('.').map_or("no extension".into(), |dot| file[dot..].to_lowercase()),
    }
}

pub(super) fn is_zip_name(name: &str) -> bool {
    stem(name, &["zip"]).is_some() && !is_resource_fork(name)
}

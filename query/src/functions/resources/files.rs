//! The only place where a query touches the file system.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use scrubjay_atomic::{Error, Result, uri};
use scrubjay_storage::Segment;
use scrubjay_xml::ReadOptions;

use crate::node::Node;
use crate::runtime::{Guard, Resources};

/// The characters of a file name that would mean something else in a URI.
const RESERVED: &AsciiSet = &CONTROLS.add(b'%').add(b'#').add(b'?').add(b' ').add(b':');

/// The path of a `file:` URI or of a relative reference, if files may be read.
fn local_path(uri: &str, resources: &Resources) -> Result<PathBuf, String> {
    let path = match uri.split_at_checked(5) {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file:") => {
            let after_host = ["//localhost", "//"].into_iter().find_map(|host| rest.strip_prefix(host));
            after_host.filter(|path| path.starts_with('/')).unwrap_or(rest)
        }
        _ if uri::is_absolute(uri) => return Err("only file: URIs can be read, and never the network".into()),
        _ => uri,
    };
    if !resources.files {
        return Err("this query is not allowed to read files".into());
    }
    let path = percent_decode_str(path).decode_utf8().map_err(|_| "its escapes are not UTF-8".to_owned())?;
    if path.bytes().take_while(|byte| matches!(byte, b'/' | b'\\')).count() > 1 {
        return Err("files on other hosts are never read".into());
    }
    let has_drive = cfg!(windows) && path.starts_with('/') && path.get(2..3) == Some(":");
    Ok(PathBuf::from(&path[usize::from(has_drive)..]))
}

/// The folder in which references relative to `uri` lie, if files may be read.
pub(crate) fn folder_of(uri: &str, resources: &Resources) -> Option<PathBuf> {
    let folder = uri.rfind('/').map_or(".", |slash| &uri[..=slash]);
    local_path(uri, resources).and_then(|_| local_path(folder, resources)).ok()
}

/// Opens only a regular file, because a pipe or a device could block or never end.
fn open(uri: &str, resources: &Resources, guard: &Guard) -> Result<File, String> {
    let path = local_path(uri, resources)?;
    let metadata = fs::metadata(&path).map_err(|error| error.to_string())?;
    if !metadata.is_file() {
        return Err("it is not a regular file".into());
    }
    guard.reserve(usize::try_from(metadata.len()).unwrap_or(usize::MAX)).map_err(|error| error.to_string())?;
    File::open(&path).map_err(|error| error.to_string())
}

/// Reads a whole file. The error is the reason why that cannot be done.
pub(crate) fn read_file(uri: &str, resources: &Resources) -> Result<Vec<u8>, String> {
    read_within_limits(uri, resources, &Guard::unlimited())
}

pub(super) fn read_within_limits(uri: &str, resources: &Resources, guard: &Guard) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    open(uri, resources, guard)?.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    Ok(bytes)
}

/// The error for a resource that could not be read, unless the true cause is a limit.
pub(super) fn unreadable(code: &str, uri: &str, reason: &str, guard: &Guard) -> Error {
    guard.stopped().cloned().unwrap_or_else(|| Error::new(code, format!("cannot read \"{uri}\": {reason}")))
}

/// Lets a deadline or a cancellation interrupt the parsing of a large file.
struct Interruptible<'a> {
    file: File,
    guard: &'a Guard,
}

impl Read for Interruptible<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.guard.check().map_err(io::Error::other)?;
        self.file.read(buffer)
    }
}

pub(super) fn load_document(uri: &str, resources: &Resources, guard: &Guard) -> Result<Node> {
    let file = open(uri, resources, guard).map_err(|reason| unreadable("FODC0002", uri, &reason, guard))?;
    let options = ReadOptions { folder: folder_of(uri, resources), ..ReadOptions::default() };
    let input = Interruptible { file, guard };
    let segment = Segment::from_events(uri, |builder| scrubjay_xml::read(input, &options, builder).map(drop))
        .map_err(|error| unreadable("FODC0002", uri, &error.to_string(), guard))?;
    let root = segment.document(0);
    Ok(Node::from_segment(segment, root, Some(uri), Some(uri)))
}

/// The URIs of the `.xml` files in and below a folder, sorted. Links to folders are not followed.
pub(super) fn list_documents(uri: &str, resources: &Resources, guard: &Guard) -> Result<Vec<String>> {
    let listed = local_path(uri, resources).and_then(|path| list(&path, guard).map_err(|error| error.to_string()));
    let names = listed.map_err(|reason| unreadable("FODC0002", uri, &reason, guard))?;
    let folder = uri.trim_end_matches('/');
    Ok(names.into_iter().map(|name| format!("{folder}{name}")).collect())
}

/// Each name is escaped for a URI and starts with a slash.
fn list(top: &Path, guard: &Guard) -> io::Result<Vec<String>> {
    let mut found = Vec::new();
    let mut pending = vec![(top.to_owned(), String::new())];
    while let Some((folder, prefix)) = pending.pop() {
        for entry in fs::read_dir(folder)? {
            guard.tick().map_err(io::Error::other)?;
            let entry = entry?;
            let (path, file_name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
            let name = format!("{prefix}/{}", utf8_percent_encode(&file_name, RESERVED));
            if entry.file_type()?.is_dir() {
                pending.push((path, name));
            } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml")) {
                found.push(name);
            }
        }
    }
    found.sort_unstable();
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_local_files_have_paths_and_only_when_allowed() {
        let allowed = Resources { files: true, ..Resources::default() };
        for (uri, path) in [("file:///a%20b", "/a b"), ("FILE:/a", "/a"), ("file://localhost/a", "/a"), ("a/b", "a/b")]
        {
            assert_eq!(local_path(uri, &allowed), Ok(PathBuf::from(path)));
            assert!(local_path(uri, &Resources::default()).is_err(), "{uri}");
        }
        for uri in ["http://host.invalid/a", "file://host.invalid/a", "file:////host.invalid/a", "//host.invalid/a"] {
            assert!(local_path(uri, &allowed).is_err(), "{uri}");
        }
    }
}

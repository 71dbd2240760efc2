//! The only place where a query touches the file system.

use std::borrow::Cow;
use std::cell::Cell;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use scrubjay_atomic::{Error, Result, uri};
use scrubjay_storage::{FileReading, Inputs, Segment};

use crate::node::Node;
use crate::runtime::{Guard, Resources};

/// The characters of a file name that would mean something else in a URI.
const RESERVED: &AsciiSet = &CONTROLS.add(b'%').add(b'#').add(b'?').add(b' ').add(b':');

/// The names of stored documents that a reference stands for before it is resolved, the best first. A link in a
/// document is a URI reference, in which a stored name's spaces are escaped.
pub(crate) fn stored_names(reference: &str) -> impl Iterator<Item = Cow<'_, str>> {
    let unescaped = std::iter::once_with(|| percent_decode_str(reference).decode_utf8().ok()).flatten();
    std::iter::once(reference.into()).chain(unescaped)
}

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

pub(crate) fn read_within_limits(uri: &str, resources: &Resources, guard: &Guard) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    open(uri, resources, guard)?.read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    Ok(bytes)
}

/// The error for a resource that could not be read, unless the true cause is a limit.
pub(crate) fn unreadable(code: &str, uri: &str, reason: &str, guard: &Guard) -> Error {
    guard.stopped().cloned().unwrap_or_else(|| Error::new(code, format!("cannot read \"{uri}\": {reason}")))
}

/// The documents at a `file:` URI, found as a load finds them.
pub(crate) struct Found<'a> {
    uri: String,
    inputs: Inputs,
    /// Whether the URI is that of a folder or an archive.
    is_container: bool,
    reading: Arc<FileReading>,
    guard: &'a Guard,
}

impl<'a> Found<'a> {
    /// A URI may also lead into an archive, to one of its members.
    pub fn at(uri: &str, resources: &Resources, guard: &'a Guard) -> Result<Found<'a>> {
        let reading = resources.reading.clone().unwrap_or_default();
        let find = || {
            let path = local_path(uri, resources)?;
            let archive = path.ancestors().skip(1).find(|above| above.exists()).filter(|above| above.is_file());
            let top = archive.unwrap_or(&path);
            let metadata = fs::metadata(top).map_err(|error| error.to_string())?;
            // A pipe or a device could block or never end.
            if !metadata.is_file() && !metadata.is_dir() {
                return Err("it is not a regular file".to_owned());
            }
            let check = &|| guard.tick().map_err(io::Error::other);
            let (inputs, is_container) = Inputs::at(top, &reading.include, check).map_err(|error| error.to_string())?;
            let Some(member) = archive.and_then(|archive| path.strip_prefix(archive).ok()) else {
                return Ok((inputs, is_container));
            };
            let member = inputs.only(&member.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"));
            if is_container && !member.is_empty() {
                Ok((member, false))
            } else {
                Err("there is no such document".into())
            }
        };
        let (inputs, is_container) = find().map_err(|reason| unreadable("FODC0002", uri, &reason, guard))?;
        Ok(Found { uri: uri.into(), inputs, is_container, reading, guard })
    }

    /// The URIs of the documents, if they are known before any is read.
    pub fn uris(&self) -> Option<Vec<String>> {
        (!self.reading.split)
            .then(|| self.inputs.names().map(|name| uri_of(&self.uri, self.is_container, None, name)).collect())
    }

    pub fn document(self) -> Result<Node> {
        let (uri, guard) = (&self.uri.clone(), self.guard);
        let documents = if self.is_container { Vec::new() } else { self.read(true)? };
        let reason = "it is a folder or an archive, which collection() reads";
        documents.into_iter().next().ok_or_else(|| unreadable("FODC0002", uri, reason, guard))
    }

    pub fn documents(self) -> Result<Vec<Node>> {
        self.read(false)
    }

    fn read(self, is_lone: bool) -> Result<Vec<Node>> {
        let Found { ref uri, inputs, is_container, reading, guard } = self;
        let (file, total) = (inputs.names().next().map(String::from), Cell::new(0));
        let on_read = |bytes: u64| {
            total.set(total.get() + bytes as usize);
            guard.check().and_then(|()| guard.reserve(total.get())).map_err(io::Error::other)
        };
        let segments = reading.segments(inputs, is_lone, &on_read);
        let segments = segments.map_err(|error| unreadable("FODC0002", uri, &error.to_string(), guard))?;
        let node = |(name, segment): (String, Arc<Segment>)| {
            let (uri, root) = (uri_of(uri, is_container, file.as_deref(), &name), segment.document(0));
            Node::from_segment(segment, root, Some(&uri), Some(&uri))
        };
        Ok(segments.into_iter().map(node).collect())
    }
}

/// The URI of the document `name` that was found at `top`. A `file` that is split has documents below its own name.
fn uri_of(top: &str, is_container: bool, file: Option<&str>, name: &str) -> String {
    match is_container {
        true => format!("{}/{}", top.trim_end_matches('/'), utf8_percent_encode(name, RESERVED)),
        false => [top, file.and_then(|file| name.strip_prefix(file)).unwrap_or_default()].concat(),
    }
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

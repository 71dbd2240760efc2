//! Source documents. They are stored in segments, as a database would hold them.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex};

use scrubjay_query::Node;
use scrubjay_storage::{Segment, View};
use scrubjay_xml::ReadOptions;

/// Many cases share a few large documents. The key is the file and the URI.
type Loaded = HashMap<(PathBuf, String), Arc<Segment>>;

static LOADED: LazyLock<Mutex<Loaded>> = LazyLock::new(Mutex::default);

#[derive(Clone)]
pub struct Document {
    segment: Arc<Segment>,
    pub node: Node,
}

impl Document {
    pub fn load(file: &Path, uri: &str) -> Result<Document, String> {
        let key = (file.to_owned(), uri.to_owned());
        let loaded = LOADED.lock().unwrap().get(&key).cloned();
        let segment = match loaded {
            Some(segment) => segment,
            None => store(file, uri).map_err(|error| format!("{}: {error}", file.display()))?,
        };
        LOADED.lock().unwrap().insert(key, segment.clone());
        let node = Node::from_segment(segment.clone(), segment.document(0), Some(uri), Some(uri));
        Ok(Document { segment, node })
    }

    /// A database that holds just this document.
    pub fn view(&self) -> View {
        View::of([self.segment.clone()])
    }
}

fn store(file: &Path, name: &str) -> io::Result<Arc<Segment>> {
    let options =
        ReadOptions { folder: file.parent().map(Path::to_owned), external_entities: true, ..ReadOptions::default() };
    let input = File::open(file)?;
    Segment::from_events(name, |builder| {
        scrubjay_xml::read(input, &options, builder).map(drop).map_err(io::Error::from)
    })
}

/// The `file:` URI of an absolute path.
pub fn file_uri(path: &Path) -> String {
    let mut uri = String::from("file://");
    for byte in path.to_string_lossy().bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~+".contains(&byte) {
            uri.push(char::from(byte));
        } else {
            uri += &format!("%{byte:02X}");
        }
    }
    uri
}

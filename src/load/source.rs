//! One document, in any of the forms in which it can be put.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};

use scrubjay_storage::{StoreError, Transaction};
use scrubjay_xml::Report;

use super::{Inputs, LoadOptions, LoadReport};
use crate::{Error, ErrorKind, Result};

/// The content of one document. A string converts into one as XML text, a byte slice as encoded
/// XML, and a [`Path`] as a file.
///
/// ```
/// use scrubjay::{Database, Source};
///
/// let db = Database::in_memory()?;
/// db.put("text.xml", "<a/>")?;
/// db.put("stream.xml", Source::reader(std::io::Cursor::new(b"<b/>")))?;
/// # Ok::<(), scrubjay::Error>(())
/// ```
pub struct Source<'a>(Form<'a>);

enum Form<'a> {
    Text(Cow<'a, str>),
    Reader(Box<dyn Read + 'a>),
    File(PathBuf),
    #[cfg(feature = "xot")]
    Xot(&'a xot::Xot, xot::Node),
}

impl<'a> Source<'a> {
    /// XML in any supported encoding, which is streamed. The reader needs no buffer of its own.
    pub fn reader(reader: impl Read + 'a) -> Source<'a> {
        Source(Form::Reader(Box::new(reader)))
    }

    /// An XML file, which may be compressed. Its external DTD is looked for in its folder.
    pub fn file(path: impl Into<PathBuf>) -> Source<'a> {
        Source(Form::File(path.into()))
    }

    /// A document or an element of a xot tree. It is taken as it is, with no repairs.
    #[cfg(feature = "xot")]
    pub fn xot(xot: &'a xot::Xot, node: xot::Node) -> Source<'a> {
        Source(Form::Xot(xot, node))
    }

    pub(crate) fn put(self, name: &str, into: &mut Transaction, options: &LoadOptions) -> Result<LoadReport> {
        let replaced = into.contains(name).map_err(Error::of_store)?;
        let outcome = match self.0 {
            Form::File(path) => return Inputs::file(name, &path)?.load(into, options),
            _ if options.split => {
                return Err(Error::new(ErrorKind::InvalidInput, "only a file or standard input can be split"));
            }
            Form::Text(text) => into.put_str(name, &text, &options.for_text()),
            Form::Reader(reader) => into.put(name, reader, &options.for_bytes()),
            #[cfg(feature = "xot")]
            Form::Xot(xot, node) => {
                crate::xot_trees::check(xot, node).map_err(Error::malformed)?;
                into.put_events(name, |draft| crate::xot_trees::send(xot, node, draft).map(|()| Default::default()))
            }
        };
        match outcome {
            Ok(repairs) => Ok(LoadReport::new(1, replaced.into(), Report::in_file(repairs, name))),
            Err(error @ StoreError::Document { .. }) if options.skip_invalid => {
                Ok(LoadReport { skipped: vec![Error::of_store(error)], ..LoadReport::default() })
            }
            Err(error) => Err(Error::of_store(error)),
        }
    }
}

impl<'a> From<&'a str> for Source<'a> {
    fn from(xml: &'a str) -> Self {
        Source(Form::Text(xml.into()))
    }
}

impl<'a> From<&'a String> for Source<'a> {
    fn from(xml: &'a String) -> Self {
        xml.as_str().into()
    }
}

impl From<String> for Source<'_> {
    fn from(xml: String) -> Self {
        Source(Form::Text(xml.into()))
    }
}

impl<'a> From<&'a [u8]> for Source<'a> {
    fn from(xml: &'a [u8]) -> Self {
        Source::reader(xml)
    }
}

impl From<&Path> for Source<'_> {
    fn from(path: &Path) -> Self {
        Source::file(path)
    }
}

impl From<PathBuf> for Source<'_> {
    fn from(path: PathBuf) -> Self {
        Source::file(path)
    }
}

impl fmt::Debug for Source<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Form::Text(text) => write!(f, "Text({} bytes)", text.len()),
            Form::Reader(_) => f.write_str("Reader"),
            Form::File(path) => f.debug_tuple("File").field(path).finish(),
            #[cfg(feature = "xot")]
            Form::Xot(_, node) => f.debug_tuple("Xot").field(node).finish(),
        }
    }
}

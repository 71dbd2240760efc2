//! Scrubjay's streaming XML reader and writer.
//!
//! The reader is a non-validating XML 1.0 (fifth edition) and 1.1 processor with namespaces. It pushes
//! events into a [`Handler`], holds only a window of its input, and never recurses.
//!
//! ```
//! use scrubjay_xml::{ReadOptions, Writer, read};
//!
//! let xml = "<!DOCTYPE a [<!ENTITY bird 'jay'>]><a>&bird;</a>";
//! let mut writer = Writer::new(Vec::new());
//! read(xml.as_bytes(), &ReadOptions::default(), &mut writer)?;
//! assert_eq!(writer.finish()?, b"<a>jay</a>");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Modules, from bytes to events | Their job |
//! |---|---|
//! | `encoding`, `source` | Decode bytes, normalize line ends and refuse characters that XML forbids |
//! | `window`, `cursor` | Hold a part of the text, and read tokens from it |
//! | `reader`, `declaration`, `miscellany` | The document around its root element |
//! | `dtd`, `entities`, `external`, `catalog` | The DTD, its entities and the files that they may come from |
//! | `content`, `tag`, `namespaces` | Elements, attributes and text |
//! | `recover`, `report`, `error` | Guesses for broken markup, and what the caller is told |
//! | `include`, `strip` | Filters on the events |

mod catalog;
mod chars;
mod content;
mod cursor;
mod declaration;
mod dtd;
mod encoding;
mod entities;
mod error;
mod events;
mod external;
mod include;
pub mod limits;
mod miscellany;
mod namespaces;
mod options;
mod reader;
mod recover;
mod report;
mod source;
mod strip;
mod tag;
mod uri;
mod window;
mod writer;

pub use catalog::Catalog;
pub use chars::{is_name_char, is_name_start, is_ncname, is_xml_char};
pub use declaration::has_declaration;
pub use error::{Error, Malformed};
pub use events::{Attribute, AttributeType, Binding, Handler, Name, XML_NAMESPACE, same_name};
pub use options::{Mode, ReadOptions, Resolver};
pub use reader::{Documents, read, read_fragment, read_str};
pub use report::{Guess, Report};
pub use uri::{percent_decoded, resolve_reference};
pub use writer::{Writer, escape_attribute, escape_text, needs_xml_1_1};

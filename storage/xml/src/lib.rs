//! Scrubjay's streaming XML reader and writer.

mod events;

pub use events::{Attribute, AttributeType, Binding, Handler, Name, XML_NAMESPACE};

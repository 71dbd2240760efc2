//! Tests of the reader and the writer through their public API.

mod conformance;
mod documents;
mod encodings;
mod external;
mod limits;
mod support;
mod writing;

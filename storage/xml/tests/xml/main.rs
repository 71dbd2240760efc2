//! Tests of the reader and the writer through their public API.

mod catalogs;
mod conformance;
mod documents;
mod encodings;
mod external;
mod includes;
mod limits;
mod recovery;
mod repairs;
mod splitting;
mod support;
mod version_1_1;
mod writing;

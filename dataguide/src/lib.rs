//! The DataGuide: one node for each label path that occurs in a set of documents, with statistics
//! and the BIRD numbering that the paths imply. Nothing here does I/O.

mod bird;
mod guide;
mod names;

pub use bird::{Numbering, Reconstruction};
pub use guide::{DataGuide, GuideBuilder, NodeKind, Path, PathId, Statistics};
pub use names::{NameId, Names};

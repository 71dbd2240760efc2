//! Scrubjay's storage: immutable segments of documents, their indexes, and commits over them.

mod build;
mod fork;
mod inputs;
mod mapping;
mod number;
pub mod parallel;
mod segment;
mod setup;
mod store;
mod view;
pub mod words;

pub use build::SegmentBuilder;
pub use fork::{PerProcess, Process};
pub use inputs::{FileReading, Inputs};
pub use mapping::Bytes;
pub use number::parse_number;
pub use scrubjay_dataguide::{DataGuide, NodeKind, PathId};
pub use segment::container::{Container, ContainerWriter, Section};
pub use segment::{
    BirdId, Children, Descendants, FORMAT_VERSION, Ids, NodeId, PathColumn, Segment, SegmentError, SegmentId,
    ValueIndex,
};
pub use setup::{RepeatTimer, as_setup};
pub use store::{
    CACHE_FOLDER, Disk, Draft, LoadOptions, LoadReport, Lock, MemoryDisk, NewFile, Progress, Skipped, Store,
    StoreError, StoreOptions, Summary, Transaction,
};
pub use view::{Attachment, Document, Part, View};

//! One commit, as a reader sees it.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use crate::segment::{NodeId, Segment};

/// A segment, less the documents that were deleted from it. Several parts of a view may share a segment,
/// and each then counts the documents of the others as deleted.
#[derive(Debug, Clone)]
pub struct Part {
    pub segment: Arc<Segment>,
    /// Ordinals of deleted documents, ascending.
    pub deleted: Arc<[u32]>,
}

impl Part {
    pub fn whole(segment: Arc<Segment>) -> Part {
        Part { segment, deleted: Arc::default() }
    }

    pub fn is_live(&self, ordinal: u32) -> bool {
        self.deleted.binary_search(&ordinal).is_err()
    }

    pub fn live_count(&self) -> usize {
        (self.segment.document_count() as usize).saturating_sub(self.deleted.len())
    }

    pub fn live_ordinals(&self) -> impl Iterator<Item = u32> {
        (0..self.segment.document_count()).filter(|&ordinal| self.is_live(ordinal))
    }
}

/// A live document of a [`View`].
#[derive(Debug, Clone, Copy)]
pub struct Document<'a> {
    /// The index of its segment in [`View::parts`].
    pub part: usize,
    pub segment: &'a Arc<Segment>,
    /// Its rank within the segment.
    pub ordinal: u32,
}

impl<'a> Document<'a> {
    pub fn name(&self) -> &'a str {
        self.segment.document_name_at(self.ordinal)
    }

    pub fn node(&self) -> NodeId {
        self.segment.document(self.ordinal)
    }
}

/// Bytes that are committed with the documents, and mean nothing to the store.
#[derive(Debug)]
pub struct Attachment {
    bytes: Arc<[u8]>,
    decoded: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Attachment {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What `decode` made of the bytes when it was first asked. `None` if that had another type.
    pub fn decoded<T: Any + Send + Sync>(&self, decode: impl FnOnce(&[u8]) -> T) -> Option<&T> {
        self.decoded.get_or_init(|| Box::new(decode(&self.bytes))).downcast_ref()
    }
}

/// The documents of one commit, in the order they were put. A view never changes.
#[derive(Debug, Clone, Default)]
pub struct View {
    parts: Vec<Part>,
    commit: u64,
    /// A checksum of the deleted documents' ordinals.
    deletions: u32,
    attachment: Option<Arc<Attachment>>,
}

struct Content<'a>(&'a View);

impl std::hash::Hash for Content<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.0.parts.len(), self.0.deletions).hash(state);
        self.0.parts.iter().for_each(|part| (part.segment.id(), part.deleted.len()).hash(state));
    }
}

impl View {
    pub fn new(parts: Vec<Part>, commit: u64) -> View {
        let mut deletions = crc32fast::Hasher::new();
        parts.iter().flat_map(|part| part.deleted.iter()).for_each(|ordinal| deletions.update(&ordinal.to_le_bytes()));
        View { parts, commit, deletions: deletions.finalize(), attachment: None }
    }

    pub fn with_attachment(self, bytes: Option<Arc<[u8]>>) -> View {
        View { attachment: bytes.map(|bytes| Arc::new(Attachment { bytes, decoded: OnceLock::new() })), ..self }
    }

    #[inline]
    pub fn attachment(&self) -> Option<&Attachment> {
        self.attachment.as_deref()
    }

    /// A view of whole segments that belong to no store.
    pub fn of(segments: impl IntoIterator<Item = Arc<Segment>>) -> View {
        View::new(segments.into_iter().map(Part::whole).collect(), 0)
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// Each segment once, however many parts share it.
    pub fn segments(&self) -> impl Iterator<Item = &Arc<Segment>> {
        let mut seen = std::collections::HashSet::new();
        self.parts.iter().map(|part| &part.segment).filter(move |segment| seen.insert(segment.id()))
    }

    /// The documents that no part shows, but that still take up room.
    pub fn deleted_count(&self) -> usize {
        let stored: usize = self.segments().map(|segment| segment.document_count() as usize).sum();
        stored.saturating_sub(self.document_count())
    }

    pub fn commit(&self) -> u64 {
        self.commit
    }

    /// Equal for two views only if they show the same documents from the same segments. The commit's
    /// number does not tell that: a restored backup may reach it again with other content.
    pub fn content(&self) -> impl std::hash::Hash + '_ {
        Content(self)
    }

    pub fn document_count(&self) -> usize {
        self.parts.iter().map(Part::live_count).sum()
    }

    pub fn documents(&self) -> impl Iterator<Item = Document<'_>> {
        self.parts.iter().enumerate().flat_map(|(index, part)| {
            part.live_ordinals().map(move |ordinal| Document { part: index, segment: &part.segment, ordinal })
        })
    }

    pub fn document(&self, name: &str) -> Option<Document<'_>> {
        self.parts.iter().enumerate().rev().find_map(|(index, part)| {
            let ordinal = part.segment.documents_named(name).find(|&ordinal| part.is_live(ordinal))?;
            Some(Document { part: index, segment: &part.segment, ordinal })
        })
    }

    /// Lets go of the nodes of text paths if they take more than `most_bytes`. Returns what they take then.
    #[inline]
    pub fn bound_text_paths(&self, most_bytes: usize) -> usize {
        // This runs for each query, and mostly there are none, which spares the search for shared segments.
        if self.parts.iter().all(|part| part.segment.text_path_bytes() == 0) {
            return 0;
        }
        let bytes = self.segments().map(|segment| segment.text_path_bytes()).sum();
        if bytes <= most_bytes {
            return bytes;
        }
        self.parts.iter().for_each(|part| part.segment.release_text_paths());
        0
    }

    /// Fails if any read so far has met damage, in which case what it returned means nothing.
    pub fn check_damage(&self) -> Result<(), crate::SegmentError> {
        self.parts.iter().try_for_each(|part| part.segment.check_damage())
    }
}

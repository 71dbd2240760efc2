//! The keyword index of one path in one segment: the position of every word of every node.
//!
//! The nodes are divided into blocks of a few megabytes of text. Each block is built by itself, on any
//! thread and in little memory, and is searched by itself, so nothing is ever merged. The file is a
//! [`Container`], which verifies only the chunks that a search reads. All numbers are little-endian.
//!
//! | Section | Content |
//! |---|---|
//! | `blocks` | The blocks, one after another |
//! | `list` | The segment's id (`u128`) and the path (`u64`), then for each block five `u64`: its offset, first ordinal, nodes, spellings and bytes of spellings |
//!
//! | Part of a block | Content |
//! |---|---|
//! | Starts | For each node and for the end, the number of words before it in the block (`u32`) |
//! | Dictionary | For each spelling and for the end, where its text and its postings start (two `u32`) |
//! | Spellings | In the order of their keys: the key, and unless it is the spelling, a zero byte and the spelling |
//! | Postings | For each spelling, the gaps between its positions, in LEB128 |

mod block;
mod build;

use std::sync::Arc;

use scrubjay_storage::{Bytes, Container, PathId, Section, Segment, SegmentId};

use self::block::Block;
use crate::{Interrupted, Poll, Search};

const BLOCKS: &[u8; 8] = b"blocks  ";
const LIST: &[u8; 8] = b"list    ";

/// What a search asks of a cache.
pub trait IndexCache: Sync {
    /// The path's index, if there is one.
    fn index(&self, segment: &Segment, path: PathId) -> Option<Arc<KeywordIndex>>;

    /// Builds the index now, if the cache would keep it. `poll` can stop that.
    fn build_index(
        &self,
        segment: &Segment,
        path: PathId,
        threads: usize,
        poll: &mut dyn FnMut() -> bool,
    ) -> Option<Arc<KeywordIndex>>;

    /// Asks for the index to be built once the query has its answer.
    fn order_index(&self, segment: &Segment, path: PathId, threads: usize);

    /// Reports that the index has saved a search so many nanoseconds.
    fn credit_index(&self, segment: &Segment, path: PathId, saved: f32);
}

/// Where a block lies, and how large its parts are.
#[derive(Debug, Clone, Copy)]
struct BlockEntry {
    offset: usize,
    first_ordinal: usize,
    nodes: usize,
    spellings: usize,
    spelling_bytes: usize,
}

#[derive(Debug)]
pub struct KeywordIndex {
    file: Container,
    blocks: Section,
    entries: Vec<BlockEntry>,
    segment: SegmentId,
    path: PathId,
}

impl KeywordIndex {
    /// `None` if the bytes are not an index.
    pub fn open(bytes: Bytes) -> Option<KeywordIndex> {
        let file = Container::open(bytes).ok()?;
        let (blocks, list) = (file.section(BLOCKS).ok()?, file.section(LIST).ok()?);
        let (segment, list) = file.read(list, 0, list.len)?.split_first_chunk()?;
        let (path, list) = list.as_chunks().0.split_first()?;
        let entry = |fields: &[[u8; 8]; 5]| {
            let [offset, first_ordinal, nodes, spellings, spelling_bytes] =
                fields.map(|field| u64::from_le_bytes(field) as usize);
            let fits = [offset, nodes, spellings, spelling_bytes].iter().all(|&len| len <= blocks.len);
            fits.then_some(BlockEntry { offset, first_ordinal, nodes, spellings, spelling_bytes })
        };
        let entries = list.as_chunks().0.iter().map(entry).collect::<Option<_>>()?;
        let (segment, path) = (SegmentId(u128::from_le_bytes(*segment)), PathId(u64::from_le_bytes(*path) as u32));
        Some(KeywordIndex { file, blocks, entries, segment, path })
    }

    /// The segment and the path that it indexes.
    pub fn subject(&self) -> (SegmentId, PathId) {
        (self.segment, self.path)
    }

    pub fn file_bytes(&self) -> usize {
        self.file.raw().len()
    }

    /// The heap that it takes beside its file.
    pub fn heap_bytes(&self) -> usize {
        size_of::<KeywordIndex>() + size_of::<BlockEntry>() * self.entries.capacity() + self.file_bytes() / (1 << 14)
    }

    /// Whether a read has met damage. Such an index answers nothing any more.
    pub fn is_damaged(&self) -> bool {
        self.file.damage().is_some()
    }

    fn blocks(&self) -> impl Iterator<Item = Block<'_>> {
        self.entries.iter().map(|&entry| Block { file: &self.file, section: self.blocks, entry })
    }

    fn unless_damaged<T>(&self, outcome: Option<T>) -> Option<T> {
        outcome.or_else(|| self.file.report("a keyword index is malformed")).filter(|_| !self.is_damaged())
    }

    /// The ordinals of the candidates that satisfy a search which does not [need the text](Search::needs_text),
    /// ascending. `None` if the index is damaged.
    pub fn search(
        &self,
        search: &Search,
        is_candidate: &dyn Fn(u32) -> bool,
        poll: Poll<'_>,
    ) -> Result<Option<Vec<u32>>, Interrupted> {
        let mut found = Vec::new();
        for block in self.blocks() {
            if self.unless_damaged(block.search(search, is_candidate, poll, &mut found)).transpose()?.is_none() {
                return Ok(None);
            }
        }
        Ok(Some(found))
    }

    /// The number of words in the candidates. `None` if the index is damaged.
    pub fn count_words(&self, is_candidate: &dyn Fn(u32) -> bool) -> Option<u64> {
        self.unless_damaged(self.blocks().map(|block| block.count_words(is_candidate)).sum())
    }
}

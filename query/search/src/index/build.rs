//! Builds an index, a block on each thread at a time.

use std::io::{self, Write};
use std::ops::Range;

use foldhash::HashMap;
use scrubjay_storage::words::{Folding, word_ranges};
use scrubjay_storage::{ContainerWriter, PathId, Segment, parallel};

use super::{BLOCKS, KeywordIndex, LIST};

/// The text of a block, unless one node has more. Building it takes about twice as much memory.
const BLOCK_BYTES: usize = 8 << 20;
/// What a node counts for beside its text.
const NODE_BYTES: usize = 4;
/// Offsets within a block have 32 bits, and a key can be several times as long as its spelling.
const LARGEST_NODE: usize = 256 << 20;

impl KeywordIndex {
    /// About the size of a path's index, and seldom less than that.
    pub fn estimated_bytes(segment: &Segment, path: PathId) -> u64 {
        let stats = segment.guide()[path].stats;
        stats.value_bytes * 3 / 5 + u64::from(stats.count) * NODE_BYTES as u64 + 256
    }

    /// Writes the index of a path. `poll` is called between blocks, and stops the work by returning false.
    pub fn build(
        segment: &Segment,
        path: PathId,
        threads: usize,
        poll: &mut dyn FnMut() -> bool,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut writer = ContainerWriter::in_latest_format(out);
        let mut list = [&segment.id().0.to_le_bytes()[..], &u64::from(path.0).to_le_bytes()].concat();
        let mut offset = 0;
        for round in divide(segment, path, threads.max(1))?.chunks(threads.max(1)) {
            if !poll() {
                return Err(io::Error::other("the building of an index was stopped"));
            }
            let blocks = parallel::map(round.to_vec(), threads, |nodes| Words::read(segment, path, nodes).encode());
            for (nodes, block) in round.iter().zip(blocks) {
                let fields = [offset, nodes.start as usize, nodes.len(), block.spellings, block.parts[2].len()];
                list.extend(fields.iter().flat_map(|&field| (field as u64).to_le_bytes()));
                for part in &block.parts {
                    writer.write(part)?;
                    offset += part.len();
                }
            }
        }
        segment.check_damage().map_err(io::Error::other)?;
        writer.end_section(BLOCKS)?;
        writer.write_section(LIST, &list)?;
        writer.finish().map(drop)
    }
}

/// The ordinals of each block. There are about as many for each thread.
fn divide(segment: &Segment, path: PathId, threads: usize) -> io::Result<Vec<Range<u32>>> {
    let (stats, mut column) = (segment.guide()[path].stats, segment.column(path));
    let total = stats.value_bytes as usize + NODE_BYTES * stats.count as usize;
    let target = total.div_ceil(total.div_ceil(BLOCK_BYTES).max(1).next_multiple_of(threads)).max(BLOCK_BYTES / 16);
    let (mut blocks, mut start, mut bytes) = (Vec::new(), 0, 0);
    for ordinal in 0..stats.count {
        let len = column.value(ordinal).len();
        if len > LARGEST_NODE {
            return Err(io::Error::other("a node has too much text for an index"));
        }
        bytes += len + NODE_BYTES;
        if bytes >= target || ordinal + 1 == stats.count {
            blocks.push(start..ordinal + 1);
            (start, bytes) = (ordinal + 1, 0);
        }
    }
    Ok(blocks)
}

/// The words of a block, each as the number of its spelling.
#[derive(Default)]
struct Words<'a> {
    spellings: Vec<&'a str>,
    words: Vec<u32>,
    starts: Vec<u8>,
}

struct EncodedBlock {
    /// The starts, the dictionary, the spellings and the postings.
    parts: [Vec<u8>; 4],
    spellings: usize,
}

impl<'a> Words<'a> {
    fn read(segment: &'a Segment, path: PathId, nodes: Range<u32>) -> Words<'a> {
        let (mut column, has_elements) = (segment.column(path), segment.guide()[path].stats.has_elements);
        let (mut block, mut breaks) = (Words::default(), Vec::new());
        // A short spelling is held in the table itself, so that finding it reads nothing else.
        let (mut short, mut long) = (HashMap::<(u32, u32, u32), u32>::default(), HashMap::<&str, u32>::default());
        for ordinal in nodes {
            block.starts.extend((block.words.len() as u32).to_le_bytes());
            let node = column.node(ordinal);
            let text = segment.string_value(node);
            if has_elements {
                segment.word_breaks(node, text, &mut breaks);
            }
            for word in word_ranges(text, &breaks) {
                let new_number = || {
                    block.spellings.push(&text[word.clone()]);
                    block.spellings.len() as u32 - 1
                };
                block.words.push(match packed(text.as_bytes(), word.clone()) {
                    Some(packed) => *short.entry(packed).or_insert_with(new_number),
                    None => *long.entry(&text[word.clone()]).or_insert_with(new_number),
                });
            }
        }
        block.starts.extend((block.words.len() as u32).to_le_bytes());
        block
    }

    fn encode(self) -> EncodedBlock {
        let (mut keys, mut key_ends, mut buffer) = (String::new(), vec![0], String::new());
        for spelling in &self.spellings {
            keys.push_str(Folding::default().fold(spelling, &mut buffer));
            key_ends.push(keys.len());
        }
        let key = |number: usize| &keys[key_ends[number]..key_ends[number + 1]];
        let first_bytes =
            |key: &str| key.bytes().zip((0..8).rev()).fold(0, |all, (byte, at)| all | u64::from(byte) << (8 * at));
        let mut order: Vec<(u64, usize)> =
            (0..self.spellings.len()).map(|number| (first_bytes(key(number)), number)).collect();
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| key(a.1).cmp(key(b.1))));

        // Two passes share these. Each holds a spelling's latest position, and with it in the first pass the size of
        // its postings, and in the second the offset at which to write the next.
        let mut cursors = vec![(0u32, 0u32); self.spellings.len()];
        for (position, &number) in (0u32..).zip(&self.words) {
            let (latest, size) = &mut cursors[number as usize];
            *size += encoded_len(position - std::mem::replace(latest, position));
        }
        let (mut dictionary, mut spellings, mut end) = (Vec::new(), Vec::new(), 0u32);
        for &(_, number) in &order {
            dictionary.extend([spellings.len() as u32, end].map(u32::to_le_bytes).as_flattened());
            spellings.extend(key(number).as_bytes());
            if key(number) != self.spellings[number] {
                spellings.push(0);
                spellings.extend(self.spellings[number].as_bytes());
            }
            end += std::mem::replace(&mut cursors[number], (0, end)).1;
        }
        dictionary.extend([spellings.len() as u32, end].map(u32::to_le_bytes).as_flattened());
        let mut postings = vec![0; end as usize];
        for (position, &number) in (0u32..).zip(&self.words) {
            let (latest, at) = &mut cursors[number as usize];
            let mut gap = position - std::mem::replace(latest, position);
            while gap >= 0x80 {
                postings[*at as usize] = gap as u8 | 0x80;
                (gap, *at) = (gap >> 7, *at + 1);
            }
            postings[*at as usize] = gap as u8;
            *at += 1;
        }
        EncodedBlock { parts: [self.starts, dictionary, spellings, postings], spellings: order.len() }
    }
}

/// A word of up to twelve bytes as numbers. No word holds a zero byte, so padding with those is safe.
#[inline]
fn packed(text: &[u8], word: Range<usize>) -> Option<(u32, u32, u32)> {
    if word.len() > 12 {
        return None;
    }
    let bytes = text[word.start..].first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..word.len()].copy_from_slice(&text[word.clone()]);
        padded
    });
    let number = u128::from_le_bytes(bytes) & ((1 << (8 * word.len())) - 1);
    Some((number as u32, (number >> 32) as u32, (number >> 64) as u32))
}

#[inline]
fn encoded_len(gap: u32) -> u32 {
    (gap | 1).ilog2() / 7 + 1
}

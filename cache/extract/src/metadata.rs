//! What an extract knows of itself. It is the attachment of each of its commits.

use scrubjay_query::footprint::Footprint;
use scrubjay_storage::SegmentId;
use serde::{Deserialize, Serialize};

use crate::envelope::Enveloped;
use crate::outline::Outline;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Metadata {
    /// `None` until the origin has first answered.
    pub origin: Option<(Version, Outline)>,
    pub patterns: Vec<Pattern>,
    pub next_id: u64,
    /// In the order of the documents, which is the origin's.
    pub documents: Vec<(Revision, Shape)>,
}

impl Enveloped for Metadata {
    const MAGIC: &'static [u8; 8] = b"SJAYXTRA";
}

/// The attachment of an extract that holds nothing yet, and so covers no query.
pub fn empty_metadata() -> Vec<u8> {
    Metadata::default().encode()
}

/// One commit of one database.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Version {
    pub database: u128,
    pub commit: u64,
    /// A digest of the segments and deletions. A copy of a database has the same id and may reach the same commit
    /// number with other content, which this tells apart.
    pub segments: u128,
}

/// Names a pattern for as long as its extract has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PatternId(pub(crate) u64);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Pattern {
    pub id: PatternId,
    /// The query that it came from.
    pub text: String,
    pub footprint: Footprint,
    pub uses: u64,
}

/// One content of a document at the origin.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Revision {
    /// While the document stays in this segment at this ordinal, it need not be read to know its digest.
    pub place: (SegmentId, u32),
    pub digest: u128,
}

/// How a pruned document relates to the whole one. Rows count from the document node, and a node's
/// row at the origin is its identity.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Gaps", into = "Gaps")]
pub(crate) struct Shape {
    /// Pairs of a row and an offset. From that row on, a row's number at the origin is its own plus the offset.
    pub shifts: Vec<(u32, u32)>,
    /// The rows, ascending, that may lack some of their subtree.
    pub pruned: Vec<u32>,
}

impl Shape {
    pub fn origin_row(&self, row: u32) -> u32 {
        let earlier = &self.shifts[..self.shifts.partition_point(|shift| shift.0 <= row)];
        row.saturating_add(earlier.last().map_or(0, |shift| shift.1))
    }

    pub fn is_pruned(&self, row: u32) -> bool {
        self.pruned.binary_search(&row).is_ok()
    }
}

/// A shape's three ascending lists as differences, which mostly take a byte each.
#[derive(Serialize, Deserialize)]
struct Gaps([Vec<u32>; 3]);

impl From<Shape> for Gaps {
    fn from(shape: Shape) -> Gaps {
        let (rows, missing) = shape.shifts.into_iter().unzip();
        Gaps([rows, missing, shape.pruned].map(|list: Vec<u32>| {
            list.into_iter().scan(0, |last, next| Some(next.wrapping_sub(std::mem::replace(last, next)))).collect()
        }))
    }
}

impl From<Gaps> for Shape {
    fn from(Gaps(mut lists): Gaps) -> Shape {
        for list in &mut lists {
            (1..list.len()).for_each(|index| list[index] = list[index].wrapping_add(list[index - 1]));
        }
        let [rows, missing, pruned] = lists;
        Shape { shifts: rows.into_iter().zip(missing).collect(), pruned }
    }
}

//! The full check: every checksum, and that the columns and indexes are those that the rows imply.
//!
//! The segment's documents are built anew, and the two segments are compared by what their readers
//! return. Bytes are never compared, so the format that a segment was written in makes no difference.

use std::io;

use scrubjay_dataguide::PathId;

use super::layout::{Row, Tag};
use super::{Segment, SegmentError};
use crate::SegmentBuilder;
use crate::build::Spill;

impl Segment {
    pub(crate) fn verify_checksums(&self) -> Result<(), SegmentError> {
        self.container.verify_all();
        self.check_damage()
    }

    /// Verifies every byte, and everything that is derived from the documents.
    pub fn verify(&self) -> Result<(), SegmentError> {
        self.verify_checksums()?;
        let rebuilt = self.rebuild();
        self.check_damage()?;
        let rebuilt =
            rebuilt.map_err(|error| SegmentError::Damaged(format!("its documents cannot be replayed: {error}")))?;
        let difference = self.first_difference(&rebuilt);
        self.check_damage()?;
        difference.map_or(Ok(()), |part| Err(SegmentError::Damaged(format!("{part} disagrees with its documents"))))
    }

    fn rebuild(&self) -> io::Result<Segment> {
        let mut builder = SegmentBuilder::new(Spill::new(Default::default()));
        for ordinal in 0..self.document_count() {
            builder.start_document(self.document_name_at(ordinal))?;
            self.walk(self.document(ordinal), &mut builder)?;
            builder.end_document()?;
        }
        Segment::open(builder.finish()?.0.into_bytes()?).map_err(io::Error::other)
    }

    /// The order matters: paths and rows can be compared by number only once the DataGuides are known to agree.
    fn first_difference(&self, rebuilt: &Segment) -> Option<String> {
        if !self.described_paths().eq(rebuilt.described_paths()) {
            return Some("its DataGuide".into());
        } else if !self.described_rows().eq(rebuilt.described_rows()) {
            return Some("its table of rows".into());
        } else if !self.documents_by_name().eq(rebuilt.documents_by_name()) {
            return Some("its index of names".into());
        }
        self.guide().ids().filter(|&path| self.guide()[path].kind != crate::NodeKind::Text).find_map(|path| {
            let part = if self.ids(path).ok().as_deref() != rebuilt.ids(path).ok().as_deref()
                || !self.rows_on(path).eq(rebuilt.rows_on(path))
            {
                "column"
            } else if !self.postings_of(path).eq(rebuilt.postings_of(path))
                || self.value_index(path).is_some_and(|mut index| !index.has_true_samples())
            {
                "value index"
            } else {
                return None;
            };
            Some(format!("the {part} of {}", self.guide().path_text(path)))
        })
    }

    fn described_paths(&self) -> impl Iterator<Item = impl PartialEq> {
        let guide = self.guide();
        guide.ids().map(|path| (guide[path], guide.names().get(guide[path].name)))
    }

    /// A replay gives the same tags in the same order. Where a value lies in the side section is left open.
    fn described_rows(&self) -> impl Iterator<Item = (Tag, u32, u64, u64)> {
        let rows = self.rows.range(&self.container, 0..self.row_count as usize).map(Row::from_fields);
        rows.map(|row| (self.tag(row), row.size, row.start, row.len))
    }

    fn documents_by_name(&self) -> impl Iterator<Item = u64> {
        self.documents.range(&self.container, 0..self.document_count() as usize).map(|[_, _, ordinal]| ordinal)
    }

    fn rows_on(&self, path: PathId) -> impl Iterator<Item = u32> {
        let mut column = self.column(path);
        (0..self.guide()[path].stats.count).map(move |ordinal| column.node(ordinal).row())
    }

    fn postings_of(&self, path: PathId) -> impl Iterator<Item = u32> {
        let indexed = self.guide()[path].stats.indexed;
        self.value_index(path).into_iter().flat_map(move |index| index.ordinals(0..indexed))
    }
}

#[cfg(test)]
mod tests {
    use super::super::container::ContainerWriter;
    use super::*;

    fn sample() -> std::sync::Arc<Segment> {
        let record = |n: u32| {
            format!(
                "<p:a n='{}' k='k{}'>{}<b>w{n}</b>{}</p:a>",
                n * 7 % 200,
                n % 3,
                n % 2,
                "<!--c-->".repeat(n as usize % 3)
            )
        };
        Segment::from_xml("d", &format!("<r xmlns:p='urn:p'>{}</r>", (0..300).map(record).collect::<String>())).unwrap()
    }

    /// The segment with its sections changed, under checksums that are right.
    fn rewritten(segment: &Segment, change: impl Fn(&[u8], &mut Vec<u8>)) -> Result<Segment, SegmentError> {
        let mut out = ContainerWriter::new(Vec::new(), segment.container.format());
        for (name, section) in segment.container.sections() {
            let mut bytes = segment.container.read(section, 0, section.len).unwrap().to_vec();
            change(name.trim_ascii(), &mut bytes);
            out.write_section(name.try_into().unwrap(), &bytes).unwrap();
        }
        out.write_section(b"unknown ", b"from a later release").unwrap();
        Segment::open(out.finish().unwrap().into())
    }

    #[test]
    fn other_bytes_that_read_the_same_are_valid() {
        let padded = |name: &[u8], bytes: &mut Vec<u8>| {
            if [&b"side"[..], b"rows", b"vals"].contains(&name) {
                bytes.extend([0; 8]);
            }
        };
        rewritten(&sample(), padded).unwrap().verify().unwrap();
    }

    #[test]
    fn no_rule_or_line_makes_a_reader_panic() {
        let (sample, mut random) = (sample(), fastrand::Rng::with_seed(3));
        for section in ["regular", "rows.dir", "path.dir", "vals.dir"].repeat(40) {
            let (at, byte) = (random.usize(..), [0, 1, 0x80, 0xFB, 0xFF][random.usize(..5)]);
            let changed = |name: &[u8], bytes: &mut Vec<u8>| {
                if name == section.as_bytes() {
                    let at = at % bytes.len();
                    bytes[at] = byte;
                }
            };
            let Ok(segment) = rewritten(&sample, changed) else { continue };
            let same_columns = sample.guide().ids().all(|path| {
                _ = segment.value_index(path).and_then(|mut index| index.equal_to(b"7"));
                segment.rows_on(path).eq(sample.rows_on(path))
                    && segment.ids(path).ok().as_deref() == sample.ids(path).ok().as_deref()
            });
            assert!(segment.verify().is_err() || same_columns, "{section}");
        }
    }

    #[test]
    fn a_wrong_column_or_index_is_found_under_right_checksums() {
        let sample = sample();
        for section in ["rows", "ids", "path", "vals", "samples", "regular", "docs.dir"] {
            let flipped = |name: &[u8], bytes: &mut Vec<u8>| {
                if name == section.as_bytes() {
                    let at = if section == "docs.dir" { bytes.len() - 8 } else { bytes.len() / 3 };
                    bytes[at] ^= 1;
                }
            };
            assert!(rewritten(&sample, flipped).and_then(|segment| segment.verify()).is_err(), "{section}");
        }
    }
}

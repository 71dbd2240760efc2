//! The full check: every checksum, and that the columns and indexes are those that the rows imply.

use std::io;

use super::{Segment, SegmentError};
use crate::SegmentBuilder;
use crate::build::Spill;

impl Segment {
    pub(crate) fn verify_checksums(&self) -> Result<(), SegmentError> {
        self.container.verify_all();
        self.check_damage()
    }

    /// Verifies every byte, then rebuilds the segment from its own documents and compares the two.
    pub fn verify(&self) -> Result<(), SegmentError> {
        self.verify_checksums()?;
        let rebuilt = self.rebuild();
        self.check_damage()?;
        let rebuilt =
            rebuilt.map_err(|error| SegmentError::Damaged(format!("its documents cannot be replayed: {error}")))?;
        for (name, section) in rebuilt.container.sections() {
            let own = self.container.sections().find(|(own, _)| *own == name).map(|(_, own)| own);
            let own = own.and_then(|own| self.container.read(own, 0, own.len));
            if own != rebuilt.container.read(section, 0, section.len) {
                let name = name.trim_ascii().escape_ascii();
                return Err(SegmentError::Damaged(format!("its section '{name}' disagrees with its documents")));
            }
        }
        Ok(())
    }

    fn rebuild(&self) -> io::Result<Segment> {
        let mut builder = SegmentBuilder::new(Spill::new(Default::default()));
        for ordinal in 0..self.document_count() {
            builder.start_document(self.document_name_at(ordinal))?;
            self.walk(self.document(ordinal), &mut builder)?;
            builder.end_document()?;
        }
        Segment::open(builder.finish_as(self.id())?.into_bytes()?).map_err(io::Error::other)
    }
}

//! Where markup separates the words of a stored node.

use scrubjay_dataguide::NodeKind;

use super::layout::Row;
use super::{NodeId, Segment};
use crate::words::{Searchable, SearchableText};

impl Segment {
    /// The text that a keyword search reads, with all its breaks and paragraphs.
    pub fn searchable_text(&self, node: NodeId) -> Searchable<'_> {
        if node.is_text() || !self.guide()[self.path(node)].stats.has_elements {
            return Searchable::plain(self.string_value(node));
        }
        let mut text = SearchableText::default();
        // The only error is damage, which the segment remembers.
        _ = self.walk(node, &mut text);
        text.finish()
    }

    /// Replaces `breaks` with those of [`Segment::searchable_text`], less some that separate no words.
    /// `text` is the node's string value.
    ///
    /// Most tags have a space or a sign beside them, and the DataGuide decides most others, so this
    /// seldom has to replay the node.
    pub fn word_breaks(&self, node: NodeId, text: &str, breaks: &mut Vec<usize>) {
        breaks.clear();
        if node.is_text() {
            return;
        }
        let may_be_in_word =
            |at: usize| text.as_bytes().get(at).is_some_and(|byte| !byte.is_ascii() || byte.is_ascii_alphanumeric());
        let mut rows = self.rows.cursor(&self.container);
        let top = Row::from_fields(rows.get(node.row() as usize));
        for at in node.row().saturating_add(1)..self.row_after(node.row(), top) {
            let row = Row::from_fields(rows.get(at as usize));
            let start = row.start.wrapping_sub(top.start) as usize;
            for edge in [start, start.wrapping_add(row.len as usize)] {
                if !(may_be_in_word(edge.wrapping_sub(1)) && may_be_in_word(edge)) {
                    continue;
                }
                let tag = self.tag(row);
                if tag.kind != NodeKind::Element {
                    break;
                }
                if self.guide()[self.guide()[tag.path].parent].stats.has_text {
                    *breaks = self.searchable_text(node).breaks;
                    return;
                }
                breaks.push(edge);
            }
        }
        breaks.sort_unstable();
        breaks.dedup();
    }
}

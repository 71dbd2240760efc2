//! The keyword index: for one path, the nodes whose text holds each word.
//!
//! A path's index is built when it is first searched and then lives as long as the segment is open.
//! Stored for every path it would add about a third to the file and most of the time to a load,
//! for searches that most databases never see.

use foldhash::HashMap;
use scrubjay_dataguide::PathId;

use super::Segment;
use crate::words;

#[derive(Default)]
pub(super) struct KeywordIndex {
    /// Ascending ordinals, by folded word.
    postings: HashMap<Box<str>, Vec<u32>>,
}

impl Segment {
    /// Whether [`Segment::nodes_with_word`] would answer without first reading the whole path.
    pub fn has_keyword_index(&self, path: PathId) -> bool {
        self.derived(path).keywords.get().is_some()
    }

    /// The ordinals of the nodes on `path` that govern `word`, which is folded in case and diacritics.
    pub fn nodes_with_word(&self, path: PathId, word: &str) -> &[u32] {
        let index = self.derived(path).keywords.get_or_init(|| {
            let mut index = KeywordIndex::default();
            let (mut column, mut folded) = (self.column(path), String::new());
            for ordinal in 0..self.guide()[path].stats.count {
                for word in words::split(&self.searchable_text(column.node(ordinal))) {
                    let word = words::Folding::default().fold(word, &mut folded);
                    match index.postings.get_mut(word) {
                        Some(ordinals) if ordinals.last() == Some(&ordinal) => {}
                        Some(ordinals) => ordinals.push(ordinal),
                        None => _ = index.postings.insert(word.into(), vec![ordinal]),
                    }
                }
            }
            index.postings.values_mut().for_each(Vec::shrink_to_fit);
            Box::new(index)
        });
        index.postings.get(word).map_or(&[], Vec::as_slice)
    }

    /// The text that a keyword search reads: see [`words::SearchableText`].
    pub fn searchable_text(&self, node: super::NodeId) -> std::borrow::Cow<'_, str> {
        if node.is_text() || !self.guide()[self.path(node)].stats.has_elements {
            return self.string_value(node).into();
        }
        let mut text = words::SearchableText::default();
        // The only error is damage, which the segment remembers.
        _ = self.walk(node, &mut text);
        text.finish().into()
    }
}

//! `ft:mark` and `ft:kwic`: shows where searches have matched in an item.

use std::io;
use std::ops::Range;

use scrubjay_atomic::{Atomic, AtomicType, QName, Result, text};
use scrubjay_search::Positions;
use scrubjay_storage::words::Searchable;
use scrubjay_xml::{Attribute, Binding, Handler, Name};

use super::resolve::number;
use super::text::{has_content, searchable_text, text_with_gaps, unreadable};
use crate::eval::{Focus, Frame};
use crate::ir::{Findings, FullText};
use crate::node::{Node, NodeKind, TreeBuilder};
use crate::value::{Item, Map, Sequence};

/// The item to show, its hits, and the value that says how to show them.
type Shown = (Item, Vec<Range<usize>>, Sequence);

impl Frame<'_> {
    fn shown(&self, findings: &Findings, focus: &Focus) -> Result<Option<Shown>> {
        let [subject, manner] = &findings.operands[..] else { return Ok(None) };
        let Some(item) = self.eval(subject, focus)?.first() else { return Ok(None) };
        let mut hits = Vec::new();
        for search in &findings.searches {
            self.add_hits(&item, search, focus, &mut hits)?;
        }
        hits.sort_unstable_by_key(|hit| hit.start);
        hits.dedup_by(|next, earlier| {
            let overlaps = next.start < earlier.end;
            earlier.end = if overlaps { earlier.end.max(next.end) } else { earlier.end };
            overlaps
        });
        Ok(Some((item, hits, self.eval(manner, focus)?)))
    }

    /// Adds the stretches of the item's string value that the search has matched. It may have searched the
    /// item itself, nodes within it, or nodes around it.
    fn add_hits(&self, shown: &Item, search: &FullText, focus: &Focus, hits: &mut Vec<Range<usize>>) -> Result<()> {
        let (prepared, ignored) = (self.prepare_search(search, focus)?, self.ignored_nodes(search, focus)?);
        let len = shown.string_value()?.len();
        for item in
            self.eval(&search.searched, focus)?.iter().filter(|item| !self.is_ruled_out(&prepared, item, &ignored))
        {
            let (text, gaps) = text_with_gaps(&item, &ignored)?;
            let found = self.polled(|poll| prepared.search.hits(&Positions::of(&prepared.search, &text), poll))?;
            let Some(shift) = (!found.is_empty()).then(|| shift(&item, shown)).flatten() else { continue };
            let words: Vec<_> = text.words().collect();
            let with_gaps =
                |at: usize| gaps.iter().fold(at, |at, gap| if gap.start <= at { at + gap.len() } else { at });
            let place = |at: usize| at.saturating_add_signed(shift).min(len);
            let stretch = |(first, last): (u32, u32)| {
                place(with_gaps(words[first as usize].start))..place(with_gaps(words[last as usize].end - 1) + 1)
            };
            hits.extend(found.into_iter().map(stretch).filter(|hit| !hit.is_empty()));
        }
        Ok(())
    }

    pub(super) fn marks(&self, findings: &Findings, focus: &Focus) -> Result<Sequence> {
        let Some((item, hits, name)) = self.shown(findings, focus)? else { return Ok(Sequence::empty()) };
        let Some(name) = name.as_item().and_then(Item::as_atomic).and_then(Atomic::as_qname) else {
            return Ok(item.into());
        };
        let text = item.string_value()?;
        self.guard().reserve(text.len())?;
        let mut marker = Marker { tree: TreeBuilder::new(), name, hits: &hits, at: 0 };
        let Some(node) = item.as_node().filter(|node| has_content(node)) else {
            marker.text(&text).map_err(unreadable)?;
            return Ok(marker.tree.into_document(None).children().collect());
        };
        node.walk(&mut marker).map_err(unreadable)?;
        let base_uri = node.base_uri();
        Ok(match node.kind() {
            NodeKind::Element => marker.tree.into_element(base_uri.as_deref()).into(),
            _ => marker.tree.into_document(base_uri.as_deref()).into(),
        })
    }

    pub(super) fn concordance(&self, findings: &Findings, focus: &Focus) -> Result<Sequence> {
        let Some((item, hits, width)) = self.shown(findings, focus)? else { return Ok(Sequence::empty()) };
        let (width, text) = (number(&width, AtomicType::Integer, self.guard())? as usize, searchable_text(&item, &[])?);
        let (words, document) =
            (text.words().collect::<Vec<_>>(), item.as_node().map(document_name).unwrap_or_default());
        let row = |hit: &Range<usize>| {
            let (before, after) = (
                words.partition_point(|word| word.end <= hit.start),
                words.partition_point(|word| word.start < hit.end),
            );
            // The signs at the very start and end of the text count as context too.
            let start = if before > width {
                words.get(before - width).map_or(hit.start, |word| word.start.min(hit.start))
            } else {
                0
            };
            let end = match after.saturating_add(width) {
                beyond if beyond < words.len() => words[..beyond].last().map_or(hit.end, |word| word.end.max(hit.end)),
                _ => text.text.len(),
            };
            self.guard().reserve(end - start)?;
            let mut row = Map::new();
            row.insert(Atomic::string("document"), document.clone().into());
            for (key, stretch) in [("left", start..hit.start), ("hit", hit.clone()), ("right", hit.end..end)] {
                row.insert(Atomic::string(key), on_one_line(&text, stretch).into());
            }
            Ok(Item::from(row))
        };
        hits.iter().map(row).collect()
    }
}

/// What takes an offset in one item's string value to the same place in another's, if they share text.
fn shift(from: &Item, to: &Item) -> Option<isize> {
    match (from.as_node(), to.as_node()) {
        (Some(from), Some(to)) if from == to => Some(0),
        (Some(from), Some(to)) if to.contains(from) => offset_in(to, from),
        (Some(from), Some(to)) if from.contains(to) => offset_in(from, to).map(|offset| -offset),
        (Some(_), Some(_)) => None,
        _ => (from.string_value().ok()? == to.string_value().ok()?).then_some(0),
    }
}

/// How much of the text of `outer` comes before `inner`, if that is part of it.
fn offset_in(outer: &Node, inner: &Node) -> Option<isize> {
    if !matches!(inner.kind(), NodeKind::Element | NodeKind::Text) {
        return None;
    }
    // The string value of a stored node is a slice of its ancestors'.
    if let (Some(_), Some(outer), Some(inner)) = (outer.as_stored(), outer.contiguous_text(), inner.contiguous_text()) {
        return inner.as_ptr().addr().checked_signed_diff(outer.as_ptr().addr());
    }
    let before = outer.descendants().take_while(|node| node != inner).filter(|node| node.kind() == NodeKind::Text);
    Some(before.map(|text| text.string_value().len() as isize).sum())
}

fn document_name(node: &Node) -> String {
    match node.as_stored().filter(|(source, _)| source.is_in_database()) {
        Some((source, id)) => source.segment().document_name(id).into(),
        None => node.root().document_uri().unwrap_or_default().into(),
    }
}

/// A stretch of a text, with single spaces, and one wherever markup separates words.
fn on_one_line(text: &Searchable<'_>, stretch: Range<usize>) -> String {
    let breaks = &text.breaks[text.breaks.partition_point(|&at| at <= stretch.start)..];
    let (mut spaced, mut done) = (String::new(), stretch.start);
    for end in breaks.iter().copied().take_while(|&at| at < stretch.end).chain([stretch.end]) {
        spaced.extend([text.text.get(done..end).unwrap_or_default(), " "]);
        done = end;
    }
    text::collapse(&spaced).to_string()
}

/// Copies a node, and puts an element around each piece of text that belongs to a hit.
struct Marker<'a> {
    tree: TreeBuilder,
    name: &'a QName,
    /// Those that have not ended yet.
    hits: &'a [Range<usize>],
    at: usize,
}

impl Handler for Marker<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.tree.start_element(name, bindings, attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.tree.end_element()
    }

    fn text(&mut self, mut text: &str) -> io::Result<()> {
        while !text.is_empty() {
            self.hits = &self.hits[self.hits.partition_point(|hit| hit.end <= self.at)..];
            let is_hit = self.hits.first().is_some_and(|hit| hit.start <= self.at);
            let len = self.hits.first().map_or(text.len(), |hit| if is_hit { hit.end } else { hit.start } - self.at);
            let (piece, rest) = text.split_at_checked(len).unwrap_or((text, ""));
            let is_marked = is_hit && !piece.trim_ascii().is_empty();
            if is_marked {
                self.tree.start(self.name.clone());
            }
            self.tree.characters(piece);
            if is_marked {
                self.tree.end();
            }
            (text, self.at) = (rest, self.at + piece.len());
        }
        Ok(())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.tree.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.tree.processing_instruction(target, data)
    }
}

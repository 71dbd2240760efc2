//! The text that a search reads in an item.

use std::io;
use std::ops::Range;

use scrubjay_atomic::{Error, Result};
use scrubjay_storage::words::{Searchable, SearchableText};
use scrubjay_xml::{Attribute, Handler};

use crate::node::{Node, NodeKind};
use crate::value::Item;

pub(super) fn unreadable(error: io::Error) -> Error {
    Error::new("FODC0002", error.to_string())
}

pub(super) fn has_content(node: &Node) -> bool {
    matches!(node.kind(), NodeKind::Element | NodeKind::Document)
}

/// The item's text, as if the `ignored` nodes below it were not there. Those are in document order.
pub(super) fn searchable_text<'a>(item: &'a Item, ignored: &[Node]) -> Result<Searchable<'a>> {
    text_with_gaps(item, ignored).map(|(text, _)| text)
}

/// The text, and the stretches of the item's string value that it leaves out.
pub(super) fn text_with_gaps<'a>(item: &'a Item, ignored: &[Node]) -> Result<(Searchable<'a>, Vec<Range<usize>>)> {
    let Some(node) = item.as_node().filter(|node| has_content(node)) else {
        return Ok((Searchable::plain(item.string_value()?), Vec::new()));
    };
    let ignored = &ignored[ignored.partition_point(|other| other <= node)..];
    let (mut text, mut gaps) = (SearchableText::default(), Vec::new());
    match node.as_stored() {
        _ if ignored.first().is_some_and(|first| node.contains(first)) => {
            replay_without(node, ignored, &mut text, &mut gaps)
        }
        Some((source, id)) => return Ok((source.segment().searchable_text(id), gaps)),
        None => node.walk(&mut text),
    }
    .map_err(unreadable)?;
    Ok((text.finish(), gaps))
}

fn replay_without(
    top: &Node,
    ignored: &[Node],
    text: &mut SearchableText,
    gaps: &mut Vec<Range<usize>>,
) -> io::Result<()> {
    // `None` stands for the end of an element.
    let (mut pending, mut at) = (vec![Some(top.clone())], 0);
    while let Some(next) = pending.pop() {
        let Some(node) = next else {
            text.end_element()?;
            continue;
        };
        match node.kind() {
            NodeKind::Element | NodeKind::Text if ignored.binary_search(&node).is_ok() => {
                gaps.push(at..at + node.string_value().len());
                at += node.string_value().len();
            }
            NodeKind::Text => {
                text.text(&node.string_value())?;
                at += node.string_value().len();
            }
            NodeKind::Element | NodeKind::Document => {
                if node.kind() == NodeKind::Element {
                    let own: Vec<_> = node.attributes().collect();
                    let attributes: Vec<_> = own
                        .iter()
                        .map(|it| Attribute {
                            name: it.name(),
                            value: it.contiguous_text().unwrap_or_default(),
                            declared: it.attribute_type(),
                        })
                        .collect();
                    text.start_element(node.name(), &[], &attributes)?;
                    pending.push(None);
                }
                let first_child = pending.len();
                pending.extend(node.children().map(Some));
                pending[first_child..].reverse();
            }
            _ => {}
        }
    }
    Ok(())
}

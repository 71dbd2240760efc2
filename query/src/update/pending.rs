//! A pending update list: its conflicts, and the documents that it changes.

use std::io;

use foldhash::{HashMap, HashSet};
use scrubjay_atomic::{Error, Result};
use scrubjay_storage::View;
use scrubjay_xml::Handler;

use super::rewrite::{final_attributes, modified_copy, new_name, replay, within};
use super::{Action, Primitive};
use crate::node::{Node, NodeKind};
use crate::runtime::Guard;
use crate::value::{Item, Sequence};

/// The updates that a query asks for. They have no conflicts, so applying them cannot fail by their own fault.
pub struct PendingUpdates {
    /// In the document order of their targets, and for one target in the order of the query.
    edits: Vec<Primitive>,
    puts: Vec<Primitive>,
}

/// The new content of one document.
pub struct Change<'a> {
    pub name: String,
    /// Whether `fn:put` asked for it.
    pub is_put: bool,
    /// The node that the content is made from.
    pub node: Node,
    edits: &'a [Primitive],
}

/// How many updates of each kind there are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ChangeCounts {
    pub inserts: usize,
    pub deletes: usize,
    pub replacements: usize,
    pub renames: usize,
}

impl Change<'_> {
    /// Sends the children of the new document to `handler`.
    pub fn write<H: Handler>(&self, handler: &mut H) -> io::Result<()> {
        replay(&self.node, self.edits, handler)
    }

    pub fn counts(&self) -> ChangeCounts {
        let mut counts = ChangeCounts::default();
        for edit in self.edits {
            match edit.action {
                Action::Insert(..) | Action::InsertAttributes(_) => counts.inserts += 1,
                Action::Delete => counts.deletes += 1,
                Action::Replace(_) | Action::ReplaceAttribute(_) | Action::ReplaceValue(_) => counts.replacements += 1,
                Action::Rename(_) => counts.renames += 1,
                Action::Put(_) => {}
            }
        }
        counts
    }
}

impl PendingUpdates {
    /// `value` is that of an updating expression.
    pub(crate) fn new(value: &Sequence, guard: &Guard) -> Result<PendingUpdates> {
        let mut edits = Vec::new();
        for item in value {
            guard.tick()?;
            let Some(primitives) = (if let Item::Function(it) = &item { it.body::<Vec<Primitive>>() } else { None })
            else {
                let message = format!("an update must be an updating expression, but this gives {}", item.type_name());
                return Err(Error::new("XUST0002", message));
            };
            edits.extend_from_slice(primitives);
        }
        let puts: Vec<_> = edits.extract_if(.., |it| matches!(it.action, Action::Put(_))).collect();
        edits.sort_by(|a, b| a.target.cmp(&b.target));
        let pending = PendingUpdates { edits, puts };
        pending.check_repeats()?;
        pending.check_names(guard)?;
        Ok(pending)
    }

    fn named_puts(&self) -> impl Iterator<Item = (&str, &Node)> {
        self.puts.iter().filter_map(|put| match &put.action {
            Action::Put(name) => Some((name.as_str(), &put.target)),
            _ => None,
        })
    }

    fn check_repeats(&self) -> Result<()> {
        let conflict = |edit: &Primitive| match edit.action {
            Action::Rename(_) => Some(("XUDY0015", "is renamed")),
            Action::Replace(_) | Action::ReplaceAttribute(_) => Some(("XUDY0016", "is replaced")),
            Action::ReplaceValue(_) => Some(("XUDY0017", "has its value replaced")),
            _ => None,
        };
        for same in self.edits.chunk_by(|a, b| a.target == b.target).filter(|same| same.len() > 1) {
            let mut seen = HashSet::default();
            if let Some((code, what)) = same.iter().filter_map(conflict).find(|kind| !seen.insert(*kind)) {
                return Err(Error::new(code, format!("one {:?} {what} twice", same[0].target)));
            }
        }
        let mut seen = HashSet::default();
        match self.named_puts().find(|(name, _)| !seen.insert(*name)) {
            Some((name, _)) => Err(Error::new("XUDY0031", format!("two documents are put as \"{name}\""))),
            None => Ok(()),
        }
    }

    /// Fails if an element would have two attributes of one name, or a prefix for two namespaces.
    fn check_names(&self, guard: &Guard) -> Result<()> {
        let element_of = |edit: &Primitive| match edit.action {
            Action::InsertAttributes(_) => Some(edit.target.clone()),
            Action::Rename(_) | Action::ReplaceAttribute(_) if edit.target.kind() == NodeKind::Attribute => {
                edit.target.parent()
            }
            _ => None,
        };
        let mut elements: Vec<Node> = self.edits.iter().filter_map(element_of).collect();
        elements.dedup();
        for element in elements {
            guard.tick()?;
            let edits = within(&element, &self.edits);
            let (own, rest) = edits.split_at(edits.partition_point(|edit| edit.target == element));
            let (attributes, _) = final_attributes(&element, own, rest);
            let name = new_name(&element, own);
            let (mut names, mut prefixes) = (HashSet::default(), HashMap::default());
            prefixes.insert(name.prefix, name.uri);
            for attribute in &attributes {
                let (prefix, uri) = (attribute.name.prefix(), attribute.name.namespace());
                if !prefix.is_empty() && prefixes.insert(prefix, uri).is_some_and(|other| other != uri) {
                    return Err(Error::new("XUDY0024", format!("the prefix {prefix} would have two namespaces")));
                }
            }
            if let Some(twice) = attributes.iter().find(|attribute| !names.insert(&attribute.name)) {
                let message = format!("an {element:?} would have two attributes named {}", twice.name);
                return Err(Error::new("XUDY0021", message));
            }
        }
        Ok(())
    }

    /// What a `modify` clause makes of the copies, which are all that it may update.
    pub(super) fn apply_to_copies(&self, copies: &[Node]) -> Result<Sequence> {
        if !self.puts.is_empty() {
            return Err(Error::new("XUDY0037", "fn:put cannot be called while a copy is modified"));
        }
        if copies.iter().map(|copy| within(copy, &self.edits).len()).sum::<usize>() < self.edits.len() {
            return Err(Error::new("XUDY0014", "only the nodes of the copy can be modified"));
        }
        let modified = |copy: &Node| match within(copy, &self.edits) {
            [] => Ok(copy.clone()),
            edits => modified_copy(copy, edits, copy.base_uri()),
        };
        copies.iter().map(modified).collect()
    }

    /// The documents of `view` that are edited, in order, and then those that are put.
    ///
    /// Edits of constructed nodes have no effect unless those are put, as the standard has it. Edits of a file
    /// or of another commit's nodes are refused, because they would be lost.
    pub fn changes(&self, view: &View) -> Result<Vec<Change<'_>>> {
        let puts: HashMap<&str, &Node> = self.named_puts().collect();
        let put_roots: HashSet<_> = puts.values().map(|node| node.root().position()).collect();
        let (mut changes, mut rest) = (Vec::new(), &self.edits[..]);
        while let Some(first) = rest.first() {
            let root = first.target.root();
            let (edits, later) = rest.split_at(rest.partition_point(|edit| root.contains(&edit.target)).max(1));
            rest = later;
            let (Some((source, id)), Some(name)) = (root.as_stored(), root.document_uri()) else { continue };
            let is_current = source.is_in_database()
                && view.document(name).is_some_and(|it| {
                    (it.part as u64, it.node()) == (source.rank(), id)
                        && std::sync::Arc::ptr_eq(it.segment, source.segment())
                });
            let has_effect = edits.iter().any(|edit| edit.target != root || !matches!(edit.action, Action::Delete));
            match puts.get(name) {
                _ if !has_effect => {}
                _ if !is_current && put_roots.contains(&root.position()) => {}
                _ if !is_current => {
                    let why = match source.is_in_database() {
                        true => "is from another commit or database; find the node within the update",
                        false => "is not in the database, and an update never writes a file",
                    };
                    return Err(Error::new("XUDY0014", format!("a node of \"{name}\" cannot be updated: it {why}")));
                }
                Some(put) if root.contains(put) => {}
                Some(_) => return Err(Error::new("XUDY0031", format!("\"{name}\" is both edited and put anew"))),
                None => changes.push(Change { name: name.into(), is_put: false, node: root.clone(), edits }),
            }
        }
        changes.extend(self.named_puts().map(|(name, node)| Change {
            name: name.into(),
            is_put: true,
            node: node.clone(),
            edits: within(node, &self.edits),
        }));
        Ok(changes)
    }
}

//! Scores, and the collections that they refer to.
//!
//! A node is ranked among the nodes of its kind and name: in all documents if it is in the database, and
//! otherwise in its own tree. Any other item is ranked by itself.

use std::cell::RefCell;
use std::rc::Rc;

use scrubjay_atomic::{QName, Result};
use scrubjay_search::{Collection, Positions, Search, scaled_score};
use scrubjay_storage::PathId;

use super::Prepared;
use super::text::searchable_text;
use crate::eval::{Focus, Frame};
use crate::ir::FullText;
use crate::node::{Node, NodeKind};
use crate::value::Item;

/// The most collections that are remembered for one search.
const REMEMBERED_COLLECTIONS: usize = 256;

#[derive(PartialEq)]
struct Peers {
    /// `None` for the database.
    root: Option<Node>,
    kind: NodeKind,
    name: Option<QName>,
}

#[derive(Default)]
pub(super) struct Collections(RefCell<Vec<(Peers, Rc<Collection>)>>);

impl Frame<'_> {
    /// Each search counts with its best item.
    pub(super) fn score(&self, searches: &[FullText], focus: &Focus) -> Result<f64> {
        let mut sum = 0.0;
        for search in searches {
            let (prepared, ignored) = (self.prepare_search(search, focus)?, self.ignored_nodes(search, focus)?);
            let mut best = 0.0f64;
            for item in self.eval(&search.searched, focus)?.iter() {
                if self.is_ruled_out(&prepared, &item, &ignored) {
                    continue;
                }
                let text = Positions::of(&prepared.search, &searchable_text(&item, &ignored)?);
                if self.polled(|poll| prepared.search.holds(&text, poll))? {
                    let collection = self.collection_of(&item, &text, &prepared)?;
                    best = best.max(self.polled(|poll| prepared.search.score(&text, &collection, poll))?);
                }
            }
            sum += best;
        }
        Ok(scaled_score(sum))
    }

    fn collection_of(&self, item: &Item, text: &Positions, prepared: &Prepared) -> Result<Rc<Collection>> {
        let mut collection = Collection::new(&prepared.search);
        let Some(node) = item.as_node().filter(|node| node.kind() != NodeKind::Namespace) else {
            collection.add(&prepared.search, text);
            return Ok(collection.into());
        };
        let is_in_database =
            self.run.view().is_some() && node.as_stored().is_some_and(|(source, _)| source.is_in_database());
        let peers = Peers { root: (!is_in_database).then(|| node.root()), kind: node.kind(), name: node.qname() };
        if let Some((_, known)) = prepared.collections.0.borrow().iter().rev().find(|known| known.0 == peers) {
            return Ok(known.clone());
        }
        match &peers.root {
            Some(root) => self.count_by_navigation(root, node, &prepared.search, &mut collection)?,
            None => self.count_in_database(node, &prepared.search, &mut collection)?,
        }
        let (collection, mut known) = (Rc::new(collection), prepared.collections.0.borrow_mut());
        if known.len() >= REMEMBERED_COLLECTIONS {
            known.clear();
        }
        known.push((peers, collection.clone()));
        Ok(collection)
    }

    fn count_by_navigation(
        &self,
        root: &Node,
        like: &Node,
        search: &Search,
        collection: &mut Collection,
    ) -> Result<()> {
        let (kind, name) = (like.kind(), like.name());
        for node in [root.clone()].into_iter().chain(root.descendants()) {
            self.guard().tick()?;
            for peer in [node.clone()].into_iter().chain(node.attributes()) {
                if peer.kind() == kind && (peer.name().uri, peer.name().local) == (name.uri, name.local) {
                    collection.add(search, &Positions::of(search, &searchable_text(&peer.into(), &[])?));
                }
            }
        }
        Ok(())
    }

    fn count_in_database(&self, like: &Node, search: &Search, collection: &mut Collection) -> Result<()> {
        let Some(documents) = self.run.documents() else { return Ok(()) };
        let Some(found) = documents.as_pattern_result().filter(|_| !self.program().plain) else {
            let mut roots = documents.iter().filter_map(|item| item.as_node().cloned());
            return roots.try_for_each(|root| self.count_by_navigation(&root, like, search, collection));
        };
        for part in found.parts() {
            let guide = part.source.segment().guide();
            let is_peer = |path: &PathId| {
                NodeKind::from(guide[*path].kind) == like.kind()
                    && guide.names().get(guide[*path].name) == (like.name().uri, like.name().local)
            };
            for live in &part.visible().hits {
                self.with_evaluator(part, &[], |evaluator| {
                    guide
                        .ids()
                        .filter(is_peer)
                        .try_for_each(|path| evaluator.add_to_collection(path, &live.nodes, search, collection))
                })?;
            }
        }
        Ok(())
    }
}

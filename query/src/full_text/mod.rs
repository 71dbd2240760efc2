//! Runs full-text searches on single items. Searches of many stored nodes are lifted into patterns.

mod hits;
mod resolve;
mod score;
mod text;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use scrubjay_atomic::{Error, Result};
use scrubjay_search::{Interrupted, Poll, Positions, Scanner, Search};

pub(crate) use self::resolve::resolve;
use self::score::Collections;
use self::text::searchable_text;
use crate::eval::{Focus, Frame, into_document_order};
use crate::ir::{Findings, FindingsForm, FullText, Selection};
use crate::node::Node;
use crate::plain_value::PlainValue;
use crate::runtime::{Halt, stopped_early};
use crate::value::{Item, Sequence};

/// The most searches that a run remembers.
const REMEMBERED_SEARCHES: usize = 256;

/// A search with its operands evaluated, and what a run has found out for it.
struct Prepared {
    /// Its address is part of the key in [`Searches`], so it must stay alive.
    _selection: Arc<Selection>,
    search: Search,
    scanner: Scanner,
    collections: Collections,
}

/// The searches of one run, by their selections and the values of their operands. A loop thus resolves
/// a search once, and counts the collection for its scores once.
#[derive(Default)]
pub(crate) struct Searches(RefCell<HashMap<SearchKey, Rc<Prepared>>>);

type SearchKey = (usize, Vec<PlainValue>);

impl Frame<'_> {
    #[inline(never)]
    pub(crate) fn contains_text(&self, search: &FullText, focus: &Focus) -> Result<Sequence> {
        let (prepared, ignored) = (self.prepare_search(search, focus)?, self.ignored_nodes(search, focus)?);
        let found = self.each_unordered(&search.searched, focus, &mut |item| {
            if self.is_ruled_out(&prepared, &item, &ignored) {
                return Ok(self.guard().tick()?);
            }
            let positions = Positions::of(&prepared.search, &searchable_text(&item, &ignored)?);
            if self.polled(|poll| prepared.search.holds(&positions, poll))? { Err(Halt::Enough) } else { Ok(()) }
        });
        stopped_early(found).map(Sequence::from)
    }

    #[inline(never)]
    pub(crate) fn findings(&self, findings: &Findings, focus: &Focus) -> Result<Sequence> {
        match findings.form {
            FindingsForm::Score => self.score(&findings.searches, focus).map(Sequence::from),
            FindingsForm::Marks => self.marks(findings, focus),
            FindingsForm::Concordance => self.concordance(findings, focus),
        }
    }

    /// Whether an item is ignored itself, or a quick look at its text shows that it cannot satisfy the search.
    fn is_ruled_out(&self, prepared: &Prepared, item: &Item, ignored: &[Node]) -> bool {
        item.as_node().is_some_and(|node| match ignored {
            [] => !self.program().plain && node.contiguous_text().is_some_and(|text| !prepared.scanner.may_hold(text)),
            _ => ignored.binary_search(node).is_ok(),
        })
    }

    fn prepare_search(&self, search: &FullText, focus: &Focus) -> Result<Rc<Prepared>> {
        let values = search.operands.iter().map(|operand| self.eval(operand, focus)?.atomize(self.guard()));
        let values = values.collect::<Result<Vec<_>>>()?;
        let key = values.iter().map(PlainValue::of).collect::<Option<Vec<_>>>();
        let key = key.map(|values| (Arc::as_ptr(&search.selection).addr(), values));
        let mut known = self.run.searches.0.borrow_mut();
        if let Some(prepared) = key.as_ref().and_then(|key| known.get(key)) {
            return Ok(prepared.clone());
        }
        let resolved = resolve(&search.selection, &values, self.guard())?;
        let prepared = Rc::new(Prepared {
            _selection: search.selection.clone(),
            scanner: Scanner::new(&resolved),
            search: resolved,
            collections: Collections::default(),
        });
        if known.len() >= REMEMBERED_SEARCHES {
            known.clear();
        }
        known.extend(key.map(|key| (key, prepared.clone())));
        Ok(prepared)
    }

    /// The nodes of `without content`, in document order.
    fn ignored_nodes(&self, search: &FullText, focus: &Focus) -> Result<Vec<Node>> {
        let Some(ignored) = &search.ignored else { return Ok(Vec::new()) };
        let node = |item: Item| match item {
            Item::Node(node) => Ok(node),
            other => {
                let found = Sequence::from(other).describe();
                Err(Error::new("XPTY0004", format!("`without content` takes nodes, not {found}")))
            }
        };
        let mut nodes = self.eval(ignored, focus)?.iter().map(node).collect::<Result<Vec<_>>>()?;
        into_document_order(&mut nodes);
        Ok(nodes)
    }

    /// Runs a match within the query's limits.
    fn polled<T>(&self, work: impl FnOnce(Poll<'_>) -> Result<T, Interrupted>) -> Result<T> {
        let guard = self.guard();
        guard.tick()?;
        work(&|held| guard.check().and_then(|()| guard.reserve(held)).is_ok()).map_err(|Interrupted| {
            guard.stopped().cloned().unwrap_or_else(|| Error::new("XPDY0130", "a search was stopped"))
        })
    }
}

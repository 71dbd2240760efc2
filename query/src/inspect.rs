//! What tools need to know about queries and documents without running anything.

use scrubjay_atomic::{Result, Str};
use scrubjay_storage::{NodeId, View};
use scrubjay_syntax::{Dialect, parse};

use crate::compile::{StaticOptions, compile};
use crate::functions::lookup;
use crate::ir::{Axis, ExprKind};
use crate::node::{Node, NodeKind, Source};

pub use crate::functions::function_names;

/// The name in an element or attribute step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TestedName {
    pub kind: NodeKind,
    pub namespace: Str,
    pub local: Str,
    /// The local name in the step before, if this step leads to a child or an attribute of that.
    pub parent: Option<Str>,
}

/// The names that a query's steps test for, each once.
pub fn tested_names(text: &str, options: &StaticOptions) -> Result<Vec<TestedName>> {
    let mut names = Vec::new();
    for body in compile(text, options, lookup)?.bodies() {
        body.expr.walk(&mut |expr| {
            let ExprKind::Path(path) = &expr.kind else { return };
            names.extend(path.steps.iter().enumerate().filter_map(|(index, step)| {
                let before = path.steps[..index].last().filter(|_| matches!(step.axis, Axis::Child | Axis::Attribute));
                let parent = before.and_then(|before| before.test.name.local.clone());
                let kind = step.test.kind.filter(|kind| matches!(kind, NodeKind::Element | NodeKind::Attribute))?;
                Some(TestedName {
                    kind,
                    namespace: step.test.name.uri.clone()?,
                    local: step.test.name.local.clone()?,
                    parent,
                })
            }));
        });
    }
    let mut seen = foldhash::HashSet::default();
    names.retain(|name| seen.insert(name.clone()));
    Ok(names)
}

/// Whether the text is no query yet, but more of it could make it one.
pub fn is_unfinished(text: &str) -> bool {
    parse(text, Dialect::XQuery).is_err_and(|error| error.message.contains("found the end of the query"))
}

/// A document of the database, as the same node that a query would return.
pub fn stored_document(view: &View, name: &str) -> Option<Node> {
    let document = view.document(name)?;
    Some(stored_node(view, document.part, document.node()))
}

/// A node of one of the view's parts, as the same node that a query would return.
pub fn stored_node(view: &View, part: usize, id: NodeId) -> Node {
    Node::stored(Source::of_part(view.parts()[part].segment.clone(), part), id)
}

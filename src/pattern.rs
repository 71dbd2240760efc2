//! Query graphs that are built in Rust, and their whole matches.

use std::ops::{Bound, RangeBounds, RangeInclusive};
use std::sync::Arc;

use scrubjay_joins::graph::{self, Edge, Graph, GraphMatches, GraphNode};
use scrubjay_joins::{Halt, Report};
use scrubjay_query::inspect::stored_node;
use scrubjay_storage::View;

use crate::value::{Provenance, verified};
use crate::{Database, Error, ErrorKind, Node, Result, Reuse};

/// A connected graph of node tests and relations, which may have cycles.
///
/// Where a path selects the nodes at its end, a pattern gives *whole matches*: one stored node for
/// each of its own. It runs through the same planner and cache as a path.
///
/// ```
/// use scrubjay::pattern::{Keywords, NodeTest, Pattern, Relation};
///
/// let db = scrubjay::Database::in_memory()?;
/// db.put("people.xml", "<people><person><name>Ada Lee</name><born>1815</born></person></people>")?;
///
/// let mut pattern = Pattern::new();
/// let person = pattern.add(NodeTest::element().named("person"));
/// let name = pattern.add(NodeTest::element().named("name").with(Keywords::govern("lee")));
/// let date = pattern.add(NodeTest::element().named("born").named("died"));
/// pattern.relate(person, Relation::child(1..=1), name);
/// pattern.relate(person, Relation::child(1..), date);
/// pattern.relate(name, Relation::next_sibling(1..=2), date);
///
/// let first = db.matches(&pattern)?.next().unwrap()?;
/// assert_eq!(first[date].string_value()?, "1815");
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Pattern {
    nodes: Vec<GraphNode>,
    edges: Vec<Edge>,
}

/// One node of a [`Pattern`], and an index into each [`Match`] of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PatternNode(usize);

impl Pattern {
    /// A pattern with no nodes yet.
    pub fn new() -> Pattern {
        Pattern::default()
    }

    /// Adds a node. Two nodes of a pattern may match the same stored node.
    pub fn add(&mut self, test: NodeTest) -> PatternNode {
        self.nodes.push(test.0);
        PatternNode(self.nodes.len() - 1)
    }

    /// Requires that `to` stands in this relation to `from`: as its child, its parent and so on.
    pub fn relate(&mut self, from: PatternNode, relation: Relation, to: PatternNode) -> &mut Pattern {
        self.edges.push(Edge { from: from.0, to: to.0, relation: relation.kind, distance: relation.distance });
        self
    }
}

fn inclusive(range: impl RangeBounds<u32>) -> RangeInclusive<u32> {
    let first = match range.start_bound() {
        Bound::Included(&first) => Some(first),
        Bound::Excluded(&before) => before.checked_add(1),
        Bound::Unbounded => Some(0),
    };
    let last = match range.end_bound() {
        Bound::Included(&last) => Some(last),
        Bound::Excluded(&after) => after.checked_sub(1),
        Bound::Unbounded => Some(u32::MAX),
    };
    first.zip(last).map_or(RangeInclusive::new(1, 0), |(first, last)| first..=last)
}

/// What one node of a [`Pattern`] matches.
#[derive(Debug, Clone)]
#[must_use]
pub struct NodeTest(GraphNode);

impl NodeTest {
    /// Any element.
    pub fn element() -> NodeTest {
        NodeTest(GraphNode { labels: Vec::new(), is_attribute: false, levels: 0..=u32::MAX, keywords: Vec::new() })
    }

    /// Any attribute. It counts as a child of its element, and has no siblings and no order.
    pub fn attribute() -> NodeTest {
        NodeTest(GraphNode { is_attribute: true, ..NodeTest::element().0 })
    }

    /// Allows this name in no namespace. With several names, any one of them will do.
    pub fn named(self, local: &str) -> NodeTest {
        self.named_in("", local)
    }

    /// Like [`named`](Self::named), for a name in a namespace.
    pub fn named_in(mut self, namespace: &str, local: &str) -> NodeTest {
        self.0.labels.push((namespace.into(), local.into()));
        self
    }

    /// Allows only these levels. A root element is at level 0.
    pub fn at_levels(mut self, levels: impl RangeBounds<u32>) -> NodeTest {
        self.0.levels = inclusive(levels);
        self
    }

    /// Requires these keywords, as well as any given before.
    pub fn with(mut self, keywords: Keywords) -> NodeTest {
        self.0.keywords.push(keywords.0);
        self
    }
}

/// A condition on the words in a node. Case and diacritics do not count, as in `contains text`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Keywords(graph::Keywords);

impl Keywords {
    /// One of the node's own texts holds the word or phrase.
    pub fn contain(phrase: &str) -> Keywords {
        Keywords(graph::Keywords::Contain(phrase.into()))
    }

    /// The node's text, with that of its descendants, holds the word or phrase.
    pub fn govern(phrase: &str) -> Keywords {
        Keywords(graph::Keywords::Govern(phrase.into()))
    }

    /// All of the conditions hold.
    pub fn all(conditions: impl IntoIterator<Item = Keywords>) -> Keywords {
        Keywords(graph::Keywords::All(conditions.into_iter().map(|condition| condition.0).collect()))
    }

    /// At least one of the conditions holds.
    pub fn any(conditions: impl IntoIterator<Item = Keywords>) -> Keywords {
        Keywords(graph::Keywords::Any(conditions.into_iter().map(|condition| condition.0).collect()))
    }
}

/// Where one node lies, seen from another.
///
/// A `distance` says how many times the relation applies: `child(1..=1)` is a child, `child(1..)` a
/// descendant, and at 0 the two nodes are the same. Siblings and steps in document order count
/// elements only.
#[derive(Debug, Clone)]
#[must_use]
pub struct Relation {
    kind: graph::Relation,
    distance: RangeInclusive<u32>,
}

impl Relation {
    fn new(kind: graph::Relation, distance: impl RangeBounds<u32>) -> Relation {
        Relation { kind, distance: inclusive(distance) }
    }

    /// So many levels below.
    pub fn child(distance: impl RangeBounds<u32>) -> Relation {
        Relation::new(graph::Relation::Child, distance)
    }

    /// So many levels above.
    pub fn parent(distance: impl RangeBounds<u32>) -> Relation {
        Relation::new(graph::Relation::Parent, distance)
    }

    /// So many siblings later.
    pub fn next_sibling(distance: impl RangeBounds<u32>) -> Relation {
        Relation::new(graph::Relation::NextSibling, distance)
    }

    /// So many siblings earlier.
    pub fn previous_sibling(distance: impl RangeBounds<u32>) -> Relation {
        Relation::new(graph::Relation::PreviousSibling, distance)
    }

    /// So many start tags later in the document.
    pub fn next_element(distance: impl RangeBounds<u32>) -> Relation {
        Relation::new(graph::Relation::NextElement, distance)
    }

    /// So many start tags earlier in the document.
    pub fn previous_element(distance: impl RangeBounds<u32>) -> Relation {
        Relation::new(graph::Relation::PreviousElement, distance)
    }

    /// Another child of the same parent, on either side.
    pub fn sibling() -> Relation {
        Relation::new(graph::Relation::Sibling, ..)
    }

    /// Later in the document, and not a descendant.
    pub fn following() -> Relation {
        Relation::new(graph::Relation::Following, ..)
    }

    /// Earlier in the document, and not an ancestor.
    pub fn preceding() -> Relation {
        Relation::new(graph::Relation::Preceding, ..)
    }
}

/// One stored node for each node of a pattern. Index it with a [`PatternNode`] of that pattern.
#[derive(Debug, Clone)]
pub struct Match(Vec<Node>);

impl Match {
    /// The nodes, in the order in which the pattern's were added.
    pub fn nodes(&self) -> &[Node] {
        &self.0
    }
}

impl std::ops::Index<PatternNode> for Match {
    type Output = Node;

    fn index(&self, node: PatternNode) -> &Node {
        &self.0[node.0]
    }
}

/// The matches of a pattern in one commit, found as they are asked for. They come in the document
/// order of the pattern's first node. Nothing follows an error.
pub struct Matches {
    database: Database,
    view: Arc<View>,
    graph: Arc<Graph>,
    next_part: usize,
    current: Option<GraphMatches>,
    report: Report,
}

impl Matches {
    pub(crate) fn new(database: Database, view: Arc<View>, pattern: &Pattern) -> Result<Matches> {
        let graph = Graph::new(pattern.nodes.clone(), pattern.edges.clone());
        let graph = Arc::new(graph.map_err(|fault| Error::new(ErrorKind::InvalidInput, fault))?);
        Ok(Matches { database, view, graph, next_part: 0, current: None, report: Report::default() })
    }

    /// How much of the work so far came from the cache.
    pub fn reuse(&self) -> Reuse {
        Reuse::of(self.report.reuse())
    }

    fn find(&mut self) -> Result<Option<Match>> {
        loop {
            if let Some(ids) = verified(&self.view, self.current.as_mut().and_then(Iterator::next))? {
                let node =
                    |id| Node::new(stored_node(&self.view, self.next_part - 1, id), Provenance::of(self.view.clone()));
                return Ok(Some(Match(ids.into_iter().map(node).collect())));
            }
            let Some(part) = self.view.parts().get(self.next_part) else { return Ok(None) };
            self.next_part += 1;
            let matches = self.graph.matches_in(
                part,
                self.database.cache().map(|cache| cache.for_queries() as _),
                &mut self.report,
            );
            self.current = Some(matches.map_err(|halt| match halt {
                Halt::Damaged(error) => Error::of_damage(error),
                Halt::Abandoned => unreachable!("a graph has no test that can fail, and no limits"),
            })?);
        }
    }
}

impl Iterator for Matches {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        let found = self.find();
        if found.is_err() {
            (self.view, self.current) = Default::default();
        }
        found.transpose()
    }
}

impl std::fmt::Debug for Matches {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Matches").field("reuse", &self.reuse()).finish_non_exhaustive()
    }
}

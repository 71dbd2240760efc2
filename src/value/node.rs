//! Nodes, and the ways from one to another.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::{fmt, hash, io};

use scrubjay_query::{Node as Inner, NodeKind as InnerKind};
use scrubjay_xml::{Writer, escape_attribute};

use super::{Name, Provenance};
use crate::{Error, Result};

/// A stored or constructed node. Equality is identity, and order is document order.
///
/// It keeps the commit that it was read from. Its methods fail only if the database is damaged, if a
/// writer that they were given does, or if they lead up to a node of which an extract has only a part.
///
/// ```
/// let db = scrubjay::Database::in_memory()?;
/// db.put("nest.xml", "<nest site='oak'><egg/><egg/></nest>")?;
/// let egg = db.query("//egg")?.first().unwrap();
/// let nest = egg.as_node().unwrap().parent()?.unwrap();
/// assert_eq!(nest.attribute("site")?.as_deref(), Some("oak"));
/// assert_eq!(nest.children()?.len(), 2);
/// assert_eq!(nest.document_name()?.as_deref(), Some("nest.xml"));
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Clone)]
pub struct Node {
    pub(crate) inner: Inner,
    pub(super) provenance: Provenance,
}

/// The seven kinds of node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum NodeKind {
    /// The node above a document's root element.
    Document,
    /// An element.
    Element,
    /// An attribute. Namespace declarations are not attributes.
    Attribute,
    /// A run of text.
    Text,
    /// A comment.
    Comment,
    /// A processing instruction.
    ProcessingInstruction,
    /// The binding of a prefix.
    Namespace,
}

impl NodeKind {
    pub(crate) fn of(kind: InnerKind) -> NodeKind {
        match kind {
            InnerKind::Document => NodeKind::Document,
            InnerKind::Element => NodeKind::Element,
            InnerKind::Attribute => NodeKind::Attribute,
            InnerKind::Text => NodeKind::Text,
            InnerKind::Comment => NodeKind::Comment,
            InnerKind::ProcessingInstruction => NodeKind::ProcessingInstruction,
            InnerKind::Namespace => NodeKind::Namespace,
        }
    }
}

impl Node {
    /// Its kind.
    pub fn kind(&self) -> Result<NodeKind> {
        self.verified(NodeKind::of(self.inner.kind()))
    }

    /// Its name, unless it is of a kind that has none.
    pub fn name(&self) -> Result<Option<Name>> {
        let name = self.inner.name();
        self.verified((!name.local.is_empty()).then(|| Name::new(name.prefix, name.uri, name.local)))
    }

    /// All the text in it. A stored node's is borrowed from the database, not copied.
    #[inline]
    pub fn string_value(&self) -> Result<Cow<'_, str>> {
        self.verified(self.inner.string_value())
    }

    /// The name of the document that holds it. A constructed node has none.
    pub fn document_name(&self) -> Result<Option<String>> {
        self.verified(self.inner.root().document_uri().map(str::to_owned))
    }

    /// Its parent. An attribute's is its element.
    pub fn parent(&self) -> Result<Option<Node>> {
        self.verified(self.inner.parent())?.map(|parent| self.above(parent)).transpose()
    }

    /// The top of its tree, which for a stored node is the document node.
    pub fn root(&self) -> Result<Node> {
        self.above(self.verified(self.inner.root())?)
    }

    /// Its children in order, without attributes.
    pub fn children(&self) -> Result<Vec<Node>> {
        self.collect(self.inner.children())
    }

    /// All the nodes below it in document order, without attributes.
    pub fn descendants(&self) -> Result<Vec<Node>> {
        self.collect(self.inner.descendants())
    }

    /// Its attributes, in the order they were written.
    pub fn attributes(&self) -> Result<Vec<Node>> {
        self.collect(self.inner.attributes())
    }

    /// The value of the attribute that has this name and is in no namespace.
    pub fn attribute(&self, local: &str) -> Result<Option<String>> {
        self.attribute_in("", local)
    }

    /// The value of the attribute that has this name in this namespace.
    pub fn attribute_in(&self, namespace: &str, local: &str) -> Result<Option<String>> {
        self.verified(self.inner.attribute(namespace, local).map(|node| node.string_value().into_owned()))
    }

    /// The node as XML, as [`write_xml`](Self::write_xml) writes it.
    pub fn to_xml(&self) -> Result<String> {
        let mut xml = Vec::new();
        self.write_xml(&mut xml)?;
        Ok(String::from_utf8(xml).map_err(io::Error::other)?)
    }

    /// Streams the node as XML in UTF-8, with no XML declaration and no added whitespace. An
    /// attribute or a namespace node is written as in a start tag. A stored document with a control character
    /// that only XML 1.1 allows is written as XML 1.1, and so has a declaration.
    pub fn write_xml(&self, mut out: impl io::Write) -> Result<()> {
        let written = match self.kind()? {
            kind @ (NodeKind::Attribute | NodeKind::Namespace) => {
                let name = match (kind, self.name()?) {
                    (NodeKind::Attribute, Some(name)) => name.to_string(),
                    (_, Some(prefix)) => format!("xmlns:{prefix}"),
                    (_, None) => "xmlns".into(),
                };
                write!(out, "{name}=\"{}\"", escape_attribute(&self.string_value()?))
            }
            NodeKind::Document if self.needs_xml_1_1() => self.write_events(Writer::of_xml_1_1(out))?,
            _ => match self.inner.as_stored().filter(|(source, id)| source.segment().is_worth_printing(*id)) {
                Some((source, id)) => self.verified(source.segment().print(id, out))?,
                None => self.write_events(Writer::new(out))?,
            },
        };
        Ok(written?)
    }

    /// Whether it is a stored document with a control character that only XML 1.1 allows.
    pub fn needs_xml_1_1(&self) -> bool {
        let is_document = self.inner.kind() == scrubjay_query::NodeKind::Document;
        is_document && self.inner.as_stored().is_some_and(|(source, id)| source.segment().needs_xml_1_1(id))
    }

    fn write_events(&self, mut writer: Writer<impl io::Write>) -> Result<io::Result<()>> {
        let walked = self.inner.walk(&mut writer);
        Ok(self.verified(walked)?.and_then(|()| writer.finish().map(drop)))
    }

    /// Copies the node, and all below it, into a xot tree.
    ///
    /// ```
    /// use scrubjay::{Database, Source, xot::Xot};
    ///
    /// let mut xot = Xot::new();
    /// let tree = xot.parse("<flock><jay/></flock>")?;
    /// let db = Database::in_memory()?;
    /// db.put("flock.xml", Source::xot(&xot, tree))?;
    ///
    /// let jay = db.query("//jay")?.first().unwrap();
    /// let copy = jay.as_node().unwrap().to_xot(&mut xot)?;
    /// assert_eq!(xot.to_string(copy)?, "<jay/>");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "xot")]
    pub fn to_xot(&self, xot: &mut xot::Xot) -> Result<xot::Node> {
        Ok(self.verified(crate::xot_trees::build(&self.inner, xot))??)
    }

    /// The segments of the commit that it was read from.
    #[cfg(feature = "arrow")]
    pub(crate) fn commit_parts(&self) -> &[scrubjay_storage::Part] {
        self.provenance.0.as_deref().map_or(&[], scrubjay_storage::View::parts)
    }

    #[inline]
    pub(crate) fn new(inner: Inner, provenance: Provenance) -> Node {
        Node { inner, provenance }
    }

    #[inline]
    fn verified<T>(&self, value: T) -> Result<T> {
        match self.inner.as_stored() {
            Some((source, _)) => source.segment().check_damage().map(|()| value).map_err(Error::of_damage),
            None => self.provenance.verified(value),
        }
    }

    fn relative(&self, inner: Inner) -> Node {
        Node::new(inner, self.provenance.clone())
    }

    fn above(&self, inner: Inner) -> Result<Node> {
        self.provenance.require_whole(&inner).map(|()| self.relative(inner))
    }

    fn collect(&self, nodes: impl Iterator<Item = Inner>) -> Result<Vec<Node>> {
        self.verified(nodes.map(|node| self.relative(node)).collect())
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        self.inner == other.inner
    }
}

impl Eq for Node {}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Node) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Node) -> Ordering {
        self.inner.cmp(&other.inner)
    }
}

impl hash::Hash for Node {
    fn hash<H: hash::Hasher>(&self, state: &mut H) {
        self.inner.hash(state);
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.fmt(f)
    }
}

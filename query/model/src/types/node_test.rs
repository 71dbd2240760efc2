//! Name tests and kind tests, with their names resolved.

use std::fmt;

use scrubjay_atomic::{AtomicType, Str};
use scrubjay_xml::same_name;

use crate::node::{Node, NodeKind};

/// A test on an expanded name. `None` is a wildcard.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NameTest {
    pub uri: Option<Str>,
    pub local: Option<Str>,
}

/// A test on a node. A step's name test has the principal kind of its axis.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NodeTest {
    /// `None` for `node()`.
    pub kind: Option<NodeKind>,
    pub name: NameTest,
    pub refinement: Option<Box<Refinement>>,
}

/// The rarer parts of a kind test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refinement {
    /// `element(*, type?)` or `attribute(*, type)`.
    Annotated { required: Annotation, nillable: bool },
    /// `document-node(element(...))`.
    DocumentElement(NodeTest),
}

/// A built-in schema type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Annotation {
    AnyType,
    Untyped,
    AnySimpleType,
    Atomic(AtomicType),
    /// A list type, by its local name.
    List(&'static str),
}

impl NameTest {
    #[inline]
    pub fn is_wildcard(&self) -> bool {
        self.uri.is_none() && self.local.is_none()
    }

    /// Whether just one expanded name passes.
    #[inline]
    pub fn is_exact(&self) -> bool {
        self.uri.is_some() && self.local.is_some()
    }

    #[inline]
    pub fn matches(&self, uri: &str, local: &str) -> bool {
        self.local.as_deref().is_none_or(|required| same_name(required, local))
            && self.uri.as_deref().is_none_or(|required| same_name(required, uri))
    }
}

impl NodeTest {
    pub fn of_kind(kind: NodeKind) -> NodeTest {
        NodeTest { kind: Some(kind), ..NodeTest::default() }
    }

    pub fn matches(&self, node: &Node) -> bool {
        if self.kind.is_some_and(|kind| kind != node.kind()) {
            return false;
        }
        if !self.name.is_wildcard() {
            let name = node.name();
            if name.local.is_empty() || !self.name.matches(name.uri, name.local) {
                return false;
            }
        }
        self.refinement.as_ref().is_none_or(|more| more.matches(node))
    }

    pub(super) fn is_subtype_of(&self, other: &NodeTest) -> bool {
        use Refinement::{Annotated, DocumentElement};
        let narrower = |own: &Option<Str>, other: &Option<Str>| other.is_none() || own == other;
        other.kind.is_none_or(|kind| self.kind == Some(kind))
            && narrower(&self.name.uri, &other.name.uri)
            && narrower(&self.name.local, &other.name.local)
            && match (self.refinement.as_deref(), other.refinement.as_deref()) {
                (_, None) => true,
                (Some(DocumentElement(own)), Some(DocumentElement(other))) => own.is_subtype_of(other),
                (own, Some(Annotated { required, nillable })) => {
                    let (own, own_nillable) = match own {
                        Some(Annotated { required, nillable }) => (*required, *nillable),
                        _ => (Annotation::AnyType, self.kind == Some(NodeKind::Element)),
                    };
                    own.derives_from(*required) && (*nillable || !own_nillable)
                }
                _ => false,
            }
    }
}

impl Refinement {
    fn matches(&self, node: &Node) -> bool {
        match self {
            Refinement::Annotated { required, .. } => match node.kind() {
                NodeKind::Attribute => Annotation::Atomic(AtomicType::UntypedAtomic),
                _ if node.is_any_type() => Annotation::AnyType,
                _ => Annotation::Untyped,
            }
            .derives_from(*required),
            Refinement::DocumentElement(test) => {
                let mut content =
                    node.children().filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text));
                content.next().is_some_and(|only| test.matches(&only)) && content.next().is_none()
            }
        }
    }
}

impl Annotation {
    fn derives_from(self, base: Annotation) -> bool {
        match (self, base) {
            (_, Annotation::AnyType) => true,
            (Annotation::Atomic(_) | Annotation::List(_), Annotation::AnySimpleType) => true,
            (Annotation::Atomic(own), Annotation::Atomic(base)) => own.is_subtype_of(base),
            _ => self == base,
        }
    }
}

impl fmt::Display for NameTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.uri.as_deref(), self.local.as_deref()) {
            (None, None) => f.write_str("*"),
            (None, Some(local)) => write!(f, "*:{local}"),
            (Some(""), Some(local)) => f.write_str(local),
            (Some(uri), local) => write!(f, "Q{{{uri}}}{}", local.unwrap_or("*")),
        }
    }
}

impl fmt::Display for NodeTest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}(", self.kind.map_or("node", NodeKind::keyword))?;
        match self.refinement.as_deref() {
            None if self.name.is_wildcard() => {}
            None => self.name.fmt(f)?,
            Some(Refinement::DocumentElement(test)) => test.fmt(f)?,
            Some(Refinement::Annotated { required, nillable }) => {
                let local = match required {
                    Annotation::AnyType => "anyType",
                    Annotation::Untyped => "untyped",
                    Annotation::AnySimpleType => "anySimpleType",
                    Annotation::Atomic(atomic) => atomic.local_name(),
                    Annotation::List(local) => local,
                };
                write!(f, "{}, xs:{local}{}", self.name, if *nillable { "?" } else { "" })?;
            }
        }
        f.write_str(")")
    }
}

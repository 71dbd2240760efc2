//! One item of a result.

use std::borrow::Cow;
use std::fmt;

use scrubjay_query::Item as Inner;
use scrubjay_query::atomic::Atomic;

use super::{Node, Provenance, Sequence};
use crate::{Error, Result};

/// A node, an atomic value, a map, an array or a function.
///
/// ```
/// let db = scrubjay::Database::in_memory()?;
/// db.put("jars.xml", "<jars><jar>3</jar><jar>4.5</jar></jars>")?;
/// let answer = db.query("count(//jar), sum(//jar), //jar[1]")?;
/// let [count, sum, jar] = &answer.iter().collect::<Vec<_>>()[..] else { unreachable!() };
/// assert_eq!(count.as_i64(), Some(2));
/// assert_eq!(sum.as_f64(), Some(7.5));
/// assert_eq!(jar.as_node().unwrap().to_xml()?, "<jar>3</jar>");
/// # Ok::<(), scrubjay::Error>(())
/// ```
#[derive(Clone)]
pub struct Item(Repr);

#[derive(Clone)]
enum Repr {
    Node(Node),
    Other(Inner, Provenance),
}

/// What sort of thing an [`Item`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ItemKind {
    /// A stored or constructed node.
    Node,
    /// A string, a number, a boolean, a date or the like. [`Item::type_name`] says which.
    Atomic,
    /// A map.
    Map,
    /// An array.
    Array,
    /// Any other function.
    Function,
}

impl Item {
    /// Text of the type `xs:untypedAtomic`, which is that of the text in documents. It compares
    /// with numbers as a number and with strings as a string, so it suits what a person typed.
    /// With a node, which is untyped too, it compares as a string.
    pub fn untyped(text: &str) -> Item {
        Item(Repr::Other(Atomic::untyped(text).into(), Provenance::default()))
    }

    /// What sort of thing it is.
    pub fn kind(&self) -> ItemKind {
        match &self.0 {
            Repr::Node(_) | Repr::Other(Inner::Node(_), _) => ItemKind::Node,
            Repr::Other(Inner::Atomic(_), _) => ItemKind::Atomic,
            Repr::Other(Inner::Map(_), _) => ItemKind::Map,
            Repr::Other(Inner::Array(_), _) => ItemKind::Array,
            Repr::Other(Inner::Function(_), _) => ItemKind::Function,
        }
    }

    /// Its type as a query would write it, such as `xs:decimal` or `map(*)`. Any node is `node()`.
    pub fn type_name(&self) -> String {
        match &self.0 {
            Repr::Node(_) => "node()".into(),
            Repr::Other(inner, _) => inner.type_name(),
        }
    }

    /// What `fn:string` returns: all the text in a node, or an atomic value written out.
    ///
    /// # Errors
    ///
    /// Fails with `FOTY0014` for a map, an array or a function.
    #[inline]
    pub fn string_value(&self) -> Result<Cow<'_, str>> {
        match &self.0 {
            Repr::Node(node) => node.string_value(),
            Repr::Other(inner, _) => inner.string_value().map_err(|error| Error::of_query(&error, None)),
        }
    }

    /// The node, if it is one.
    pub fn as_node(&self) -> Option<&Node> {
        match &self.0 {
            Repr::Node(node) => Some(node),
            Repr::Other(..) => None,
        }
    }

    /// The text of a string, a URI or an untyped value.
    pub fn as_str(&self) -> Option<&str> {
        self.atomic()?.as_str()
    }

    /// The value of an `xs:boolean`.
    pub fn as_bool(&self) -> Option<bool> {
        match self.atomic()? {
            Atomic::Boolean(value) => Some(*value),
            _ => None,
        }
    }

    /// The value of an `xs:integer` that fits.
    pub fn as_i64(&self) -> Option<i64> {
        self.atomic()?.as_i64()
    }

    /// The nearest `f64` to a number of any type. For a decimal's exact digits, take its string value.
    pub fn as_f64(&self) -> Option<f64> {
        self.atomic()?.to_f64()
    }

    /// The keys and values of a map, in the order they were added.
    pub fn entries(&self) -> Option<Vec<(Item, Sequence)>> {
        let Repr::Other(Inner::Map(map), provenance) = &self.0 else { return None };
        let entry = |(key, value): (&Atomic, &scrubjay_query::Sequence)| {
            (Item::new(key.clone().into(), provenance), Sequence::new(value.clone(), provenance.clone()))
        };
        Some(map.iter().map(entry).collect())
    }

    /// The members of an array.
    pub fn members(&self) -> Option<Vec<Sequence>> {
        let Repr::Other(Inner::Array(array), provenance) = &self.0 else { return None };
        Some(array.iter().map(|member| Sequence::new(member.clone(), provenance.clone())).collect())
    }

    #[inline]
    pub(crate) fn new(inner: Inner, provenance: &Provenance) -> Item {
        Item(match inner {
            Inner::Node(node) => Repr::Node(Node::new(node, provenance.clone())),
            Inner::Atomic(_) => Repr::Other(inner, Provenance::default()),
            _ => Repr::Other(inner, provenance.clone()),
        })
    }

    pub(crate) fn into_parts(self) -> (Inner, Provenance) {
        match self.0 {
            Repr::Node(Node { inner, provenance }) => (inner.into(), provenance),
            Repr::Other(inner, provenance) => (inner, provenance),
        }
    }

    /// Anything but a node.
    pub(super) fn as_other(&self) -> Option<(&Inner, &Provenance)> {
        match &self.0 {
            Repr::Node(_) => None,
            Repr::Other(inner, provenance) => Some((inner, provenance)),
        }
    }

    fn atomic(&self) -> Option<&Atomic> {
        match &self.0 {
            Repr::Node(_) => None,
            Repr::Other(inner, _) => inner.as_atomic(),
        }
    }
}

impl From<Node> for Item {
    fn from(node: Node) -> Item {
        Item(Repr::Node(node))
    }
}

macro_rules! atomic_from {
    ($($source:ty => $via:ty),*) => {$(
        impl From<$source> for Item {
            fn from(value: $source) -> Item {
                Item(Repr::Other(<$via>::from(value).into(), Provenance::default()))
            }
        }
    )*};
}

atomic_from!(bool => bool, i32 => i64, u32 => i64, i64 => i64, usize => usize, f64 => f64);
atomic_from!(&str => String, &String => String, String => String);

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Node(node) => node.fmt(f),
            Repr::Other(Inner::Atomic(value), _) => write!(f, "{}({:?})", value.atomic_type(), value.text()),
            Repr::Other(inner, _) => f.write_str(&inner.type_name()),
        }
    }
}

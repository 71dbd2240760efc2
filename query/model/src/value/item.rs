//! One item of a sequence.

use std::borrow::Cow;
use std::sync::Arc;

use scrubjay_atomic::{Atomic, Error, QName, Result, Str};

use super::{Array, Function, Map, SequenceBuilder};
use crate::node::Node;
use crate::runtime::Guard;

/// An atomic value, a node, a map, an array or a function.
#[derive(Clone, Debug)]
pub enum Item {
    Atomic(Atomic),
    Node(Node),
    Map(Map),
    Array(Array),
    Function(Function),
}

impl Item {
    pub fn as_atomic(&self) -> Option<&Atomic> {
        match self {
            Item::Atomic(value) => Some(value),
            _ => None,
        }
    }

    pub fn as_node(&self) -> Option<&Node> {
        match self {
            Item::Node(node) => Some(node),
            _ => None,
        }
    }

    pub fn as_map(&self) -> Option<&Map> {
        match self {
            Item::Map(map) => Some(map),
            _ => None,
        }
    }

    pub fn as_array(&self) -> Option<&Array> {
        match self {
            Item::Array(array) => Some(array),
            _ => None,
        }
    }

    /// The number of arguments that the item takes, if it can be called.
    pub fn arity(&self) -> Option<usize> {
        match self {
            Item::Function(function) => Some(function.arity()),
            Item::Map(_) | Item::Array(_) => Some(1),
            Item::Atomic(_) | Item::Node(_) => None,
        }
    }

    /// What `fn:string` returns.
    pub fn string_value(&self) -> Result<Cow<'_, str>> {
        match self {
            Item::Atomic(value) => Ok(value.text()),
            Item::Node(node) => Ok(node.string_value()),
            _ => Err(Error::new("FOTY0014", format!("{} has no string value", self.type_name()))),
        }
    }

    /// Appends what `fn:data` returns.
    pub fn atomize_into(&self, out: &mut SequenceBuilder, guard: &Guard) -> Result<()> {
        guard.tick()?;
        match self {
            Item::Atomic(value) => out.push(value.clone()),
            Item::Node(node) => out.push(node.typed_value()),
            Item::Array(array) => guard.deeper(|| {
                let mut items = array.iter().flatten();
                items.try_for_each(|item| item.atomize_into(out, guard))
            })?,
            Item::Map(_) | Item::Function(_) => {
                let message = format!("{} cannot be atomized", self.type_name());
                return Err(Error::new("FOTY0013", message));
            }
        }
        Ok(())
    }

    /// The item's type as a query would write it, for messages.
    pub fn type_name(&self) -> String {
        match self {
            Item::Atomic(value) => value.atomic_type().to_string(),
            Item::Node(node) => format!("{}()", node.kind().keyword()),
            Item::Map(_) => "map(*)".into(),
            Item::Array(_) => "array(*)".into(),
            Item::Function(_) => "function(*)".into(),
        }
    }

    /// Whether nothing can tell the two apart. It may miss some that are so.
    pub(super) fn is_same(&self, other: &Item) -> bool {
        match (self, other) {
            (Item::Node(a), Item::Node(b)) => a == b,
            (Item::Map(a), Item::Map(b)) => Arc::ptr_eq(&a.0, &b.0),
            (Item::Array(a), Item::Array(b)) => Arc::ptr_eq(&a.0, &b.0),
            (Item::Function(a), Item::Function(b)) => Arc::ptr_eq(&a.0, &b.0),
            (Item::Atomic(a), Item::Atomic(b)) if a.atomic_type() == b.atomic_type() => match (a, b) {
                (Atomic::Integer(a, _), Atomic::Integer(b, _)) => a == b,
                (Atomic::Double(a), Atomic::Double(b)) => a.to_bits() == b.to_bits(),
                _ => a.as_qname() == b.as_qname() && a.text() == b.text(),
            },
            _ => false,
        }
    }

    /// The bytes that holding this item costs. Containers and trees account for themselves.
    pub fn weight(&self) -> usize {
        size_of::<Item>() + self.as_atomic().map_or(0, Atomic::heap_size)
    }
}

macro_rules! item_from {
    ($($source:ty => $variant:ident),* $(,)?) => {$(
        impl From<$source> for Item {
            #[inline]
            fn from(value: $source) -> Item {
                Item::$variant(value.into())
            }
        }

        impl From<$source> for super::Sequence {
            #[inline]
            fn from(value: $source) -> super::Sequence {
                Item::from(value).into()
            }
        }
    )*};
}

item_from! {
    Atomic => Atomic, bool => Atomic, i64 => Atomic, usize => Atomic, f64 => Atomic,
    &str => Atomic, String => Atomic, Str => Atomic, QName => Atomic,
    Node => Node, Map => Map, Array => Array, Function => Function,
}

//! The subtype relation between types (XQuery 3.1, 2.5.6).

use scrubjay_atomic::AtomicType;

use super::{ItemType, Occurrence, SequenceType, Signature};
use crate::runtime::with_stack;

static ANY: SequenceType = SequenceType::ANY;

impl SequenceType {
    pub fn is_subtype_of(&self, other: &SequenceType) -> bool {
        // `xs:error` has no values, so a type of it holds the empty sequence at most.
        let void = self.occurrence == Occurrence::Zero || self.item == ItemType::Atomic(AtomicType::Error);
        let lengths = if void { 0..1 } else { 0..3 };
        let mut own = lengths.filter(|&len| self.occurrence.allows(len));
        own.all(|len| other.occurrence.allows(len)) && (void || with_stack(|| self.item.is_subtype_of(&other.item)))
    }
}

impl ItemType {
    fn is_subtype_of(&self, other: &ItemType) -> bool {
        use ItemType::{Array, Atomic, Function, Item, Map, Node};
        match (self, other) {
            (_, Item)
            | (Function(_) | Map(_) | Array(_), Function(None))
            | (Map(_), Map(None))
            | (Array(_), Array(None)) => true,
            (Atomic(own), Atomic(other)) => own.is_subtype_of(*other),
            (Node(own), Node(other)) => own.is_subtype_of(other),
            (Function(Some(own)), Function(Some(other))) => own.is_subtype_of(other),
            (Map(own), Map(Some((keys, values)))) => match own {
                Some((own_keys, own)) => own_keys.is_subtype_of(*keys) && own.is_subtype_of(values),
                None => *keys == AtomicType::AnyAtomic && ANY.is_subtype_of(values),
            },
            (Array(own), Array(Some(members))) => own.as_deref().unwrap_or(&ANY).is_subtype_of(members),
            (Map(own), Function(Some(other))) => {
                let values = own.as_ref().map_or(&ANY, |(_, values)| values);
                other.takes_only(AtomicType::AnyAtomic)
                    && other.result.occurrence.allows(0)
                    && values.is_subtype_of(&other.result)
            }
            (Array(own), Function(Some(other))) => {
                let members = own.as_deref().unwrap_or(&ANY);
                other.takes_only(AtomicType::Integer) && members.is_subtype_of(&other.result)
            }
            _ => false,
        }
    }
}

impl Signature {
    pub(super) fn is_subtype_of(&self, other: &Signature) -> bool {
        let mut pairs = self.parameters.iter().zip(&other.parameters);
        self.parameters.len() == other.parameters.len()
            && self.result.is_subtype_of(&other.result)
            && pairs.all(|(own, other)| other.is_subtype_of(own))
    }

    /// Whether there is just one parameter, whose values are single instances of `key`.
    pub(super) fn takes_only(&self, key: AtomicType) -> bool {
        let key = SequenceType::atomic(key, Occurrence::One);
        matches!(&self.parameters[..], [only] if only.is_subtype_of(&key))
    }
}

//! The function conversion rules (XQuery 3.1, 3.1.5.2 and 3.1.5.3).

use std::sync::Arc;

use scrubjay_atomic::{Atomic, AtomicType, Error, Result};

use super::{ItemType, SequenceType, Signature};
use crate::runtime::Guard;
use crate::value::{Coerced, Function, Item, Sequence, SequenceBuilder};

/// Converts `value` to the type that a parameter or a result requires.
#[inline]
pub fn coerce(value: Sequence, required: &SequenceType, guard: &Guard) -> Result<Sequence> {
    let is_function = matches!(required.item, ItemType::Function(Some(_)));
    if !is_function && required.matches(&value, guard)? {
        return Ok(value);
    }
    convert(value, required, guard)
}

fn convert(value: Sequence, required: &SequenceType, guard: &Guard) -> Result<Sequence> {
    let mut out = SequenceBuilder::new();
    match &required.item {
        ItemType::Atomic(target) => {
            let atomized = value.atomize(guard)?;
            if !required.occurrence.allows(atomized.len()) {
                return Err(required.mismatch(&atomized, "XPTY0004"));
            }
            for item in atomized {
                guard.tick()?;
                let converted = match &item {
                    Item::Atomic(atomic) => convert_atomic(atomic, *target)?,
                    _ => None,
                };
                out.push(converted.ok_or_else(|| required.mismatch(&item.into(), "XPTY0004"))?);
            }
        }
        ItemType::Function(Some(signature)) if required.occurrence.allows(value.len()) => {
            for item in &value {
                if item.arity() != Some(signature.parameters.len()) {
                    return Err(required.mismatch(&item.into(), "XPTY0004"));
                }
                out.push(with_signature(item, signature));
            }
        }
        _ => return Err(required.mismatch(&value, "XPTY0004")),
    }
    Ok(out.finish())
}

fn convert_atomic(value: &Atomic, target: AtomicType) -> Result<Option<Atomic>> {
    match (value, target) {
        _ if value.is_instance_of(target) => Ok(Some(value.clone())),
        (Atomic::Untyped(_), AtomicType::QName | AtomicType::Notation) => {
            Err(Error::new("XPTY0117", format!("untyped data cannot become {target} without an explicit cast")))
        }
        (Atomic::Untyped(_), AtomicType::Numeric) => value.cast(AtomicType::Double).map(Some),
        (Atomic::Untyped(_), _) => value.cast(target).map(Some),
        _ => Ok(value.promote(target)),
    }
}

fn with_signature(item: Item, signature: &Arc<Signature>) -> Item {
    let name = match &item {
        // A function handed down a recursion would otherwise gain a wrapper at each level.
        Item::Function(function) if function.signature() == signature => return item,
        Item::Function(function) => function.name().cloned(),
        _ => None,
    };
    Function::new(name, signature.clone(), Coerced(item), 0).into()
}

//! Hashes that agree with the two equalities of keys: `fn:deep-equal` and `op:same-key`.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::FixedState;

use crate::{Atomic, Collation, deep_equal};

fn hash_of(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

fn hash_number(number: f64) -> u64 {
    // Adding zero turns a negative zero into a positive one.
    let bits = if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits() };
    // Round numbers differ only in their high bits, which a multiplicative hash mixes least.
    hash_of(bits ^ (bits >> 32))
}

/// A hash that is the same for values that are [`deep_equal`].
///
/// A decimal equals the float that it rounds to, so only a float's worth of digits is hashed.
#[inline]
pub fn equality_hash(value: &Atomic, collation: &Collation, timezone: i16) -> u64 {
    match value.to_f64() {
        Some(number) => hash_number(f64::from(number as f32)),
        None => equality_hash_without_floats(value, collation, timezone),
    }
}

/// Like [`equality_hash`] for a set of values in which none is an `xs:float`.
/// It keeps large numbers that lie close together, such as timestamps, apart.
#[inline]
pub fn equality_hash_without_floats(value: &Atomic, collation: &Collation, timezone: i16) -> u64 {
    match value {
        Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => hash_of(collation.key(text)),
        Atomic::Boolean(value) => hash_of(value),
        Atomic::Duration(length, _) => hash_of(length),
        Atomic::DateTime(time, _) => hash_of(time.instant(timezone)),
        Atomic::Binary(bytes, _) => hash_of(bytes),
        Atomic::QName(name) | Atomic::Notation(name) => hash_of(name),
        _ => hash_number(value.number()),
    }
}

/// Whether two values are the same key of a map. Unlike `eq`, this is transitive
/// and does not depend on the context.
#[inline]
pub fn same_key(left: &Atomic, right: &Atomic) -> bool {
    match (left, right) {
        (Atomic::DateTime(a, _), Atomic::DateTime(b, _)) if a.timezone.is_some() != b.timezone.is_some() => false,
        (Atomic::Float(_) | Atomic::Double(_), Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_))
        | (Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_), Atomic::Float(_) | Atomic::Double(_)) => {
            left.to_exact_decimal() == right.to_exact_decimal()
        }
        _ => deep_equal(left, right, &Collation::Codepoint, 0),
    }
}

/// A hash that is the same for values that are the [`same_key`].
#[inline]
pub fn same_key_hash(value: &Atomic) -> u64 {
    equality_hash_without_floats(value, &Collation::Codepoint, 0)
}

/// A value whose equality is [`same_key`].
#[derive(Clone, Debug)]
pub struct MapKey(pub Atomic);

impl PartialEq for MapKey {
    fn eq(&self, other: &MapKey) -> bool {
        same_key(&self.0, &other.0)
    }
}

impl Eq for MapKey {}

impl Hash for MapKey {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(same_key_hash(&self.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::typed;

    #[test]
    fn hashes_agree_with_their_equalities() {
        let collation = Collation::Codepoint;
        for (left, right, is_same_key) in [
            ("integer 1", "double 1", true),
            ("decimal 0", "double -0", true),
            ("float NaN", "double NaN", true),
            ("decimal 0.1", "double 0.1", false),
            ("decimal 0.1", "float 0.1", false),
            ("anyURI a", "untypedAtomic a", true),
            ("duration P1Y", "yearMonthDuration P12M", true),
            ("time 13:00:00+01:00", "time 12:00:00Z", true),
            ("time 12:00:00", "time 12:00:00Z", false),
        ] {
            let (a, b) = (typed(left), typed(right));
            assert!(deep_equal(&a, &b, &collation, 0), "{left}");
            assert_eq!(equality_hash(&a, &collation, 0), equality_hash(&b, &collation, 0), "{left}");
            assert_eq!(same_key(&a, &b), is_same_key, "{left}");
            assert!(!is_same_key || same_key_hash(&a) == same_key_hash(&b), "{left}");
        }
    }
}

//! The atomic value and its canonical lexical form.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::sync::Arc;

use base64::display::Base64Display;
use base64::engine::general_purpose::STANDARD;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::duration::NANOS_PER_MINUTE;
use crate::{AtomicType, DateTime, Decimal, Duration, Error, QName, Result, Str, float};

/// An atomic value. A variant that serves several types carries the type.
#[derive(Clone, Debug)]
pub enum Atomic {
    Untyped(Str),
    String(Str, AtomicType),
    AnyUri(Str),
    Boolean(bool),
    Integer(i64, AtomicType),
    /// An integer outside the range of `i64`, and never one inside it.
    BigInteger(Arc<BigInt>, AtomicType),
    Decimal(Decimal),
    Float(f32),
    Double(f64),
    Duration(Duration, AtomicType),
    /// A `dateTime`, a `date`, a `time` or a value of one of the `g*` types.
    DateTime(DateTime, AtomicType),
    Binary(Arc<[u8]>, AtomicType),
    QName(QName),
    Notation(QName),
}

impl Atomic {
    #[inline]
    pub fn string(text: impl Into<Str>) -> Atomic {
        Atomic::String(text.into(), AtomicType::String)
    }

    #[inline]
    pub fn untyped(text: impl Into<Str>) -> Atomic {
        Atomic::Untyped(text.into())
    }

    pub fn any_uri(text: impl Into<Str>) -> Atomic {
        Atomic::AnyUri(text.into())
    }

    #[inline]
    pub fn integer(value: i64) -> Atomic {
        Atomic::Integer(value, AtomicType::Integer)
    }

    /// A timezone offset as an `xs:dayTimeDuration`.
    pub fn timezone(minutes: i16) -> Atomic {
        let duration = Duration::from_nanos(i128::from(minutes) * NANOS_PER_MINUTE);
        Atomic::Duration(duration.unwrap_or_default(), AtomicType::DayTimeDuration)
    }

    #[inline]
    pub fn atomic_type(&self) -> AtomicType {
        match self {
            Atomic::Untyped(_) => AtomicType::UntypedAtomic,
            Atomic::AnyUri(_) => AtomicType::AnyUri,
            Atomic::Boolean(_) => AtomicType::Boolean,
            Atomic::Decimal(_) => AtomicType::Decimal,
            Atomic::Float(_) => AtomicType::Float,
            Atomic::Double(_) => AtomicType::Double,
            Atomic::QName(_) => AtomicType::QName,
            Atomic::Notation(_) => AtomicType::Notation,
            Atomic::String(_, kind)
            | Atomic::Integer(_, kind)
            | Atomic::BigInteger(_, kind)
            | Atomic::Duration(_, kind)
            | Atomic::DateTime(_, kind)
            | Atomic::Binary(_, kind) => *kind,
        }
    }

    #[inline]
    pub fn is_instance_of(&self, kind: AtomicType) -> bool {
        self.atomic_type().is_subtype_of(kind)
    }

    #[inline]
    pub fn is_numeric(&self) -> bool {
        matches!(
            self,
            Atomic::Integer(..) | Atomic::BigInteger(..) | Atomic::Decimal(_) | Atomic::Float(_) | Atomic::Double(_)
        )
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        match self {
            Atomic::Float(value) => value.is_nan(),
            Atomic::Double(value) => value.is_nan(),
            _ => false,
        }
    }

    /// The text of a string, a URI or an untyped value.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => Some(text.as_str()),
            _ => None,
        }
    }

    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Atomic::Integer(value, _) => Some(*value),
            _ => None,
        }
    }

    pub fn as_qname(&self) -> Option<&QName> {
        match self {
            Atomic::QName(name) | Atomic::Notation(name) => Some(name),
            _ => None,
        }
    }

    /// The double nearest to a number.
    #[inline]
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Atomic::Integer(value, _) => Some(*value as f64),
            Atomic::Double(value) => Some(*value),
            Atomic::Float(value) => Some(f64::from(*value)),
            Atomic::Decimal(value) => Some(value.to_f64()),
            Atomic::BigInteger(value, _) => value.to_f64(),
            _ => None,
        }
    }

    /// The value of an integer or a decimal.
    pub fn to_decimal(&self) -> Option<Decimal> {
        match self {
            Atomic::Integer(value, _) => Some(Decimal::from(*value)),
            Atomic::BigInteger(value, _) => Some(Decimal::from(BigInt::clone(value))),
            Atomic::Decimal(value) => Some(value.clone()),
            _ => None,
        }
    }

    /// The exact value of any finite number.
    pub(crate) fn to_exact_decimal(&self) -> Option<Decimal> {
        self.to_decimal().or_else(|| Decimal::from_f64(self.to_f64()?))
    }

    /// The value of an integer.
    pub fn to_bigint(&self) -> Option<BigInt> {
        match self {
            Atomic::Integer(value, _) => Some(BigInt::from(*value)),
            Atomic::BigInteger(value, _) => Some(BigInt::clone(value)),
            _ => None,
        }
    }

    /// The value cast to a string.
    #[inline]
    pub fn to_str(&self) -> Str {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => text.clone(),
            _ => {
                let mut text = Str::new();
                // Writing to a string cannot fail.
                let _ = write!(text, "{self}");
                text
            }
        }
    }

    /// The value cast to a string, borrowed where it is text already.
    #[inline]
    pub fn text(&self) -> Cow<'_, str> {
        match self.as_str() {
            Some(text) => Cow::Borrowed(text),
            None => Cow::Owned(self.to_string()),
        }
    }

    /// The value cast to a double, or NaN if it cannot be: `fn:number`.
    #[inline]
    pub fn number(&self) -> f64 {
        let number = match self {
            Atomic::Untyped(text) | Atomic::String(text, _) => float::parse_double(text),
            Atomic::Boolean(value) => Some(f64::from(u8::from(*value))),
            _ => self.to_f64(),
        };
        number.unwrap_or(f64::NAN)
    }

    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        Ok(match self {
            Atomic::Boolean(value) => *value,
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => !text.is_empty(),
            Atomic::Integer(value, _) => *value != 0,
            Atomic::BigInteger(..) => true,
            Atomic::Decimal(value) => !value.is_zero(),
            Atomic::Float(value) => *value != 0.0 && !value.is_nan(),
            Atomic::Double(value) => *value != 0.0 && !value.is_nan(),
            _ => {
                let message = format!("a value of type {} is neither true nor false", self.atomic_type());
                return Err(Error::new("FORG0006", message));
            }
        })
    }

    /// About how many bytes the value holds outside itself.
    pub fn heap_size(&self) -> usize {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text)
                if text.len() > Str::INLINE_LIMIT =>
            {
                text.len()
            }
            Atomic::BigInteger(value, _) => (value.bits() / 8) as usize,
            Atomic::Decimal(value) => value.heap_size(),
            Atomic::Binary(bytes, _) => bytes.len(),
            Atomic::QName(name) | Atomic::Notation(name) => {
                3 * size_of::<Str>() + name.namespace().len() + name.local().len()
            }
            _ => 0,
        }
    }
}

impl fmt::Display for Atomic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atomic::Untyped(text) | Atomic::String(text, _) | Atomic::AnyUri(text) => f.write_str(text),
            Atomic::Boolean(value) => write!(f, "{value}"),
            Atomic::Integer(value, _) => write!(f, "{value}"),
            Atomic::BigInteger(value, _) => write!(f, "{value}"),
            Atomic::Decimal(value) => write!(f, "{value}"),
            Atomic::Float(value) => float::write(f, *value, (1e-6..1e6).contains(&value.abs())),
            Atomic::Double(value) => float::write(f, *value, (1e-6..1e6).contains(&value.abs())),
            Atomic::Duration(value, kind) => value.write(f, *kind),
            Atomic::DateTime(value, kind) => value.write(f, *kind),
            Atomic::Binary(bytes, AtomicType::HexBinary) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02X}")),
            Atomic::Binary(bytes, _) => write!(f, "{}", Base64Display::new(bytes, &STANDARD)),
            Atomic::QName(name) | Atomic::Notation(name) => write!(f, "{name}"),
        }
    }
}

macro_rules! convert_from {
    ($($source:ty => $constructor:path,)*) => {$(
        impl From<$source> for Atomic {
            #[inline]
            fn from(value: $source) -> Atomic {
                $constructor(value)
            }
        }
    )*};
}

convert_from! {
    bool => Atomic::Boolean,
    i64 => Atomic::integer,
    f32 => Atomic::Float,
    f64 => Atomic::Double,
    Decimal => Atomic::Decimal,
    QName => Atomic::QName,
    &str => Atomic::string,
    String => Atomic::string,
    Str => Atomic::string,
}

impl From<usize> for Atomic {
    #[inline]
    fn from(value: usize) -> Atomic {
        i64::try_from(value).map_or_else(|_| Atomic::from(BigInt::from(value)), Atomic::integer)
    }
}

impl From<BigInt> for Atomic {
    fn from(value: BigInt) -> Atomic {
        match value.to_i64() {
            Some(small) => Atomic::integer(small),
            None => Atomic::BigInteger(Arc::new(value), AtomicType::Integer),
        }
    }
}

/// Reads a test's value from the name of its type and its text, as in `date 2001-02-03`.
#[cfg(test)]
pub(crate) fn typed(description: &str) -> Atomic {
    let (name, text) = description.split_once(' ').unwrap();
    Atomic::parse(text, AtomicType::from_local_name(name).unwrap()).unwrap()
}

/// Describes a test's result in the form that [`typed`] reads, or by its error code.
#[cfg(test)]
pub(crate) fn describe(result: Result<Atomic>) -> String {
    match result {
        Ok(value) => format!("{} {value}", value.atomic_type().local_name()),
        Err(error) => error.code().local().to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_three_words_wide() {
        assert!(size_of::<Atomic>() <= 24);
    }

    #[test]
    fn has_an_effective_boolean_value() {
        assert!(typed("string false").effective_boolean().unwrap());
        assert!(!typed("double NaN").effective_boolean().unwrap());
        assert!(typed("gYear 2000").effective_boolean().unwrap_err().is("FORG0006"));
    }
}

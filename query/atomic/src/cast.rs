//! Casting between the atomic types (Functions and Operators 3.1, section 19).

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use num_traits::{Signed, ToPrimitive};

use crate::AtomicType as T;
use crate::decimal::MAX_DIGITS;
use crate::error::quote;
use crate::{Atomic, DateTime, Decimal, Duration, Error, ListType, QName, Result, Str, float, ns, text};

/// Gives the namespace of a prefix, and the default element namespace for the empty prefix.
type Namespaces<'a> = &'a dyn Fn(&str) -> Option<Str>;

fn no_namespaces(_prefix: &str) -> Option<Str> {
    None
}

pub(crate) fn invalid(lexical: &str, target: T) -> Error {
    Error::new("FORG0001", format!("{} is not a valid {target}", quote(lexical))).rejecting(lexical.to_owned())
}

impl Atomic {
    /// Casts text to `target`.
    pub fn parse(lexical: &str, target: T) -> Result<Atomic> {
        from_text(lexical, target, &no_namespaces)
    }

    /// Casts the value where no namespace prefix but `xml` is bound.
    #[inline]
    pub fn cast(&self, target: T) -> Result<Atomic> {
        self.cast_with(target, &no_namespaces)
    }

    /// Casts the value. For a cast to `xs:QName`, `namespaces` gives the namespace of a prefix,
    /// and the default element namespace for the empty prefix.
    pub fn cast_with(&self, target: T, namespaces: &dyn Fn(&str) -> Option<Str>) -> Result<Atomic> {
        let source = self.atomic_type();
        if source == target || (target == T::Numeric && self.is_numeric()) {
            return Ok(self.clone());
        }
        match (self, target.primitive()) {
            (_, T::UntypedAtomic) => Ok(Atomic::Untyped(self.to_str())),
            (_, T::String) if target == T::String => Ok(Atomic::string(self.to_str())),
            (Atomic::Untyped(lexical) | Atomic::String(lexical, _), _) => from_text(lexical, target, namespaces),
            (_, T::String | T::Error | T::AnyAtomic | T::Notation) => from_text(&self.text(), target, namespaces),
            (Atomic::Boolean(value), _) if target.is_numeric() => {
                let target = if target == T::Numeric { T::Double } else { target };
                Atomic::integer(i64::from(*value)).cast(target)
            }
            (_, T::Boolean) if self.is_numeric() => self.effective_boolean().map(Atomic::Boolean),
            (_, T::Double) if self.is_numeric() => Ok(Atomic::Double(self.number())),
            (_, T::Float) if self.is_numeric() => Ok(Atomic::Float(self.number() as f32)),
            (_, T::Decimal) if self.is_numeric() => to_exact_number(self, target),
            (Atomic::Duration(value, _), T::Duration) => Ok(Atomic::Duration(value.restrict(target), target)),
            (Atomic::DateTime(value, _), _) if can_cast_date(source, target) => {
                if target == T::DateTimeStamp && value.timezone.is_none() {
                    return Err(invalid(&self.text(), target));
                }
                Ok(Atomic::DateTime(value.restrict(target), target))
            }
            (Atomic::Binary(bytes, _), T::HexBinary | T::Base64Binary) => Ok(Atomic::Binary(bytes.clone(), target)),
            (Atomic::Notation(name), T::QName) => Ok(Atomic::QName(name.clone())),
            _ => Err(Error::new("XPTY0004", format!("a value of type {source} cannot be cast to {target}"))),
        }
    }

    /// Promotes a number to `xs:float` or `xs:double`, or a URI to `xs:string`, if the rules allow it.
    #[inline]
    pub fn promote(&self, target: T) -> Option<Atomic> {
        match (self, target) {
            (Atomic::AnyUri(uri), T::String) => Some(Atomic::string(uri.clone())),
            (_, T::Double) => self.to_f64().map(Atomic::Double),
            (Atomic::Double(_), _) => None,
            (_, T::Float) => self.to_f64().map(|value| Atomic::Float(value as f32)),
            _ => None,
        }
    }
}

impl ListType {
    /// Casts a string or an untyped value to a list, which must not be empty.
    pub fn cast(self, value: &Atomic) -> Result<Vec<Atomic>> {
        let name = self.local_name();
        let (Atomic::Untyped(lexical) | Atomic::String(lexical, _)) = value else {
            let source = value.atomic_type();
            return Err(Error::new("XPTY0004", format!("a value of type {source} cannot be cast to xs:{name}")));
        };
        if text::trim(lexical).is_empty() {
            return Err(Error::new("FORG0001", format!("xs:{name} needs at least one token")));
        }
        text::tokens(lexical).map(|token| Atomic::parse(token, self.item_type())).collect()
    }
}

fn can_cast_date(source: T, target: T) -> bool {
    match target.primitive() {
        T::Time => source.primitive() == T::DateTime,
        T::DateTime | T::Date | T::GYearMonth | T::GYear | T::GMonthDay | T::GMonth | T::GDay => {
            matches!(source.primitive(), T::DateTime | T::Date)
        }
        _ => false,
    }
}

/// Casts a number to `xs:decimal` or to one of the integer types.
fn to_exact_number(number: &Atomic, target: T) -> Result<Atomic> {
    let integer = match number {
        Atomic::Integer(..) if target != T::Decimal => number.clone(),
        Atomic::Double(value) if target != T::Decimal && value.abs() < 1e18 => Atomic::integer(*value as i64),
        _ => {
            let exact = number
                .to_exact_decimal()
                .ok_or_else(|| Error::new("FOCA0002", format!("{number} cannot be cast to {target}")))?;
            if target == T::Decimal {
                return Ok(Atomic::Decimal(exact));
            }
            Atomic::from(exact.trunc())
        }
    };
    restrict_integer(integer, target)
}

fn restrict_integer(integer: Atomic, target: T) -> Result<Atomic> {
    let (min, max): (i128, i128) = match target {
        T::NonPositiveInteger => (i128::MIN, 0),
        T::NegativeInteger => (i128::MIN, -1),
        T::NonNegativeInteger => (0, i128::MAX),
        T::PositiveInteger => (1, i128::MAX),
        T::Long => (i64::MIN.into(), i64::MAX.into()),
        T::Int => (i32::MIN.into(), i32::MAX.into()),
        T::Short => (i16::MIN.into(), i16::MAX.into()),
        T::Byte => (i8::MIN.into(), i8::MAX.into()),
        T::UnsignedLong => (0, u64::MAX.into()),
        T::UnsignedInt => (0, u32::MAX.into()),
        T::UnsignedShort => (0, u16::MAX.into()),
        T::UnsignedByte => (0, u8::MAX.into()),
        _ => (i128::MIN, i128::MAX),
    };
    let range = min..=max;
    let clamp = |big: &crate::BigInt| big.to_i128().unwrap_or(if big.is_negative() { i128::MIN } else { i128::MAX });
    match &integer {
        Atomic::Integer(value, _) if range.contains(&i128::from(*value)) => Ok(Atomic::Integer(*value, target)),
        Atomic::BigInteger(value, _) if range.contains(&clamp(value)) => Ok(Atomic::BigInteger(value.clone(), target)),
        _ => Err(invalid(&integer.text(), target)),
    }
}

fn from_text(lexical: &str, target: T, namespaces: Namespaces<'_>) -> Result<Atomic> {
    let trimmed = text::trim(lexical);
    let value = match target.primitive() {
        T::AnyAtomic | T::Notation => {
            return Err(Error::new("XPST0080", format!("nothing can be cast to {target}")));
        }
        T::Error => None,
        T::UntypedAtomic => Some(Atomic::untyped(lexical)),
        T::String => parse_string(lexical, target).map(|value| Atomic::String(value, target)),
        T::AnyUri => Some(Atomic::any_uri(text::collapse(lexical))),
        T::Boolean => match trimmed {
            "true" | "1" => Some(Atomic::Boolean(true)),
            "false" | "0" => Some(Atomic::Boolean(false)),
            _ => None,
        },
        T::Double | T::Numeric => float::parse(trimmed).map(Atomic::Double),
        T::Float => float::parse(trimmed).map(Atomic::Float),
        T::Decimal => return parse_exact_number(trimmed, target),
        T::Duration => Some(Atomic::Duration(Duration::parse(trimmed, target)?, target)),
        T::HexBinary => parse_hex(trimmed).map(|bytes| Atomic::Binary(bytes.into(), target)),
        T::Base64Binary => {
            let packed: String = text::tokens(trimmed).collect();
            STANDARD.decode(packed).ok().map(|bytes| Atomic::Binary(bytes.into(), target))
        }
        T::QName => return parse_qname(trimmed, namespaces),
        _ => Some(Atomic::DateTime(DateTime::parse(trimmed, target)?, target)),
    };
    value.ok_or_else(|| invalid(lexical, target))
}

fn parse_string(lexical: &str, target: T) -> Option<Str> {
    let is_valid: fn(&str) -> bool = match target {
        T::String => return Some(lexical.into()),
        T::NormalizedString => return Some(lexical.replace(text::is_whitespace, " ").into()),
        T::Token => return Some(text::collapse(lexical).into()),
        T::Language => text::is_language,
        T::NmToken => text::is_nmtoken,
        T::Name => text::is_name,
        _ => text::is_ncname,
    };
    let token = text::trim(lexical);
    is_valid(token).then(|| token.into())
}

fn parse_exact_number(lexical: &str, target: T) -> Result<Atomic> {
    if target != T::Decimal
        && let Ok(small) = lexical.parse::<i64>()
    {
        return restrict_integer(Atomic::integer(small), target);
    }
    match Decimal::parse(lexical) {
        Some(value) if target == T::Decimal => Ok(Atomic::Decimal(value)),
        Some(value) if !lexical.contains('.') => restrict_integer(Atomic::from(value.trunc()), target),
        None if lexical.len() > MAX_DIGITS && float::parse_double(lexical).is_some() => {
            let code = if target == T::Decimal { "FOCA0006" } else { "FOCA0003" };
            Err(Error::new(code, format!("a number can have at most {MAX_DIGITS} digits")))
        }
        _ => Err(invalid(lexical, target)),
    }
}

fn parse_hex(lexical: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    lexical.as_bytes().chunks(2).map(|pair| Some((digit(pair.first()?)? * 16 + digit(pair.get(1)?)?) as u8)).collect()
}

fn parse_qname(lexical: &str, namespaces: Namespaces<'_>) -> Result<Atomic> {
    let (prefix, local) = QName::split(lexical).ok_or_else(|| invalid(lexical, T::QName))?;
    let namespace = match prefix {
        "xml" => Str::from(ns::XML),
        "" => namespaces(prefix).unwrap_or_default(),
        _ => namespaces(prefix).filter(|namespace| !namespace.is_empty()).ok_or_else(|| {
            Error::new("FONS0004", format!("the prefix {} is not bound to a namespace", quote(prefix)))
        })?,
    };
    Ok(Atomic::QName(QName::new(prefix, &namespace, local)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{describe, typed};

    #[test]
    fn follows_the_casting_table() {
        for (input, target, expected) in [
            ("string  +012 ", T::Byte, "byte 12"),
            ("string 128", T::Byte, "FORG0001"),
            ("string 1.0", T::Integer, "FORG0001"),
            ("string 18446744073709551615", T::UnsignedLong, "unsignedLong 18446744073709551615"),
            ("string 18446744073709551616", T::UnsignedLong, "FORG0001"),
            ("double -2.9", T::Integer, "integer -2"),
            ("double 1e20", T::Integer, "integer 100000000000000000000"),
            ("double NaN", T::Decimal, "FOCA0002"),
            ("boolean 1", T::Numeric, "double 1"),
            ("boolean 0", T::PositiveInteger, "FORG0001"),
            ("integer 1", T::NcName, "FORG0001"),
            ("integer 1", T::Date, "XPTY0004"),
            ("anyURI 1", T::Integer, "XPTY0004"),
            ("untypedAtomic  a\t b", T::Token, "token a b"),
            ("duration P1Y2D", T::DayTimeDuration, "dayTimeDuration P2D"),
            ("dateTime 2001-02-03T04:05:06Z", T::GMonthDay, "gMonthDay --02-03Z"),
            ("date 2001-02-03", T::DateTime, "dateTime 2001-02-03T00:00:00"),
            ("date 2001-02-03", T::Time, "XPTY0004"),
            ("hexBinary 0fb7", T::Base64Binary, "base64Binary D7c="),
            ("string D7d=", T::Base64Binary, "FORG0001"),
            ("string abc", T::HexBinary, "FORG0001"),
            ("string p:x", T::QName, "FONS0004"),
        ] {
            assert_eq!(describe(typed(input).cast(target)), expected, "{input}");
        }
    }

    #[test]
    fn casts_to_lists() {
        assert_eq!(ListType::IdRefs.cast(&typed("string a  b")).unwrap().len(), 2);
        assert!(ListType::IdRefs.cast(&typed("string a 1")).unwrap_err().is("FORG0001"));
        assert!(ListType::NmTokens.cast(&typed("string ")).unwrap_err().is("FORG0001"));
    }
}

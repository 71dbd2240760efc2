//! The built-in simple types and their hierarchy.

use std::fmt;

macro_rules! atomic_types {
    ($($variant:ident $name:literal $parent:ident,)*) => {
        /// A built-in atomic type, or one of the unions `xs:numeric` and `xs:error`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum AtomicType {
            $($variant,)*
        }

        /// Each type with its name and parent, in the order of the variants.
        static TYPES: &[(AtomicType, &str, AtomicType)] =
            &[$((AtomicType::$variant, $name, AtomicType::$parent),)*];
    };
}

atomic_types! {
    AnyAtomic "anyAtomicType" AnyAtomic,
    Numeric "numeric" AnyAtomic,
    Error "error" AnyAtomic,
    UntypedAtomic "untypedAtomic" AnyAtomic,
    String "string" AnyAtomic,
    NormalizedString "normalizedString" String,
    Token "token" NormalizedString,
    Language "language" Token,
    NmToken "NMTOKEN" Token,
    Name "Name" Token,
    NcName "NCName" Name,
    Id "ID" NcName,
    IdRef "IDREF" NcName,
    Entity "ENTITY" NcName,
    AnyUri "anyURI" AnyAtomic,
    Boolean "boolean" AnyAtomic,
    Decimal "decimal" AnyAtomic,
    Integer "integer" Decimal,
    NonPositiveInteger "nonPositiveInteger" Integer,
    NegativeInteger "negativeInteger" NonPositiveInteger,
    Long "long" Integer,
    Int "int" Long,
    Short "short" Int,
    Byte "byte" Short,
    NonNegativeInteger "nonNegativeInteger" Integer,
    PositiveInteger "positiveInteger" NonNegativeInteger,
    UnsignedLong "unsignedLong" NonNegativeInteger,
    UnsignedInt "unsignedInt" UnsignedLong,
    UnsignedShort "unsignedShort" UnsignedInt,
    UnsignedByte "unsignedByte" UnsignedShort,
    Float "float" AnyAtomic,
    Double "double" AnyAtomic,
    Duration "duration" AnyAtomic,
    YearMonthDuration "yearMonthDuration" Duration,
    DayTimeDuration "dayTimeDuration" Duration,
    DateTime "dateTime" AnyAtomic,
    DateTimeStamp "dateTimeStamp" DateTime,
    Date "date" AnyAtomic,
    Time "time" AnyAtomic,
    GYearMonth "gYearMonth" AnyAtomic,
    GYear "gYear" AnyAtomic,
    GMonthDay "gMonthDay" AnyAtomic,
    GDay "gDay" AnyAtomic,
    GMonth "gMonth" AnyAtomic,
    HexBinary "hexBinary" AnyAtomic,
    Base64Binary "base64Binary" AnyAtomic,
    QName "QName" AnyAtomic,
    Notation "NOTATION" AnyAtomic,
}

impl AtomicType {
    pub fn all() -> impl Iterator<Item = AtomicType> {
        TYPES.iter().map(|entry| entry.0)
    }

    /// The type with this name in the XML Schema namespace.
    pub fn from_local_name(name: &str) -> Option<AtomicType> {
        AtomicType::all().find(|candidate| candidate.local_name() == name)
    }

    pub fn local_name(self) -> &'static str {
        TYPES[self as usize].1
    }

    #[inline]
    pub fn parent(self) -> Option<AtomicType> {
        (self != AtomicType::AnyAtomic).then(|| TYPES[self as usize].2)
    }

    /// The ancestor just below `xs:anyAtomicType`. That of `xs:integer` is `xs:decimal`.
    #[inline]
    pub fn primitive(self) -> AtomicType {
        let mut current = self;
        while TYPES[current as usize].2 != AtomicType::AnyAtomic {
            current = TYPES[current as usize].2;
        }
        current
    }

    /// Whether every value of this type is one of `other`.
    #[inline]
    pub fn is_subtype_of(self, other: AtomicType) -> bool {
        if self == other || other == AtomicType::AnyAtomic || self == AtomicType::Error {
            return true;
        }
        if other == AtomicType::Numeric {
            return self.is_numeric();
        }
        std::iter::successors(self.parent(), |ancestor| ancestor.parent()).any(|ancestor| ancestor == other)
    }

    #[inline]
    pub fn is_numeric(self) -> bool {
        matches!(self.primitive(), AtomicType::Numeric | AtomicType::Decimal | AtomicType::Float | AtomicType::Double)
    }

    /// Whether nothing can be cast to this type.
    pub fn is_abstract(self) -> bool {
        matches!(self, AtomicType::AnyAtomic | AtomicType::Notation)
    }
}

impl fmt::Display for AtomicType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "xs:{}", self.local_name())
    }
}

/// A built-in list type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ListType {
    NmTokens,
    IdRefs,
    Entities,
}

impl ListType {
    pub fn from_local_name(name: &str) -> Option<ListType> {
        [ListType::NmTokens, ListType::IdRefs, ListType::Entities]
            .into_iter()
            .find(|candidate| candidate.local_name() == name)
    }

    pub fn local_name(self) -> &'static str {
        match self {
            ListType::NmTokens => "NMTOKENS",
            ListType::IdRefs => "IDREFS",
            ListType::Entities => "ENTITIES",
        }
    }

    pub fn item_type(self) -> AtomicType {
        match self {
            ListType::NmTokens => AtomicType::NmToken,
            ListType::IdRefs => AtomicType::IdRef,
            ListType::Entities => AtomicType::Entity,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::AtomicType as T;

    #[test]
    fn names_round_trip() {
        for each in T::all() {
            assert_eq!(T::from_local_name(each.local_name()), Some(each));
        }
    }

    #[test]
    fn knows_the_hierarchy() {
        assert!(T::Byte.is_subtype_of(T::Decimal) && T::Byte.is_subtype_of(T::Numeric));
        assert!(!T::Decimal.is_subtype_of(T::Double) && !T::Numeric.is_subtype_of(T::Double));
        assert!(T::Error.is_subtype_of(T::Date) && !T::AnyAtomic.is_subtype_of(T::String));
        assert_eq!(T::Id.primitive(), T::String);
    }
}

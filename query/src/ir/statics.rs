//! The static context at one place in a query.

use std::fmt::{Debug, Write};
use std::sync::{Arc, LazyLock};

use scrubjay_atomic::{Collation, DecimalFormat, Error, QName, Result, Str, ns, text, uri};

use crate::node::CopyMode;

/// The namespaces, base URI, collations and formats that an expression was written under.
#[derive(Clone, Debug, Default)]
pub(crate) struct StaticContext {
    pub base_uri: Option<Str>,
    pub default_collation: Collation,
    /// Later ones win. The empty prefix holds the default element namespace.
    pub namespaces: Vec<(Str, Str)>,
    /// How many of the last `namespaces` come from enclosing direct constructors.
    pub from_constructors: usize,
    pub default_function_namespace: Option<Str>,
    pub collations: Vec<(String, Collation)>,
    pub decimal_formats: Vec<(Option<QName>, Arc<DecimalFormat>)>,
    pub copy_mode: CopyMode,
    pub keeps_boundary_space: bool,
    pub empty_greatest: bool,
    pub xpath1: bool,
}

impl StaticContext {
    pub fn base_uri(&self) -> Option<&str> {
        self.base_uri.as_deref()
    }

    pub fn default_collation(&self) -> &Collation {
        &self.default_collation
    }

    pub fn xpath1(&self) -> bool {
        self.xpath1
    }

    /// The URI that a prefix is bound to.
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        let declared = self.namespaces.iter().rev().find(|(known, _)| known == prefix);
        match (prefix, declared) {
            ("xml", _) => Some(ns::XML),
            (_, Some((_, uri))) => (!uri.is_empty()).then_some(uri),
            ("xs", _) => Some(ns::XS),
            ("xsi", _) => Some(ns::XSI),
            ("fn", _) => Some(ns::FN),
            ("local", _) => Some(ns::LOCAL),
            ("math", _) => Some(ns::MATH),
            ("map", _) => Some(ns::MAP),
            ("array", _) => Some(ns::ARRAY),
            ("err", _) => Some(ns::ERR),
            ("ft", _) => Some(ns::FULL_TEXT),
            ("output", _) => Some(ns::OUTPUT),
            _ => None,
        }
    }

    pub fn default_element_namespace(&self) -> &str {
        self.namespace("").unwrap_or_default()
    }

    /// Reads `prefix:local`, `Q{uri}local`, or a local name, which is in no namespace.
    pub fn resolve_name(&self, lexical: &str) -> Option<QName> {
        let lexical = text::trim(lexical);
        if let Some((uri, local)) = lexical.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
            let valid = text::is_ncname(local) && !uri.contains('{');
            return valid.then(|| QName::new("", &text::collapse(uri), local));
        }
        let (prefix, local) = QName::split(lexical)?;
        Some(QName::new(prefix, if prefix.is_empty() { "" } else { self.namespace(prefix)? }, local))
    }

    /// Resolves a reference against the base URI. Without one it stays as it is.
    pub fn resolve_uri(&self, reference: &str) -> Result<String> {
        match self.base_uri() {
            Some(base) if !uri::is_absolute(reference) => uri::resolve(reference, base),
            _ => Ok(reference.into()),
        }
    }

    pub fn collation(&self, reference: &str) -> Result<Collation> {
        let uri = self.resolve_uri(reference).map_err(|error| Error::new("FOCH0002", error.message()))?;
        match self.collations.iter().find(|(known, _)| *known == uri) {
            Some((_, collation)) => Ok(collation.clone()),
            None => Collation::from_uri(&uri),
        }
    }

    /// The decimal format of this name. There is always an unnamed one.
    pub fn decimal_format(&self, name: Option<&QName>) -> Option<&DecimalFormat> {
        static STANDARD: LazyLock<DecimalFormat> = LazyLock::new(DecimalFormat::default);
        let declared = self.decimal_formats.iter().rev().find(|(known, _)| known.as_ref() == name);
        declared.map(|(_, format)| &**format).or_else(|| name.is_none().then(|| &*STANDARD))
    }

    /// Resolves a prefix for a cast to `xs:QName`.
    pub fn cast_namespace(&self, prefix: &str) -> Option<Str> {
        self.namespace(prefix).or(prefix.is_empty().then_some("")).map(Str::from)
    }

    /// The same context with no declared prefixes and no decimal formats.
    pub fn without_names(self: &Arc<Self>) -> Arc<StaticContext> {
        if self.namespaces.is_empty() && self.decimal_formats.is_empty() {
            return self.clone();
        }
        Arc::new(StaticContext {
            base_uri: self.base_uri.clone(),
            default_collation: self.default_collation.clone(),
            namespaces: Vec::new(),
            from_constructors: 0,
            default_function_namespace: None,
            collations: self.collations.clone(),
            decimal_formats: Vec::new(),
            ..**self
        })
    }

    /// Appends to a cache key all that a running expression can learn from this context, or all but the
    /// prefixes. The pattern has no `..`, so a new field does not compile until it is dealt with here.
    pub fn write_key(&self, with_prefixes: bool, key: &mut String) {
        let StaticContext {
            base_uri,
            default_collation,
            namespaces,
            from_constructors,
            collations,
            decimal_formats,
            copy_mode,
            xpath1,
            // Only the compiler reads these three, so their effect is in the expressions.
            default_function_namespace: _,
            keeps_boundary_space: _,
            empty_greatest: _,
        } = self;
        let mut put = |name: &str, is_default: bool, value: &dyn Debug| {
            if !is_default {
                // Writing to a string cannot fail.
                let _ = write!(key, " {name} {value:?}");
            }
        };
        put("base", base_uri.is_none(), base_uri);
        put("collation", default_collation.is_codepoint(), default_collation);
        put("prefixes", !with_prefixes || namespaces.is_empty(), &(namespaces, from_constructors));
        put("collations", collations.is_empty(), collations);
        put("formats", decimal_formats.is_empty(), decimal_formats);
        put("copy", *copy_mode == CopyMode::default(), copy_mode);
        put("xpath1", !xpath1, xpath1);
    }

    /// The declarations of the enclosing direct constructors, outermost first.
    pub fn constructor_namespaces(&self) -> &[(Str, Str)] {
        &self.namespaces[self.namespaces.len() - self.from_constructors..]
    }

    pub fn constructor_base_uri(&self) -> Option<Str> {
        self.base_uri.clone()
    }

    pub fn copy_mode(&self) -> CopyMode {
        self.copy_mode
    }
}

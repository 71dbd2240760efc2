//! Turns the text of a query into the IR: loads its modules, reads their prologs, resolves names
//! and lowers every expression. All static errors arise here or in the parser.

mod call;
mod construct;
mod expr;
mod findings;
mod flwor;
mod full_text;
mod link;
mod load;
mod match_options;
mod names;
mod path;
mod prolog;
mod scope;
mod update;

use std::sync::Arc;

use scrubjay_atomic::{Collation, DecimalFormat, Error, QName, Str};

pub(crate) use link::compile;

use crate::ir::{Span, StaticContext, locate};
use crate::runtime::Resources;

/// What a query is compiled against. Its prolog may override any of it.
#[derive(Clone, Debug, Default)]
pub struct StaticOptions {
    /// Prefixes and their URIs.
    pub namespaces: Vec<(String, String)>,
    pub default_element_namespace: Option<String>,
    pub base_uri: Option<String>,
    /// External variables that the query may use without declaring them.
    pub variables: Vec<QName>,
    /// Convert operands as XPath 1.0 does.
    pub xpath1: bool,
    pub default_collation: Option<Collation>,
    /// Collation URIs beyond the standard ones.
    pub collations: Vec<(String, Collation)>,
    /// `None` names the default format.
    pub decimal_formats: Vec<(Option<QName>, DecimalFormat)>,
    /// Where library modules come from.
    pub resources: Resources,
    /// Run the query as it is written, with no rewrites and no joins.
    pub plain: bool,
}

impl StaticOptions {
    /// The static context of a module before its prolog is read.
    fn static_context(&self) -> StaticContext {
        let default = self.default_element_namespace.iter().map(|uri| ("", uri));
        let prefixed = self.namespaces.iter().map(|(prefix, uri)| (prefix.as_str(), uri));
        let formats = self.decimal_formats.iter();
        StaticContext {
            base_uri: self.base_uri.as_deref().map(Str::from),
            default_collation: self.default_collation.clone().unwrap_or_default(),
            namespaces: default.chain(prefixed).map(|(prefix, uri)| (prefix.into(), uri.as_str().into())).collect(),
            collations: self.collations.clone(),
            decimal_formats: formats.map(|(name, format)| (name.clone(), Arc::new(format.clone()))).collect(),
            xpath1: self.xpath1,
            ..StaticContext::default()
        }
    }

    /// Equal for two sets of options only if they compile a text alike. `None` for the rare ones that
    /// cannot be compared.
    pub fn identity(&self) -> Option<impl std::hash::Hash + '_> {
        let StaticOptions {
            namespaces,
            default_element_namespace,
            base_uri,
            variables,
            xpath1,
            plain,
            default_collation,
            collations,
            decimal_formats,
            // A program that was compiled with their help is not self-contained, and so is never reused.
            resources: _,
        } = self;
        let is_usual = default_collation.is_none() && collations.is_empty() && decimal_formats.is_empty();
        is_usual.then_some((namespaces, default_element_namespace, base_uri, variables, xpath1, plain))
    }
}

fn error(code: &str, message: impl Into<String>, span: Span) -> Error {
    locate(Error::new(code, message), span)
}

//! Reads a module's setters, namespace declarations and options.

use std::mem::discriminant;
use std::sync::Arc;

use scrubjay_atomic::{DecimalFormat, Error, Result, ns};
use scrubjay_syntax::ast::{self, DeclarationKind as Kind, ModuleKind, Span};

use super::names::XQUERY_NAMESPACE;
use super::{StaticContext, error, locate};
use crate::files::read_file;
use crate::node::{Node, NodeKind};
use crate::runtime::Resources;
use crate::serialize::Parameters;

impl StaticContext {
    /// Applies everything in the prolog that comes before the functions and variables.
    pub(super) fn apply_prolog(&mut self, module: &ast::Module<'_>) -> Result<()> {
        let inherited = self.namespaces.len();
        if let ModuleKind::Library { prefix, uri } = &module.kind {
            check_module_binding(Some(prefix), uri)?;
            self.declare_prefix(prefix, uri, inherited)?;
        }
        let mut setters = Vec::new();
        let mut imported = Vec::new();
        for declaration in &module.prolog {
            if let Some(code) = code_if_repeated(&declaration.kind) {
                if setters.contains(&discriminant(&declaration.kind)) {
                    return Err(error(code, "the prolog already has a declaration of this kind", declaration.span));
                }
                setters.push(discriminant(&declaration.kind));
            }
            if let Kind::ModuleImport(import) = &declaration.kind {
                if imported.contains(&&import.uri.value) {
                    return Err(error("XQST0047", "this namespace is already imported", import.uri.span));
                }
                imported.push(&import.uri.value);
            }
            if !imports_itself(module, &declaration.kind) {
                self.apply_setter(declaration, inherited)?;
            }
        }
        // These depend on the base URI and the prefixes, wherever those were declared.
        let inherited = self.decimal_formats.len();
        for declaration in &module.prolog {
            match &declaration.kind {
                Kind::Revalidation { skip: false } => {
                    return Err(error("XUST0026", "with no schemas, revalidation must be skip", declaration.span));
                }
                Kind::DefaultCollation(uri) => self.default_collation = self.known_collation(uri, "XQST0038")?,
                Kind::DecimalFormat(name, properties) => {
                    self.declare_format(name.as_ref(), properties, inherited, declaration.span)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn apply_setter(&mut self, declaration: &ast::Declaration<'_>, inherited: usize) -> Result<()> {
        match &declaration.kind {
            Kind::BoundarySpace { preserve } => self.keeps_boundary_space = *preserve,
            Kind::Construction { preserve } => self.copy_mode.preserve_types = *preserve,
            Kind::EmptyOrder { greatest } => self.empty_greatest = *greatest,
            Kind::CopyNamespaces { preserve, inherit } => {
                self.copy_mode.preserve_namespaces = *preserve;
                self.copy_mode.inherit_namespaces = *inherit;
            }
            Kind::BaseUri(uri) => {
                let resolved = self.resolve_uri(&uri.value);
                self.base_uri = Some(resolved.as_deref().unwrap_or(&uri.value).into());
            }
            Kind::Namespace { prefix, uri } => self.declare_prefix(prefix, uri, inherited)?,
            Kind::ModuleImport(ast::Import { prefix: Some(prefix), uri, .. }) => {
                self.declare_prefix(prefix, uri, inherited)?;
            }
            Kind::DefaultElementNamespace(uri) => self.declare_prefix("", uri, inherited)?,
            Kind::DefaultFunctionNamespace(uri) => {
                check_reserved_binding("", uri)?;
                self.default_function_namespace = Some((&*uri.value).into());
            }
            Kind::SchemaImport(import) => {
                import.prefix.iter().try_for_each(|prefix| check_reserved_binding(prefix, &import.uri))?;
                return Err(error("XQST0009", "schemas are not supported", declaration.span));
            }
            _ => {}
        }
        Ok(())
    }

    fn declare_prefix(&mut self, prefix: &str, uri: &ast::Text<'_>, inherited: usize) -> Result<()> {
        check_reserved_binding(prefix, uri)?;
        if self.namespaces[inherited..].iter().any(|(known, _)| known == prefix) {
            return Err(error("XQST0033", format!("the prefix {prefix} is declared twice"), uri.span));
        }
        self.namespaces.push((prefix.into(), (&*uri.value).into()));
        Ok(())
    }

    fn declare_format(
        &mut self,
        name: Option<&ast::Name<'_>>,
        properties: &[(&str, ast::Text<'_>)],
        inherited: usize,
        span: Span,
    ) -> Result<()> {
        let name = name.map(|name| self.qname(name, "")).transpose()?;
        if self.decimal_formats[inherited..].iter().any(|(known, _)| *known == name) {
            return Err(error("XQST0111", "this decimal format is declared twice", span));
        }
        let mut format = DecimalFormat::default();
        for (index, (property, value)) in properties.iter().enumerate() {
            if properties[..index].iter().any(|(earlier, _)| earlier == property) {
                return Err(error("XQST0114", format!("the property {property} is set twice"), value.span));
            }
            format.set(property, &value.value).map_err(|error| locate(error, value.span))?;
        }
        format.validate().map_err(|error| locate(error, span))?;
        self.decimal_formats.push((name, Arc::new(format)));
        Ok(())
    }

    /// The output declarations, if there are any. Other options are ignored.
    pub(super) fn serialization(
        &self,
        module: &ast::Module<'_>,
        resources: &Resources,
    ) -> Result<Option<Box<Parameters>>> {
        let mut declared: Vec<(&str, &ast::Text<'_>)> = Vec::new();
        for declaration in &module.prolog {
            let Kind::Option(name, value) = &declaration.kind else { continue };
            if self.namespace_of(name, XQUERY_NAMESPACE)? != ns::OUTPUT {
                continue;
            }
            if matches!(module.kind, ModuleKind::Library { .. }) {
                return Err(error("XQST0108", "only a main module can have output declarations", name.span));
            }
            if declared.iter().any(|(earlier, _)| *earlier == name.local) {
                return Err(error("XQST0110", format!("{name} is declared twice"), name.span));
            }
            declared.push((name.local, value));
        }
        if declared.is_empty() {
            return Ok(None);
        }
        let mut parameters = match declared.iter().position(|(name, _)| *name == "parameter-document") {
            Some(index) => {
                let (_, uri) = declared.remove(index);
                self.parameter_document(&uri.value, resources).map_err(|error| locate(error, uri.span))?
            }
            None => Parameters::default(),
        };
        for (name, value) in declared {
            let prefixes = |prefix: &str| self.cast_namespace(prefix);
            parameters.set_with(name, &value.value, &prefixes).map_err(|error| locate(error, value.span))?;
        }
        Ok(Some(Box::new(parameters)))
    }

    fn parameter_document(&self, reference: &str, resources: &Resources) -> Result<Parameters> {
        let unusable =
            |why: &str| Error::new("XQST0119", format!("cannot use the parameter document {reference}: {why}"));
        let uri = self.resolve_uri(reference).map_err(|error| unusable(error.message()))?;
        let document = resources.resolver.as_ref().and_then(|resolver| resolver.document(&uri)).unwrap_or_else(|| {
            let bytes = read_file(&uri, resources).map_err(|why| unusable(&why))?;
            Node::parse_document(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}'), None, None)
        });
        let document = document.map_err(|error| unusable(error.message()))?;
        let element = document.children().find(|child| child.kind() == NodeKind::Element);
        Parameters::from_element(&element.ok_or_else(|| unusable("it has no element"))?)
    }
}

/// Whether a library imports its own namespace under its own prefix, which binds nothing new.
fn imports_itself(module: &ast::Module<'_>, kind: &Kind<'_>) -> bool {
    matches!((&module.kind, kind), (ModuleKind::Library { prefix, uri }, Kind::ModuleImport(import))
        if import.prefix == Some(prefix) && import.uri.value == uri.value)
}

/// The error code for a second declaration of a kind that may occur once.
fn code_if_repeated(kind: &Kind<'_>) -> Option<&'static str> {
    Some(match kind {
        Kind::BoundarySpace { .. } => "XQST0068",
        Kind::DefaultCollation(_) => "XQST0038",
        Kind::BaseUri(_) => "XQST0032",
        Kind::Construction { .. } => "XQST0067",
        Kind::Revalidation { .. } => "XUST0003",
        Kind::Ordering { .. } => "XQST0065",
        Kind::EmptyOrder { .. } => "XQST0069",
        Kind::CopyNamespaces { .. } => "XQST0055",
        Kind::DefaultElementNamespace(_) | Kind::DefaultFunctionNamespace(_) => "XQST0066",
        Kind::ContextItem(_) => "XQST0099",
        _ => return None,
    })
}

fn check_reserved_binding(prefix: &str, uri: &ast::Text<'_>) -> Result<()> {
    if matches!(prefix, "xml" | "xmlns") || uri.value == ns::XML || uri.value == ns::XMLNS {
        return Err(error("XQST0070", "the prefixes xml and xmlns and their namespaces cannot be bound", uri.span));
    }
    Ok(())
}

pub(super) fn check_module_binding(prefix: Option<&str>, uri: &ast::Text<'_>) -> Result<()> {
    if uri.value.is_empty() {
        return Err(error("XQST0088", "a module's namespace cannot be empty", uri.span));
    }
    prefix.map_or(Ok(()), |prefix| check_reserved_binding(prefix, uri))
}

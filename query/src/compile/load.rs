//! Finds the texts of the library modules that a query imports, directly or not.

use scrubjay_atomic::{Error, Result, uri};
use scrubjay_syntax::Dialect;
use scrubjay_syntax::ast::{self, DeclarationKind, ModuleKind, Span};

use super::{StaticOptions, error};
use crate::files::read_file;
use crate::ir::{line_and_column, locate};
use crate::runtime::{ModuleSource, Resources};

/// No real program comes near, and a resolver that invents modules cannot go on for ever.
const MAX_MODULES: usize = 4096;

pub(super) struct Library {
    pub namespace: String,
    pub source: ModuleSource,
    /// The import in the main module that led here.
    pub imported_at: Span,
}

impl Library {
    pub(super) fn parse(&self) -> Result<ast::Module<'_>> {
        parse(&self.source.text, Dialect::XQuery).map_err(|error| self.blame(error))
    }

    /// Spans refer to the main module, so an error in a library says its place in words.
    pub(super) fn blame(&self, error: Error) -> Error {
        let name = self.source.location.as_ref().unwrap_or(&self.namespace);
        let place = error.span().map(|span| line_and_column(&self.source.text, span.start));
        let place = place.map(|(line, column)| format!(", line {line}, column {column}")).unwrap_or_default();
        let message = format!("{} (in the module {name}{place})", error.message());
        locate(error.without_span().with_message(message), self.imported_at)
    }
}

pub(super) fn parse(text: &str, dialect: Dialect) -> Result<ast::Module<'_>> {
    scrubjay_syntax::parse(text, dialect)
        .map_err(|fault| Error::new(fault.code, fault.message).at(fault.span.start as usize..fault.span.end as usize))
}

pub(super) fn load_libraries(main: &ast::Module<'_>, options: &StaticOptions) -> Result<Vec<Library>> {
    let mut libraries = Vec::new();
    let mut found = imports(main, options.base_uri.as_deref(), &options.resources)?;
    for next in 0.. {
        for library in found {
            let same = |known: &Library| {
                known.namespace == library.namespace
                    && (known.source.text == library.source.text
                        || known.source.location.is_some() && known.source.location == library.source.location)
            };
            if !libraries.iter().any(same) {
                libraries.push(library);
            }
        }
        let Some(library) = libraries.get(next) else { break };
        if next >= MAX_MODULES {
            return Err(error("XPDY0130", format!("the query has over {MAX_MODULES} modules"), library.imported_at));
        }
        let module = library.parse()?;
        if !matches!(&module.kind, ModuleKind::Library { uri, .. } if uri.value.is_empty() || uri.value == library.namespace)
        {
            let message = format!("this is no library module of the namespace {}", library.namespace);
            return Err(library.blame(Error::new("XQST0059", message)));
        }
        let base = library.source.location.as_deref().or(options.base_uri.as_deref());
        found = imports(&module, base, &options.resources).map_err(|error| library.blame(error))?;
        found.iter_mut().for_each(|inner| inner.imported_at = library.imported_at);
    }
    Ok(libraries)
}

fn imports(module: &ast::Module<'_>, base: Option<&str>, resources: &Resources) -> Result<Vec<Library>> {
    let resolve = |reference: &str, base: Option<&str>| {
        base.and_then(|base| uri::resolve(reference, base).ok()).unwrap_or_else(|| reference.into())
    };
    let declared_base = module.prolog.iter().find_map(|declaration| match &declaration.kind {
        DeclarationKind::BaseUri(declared) => Some(resolve(&declared.value, base)),
        _ => None,
    });
    let base = declared_base.as_deref().or(base);
    let mut found = Vec::new();
    for declaration in &module.prolog {
        let DeclarationKind::ModuleImport(import) = &declaration.kind else { continue };
        let namespace = &import.uri.value;
        super::prolog::check_module_binding(import.prefix, &import.uri)?;
        let locations: Vec<_> = import.locations.iter().map(|location| resolve(&location.value, base)).collect();
        let sources = fetch(namespace, &locations, resources).map_err(|error| locate(error, declaration.span))?;
        let library = |source| Library { namespace: namespace.to_string(), source, imported_at: declaration.span };
        found.extend(sources.into_iter().map(library));
    }
    Ok(found)
}

fn fetch(namespace: &str, locations: &[String], resources: &Resources) -> Result<Vec<ModuleSource>> {
    let missing = |why: &str| Error::new("XQST0059", format!("cannot load the module {namespace}: {why}"));
    let read = |location: &String| {
        let bytes = read_file(location, resources).map_err(|why| missing(&why))?;
        let text = String::from_utf8(bytes).map_err(|_| missing(&format!("{location} is not UTF-8")))?;
        Ok(ModuleSource { text: text.trim_start_matches('\u{feff}').into(), location: Some(location.clone()) })
    };
    let sources = match resources.resolver.as_ref().and_then(|resolver| resolver.modules(namespace, locations)) {
        Some(sources) => sources?,
        None => locations.iter().map(read).collect::<Result<_>>()?,
    };
    if sources.is_empty() { Err(missing("no location is known; give one with `at`")) } else { Ok(sources) }
}

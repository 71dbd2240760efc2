//! Turns the environment of a case into the static and dynamic context of its query.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use scrubjay_query::atomic::{self, Collation, DecimalFormat, Error, QName};
use scrubjay_query::{
    Environment, Item, Limits, ModuleSource, Node, Program, Resolver, Resources, Sequence, StaticOptions, TextResource,
    prepare,
};
use scrubjay_storage::View;

use crate::catalog::{Case, beside, read_text};
use crate::documents::{Document, file_uri};
use crate::element::Element;

/// The suite's own collation, which ignores case, and the one that stands in for it.
const CASE_BLIND: &str = "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind";
const SECONDARY_STRENGTH: &str = "http://www.w3.org/2013/collation/UCA?strength=secondary";

pub struct Context {
    statics: StaticOptions,
    variables: Vec<(QName, Sequence)>,
    context_item: Option<Item>,
    view: Option<View>,
    /// Whether assertions see the view too.
    is_database: bool,
    pub limits: Limits,
}

impl Context {
    pub fn new(case: &Case, deadline: Instant, plain: bool) -> Result<Context, String> {
        let (environment, home) = (&case.environment.element, case.environment.file.as_path());
        let mut context = Context {
            statics: StaticOptions { plain, ..static_options(case).map_err(|error| error.to_string())? },
            variables: Vec::new(),
            context_item: None,
            view: None,
            is_database: false,
            limits: Limits { deadline: Some(deadline), ..Limits::default() },
        };
        let mut library = Library::new(case, context.statics.base_uri.clone())?;
        for collection in environment.all("collection") {
            let mut items = Vec::new();
            for source in collection.all("source") {
                items.push(Item::from(library.source(source, home)?.node));
            }
            for query in collection.all("query") {
                items.extend(context.evaluate(&query.text)?.iter());
            }
            let uri = collection.get("uri").filter(|uri| !uri.is_empty()).map(|uri| library.absolute(uri));
            library.collections.insert(uri, Sequence::from(items));
        }
        for source in environment.all("source") {
            let Some(role) = source.get("role").filter(|role| !role.is_empty()) else { continue };
            let document = library.source(source, home)?;
            if let Some(name) = role.strip_prefix('$') {
                context.bind(resolve_name(name, source), Sequence::from(document.node), false);
            } else {
                context.view = Some(document.view());
                context.context_item = Some(Item::from(document.node));
            }
        }
        context.statics.resources.resolver = Some(Arc::new(library));
        for parameter in environment.all("param") {
            let value = context.evaluate(parameter.required("select"))?;
            let name = resolve_name(parameter.required("name"), parameter);
            context.bind(name, value, parameter.flag("declared") == Some(true));
        }
        if let Some(item) = environment.first("context-item") {
            context.context_item = context.evaluate(item.required("select"))?.first();
        }
        Ok(context)
    }

    fn bind(&mut self, name: QName, value: Sequence, declared_by_query: bool) {
        if !declared_by_query {
            self.statics.variables.push(name.clone());
        }
        self.variables.push((name, value));
    }

    /// Binds variables to documents of a database. The first is the context item too.
    pub fn use_database(&mut self, view: View, documents: Vec<(&str, Node)>) {
        self.context_item = documents.first().map(|(_, node)| node.clone().into());
        for (name, node) in documents {
            self.variables.retain(|(known, _)| !known.is("", name));
            self.variables.push((QName::unqualified(name), node.into()));
        }
        (self.view, self.is_database) = (Some(view), true);
    }

    pub fn prepare(&self, query: &str) -> atomic::Result<Program> {
        prepare(query, &self.statics)
    }

    pub fn dynamic(&self) -> Environment<'_> {
        Environment {
            view: self.view.as_ref(),
            variables: &self.variables,
            context_item: self.context_item.clone(),
            resources: self.statics.resources.clone(),
            limits: self.limits.clone(),
            ..Environment::default()
        }
    }

    /// Runs the query under test.
    pub fn run(&self, query: &str) -> atomic::Result<(Program, Sequence)> {
        let program = self.prepare(query)?;
        let result = program.run(&self.dynamic())?;
        Ok((program, result))
    }

    /// Runs an expression of the catalog.
    pub fn evaluate(&self, expression: &str) -> Result<Sequence, String> {
        self.evaluate_with(expression, &[])
    }

    /// Runs an expression of the catalog with more variables. It sees the environment's namespaces
    /// but not its default collation. The first variable, if it is one item, is the context item.
    pub fn evaluate_with(&self, expression: &str, bindings: &[(&str, Sequence)]) -> Result<Sequence, String> {
        let mut variables: Vec<(QName, Sequence)> =
            bindings.iter().map(|(name, value)| (QName::unqualified(name), value.clone())).collect();
        let is_hidden = |name: &QName| bindings.iter().any(|(local, _)| name.is("", local));
        variables.extend(self.variables.iter().filter(|(name, _)| !is_hidden(name)).cloned());
        let statics = StaticOptions {
            variables: variables.iter().map(|(name, _)| name.clone()).collect(),
            default_collation: None,
            ..self.statics.clone()
        };
        let context_item = bindings.first().and_then(|(_, value)| value.as_item().cloned());
        let view = self.view.as_ref().filter(|_| self.is_database);
        let dynamic = Environment { view, variables: &variables, context_item, ..self.dynamic() };
        // The catalog writes XPath, whose string literals know no references and keep their line ends.
        prepare(&expression.replace('&', "&amp;").replace('\r', "&#13;"), &statics)
            .and_then(|program| program.run(&dynamic))
            .map_err(|error| format!("`{expression}` raised {error}"))
    }
}

fn static_options(case: &Case) -> atomic::Result<StaticOptions> {
    let environment = &case.environment.element;
    let query_file = case.test.get("file").map_or_else(|| case.file.clone(), |name| beside(&case.file, name));
    let mut options = StaticOptions {
        base_uri: match environment.first("static-base-uri").map(|element| element.required("uri")) {
            Some("#UNDEFINED") => None,
            Some(uri) => Some(uri.to_owned()),
            None => Some(file_uri(&query_file)),
        },
        // The cases on environment variables accept none at all, or else need QTTEST and its kin.
        resources: Resources { files: true, environment: std::env::var_os("QTTEST").is_some(), ..Resources::default() },
        ..StaticOptions::default()
    };
    for namespace in environment.all("namespace") {
        let uri = namespace.required("uri").to_owned();
        match namespace.required("prefix") {
            "" => options.default_element_namespace = Some(uri),
            prefix => options.namespaces.push((prefix.to_owned(), uri)),
        }
    }
    for element in environment.all("collation") {
        let uri = element.required("uri");
        let collation = Collation::from_uri(if uri == CASE_BLIND { SECONDARY_STRENGTH } else { uri })?;
        if element.flag("default") == Some(true) {
            options.default_collation = Some(collation.clone());
        }
        options.collations.push((uri.to_owned(), collation));
    }
    for element in environment.all("decimal-format") {
        let mut format = DecimalFormat::default();
        for (property, value) in element.attributes().iter().filter(|(property, _)| property != "name") {
            format.set(property, value)?;
        }
        options.decimal_formats.push((element.get("name").map(|name| resolve_name(name, element)), format));
    }
    Ok(options)
}

/// A lexical QName that stands on `element`.
fn resolve_name(name: &str, element: &Element) -> QName {
    let Some((prefix, local)) = name.split_once(':') else { return QName::unqualified(name) };
    let binding = element.namespaces.iter().find(|(bound, _)| bound == prefix);
    QName::new(prefix, &binding.unwrap_or_else(|| panic!("the prefix of {name} is not bound")).1, local)
}

/// A file of the suite that a URI stands for.
struct Resource {
    file: PathBuf,
    encoding: Option<String>,
    media_type: Option<String>,
}

/// What a query can ask for by URI.
#[derive(Default)]
struct Library {
    base_uri: Option<String>,
    resources: HashMap<String, Resource>,
    /// The documents read so far, so that one URI always gives the same node.
    documents: Mutex<HashMap<String, Document>>,
    /// `None` is the default collection.
    collections: HashMap<Option<String>, Sequence>,
    /// Target namespaces and their modules.
    modules: Vec<(String, ModuleSource)>,
}

impl Library {
    fn new(case: &Case, base_uri: Option<String>) -> Result<Library, String> {
        let (environment, home) = (&case.environment.element, case.environment.file.as_path());
        let mut library = Library { base_uri, ..Library::default() };
        let collected = environment.all("collection").flat_map(|collection| collection.all("source"));
        for element in environment.all("source").chain(environment.all("resource")).chain(collected) {
            let resource = Resource {
                file: beside(home, element.required("file")),
                encoding: element.get("encoding").map(str::to_owned),
                media_type: element.get("media-type").map(str::to_owned),
            };
            let uri = library.uri_of(element, home);
            library.resources.insert(uri, resource);
        }
        for module in &case.modules {
            let file = beside(&case.file, module.required("file"));
            let location = module.get("location").map_or_else(|| file_uri(&file), |uri| library.absolute(uri));
            let source = ModuleSource { text: read_text(&file)?, location: Some(location) };
            library.modules.push((module.required("uri").to_owned(), source));
        }
        Ok(library)
    }

    fn absolute(&self, uri: &str) -> String {
        let resolved = self.base_uri.as_deref().and_then(|base| atomic::uri::resolve(uri, base).ok());
        resolved.unwrap_or_else(|| uri.to_owned())
    }

    /// The URI of a `source` or `resource` element in the file `home`.
    fn uri_of(&self, element: &Element, home: &Path) -> String {
        match element.get("uri") {
            Some(uri) => self.absolute(uri),
            None => file_uri(&beside(home, element.required("file"))),
        }
    }

    fn source(&self, element: &Element, home: &Path) -> Result<Document, String> {
        self.load(&beside(home, element.required("file")), &self.uri_of(element, home))
    }

    fn load(&self, file: &Path, uri: &str) -> Result<Document, String> {
        match self.documents.lock().unwrap().entry(uri.to_owned()) {
            Entry::Occupied(entry) => Ok(entry.get().clone()),
            Entry::Vacant(entry) => Ok(entry.insert(Document::load(file, uri)?).clone()),
        }
    }
}

impl Resolver for Library {
    fn document(&self, uri: &str) -> Option<atomic::Result<Node>> {
        let document = self.load(&self.resources.get(uri)?.file, uri);
        Some(document.map(|document| document.node).map_err(|message| Error::new("FODC0002", message)))
    }

    fn text(&self, uri: &str) -> Option<atomic::Result<TextResource>> {
        let Resource { file, encoding, media_type } = self.resources.get(uri)?;
        Some(match fs::read(file) {
            Ok(bytes) => Ok(TextResource { bytes, encoding: encoding.clone(), media_type: media_type.clone() }),
            Err(error) => Err(Error::new("FOUT1170", format!("{}: {error}", file.display()))),
        })
    }

    fn collection(&self, uri: Option<&str>) -> Option<atomic::Result<Sequence>> {
        match self.collections.get(&uri.map(str::to_owned)) {
            Some(items) => Some(Ok(items.clone())),
            // Otherwise the view that holds the context item would be the default collection.
            None if uri.is_none() => Some(Err(Error::new("FODC0002", "the environment has no default collection"))),
            None => None,
        }
    }

    /// The modules at the given locations, or all of the namespace if none is at one.
    fn modules(&self, namespace: &str, locations: &[String]) -> Option<atomic::Result<Vec<ModuleSource>>> {
        let is_named = |module: &ModuleSource| module.location.as_ref().is_some_and(|place| locations.contains(place));
        let mut modules: Vec<ModuleSource> =
            self.modules.iter().filter(|(target, _)| target == namespace).map(|(_, module)| module.clone()).collect();
        if modules.iter().any(is_named) {
            modules.retain(is_named);
        }
        (!modules.is_empty()).then_some(Ok(modules))
    }
}

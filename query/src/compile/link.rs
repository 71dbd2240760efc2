//! Declares the functions and variables of every module, and then lowers their bodies.

use std::sync::Arc;

use foldhash::HashMap;
use scrubjay_atomic::{Error, QName, Result, Str};
use scrubjay_syntax::Dialect;
use scrubjay_syntax::ast::{self, DeclarationKind, ModuleKind};

use super::load::{Library, load_libraries, parse};
use super::match_options::DeclaredOptions;
use super::names::is_reserved;
use super::scope::Lowerer;
use super::update::check_placement;
use super::{StaticContext, StaticOptions, error};
use crate::analysis::summarize;
use crate::ir::{Body, Compiled, FindBuiltin, FunctionDefinition, FunctionId, Global, GlobalId};
use crate::runtime::Resources;
use crate::types::{Occurrence, SequenceType};

/// The program as it grows, and who declared what. The main module has the number 0.
pub(super) struct Linker {
    pub find_builtin: FindBuiltin,
    pub program: Compiled,
    pub global_names: HashMap<QName, GlobalId>,
    /// The module of each declared function and of each variable.
    pub function_modules: Vec<usize>,
    pub global_modules: Vec<usize>,
    /// Whether some expression may ask for the description, the line or the column of an error.
    pub needs_text: bool,
    /// Whether a `contains text` has been lowered so far.
    pub has_searches: bool,
    /// Whether any module has an updating expression or function.
    pub has_updates: bool,
    /// Where stop words and thesauri come from.
    pub resources: Resources,
}

pub(super) struct Module<'a> {
    pub number: usize,
    pub tree: &'a ast::Module<'a>,
    pub statics: Arc<StaticContext>,
    /// Those of `declare ft-option`.
    pub match_options: DeclaredOptions,
    /// The ids of its functions and variables follow from these, in the order declared.
    first_function: usize,
    first_global: usize,
}

impl Module<'_> {
    pub(super) fn imports(&self, namespace: &str) -> bool {
        let mut kinds = self.tree.prolog.iter().map(|declaration| &declaration.kind);
        kinds.any(|kind| matches!(kind, DeclarationKind::ModuleImport(import) if import.uri.value == namespace))
    }
}

pub(crate) fn compile(text: &str, options: &StaticOptions, find_builtin: FindBuiltin) -> Result<Compiled> {
    let tree = parse(text, if options.xpath1 { Dialect::XPath1 } else { Dialect::XQuery })?;
    let ModuleKind::Main(body) = &tree.kind else {
        return Err(Error::new("XPST0003", "a library module cannot be run: it has no query body").at(0..0));
    };
    let mut statics = options.static_context();
    statics.apply_prolog(&tree)?;
    let libraries = load_libraries(&tree, options)?;
    let trees = libraries.iter().map(Library::parse).collect::<Result<Vec<_>>>()?;

    let mut linker = Linker::new(find_builtin, options.resources.clone());
    let mut modules = Vec::new();
    for (library, tree) in libraries.iter().zip(&trees) {
        let declared = library_context(library, tree, options)
            .and_then(|statics| linker.declare(modules.len() + 1, tree, statics));
        modules.push(declared.map_err(|error| library.blame(error))?);
    }
    linker.program.serialization = statics.serialization(&tree, &options.resources)?.map(Into::into);
    // Output declarations may name a file too.
    linker.program.may_come_from_files |=
        !libraries.is_empty() || (options.resources.files && linker.program.serialization.is_some());
    let main = linker.declare(0, &tree, statics)?;
    for name in &options.variables {
        if !linker.global_names.contains_key(name) {
            let implicit =
                Global { name: name.clone(), public: true, external: true, declared_type: None, initializer: None };
            linker.add_global(implicit, 0);
        }
    }

    for (library, module) in libraries.iter().zip(&modules) {
        linker.define(module).map_err(|error| library.blame(error))?;
    }
    linker.define(&main)?;
    linker.program.main = Lowerer::new(&mut linker, &main, None).outermost_body(body)?;
    let mut program = linker.program;
    program.is_updating = linker.has_updates && check_placement(&program)?;
    program.text = linker.needs_text.then(|| text.into());
    program.summaries = summarize(&program);
    Ok(program)
}

/// A library sees none of the importer's namespaces, and has its own location as its base URI.
fn library_context(library: &Library, tree: &ast::Module<'_>, options: &StaticOptions) -> Result<StaticContext> {
    let mut statics = options.static_context();
    statics.namespaces.clear();
    statics.base_uri = library.source.location.as_deref().map(Str::from).or(statics.base_uri);
    statics.apply_prolog(tree)?;
    statics.serialization(tree, &options.resources)?;
    Ok(statics)
}

impl Linker {
    fn new(find_builtin: FindBuiltin, resources: Resources) -> Linker {
        Linker {
            find_builtin,
            program: Compiled::default(),
            global_names: HashMap::default(),
            function_modules: Vec::new(),
            global_modules: Vec::new(),
            needs_text: false,
            has_searches: false,
            has_updates: false,
            resources,
        }
    }

    fn declare<'a>(&mut self, number: usize, tree: &'a ast::Module<'a>, statics: StaticContext) -> Result<Module<'a>> {
        let mut match_options = DeclaredOptions::default();
        for declaration in &tree.prolog {
            if let DeclarationKind::FtOptions(options) = &declaration.kind {
                match_options = self.match_options(&match_options, options, &statics)?;
            }
        }
        let module = Module {
            match_options,
            number,
            tree,
            statics: Arc::new(statics),
            first_function: self.program.functions.len(),
            first_global: self.program.globals.len(),
        };
        for declaration in &tree.prolog {
            match &declaration.kind {
                DeclarationKind::Function(function) => self.declare_function(function, &module)?,
                DeclarationKind::Variable(variable) => self.declare_variable(variable, &module)?,
                DeclarationKind::ContextItem(item) => self.declare_context_item(item, &module, declaration.span)?,
                _ => {}
            }
        }
        Ok(module)
    }

    fn declare_function(&mut self, function: &ast::FunctionDeclaration<'_>, module: &Module<'_>) -> Result<()> {
        let (statics, span) = (&module.statics, function.name.span);
        let public = statics.visibility(&function.annotations, "XQST0106")?.is_none_or(|(public, _)| public);
        let name = statics.qname(&function.name, statics.function_namespace())?;
        if name.namespace().is_empty() {
            return Err(error("XQST0060", format!("the function {name} must be in a namespace"), span));
        }
        if is_reserved(name.namespace()) {
            let message = format!("the function {name} is in a reserved namespace; name it local:{}", name.local());
            return Err(error("XQST0045", message, span));
        }
        require_own_namespace(&name, module, span)?;
        let signature = statics.signature(&function.parameters, function.result_type.as_ref())?;
        let is_updating = statics.is_updating(&function.annotations, function.result_type.as_ref())?;
        self.has_updates |= is_updating;
        let (id, arity) = (FunctionId(self.program.functions.len()), function.parameters.len());
        if self.program.function_names.insert((name.clone(), arity), id).is_some() {
            return Err(error("XQST0034", format!("the function {name}#{arity} is declared twice"), span));
        }
        self.function_modules.push(module.number);
        let (captures, body) = (Vec::new(), Body::default());
        self.program.functions.push(FunctionDefinition {
            name: Some(name),
            public,
            is_updating,
            signature,
            captures,
            body,
        });
        Ok(())
    }

    fn declare_variable(&mut self, declared: &ast::VariableDeclaration<'_>, module: &Module<'_>) -> Result<()> {
        let (statics, variable) = (&module.statics, &declared.variable);
        let public = statics.visibility(&declared.annotations, "XQST0116")?.is_none_or(|(public, _)| public);
        if let Some((_, span)) = statics.update_annotation(&declared.annotations)? {
            return Err(error("XUST0032", "a variable cannot be %updating or %simple", span));
        }
        let name = statics.qname(&variable.name, "")?;
        require_own_namespace(&name, module, variable.name.span)?;
        if self.global_names.contains_key(&name) {
            return Err(error("XQST0049", format!("the variable ${name} is declared twice"), variable.name.span));
        }
        let declared_type =
            variable.declared_type.as_ref().map(|declared| statics.sequence_type(declared)).transpose()?;
        self.add_global(
            Global { name, public, external: declared.external, declared_type, initializer: None },
            module.number,
        );
        Ok(())
    }

    fn declare_context_item(
        &mut self,
        item: &ast::ContextItemDeclaration<'_>,
        module: &Module<'_>,
        span: ast::Span,
    ) -> Result<()> {
        if let Some(declared) = &item.declared_type {
            self.program.context_types.push(SequenceType::new(module.statics.item_type(declared)?, Occurrence::One));
        }
        if item.value.is_some() {
            if module.number > 0 {
                return Err(error("XQST0113", "a library module cannot give the context item a value", span));
            }
            // No query can write this name.
            let name = QName::unqualified(".");
            let global =
                Global { name, public: false, external: item.external, declared_type: None, initializer: None };
            self.program.context_item = Some(self.add_global(global, 0));
        }
        Ok(())
    }

    fn add_global(&mut self, global: Global, module: usize) -> GlobalId {
        let id = GlobalId(self.program.globals.len());
        self.global_names.insert(global.name.clone(), id);
        self.global_modules.push(module);
        self.program.globals.push(global);
        id
    }

    fn define(&mut self, module: &Module<'_>) -> Result<()> {
        let (mut functions, mut globals) = (module.first_function.., module.first_global..);
        for declaration in &module.tree.prolog {
            let initializer = match &declaration.kind {
                DeclarationKind::Function(function) => {
                    let Some(body) = &function.body else {
                        let message = format!("no external function {} is available", function.name);
                        return Err(error("XPST0017", message, function.name.span));
                    };
                    let (body, _) = Lowerer::new(self, module, None).function_body(&function.parameters, body)?;
                    self.program.functions[functions.start].body = body;
                    functions.start += 1;
                    continue;
                }
                DeclarationKind::Variable(variable) => variable.value.as_ref(),
                DeclarationKind::ContextItem(item) if item.value.is_some() => item.value.as_ref(),
                _ => continue,
            };
            if let Some(value) = initializer {
                let body = Lowerer::new(self, module, Some(GlobalId(globals.start))).outermost_body(value)?;
                self.program.globals[globals.start].initializer = Some(body);
            }
            globals.start += 1;
        }
        Ok(())
    }
}

fn require_own_namespace(name: &QName, module: &Module<'_>, span: ast::Span) -> Result<()> {
    match &module.tree.kind {
        ModuleKind::Library { uri, .. } if uri.value != name.namespace() => {
            Err(error("XQST0048", format!("{name} is not in the module's namespace"), span))
        }
        _ => Ok(()),
    }
}

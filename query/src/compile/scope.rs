//! What is in scope while one body is lowered: variables, functions and the focus.

use std::sync::Arc;

use scrubjay_atomic::{QName, Result, Str};
use scrubjay_syntax::ast;

use super::findings::VariableSearches;
use super::link::{Linker, Module};
use super::{StaticContext, error};
use crate::ir::{Body, Expr, ExprKind, FunctionId, GlobalId, Slot, Span};

/// Lowers expressions of one module from the syntax tree to the IR.
pub(super) struct Lowerer<'l, 'a> {
    pub linker: &'l mut Linker,
    pub module: &'l Module<'a>,
    pub statics: Arc<StaticContext>,
    /// Whether the focus is still the one that the run starts with.
    pub outermost: bool,
    /// The variable whose initializer this is, which cannot refer to itself.
    initializing: Option<GlobalId>,
    frame: FrameScope,
    /// The frames around an inline function, outermost first.
    enclosing: Vec<FrameScope>,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct VariableName {
    pub local: Str,
    pub namespace: Str,
}

#[derive(Default)]
struct FrameScope {
    variables: Vec<(VariableName, Slot)>,
    slots: usize,
    captures: Vec<Capture>,
    searches: VariableSearches,
}

/// A variable of the enclosing frame that an inline function copies into its own.
#[derive(Clone, Copy)]
pub(super) struct Capture {
    pub outer: Slot,
    pub inner: Slot,
}

impl FrameScope {
    fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots - 1)
    }

    fn find(&self, name: &VariableName) -> Option<Slot> {
        self.variables.iter().rev().find(|(known, _)| known == name).map(|(_, slot)| *slot)
    }

    fn capture(&mut self, outer: Slot) -> Slot {
        if let Some(capture) = self.captures.iter().find(|capture| capture.outer == outer) {
            return capture.inner;
        }
        let inner = self.new_slot();
        self.captures.push(Capture { outer, inner });
        inner
    }
}

impl<'l, 'a> Lowerer<'l, 'a> {
    pub(super) fn new(linker: &'l mut Linker, module: &'l Module<'a>, initializing: Option<GlobalId>) -> Self {
        let statics = module.statics.clone();
        Lowerer {
            linker,
            module,
            statics,
            outermost: true,
            initializing,
            frame: FrameScope::default(),
            enclosing: Vec::new(),
        }
    }

    /// A query body or the initializer of a variable.
    pub(super) fn outermost_body(mut self, expr: &ast::Expr<'_>) -> Result<Body> {
        Ok(Body { expr: self.expr(expr)?, slots: self.frame.slots })
    }

    pub(super) fn function_body(
        &mut self,
        parameters: &[ast::Variable<'_>],
        body: &ast::Expr<'_>,
    ) -> Result<(Body, Vec<Capture>)> {
        self.enclosing.push(std::mem::take(&mut self.frame));
        for parameter in parameters {
            self.bind_distinct(&parameter.name, 0, "XQST0039")?;
        }
        let expr = self.focused(body)?;
        let frame = std::mem::replace(&mut self.frame, self.enclosing.pop().unwrap_or_default());
        Ok((Body { expr, slots: frame.slots }, frame.captures))
    }

    /// Lowers an expression that does not see the present focus.
    pub(super) fn focused(&mut self, expr: &ast::Expr<'_>) -> Result<Expr> {
        let outer = std::mem::replace(&mut self.outermost, false);
        let lowered = self.expr(expr);
        self.outermost = outer;
        lowered
    }

    /// The span that run-time errors report. It is empty in a library, whose text the caller lacks.
    pub(super) fn place(&self, span: Span) -> Span {
        if self.module.number == 0 { span } else { Span::default() }
    }

    /// Runs `lower`, after which the variables that it bound are out of scope.
    pub(super) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mark = self.mark();
        let lowered = lower(self);
        self.frame.variables.truncate(mark);
        lowered
    }

    /// Stands for the variables that are in scope now.
    pub(super) fn mark(&self) -> usize {
        self.frame.variables.len()
    }

    pub(super) fn variable_searches(&mut self) -> &mut VariableSearches {
        &mut self.frame.searches
    }

    pub(super) fn new_slot(&mut self) -> Slot {
        self.frame.new_slot()
    }

    fn variable_name(&self, name: &ast::Name<'_>) -> Result<VariableName> {
        Ok(VariableName { local: name.local.into(), namespace: self.statics.namespace_of(name, "")?.into() })
    }

    pub(super) fn bind(&mut self, name: &ast::Name<'_>) -> Result<Slot> {
        let slot = self.new_slot();
        self.alias(name, slot)?;
        Ok(slot)
    }

    pub(super) fn alias(&mut self, name: &ast::Name<'_>, slot: Slot) -> Result<()> {
        self.bind_resolved(self.variable_name(name)?, slot);
        Ok(())
    }

    pub(super) fn bind_resolved(&mut self, name: VariableName, slot: Slot) {
        self.frame.variables.push((name, slot));
    }

    /// Binds a variable whose name must differ from all those bound since `mark`.
    pub(super) fn bind_distinct(&mut self, name: &ast::Name<'_>, mark: usize, code: &str) -> Result<Slot> {
        match self.bound_since(name, mark)? {
            Some(_) => Err(error(code, format!("the variable ${name} is bound twice here"), name.span)),
            None => self.bind(name),
        }
    }

    pub(super) fn bound_since(&self, name: &ast::Name<'_>, mark: usize) -> Result<Option<Slot>> {
        let name = self.variable_name(name)?;
        Ok(self.frame.variables[mark..].iter().rev().find(|(known, _)| *known == name).map(|(_, slot)| *slot))
    }

    pub(super) fn variable(&mut self, written: &ast::Name<'_>) -> Result<ExprKind> {
        let name = self.variable_name(written)?;
        if let Some(slot) = self.frame.find(&name) {
            return Ok(ExprKind::Local(slot));
        }
        let mut frames = self.enclosing.iter().enumerate().rev();
        if let Some((depth, slot)) = frames.find_map(|(depth, frame)| Some((depth, frame.find(&name)?))) {
            let inner = self.enclosing[depth + 1..].iter_mut().chain([&mut self.frame]);
            return Ok(ExprKind::Local(inner.fold(slot, |slot, frame| frame.capture(slot))));
        }
        let global = self.linker.global_names.get(&QName::new("", &name.namespace, &name.local)).filter(|id| {
            let public = self.linker.program.globals[id.0].public;
            self.initializing != Some(**id) && self.sees(self.linker.global_modules[id.0], public, &name.namespace)
        });
        let undeclared = || error("XPST0008", format!("the variable ${written} is not declared"), written.span);
        global.map(|id| ExprKind::Global(*id)).ok_or_else(undeclared)
    }

    pub(super) fn declared_function(&self, namespace: &str, local: &str, arity: usize) -> Option<FunctionId> {
        let id = self.linker.program.function_named(&QName::new("", namespace, local), arity)?;
        self.sees(self.linker.function_modules[id.0], self.linker.program.functions[id.0].public, namespace)
            .then_some(id)
    }

    fn sees(&self, owner: usize, public: bool, namespace: &str) -> bool {
        owner == self.module.number || owner > 0 && public && self.module.imports(namespace)
    }
}

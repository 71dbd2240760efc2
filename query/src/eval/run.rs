//! The state of one run: its documents, its clock and the values of its global variables.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::SystemTime;

use foldhash::HashMap;
use scrubjay_atomic::{DateTime, Error, QName, Result};
use scrubjay_joins::{Matches, Report};
use scrubjay_storage::{Document, View};

use super::memo::MemoTable;
use super::path::document_of;
use super::{BuiltinTable, Focus, Frame};
use crate::columns::{ColumnRun, QueryCache};
use crate::ir::{Body, Compiled, Expr, GlobalId, Outermost};
use crate::node::{Node, Source};
use crate::runtime::{Environment, Guard};
use crate::types::coerce;
use crate::value::{Item, Part, PatternResult, Sequence};

/// What everything evaluated in one run shares.
pub(crate) struct Run<'a> {
    pub environment: &'a Environment<'a>,
    pub guard: Guard,
    pub(super) builtins: BuiltinTable,
    pub cache: Option<&'a dyn QueryCache>,
    pub columns: ColumnRun,
    pub report: RefCell<Report>,
    /// The query has asked for something outside the database, and was allowed to.
    pub read_outside: Cell<bool>,
    /// One for each part of the view, made when first needed.
    sources: OnceCell<Box<[OnceCell<Arc<Source>>]>>,
    documents: OnceCell<Sequence>,
    now: OnceCell<DateTime>,
    /// The values of `fn:doc` and its like, by the kind of resource and its name. Each is read once in a run.
    remembered: RefCell<HashMap<(&'static str, String), Sequence>>,
    pub searches: crate::full_text::Searches,
    activations: RefCell<Vec<Rc<Activation>>>,
    /// Set once the initializer of a global variable has failed. It is evaluated late, but in
    /// principle before the query body, so no `try` catches that error.
    pub global_failed: Cell<bool>,
}

/// A program and its external inputs. A function item holds that of the program which made it, so another query can
/// call it later.
pub(crate) struct Instance {
    pub program: Arc<Compiled>,
    /// What was bound to each global variable.
    supplied: Vec<Option<Sequence>>,
    context_item: Option<Item>,
}

/// The values that an [`Instance`] has computed in one run: its global variables and its memos.
pub(crate) struct Activation {
    pub instance: Arc<Instance>,
    globals: Vec<RefCell<GlobalState>>,
    pub(super) memos: MemoTable,
}

#[derive(Default)]
enum GlobalState {
    #[default]
    Unset,
    Initializing,
    Ready(Sequence),
}

/// Sets up a run, and hands `body` the main expression with its frame and its focus.
pub(crate) fn execute<T>(
    program: &Arc<Compiled>,
    builtins: BuiltinTable,
    environment: &Environment<'_>,
    cache: Option<&dyn QueryCache>,
    report: &mut Report,
    body: impl FnOnce(&Frame<'_>, &Expr, &Focus) -> Result<T>,
) -> Result<T> {
    let run = Run {
        environment,
        guard: Guard::new(environment.limits.clone()),
        builtins,
        cache,
        columns: ColumnRun::new(report.explanations.is_some()),
        report: RefCell::new(std::mem::take(report)),
        read_outside: Cell::new(false),
        sources: OnceCell::new(),
        documents: OnceCell::new(),
        now: OnceCell::new(),
        remembered: RefCell::default(),
        searches: Default::default(),
        activations: RefCell::default(),
        global_failed: Cell::new(false),
    };
    let activation = run.activate(&Instance::new(program.clone(), environment.variables, run.initial_item()));
    let frame = Frame::new(&run, &activation, program.main.slots);
    let result = run.guard.check().and_then(|()| body(&frame, &program.main.expr, &frame.initial_focus()?));
    *report = run.report.take();
    run.columns.report_to(report);
    report.read_outside |= run.read_outside.get();
    match run.guard.stopped() {
        Some(error) if result.is_ok() => Err(error.clone()),
        _ => result,
    }
}

impl Instance {
    pub(crate) fn new(
        program: Arc<Compiled>,
        variables: &[(QName, Sequence)],
        context_item: Option<Item>,
    ) -> Arc<Instance> {
        let bound =
            |name: &QName| variables.iter().rev().find(|(known, _)| known == name).map(|(_, value)| value.clone());
        let mut supplied: Vec<_> =
            program.globals.iter().map(|global| bound(&global.name).filter(|_| global.external)).collect();
        if let Some(id) = program.context_item.filter(|id| program.globals[id.0].external) {
            supplied[id.0] = context_item.clone().map(Sequence::from);
        }
        Arc::new(Instance { program, supplied, context_item })
    }

    /// The value bound to an external variable, if one was.
    pub(crate) fn supplied(&self, id: GlobalId) -> Option<&Sequence> {
        self.supplied[id.0].as_ref()
    }
}

impl<'a> Run<'a> {
    pub(crate) fn view(&self) -> Option<&'a View> {
        self.environment.view
    }

    /// What the nodes of one part of the view share in this run.
    pub(crate) fn source(&self, view: &View, part: usize) -> &Arc<Source> {
        let sources = self.sources.get_or_init(|| view.parts().iter().map(|_| OnceCell::new()).collect());
        sources[part].get_or_init(|| {
            let segment = &view.parts()[part].segment;
            // A context node that the caller made from the only segment is that segment's node.
            let given = self.environment.context_item.as_ref().and_then(Item::as_node).and_then(Node::as_stored);
            match given.filter(|(source, _)| sources.len() == 1 && Arc::ptr_eq(source.segment(), segment)) {
                Some((source, _)) => source.clone(),
                None => Source::of_part(segment.clone(), part),
            }
        })
    }

    fn document_node(&self, view: &View, document: Document<'_>) -> Node {
        Node::stored(self.source(view, document.part).clone(), document.node())
    }

    pub(crate) fn documents(&self) -> Option<&Sequence> {
        let view = self.view()?;
        Some(self.documents.get_or_init(|| {
            let all = |(index, part): (usize, &scrubjay_storage::Part)| {
                Part::new(self.source(view, index).clone(), Matches::documents(&part.segment), Some(&part.deleted))
            };
            let parts = view.parts().iter().enumerate().map(all).collect::<Result<Vec<_>>>();
            let listed = || view.documents().map(|document| self.document_node(view, document)).collect();
            parts.ok().and_then(|parts| Sequence::of_pattern_result(PatternResult::new(parts))).unwrap_or_else(listed)
        }))
    }

    pub(crate) fn document(&self, name: &str) -> Option<Node> {
        let view = self.view()?;
        Some(self.document_node(view, view.document(name)?))
    }

    /// The caller's context item, or else the database's only document.
    fn initial_item(&self) -> Option<Item> {
        self.environment.context_item.clone().or_else(|| {
            let view = self.view().filter(|view| view.document_count() == 1)?;
            Some(self.document_node(view, view.documents().next()?).into())
        })
    }

    pub(crate) fn now(&self) -> DateTime {
        *self.now.get_or_init(|| DateTime::from_system_time(SystemTime::now(), self.environment.timezone))
    }

    pub(crate) fn remember(
        &self,
        kind: &'static str,
        key: &str,
        compute: impl FnOnce() -> Result<Sequence>,
    ) -> Result<Sequence> {
        let key = (kind, key.to_owned());
        if let Some(value) = self.remembered.borrow().get(&key) {
            return Ok(value.clone());
        }
        let value = compute()?;
        self.remembered.borrow_mut().insert(key, value.clone());
        Ok(value)
    }

    pub(crate) fn activate(&self, instance: &Arc<Instance>) -> Rc<Activation> {
        let mut activations = self.activations.borrow_mut();
        if let Some(known) = activations.iter().find(|known| Arc::ptr_eq(&known.instance, instance)) {
            return known.clone();
        }
        let globals = instance.program.globals.iter().map(|_| RefCell::default()).collect();
        let activation = Rc::new(Activation { instance: instance.clone(), globals, memos: MemoTable::default() });
        activations.push(activation.clone());
        activation
    }
}

impl<'a> Frame<'a> {
    /// A frame with no variables, for another program.
    pub(crate) fn for_activation(&self, activation: &'a Activation) -> Frame<'a> {
        Frame::new(self.run, activation, 0)
    }

    /// Evaluates something whose error will be dropped. A global variable that fails in it must then not stop a later
    /// `try` from catching errors.
    pub(crate) fn speculate<T>(&self, evaluate: impl FnOnce() -> Result<T>) -> Result<T> {
        let before = self.run.global_failed.get();
        evaluate().inspect_err(|_| self.run.global_failed.set(before))
    }

    /// The initial context item, as the prolog defines it.
    pub(crate) fn initial_item(&self) -> Result<Option<Item>> {
        let item = match self.program().context_item {
            Some(id) => Some(self.global(id)?.into_item().map_err(|value| {
                Error::new("XPTY0004", format!("the context item must be one item, not {}", value.describe()))
            })?),
            None => self.activation.instance.context_item.clone(),
        };
        if let Some(item) = &item {
            for required in &self.program().context_types {
                required.require(&item.clone().into(), "XPTY0004", self.guard())?;
            }
        }
        Ok(item)
    }

    fn initial_focus(&self) -> Result<Focus> {
        let is_pending = |id: GlobalId| matches!(*self.activation.globals[id.0].borrow(), GlobalState::Initializing);
        if self.program().context_item.is_some_and(is_pending) {
            return Ok(Focus::default());
        }
        Ok(self.initial_item()?.map_or_else(Focus::default, |item| Focus::new(item, 1, 1)))
    }

    #[inline(never)]
    pub(super) fn outermost(&self, which: Outermost) -> Result<Sequence> {
        match (self.initial_item()?, which, self.run.view()) {
            (Some(item), Outermost::Root, _) => document_of(&item),
            (Some(item), ..) => Ok(item.into()),
            (None, Outermost::Item, Some(view)) => {
                let count = view.document_count();
                let message = format!(
                    "there is no context item, because the database has {count} documents; start from / or collection()"
                );
                Err(Error::new("XPDY0002", message))
            }
            (None, ..) => self.run.documents().cloned().ok_or_else(super::no_focus),
        }
    }

    #[inline(never)]
    pub(crate) fn global(&self, id: GlobalId) -> Result<Sequence> {
        let state = &self.activation.globals[id.0];
        match &*state.borrow() {
            GlobalState::Ready(value) => return Ok(value.clone()),
            GlobalState::Initializing => {
                let name = &self.program().globals[id.0].name;
                return Err(Error::new("XQDY0054", format!("the value of ${name} depends on itself")));
            }
            GlobalState::Unset => {}
        }
        state.replace(GlobalState::Initializing);
        let value = self.guard().deeper(|| self.initialize(id));
        state.replace(value.clone().map_or(GlobalState::Unset, GlobalState::Ready));
        self.run.global_failed.set(value.is_err());
        value
    }

    /// A variable of a module that the query loads as it runs, so that a `try` can enclose it.
    pub(crate) fn global_catchably(&self, id: GlobalId) -> Result<Sequence> {
        self.global(id).inspect_err(|_| self.run.global_failed.set(false))
    }

    fn initialize(&self, id: GlobalId) -> Result<Sequence> {
        let global = &self.program().globals[id.0];
        match (self.activation.instance.supplied(id), &global.initializer, &global.declared_type) {
            // Text from a command line arrives untyped, and is converted as an argument would be.
            (Some(value), _, Some(required)) => coerce(value.clone(), required, self.guard()),
            (Some(value), ..) => Ok(value.clone()),
            (None, Some(Body { expr, slots }), required) => {
                let value = Frame::new(self.run, self.activation, *slots).eval(expr, &self.initial_focus()?)?;
                required.iter().try_for_each(|required| required.require(&value, "XPTY0004", self.guard()))?;
                Ok(value)
            }
            (None, None, _) => Err(Error::new("XPDY0002", format!("no value is bound to ${}", global.name))),
        }
    }
}

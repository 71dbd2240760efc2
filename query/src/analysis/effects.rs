//! What an expression depends on besides its variables, and what it does besides giving a value.

use crate::functions::{Effects, Entry};
use crate::ir::{Body, Compiled, Expr, ExprKind, FindingsForm, GlobalId, Role};
use crate::types::ItemType;

/// The effects of a program's functions and variables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summaries {
    functions: Vec<Effects>,
    globals: Vec<Effects>,
    /// What calling any function item that the program can get hold of may do.
    function_items: Effects,
    /// The variable that holds the context item, if the prolog gives it a value.
    context_item: Option<GlobalId>,
}

impl Summaries {
    pub(crate) fn of(program: &Compiled) -> Summaries {
        let mut known = Summaries {
            functions: vec![Effects::NONE; program.functions.len()],
            globals: vec![Effects::NONE; program.globals.len()],
            function_items: Effects::NONE,
            context_item: program.context_item,
        };
        if program.globals.iter().any(|global| global.external) {
            // The caller may bind a function.
            known.function_items = Effects::CONSTRUCTS;
        }
        // Effects only grow, and have few bits. Going both ways in turn settles a chain of calls
        // quickly whichever way it is declared.
        for round in 0.. {
            let mut changed = known.absorb_items(&program.main);
            let count = program.functions.len() + program.globals.len();
            for turn in 0..count {
                changed |= known.update(program, if round % 2 == 0 { turn } else { count - 1 - turn });
            }
            if !changed {
                break;
            }
        }
        known
    }

    /// What setting up and reading the focus of the query body depends on.
    pub(crate) fn of_initial_focus(&self) -> Effects {
        self.context_item.map_or(Effects::NONE, |id| self.of_variable(id)) | Effects::DATABASE
    }

    /// Reading a variable makes no nodes, even if its initializer did.
    fn of_variable(&self, id: GlobalId) -> Effects {
        match self.globals[id.0] {
            inner if inner.intersects(Effects::CONSTRUCTS) => inner.without(Effects::CONSTRUCTS) | Effects::IDENTITY,
            inner => inner,
        }
    }

    /// Recomputes one function, or after them one variable. Says whether anything changed.
    fn update(&mut self, program: &Compiled, index: usize) -> bool {
        let global = index.checked_sub(program.functions.len());
        let body = match global {
            Some(global) => program.globals[global].initializer.as_ref(),
            None => Some(&program.functions[index].body),
        };
        let Some(body) = body else { return false };
        let mut found = effects(&body.expr, self);
        // A function has no focus, but a variable's initializer has the initial one.
        if global.is_some() && found.intersects(Effects::ANY_FOCUS) {
            found |= self.of_initial_focus();
        }
        let found = found.without(Effects::ANY_FOCUS);
        let entry = match global {
            Some(global) => &mut self.globals[global],
            None => &mut self.functions[index],
        };
        (std::mem::replace(entry, found) != found) | self.absorb_items(body)
    }

    fn absorb_items(&mut self, body: &Body) -> bool {
        let before = self.function_items;
        body.expr.walk(&mut |expr| {
            let item = match &expr.kind {
                ExprKind::Closure(id, _) => self.functions[id.0],
                ExprKind::BuiltinItem(entry, ..) => entry.effects(),
                // The functions that return functions of their own making all have this effect.
                ExprKind::Builtin(call) if call.entry.effects().intersects(Effects::RANDOM) => call.entry.effects(),
                _ => Effects::NONE,
            };
            self.function_items |= item.without(Effects::ANY_FOCUS);
        });
        before != self.function_items
    }
}

/// The parts of its focus that `expr` reads.
pub(crate) fn focus_use(expr: &Expr) -> Effects {
    let mut used = own_focus_use(expr);
    expr.for_each_child(&mut |child, role| {
        if role != Role::Focused {
            used |= focus_use(child);
        }
    });
    used
}

fn own_focus_use(expr: &Expr) -> Effects {
    let focus_part = |all: Effects| all.without(Effects::ALL.without(Effects::ANY_FOCUS));
    match &expr.kind {
        ExprKind::ContextItem => Effects::FOCUS,
        ExprKind::Root => Effects::ROOT,
        ExprKind::Position => Effects::POSITION,
        ExprKind::Last => Effects::SIZE,
        ExprKind::Builtin(call) => focus_part(call.entry.effects()),
        ExprKind::BuiltinItem(entry, arity, _) => match entry.default_argument(*arity) {
            Some(_) => Effects::FOCUS,
            None => focus_part(entry.effects()),
        },
        _ => Effects::NONE,
    }
}

/// Every effect of `expr`, those of the functions and variables that it uses included.
pub(crate) fn effects(expr: &Expr, known: &Summaries) -> Effects {
    let mut found = own_focus_use(expr);
    // No wildcard, so that a new kind of expression must be given its effects.
    use ExprKind as E;
    found |= match &expr.kind {
        E::Outermost(_) => known.of_initial_focus(),
        E::Global(id) => known.of_variable(*id),
        E::Call(id, _) | E::Closure(id, _) => known.functions[id.0],
        E::Dynamic(..) => known.function_items,
        E::Builtin(call) if calls_functions(call.entry, call.arguments.len()) => {
            call.entry.effects() | known.function_items
        }
        E::Builtin(call) => call.entry.effects(),
        E::BuiltinItem(entry, ..) => entry.effects(),
        E::Construct(_) => Effects::CONSTRUCTS,
        E::Findings(findings) => match findings.form {
            FindingsForm::Score => Effects::DATABASE,
            FindingsForm::Marks => Effects::CONSTRUCTS,
            FindingsForm::Concordance => Effects::NONE,
        },
        E::Literal(_) | E::Local(_) | E::ContextItem | E::Root | E::Position | E::Last => Effects::NONE,
        E::Sequence(_) | E::Range(_) | E::Path(_) | E::Slash(_) | E::SimpleMap(_) | E::Filter(..) => Effects::NONE,
        E::Union(_) | E::Intersect(_) | E::Except(_) | E::And(_) | E::Or(_) | E::Not(_) | E::Exists(_) => Effects::NONE,
        E::Compare(_) | E::ContainsText(..) | E::Arithmetic(..) | E::Negate(_) | E::Plus(_) => Effects::NONE,
        E::Xpath1Number(_) | E::Flwor(_) | E::If(_) | E::Switch(_) | E::Typeswitch(_) | E::Try(..) => Effects::NONE,
        E::InstanceOf(..) | E::Treat(..) | E::Cast(_) | E::Castable(_) | E::CastItem(..) => Effects::NONE,
        E::Map(_) | E::Array(_) | E::ArrayOfItems(_) | E::Lookup(..) | E::Template(_) => Effects::NONE,
        E::Memo(_) | E::Join(_) => Effects::NONE,
    };
    expr.for_each_child(&mut |child, role| {
        found |= match role {
            Role::Focused => effects(child, known).without(Effects::ANY_FOCUS),
            _ => effects(child, known),
        };
    });
    found
}

fn calls_functions(entry: &Entry, arity: usize) -> bool {
    (0..arity).any(|index| matches!(entry.parameter(index).item, ItemType::Function(_)))
}

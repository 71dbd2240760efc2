//! What an expression depends on besides its variables, and what it does besides giving a value.

use crate::functions::{Effects, Entry};
use crate::ir::{Body, Compiled, Expr, ExprKind, Role};
use crate::types::ItemType;

/// The effects of a program's functions and variables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summaries {
    functions: Vec<Effects>,
    globals: Vec<Effects>,
    /// What calling any function item that the program can get hold of may do.
    function_items: Effects,
}

impl Summaries {
    pub(crate) fn of(program: &Compiled) -> Summaries {
        let mut known = Summaries {
            functions: vec![Effects::NONE; program.functions.len()],
            globals: vec![Effects::NONE; program.globals.len()],
            function_items: Effects::NONE,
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

    /// Recomputes one function, or after them one variable. Says whether anything changed.
    fn update(&mut self, program: &Compiled, index: usize) -> bool {
        let global = index.checked_sub(program.functions.len());
        let body = match global {
            Some(global) => program.globals[global].initializer.as_ref(),
            None => Some(&program.functions[index].body),
        };
        let Some(body) = body else { return false };
        let found = effects(&body.expr, self).without(Effects::ANY_FOCUS);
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
///
/// Reading a variable makes no nodes, even if its initializer did.
pub(crate) fn effects(expr: &Expr, known: &Summaries) -> Effects {
    let mut found = own_focus_use(expr);
    found |= match &expr.kind {
        ExprKind::Outermost(_) => Effects::DATABASE,
        ExprKind::Global(id) => match known.globals[id.0] {
            inner if inner.intersects(Effects::CONSTRUCTS) => inner.without(Effects::CONSTRUCTS) | Effects::IDENTITY,
            inner => inner,
        },
        ExprKind::Call(id, _) | ExprKind::Closure(id, _) => known.functions[id.0],
        ExprKind::Dynamic(..) => known.function_items,
        ExprKind::Builtin(call) if calls_functions(call.entry, call.arguments.len()) => {
            call.entry.effects() | known.function_items
        }
        ExprKind::Builtin(call) => call.entry.effects(),
        ExprKind::BuiltinItem(entry, ..) => entry.effects(),
        ExprKind::Construct(_) => Effects::CONSTRUCTS,
        _ => Effects::NONE,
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

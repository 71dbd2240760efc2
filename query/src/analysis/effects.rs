//! What an expression depends on besides its variables, and what it does besides giving a value.

use crate::ir::{Body, Compiled, Effects, Entry, Expr, ExprKind, FindingsForm, Role, Summaries};
use crate::types::ItemType;

/// Finds the effects of every function and variable. They may call each other, so this repeats until nothing changes.
pub(crate) fn summarize(program: &Compiled) -> Summaries {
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
    // The loop ends because effects are only ever added. Rounds alternate between the order of declaration and
    // its reverse, so a chain of calls settles in two rounds whether callers or callees are declared first.
    for round in 0.. {
        let mut changed = add_function_items(&mut known, &program.main);
        let count = program.functions.len() + program.globals.len();
        for turn in 0..count {
            changed |= update(&mut known, program, if round % 2 == 0 { turn } else { count - 1 - turn });
        }
        if !changed {
            break;
        }
    }
    known
}

/// Recomputes one summary, and says whether anything changed. `index` counts the functions and then the variables.
fn update(known: &mut Summaries, program: &Compiled, index: usize) -> bool {
    let global = index.checked_sub(program.functions.len());
    let body = match global {
        Some(global) => program.globals[global].initializer.as_ref(),
        None => Some(&program.functions[index].body),
    };
    let Some(body) = body else { return false };
    let mut found = effects(&body.expr, known);
    // A function has no focus, but a variable's initializer has the initial one.
    if global.is_some() && found.intersects(Effects::ANY_FOCUS) {
        found |= known.of_initial_focus();
    }
    let found = found.without(Effects::ANY_FOCUS);
    let entry = match global {
        Some(global) => &mut known.globals[global],
        None => &mut known.functions[index],
    };
    (std::mem::replace(entry, found) != found) | add_function_items(known, body)
}

/// Adds the effects of the function items that a body makes. Says whether anything changed.
fn add_function_items(known: &mut Summaries, body: &Body) -> bool {
    let before = known.function_items;
    body.expr.walk(&mut |expr| {
        let item = match &expr.kind {
            ExprKind::Closure(id, _) => known.functions[id.0],
            ExprKind::BuiltinItem(entry, ..) => entry.effects(),
            // The functions that return functions of their own making all have this effect.
            ExprKind::Builtin(call) if call.entry.effects().intersects(Effects::RANDOM) => call.entry.effects(),
            _ => Effects::NONE,
        };
        known.function_items |= item.without(Effects::ANY_FOCUS);
    });
    before != known.function_items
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

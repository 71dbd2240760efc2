//! The keys of a result's maps, where the query's text settles them.

use super::is_too_large;
use crate::ir::{Compiled, Expr, ExprKind};

/// The keys, as text and in order, if every item of the result is a map with just these.
pub(crate) fn map_keys(program: &Compiled) -> Option<Vec<String>> {
    let mut keys = None;
    (!is_too_large(&program.main.expr) && agree(&program.main.expr, Some(program), &mut keys)).then_some(keys)?
}

/// Whether each item comes from a constructor with these keys. The first constructor sets them. Calls are
/// followed only with a `program`, and so one level deep, which ends any recursion.
fn agree(expr: &Expr, program: Option<&Compiled>, keys: &mut Option<Vec<String>>) -> bool {
    match &expr.kind {
        ExprKind::Map(entries) => {
            let own =
                entries.iter().map(|[key, _]| Some(key.as_atomic()?.text().into())).collect::<Option<Vec<String>>>();
            own.is_some_and(|own| *keys.get_or_insert_with(|| own.clone()) == own)
        }
        ExprKind::Literal(value) => value.is_empty(),
        ExprKind::Sequence(members) => members.iter().all(|member| agree(member, program, keys)),
        ExprKind::If(parts) => parts[1..].iter().all(|branch| agree(branch, program, keys)),
        ExprKind::Slash(pair) | ExprKind::SimpleMap(pair) => agree(&pair[1], program, keys),
        ExprKind::Filter(base, _) => agree(base, program, keys),
        ExprKind::Flwor(flwor) => agree(&flwor.result, program, keys),
        ExprKind::Memo(memo) => agree(&memo.expr, program, keys),
        ExprKind::Call(id, _) => program.is_some_and(|program| {
            let body = &program.functions[id.0].body.expr;
            !is_too_large(body) && agree(body, None, keys)
        }),
        _ => false,
    }
}

//! Functions on functions.

use super::lookup;
use super::prelude::*;
use crate::eval::{builtin_item, cast_item, defined_item};
use crate::ir::CastTarget;
use crate::value::Function;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("function-lookup(xs:QName, xs:integer) as function(*)?", function_lookup)
        .with(Effects::ALL)
        .resolving_names(),
    Builtin::new("function-name(function(*)) as xs:QName?", function_name),
    Builtin::new("function-arity(function(*)) as xs:integer", |call| Ok(call.function(0).arity().into())),
    Builtin::new("for-each(item()*, function(item()) as item()*) as item()*", for_each),
    Builtin::new("filter(item()*, function(item()) as xs:boolean) as item()*", filter),
    Builtin::new("fold-left(item()*, item()*, function(item()*, item()) as item()*) as item()*", fold_left),
    Builtin::new("fold-right(item()*, item()*, function(item(), item()*) as item()*) as item()*", fold_right),
    Builtin::new("for-each-pair(item()*, item()*, function(item(), item()) as item()*) as item()*", for_each_pair),
    Builtin::new("apply(function(*), array(*)) as item()*", apply),
];

fn function_lookup(call: &Call) -> Result<Sequence> {
    let (Some(name), Ok(arity)) = (call.atomic(0).and_then(Atomic::as_qname), usize::try_from(call.integer(1))) else {
        return Ok(Sequence::empty());
    };
    let found: Option<Function> = if name.namespace() == ns::XS {
        CastTarget::from_local_name(name.local()).filter(|_| arity == 1).map(|target| cast_item(target, call.statics))
    } else if let Some(entry) = lookup(name.namespace(), name.local(), arity) {
        Some(builtin_item(entry, arity, call.statics, call.frame, call.focus))
    } else {
        let id = call.frame.program().function_named(name, arity);
        id.map(|id| defined_item(&call.frame.activation.instance, id, Vec::new()))
    };
    Ok(found.into())
}

fn function_name(call: &Call) -> Result<Sequence> {
    Ok(match call.function(0) {
        Item::Function(function) => function.name().cloned().into(),
        _ => Sequence::empty(),
    })
}

fn for_each(call: &Call) -> Result<Sequence> {
    let mut out = SequenceBuilder::new();
    for item in call.arg(0) {
        out.absorb(call.invoke(call.function(1), [item.into()])?, call.guard())?;
    }
    Ok(out.finish())
}

fn filter(call: &Call) -> Result<Sequence> {
    let mut out = SequenceBuilder::new();
    for item in call.arg(0) {
        if call.invoke(call.function(1), [item.clone().into()])?.effective_boolean()? {
            out.push(item);
        }
    }
    Ok(out.finish())
}

fn fold_left(call: &Call) -> Result<Sequence> {
    call.arg(0)
        .iter()
        .try_fold(call.arg(1).clone(), |so_far, item| call.invoke(call.function(2), [so_far, item.into()]))
}

fn fold_right(call: &Call) -> Result<Sequence> {
    call.arg(0)
        .iter()
        .try_rfold(call.arg(1).clone(), |so_far, item| call.invoke(call.function(2), [item.into(), so_far]))
}

fn for_each_pair(call: &Call) -> Result<Sequence> {
    let mut out = SequenceBuilder::new();
    for (a, b) in call.arg(0).iter().zip(call.arg(1)) {
        out.absorb(call.invoke(call.function(2), [a.into(), b.into()])?, call.guard())?;
    }
    Ok(out.finish())
}

fn apply(call: &Call) -> Result<Sequence> {
    let (function, arguments) = (call.function(0), call.array(1));
    if function.arity() != Some(arguments.len()) {
        return Err(Error::new("FOAP0001", format!("the function does not take {} arguments", arguments.len())));
    }
    call.invoke(function, arguments.iter().cloned())
}

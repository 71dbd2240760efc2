//! `fn:error` and `fn:trace`.

use std::sync::Arc;

use super::prelude::*;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("error(; xs:QName?, xs:string, item()*) as item()*", error),
    Builtin::new("trace(item()*; xs:string) as item()*", trace).with(Effects::OUTPUT),
];

/// How many items of a traced value are shown.
const TRACED_ITEMS: usize = 20;

fn error(call: &Call) -> Result<Sequence> {
    let message = call.opt_str(1).unwrap_or("the query called fn:error");
    let error = match call.atomic(0).and_then(Atomic::as_qname) {
        Some(code) => Error::with_code(code.clone(), message),
        None => Error::new("FOER0000", message),
    };
    Err(error.with_payload(Arc::new(call.arg(2).clone())))
}

/// Emits a `tracing` event with the target `scrubjay::trace`.
fn trace(call: &Call) -> Result<Sequence> {
    let value = call.arg(0);
    let shown = || {
        let show = |item: Item| match item {
            Item::Atomic(value) => value.to_string(),
            Item::Node(node) => format!("{node:?}"),
            other => other.type_name(),
        };
        let more = (value.len() > TRACED_ITEMS).then(|| format!("... {} items in all", value.len()));
        value.iter().take(TRACED_ITEMS).map(show).chain(more).collect::<Vec<_>>().join(", ")
    };
    tracing::info!(target: "scrubjay::trace", "{} ({})", call.opt_str(1).unwrap_or("trace"), shown());
    Ok(value.clone())
}

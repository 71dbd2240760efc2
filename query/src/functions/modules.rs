//! Functions that run other programs.

use std::sync::Arc;

use super::prelude::*;
use crate::compile::{StaticOptions, compile};
use crate::eval::{Instance, defined_item};
use crate::ir::{FunctionId, GlobalId};

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("load-xquery-module(xs:string; map(*)) as map(*)", load_xquery_module)
        .with(Effects::ALL.without(Effects::ANY_FOCUS)),
    Builtin::new("transform(map(*)) as map(*)", |_| Err(Error::new("FOXT0004", "there is no XSLT processor"))),
];

fn load_xquery_module(call: &Call) -> Result<Sequence> {
    let namespace = call.str(0);
    if namespace.is_empty() {
        return Err(Error::new("FOQM0001", "a module's namespace cannot be empty"));
    }
    let options = if call.has(1) { call.map(1).clone() } else { Map::new() };
    let version = call.option(&options, "xquery-version", "xs:decimal")?;
    if version.and_then(|version| version.as_item()?.as_atomic()?.to_f64()).is_some_and(|version| version > 3.1) {
        return Err(Error::new("FOQM0006", "no version of XQuery after 3.1 is supported"));
    }
    call.option(&options, "vendor-options", "map(xs:QName, item()*)")?;
    let hints = call.option(&options, "location-hints", "xs:string*")?.unwrap_or_default();
    let context_item = call.option(&options, "context-item", "item()?")?.and_then(|item| item.first());
    let mut variables = Vec::new();
    if let Some(Item::Map(bound)) =
        call.option(&options, "variables", "map(xs:QName, item()*)")?.and_then(|map| map.first())
    {
        variables.extend(bound.iter().filter_map(|(name, value)| Some((name.as_qname()?.clone(), value.clone()))));
    }

    let quote = |text: &str| format!("\"{}\"", text.replace('&', "&amp;").replace('"', "&quot;"));
    let hints = hints.iter().map(|hint| Ok(quote(&hint.string_value()?))).collect::<Result<Vec<_>>>()?;
    let at = if hints.is_empty() { "" } else { "at" };
    let importer = format!("import module {} {at} {}; ()", quote(namespace), hints.join(","));
    let base_uri = call.statics().base_uri().map(String::from);
    let options = StaticOptions { base_uri, resources: call.resources().clone(), ..StaticOptions::default() };
    let program = compile(&importer, &options, super::lookup)
        .map_err(|error| Error::new(if error.is("XQST0059") { "FOQM0002" } else { "FOQM0003" }, error.to_string()))?;
    exports(call, &Instance::new(Arc::new(program), &variables, context_item), namespace)
}

/// The module's public variables and functions, as the map that the function returns.
fn exports(call: &Call, instance: &Arc<Instance>, namespace: &str) -> Result<Sequence> {
    let activation = call.frame.run.activate(instance);
    let frame = call.frame.for_activation(&activation);
    let unfit = |error: Error| Error::new("FOQM0005", error.message());
    frame.initial_item().map_err(unfit)?;
    let mut variables = Map::new();
    for (index, global) in instance.program.globals.iter().enumerate() {
        if let Some((value, required)) = instance.supplied(GlobalId(index)).zip(global.declared_type.as_ref()) {
            required.require(value, "FOQM0005", call.guard())?;
        }
        if global.public && global.name.namespace() == namespace {
            variables.insert(global.name.clone().into(), frame.global_catchably(GlobalId(index))?);
        }
    }
    let mut functions = Map::new();
    for (index, function) in instance.program.functions.iter().enumerate() {
        let Some(name) = function.name.clone().filter(|name| function.public && name.namespace() == namespace) else {
            continue;
        };
        let name = Atomic::from(name);
        let mut arities = functions.get(&name).and_then(|known| known.as_item()?.as_map()).cloned().unwrap_or_default();
        arities.insert(
            function.signature.parameters.len().into(),
            defined_item(instance, FunctionId(index), Vec::new()).into(),
        );
        functions.insert(name, arities.into());
    }
    Ok(Map::from_iter([("variables".into(), variables.into()), ("functions".into(), functions.into())]).into())
}

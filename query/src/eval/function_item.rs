//! Makes function items.

use std::sync::Arc;

use scrubjay_atomic::{AtomicType, QName, Result, ns};

use super::{Call, Focus, Frame, Instance};
use crate::ir::{CastTarget, Entry, FunctionDefinition, FunctionId, StaticContext};
use crate::types::{Occurrence, SequenceType, Signature};
use crate::value::{Function, Item, Sequence};

type NativeBody = dyn Fn(&Call) -> Result<Sequence> + Send + Sync;

/// What runs once the arguments are coerced to the signature.
pub(super) enum FunctionBody {
    /// A built-in function, with the contexts of the place that named it.
    Builtin {
        entry: &'static Entry,
        statics: Arc<StaticContext>,
        instance: Arc<Instance>,
        focus: Focus,
    },
    /// The constructor function of a type.
    Cast(CastTarget, Arc<StaticContext>),
    /// A declared or inline function, with the values of the variables that it captured.
    Defined {
        instance: Arc<Instance>,
        id: FunctionId,
        captured: Vec<Sequence>,
    },
    /// A call of `target` whose missing arguments are still to come.
    Partial {
        target: Item,
        arguments: Vec<Option<Sequence>>,
    },
    Native(Box<NativeBody>),
}

impl FunctionBody {
    pub(super) fn is_updating(&self) -> bool {
        match self {
            FunctionBody::Builtin { entry, .. } => entry.is_updating(),
            FunctionBody::Defined { instance, id, .. } => instance.program.functions[id.0].is_updating,
            _ => false,
        }
    }

    pub(super) fn into_function(self, name: Option<QName>, signature: Arc<Signature>) -> Function {
        let held = match &self {
            FunctionBody::Defined { captured, .. } => captured.iter().map(Sequence::weight).sum(),
            FunctionBody::Partial { arguments, .. } => arguments.iter().flatten().map(Sequence::weight).sum(),
            _ => 0,
        };
        Function::new(name, signature, self, held)
    }
}

/// An anonymous function written in Rust, with a signature like `(item()*) as xs:string`.
pub(crate) fn native_item(
    signature: &str,
    body: impl Fn(&Call) -> Result<Sequence> + Send + Sync + 'static,
) -> Function {
    FunctionBody::Native(Box::new(body)).into_function(None, Arc::new(Signature::from_notation(signature)))
}

pub(crate) fn builtin_item(
    entry: &'static Entry,
    arity: usize,
    statics: &Arc<StaticContext>,
    frame: &Frame<'_>,
    focus: &Focus,
) -> Function {
    let (statics, instance, focus) = (statics.clone(), frame.activation.instance.clone(), focus.clone());
    FunctionBody::Builtin { entry, statics, instance, focus }.into_function(Some(entry.name()), entry.signature(arity))
}

pub(crate) fn cast_item(target: CastTarget, statics: &Arc<StaticContext>) -> Function {
    let (local, result) = match target {
        CastTarget::Atomic(atomic) => (atomic.local_name(), SequenceType::atomic(atomic, Occurrence::ZeroOrOne)),
        CastTarget::List(list) => (list.local_name(), SequenceType::atomic(list.item_type(), Occurrence::ZeroOrMore)),
    };
    let parameters = vec![SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::ZeroOrOne)];
    let name = QName::new("xs", ns::XS, local);
    FunctionBody::Cast(target, statics.clone()).into_function(Some(name), Arc::new(Signature { parameters, result }))
}

pub(crate) fn defined_item(instance: &Arc<Instance>, id: FunctionId, captured: Vec<Sequence>) -> Function {
    let FunctionDefinition { name, signature, .. } = &instance.program.functions[id.0];
    FunctionBody::Defined { instance: instance.clone(), id, captured }.into_function(name.clone(), signature.clone())
}

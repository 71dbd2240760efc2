//! Function items.

use std::fmt;
use std::sync::Arc;

use scrubjay_atomic::{QName, Result};

use super::{Item, Sequence};
use crate::compile::StaticContext;
use crate::eval::{Focus, Instance};
use crate::functions::{Call, Entry};
use crate::ir::{CastTarget, FunctionId};
use crate::runtime::{Charge, with_stack};
use crate::types::Signature;

/// A function as a value.
#[derive(Clone)]
pub struct Function(pub(super) Arc<Parts>);

pub(super) struct Parts {
    name: Option<QName>,
    signature: Arc<Signature>,
    body: FunctionBody,
    _charge: Charge,
}

type NativeBody = dyn Fn(&Call) -> Result<Sequence> + Send + Sync;

/// What runs once the arguments are coerced to the signature.
pub(crate) enum FunctionBody {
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
    /// `target` under another signature.
    Coerced(Item),
    Native(Box<NativeBody>),
    /// Left behind while the function is dropped.
    Gone,
}

impl Function {
    pub(crate) fn new(name: Option<QName>, signature: Arc<Signature>, body: FunctionBody) -> Self {
        let held = match &body {
            FunctionBody::Defined { captured, .. } => captured.iter().map(Sequence::weight).sum(),
            FunctionBody::Partial { arguments, .. } => arguments.iter().flatten().map(Sequence::weight).sum(),
            _ => 0,
        };
        Function(Arc::new(Parts { name, signature, body, _charge: Charge::new(size_of::<Parts>() + held) }))
    }

    /// An anonymous function written in Rust, with a signature like `(item()*) as xs:string`.
    pub(crate) fn native(
        signature: &str,
        body: impl Fn(&Call) -> Result<Sequence> + Send + Sync + 'static,
    ) -> Function {
        let signature = Arc::new(Signature::from_notation(signature));
        Function::new(None, signature, FunctionBody::Native(Box::new(body)))
    }

    pub fn name(&self) -> Option<&QName> {
        self.0.name.as_ref()
    }

    pub fn arity(&self) -> usize {
        self.0.signature.parameters.len()
    }

    pub(crate) fn signature(&self) -> &Arc<Signature> {
        &self.0.signature
    }

    pub(crate) fn body(&self) -> &FunctionBody {
        &self.0.body
    }
}

impl Drop for Parts {
    // Closures capture closures as deep as a query likes.
    fn drop(&mut self) {
        with_stack(|| self.body = FunctionBody::Gone);
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => write!(f, "{name}#{}", self.arity()),
            None => write!(f, "(anonymous-function)#{}", self.arity()),
        }
    }
}

//! Function items.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use scrubjay_atomic::QName;

use super::Item;
use crate::runtime::{Charge, with_stack};
use crate::types::Signature;

/// A function as a value.
#[derive(Clone)]
pub struct Function(pub(super) Arc<Parts>);

pub(super) struct Parts {
    name: Option<QName>,
    signature: Arc<Signature>,
    /// Only the evaluator knows how to run it. `None` while the function is dropped.
    body: Option<Box<dyn Any + Send + Sync>>,
    _charge: Charge,
}

/// The body of a function that is another one under a new signature.
pub struct Coerced(pub Item);

impl Function {
    /// `held` is the bytes that the values in `body` cost.
    pub fn new(name: Option<QName>, signature: Arc<Signature>, body: impl Any + Send + Sync, held: usize) -> Self {
        let charge = Charge::new(size_of::<Parts>() + size_of_val(&body) + held);
        Function(Arc::new(Parts { name, signature, body: Some(Box::new(body)), _charge: charge }))
    }

    pub fn name(&self) -> Option<&QName> {
        self.0.name.as_ref()
    }

    pub fn arity(&self) -> usize {
        self.0.signature.parameters.len()
    }

    pub fn signature(&self) -> &Arc<Signature> {
        &self.0.signature
    }

    /// The body, if it has this type.
    pub fn body<T: Any>(&self) -> Option<&T> {
        self.0.body.as_ref()?.downcast_ref()
    }
}

impl Drop for Parts {
    // Closures capture closures as deep as a query likes.
    fn drop(&mut self) {
        with_stack(|| self.body = None);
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

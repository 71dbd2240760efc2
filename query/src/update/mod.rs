//! The XQuery Update Facility.
//!
//! An updating expression changes nothing. Its value is its pending updates, held in items that no query can
//! look at, because the compiler lets such a value flow only to the query's result or to a `modify` clause.
//! Loops, branches, `try` and the optimizer thus treat it as any other expression.
//!
//! | Module | Its job |
//! |---|---|
//! | `expressions` | Checks the operands of each expression, and makes its primitives |
//! | `pending` | Gathers the primitives, and finds their conflicts |
//! | `rewrite` | Replays a tree as events, with the primitives applied |

mod expressions;
mod pending;
mod rewrite;

use std::sync::{Arc, LazyLock};

pub(crate) use expressions::FUNCTIONS;
pub use pending::{Change, ChangeCounts, PendingUpdates};
use scrubjay_atomic::{QName, Str};

use crate::eval::Call;
use crate::node::Node;
use crate::types::{SequenceType, Signature};
use crate::value::{Function, Sequence};

/// One update primitive of the standard.
#[derive(Clone)]
struct Primitive {
    target: Node,
    action: Action,
    /// Whether `copy-namespaces` says `inherit` where the update is written.
    inherits: bool,
}

impl Primitive {
    fn new(call: &Call, target: Node, action: Action) -> Primitive {
        Primitive { target, action, inherits: call.statics().copy_mode().inherit_namespaces }
    }
}

/// New children are held as the children of a document node.
#[derive(Clone)]
enum Action {
    Insert(Side, Node),
    InsertAttributes(Vec<Node>),
    Delete,
    Replace(Node),
    ReplaceAttribute(Vec<Node>),
    /// Of an element, it replaces the children.
    ReplaceValue(Str),
    Rename(QName),
    Put(Str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Before,
    First,
    /// After the children, and before what is inserted `as last`.
    Into,
    Last,
    After,
}

/// The value of an updating expression.
fn as_value(primitives: Vec<Primitive>) -> Sequence {
    static SIGNATURE: LazyLock<Arc<Signature>> =
        LazyLock::new(|| Arc::new(Signature { parameters: Vec::new(), result: SequenceType::ANY }));
    let bytes = size_of_val(&primitives[..]);
    Function::new(None, SIGNATURE.clone(), primitives, bytes).into()
}

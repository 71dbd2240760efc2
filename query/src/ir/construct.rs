//! Node constructors, direct and computed alike.

use std::sync::Arc;

use scrubjay_atomic::QName;

use super::{Expr, StaticContext};
use crate::node::NodeKind;

#[derive(Clone, Debug)]
pub(crate) struct Construct {
    pub kind: NodeKind,
    pub name: ConstructName,
    /// A direct element has a part for each attribute, text, child and enclosed expression.
    /// Atomic values are joined by spaces only within a part.
    pub content: Vec<Expr>,
    /// Written directly inside a direct element, so that `copy-namespaces` leaves it alone.
    pub nested: bool,
    pub statics: Arc<StaticContext>,
}

#[derive(Clone, Debug)]
pub(crate) enum ConstructName {
    None,
    Fixed(QName),
    /// A name, a target or a prefix.
    Computed(Expr),
}

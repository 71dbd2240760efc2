//! Finds the node whose value a cast has rejected, so that the error can say where in the data it is.
//!
//! Atomization forgets the node, and carrying it along would slow every query that succeeds. So the node is
//! looked for afterwards, among the operands of the expression that failed.

use scrubjay_atomic::Error;

use super::{Focus, Frame};
use crate::analysis::{effects, is_node_set};
use crate::ir::{Effects, Expr, ExprKind, Role, locate};
use crate::node::{Node, NodeKind};

impl Frame<'_> {
    /// Gives an error of `expr` its place in the query, and if it has one its place in the data.
    #[cold]
    pub(super) fn locate(&self, error: Error, expr: &Expr, focus: &Focus) -> Error {
        let text = error.rejected().and_then(|rejected| rejected.downcast_ref::<String>());
        let error = match text.map(|text| self.node_with_value(text, expr, focus)) {
            Some(Some(node)) => error.rejecting(node),
            // The expressions around this one need not look again.
            Some(None) => error.rejecting(()),
            None => error,
        };
        locate(error, expr.span)
    }

    fn node_with_value(&self, text: &str, expr: &Expr, focus: &Focus) -> Option<Node> {
        use ExprKind as E;
        let passes_values_on = match &expr.kind {
            E::Builtin(_) | E::Call(..) | E::Cast(_) | E::Treat(..) | E::Sequence(_) | E::Memo(_) => true,
            kind => matches!(kind, E::Compare(_) | E::Arithmetic(..) | E::Negate(_) | E::Plus(_) | E::Range(_)),
        };
        let mut found = None;
        expr.for_each_child(&mut |operand, role| {
            if found.is_some() || role != Role::Operand || !passes_values_on {
                return;
            }
            let may_be_nodes = is_node_set(operand)
                || matches!(operand.kind, E::Local(_) | E::Global(_) | E::ContextItem | E::Filter(..));
            found = if !may_be_nodes {
                self.node_with_value(text, operand, focus)
            } else if effects(operand, &self.program().summaries).intersects(Effects::OUTPUT) {
                None
            } else {
                let items = self.speculate(|| self.eval(operand, focus)).unwrap_or_default();
                let has_text =
                    |node: &Node| node.string_value().split_ascii_whitespace().eq(text.split_ascii_whitespace());
                items.iter().map_while(|item| item.as_node().cloned()).find(has_text)
            };
        });
        found
    }
}

/// Where the value is that a cast rejected, and how to do without such values.
pub fn rejected_value_hint(error: &Error) -> Option<String> {
    let node = error.rejected()?.downcast_ref::<Node>()?;
    let root = node.root();
    let mut steps: Vec<_> =
        node.ancestors_or_self().filter(|it| it.kind() != NodeKind::Document).map(|it| step_to(&it)).collect();
    steps.reverse();
    let document = root.document_uri().map(|name| format!(" in {name}")).unwrap_or_default();
    Some(format!(
        "the value is at /{}{document}; to skip such values, add a predicate such as [. castable as xs:double] to the path",
        steps.join("/")
    ))
}

/// The step has a position only if it needs one.
fn step_to(node: &Node) -> String {
    let name = node.qname().map(|name| name.to_string()).unwrap_or_default();
    let test = match node.kind() {
        NodeKind::Attribute => return format!("@{name}"),
        NodeKind::Element => name,
        kind => format!("{}({name})", kind.keyword()),
    };
    let Some(parent) = node.parent() else { return test };
    let alike = || parent.children().filter(|other| other.kind() == node.kind() && other.qname() == node.qname());
    match alike().position(|other| other == *node) {
        Some(index) if index > 0 || alike().nth(1).is_some() => format!("{test}[{}]", index + 1),
        _ => test,
    }
}

//! Lowers direct and computed constructors to one form.

use std::sync::Arc;

use foldhash::HashSet;
use scrubjay_atomic::{QName, Result, ns};
use scrubjay_syntax::ast::{self, ComputedKind, ComputedName};

use super::error;
use super::scope::Lowerer;
use crate::ir::{Construct, ConstructName, Expr, ExprKind, Span};
use crate::node::NodeKind;

impl Lowerer<'_, '_> {
    fn construct(&self, kind: NodeKind, name: ConstructName, content: Vec<Expr>) -> ExprKind {
        ExprKind::Construct(Box::new(Construct { kind, name, content, nested: false, statics: self.statics.clone() }))
    }

    /// A direct comment, or with a target a direct processing instruction.
    pub(super) fn direct_leaf(&self, target: Option<&str>, text: &str, span: Span) -> ExprKind {
        let content = vec![Expr::literal(text, span)];
        match target.map(QName::unqualified) {
            Some(target) => self.construct(NodeKind::ProcessingInstruction, ConstructName::Fixed(target), content),
            None => self.construct(NodeKind::Comment, ConstructName::None, content),
        }
    }

    pub(super) fn direct_element(&mut self, element: &ast::DirectElement<'_>, span: Span) -> Result<ExprKind> {
        let outer = self.statics.clone();
        for declaration in &element.namespaces {
            check_declaration(declaration)?;
            let statics = Arc::make_mut(&mut self.statics);
            statics.namespaces.push((declaration.prefix.into(), (&*declaration.uri).into()));
            statics.from_constructors += 1;
        }
        let name = self.statics.qname(&element.name, self.statics.default_element_namespace())?;
        let mut content = Vec::with_capacity(element.attributes.len() + element.content.len());
        let mut names = HashSet::default();
        for attribute in &element.attributes {
            let name = self.statics.qname(&attribute.name, "")?;
            if element.attributes.len() > 1 && !names.insert(name.clone()) {
                return Err(error("XQST0040", format!("the attribute {name} is given twice"), attribute.name.span));
            }
            let value = self.list(&attribute.value)?;
            let span = self.place(attribute.name.span);
            content.push(self.construct(NodeKind::Attribute, ConstructName::Fixed(name), value).at(span));
        }
        for part in &element.content {
            content.push(match part {
                ast::Content::BoundarySpace(_) if !self.statics.keeps_boundary_space => continue,
                ast::Content::Text(text) | ast::Content::BoundarySpace(text) => Expr::literal(&**text, span),
                ast::Content::Enclosed(expr) => self.expr(expr)?,
                ast::Content::Node(node) => {
                    let mut node = self.expr(node)?;
                    if let ExprKind::Construct(construct) = &mut node.kind {
                        construct.nested = true;
                    }
                    node
                }
            });
        }
        let lowered = self.construct(NodeKind::Element, ConstructName::Fixed(name), content);
        self.statics = outer;
        Ok(lowered)
    }

    pub(super) fn computed(&mut self, computed: &ast::Computed<'_>) -> Result<ExprKind> {
        let (kind, name) = match &computed.kind {
            ComputedKind::Document => (NodeKind::Document, ConstructName::None),
            ComputedKind::Text => (NodeKind::Text, ConstructName::None),
            ComputedKind::Comment => (NodeKind::Comment, ConstructName::None),
            ComputedKind::Element(name) => (NodeKind::Element, self.computed_name(name, true)?),
            ComputedKind::Attribute(name) => (NodeKind::Attribute, self.computed_name(name, false)?),
            ComputedKind::Namespace(prefix) => (NodeKind::Namespace, ConstructName::Computed(self.expr(prefix)?)),
            ComputedKind::Pi(target) => (NodeKind::ProcessingInstruction, ConstructName::Computed(self.expr(target)?)),
        };
        let content = vec![self.expr(&computed.content)?];
        Ok(self.construct(kind, name, content))
    }

    /// A written name becomes a literal, so that it gets the checks of a computed one.
    fn computed_name(&mut self, name: &ComputedName<'_>, is_element: bool) -> Result<ConstructName> {
        Ok(ConstructName::Computed(match name {
            ComputedName::Expr(expr) => self.expr(expr)?,
            ComputedName::Fixed(name) => {
                let default = if is_element { self.statics.default_element_namespace() } else { "" };
                Expr::literal(self.statics.qname(name, default)?, self.place(name.span))
            }
        }))
    }
}

fn check_declaration(declaration: &ast::DirectNamespace<'_>) -> Result<()> {
    let ast::DirectNamespace { prefix, uri, span } = declaration;
    if *prefix == "xmlns" || uri == ns::XMLNS || (*prefix == "xml") != (uri == ns::XML) {
        return Err(error("XQST0070", "the prefixes xml and xmlns and their namespaces cannot be rebound", *span));
    }
    if uri.is_empty() && !prefix.is_empty() {
        return Err(error("XQST0085", format!("the prefix {prefix} cannot be undeclared"), *span));
    }
    Ok(())
}

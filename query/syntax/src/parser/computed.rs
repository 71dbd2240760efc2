//! Computed node constructors.

use super::{Parsed, Parser};
use crate::ast::{Computed, ComputedKind, ComputedName, Expr, ExprKind};

impl<'a> Parser<'a> {
    /// The constructor that `word` starts, or `None` if `word` is just a name, as in
    /// `element div 2`. The token after `word` starts at `next`.
    ///
    /// ```text
    /// ComputedConstructor ::= ("document" | "text" | "comment") EnclosedExpr
    ///                       | ("element" | "attribute") (EQName | "{" Expr "}") EnclosedExpr
    ///                       | "namespace" (NCName | EnclosedExpr) EnclosedExpr
    ///                       | "processing-instruction" (NCName | "{" Expr "}") EnclosedExpr
    /// ```
    pub(super) fn computed_constructor(&mut self, word: &str, next: usize) -> Parsed<Option<ExprKind<'a>>> {
        let brace = match word {
            "document" | "text" | "comment" => next,
            "element" | "attribute" | "namespace" | "processing-instruction" => self.token_from(self.name_end(next)),
            _ => return Ok(None),
        };
        if self.byte_at(brace) != b'{' {
            return Ok(None);
        }
        self.skip_word();
        let kind = match word {
            "document" => ComputedKind::Document,
            "text" => ComputedKind::Text,
            "comment" => ComputedKind::Comment,
            "element" => ComputedKind::Element(self.computed_name()?),
            "attribute" => ComputedKind::Attribute(self.computed_name()?),
            "namespace" if self.at("{") => ComputedKind::Namespace(self.enclosed()?),
            "namespace" => ComputedKind::Namespace(self.ncname_as_string("a prefix")?),
            _ => ComputedKind::Pi(self.computed_target()?),
        };
        let content = self.enclosed()?;
        Ok(Some(ExprKind::Computed(Box::new(Computed { kind, content }))))
    }

    fn computed_name(&mut self) -> Parsed<ComputedName<'a>> {
        if self.at("{") {
            self.expr_between("{", "}").map(ComputedName::Expr)
        } else {
            self.name("a name or `{`").map(ComputedName::Fixed)
        }
    }

    fn computed_target(&mut self) -> Parsed<Expr<'a>> {
        if self.at("{") { self.expr_between("{", "}") } else { self.ncname_as_string("a target or `{`") }
    }
}

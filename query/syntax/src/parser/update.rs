//! The expressions of the XQuery Update Facility.

use super::{Parsed, Parser};
use crate::ast::{Expr, ExprKind, Update, UpdateKind};

fn basic(kind: UpdateKind, operands: Vec<Expr<'_>>) -> ExprKind<'_> {
    ExprKind::Update(Box::new(Update::Basic(kind, operands)))
}

impl<'a> Parser<'a> {
    /// `InsertExpr ::= "insert" ("node" | "nodes") ExprSingle
    ///                 (("as" ("first" | "last"))? "into" | "after" | "before") ExprSingle`
    pub(super) fn insert(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        self.skip_word();
        let source = self.expr_single()?;
        let kind = if self.eat_keyword("as") {
            let is_first = self.either("first", "last")?;
            self.expect_keyword("into")?;
            if is_first { UpdateKind::InsertFirst } else { UpdateKind::InsertLast }
        } else if self.eat_keyword("into") {
            UpdateKind::InsertInto
        } else if self.eat_keyword("before") {
            UpdateKind::InsertBefore
        } else if self.eat_keyword("after") {
            UpdateKind::InsertAfter
        } else {
            return Err(self.expected("`into`, `as first into`, `as last into`, `before` or `after`"));
        };
        Ok(basic(kind, vec![source, self.expr_single()?]))
    }

    /// `DeleteExpr ::= "delete" ("node" | "nodes") ExprSingle`
    pub(super) fn delete(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        self.skip_word();
        Ok(basic(UpdateKind::Delete, vec![self.expr_single()?]))
    }

    /// `ReplaceExpr ::= "replace" ("value" "of")? "node" ExprSingle "with" ExprSingle`
    pub(super) fn replace(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        let of_value = self.after_keyword("value", |parser| parser.expect_keyword("of"))?.is_some();
        let kind = if of_value { UpdateKind::ReplaceValue } else { UpdateKind::ReplaceNode };
        Ok(basic(kind, vec![self.keyword_expr("node")?, self.keyword_expr("with")?]))
    }

    /// `RenameExpr ::= "rename" "node" ExprSingle "as" ExprSingle`
    pub(super) fn rename(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        Ok(basic(UpdateKind::Rename, vec![self.keyword_expr("node")?, self.keyword_expr("as")?]))
    }

    /// `UpdatingFunctionCall ::= "invoke" "updating" PrimaryExpr "(" (ExprSingle ("," ExprSingle)*)? ")"`
    pub(super) fn invoke_updating(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        self.skip_word();
        let (start, word) = (self.pos, self.word());
        let function = if word.is_empty() {
            self.primary()?
        } else if let Some(kind) = self.keyword_primary(word, self.after_word())? {
            self.finish(start, kind)
        } else {
            let name = self.name("a function")?;
            let kind = self.named_function(name)?;
            self.finish(start, kind)
        };
        let arguments = self.delimited("(", ")", Self::expr_single)?;
        Ok(basic(UpdateKind::Invoke, [function].into_iter().chain(arguments).collect()))
    }

    /// ```text
    /// CopyModifyExpr ::= "copy" Copy ("," Copy)* "modify" ExprSingle "return" ExprSingle
    /// Copy           ::= "$" VarName ":=" ExprSingle
    /// ```
    pub(super) fn copy_modify(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        let copies = self.separated(",", |parser| {
            let name = parser.variable_name()?;
            parser.expect(":=")?;
            Ok((name, parser.expr_single()?))
        })?;
        let (modify, result) = (self.keyword_expr("modify")?, self.keyword_expr("return")?);
        Ok(ExprKind::Update(Box::new(Update::CopyModify { copies, modify, result })))
    }

    /// What follows `transform` in `TransformWithExpr ::= UnaryExpr ("transform" "with" EnclosedExpr)?`
    pub(super) fn transform_with(&mut self, source: Expr<'a>) -> Parsed<ExprKind<'a>> {
        self.expect_keyword("with")?;
        Ok(ExprKind::Update(Box::new(Update::TransformWith { source, modify: self.enclosed()? })))
    }
}

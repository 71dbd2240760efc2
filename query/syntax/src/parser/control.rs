//! Sequences, and the expressions that choose: conditionals, switches, quantifiers and try/catch.

use super::{Parsed, Parser};
use crate::ast::{Catch, Expr, ExprKind, If, Name, Quantified, Switch, TryCatch, Typeswitch, TypeswitchCase};

impl<'a> Parser<'a> {
    /// `Expr ::= ExprSingle ("," ExprSingle)*`
    pub(super) fn expr(&mut self) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let first = self.expr_single()?;
        if !self.at(",") {
            return Ok(first);
        }
        let mut members = vec![first];
        while self.eat(",") {
            members.push(self.expr_single()?);
        }
        Ok(self.finish(start, ExprKind::Sequence(members)))
    }

    /// ```text
    /// ExprSingle ::= FLWORExpr | QuantifiedExpr | SwitchExpr | TypeswitchExpr | IfExpr
    ///              | TryCatchExpr | InsertExpr | DeleteExpr | ReplaceExpr | RenameExpr
    ///              | UpdatingFunctionCall | CopyModifyExpr | OrExpr
    /// ```
    pub(super) fn expr_single(&mut self) -> Parsed<Expr<'a>> {
        self.nested(|parser| {
            let start = parser.pos;
            let word = parser.word();
            let next = parser.token_from(start + word.len());
            let kind = match (word, parser.byte_at(next)) {
                ("for" | "let", b'$') => parser.flwor(),
                ("for", _) if matches!(parser.word_at(next), "tumbling" | "sliding") => parser.flwor(),
                ("let", _) if parser.word_at(next) == "score" => parser.flwor(),
                ("some" | "every", b'$') => parser.quantified(),
                ("if", b'(') => parser.conditional(),
                ("switch", b'(') => parser.switch(),
                ("typeswitch", b'(') => parser.typeswitch(),
                ("try", b'{') => parser.try_catch(),
                ("insert", _) if matches!(parser.word_at(next), "node" | "nodes") => parser.insert(),
                ("delete", _) if matches!(parser.word_at(next), "node" | "nodes") => parser.delete(),
                ("replace", _) if matches!(parser.word_at(next), "node" | "value") => parser.replace(),
                ("rename", _) if parser.word_at(next) == "node" => parser.rename(),
                ("invoke", _) if parser.word_at(next) == "updating" => parser.invoke_updating(),
                ("copy", b'$') => parser.copy_modify(),
                _ => return parser.or_expr(),
            }?;
            Ok(parser.finish(start, kind))
        })
    }

    /// `keyword ExprSingle`
    pub(super) fn keyword_expr(&mut self, keyword: &str) -> Parsed<Expr<'a>> {
        self.expect_keyword(keyword)?;
        self.expr_single()
    }

    /// ```text
    /// QuantifiedExpr ::= ("some" | "every") Binding ("," Binding)* "satisfies" ExprSingle
    /// Binding        ::= "$" VarName TypeDeclaration? "in" ExprSingle
    /// ```
    fn quantified(&mut self) -> Parsed<ExprKind<'a>> {
        let every = self.either("every", "some")?;
        let bindings = self.separated(",", |parser| Ok((parser.variable()?, parser.keyword_expr("in")?)))?;
        let satisfies = self.keyword_expr("satisfies")?;
        Ok(ExprKind::Quantified(Box::new(Quantified { every, bindings, satisfies })))
    }

    /// `IfExpr ::= "if" "(" Expr ")" "then" ExprSingle "else" ExprSingle`
    fn conditional(&mut self) -> Parsed<ExprKind<'a>> {
        let mut branches = Vec::new();
        while self.at_keyword("if") && self.byte_at(self.after_word()) == b'(' {
            self.skip_word();
            branches.push((self.expr_between("(", ")")?, self.keyword_expr("then")?));
            self.expect_keyword("else")?;
        }
        let otherwise = self.expr_single()?;
        Ok(ExprKind::If(Box::new(If { branches, otherwise })))
    }

    /// ```text
    /// SwitchExpr       ::= "switch" "(" Expr ")" SwitchCaseClause+ "default" "return" ExprSingle
    /// SwitchCaseClause ::= ("case" ExprSingle)+ "return" ExprSingle
    /// ```
    fn switch(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        let operand = self.expr_between("(", ")")?;
        let mut cases = Vec::new();
        while cases.is_empty() || self.at_keyword("case") {
            let mut values = vec![self.keyword_expr("case")?];
            while self.eat_keyword("case") {
                values.push(self.expr_single()?);
            }
            cases.push((values, self.keyword_expr("return")?));
        }
        self.expect_keyword("default")?;
        let default = self.keyword_expr("return")?;
        Ok(ExprKind::Switch(Box::new(Switch { operand, cases, default })))
    }

    /// ```text
    /// TypeswitchExpr ::= "typeswitch" "(" Expr ")" CaseClause+ "default" ("$" VarName)? "return" ExprSingle
    /// CaseClause     ::= "case" ("$" VarName "as")? SequenceType ("|" SequenceType)* "return" ExprSingle
    /// ```
    fn typeswitch(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        let operand = self.expr_between("(", ")")?;
        let mut cases = Vec::new();
        while cases.is_empty() || self.at_keyword("case") {
            self.expect_keyword("case")?;
            let variable = self.optional_variable_name()?;
            if variable.is_some() {
                self.expect_keyword("as")?;
            }
            let types = self.separated("|", Self::sequence_type)?;
            let result = self.keyword_expr("return")?;
            cases.push(TypeswitchCase { variable, types, result });
        }
        self.expect_keyword("default")?;
        let variable = self.optional_variable_name()?;
        let result = self.keyword_expr("return")?;
        let default = TypeswitchCase { variable, types: Vec::new(), result };
        Ok(ExprKind::Typeswitch(Box::new(Typeswitch { operand, cases, default })))
    }

    pub(super) fn optional_variable_name(&mut self) -> Parsed<Option<Name<'a>>> {
        if self.at("$") { self.variable_name().map(Some) } else { Ok(None) }
    }

    /// `TryCatchExpr ::= "try" EnclosedExpr ("catch" NameTest ("|" NameTest)* EnclosedExpr)+`
    fn try_catch(&mut self) -> Parsed<ExprKind<'a>> {
        self.skip_word();
        let body = self.enclosed()?;
        let mut catches = Vec::new();
        while catches.is_empty() || self.at_keyword("catch") {
            let start = self.pos;
            self.expect_keyword("catch")?;
            let errors = self.separated("|", Self::name_test)?;
            let result = self.enclosed()?;
            catches.push(Catch { errors, result, span: self.span_from(start) });
        }
        Ok(ExprKind::TryCatch(Box::new(TryCatch { body, catches })))
    }
}

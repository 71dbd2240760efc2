//! FLWOR expressions.

use super::{Parsed, Parser};
use crate::ast::{Clause, ExprKind, Flwor, For, GroupingSpec, OrderSpec, Variable, Window, WindowCondition};

impl<'a> Parser<'a> {
    /// `FLWORExpr ::= InitialClause IntermediateClause* "return" ExprSingle`
    pub(super) fn flwor(&mut self) -> Parsed<ExprKind<'a>> {
        let mut clauses = Vec::new();
        while !self.eat_keyword("return") {
            if self.eat_keyword("for") {
                if matches!(self.word(), "tumbling" | "sliding") {
                    clauses.push(self.window()?);
                } else {
                    clauses.extend(self.separated(",", Self::for_binding)?);
                }
            } else if self.eat_keyword("let") {
                clauses.extend(self.separated(",", Self::let_binding)?);
            } else {
                clauses.push(self.intermediate_clause()?);
            }
        }
        let result = self.expr_single()?;
        Ok(ExprKind::Flwor(Box::new(Flwor { clauses, result })))
    }

    /// ```text
    /// WhereClause   ::= "where" ExprSingle
    /// CountClause   ::= "count" "$" VarName
    /// GroupByClause ::= "group" "by" GroupingSpec ("," GroupingSpec)*
    /// OrderByClause ::= "stable"? "order" "by" OrderSpec ("," OrderSpec)*
    /// ```
    fn intermediate_clause(&mut self) -> Parsed<Clause<'a>> {
        if self.eat_keyword("where") {
            self.expr_single().map(Clause::Where)
        } else if self.eat_keyword("count") {
            self.variable_name().map(Clause::Count)
        } else if self.eat_keyword("group") {
            self.expect_keyword("by")?;
            self.separated(",", Self::grouping_spec).map(Clause::GroupBy)
        } else if matches!(self.word(), "stable" | "order") {
            self.eat_keyword("stable");
            self.expect_keyword("order")?;
            self.expect_keyword("by")?;
            let keys = self.separated(",", Self::order_spec)?;
            Ok(Clause::OrderBy { keys })
        } else {
            Err(self.expected("`return` or another clause"))
        }
    }

    /// `"$" VarName ("as" SequenceType)?`
    pub(super) fn variable(&mut self) -> Parsed<Variable<'a>> {
        let name = self.variable_name()?;
        let declared_type = self.after_keyword("as", Self::sequence_type)?.map(Box::new);
        Ok(Variable { name, declared_type })
    }

    /// ```text
    /// ForBinding ::= "$" VarName TypeDeclaration? ("allowing" "empty")? ("at" "$" VarName)?
    ///                ("score" "$" VarName)? "in" ExprSingle
    /// ```
    fn for_binding(&mut self) -> Parsed<Clause<'a>> {
        let variable = self.variable()?;
        let allowing_empty = self.eat_keyword("allowing");
        if allowing_empty {
            self.expect_keyword("empty")?;
        }
        let position = self.after_keyword("at", Self::variable_name)?;
        let score = self.after_keyword("score", Self::variable_name)?;
        let source = self.keyword_expr("in")?;
        Ok(Clause::For(Box::new(For { variable, allowing_empty, position, score, source })))
    }

    /// `LetBinding ::= ("$" VarName TypeDeclaration? | "score" "$" VarName) ":=" ExprSingle`
    fn let_binding(&mut self) -> Parsed<Clause<'a>> {
        if let Some(name) = self.after_keyword("score", Self::variable_name)? {
            self.expect(":=")?;
            return Ok(Clause::LetScore(name, self.expr_single()?));
        }
        let variable = self.variable()?;
        self.expect(":=")?;
        Ok(Clause::Let(variable, self.expr_single()?))
    }

    /// ```text
    /// WindowClause ::= "for" ("tumbling" | "sliding") "window" "$" VarName TypeDeclaration?
    ///                  "in" ExprSingle "start" Condition ("only"? "end" Condition)?
    /// ```
    fn window(&mut self) -> Parsed<Clause<'a>> {
        let sliding = self.either("sliding", "tumbling")?;
        self.expect_keyword("window")?;
        let variable = self.variable()?;
        let source = self.keyword_expr("in")?;
        let start = self.window_condition("start")?;
        let only_end = self.eat_keyword("only");
        let end =
            if sliding || only_end || self.at_keyword("end") { Some(self.window_condition("end")?) } else { None };
        Ok(Clause::Window(Box::new(Window { sliding, variable, source, start, end, only_end })))
    }

    /// ```text
    /// Condition ::= ("$" EQName)? ("at" "$" VarName)? ("previous" "$" EQName)? ("next" "$" EQName)?
    ///               "when" ExprSingle
    /// ```
    fn window_condition(&mut self, keyword: &str) -> Parsed<WindowCondition<'a>> {
        self.expect_keyword(keyword)?;
        Ok(WindowCondition {
            current: self.optional_variable_name()?,
            position: self.after_keyword("at", Self::variable_name)?,
            previous: self.after_keyword("previous", Self::variable_name)?,
            next: self.after_keyword("next", Self::variable_name)?,
            when: self.keyword_expr("when")?,
        })
    }

    /// `GroupingSpec ::= "$" VarName (TypeDeclaration? ":=" ExprSingle)? ("collation" URILiteral)?`
    fn grouping_spec(&mut self) -> Parsed<GroupingSpec<'a>> {
        let variable = self.variable()?;
        let value = if variable.declared_type.is_some() || self.at(":=") {
            self.expect(":=")?;
            Some(self.expr_single()?)
        } else {
            None
        };
        let collation = self.after_keyword("collation", Self::uri)?;
        Ok(GroupingSpec { variable, value, collation })
    }

    /// ```text
    /// OrderSpec ::= ExprSingle ("ascending" | "descending")? ("empty" ("greatest" | "least"))?
    ///               ("collation" URILiteral)?
    /// ```
    fn order_spec(&mut self) -> Parsed<OrderSpec<'a>> {
        Ok(OrderSpec {
            key: self.expr_single()?,
            descending: !self.eat_keyword("ascending") && self.eat_keyword("descending"),
            empty_greatest: self.after_keyword("empty", |parser| parser.either("greatest", "least"))?,
            collation: self.after_keyword("collation", Self::uri)?,
        })
    }
}

//! Paths, steps and node tests.

use super::types::is_kind_test;
use super::{Parsed, Parser, SYNTAX, error};
use crate::ast::{Axis, AxisStep, Expr, ExprKind, KindTest, NameTest, NodeTest, Path, Step};

const NO_NAMESPACE_AXIS: &str =
    "XQuery has no namespace axis: use in-scope-prefixes(), or XPath 1.0 compatibility (--xpath1)";

impl<'a> Parser<'a> {
    /// ```text
    /// PathExpr         ::= "/" RelativePathExpr? | "//" RelativePathExpr | RelativePathExpr
    /// RelativePathExpr ::= StepExpr (("/" | "//") StepExpr)*
    /// ```
    pub(super) fn path(&mut self) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let absolute = self.at("/");
        let mut steps = Vec::new();
        if !absolute {
            match self.step()? {
                Step::Expr(lone) if !self.at("/") => return Ok(lone),
                first => steps.push(first),
            }
        }
        while self.at("/") {
            let slash = self.pos;
            if self.eat("//") {
                steps.push(Step::Axis(AxisStep {
                    axis: Axis::DescendantOrSelf,
                    test: NodeTest::Kind(KindTest::Any),
                    predicates: Vec::new(),
                    span: self.span_from(slash),
                }));
            } else {
                self.advance(1);
                if steps.is_empty() && !self.at_step() {
                    break;
                }
            }
            steps.push(self.step()?);
        }
        Ok(self.finish(start, ExprKind::Path(Path { absolute, steps })))
    }

    /// A leading slash stands alone only if the next token cannot start a step, so `/ * 5` is
    /// an error.
    fn at_step(&self) -> bool {
        match self.byte() {
            b'*' | b'@' | b'.' | b'$' | b'(' | b'"' | b'\'' | b'?' | b'[' | b'%' | b'`' | b'0'..=b'9' => true,
            b'<' => !self.is_xpath1() && !self.at("<=") && !self.at("<<"),
            _ => !self.word().is_empty(),
        }
    }

    /// ```text
    /// StepExpr ::= PostfixExpr | AxisStep
    /// AxisStep ::= (Axis "::" NodeTest | "@"? NodeTest | "..") Predicate*
    /// ```
    fn step(&mut self) -> Parsed<Step<'a>> {
        let start = self.pos;
        let word = self.word();
        if !word.is_empty() {
            return self.named_step(word);
        }
        let (axis, test) = if self.eat("@") {
            (Axis::Attribute, self.node_test()?)
        } else if self.eat("..") {
            (Axis::Parent, NodeTest::Kind(KindTest::Any))
        } else if self.at("*") {
            (Axis::Child, self.node_test()?)
        } else {
            let primary = self.primary()?;
            return self.suffixes(start, primary).map(Step::Expr);
        };
        self.axis_step(start, axis, test)
    }

    /// A step that starts with `word`, whose meaning the token after it decides.
    fn named_step(&mut self, word: &'a str) -> Parsed<Step<'a>> {
        let start = self.pos;
        let next = self.token_from(start + word.len());
        if self.text[next..].starts_with("::") {
            let axis = self.axis(word)?;
            self.pos = next;
            self.expect("::")?;
            let test = self.node_test()?;
            return self.axis_step(start, axis, test);
        }
        if self.byte_at(next) == b'(' && is_kind_test(word) {
            let test = self.kind_test()?;
            let axis = self.default_axis(start, &test)?;
            return self.axis_step(start, axis, NodeTest::Kind(test));
        }
        let kind = match self.keyword_primary(word, next)? {
            Some(kind) => kind,
            None => match self.name_test()? {
                NameTest::Name(name) if matches!(self.byte(), b'(' | b'#') => self.named_function(name)?,
                test => return self.axis_step(start, Axis::Child, NodeTest::Name(test)),
            },
        };
        let primary = self.finish(start, kind);
        self.suffixes(start, primary).map(Step::Expr)
    }

    fn axis(&self, word: &str) -> Parsed<Axis> {
        Ok(match word {
            "child" => Axis::Child,
            "descendant" => Axis::Descendant,
            "attribute" => Axis::Attribute,
            "self" => Axis::SelfNode,
            "descendant-or-self" => Axis::DescendantOrSelf,
            "following-sibling" => Axis::FollowingSibling,
            "following" => Axis::Following,
            "parent" => Axis::Parent,
            "ancestor" => Axis::Ancestor,
            "preceding-sibling" => Axis::PrecedingSibling,
            "preceding" => Axis::Preceding,
            "ancestor-or-self" => Axis::AncestorOrSelf,
            "namespace" if self.is_xpath1() => Axis::Namespace,
            "namespace" => return Err(self.error_here(SYNTAX, NO_NAMESPACE_AXIS)),
            _ => return Err(self.expected("the name of an axis before `::`")),
        })
    }

    /// The axis of a step that has only a kind test.
    fn default_axis(&self, start: usize, test: &KindTest<'a>) -> Parsed<Axis> {
        match test {
            KindTest::Attribute(_) | KindTest::SchemaAttribute(_) => Ok(Axis::Attribute),
            KindTest::Namespace if self.is_xpath1() => Ok(Axis::Namespace),
            KindTest::Namespace => Err(error("XQST0134", self.span_from(start), NO_NAMESPACE_AXIS)),
            _ => Ok(Axis::Child),
        }
    }

    /// `NodeTest ::= KindTest | NameTest`
    fn node_test(&mut self) -> Parsed<NodeTest<'a>> {
        if self.at_kind_test() { self.kind_test().map(NodeTest::Kind) } else { self.name_test().map(NodeTest::Name) }
    }

    /// Completes a step with its predicates.
    fn axis_step(&mut self, start: usize, axis: Axis, test: NodeTest<'a>) -> Parsed<Step<'a>> {
        let mut predicates = Vec::new();
        while self.at("[") {
            predicates.push(self.expr_between("[", "]")?);
        }
        Ok(Step::Axis(AxisStep { axis, test, predicates, span: self.span_from(start) }))
    }
}

//! What follows `contains text`, but for the match options.

use super::literals::string_expr;
use super::{Parsed, Parser};
use crate::ast::{ContainsText, Expr, ExprKind, FtFilter, FtMode, FtRange, FtSelection, FtUnit};

impl<'a> Parser<'a> {
    /// `FTContainsExpr ::= StringConcatExpr "contains" "text" FTSelection ("without" "content" UnionExpr)?`
    pub(super) fn contains_text(&mut self, searched: Expr<'a>) -> Parsed<ExprKind<'a>> {
        self.expect_keyword("text")?;
        let selection = self.ft_selection()?;
        let ignored = self.after_keyword("without", |parser| {
            parser.expect_keyword("content")?;
            parser.nested(Self::union_expr)
        })?;
        Ok(ExprKind::ContainsText(Box::new(ContainsText { searched, selection, ignored })))
    }

    /// ```text
    /// FTSelection ::= FTAnd ("ftor" FTAnd)* FTPosFilter*
    /// FTAnd       ::= FTMildNot ("ftand" FTMildNot)*
    /// FTMildNot   ::= FTUnaryNot ("not" "in" FTUnaryNot)*
    /// ```
    fn ft_selection(&mut self) -> Parsed<FtSelection<'a>> {
        self.nested(|parser| {
            let selection = parser.ft_joined("ftor", FtSelection::Or, Self::ft_and)?;
            let filters = std::iter::from_fn(|| parser.ft_filter().transpose()).collect::<Parsed<Vec<_>>>()?;
            Ok(if filters.is_empty() { selection } else { FtSelection::Filtered(Box::new(selection), filters) })
        })
    }

    fn ft_and(&mut self) -> Parsed<FtSelection<'a>> {
        self.ft_joined("ftand", FtSelection::And, |parser| parser.ft_joined("not", FtSelection::NotIn, Self::ft_not))
    }

    fn ft_joined(
        &mut self,
        keyword: &str,
        join: fn(Vec<FtSelection<'a>>) -> FtSelection<'a>,
        operand: fn(&mut Self) -> Parsed<FtSelection<'a>>,
    ) -> Parsed<FtSelection<'a>> {
        let first = operand(self)?;
        if !self.at_keyword(keyword) {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.eat_keyword(keyword) {
            if keyword == "not" {
                self.expect_keyword("in")?;
            }
            operands.push(operand(self)?);
        }
        Ok(join(operands))
    }

    /// `FTUnaryNot ::= "ftnot"? FTPrimary FTMatchOptions? ("weight" "{" Expr "}")?`
    fn ft_not(&mut self) -> Parsed<FtSelection<'a>> {
        let negated = self.eat_keyword("ftnot");
        let mut selection = self.ft_primary()?;
        if self.at_keyword("using") {
            selection = FtSelection::Using(Box::new(selection), Box::new(self.ft_options()?));
        }
        if self.eat_keyword("weight") {
            selection = FtSelection::Weighted(Box::new(selection), Box::new(self.expr_between("{", "}")?));
        }
        Ok(if negated { FtSelection::Not(Box::new(selection)) } else { selection })
    }

    /// ```text
    /// FTPrimary      ::= (StringLiteral | "{" Expr "}") FTAnyallOption? ("occurs" FTRange "times")?
    ///                  | "(" FTSelection ")" | Pragma+ "{" FTSelection? "}"
    /// FTAnyallOption ::= "any" "word"? | "all" "words"? | "phrase"
    /// ```
    fn ft_primary(&mut self) -> Parsed<FtSelection<'a>> {
        if self.at("(#") {
            let pragmas = self.pragmas()?;
            self.expect("{")?;
            let selection = if self.at("}") { None } else { Some(Box::new(self.ft_selection()?)) };
            self.expect("}")?;
            return Ok(FtSelection::Extension(pragmas, selection));
        }
        if self.eat("(") {
            let selection = self.ft_selection()?;
            self.expect(")")?;
            return Ok(selection);
        }
        let words = if self.at("{") {
            self.expr_between("{", "}")?
        } else if self.at_string() {
            let text = self.string()?;
            string_expr(text.value, text.span)
        } else {
            return Err(self.expected("a string literal, `{` or `(` to search for"));
        };
        let mode = if self.eat_keyword("all") {
            if self.eat_keyword("words") { FtMode::AllWords } else { FtMode::All }
        } else if self.eat_keyword("phrase") {
            FtMode::Phrase
        } else if self.eat_keyword("any") && self.eat_keyword("word") {
            FtMode::AnyWord
        } else {
            FtMode::Any
        };
        let words = FtSelection::Words(Box::new(words), mode);
        if !self.eat_keyword("occurs") {
            return Ok(words);
        }
        let range = self.ft_range(Self::ft_number)?;
        self.expect_keyword("times")?;
        Ok(FtSelection::Times(Box::new(words), Box::new(range)))
    }

    fn ft_number(&mut self) -> Parsed<Expr<'a>> {
        self.nested(Self::additive_expr)
    }

    pub(super) fn at_ft_range(&self) -> bool {
        matches!(self.word(), "exactly" | "from")
            || (self.at_keyword("at") && matches!(self.second_word(), "least" | "most"))
    }

    /// `FTRange ::= "exactly" N | "at" "least" N | "at" "most" N | "from" N "to" N`
    pub(super) fn ft_range<T>(&mut self, number: fn(&mut Self) -> Parsed<T>) -> Parsed<FtRange<T>> {
        if self.eat_keyword("exactly") {
            number(self).map(FtRange::Exactly)
        } else if self.eat_keyword("from") {
            let least = number(self)?;
            self.expect_keyword("to")?;
            Ok(FtRange::Between(least, number(self)?))
        } else if !self.eat_keyword("at") {
            Err(self.expected("`exactly`, `at least`, `at most` or `from`"))
        } else if self.either("least", "most")? {
            number(self).map(FtRange::AtLeast)
        } else {
            number(self).map(FtRange::AtMost)
        }
    }

    /// None of these words can follow an expression in XQuery itself.
    ///
    /// ```text
    /// FTPosFilter ::= "ordered" | "window" AdditiveExpr FTUnit | "distance" FTRange FTUnit
    ///               | ("same" | "different") ("sentence" | "paragraph")
    ///               | "at" "start" | "at" "end" | "entire" "content"
    /// ```
    fn ft_filter(&mut self) -> Parsed<Option<FtFilter<Expr<'a>>>> {
        let word = self.word();
        if !matches!(word, "ordered" | "window" | "distance" | "same" | "different" | "at" | "entire") {
            return Ok(None);
        }
        self.skip_word();
        Ok(Some(match word {
            "ordered" => FtFilter::Ordered,
            "window" => FtFilter::Window(self.ft_number()?, self.ft_unit()?),
            "distance" => FtFilter::Distance(self.ft_range(Self::ft_number)?, self.ft_unit()?),
            "at" if self.either("start", "end")? => FtFilter::AtStart,
            "at" => FtFilter::AtEnd,
            "entire" => self.expect_keyword("content").map(|()| FtFilter::EntireContent)?,
            _ => {
                let unit = if self.either("sentence", "paragraph")? { FtUnit::Sentence } else { FtUnit::Paragraph };
                if word == "same" { FtFilter::Same(unit) } else { FtFilter::Different(unit) }
            }
        }))
    }

    fn ft_unit(&mut self) -> Parsed<FtUnit> {
        let unit = match self.word() {
            "words" => FtUnit::Word,
            "sentences" => FtUnit::Sentence,
            "paragraphs" => FtUnit::Paragraph,
            _ => return Err(self.expected("`words`, `sentences` or `paragraphs`")),
        };
        self.skip_word();
        Ok(unit)
    }
}

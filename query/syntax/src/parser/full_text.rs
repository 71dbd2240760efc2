//! What follows `contains text`. The rest of XQuery Full Text is refused by name.

use super::literals::string_expr;
use super::{Parsed, Parser, SYNTAX};
use crate::SyntaxError;
use crate::ast::{FtMode, FtOptions, FtSelection};

impl<'a> Parser<'a> {
    /// ```text
    /// FTSelection ::= FTAnd ("ftor" FTAnd)*
    /// FTAnd       ::= FTUnaryNot ("ftand" FTUnaryNot)*
    /// ```
    pub(super) fn ft_selection(&mut self) -> Parsed<FtSelection<'a>> {
        self.nested(|parser| parser.ft_joined("ftor", FtSelection::Or, Self::ft_and))
    }

    fn ft_and(&mut self) -> Parsed<FtSelection<'a>> {
        self.ft_joined("ftand", FtSelection::And, Self::ft_not)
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
            operands.push(operand(self)?);
        }
        Ok(join(operands))
    }

    /// `FTUnaryNot ::= "ftnot"? FTPrimary FTMatchOptions?`
    fn ft_not(&mut self) -> Parsed<FtSelection<'a>> {
        let negated = self.eat_keyword("ftnot");
        let mut selection = self.ft_primary()?;
        if self.at_keyword("using") {
            selection = FtSelection::Using(Box::new(selection), self.ft_options()?);
        }
        self.refuse_ft_suffix()?;
        Ok(if negated { FtSelection::Not(Box::new(selection)) } else { selection })
    }

    /// ```text
    /// FTPrimary      ::= (StringLiteral | "{" Expr "}") FTAnyallOption? | "(" FTSelection ")"
    /// FTAnyallOption ::= "any" "word"? | "all" "words"? | "phrase"
    /// ```
    fn ft_primary(&mut self) -> Parsed<FtSelection<'a>> {
        if self.at("(#") {
            return Err(self.unsupported(SYNTAX, "(# extension #)"));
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
        Ok(FtSelection::Words(words, mode))
    }

    /// `FTMatchOptions ::= ("using" ("case" | "diacritics") ("sensitive" | "insensitive"))+`
    fn ft_options(&mut self) -> Parsed<FtOptions> {
        let mut options = FtOptions::default();
        while self.eat_keyword("using") {
            let word = self.word();
            let option = match word {
                "case" => &mut options.case_sensitive,
                "diacritics" => &mut options.diacritics_sensitive,
                _ => return Err(self.unsupported_match_option()),
            };
            if option.is_some() {
                return Err(self.error_here("FTST0019", format!("the option `{word}` is given twice")));
            }
            self.skip_word();
            *option = Some(self.either("sensitive", "insensitive")?);
        }
        Ok(options)
    }

    fn unsupported_match_option(&self) -> Box<SyntaxError> {
        let (no, word) = if self.at_keyword("no") { ("no ", self.second_word()) } else { ("", self.word()) };
        let (code, option) = match word {
            "stop" => ("FTST0006", "stop words"),
            "language" => ("FTST0009", word),
            "lowercase" | "uppercase" => ("FTST0015", word),
            "thesaurus" => ("FTST0018", word),
            "stemming" | "wildcards" | "option" => (SYNTAX, word),
            _ => return self.expected("`case` or `diacritics`"),
        };
        self.unsupported(code, &format!("using {no}{option}"))
    }

    /// None of these words can follow an expression in XQuery itself.
    fn refuse_ft_suffix(&self) -> Parsed<()> {
        let word = self.word();
        let (code, has_second_word) = match word {
            "not" => ("FTST0001", true),
            "same" | "different" => ("FTST0004", true),
            "occurs" => ("FTST0005", false),
            "without" => ("FTST0007", true),
            "ordered" => ("FTST0010", false),
            "window" | "distance" => ("FTST0011", false),
            "at" | "entire" => ("FTST0012", true),
            "weight" => (SYNTAX, false),
            _ => return Ok(()),
        };
        let second = if has_second_word { self.second_word() } else { "" };
        Err(self.unsupported(code, format!("{word} {second}").trim_end()))
    }

    pub(super) fn refuse_score(&self) -> Parsed<()> {
        if self.at_keyword("score") { Err(self.unsupported(SYNTAX, "score")) } else { Ok(()) }
    }

    pub(super) fn unsupported(&self, code: &'static str, option: &str) -> Box<SyntaxError> {
        self.error_here(code, format!("the Full Text option `{option}` is not supported"))
    }
}

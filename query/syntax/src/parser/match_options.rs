//! The match options of XQuery Full Text.

use super::{Parsed, Parser, error};
use crate::ast::{FtCase, FtOptions, FtStopWords, FtThesaurus};

impl<'a> Parser<'a> {
    /// `FTMatchOptions ::= ("using" FTMatchOption)+`
    pub(super) fn ft_options(&mut self) -> Parsed<FtOptions<'a>> {
        let mut options = FtOptions::default();
        self.expect_keyword("using")?;
        self.ft_option(&mut options)?;
        while self.eat_keyword("using") {
            self.ft_option(&mut options)?;
        }
        Ok(options)
    }

    /// ```text
    /// FTMatchOption ::= ("case" | "diacritics") ("sensitive" | "insensitive") | "lowercase" | "uppercase"
    ///                 | "no"? ("stemming" | "wildcards") | "language" StringLiteral
    ///                 | "stop" "words" StopWords | "no" "stop" "words" | "thesaurus" Thesauri | "no" "thesaurus"
    ///                 | "option" EQName StringLiteral
    /// ```
    fn ft_option(&mut self, options: &mut FtOptions<'a>) -> Parsed<()> {
        let start = self.pos;
        let is_on = !self.eat_keyword("no");
        let word = self.word();
        let has_no_negation = matches!(word, "case" | "diacritics" | "lowercase" | "uppercase" | "language" | "option");
        if !(matches!(word, "stemming" | "wildcards" | "stop" | "thesaurus") || (is_on && has_no_negation)) {
            return Err(self.expected("a match option, such as `stemming`, `wildcards` or `case sensitive`"));
        }
        self.skip_word();
        let is_repeated = match word {
            "case" if self.either("sensitive", "insensitive")? => options.case.replace(FtCase::Sensitive).is_some(),
            "case" => options.case.replace(FtCase::Insensitive).is_some(),
            "lowercase" => options.case.replace(FtCase::Lower).is_some(),
            "uppercase" => options.case.replace(FtCase::Upper).is_some(),
            "diacritics" => options.diacritics_sensitive.replace(self.either("sensitive", "insensitive")?).is_some(),
            "stemming" => options.stemming.replace(is_on).is_some(),
            "wildcards" => options.wildcards.replace(is_on).is_some(),
            "language" => options.language.replace(self.string()?).is_some(),
            "stop" => {
                self.expect_keyword("words")?;
                options.stop_words.replace(if is_on { self.stop_word_lists()? } else { Vec::new() }).is_some()
            }
            "thesaurus" => options.thesauri.replace(if is_on { self.thesauri()? } else { Vec::new() }).is_some(),
            _ => {
                options.extensions.push(self.name("the name of an option")?);
                self.string().map(|_| false)?
            }
        };
        match is_repeated {
            true => Err(error("FTST0019", self.span_from(start), "an option of this kind is already given")),
            false => Ok(()),
        }
    }

    /// `StopWords ::= ("default" | FTStopWords) (("union" | "except") FTStopWords)*`
    fn stop_word_lists(&mut self) -> Parsed<Vec<(bool, FtStopWords<'a>)>> {
        let first = if self.eat_keyword("default") { FtStopWords::Default } else { self.stop_words()? };
        let mut lists = vec![(true, first)];
        while matches!(self.word(), "union" | "except") {
            lists.push((self.either("union", "except")?, self.stop_words()?));
        }
        Ok(lists)
    }

    /// `FTStopWords ::= "at" URILiteral | "(" StringLiteral ("," StringLiteral)* ")"`
    fn stop_words(&mut self) -> Parsed<FtStopWords<'a>> {
        if self.eat_keyword("at") {
            return self.uri().map(FtStopWords::At);
        }
        self.expect("(")?;
        let words = self.separated(",", Self::string)?;
        self.expect(")")?;
        Ok(FtStopWords::Listed(words))
    }

    /// `Thesauri ::= FTThesaurusID | "default" | "(" (FTThesaurusID | "default") ("," FTThesaurusID)* ")"`
    fn thesauri(&mut self) -> Parsed<Vec<FtThesaurus<'a>>> {
        let is_list = self.eat("(");
        let mut thesauri = if self.eat_keyword("default") { Vec::new() } else { vec![self.thesaurus()?] };
        if is_list {
            while self.eat(",") {
                thesauri.push(self.thesaurus()?);
            }
            self.expect(")")?;
        }
        Ok(thesauri)
    }

    /// `FTThesaurusID ::= "at" URILiteral ("relationship" StringLiteral)? (FTLiteralRange "levels")?`
    fn thesaurus(&mut self) -> Parsed<FtThesaurus<'a>> {
        self.expect_keyword("at")?;
        let (uri, relationship) = (self.uri()?, self.after_keyword("relationship", Self::string)?);
        let levels = self.at_ft_range().then(|| self.ft_range(Self::levels)).transpose()?;
        if levels.is_some() {
            self.expect_keyword("levels")?;
        }
        Ok(FtThesaurus { uri, relationship, levels })
    }

    fn levels(&mut self) -> Parsed<i64> {
        let digits = self.take_raw(|byte| byte.is_ascii_digit());
        if digits.is_empty() {
            return Err(self.expected("a number of levels"));
        }
        self.leave_raw();
        Ok(digits.parse().unwrap_or(i64::MAX))
    }
}

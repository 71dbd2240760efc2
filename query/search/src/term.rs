//! One word of a query, and the words of a text that it stands for.

use scrubjay_storage::words::{self, Folding, is_combining_mark};
use serde::{Deserialize, Serialize};

use crate::Language;
use crate::wildcard::{self, BadWildcard, Piece};

/// A Snowball stemmer that works on suffixes may have rewritten this many letters at the end of a stem.
const REWRITTEN_LETTERS: usize = 3;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Case {
    #[default]
    Insensitive,
    Sensitive,
    /// Only words in lower case match, however the query writes them.
    Lower,
    Upper,
}

/// The match options that bear on single words.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct TermOptions {
    pub case: Case,
    pub diacritics_sensitive: bool,
    pub wildcards: bool,
    pub stemmer: Option<Language>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Form {
    /// The word, folded as the term is.
    Word(String),
    /// The stem is folded but for its case, which is that of `word`.
    Stem {
        word: String,
        stem: String,
        language: Language,
    },
    Wildcards(Vec<Piece>),
}

/// A word's *key* is its folding in both case and diacritics. The index is in the order of the keys.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Term {
    pub(crate) form: Form,
    pub(crate) case_sensitive: bool,
    pub(crate) diacritics_sensitive: bool,
    /// The key of every matching word starts with this. For [`Form::Word`] it is the whole key.
    key_start: String,
}

fn folded(folding: Folding, word: &str) -> String {
    folding.fold(word, &mut String::new()).to_owned()
}

impl TermOptions {
    pub fn folding(self) -> Folding {
        Folding { case_sensitive: self.case != Case::Insensitive, diacritics_sensitive: self.diacritics_sensitive }
    }

    /// The terms of a search string, each with its word as written unless that has wildcards.
    pub fn terms(self, text: &str) -> Result<Vec<(Term, Option<String>)>, BadWildcard> {
        let plain = |word: &str| (self.word(word), Some(word.to_owned()));
        if !self.wildcards {
            return Ok(words::split(text).map(plain).collect());
        }
        let term = |pieces: Vec<Piece>| match &pieces[..] {
            [Piece::Literal(word)] => plain(word),
            _ => (self.with_wildcards(pieces), None),
        };
        Ok(wildcard::parse(text)?.into_iter().map(term).collect())
    }

    fn in_case(self, word: &str) -> String {
        match self.case {
            Case::Lower => word.to_lowercase(),
            Case::Upper => word.to_uppercase(),
            Case::Insensitive | Case::Sensitive => word.to_owned(),
        }
    }

    fn term(self, form: Form, key_start: String) -> Term {
        let Folding { case_sensitive, diacritics_sensitive } = self.folding();
        Term { form, case_sensitive, diacritics_sensitive, key_start }
    }

    pub(crate) fn word(self, word: &str) -> Term {
        let word = self.in_case(word);
        let key = folded(Folding::default(), &word);
        let Some(language) = self.stemmer else { return self.term(Form::Word(folded(self.folding(), &word)), key) };
        let stem = folded(Folding { case_sensitive: false, ..self.folding() }, &language.stem(&word));
        let stem_key = folded(Folding::default(), &stem);
        let retained = match language.keeps_word_starts() {
            true => stem_key.chars().count().saturating_sub(REWRITTEN_LETTERS).max(1),
            false => 0,
        };
        let shared = stem_key.chars().zip(key.chars()).take_while(|(a, b)| a == b).map(|pair| pair.0);
        self.term(Form::Stem { word, stem, language }, shared.take(retained).collect())
    }

    fn with_wildcards(self, mut pieces: Vec<Piece>) -> Term {
        for piece in &mut pieces {
            if let Piece::Literal(literal) = piece {
                *literal = folded(self.folding(), &self.in_case(literal));
            }
        }
        let key_start = match pieces.first() {
            Some(Piece::Literal(literal)) => folded(Folding::default(), literal),
            _ => String::new(),
        };
        self.term(Form::Wildcards(pieces), key_start)
    }
}

impl Term {
    /// The term for all words with this key.
    pub fn of_key(key: &str) -> Term {
        TermOptions::default().term(Form::Word(key.into()), key.into())
    }

    pub(crate) fn key_start(&self) -> &str {
        &self.key_start
    }

    /// The key of all matching words, if they have only one.
    pub fn key(&self) -> Option<&str> {
        matches!(self.form, Form::Word(_)).then_some(&self.key_start)
    }

    /// A long stretch that the key of every matching word holds, for a term that has no start to go by.
    pub(crate) fn key_part(&self) -> Option<&str> {
        let Form::Wildcards(pieces) = &self.form else { return None };
        let literals =
            pieces.iter().filter_map(|piece| if let Piece::Literal(text) = piece { Some(&**text) } else { None });
        literals
            .max_by_key(|text| text.len())
            .filter(|_| self.key_start.is_empty() && self.folding() == Folding::default())
    }

    /// Whether the term matches exactly the words with its key.
    pub fn is_plain(&self) -> bool {
        self.key().is_some() && self.folding() == Folding::default()
    }

    fn folding(&self) -> Folding {
        Folding { case_sensitive: self.case_sensitive, diacritics_sensitive: self.diacritics_sensitive }
    }

    #[inline]
    pub(crate) fn matches(&self, word: &str, key: &str) -> bool {
        match &self.form {
            Form::Word(_) => key == self.key_start && (self.is_plain() || self.matches_form(word, key)),
            _ => key.starts_with(&self.key_start) && self.matches_form(word, key),
        }
    }

    fn matches_form(&self, word: &str, key: &str) -> bool {
        let folding = self.folding();
        match &self.form {
            Form::Word(own) => folded(folding, word) == *own,
            Form::Stem { word: own, stem, language } => {
                let capitals = |word: &str| -> Vec<bool> {
                    let letters = word.chars().filter(|&c| !is_combining_mark(c));
                    letters.take(stem.chars().count()).map(char::is_uppercase).collect()
                };
                let has_case = || capitals(word).into_iter().zip(capitals(own)).all(|(a, b)| a == b);
                let has_stem = folded(Folding { case_sensitive: false, ..folding }, &language.stem(word)) == *stem;
                // A stemmer reads accents, so it may treat two spellings of the word itself differently.
                (has_stem && (!self.case_sensitive || has_case())) || folded(folding, word) == folded(folding, own)
            }
            Form::Wildcards(pieces) => {
                let lacks = |piece: &Piece| matches!(piece, Piece::Literal(literal) if !key.contains(&**literal));
                !(folding == Folding::default() && pieces.iter().any(lacks)) && wildcard::fits(pieces, word, folding)
            }
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let form = match &self.form {
            Form::Word(word) => word.len(),
            Form::Stem { word, stem, .. } => word.len() + stem.len() + 32,
            Form::Wildcards(pieces) => {
                pieces.iter().map(|piece| 96 + if let Piece::Literal(text) = piece { text.len() } else { 0 }).sum()
            }
        };
        size_of::<Term>() + 64 + 2 * (form + self.key_start.len())
    }
}

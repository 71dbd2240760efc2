//! Writes a search as what follows `contains text`, for plans and the list of the cache's entries.

use std::fmt::{self, Display, Formatter};

use crate::term::Form;
use crate::wildcard::Piece;
use crate::{Bounds, Filter, Phrase, Search, Selection, Term, Unit, with_stack};

impl Display for Search {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write(&self.selection, f)
    }
}

impl Search {
    fn write(&self, selection: &Selection, f: &mut Formatter<'_>) -> fmt::Result {
        let (before, between, after) = match selection {
            Selection::Phrase(phrase) => return self.write_phrase(phrase, f),
            Selection::Any(operands) if operands.is_empty() => return f.write_str("\"\""),
            Selection::Any(_) => ("", " ftor ", String::new()),
            Selection::All(_) => ("", " ftand ", String::new()),
            Selection::Not(_) => ("ftnot ", "", String::new()),
            Selection::NotIn(_) => ("", " not in ", String::new()),
            Selection::Times(_, bounds) => ("", "", format!(" occurs {bounds} times")),
            Selection::Filtered(_, filter) => ("", "", format!(" {filter}")),
            Selection::Weighted(_, weight) => ("", "", format!(" weight {{{}}}", f64::from_bits(*weight))),
        };
        for (index, operand) in selection.operands().iter().enumerate() {
            let (open, close) = if matches!(operand, Selection::Phrase(_)) { ("", "") } else { ("(", ")") };
            write!(f, "{}{open}", if index == 0 { before } else { between })?;
            with_stack(|| self.write(operand, f))?;
            f.write_str(close)?;
        }
        f.write_str(&after)
    }

    fn write_phrase(&self, phrase: &Phrase, f: &mut Formatter<'_>) -> fmt::Result {
        let terms = || phrase.terms.iter().map(|index| index.map(|index| &self.terms[index]));
        let words: Vec<_> = terms().map(|term| term.map_or(".+".into(), Term::to_string)).collect();
        write!(f, "\"{}\"", words.join(" "))?;
        let language = terms().flatten().find_map(|term| match term.form {
            Form::Stem { language, .. } => Some(language.code()),
            _ => None,
        });
        language.iter().try_for_each(|code| write!(f, " using stemming using language \"{code}\""))?;
        let options = [
            ("wildcards", terms().any(|term| term.is_none_or(|term| matches!(term.form, Form::Wildcards(_))))),
            ("case sensitive", terms().flatten().any(|term| term.case_sensitive)),
            ("diacritics sensitive", terms().flatten().any(|term| term.diacritics_sensitive)),
        ];
        options.iter().filter(|option| option.1).try_for_each(|(name, _)| write!(f, " using {name}"))
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.form {
            Form::Word(word) | Form::Stem { word, .. } => f.write_str(word),
            Form::Wildcards(pieces) => pieces.iter().try_for_each(|piece| match piece {
                Piece::Literal(literal) => f.write_str(literal),
                Piece::Gap(1, 1) => f.write_str("."),
                Piece::Gap(0, 1) => f.write_str(".?"),
                Piece::Gap(0, u32::MAX) => f.write_str(".*"),
                Piece::Gap(1, u32::MAX) => f.write_str(".+"),
                Piece::Gap(least, most) => write!(f, ".{{{least},{most}}}"),
            }),
        }
    }
}

impl Display for Bounds {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match (self.least, self.most) {
            (least, most) if least == most => write!(f, "exactly {least}"),
            (least, i64::MAX) => write!(f, "at least {least}"),
            (i64::MIN, most) => write!(f, "at most {most}"),
            (least, most) => write!(f, "from {least} to {most}"),
        }
    }
}

impl Display for Filter {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let unit = match self.unit() {
            Unit::Word => "word",
            Unit::Sentence => "sentence",
            Unit::Paragraph => "paragraph",
        };
        match self {
            Filter::Ordered => f.write_str("ordered"),
            Filter::Window(size, _) => write!(f, "window {size} {unit}s"),
            Filter::Distance(bounds, _) => write!(f, "distance {bounds} {unit}s"),
            Filter::Same(_) => write!(f, "same {unit}"),
            Filter::Different(_) => write!(f, "different {unit}"),
            Filter::AtStart => f.write_str("at start"),
            Filter::AtEnd => f.write_str("at end"),
            Filter::EntireContent => f.write_str("entire content"),
        }
    }
}

//! Makes a search of a selection and the values of its operands.

use scrubjay_atomic::{AtomicType, Error, Result};
use scrubjay_search::{BadWildcard, Bounds, Filter, Phrase, Search, Selection as Resolved, Term, Unit};
use scrubjay_syntax::ast::FtUnit;

use crate::ir::{FtFilter, FtMode, FtRange, MatchOptions, Selection};
use crate::runtime::Guard;
use crate::types::{Occurrence, SequenceType, coerce};
use crate::value::{Item, Sequence};

/// The standard's limit on the size of a weight.
const MAX_WEIGHT: f64 = 1000.0;

struct Resolver<'a> {
    values: &'a [Sequence],
    guard: &'a Guard,
    terms: Vec<Term>,
    places: u32,
}

pub(crate) fn resolve(selection: &Selection, values: &[Sequence], guard: &Guard) -> Result<Search> {
    let mut resolver = Resolver { values, guard, terms: Vec::new(), places: 0 };
    let selection = resolver.selection(selection)?;
    Ok(Search { terms: resolver.terms, selection })
}

fn bounds(range: FtRange<i64>) -> Bounds {
    match range {
        FtRange::Exactly(number) => Bounds { least: number, most: number },
        FtRange::AtLeast(least) => Bounds { least, ..Bounds::ANY },
        FtRange::AtMost(most) => Bounds { most, ..Bounds::ANY },
        FtRange::Between(least, most) => Bounds { least, most },
    }
}

fn filter(filter: FtFilter<i64>) -> Filter {
    let unit = |unit| match unit {
        FtUnit::Word => Unit::Word,
        FtUnit::Sentence => Unit::Sentence,
        FtUnit::Paragraph => Unit::Paragraph,
    };
    match filter {
        FtFilter::Ordered => Filter::Ordered,
        FtFilter::Window(size, own) => Filter::Window(size, unit(own)),
        FtFilter::Distance(range, own) => Filter::Distance(bounds(range), unit(own)),
        FtFilter::Same(own) => Filter::Same(unit(own)),
        FtFilter::Different(own) => Filter::Different(unit(own)),
        FtFilter::AtStart => Filter::AtStart,
        FtFilter::AtEnd => Filter::AtEnd,
        FtFilter::EntireContent => Filter::EntireContent,
    }
}

fn any_of(mut operands: Vec<Resolved>) -> Resolved {
    if operands.len() == 1 { operands.swap_remove(0) } else { Resolved::Any(operands) }
}

/// One number of a type, converted as a function's argument is.
pub(super) fn number(value: &Sequence, required: AtomicType, guard: &Guard) -> Result<f64> {
    let value = coerce(value.clone(), &SequenceType::atomic(required, Occurrence::One), guard)?;
    Ok(value.as_item().and_then(Item::as_atomic).and_then(|atomic| atomic.to_f64()).unwrap_or(f64::NAN))
}

impl Resolver<'_> {
    fn integer(&self, operand: &usize) -> Result<i64> {
        number(&self.values[*operand], AtomicType::Integer, self.guard).map(|number| number as i64)
    }

    fn all(&mut self, operands: &[Selection]) -> Result<Vec<Resolved>> {
        operands.iter().map(|operand| self.selection(operand)).collect()
    }

    fn boxed(&mut self, operand: &Selection) -> Result<Box<Resolved>> {
        self.selection(operand).map(Box::new)
    }

    fn selection(&mut self, selection: &Selection) -> Result<Resolved> {
        self.guard.with_stack(|| {
            Ok(match selection {
                Selection::Words { strings, mode, options } => self.words(&self.values[*strings], *mode, options)?,
                Selection::Times(words, range) => {
                    Resolved::Times(self.boxed(words)?, bounds(range.try_map(|it| self.integer(it))?))
                }
                Selection::Or(operands) => any_of(self.all(operands)?),
                Selection::And(operands) => Resolved::All(self.all(operands)?),
                Selection::Not(operand) => Resolved::Not(self.boxed(operand)?),
                Selection::NotIn(pair) => {
                    let pair = [self.selection(&pair[0])?, self.selection(&pair[1])?];
                    if pair.iter().any(Resolved::excludes) {
                        let message = "an operand of `not in` cannot have `ftnot`, or `occurs` with an upper bound";
                        return Err(Error::new("FTDY0017", message));
                    }
                    Resolved::NotIn(Box::new(pair))
                }
                Selection::Weighted(operand, weight) => {
                    let weight = number(&self.values[*weight], AtomicType::Double, self.guard)?;
                    if !(-MAX_WEIGHT..=MAX_WEIGHT).contains(&weight) {
                        return Err(Error::new(
                            "FTDY0016",
                            format!("a weight must lie between -{MAX_WEIGHT} and {MAX_WEIGHT}, and {weight} does not"),
                        ));
                    }
                    Resolved::Weighted(self.boxed(operand)?, weight.to_bits())
                }
                Selection::Filtered(operand, own) => {
                    Resolved::Filtered(self.boxed(operand)?, filter(own.try_map(|it| self.integer(it))?))
                }
            })
        })
    }

    fn words(&mut self, strings: &Sequence, mode: FtMode, options: &MatchOptions) -> Result<Resolved> {
        let required = SequenceType::atomic(AtomicType::String, Occurrence::ZeroOrMore);
        let mut phrases = Vec::new();
        for string in coerce(strings.clone(), &required, self.guard)?.iter() {
            self.guard.tick()?;
            phrases.push(self.terms_of(&string.string_value()?, options)?);
        }
        let phrases = match mode {
            FtMode::Any | FtMode::All => phrases,
            FtMode::AnyWord | FtMode::AllWords => phrases.into_iter().flatten().map(|word| vec![word]).collect(),
            FtMode::Phrase => vec![phrases.concat()],
        };
        let phrases =
            phrases.into_iter().map(|words| self.with_relatives(words, options)).collect::<Result<Vec<_>>>()?;
        Ok(if matches!(mode, FtMode::All | FtMode::AllWords) && phrases.len() > 1 {
            Resolved::All(phrases)
        } else {
            any_of(phrases)
        })
    }

    fn terms_of(&self, text: &str, options: &MatchOptions) -> Result<Vec<Word>> {
        let malformed =
            |BadWildcard(why)| Error::new("FTDY0020", format!("the wildcards in \"{text}\" are malformed: {why}"));
        options.terms.terms(text).map_err(malformed)
    }

    /// A phrase, or what the thesauri make of it.
    fn with_relatives(&mut self, words: Vec<Word>, options: &MatchOptions) -> Result<Resolved> {
        self.places += 1;
        let written = words.iter().map(|word| word.1.as_deref()).collect::<Option<Vec<_>>>();
        let Some(written) = written.filter(|_| !options.thesauri.is_empty()).map(|words| words.join(" ")) else {
            return Ok(self.phrase(words, options));
        };
        let mut relatives = Vec::new();
        for used in options.thesauri.iter() {
            self.guard.tick()?;
            let (relationship, levels) = (used.relationship.as_deref(), used.levels.map_or(Bounds::ANY, bounds));
            relatives.extend(used.thesaurus.expand(&written, relationship, levels, options.terms.folding()));
        }
        // Two phrases that match alike would count each occurrence twice.
        relatives.sort_by_cached_key(|relative| options.terms.folding().words(relative));
        relatives.dedup_by_key(|relative| options.terms.folding().words(relative));
        let mut literal = options.clone();
        literal.terms.wildcards = false;
        let phrase = |relative: &&str| Ok(self.phrase(self.terms_of(relative, &literal)?, options));
        relatives.iter().map(phrase).collect::<Result<_>>().map(any_of)
    }

    fn phrase(&mut self, words: Vec<Word>, options: &MatchOptions) -> Resolved {
        let mut buffer = String::new();
        let number = |(term, written): Word| {
            let folded = written.as_deref().map(|word| options.terms.folding().fold(word, &mut buffer));
            if folded.is_some_and(|word| options.stop_words.binary_search_by(|stop| stop.as_str().cmp(word)).is_ok()) {
                return None;
            }
            self.terms.push(term);
            Some(self.terms.len() - 1)
        };
        Resolved::Phrase(Phrase { terms: words.into_iter().map(number).collect(), place: self.places })
    }
}

/// A term, and its word as written unless that has wildcards.
type Word = (Term, Option<String>);

//! The functions on strings.

use std::cell::RefCell;
use std::rc::Rc;

use scrubjay_atomic::{Collation, Error, Regex, Replacement, strings, text};

use super::convert::{atomized, each_string, string, string_argument};
use super::numbers::doubles;
use super::on_distinct_rows;
use crate::column::{Column, Spans, StringsBuilder};
use crate::context::{Context, Halt, LimitPoller, OrNoKernel, Outcome};
use crate::formula::TextFunction;

pub(crate) fn apply(function: TextFunction, arguments: &[Column], context: Context<'_>) -> Outcome<Column> {
    use TextFunction as F;
    let optional = match function {
        F::StringJoin => return string_join(arguments, context),
        F::Contains | F::StartsWith | F::EndsWith | F::SubstringBefore | F::SubstringAfter => 2,
        _ => 1,
    };
    let convert = |(index, argument): (usize, &Column)| match function {
        F::Concat => string(&atomized(argument, context)?, context),
        _ if index >= optional && !argument.spans_and_items().0.is_all_ones() => Err(Halt::NoKernel),
        F::Substring if index > 0 => Ok(atomized(&argument.partitioned(context)?.1, context)?),
        _ => string_argument(argument, context),
    };
    let arguments = arguments.iter().enumerate().map(convert).collect::<Outcome<Vec<_>>>()?;
    on_distinct_rows(&arguments, context, |arguments| on_strings(function, arguments, context))
}

/// One argument's text in each row.
enum Texts<'a> {
    Same(&'a str),
    Each(Vec<&'a str>),
}

impl<'a> Texts<'a> {
    /// An argument that was left out is the empty string.
    fn of(argument: Option<&'a Column>) -> Outcome<Texts<'a>> {
        Ok(match argument.map(|argument| (argument, argument.as_constant())) {
            None => Texts::Same(""),
            Some((_, Some(value))) => Texts::Same(value.texts().or_no_kernel()?[0]),
            Some((argument, None)) => Texts::Each(argument.texts().or_no_kernel()?),
        })
    }

    #[inline]
    fn get(&self, row: usize) -> &'a str {
        match self {
            Texts::Same(text) => text,
            Texts::Each(texts) => texts[row],
        }
    }
}

/// The rows of a function's first argument.
struct Inputs<'a> {
    texts: Vec<&'a str>,
    context: Context<'a>,
}

impl Inputs<'_> {
    #[inline]
    fn each(&self, mut visit: impl FnMut(usize, &str) -> Outcome<()>) -> Outcome<()> {
        let mut poller = self.context.poller();
        self.texts
            .iter()
            .enumerate()
            .try_for_each(|(row, text)| poller.step(text.len()).and_then(|()| visit(row, text)))
    }

    #[inline]
    fn values<T>(&self, mut value: impl FnMut(usize, &str) -> Outcome<T>) -> Outcome<Column>
    where
        Column: From<Vec<T>>,
    {
        let mut values = Vec::with_capacity(self.texts.len());
        self.each(|row, text| value(row, text).map(|value| values.push(value)))?;
        Ok(values.into())
    }

    /// `write` appends each row's string.
    #[inline]
    fn strings(&self, mut write: impl FnMut(usize, &str, &mut String) -> Outcome<()>) -> Outcome<Column> {
        let mut strings = self.builder();
        self.each(|row, text| write(row, text, &mut strings.text).and_then(|()| strings.end()))?;
        Ok(Column::strings(strings.finish()))
    }

    fn builder(&self) -> StringsBuilder {
        let mut strings = StringsBuilder::new(self.texts.len(), self.context);
        strings.text.reserve(self.texts.iter().map(|text| text.len()).sum::<usize>().min(self.context.room));
        strings
    }
}

fn on_strings(function: TextFunction, arguments: &[Column], context: Context<'_>) -> Outcome<Column> {
    use TextFunction as F;
    const CODEPOINT: Collation = Collation::Codepoint;
    let inputs = Inputs { texts: arguments[0].texts().or_no_kernel()?, context };
    if function == F::Substring {
        let number = |argument: &Column| doubles(argument, context);
        let (starts, lengths) = (number(&arguments[1])?, arguments.get(2).map(number).transpose()?);
        let (starts, lengths) = (&starts[..], lengths.as_deref());
        return inputs.strings(|row, text, out| {
            out.push_str(strings::substring(text, starts[row], lengths.map(|lengths| lengths[row])));
            Ok(())
        });
    }
    let others =
        (1..arguments.len().max(4)).map(|index| Texts::of(arguments.get(index))).collect::<Outcome<Vec<_>>>()?;
    let (second, third, fourth) = (&others[0], &others[1], &others[2]);
    let appending = |write: &dyn Fn(usize, &str, &mut String)| {
        inputs.strings(|row, text, out| {
            write(row, text, out);
            Ok(())
        })
    };
    let (mut patterns, poller) = (Patterns(None), RefCell::new(context.poller()));
    let tick = || stop_unless(poller.borrow_mut().step(0).is_ok());
    match function {
        F::StringLength => inputs.values(|_, text| Ok(strings::length(text) as i64)),
        F::Contains => inputs.values(|row, text| Ok(CODEPOINT.contains(text, second.get(row)))),
        F::StartsWith => inputs.values(|row, text| Ok(CODEPOINT.starts_with(text, second.get(row)))),
        F::EndsWith => inputs.values(|row, text| Ok(CODEPOINT.ends_with(text, second.get(row)))),
        F::LowerCase => appending(&|_, text, out| strings::push_lower_case(text, out)),
        F::UpperCase => appending(&|_, text, out| strings::push_upper_case(text, out)),
        F::NormalizeSpace => appending(&|_, text, out| text::push_collapsed(text, out)),
        F::Translate => {
            appending(&|row, text, out| out.push_str(&strings::translate(text, second.get(row), third.get(row))))
        }
        F::SubstringBefore => appending(&|row, text, out| out.push_str(CODEPOINT.before(text, second.get(row)))),
        F::SubstringAfter => appending(&|row, text, out| out.push_str(CODEPOINT.after(text, second.get(row)))),
        F::Concat => appending(&|row, text, out| {
            out.push_str(text);
            others[..arguments.len() - 1].iter().for_each(|other| out.push_str(other.get(row)));
        }),
        F::Matches => inputs.values(|row, text| {
            patterns.get(second.get(row), third.get(row), Regex::cached)?.is_match(text, &tick).or_no_kernel()
        }),
        F::Replace => {
            let mut latest: Option<([&str; 3], Replacement<'_>)> = None;
            let reserve = |bytes: usize| stop_unless(bytes <= context.room).and_then(|()| tick());
            inputs.strings(|row, text, out| {
                let written @ [pattern, replacement, flags] = [second, third, fourth].map(|texts| texts.get(row));
                let regex = patterns.get(pattern, flags, Regex::splitting)?;
                let replacement = match &mut latest {
                    Some((known, parsed)) if *known == written => parsed,
                    other => &mut other.insert((written, Replacement::new(replacement, regex).or_no_kernel()?)).1,
                };
                regex.replace(text, replacement, out, &reserve).or_no_kernel()
            })
        }
        F::Tokenize => {
            let (mut tokens, mut offsets) = (inputs.builder(), Vec::with_capacity(inputs.texts.len() + 1));
            offsets.push(0);
            inputs.each(|row, text| {
                let mut outcome = Ok(());
                let mut add = |token: &str| outcome = outcome.and_then(|()| tokens.push(token));
                if arguments.len() == 1 {
                    text::tokens(text).for_each(add);
                } else {
                    let regex = patterns.get(second.get(row), third.get(row), Regex::splitting)?;
                    let visit = |token: &str| {
                        add(token);
                        Ok(())
                    };
                    regex.tokenize(text, &tick, visit).or_no_kernel()?;
                }
                offsets.push(tokens.len() as u32);
                outcome
            })?;
            Ok(Column::list(Spans::Offsets(offsets.into()), Column::strings(tokens.finish())))
        }
        F::Substring | F::StringJoin => Err(Halt::NoKernel),
    }
}

/// Stops a regular expression at a limit. This error is never shown: the row evaluator takes over, and meets the limit
/// itself.
fn stop_unless(may_go_on: bool) -> scrubjay_atomic::Result<()> {
    if may_go_on { Ok(()) } else { Err(Error::new("XPDY0130", "a limit was reached")) }
}

/// The latest regular expression, which is mostly the only one.
struct Patterns<'a>(Option<(&'a str, &'a str, Rc<Regex>)>);

impl<'a> Patterns<'a> {
    #[inline]
    fn get(
        &mut self,
        pattern: &'a str,
        flags: &'a str,
        compile: fn(&str, &str) -> scrubjay_atomic::Result<Rc<Regex>>,
    ) -> Outcome<&Regex> {
        let is_same = |a: &str, b: &str| std::ptr::eq(a, b) || a == b;
        if !self.0.as_ref().is_some_and(|known| is_same(known.0, pattern) && is_same(known.1, flags)) {
            self.0 = Some((pattern, flags, compile(pattern, flags).or_no_kernel()?));
        }
        self.0.as_ref().map(|(.., regex)| &**regex).or_no_kernel()
    }
}

fn string_join(arguments: &[Column], context: Context<'_>) -> Outcome<Column> {
    let (spans, items) = each_string(&atomized(&arguments[0], context)?, context)?.covering(context)?;
    let separators = match arguments.get(1) {
        Some(separators) if !separators.is_single() => return Err(Halt::NoKernel),
        separators => separators.map(|separators| string_argument(separators, context)).transpose()?,
    };
    let (texts, separators) = (items.texts().or_no_kernel()?, Texts::of(separators.as_ref())?);
    let (mut joined, mut poller): (_, LimitPoller<'_>) = (StringsBuilder::new(spans.len(), context), context.poller());
    for (row, span) in spans.iter().enumerate() {
        for (index, text) in texts[span].iter().enumerate() {
            poller.step(text.len())?;
            joined.text.push_str(if index > 0 { separators.get(row) } else { "" });
            joined.text.push_str(text);
            joined.check_room()?;
        }
        joined.end()?;
    }
    Ok(Column::strings(joined.finish()))
}

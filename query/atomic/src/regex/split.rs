//! Cuts text at the matches of a regular expression: `fn:tokenize` and `fn:replace`.

use std::rc::Rc;

use super::{Match, Regex};
use crate::{Error, Result};

#[derive(Debug, PartialEq)]
enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

fn parse_replacement(replacement: &str, group_count: usize) -> Result<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    let mut rest = replacement;
    while let Some(special) = rest.find(['\\', '$']) {
        pieces.push(Piece::Text(&rest[..special]));
        rest = &rest[special..];
        let mut length = 2;
        match rest.as_bytes() {
            [b'\\', b'\\' | b'$', ..] => pieces.push(Piece::Text(&rest[1..2])),
            [b'$', first @ b'0'..=b'9', more @ ..] => {
                // A further digit belongs to the number only while that can still name a group.
                let mut group = usize::from(first - b'0');
                for digit in more.iter().take_while(|byte| byte.is_ascii_digit()) {
                    let longer = group * 10 + usize::from(digit - b'0');
                    if longer > group_count.max(9) {
                        break;
                    }
                    group = longer;
                    length += 1;
                }
                pieces.push(Piece::Group(group));
            }
            _ => {
                let rule = "'$' must come before a digit, and '\\' before '\\' or '$'";
                return Err(Error::new("FORX0004", format!("in the replacement \"{replacement}\", {rule}")));
            }
        }
        rest = &rest[length..];
    }
    pieces.push(Piece::Text(rest));
    Ok(pieces)
}

/// What `fn:replace` puts in place of each match.
pub struct Replacement<'a> {
    pieces: Vec<Piece<'a>>,
    has_groups: bool,
}

impl<'a> Replacement<'a> {
    pub fn new(replacement: &'a str, regex: &Regex) -> Result<Replacement<'a>> {
        let pieces = match regex.flags.contains('q') {
            true => vec![Piece::Text(replacement)],
            false => parse_replacement(replacement, regex.group_count())?,
        };
        Ok(Replacement { has_groups: pieces.iter().any(|piece| matches!(piece, Piece::Group(1..))), pieces })
    }
}

impl Regex {
    /// An expression to cut text at, which must not match the empty string.
    pub fn splitting(pattern: &str, flags: &str) -> Result<Rc<Regex>> {
        let regex = Regex::cached(pattern, flags)?;
        if regex.matches_empty {
            return Err(Error::new(
                "FORX0003",
                format!("the regular expression \"{pattern}\" matches the empty string"),
            ));
        }
        Ok(regex)
    }

    /// Visits each match with the text before it, and returns the text after the last.
    #[inline]
    pub fn split<'a>(
        &self,
        input: &'a str,
        with_groups: bool,
        tick: &dyn Fn() -> Result<()>,
        mut visit: impl FnMut(&'a str, Match) -> Result<()>,
    ) -> Result<&'a str> {
        let mut position = 0;
        while let Some(found) = self.find(input, position, with_groups, tick)? {
            let before = &input[position..found.range.start];
            position = found.range.end;
            visit(before, found)?;
        }
        Ok(&input[position..])
    }

    #[inline]
    pub fn tokenize<'a>(
        &self,
        input: &'a str,
        tick: &dyn Fn() -> Result<()>,
        mut visit: impl FnMut(&'a str) -> Result<()>,
    ) -> Result<()> {
        if input.is_empty() {
            return Ok(());
        }
        let last = match &self.class_run {
            Some(run) => run.split(input, false, &mut visit)?,
            None => self.split(input, false, tick, |token, _| visit(token))?,
        };
        visit(last)
    }

    /// Appends `input` with its matches replaced. `reserve` is told now and then how long `out` has grown.
    pub fn replace(
        &self,
        input: &str,
        replacement: &Replacement<'_>,
        out: &mut String,
        reserve: &dyn Fn(usize) -> Result<()>,
    ) -> Result<()> {
        if let (Some(run), [Piece::Text(literal)]) = (&self.class_run, &replacement.pieces[..]) {
            // With nothing to put in, a run of matches is as good as one.
            let rest = run.split(input, literal.is_empty(), &mut |before| {
                out.push_str(before);
                out.push_str(literal);
                reserve(out.len())
            })?;
            out.push_str(rest);
            return Ok(());
        }
        let rest = self.split(input, replacement.has_groups, &|| reserve(0), |before, found| {
            out.push_str(before);
            replacement.pieces.iter().try_for_each(|piece| {
                out.push_str(match piece {
                    Piece::Text(literal) => literal,
                    Piece::Group(number) => found.group(*number).map_or("", |range| &input[range]),
                });
                reserve(out.len())
            })
        })?;
        out.push_str(rest);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Piece::{Group, Text};
    use super::*;

    #[test]
    fn reads_as_many_digits_as_name_a_group() {
        assert_eq!(parse_replacement("$12", 12).unwrap(), [Text(""), Group(12), Text("")]);
        assert_eq!(parse_replacement("a$12", 11).unwrap(), [Text("a"), Group(1), Text("2")]);
        assert_eq!(parse_replacement(r"\$1", 1).unwrap(), [Text(""), Text("$"), Text("1")]);
        for bad in ["$", "$x", r"\n", "\\"] {
            assert!(parse_replacement(bad, 1).unwrap_err().is("FORX0004"), "{bad}");
        }
    }
}

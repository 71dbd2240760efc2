//! Functions that use regular expressions.

use std::ops::Range;
use std::rc::Rc;

use scrubjay_atomic::{Match, Regex, text};

use super::prelude::*;
use crate::node::TreeBuilder;

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("matches(xs:string?, xs:string; xs:string) as xs:boolean", matches),
    Builtin::new("replace(xs:string?, xs:string, xs:string; xs:string) as xs:string", replace),
    Builtin::new("tokenize(xs:string?; xs:string, xs:string) as xs:string*", tokenize),
    Builtin::new(
        "analyze-string(xs:string?, xs:string; xs:string) as element(fn:analyze-string-result)",
        analyze_string,
    )
    .with(Effects::CONSTRUCTS),
];

fn matches(call: &Call) -> Result<Sequence> {
    Ok(Regex::cached(call.str(1), call.str(2))?.is_match(call.str(0), &|| call.tick())?.into())
}

/// The pattern of a function that splits its input, which must not match the empty string.
fn splitting_regex(call: &Call, flags: &str) -> Result<Rc<Regex>> {
    let pattern = call.str(1);
    let regex = Regex::cached(pattern, flags)?;
    if regex.matches_empty() {
        return Err(Error::new("FORX0003", format!("the regular expression \"{pattern}\" matches the empty string")));
    }
    Ok(regex)
}

/// Visits each match in the first argument with the text before it, and returns the text after the last.
fn split<'a>(
    call: &Call<'a>,
    regex: &Regex,
    with_groups: bool,
    mut visit: impl FnMut(&'a str, Match) -> Result<()>,
) -> Result<&'a str> {
    let input = call.str(0);
    let mut position = 0;
    while let Some(found) = regex.find(input, position, with_groups, &|| call.tick())? {
        call.tick()?;
        let before = &input[position..found.range.start];
        position = found.range.end;
        visit(before, found)?;
    }
    Ok(&input[position..])
}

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

fn replace(call: &Call) -> Result<Sequence> {
    let (input, replacement, flags) = (call.str(0), call.str(2), call.str(3));
    let regex = splitting_regex(call, flags)?;
    let pieces = if flags.contains('q') {
        vec![Piece::Text(replacement)]
    } else {
        parse_replacement(replacement, regex.group_count())?
    };
    let with_groups = pieces.iter().any(|piece| matches!(piece, Piece::Group(1..)));
    let mut result = Str::new();
    let rest = split(call, &regex, with_groups, |before, found| {
        result.push_str(before);
        for piece in &pieces {
            result.push_str(match piece {
                Piece::Text(literal) => literal,
                Piece::Group(number) => found.group(*number).map_or("", |range| &input[range]),
            });
            call.reserve(result.len())?;
        }
        Ok(())
    })?;
    if rest.len() == input.len() {
        return Ok(call.string(0).into());
    }
    result.push_str(rest);
    Ok(result.into())
}

fn tokenize(call: &Call) -> Result<Sequence> {
    let mut tokens = SequenceBuilder::new();
    if !call.has(1) {
        for token in text::tokens(call.str(0)) {
            call.tick()?;
            tokens.push(Atomic::string(token));
        }
        return Ok(tokens.finish());
    }
    let regex = splitting_regex(call, call.str(2))?;
    if !call.str(0).is_empty() {
        let last = split(call, &regex, false, |token, _| {
            tokens.push(Atomic::string(token));
            Ok(())
        })?;
        tokens.push(Atomic::string(last));
    }
    Ok(tokens.finish())
}

/// Builds the result of `fn:analyze-string`.
struct Analysis<'a> {
    tree: TreeBuilder,
    regex: &'a Regex,
    input: &'a str,
}

impl Analysis<'_> {
    fn start(&mut self, local: &str) {
        self.tree.start(QName::new("", ns::FN, local));
    }

    fn non_match(&mut self, content: &str) {
        if !content.is_empty() {
            self.start("non-match");
            self.tree.characters(content);
            self.tree.end();
        }
    }

    /// Writes the text of a group, with an element for each group directly inside it.
    fn content(&mut self, found: &Match, parent: usize, mut rest: Range<usize>) {
        let mut children: Vec<(usize, Range<usize>)> = (parent + 1..=self.regex.group_count())
            .filter(|number| self.regex.parent_group(*number) == parent)
            .filter_map(|number| Some((number, found.group(number)?)))
            .collect();
        children.sort_by_key(|(_, range)| (range.start, range.end));
        for (number, range) in children {
            // What a group captured in an earlier turn of a loop can lie outside its parent.
            if range.start < rest.start || range.end > rest.end {
                continue;
            }
            self.tree.characters(&self.input[rest.start..range.start]);
            rest.start = range.end;
            self.start("group");
            self.tree.attribute(QName::unqualified("nr"), &number.to_string());
            self.content(found, number, range);
            self.tree.end();
        }
        self.tree.characters(&self.input[rest]);
    }
}

fn analyze_string(call: &Call) -> Result<Sequence> {
    let regex = splitting_regex(call, call.str(2))?;
    let mut analysis = Analysis { tree: TreeBuilder::new(), regex: &regex, input: call.str(0) };
    analysis.start("analyze-string-result");
    let rest = split(call, &regex, true, |before, found| {
        analysis.non_match(before);
        analysis.start("match");
        analysis.content(&found, 0, found.range.clone());
        analysis.tree.end();
        Ok(())
    })?;
    analysis.non_match(rest);
    analysis.tree.end();
    Ok(analysis.tree.into_element(call.statics().base_uri()).into())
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

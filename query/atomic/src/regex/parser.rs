//! The grammar of XSD 1.1 regular expressions with the additions of XPath.

use regex_syntax::hir::ClassUnicode;

use super::{Flags, Pattern, Quantifier, classes};
use crate::error::quote;
use crate::{Error, Result, text};

/// How deep groups and classes can nest. It bounds the recursion of every later stage.
const MAX_DEPTH: usize = 64;

/// Gives the pattern and, for each group from 1 on, the group that it lies in.
pub(super) fn parse(pattern: &str, flags: Flags) -> Result<(Pattern, Vec<usize>)> {
    if flags.literal {
        let characters = pattern.chars().map(|c| Pattern::Class(classes::range(c, c, flags.ignore_case)));
        return Ok((Pattern::Sequence(characters.collect()), Vec::new()));
    }
    let source = if flags.ignore_whitespace { strip_whitespace(pattern) } else { pattern.to_owned() };
    let mut parser =
        Parser { source: &source, rest: &source, flags, parents: Vec::new(), open_groups: Vec::new(), depth: 0 };
    let tree = parser.choice()?;
    if parser.eat(")") {
        return Err(parser.error("')' closes no group"));
    }
    Ok((tree, parser.parents))
}

/// Removes the whitespace outside character classes.
fn strip_whitespace(pattern: &str) -> String {
    let mut retained = String::with_capacity(pattern.len());
    let (mut depth, mut escaped) = (0usize, false);
    for c in pattern.chars() {
        if depth == 0 && text::is_whitespace(c) {
            continue;
        }
        match c {
            '[' if !escaped => depth += 1,
            ']' if !escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        escaped = c == '\\' && !escaped;
        retained.push(c);
    }
    retained
}

/// A member of a character class.
enum Member {
    Single(char),
    Set(ClassUnicode),
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    flags: Flags,
    parents: Vec<usize>,
    open_groups: Vec<usize>,
    depth: usize,
}

impl Parser<'_> {
    fn error(&self, cause: &str) -> Error {
        let place = self.source[..self.source.len() - self.rest.len()].chars().count();
        Error::new(
            "FORX0002",
            format!("{cause}, at character {place} of the regular expression {}", quote(self.source)),
        )
    }

    fn eat(&mut self, expected: &str) -> bool {
        let after = self.rest.strip_prefix(expected);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn expect(&mut self, expected: &str) -> Result<()> {
        if self.eat(expected) { Ok(()) } else { Err(self.error(&format!("expected '{expected}'"))) }
    }

    fn take(&mut self) -> Result<char> {
        let c = self.rest.chars().next().ok_or_else(|| self.error("the expression ends too soon"))?;
        self.rest = &self.rest[c.len_utf8()..];
        Ok(c)
    }

    fn peek_digit(&self) -> Option<u32> {
        self.rest.chars().next()?.to_digit(10)
    }

    fn nested<T>(&mut self, parse: fn(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(&format!("groups and classes can nest only {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// `regExp ::= branch ('|' branch)*`
    fn choice(&mut self) -> Result<Pattern> {
        let mut branches = vec![self.branch()?];
        while self.eat("|") {
            branches.push(self.branch()?);
        }
        Ok(Pattern::Choice(branches))
    }

    /// `branch ::= (atom quantifier?)*`
    fn branch(&mut self) -> Result<Pattern> {
        let mut pieces = Vec::new();
        while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
            let atom = self.atom()?;
            pieces.push(match self.quantifier()? {
                Some(quantifier) => Pattern::Repeat(Box::new(atom), quantifier),
                None => atom,
            });
        }
        Ok(Pattern::Sequence(pieces))
    }

    /// `quantifier ::= ([?*+] | '{' n (',' n?)? '}') '?'?`
    fn quantifier(&mut self) -> Result<Option<Quantifier>> {
        if !self.rest.starts_with(['?', '*', '+', '{']) {
            return Ok(None);
        }
        let (min, max) = match self.take()? {
            '?' => (0, Some(1)),
            '*' => (0, None),
            '+' => (1, None),
            _ => {
                let min = self.count().ok_or_else(|| self.error("expected a number"))?;
                let max = if self.eat(",") { self.count() } else { Some(min) };
                self.expect("}")?;
                (min, max)
            }
        };
        if max.is_some_and(|max| max < min) {
            return Err(self.error("the quantifier's maximum is below its minimum"));
        }
        Ok(Some(Quantifier { min, max, greedy: !self.eat("?") }))
    }

    fn count(&mut self) -> Option<u32> {
        let mut count = None;
        while let Some(digit) = self.peek_digit() {
            count = Some(count.unwrap_or(0u32).saturating_mul(10).saturating_add(digit));
            self.rest = &self.rest[1..];
        }
        count
    }

    fn atom(&mut self) -> Result<Pattern> {
        let member = match self.take()? {
            '(' => return self.nested(Self::group),
            '^' => return Ok(Pattern::Start),
            '$' => return Ok(Pattern::End),
            '\\' if self.peek_digit().is_some_and(|digit| digit > 0) => return self.back_reference(),
            '\\' => self.escape()?,
            '[' => Member::Set(self.class()?),
            '.' => Member::Set(classes::dot(self.flags.dot_all)),
            '?' | '*' | '+' | '{' => return Err(self.error("the quantifier has nothing to repeat")),
            c @ (']' | '}') => return Err(self.error(&format!("'{c}' must be escaped"))),
            c => Member::Single(c),
        };
        Ok(Pattern::Class(self.set_of(member)))
    }

    fn set_of(&self, member: Member) -> ClassUnicode {
        match member {
            Member::Single(c) => classes::range(c, c, self.flags.ignore_case),
            Member::Set(set) => set,
        }
    }

    /// `'(' '?:'? regExp ')'`, after the parenthesis.
    fn group(&mut self) -> Result<Pattern> {
        let pattern = if self.eat("?:") {
            self.choice()?
        } else if self.rest.starts_with('?') {
            return Err(self.foreign_group());
        } else {
            self.parents.push(self.open_groups.last().copied().unwrap_or(0));
            let number = self.parents.len();
            self.open_groups.push(number);
            let inner = self.choice()?;
            self.open_groups.pop();
            Pattern::Group(number, Box::new(inner))
        };
        self.expect(")")?;
        Ok(pattern)
    }

    /// The error for a group of Perl's that starts with `(?`.
    fn foreign_group(&self) -> Error {
        let starts = |openings: &[&str]| openings.iter().any(|opening| self.rest.starts_with(opening));
        let (feature, way_round) = if starts(&["?=", "?!", "?<=", "?<!"]) {
            (
                "lookaround (lookahead or lookbehind)",
                "match the context too and capture the rest in a group, or add a second test with not(matches(...))",
            )
        } else if starts(&["?<", "?P<", "?'"]) {
            ("named groups", "use a plain group and its number")
        } else if starts(&["?i", "?s", "?m", "?x", "?-"]) {
            ("inline flags such as (?i)", "give the flags as the last argument, as in matches($text, 'jay', 'i')")
        } else {
            ("group that starts with (? but (?:", "write \\? for a question mark")
        };
        let error = self.error(&format!("XQuery's regular expressions have no {feature}"));
        let message = format!("{}; {way_round}", error.message());
        error.with_message(message)
    }

    /// A further digit belongs to the number only if so many groups have been opened.
    fn back_reference(&mut self) -> Result<Pattern> {
        let mut number = 0;
        while let Some(digit) = self.peek_digit()
            && (number == 0 || number * 10 + digit as usize <= self.parents.len())
        {
            number = number * 10 + digit as usize;
            self.rest = &self.rest[1..];
        }
        if number > self.parents.len() || self.open_groups.contains(&number) {
            return Err(self.error(&format!("no group {number} is closed before the back-reference")));
        }
        Ok(Pattern::BackReference(number))
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result<Member> {
        let letter = self.take()?;
        let mut set = match letter {
            'n' => return Ok(Member::Single('\n')),
            'r' => return Ok(Member::Single('\r')),
            't' => return Ok(Member::Single('\t')),
            _ if r"\|.?*+(){}-[]^$".contains(letter) => return Ok(Member::Single(letter)),
            'p' | 'P' => {
                self.expect("{")?;
                let (name, after) = self.rest.split_once('}').ok_or_else(|| self.error("expected '}'"))?;
                self.rest = after;
                classes::property(name)
                    .ok_or_else(|| self.error(&format!("{} is no category or block", quote(name))))?
            }
            _ => classes::shorthand(letter.to_ascii_lowercase())
                .ok_or_else(|| self.error(&format!("'\\{letter}' is not an escape")))?,
        };
        if letter.is_ascii_uppercase() {
            set.negate();
        }
        Ok(Member::Set(set))
    }

    /// `'[' '^'? charGroupPart+ ('-' class)? ']'`, after the bracket.
    fn class(&mut self) -> Result<ClassUnicode> {
        let negated = self.eat("^");
        let mut set = self.class_part()?;
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            set.union(&self.class_part()?);
        }
        if negated {
            set.negate();
        }
        if self.eat("-[") {
            set.difference(&self.nested(Self::class)?);
        }
        self.expect("]")?;
        Ok(set)
    }

    /// A character, a range or an escape. A hyphen that forms no range stands for itself.
    fn class_part(&mut self) -> Result<ClassUnicode> {
        let starts_with_hyphen = self.rest.starts_with('-');
        let first = self.class_member()?;
        let ends_here = ["-]", "-[", "--["].iter().any(|ending| self.rest.starts_with(*ending));
        match first {
            Member::Single(low) if !ends_here && self.rest.starts_with('-') => {
                self.expect("-")?;
                if starts_with_hyphen || self.rest.starts_with('-') {
                    return Err(self.error("a hyphen at the end of a range must be escaped"));
                }
                match self.class_member()? {
                    Member::Single(high) if low <= high => Ok(classes::range(low, high, self.flags.ignore_case)),
                    _ => Err(self.error("a range must end in a character that is not before its start")),
                }
            }
            other => Ok(self.set_of(other)),
        }
    }

    fn class_member(&mut self) -> Result<Member> {
        match self.take()? {
            '\\' => self.escape(),
            c @ ('[' | ']') => Err(self.error(&format!("'{c}' must be escaped here"))),
            c => Ok(Member::Single(c)),
        }
    }
}

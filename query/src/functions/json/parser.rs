//! Parses JSON (RFC 7159) into events, without recursion.
//!
//! XQuery needs what general parsers drop: repeated keys, unpaired surrogates, and the spelling of
//! numbers and escapes.

use scrubjay_atomic::{Error, Result};

use super::strings::read_escape;

/// Keys and strings are what stands between the quotes, with valid escapes still in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event<'a> {
    StartObject,
    StartArray,
    End,
    Key(&'a str),
    String(&'a str),
    Number(&'a str),
    Boolean(bool),
    Null,
}

pub(super) fn parse<'a>(text: &'a str, mut handle: impl FnMut(Event<'a>) -> Result<()>) -> Result<()> {
    let mut input = Input { text: text.strip_prefix('\u{FEFF}').unwrap_or(text), at: 0 };
    // The bracket that closes each open container.
    let mut closers = Vec::new();
    loop {
        if closers.last() == Some(&b'}') {
            input.expect(b'"', "a key in double quotes")?;
            handle(Event::Key(input.rest_of_string()?))?;
            input.expect(b':', "':'")?;
        }
        let event = input.start_of_value()?;
        handle(event)?;
        if matches!(event, Event::StartObject | Event::StartArray) {
            let closer = if event == Event::StartObject { b'}' } else { b']' };
            closers.push(closer);
            if input.next_token() != Some(closer) {
                continue;
            }
        }
        loop {
            let next = input.next_token();
            let Some(&closer) = closers.last() else {
                return if next.is_none() { Ok(()) } else { Err(input.expected("the end of the text")) };
            };
            if input.accept(b",") {
                break;
            }
            input.expect(closer, if closer == b'}' { "',' or '}'" } else { "',' or ']'" })?;
            closers.pop();
            handle(Event::End)?;
        }
    }
}

struct Input<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Input<'a> {
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Steps over the next byte if it is one of `choices`.
    fn accept(&mut self, choices: &[u8]) -> bool {
        let found = self.peek().is_some_and(|byte| choices.contains(&byte));
        self.at += usize::from(found);
        found
    }

    /// Skips whitespace and shows the byte after it.
    fn next_token(&mut self) -> Option<u8> {
        while matches!(self.peek(), Some(b' ' | b'\t' | b'\n' | b'\r')) {
            self.at += 1;
        }
        self.peek()
    }

    fn expect(&mut self, byte: u8, description: &str) -> Result<()> {
        self.next_token();
        if self.accept(&[byte]) { Ok(()) } else { Err(self.expected(description)) }
    }

    fn start_of_value(&mut self) -> Result<Event<'a>> {
        let (word, event) = match self.next_token() {
            Some(b'"') => {
                self.at += 1;
                return self.rest_of_string().map(Event::String);
            }
            Some(b'-' | b'0'..=b'9') => return self.number().map(Event::Number),
            Some(b'{') => ("{", Event::StartObject),
            Some(b'[') => ("[", Event::StartArray),
            Some(b't') => ("true", Event::Boolean(true)),
            Some(b'f') => ("false", Event::Boolean(false)),
            _ => ("null", Event::Null),
        };
        if !self.text[self.at..].starts_with(word) {
            return Err(self.expected("a value"));
        }
        self.at += word.len();
        Ok(event)
    }

    fn rest_of_string(&mut self) -> Result<&'a str> {
        let start = self.at;
        loop {
            match self.peek() {
                Some(b'"') => break,
                Some(b'\\') => match read_escape(&self.text[self.at..]) {
                    Some((_, len)) => self.at += len,
                    None => return Err(self.expected("a valid escape sequence")),
                },
                Some(0x20..) => self.at += 1,
                _ => return Err(self.expected("the closing '\"'")),
            }
        }
        self.at += 1;
        Ok(&self.text[start..self.at - 1])
    }

    /// `number = [ "-" ] ( "0" / digit1-9 *digit ) [ "." 1*digit ] [ ( "e" / "E" ) [ "-" / "+" ] 1*digit ]`
    fn number(&mut self) -> Result<&'a str> {
        let start = self.at;
        self.accept(b"-");
        if !self.accept(b"0") {
            self.digits()?;
        }
        if self.accept(b".") {
            self.digits()?;
        }
        if self.accept(b"eE") {
            self.accept(b"+-");
            self.digits()?;
        }
        Ok(&self.text[start..self.at])
    }

    fn digits(&mut self) -> Result<()> {
        let count = self.text[self.at..].bytes().take_while(u8::is_ascii_digit).count();
        self.at += count;
        if count == 0 { Err(self.expected("a digit")) } else { Ok(()) }
    }

    #[cold]
    fn expected(&self, description: &str) -> Error {
        let (before, after) = self.text.split_at(self.at);
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let found = after.chars().next().map_or_else(|| "the end of the text".to_owned(), |c| format!("{c:?}"));
        let message = format!("invalid JSON at line {line}, column {column}: expected {description} but found {found}");
        Error::new("FOJS0001", message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn events(text: &str) -> Result<Vec<Event<'_>>> {
        let mut events = Vec::new();
        parse(text, |event| {
            events.push(event);
            Ok(())
        })?;
        Ok(events)
    }

    #[test]
    fn keeps_the_spelling_of_numbers_and_strings() {
        use Event::{End, Key, Null, Number, StartArray, StartObject};
        let expected = [StartObject, Key(r"é\n"), StartArray, Number("-0.10E+2"), StartObject, End, Null, End, End];
        assert_eq!(events(r#" { "é\n" : [ -0.10E+2 , { } , null ] } "#).unwrap(), expected);
    }

    #[test]
    fn rejects_what_the_grammar_lacks() {
        for bad in ["", "[1,]", "{\"a\":1,}", "[}", "01", "1.", "-", "\"\\é\"", "\"\\u12é\"", "\"\n\"", "1 2", "é"] {
            assert!(events(bad).unwrap_err().is("FOJS0001"), "{bad}");
        }
        assert!(events("[\n é]").unwrap_err().message().contains("line 2, column 2"));
    }

    #[test]
    fn nests_without_a_stack() {
        let text = "[".repeat(100_000) + "]".repeat(100_000).as_str();
        assert_eq!(events(&text).unwrap().len(), 200_000);
    }
}

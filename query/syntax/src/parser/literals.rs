//! Numbers, strings, references and string constructors.

use std::borrow::Cow;

use scrubjay_atomic::text::is_xml_char;

use super::{Parsed, Parser, SYNTAX, error, span};
use crate::ast::{Expr, ExprKind, Literal, Span, Text};

/// Turns CR LF and a lone CR into LF. That happens piece by piece, so that spans stay true.
pub(super) fn normalize_line_ends(source: &str) -> Cow<'_, str> {
    if source.contains('\r') {
        Cow::Owned(source.replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        Cow::Borrowed(source)
    }
}

/// Trims whitespace and turns each inner run of it into one space.
pub(super) fn collapse(text: Cow<'_, str>) -> Cow<'_, str> {
    if !text.contains([' ', '\t', '\r', '\n']) {
        return text;
    }
    Cow::Owned(scrubjay_atomic::text::collapse(&text).into_owned())
}

pub(super) fn string_expr(value: Cow<'_, str>, span: Span) -> Expr<'_> {
    Expr { kind: ExprKind::Literal(Literal::String(value)), span }
}

/// Text put together from pieces, which stays borrowed while there is only one.
#[derive(Default)]
pub(super) struct Pieces<'a>(Cow<'a, str>);

impl<'a> Pieces<'a> {
    pub(super) fn push(&mut self, piece: Cow<'a, str>) {
        if self.0.is_empty() {
            self.0 = piece;
        } else if !piece.is_empty() {
            self.0.to_mut().push_str(&piece);
        }
    }

    pub(super) fn push_char(&mut self, c: char) {
        self.0.to_mut().push(c);
    }

    pub(super) fn into_text(self) -> Cow<'a, str> {
        self.0
    }
}

impl<'a> Parser<'a> {
    pub(super) fn at_string(&self) -> bool {
        matches!(self.byte(), b'"' | b'\'')
    }

    pub(super) fn at_number(&self) -> bool {
        self.byte_at(self.pos + usize::from(self.at("."))).is_ascii_digit()
    }

    /// `Literal ::= NumericLiteral | StringLiteral`
    pub(super) fn literal(&mut self) -> Parsed<Literal<'a>> {
        if self.at_number() {
            self.number()
        } else if self.at_string() {
            Ok(Literal::String(self.string()?.value))
        } else {
            Err(self.expected("a string or a number"))
        }
    }

    /// ```text
    /// IntegerLiteral ::= Digits
    /// DecimalLiteral ::= "." Digits | Digits "." [0-9]*
    /// DoubleLiteral  ::= ("." Digits | Digits ("." [0-9]*)?) [eE] [+-]? Digits
    /// ```
    fn number(&mut self) -> Parsed<Literal<'a>> {
        let start = self.pos;
        self.skip_digits();
        let has_point = self.eat_raw(".");
        self.skip_digits();
        let exponent = self.pos + 1 + usize::from(matches!(self.byte_at(self.pos + 1), b'+' | b'-'));
        let has_exponent = matches!(self.byte(), b'e' | b'E') && self.byte_at(exponent).is_ascii_digit();
        if has_exponent {
            self.pos = exponent;
            self.skip_digits();
        }
        if !self.is_xpath1() && !self.word().is_empty() {
            return Err(self.expected("whitespace or a symbol after a number"));
        }
        let digits = &self.text[start..self.pos];
        self.leave_raw();
        Ok(match (has_exponent, has_point) {
            (true, _) => Literal::Double(digits),
            (false, true) => Literal::Decimal(digits),
            (false, false) => Literal::Integer(digits),
        })
    }

    fn skip_digits(&mut self) {
        self.take_raw(|byte| byte.is_ascii_digit());
    }

    /// The digits of an `IntegerLiteral`.
    pub(super) fn integer(&mut self) -> Parsed<&'a str> {
        if !self.at_number() {
            return Err(self.expected("an integer"));
        }
        let start = self.pos;
        match self.number()? {
            Literal::Integer(digits) => Ok(digits),
            _ => {
                let message = format!("expected an integer, found `{}`", &self.text[start..self.end]);
                Err(error(SYNTAX, self.span_from(start), message))
            }
        }
    }

    /// `StringLiteral ::= '"' (PredefinedEntityRef | CharRef | '""' | [^"&])* '"'`, or with `'`
    pub(super) fn string(&mut self) -> Parsed<Text<'a>> {
        if !self.at_string() {
            return Err(self.expected("a string literal"));
        }
        let (start, quote) = (self.pos, self.byte());
        self.pos += 1;
        let value = self.quoted_raw(quote, start)?;
        self.leave_raw();
        Ok(Text { value, span: self.span_from(start) })
    }

    /// `URILiteral ::= StringLiteral`
    pub(super) fn uri(&mut self) -> Parsed<Text<'a>> {
        let Text { value, span } = self.string()?;
        Ok(Text { value: collapse(value), span })
    }

    /// Consumes the inside and the closer of a string or a braced URI that began at `start`.
    pub(super) fn quoted_raw(&mut self, closer: u8, start: usize) -> Parsed<Cow<'a, str>> {
        let plain_ampersand = self.is_xpath1();
        let mut value = Pieces::default();
        loop {
            let plain = self.take_raw(|byte| byte != closer && (byte != b'&' || plain_ampersand));
            value.push(normalize_line_ends(plain));
            match self.byte() {
                0 => return Err(self.unclosed(start, "string", &char::from(closer).to_string())),
                b'&' => value.push_char(self.reference_raw()?),
                _ if self.byte_at(self.pos + 1) == closer => value.push_char(self.doubled_raw()),
                _ => {
                    self.pos += 1;
                    return Ok(value.into_text());
                }
            }
        }
    }

    /// Consumes a quote or a brace that is escaped by being written twice.
    pub(super) fn doubled_raw(&mut self) -> char {
        let escaped = char::from(self.byte());
        self.pos += 2;
        escaped
    }

    /// ```text
    /// PredefinedEntityRef ::= "&" ("lt" | "gt" | "amp" | "quot" | "apos") ";"
    /// CharRef             ::= "&#" [0-9]+ ";" | "&#x" [0-9a-fA-F]+ ";"
    /// ```
    pub(super) fn reference_raw(&mut self) -> Parsed<char> {
        let start = self.pos;
        self.pos += 1;
        let body = self.take_raw(|byte| byte.is_ascii_alphanumeric() || byte == b'#');
        let closed = self.eat_raw(";");
        let (written, place) = (&self.text[start..self.pos], span(start, self.pos));
        let malformed = || {
            let message = format!("expected a reference such as `&amp;` or `&#38;`, found `{written}`");
            error(SYNTAX, place, message)
        };
        let (digits, radix) = match body {
            _ if !closed => return Err(malformed()),
            "lt" => return Ok('<'),
            "gt" => return Ok('>'),
            "amp" => return Ok('&'),
            "quot" => return Ok('"'),
            "apos" => return Ok('\''),
            _ => match body.strip_prefix("#x") {
                Some(digits) => (digits, 16),
                None => (body.strip_prefix('#').unwrap_or(""), 10),
            },
        };
        if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
            return Err(malformed());
        }
        u32::from_str_radix(digits, radix)
            .ok()
            .and_then(char::from_u32)
            .filter(|&c| is_xml_char(c))
            .ok_or_else(|| error("XQST0090", place, format!("`{written}` is not a character of XML")))
    }

    /// ```text
    /// StringConstructor ::= "``[" Chars ("`{" Expr? "}`" Chars)* "]``"
    /// ```
    pub(super) fn string_constructor(&mut self) -> Parsed<ExprKind<'a>> {
        let start = self.pos;
        self.expect_raw("``[")?;
        let mut parts = Vec::new();
        loop {
            let from = self.pos;
            while !self.at("`{") && !self.at("]``") {
                if self.byte() == 0 {
                    return Err(self.unclosed(start, "string constructor", "]``"));
                }
                self.pos += 1;
            }
            if self.pos > from {
                let fixed = normalize_line_ends(&self.text[from..self.pos]);
                parts.push(string_expr(fixed, span(from, self.pos)));
            }
            if self.eat("]``") {
                return Ok(ExprKind::StringConstructor(parts));
            }
            self.expect_raw("`")?;
            parts.push(self.enclosed_raw()?);
            self.expect_raw("`")?;
        }
    }
}

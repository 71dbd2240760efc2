//! Direct constructors: XML written in the query. Whitespace is explicit here and `(:` is text.

use std::borrow::Cow;
use std::collections::HashSet;

use super::cursor::is_space;
use super::literals::{Pieces, collapse, normalize_line_ends, string_expr};
use super::{Parsed, Parser, SYNTAX, error, span};
use crate::ast::{Content, DirectAttribute, DirectElement, DirectNamespace, Expr, ExprKind, Name, Qualifier};

/// An attribute's value: its leading parts, and the fixed text after the last enclosed expression.
struct AttributeValue<'a> {
    parts: Vec<Expr<'a>>,
    tail: Cow<'a, str>,
    tail_start: usize,
}

impl<'a> Parser<'a> {
    /// `DirectConstructor ::= DirElemConstructor | DirCommentConstructor | DirPIConstructor`
    pub(super) fn direct_constructor_raw(&mut self) -> Parsed<Expr<'a>> {
        let start = self.pos;
        let kind = if self.eat_raw("<!--") {
            self.direct_comment(start)?
        } else if self.eat_raw("<?") {
            self.direct_pi(start)?
        } else {
            self.expect_raw("<")?;
            ExprKind::DirectElement(Box::new(self.direct_element(start)?))
        };
        Ok(self.finish(start, kind))
    }

    /// `DirCommentConstructor ::= "<!--" ((Char - "-") | "-" (Char - "-"))* "-->"`
    fn direct_comment(&mut self, start: usize) -> Parsed<ExprKind<'a>> {
        let content = self.take_until_raw("-->", start, "comment")?;
        if content.contains("--") || content.ends_with('-') {
            return Err(error(SYNTAX, self.span_from(start), "a comment cannot contain `--` or end with `-`"));
        }
        Ok(ExprKind::DirectComment(normalize_line_ends(content)))
    }

    /// `DirPIConstructor ::= "<?" PITarget (S DirPIContents)? "?>"`
    fn direct_pi(&mut self, start: usize) -> Parsed<ExprKind<'a>> {
        let target = self.ncname_raw("the target of a processing instruction")?;
        if target.eq_ignore_ascii_case("xml") {
            let message = format!("`{target}` cannot be the target of a processing instruction");
            return Err(error(SYNTAX, span(start, self.pos), message));
        }
        if !self.eat_space_raw() && !self.at("?>") {
            return Err(self.expected("whitespace or `?>`"));
        }
        let content = self.take_until_raw("?>", start, "processing instruction")?;
        Ok(ExprKind::DirectPi(target, normalize_line_ends(content)))
    }

    /// `DirElemConstructor ::= "<" QName DirAttributeList ("/>" | ">" DirElemContent* "</" QName S? ">")`
    fn direct_element(&mut self, start: usize) -> Parsed<DirectElement<'a>> {
        let name = self.qname_raw("an element name directly after `<`")?;
        let mut element = DirectElement { name, namespaces: Vec::new(), attributes: Vec::new(), content: Vec::new() };
        self.attribute_list(&mut element)?;
        if self.eat_raw("/>") {
            return Ok(element);
        }
        self.expect_raw(">")?;
        loop {
            element.content.extend(self.text_run()?);
            if self.eat_raw("</") {
                self.end_tag(&element.name)?;
                return Ok(element);
            }
            element.content.push(match self.byte() {
                b'<' => Content::Node(self.nested(Self::direct_constructor_raw)?),
                b'{' => Content::Enclosed(self.enclosed_raw()?),
                _ => return Err(self.unclosed(start, "element", &format!("</{}>", element.name))),
            });
        }
    }

    fn end_tag(&mut self, opened: &Name<'a>) -> Parsed<()> {
        let closed = self.qname_raw("an element name directly after `</`")?;
        self.eat_space_raw();
        self.expect_raw(">")?;
        if closed.qualifier != opened.qualifier || closed.local != opened.local {
            let message = format!("expected `</{opened}>`, found `</{closed}>`");
            return Err(error("XQST0118", closed.span, message));
        }
        Ok(())
    }

    /// `DirAttributeList ::= (S (QName S? "=" S? DirAttributeValue)?)*`
    fn attribute_list(&mut self, element: &mut DirectElement<'a>) -> Parsed<()> {
        let mut prefixes = HashSet::new();
        while self.eat_space_raw() && !matches!(self.byte(), b'/' | b'>') {
            let start = self.pos;
            let name = self.qname_raw("an attribute, `>` or `/>`")?;
            self.eat_space_raw();
            self.expect_raw("=")?;
            self.eat_space_raw();
            let AttributeValue { mut parts, tail, tail_start } = self.attribute_value()?;
            let prefix = match (&name.qualifier, name.local) {
                (Qualifier::None, "xmlns") => "",
                (Qualifier::Prefix("xmlns"), prefix) => prefix,
                _ => {
                    if !tail.is_empty() {
                        parts.push(string_expr(tail, span(tail_start, self.pos - 1)));
                    }
                    element.attributes.push(DirectAttribute { name, value: parts });
                    continue;
                }
            };
            let place = span(start, self.pos);
            if !parts.is_empty() {
                return Err(error("XQST0022", place, format!("the value of `{name}` cannot contain an expression")));
            }
            if !prefixes.insert(prefix) {
                return Err(error("XQST0071", place, format!("`{name}` occurs twice on this element")));
            }
            element.namespaces.push(DirectNamespace { prefix, uri: collapse(tail), span: place });
        }
        Ok(())
    }

    /// `DirAttributeValue ::= '"' ('""' | [^"{}<&] | CommonContent)* '"'`, or with `'`
    fn attribute_value(&mut self) -> Parsed<AttributeValue<'a>> {
        if !self.at_string() {
            return Err(self.expected("an attribute value in quotes"));
        }
        let (start, quote) = (self.pos, self.byte());
        self.pos += 1;
        let mut parts = Vec::new();
        loop {
            let from = self.pos;
            let fixed = self.attribute_text(quote)?;
            match self.byte() {
                0 => {
                    return Err(self.unclosed(start, "attribute value", &char::from(quote).to_string()));
                }
                b'{' => {
                    if !fixed.is_empty() {
                        parts.push(string_expr(fixed, span(from, self.pos)));
                    }
                    parts.push(self.enclosed_raw()?);
                }
                _ => {
                    self.pos += 1;
                    return Ok(AttributeValue { parts, tail: fixed, tail_start: from });
                }
            }
        }
    }

    /// The fixed text up to an enclosed expression or the closing quote.
    fn attribute_text(&mut self, quote: u8) -> Parsed<Cow<'a, str>> {
        let mut text = Pieces::default();
        loop {
            let plain = self.take_raw(|byte| byte != quote && !is_markup(byte) && byte >= b' ');
            text.push(Cow::Borrowed(plain));
            match self.byte() {
                b'\t' | b'\n' | b'\r' => {
                    self.pos += if self.at("\r\n") { 2 } else { 1 };
                    text.push_char(' ');
                }
                b'<' => {
                    return Err(self.error_here(SYNTAX, "write `<` as `&lt;` in an attribute value"));
                }
                byte if byte == quote && self.byte_at(self.pos + 1) == quote => text.push_char(self.doubled_raw()),
                _ => match self.escape()? {
                    Some(c) => text.push_char(c),
                    None => return Ok(text.into_text()),
                },
            }
        }
    }

    /// The characters up to the next tag or enclosed expression, if there are any.
    ///
    /// `CDataSection ::= "<![CDATA[" CDataSectionContents "]]>"`
    fn text_run(&mut self) -> Parsed<Option<Content<'a>>> {
        let start = self.pos;
        let mut text = Pieces::default();
        loop {
            text.push(normalize_line_ends(self.take_raw(|byte| !is_markup(byte))));
            let section = self.pos;
            if self.eat_raw("<![CDATA[") {
                text.push(normalize_line_ends(self.take_until_raw("]]>", section, "CDATA section")?));
            } else if let Some(c) = self.escape()? {
                text.push_char(c);
            } else {
                break;
            }
        }
        let text = text.into_text();
        Ok(if text.is_empty() {
            None
        } else if self.text.as_bytes()[start..self.pos].iter().all(|&byte| is_space(byte)) {
            Some(Content::BoundarySpace(text))
        } else {
            Some(Content::Text(text))
        })
    }

    /// `PredefinedEntityRef | CharRef | "{{" | "}}"`, if one is next.
    fn escape(&mut self) -> Parsed<Option<char>> {
        match (self.byte(), self.byte_at(self.pos + 1)) {
            (b'&', _) => self.reference_raw().map(Some),
            (b'{', b'{') | (b'}', b'}') => Ok(Some(self.doubled_raw())),
            (b'}', _) => Err(self.error_here(SYNTAX, "this `}` closes nothing: write `}}` for the character")),
            _ => Ok(None),
        }
    }
}

fn is_markup(byte: u8) -> bool {
    matches!(byte, b'<' | b'&' | b'{' | b'}')
}

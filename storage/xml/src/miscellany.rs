//! Comments and processing instructions, and what else may stand outside the root element.

use crate::chars::{BLANKS, is_name_start};
use crate::cursor::Cursor;
use crate::declaration::begins_with_declaration;
use crate::error::{Fault, Parsed};
use crate::events::Handler;

pub(crate) enum Misc<'t> {
    Comment(&'t str),
    Instruction(&'t str, &'t str),
    /// Broken markup or misplaced text, which recovery turns into a comment, and the description of that guess.
    Stray(&'t str, &'static str),
}

impl<'t> Misc<'t> {
    /// The comment or processing instruction at `cursor`, if there is one.
    pub fn read(cursor: &mut Cursor<'t>) -> Parsed<Option<Misc<'t>>> {
        Ok(match cursor.rest() {
            [b'<', b'!', b'-', b'-', ..] => Some(Misc::Comment(cursor.comment()?)),
            [b'<', b'?', ..] => {
                cursor.processing_instruction().map(|(target, data)| Some(Misc::Instruction(target, data)))?
            }
            _ => None,
        })
    }

    /// The guess for a comment that is not well-formed, or for an XML declaration out of place.
    pub fn guess(cursor: &mut Cursor<'t>, is_last: bool) -> Parsed<Option<Misc<'t>>> {
        let start = cursor.at;
        let (delimiter, guess) = if cursor.eat("<!--") {
            ("-->", "put spaces between the hyphens in a comment")
        } else if begins_with_declaration(cursor.rest()) {
            (">", "kept an XML declaration that is out of place as a comment")
        } else {
            return Ok(None);
        };
        match cursor.until(delimiter, "comment", start) {
            Ok(text) if delimiter == "-->" => Ok(Some(Misc::Stray(text, guess))),
            Ok(_) => Ok(Some(Misc::Stray(&cursor.text[start..cursor.at], guess))),
            Err(_) if is_last => {
                Ok(Some(Misc::rest(cursor, "the input ends inside markup, which was kept as a comment")))
            }
            Err(fault) => Err(fault),
        }
    }

    /// All the text that is left.
    pub fn rest(cursor: &mut Cursor<'t>, guess: &'static str) -> Misc<'t> {
        Misc::Stray(&cursor.text[std::mem::replace(&mut cursor.at, cursor.text.len())..], guess)
    }

    /// The text up to the next `<`, other than one that comes first.
    pub fn stray_text(cursor: &mut Cursor<'t>, is_last: bool) -> Parsed<Misc<'t>> {
        const GUESS: &str = "kept text outside the root element as a comment";
        let start = cursor.at;
        match cursor.rest().iter().skip(1).position(|&byte| byte == b'<') {
            Some(length) => cursor.at += length + 1,
            None if is_last => cursor.at = cursor.text.len(),
            None => return Err(Fault::truncated(start, "expected the root element")),
        }
        Ok(Misc::Stray(cursor.text[start..cursor.at].trim_ascii_end(), GUESS))
    }

    pub fn send(&self, handler: &mut dyn Handler) -> Parsed<()> {
        let sent = match *self {
            Misc::Comment(text) => handler.comment(text),
            Misc::Instruction(target, data) => handler.processing_instruction(target, data),
            Misc::Stray(text, _) => {
                // Of three hyphens, the first pass leaves the last two together.
                let spaced = text.replace("--", "- -").replace("--", "- -");
                handler.comment(&if spaced.ends_with('-') { spaced + " " } else { spaced })
            }
        };
        sent.map_err(Fault::handler)
    }
}

/// How the text outside a root element is read.
#[derive(Clone, Copy)]
pub(crate) struct Outside {
    /// Make guesses about comments and declarations.
    pub recovers: bool,
    /// Take for stray text all that is not the start of an element or of a DOCTYPE.
    pub takes_text: bool,
    /// An XML declaration begins the next document.
    pub stops_at_declaration: bool,
}

impl Outside {
    /// `Misc ::= Comment | PI | S`. The cursor is past any space.
    pub fn next<'t>(self, cursor: &mut Cursor<'t>, is_last: bool) -> Parsed<Option<Misc<'t>>> {
        let (start, rest) = (*cursor, &cursor.text[cursor.at..]);
        let unmarked = rest.trim_start_matches('\u{FEFF}');
        if !is_last && ["<!DOCTYPE", "<!--", "<?xml "].iter().any(|literal| literal.starts_with(unmarked)) {
            return Err(Fault::truncated(cursor.at, "the text ends"));
        } else if self.stops_at_declaration && self.is_at_declaration(cursor) {
            return Ok(None);
        }
        let misc = match Misc::read(cursor) {
            Err(fault) if self.recovers && (is_last || !fault.is_truncated()) => {
                *cursor = start;
                Misc::guess(cursor, is_last)?
            }
            misc => misc.map_err(Fault::with_recovery_hint)?,
        };
        let is_markup =
            rest.strip_prefix('<').is_some_and(|it| it.starts_with(is_name_start) || it.starts_with("!DOCTYPE"));
        match misc {
            None if self.takes_text && !rest.is_empty() && !is_markup => Misc::stray_text(cursor, is_last).map(Some),
            misc => Ok(misc),
        }
    }

    fn is_at_declaration(self, cursor: &Cursor<'_>) -> bool {
        begins_with_declaration(cursor.text[cursor.at..].trim_start_matches(BLANKS).as_bytes())
    }

    /// Whether [`next`](Self::next) takes all that is left of this document.
    pub fn reaches_end(self, mut cursor: Cursor<'_>, is_last: bool) -> Parsed<bool> {
        loop {
            cursor.skip_space();
            if self.next(&mut cursor, is_last)?.is_none() {
                return Ok(cursor.peek().is_none() || (self.stops_at_declaration && self.is_at_declaration(&cursor)));
            }
        }
    }
}

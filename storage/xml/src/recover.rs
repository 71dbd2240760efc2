//! The guesses about markup that is not well-formed. None of them drops text: what cannot be markup
//! stays as text, or failing that as a comment.

use crate::chars::is_space;
use crate::content::Content;
use crate::cursor::Cursor;
use crate::declaration::begins_with_declaration;
use crate::error::{Fault, Parsed};
use crate::miscellany::Misc;
use crate::tag::{RawAttribute, RawAttributes};

/// An end tag is looked for among this many open elements, which keeps the work linear.
const MOST_CLOSED_AT_ONCE: usize = 256;
/// If a tag turns out to be text, parsing starts again at each `<` within it. Allowing only so many values with a `<`
/// keeps that work linear.
const MOST_VALUES_WITH_MARKUP: usize = 16;

impl Content<'_, '_> {
    /// Gets past the markup at `cursor`, which could not be read, inside the root element.
    #[cold]
    pub fn recover(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Parsed<()> {
        let start = *cursor;
        if self.is_one_of_many && begins_with_declaration(cursor.rest()) {
            return self.close_all(cursor, "the next document begins");
        } else if cursor.eat("</")
            && let Ok(name) = cursor.name()
            && let _ = cursor.skip_space()
            && cursor.eat(">")
        {
            return self.mismatched_end_tag(name, start.at);
        }
        *cursor = start;
        let mut stray = Misc::guess(cursor, is_last)?;
        if stray.is_none() && begins_tag(cursor) && memchr::memchr2(b'<', b'>', &cursor.rest()[1..]).is_none() {
            if !is_last {
                return Err(Fault::truncated(start.at, "this tag is never closed"));
            }
            stray = Some(Misc::rest(cursor, "the input ends inside a tag, which was kept as a comment"));
        }
        match stray {
            Some(stray @ Misc::Stray(_, guess)) => {
                self.entities.guesses.add(start.at, guess);
                stray.send(self.handler)
            }
            _ => {
                self.entities.guesses.add(start.at, "kept a '<' that begins no markup as text");
                self.emit(cursor, 1)
            }
        }
    }

    /// Closes the nearest open element of this name, and those inside it.
    fn mismatched_end_tag(&mut self, name: &str, at: usize) -> Parsed<()> {
        let nearest = self.elements.open_names().take(MOST_CLOSED_AT_ONCE).position(|open| open == name.as_bytes());
        let innermost = self.elements.innermost_name();
        let (inside, guess) = match nearest {
            Some(0) => (0, None),
            Some(1) => (1, Some(format!("closed <{innermost:.40}> at </{name:.40}>"))),
            Some(inside) => {
                (inside, Some(format!("closed <{innermost:.40}> and {} more at </{name:.40}>", inside - 1)))
            }
            None if innermost.eq_ignore_ascii_case(name) => {
                (0, Some(format!("took </{name:.40}> for </{innermost:.40}>")))
            }
            None => {
                self.entities.guesses.add(at, format!("left out </{name:.200}>, which closes nothing"));
                return Ok(());
            }
        };
        guess.into_iter().for_each(|guess| self.entities.guesses.add(at, guess));
        for _ in 0..=inside {
            if self.elements.holds_root && self.elements.depth() == 1 {
                self.elements.held_root_has_ended = true;
            } else {
                self.elements.close(self.handler)?;
            }
        }
        Ok(())
    }

    /// Ends a document that was cut short. `event` says what happens at `cursor`.
    pub fn close_all(&mut self, cursor: &mut Cursor<'_>, event: &str) -> Parsed<()> {
        let was_in_cdata = std::mem::take(&mut self.in_cdata);
        if was_in_cdata {
            self.emit(cursor, cursor.rest().len())?;
        }
        if was_in_cdata || self.elements.depth() > usize::from(self.has_reopened_root) {
            let name = self.elements.innermost_name();
            self.entities
                .guesses
                .add(cursor.at, format!("{event} inside <{name:.40}>, so all open elements were closed"));
        }
        (0..self.elements.depth()).try_for_each(|_| self.elements.close(self.handler))
    }
}

fn begins_tag(cursor: &Cursor<'_>) -> bool {
    cursor.rest().get(1).is_none_or(|&next| !next.is_ascii() || next.is_ascii_alphabetic() || b"/!?_".contains(&next))
}

/// A reading of a start tag that is not well-formed.
pub(crate) struct TagGuess {
    pub is_empty: bool,
    pub guesses: Vec<(usize, String)>,
}

/// Reads attributes as HTML would, to the end of the tag. `None` if this is more likely text than a tag.
#[cold]
pub(crate) fn guess_attributes<'t>(
    cursor: &mut Cursor<'t>,
    written: &mut RawAttributes<'t>,
    is_last: bool,
    is_root: bool,
) -> Parsed<Option<TagGuess>> {
    match attributes(cursor, written, is_root) {
        Err(fault) if fault.is_truncated() && !is_last => Err(fault),
        guess => Ok(guess.ok().flatten()),
    }
}

fn attributes<'t>(cursor: &mut Cursor<'t>, written: &mut RawAttributes<'t>, is_root: bool) -> Parsed<Option<TagGuess>> {
    let (mut guesses, mut valueless, mut with_markup) = (Vec::new(), 0, 0);
    let is_empty = loop {
        let is_spaced = cursor.skip_space();
        if cursor.eat(">") {
            break false;
        } else if cursor.eat("/") {
            cursor.expect(">")?;
            break true;
        }
        let at = cursor.at;
        let name = cursor.qname()?;
        let mut ahead = *cursor;
        ahead.skip_space();
        let mut guess =
            |what: &str| guesses.push((at, format!("read the attribute '{:.40}', which has {what}", name.text)));
        if !ahead.eat("=") {
            // With no space before it, this is the rest of a value that a quote cut in two.
            if !is_spaced && ahead.peek().is_some() {
                return Ok(None);
            }
            guess("no value");
            valueless += 1;
            written.push(RawAttribute::new(name, at, "", at));
            continue;
        }
        ahead.skip_space();
        *cursor = ahead;
        let (value_at, value) = if matches!(cursor.peek(), Some(b'"' | b'\'')) {
            (cursor.at + 1, cursor.quoted()?)
        } else {
            guess("no quotes");
            (cursor.at, unquoted(cursor)?)
        };
        if !is_spaced {
            guess("no space before it");
        }
        with_markup += usize::from(value.contains('<'));
        if with_markup > MOST_VALUES_WITH_MARKUP {
            return Ok(None);
        }
        written.push(RawAttribute::new(name, at, value, value_at));
    };
    // In `a <b and c> d`, the words are no attributes.
    let is_prose = valueless > 1 && valueless == written.len() && !is_root;
    Ok((!is_prose).then_some(TagGuess { is_empty, guesses }))
}

fn unquoted<'t>(cursor: &mut Cursor<'t>) -> Parsed<&'t str> {
    let rest = cursor.rest();
    let end = rest.iter().position(|&byte| is_space(byte) || matches!(byte, b'<' | b'>'));
    let end = end.ok_or_else(|| Fault::truncated(cursor.at, "this tag is never closed"))?;
    let length = end - usize::from(rest[..=end].ends_with(b"/>"));
    cursor.at += length;
    Ok(&cursor.text[cursor.at - length..cursor.at])
}

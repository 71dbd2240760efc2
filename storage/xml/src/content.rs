//! The content of elements: text, tags, references, CDATA sections, comments and instructions.

use crate::chars::is_restricted;
use crate::cursor::Cursor;
use crate::entities::{Entities, Referent, reference_start};
use crate::error::{Fault, Parsed};
use crate::events::Handler;
use crate::external::Text;
use crate::miscellany::Misc;
use crate::tag::Elements;
use crate::window::Window;

pub(crate) struct Content<'a, 'o> {
    pub handler: &'a mut dyn Handler,
    pub entities: &'a mut Entities<'o>,
    pub elements: Elements,
    /// A fragment goes on after its first element ends.
    pub is_fragment: bool,
    /// Another document may follow this one.
    pub is_one_of_many: bool,
    /// Content followed the root's end tag, and has gone into the root.
    pub has_reopened_root: bool,
    pub in_cdata: bool,
}

/// Why a run over one text ended.
enum Pause {
    /// All is parsed that can be without more text.
    Exhausted,
    RootEnded,
    Entity(OpenEntity),
}

struct OpenEntity {
    entity: usize,
    text: Text,
    at: usize,
    /// The elements that were open at the reference, none of which the entity may close.
    floor: usize,
}

impl Content<'_, '_> {
    /// Reads the root element, or all of a fragment. Returns false if it is recovering, and what comes first
    /// is no start tag after all.
    pub fn read(&mut self, window: &mut Window<'_>) -> Parsed<bool> {
        let (recovers, floor) = (self.entities.options.recovers(), usize::from(self.elements.holds_root));
        let outcome = loop {
            self.entities.document_bytes = window.total;
            let is_last = window.source.ended();
            let pause = match self.run(&window.text, &mut window.at, is_last, floor) {
                Err(fault) if recovers && fault.is_recoverable() && (is_last || !fault.is_truncated()) => {
                    if self.elements.depth() == 0 {
                        break false;
                    }
                    let mut cursor = Cursor::new(&window.text, window.at);
                    let recovered = self.recover(&mut cursor, is_last).inspect(|()| window.at = cursor.at);
                    match recovered {
                        Ok(()) if self.has_root_ended() => break true,
                        Ok(()) => continue,
                        Err(fault) => Err(fault),
                    }
                }
                pause => pause,
            };
            match pause {
                Ok(Pause::RootEnded) => break true,
                Ok(Pause::Entity(entity)) => {
                    let (mark, start) = (self.entities.guesses.mark(), || reference_start(&window.text, window.at));
                    self.expand(entity).map_err(|fault| fault.locating_refusal(0).moved(|_| start()))?;
                    self.entities.guesses.move_since(mark, |_| start());
                }
                Ok(Pause::Exhausted) if is_last && recovers => {
                    let mut cursor = Cursor::new(&window.text, window.at);
                    self.close_all(&mut cursor, "the input ends").map_err(|fault| fault.locating_refusal(window.at))?;
                    window.at = cursor.at;
                    break true;
                }
                Ok(Pause::Exhausted) if is_last => {
                    let cut_short = |fault: Fault| fault.hint("the input may have been cut short").with_recovery_hint();
                    self.check_closed(window.at, 0).map_err(cut_short)?;
                    break true;
                }
                Err(fault) if is_last || !fault.is_truncated() => {
                    return Err(fault.with_recovery_hint().locating_refusal(window.at));
                }
                Ok(Pause::Exhausted) | Err(_) => {
                    self.entities.guesses.place(&window.text, window.start);
                    window.advance()?;
                }
            }
        };
        self.entities.guesses.place(&window.text, window.start);
        Ok(outcome)
    }

    #[inline]
    fn has_root_ended(&self) -> bool {
        (self.elements.depth() == 0 && !self.is_fragment) || self.elements.held_root_has_ended
    }

    fn check_closed(&self, at: usize, floor: usize) -> Parsed<()> {
        if self.in_cdata {
            Err(Fault::new(at, "the text ends inside a CDATA section"))
        } else if self.elements.depth() > floor {
            Err(Fault::new(at, format!("the text ends before <{}> is closed", self.elements.innermost_name())))
        } else {
            Ok(())
        }
    }

    /// Reads an entity's text, and that of the entities within it.
    fn expand(&mut self, mut current: OpenEntity) -> Parsed<()> {
        let mut outer = Vec::new();
        loop {
            let inner =
                self.run(&current.text.text, &mut current.at, true, current.floor).and_then(|pause| match pause {
                    Pause::Entity(inner) => Ok(Some(inner)),
                    Pause::Exhausted | Pause::RootEnded => self.check_closed(current.at, current.floor).map(|()| None),
                });
            match inner.map_err(|fault| current.text.place(fault).in_entity(self.entities.name(current.entity), 0))? {
                Some(inner) => outer.push(std::mem::replace(&mut current, inner)),
                None => {
                    self.entities.close(current.entity);
                    let Some(resumed) = outer.pop() else {
                        return Ok(());
                    };
                    current = resumed;
                }
            }
        }
    }

    /// Parses `text` from `done`, which always stands after the last whole piece handed over.
    fn run(&mut self, text: &str, done: &mut usize, is_last: bool, floor: usize) -> Parsed<Pause> {
        let mut cursor = Cursor::new(text, *done);
        loop {
            if self.in_cdata {
                self.cdata(&mut cursor)?;
            }
            if !self.in_cdata && cursor.peek() != Some(b'<') {
                self.character_data(&mut cursor, is_last)?;
            }
            *done = cursor.at;
            match cursor.rest() {
                _ if self.in_cdata => return Ok(Pause::Exhausted),
                [b'<', b'/', ..] => self.elements.end_tag(&mut cursor, floor, self.handler)?,
                [b'<', b'!' | b'?', ..] => self.other_markup(&mut cursor)?,
                [b'<', ..] => self.elements.start_tag(&mut cursor, is_last, self.entities, self.handler)?,
                [b'&', ..] => {
                    if let Some(entity) = self.reference(&mut cursor, is_last)? {
                        *done = cursor.at;
                        return Ok(Pause::Entity(entity));
                    }
                }
                _ => return Ok(Pause::Exhausted),
            }
            if self.has_root_ended() {
                *done = cursor.at;
                return Ok(Pause::RootEnded);
            }
        }
    }

    #[inline]
    pub fn emit(&mut self, cursor: &mut Cursor<'_>, length: usize) -> Parsed<()> {
        let text = &cursor.text[cursor.at..cursor.at + length];
        cursor.at += length;
        if text.is_empty() { Ok(()) } else { self.handler.text(text).map_err(Fault::handler) }
    }

    /// Hands over the text before the next markup, less any tail that may yet become `]]>`.
    #[inline]
    fn character_data(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Parsed<()> {
        let rest = cursor.rest();
        if let [b'\n', b'<', ..] = rest {
            return self.emit(cursor, 1);
        }
        let mut length = 0;
        loop {
            length += memchr::memchr3(b'<', b'&', b']', &rest[length..]).unwrap_or(rest.len() - length);
            match rest[length..] {
                [b']', b']', b'>', ..] if self.entities.options.recovers() => {
                    self.entities.guesses.add(cursor.at + length, "kept ']]>' as text");
                    length += 3;
                }
                [b']', b']', b'>', ..] => {
                    return Err(
                        Fault::new(cursor.at + length, "']]>' may not appear in text").hint("write it as ]]&gt;")
                    );
                }
                [b']'] | [b']', b']'] if !is_last => break,
                [b']', ..] => length += 1,
                _ => break,
            }
        }
        self.emit(cursor, length)
    }

    fn cdata(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let rest = cursor.rest();
        if let Some(length) = memchr::memmem::find(rest, b"]]>") {
            self.emit(cursor, length)?;
            cursor.at += 3;
            self.in_cdata = false;
            return Ok(());
        }
        let held_back = rest.iter().rev().take(2).take_while(|&&byte| byte == b']').count();
        self.emit(cursor, rest.len() - held_back)
    }

    fn other_markup(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let start = cursor.at;
        if cursor.eat("<![CDATA[") {
            self.in_cdata = true;
            return Ok(());
        }
        let Some(markup) = Misc::read(cursor)? else {
            return Err(cursor.expected_one_of(&["<!--", "<![CDATA["], "a comment or a CDATA section"));
        };
        // Only an entity's text can bring one here, and it could not be written back.
        if self.entities.is_1_1 && cursor.text[start..cursor.at].contains(is_restricted) {
            return Err(Fault::new(start, "a comment or a processing instruction holds a control character").fatal());
        }
        markup.send(self.handler)
    }

    /// Hands over what a reference stands for, unless that holds markup and must be parsed.
    fn reference(&mut self, cursor: &mut Cursor<'_>, is_last: bool) -> Parsed<Option<OpenEntity>> {
        let start = cursor.at;
        let entity = match self.entities.reference(cursor, false, is_last)? {
            Referent::Text(text) => return self.handler.text(text).map(|()| None).map_err(Fault::handler),
            Referent::Entity(entity) => entity,
            Referent::Char(c) => {
                self.handler.text(c.encode_utf8(&mut [0; 4])).map_err(Fault::handler)?;
                return Ok(None);
            }
        };
        let Some(text) = self.entities.open(entity, start)? else {
            return Ok(None);
        };
        if text.text.bytes().any(|byte| matches!(byte, b'<' | b'&' | b']')) {
            return Ok(Some(OpenEntity { entity, text, at: 0, floor: self.elements.depth() }));
        }
        self.entities.close(entity);
        self.emit(&mut Cursor::new(&text.text, 0), text.text.len()).map(|()| None)
    }
}

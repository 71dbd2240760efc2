//! The entry points, and what surrounds the root element.

use std::io::Read;

use crate::chars::BLANKS;
use crate::content::Content;
use crate::cursor::Cursor;
use crate::declaration::{Kind, begins_with_declaration, declaration, declared_encoding, declares_1_1};
use crate::dtd::{self, AttributeLists};
use crate::entities::Entities;
use crate::error::{Error, Fault, Parsed};
use crate::events::Handler;
use crate::include::expand_includes;
use crate::miscellany::{Misc, Outside};
use crate::options::{Mode, ReadOptions};
use crate::report::Report;
use crate::source::Source;
use crate::strip::StripWhitespace;
use crate::tag::Elements;
use crate::window::Window;

/// Reads a document from bytes, in whichever encoding it has. `input` needs no buffering.
///
/// After an error, `handler` has seen some of the events and should discard them.
pub fn read(
    mut input: impl Read,
    options: &ReadOptions,
    mut handler: &mut (impl Handler + ?Sized),
) -> Result<Report, Error> {
    let source = Source::of_bytes(&mut input, options.encoding.as_deref(), options);
    Documents::of(source, Form::Document, options).read_next(&mut handler)
}

/// Reads a document from text that is already decoded, whatever encoding it declares.
pub fn read_str(text: &str, options: &ReadOptions, mut handler: &mut (impl Handler + ?Sized)) -> Result<Report, Error> {
    Documents::of(Source::of_text(text, options), Form::Document, options).read_next(&mut handler)
}

/// Reads what `fn:parse-xml-fragment` accepts: an optional text declaration, then any content. It is
/// always read strictly.
pub fn read_fragment(
    text: &str,
    options: &ReadOptions,
    mut handler: &mut (impl Handler + ?Sized),
) -> Result<Report, Error> {
    let options = &ReadOptions { mode: Mode::Strict, ..options.clone() };
    Documents::of(Source::of_text(text, options).of_version(false), Form::Fragment, options).read_next(&mut handler)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Document,
    Fragment,
    Documents,
}

/// An input in which each top-level element is a document.
///
/// A DOCTYPE holds until the next one, or until the next XML declaration.
pub struct Documents<'a> {
    window: Window<'a>,
    form: Form,
    entities: Entities<'a>,
    attribute_lists: AttributeLists,
    is_first: bool,
    /// Where in the input's text the latest document began.
    began_at: u64,
}

impl<'a> Documents<'a> {
    pub fn new(input: &'a mut dyn Read, options: &'a ReadOptions) -> Self {
        Documents::of(Source::of_bytes(input, options.encoding.as_deref(), options), Form::Documents, options)
    }

    fn of(source: Source<'a>, form: Form, options: &'a ReadOptions) -> Self {
        let (window, entities) = (Window::new(source), Entities::new(options));
        Documents { window, form, entities, attribute_lists: AttributeLists::default(), is_first: true, began_at: 0 }
    }

    /// Whether the latest document was the last.
    pub fn is_finished(&self) -> bool {
        self.window.source.ended() && self.window.at == self.window.text.len()
    }

    /// After an error, moves on to the next XML declaration. Says whether there is one that can be reached.
    pub fn skip_to_next(&mut self) -> bool {
        const OPENING: &str = "<?xml ";
        let (window, began_at) = (&mut self.window, self.began_at);
        window.source.is_after_root = true;
        while !window.source.has_failed() {
            let base = window.total - window.text.len() as u64;
            let mut openings = window.text[window.at..].match_indices(OPENING).map(|(at, _)| window.at + at);
            if let Some(at) = openings.find(|&at| base + at as u64 > began_at) {
                window.at = at;
                return true;
            }
            window.at = window.text.floor_char_boundary(window.text.len().saturating_sub(OPENING.len())).max(window.at);
            if window.source.ended() || window.advance().is_err() {
                break;
            }
        }
        false
    }

    pub fn read_next(&mut self, handler: &mut dyn Handler) -> Result<Report, Error> {
        let options = self.entities.options;
        let mut read = |handler: &mut dyn Handler| match options.xinclude {
            true => expand_includes(options, handler, |handler| self.parse(handler)),
            false => self.parse(handler),
        };
        if !options.strip_whitespace {
            return read(handler);
        }
        let mut stripper = StripWhitespace::new(handler);
        let report = read(&mut stripper)?;
        Ok(Report { stripped_text_nodes: stripper.finish(), ..report })
    }

    fn parse(&mut self, handler: &mut dyn Handler) -> Result<Report, Error> {
        let mut elements = Elements::default();
        elements.attribute_lists = std::mem::take(&mut self.attribute_lists);
        elements.holds_root = self.entities.options.recovers() && self.form == Form::Document;
        let content = Content {
            handler,
            entities: &mut self.entities,
            elements,
            is_fragment: self.form == Form::Fragment,
            is_one_of_many: self.form == Form::Documents,
            has_reopened_root: false,
            in_cdata: false,
        };
        let is_first = std::mem::take(&mut self.is_first);
        let mut document = Document { window: &mut self.window, content, is_first, began_at: &mut self.began_at };
        let outcome = document.read();
        self.attribute_lists = document.content.elements.attribute_lists;
        let (mut report, guesses) =
            (std::mem::take(&mut self.entities.report), std::mem::take(&mut self.entities.guesses));
        report.replaced_chars += self.window.source.take_replaced();
        report.trailing_nuls = std::mem::take(&mut self.window.source.trailing_nuls);
        outcome.map_err(|fault| self.window.place(fault.locating_refusal(self.window.at), None))?;
        Ok(Report { guess_count: guesses.count, guesses: guesses.placed, ..report })
    }
}

/// One document, while it is read.
struct Document<'d, 'a> {
    window: &'d mut Window<'a>,
    content: Content<'d, 'a>,
    is_first: bool,
    began_at: &'d mut u64,
}

impl Document<'_, '_> {
    /// `document ::= XMLDecl? Misc* (doctypedecl Misc*)? element Misc*`
    fn read(&mut self) -> Parsed<()> {
        if self.content.is_fragment {
            if begins_with_declaration(self.window.look_ahead("<?xml ".len())?.as_bytes()) {
                self.window.parse(|cursor| declaration(cursor, Kind::Entity, false))?;
            }
            return self.content.read(self.window).map(drop);
        }
        let is_declared = self.declaration()?;
        self.prolog_and_root(is_declared)?;
        self.after_root()?;
        if self.window.source.is_cut_short() {
            self.guess("the compressed data is cut short here");
        }
        Ok(())
    }

    fn recovers(&self) -> bool {
        self.content.entities.options.recovers()
    }

    fn guess(&mut self, description: &str) {
        self.content.entities.guesses.add(self.window.at, description);
        self.content.entities.guesses.place(&self.window.text, self.window.start);
    }

    /// Skips these characters, and leaves enough in view to tell what comes next. Says whether there were any.
    fn skip(&mut self, blanks: &[char]) -> Parsed<bool> {
        let mut found = false;
        loop {
            let rest = self.window.look_ahead("<!DOCTYPE".len())?;
            match rest.len() - rest.trim_start_matches(blanks).len() {
                0 => return Ok(found),
                length => (found, self.window.at) = (true, self.window.at + length),
            }
        }
    }

    /// Says whether there is one.
    fn declaration(&mut self) -> Parsed<bool> {
        let is_strict = self.content.entities.options.mode == Mode::Strict;
        let is_spaced = self.skip(&BLANKS[..4])?;
        let is_marked = (!is_strict || !self.is_first) && self.skip(&BLANKS)?;
        let (window, entities) = (&mut *self.window, &mut *self.content.entities);
        window.source.is_after_root = false;
        entities.is_1_1 = window.source.is_1_1();
        *self.began_at = window.total - (window.text.len() - window.at) as u64;
        let is_declared = begins_with_declaration(&window.text.as_bytes()[window.at..]);
        if self.is_first && (is_marked || (is_spaced && is_declared)) {
            if is_strict {
                let fault = Fault::new(window.at, "blank lines or spaces come before the XML declaration");
                return Err(fault.hint("remove them: '<?xml' must be the very first characters").with_repair_hint());
            }
            entities.report.late_declarations += 1;
        }
        if !is_declared {
            return Ok(false);
        }
        entities.forget_declarations();
        let is_1_1 = entities.is_1_1;
        match window.parse(|cursor| declaration(cursor, Kind::Document, is_1_1)) {
            Ok(standalone) => entities.standalone = standalone,
            Err(fault) if entities.options.recovers() && fault.is_recoverable() && !fault.is_truncated() => {
                self.guess("passed over a broken XML declaration");
                self.window.parse(|cursor| cursor.until(">", "XML declaration", cursor.at).map(drop))?;
                return Ok(true);
            }
            Err(fault) if fault.is_truncated() => return Err(fault),
            Err(fault) => return Err(fault.with_recovery_hint()),
        }
        let start = window.text.len() - (window.total - *self.began_at) as usize;
        let label = declared_encoding(Cursor::new(&window.text, start)).unwrap_or("utf-8");
        if self.is_first {
            Ok(true)
        } else if declares_1_1(&window.text[start..]) != is_1_1 {
            Err(Fault::new(start, "this document has another version of XML than the first of the file"))
        } else if !window.source.decodes(label) && (label != "utf-8" || !window.source.decodes("utf-16")) {
            Err(Fault::new(start, format!("this document is in {label}, and the first of the file is not"))
                .hint("if they really have one encoding, name it with --encoding"))
        } else {
            Ok(true)
        }
    }

    /// Hands over all that `outside` takes.
    fn miscellany(&mut self, outside: Outside) -> Parsed<()> {
        loop {
            self.skip(&BLANKS[..4])?;
            if !self.hand_over(|cursor, is_last| outside.next(cursor, is_last))? {
                return Ok(());
            }
        }
    }

    /// Says whether `read` found anything.
    fn hand_over(&mut self, read: impl for<'t> Fn(&mut Cursor<'t>, bool) -> Parsed<Option<Misc<'t>>>) -> Parsed<bool> {
        let Content { handler, entities, .. } = &mut self.content;
        let found = self.window.parse_to_end(|cursor, is_last| {
            let start = cursor.at;
            let Some(misc) = read(cursor, is_last)? else { return Ok(false) };
            if let Misc::Stray(_, guess) = misc {
                entities.guesses.add(start, guess);
            }
            misc.send(*handler).map(|()| true)
        })?;
        entities.guesses.place(&self.window.text, self.window.start);
        Ok(found)
    }

    fn prolog_and_root(&mut self, is_declared: bool) -> Parsed<()> {
        let recovers = self.recovers();
        let outside = Outside { recovers, takes_text: recovers, stops_at_declaration: false };
        self.miscellany(outside)?;
        if self.is_first || is_declared || self.window.text[self.window.at..].starts_with("<!DOCTYPE") {
            if !self.is_first && !is_declared {
                self.content.entities.forget_declarations();
            }
            self.content.elements.attribute_lists = dtd::read(self.window, self.content.entities)?;
        }
        loop {
            self.miscellany(outside)?;
            let cursor = Cursor::new(&self.window.text, self.window.at);
            let fault = match cursor.rest() {
                [] if self.window.total == 0 => return Err(Fault::new(0, "the input is empty")),
                [] => return Err(Fault::new(cursor.at, "the document has no root element")),
                [b'<', b'!', ..] => Fault::new(cursor.at, "expected a comment, one <!DOCTYPE or the root element"),
                [b'<', ..] => match self.content.read(self.window)? {
                    true => return Ok(()),
                    false => Fault::new(self.window.at, "expected the root element"),
                },
                _ => cursor.expected("the root element").hint("this may not be an XML file"),
            };
            if !recovers {
                return Err(fault.with_recovery_hint());
            }
            self.hand_over(|cursor, is_last| Misc::stray_text(cursor, is_last).map(Some))?;
        }
    }

    fn after_root(&mut self) -> Parsed<()> {
        let (recovers, is_one_of_many) = (self.recovers(), self.content.is_one_of_many);
        let outside =
            Outside { recovers, takes_text: recovers && is_one_of_many, stops_at_declaration: is_one_of_many };
        let reaches_end = |this: &mut Self| {
            this.window.source.is_after_root = true;
            this.window.parse_to_end(|cursor, is_last| outside.reaches_end(*cursor, is_last))
        };
        while std::mem::take(&mut self.content.elements.held_root_has_ended) {
            if reaches_end(self)? {
                self.content.elements.close(self.content.handler)?;
                break;
            }
            self.guess("put what follows the root element inside it (--split reads several documents)");
            (self.window.source.is_after_root, self.content.has_reopened_root) = (false, true);
            self.content.read(self.window)?;
        }
        // If another document follows, the comments in between are left to it: a comment is more often about the
        // element after it than the one before.
        if is_one_of_many && !reaches_end(self)? {
            return Ok(());
        }
        self.window.source.is_after_root = true;
        self.miscellany(outside)?;
        let fault = match self.window.text.as_bytes()[self.window.at..] {
            _ if is_one_of_many => return Ok(()),
            [] => return Ok(()),
            [b'<', next, ..] if next != b'/' && next != b'!' => {
                Fault::new(self.window.at, "a second root element follows the first")
                    .hint("wrap the elements in one root, or read each as a document with --split")
            }
            _ if self.window.text[self.window.at..].starts_with(['\u{FEFF}'])
                || self.window.text[self.window.at..].starts_with("<!DOCTYPE") =>
            {
                Fault::new(self.window.at, "a second document follows the first").hint("--split reads each")
            }
            _ => Fault::new(self.window.at, "only comments and processing instructions may follow the root element"),
        };
        Err(fault.with_recovery_hint())
    }
}

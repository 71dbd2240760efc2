//! The entry points, and what surrounds the root element.

use std::io::Read;

use crate::content::{Content, comment_or_instruction};
use crate::cursor::Cursor;
use crate::declaration::{Kind, begins_with_declaration, declaration};
use crate::dtd;
use crate::entities::Entities;
use crate::error::{Error, Fault, Parsed};
use crate::events::Handler;
use crate::options::{ReadOptions, Report};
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
    let source = Source::of_bytes(&mut input, options.encoding.as_deref(), options.replace_invalid_chars);
    read_source(source, Kind::Document, options, &mut handler)
}

/// Reads a document from text that is already decoded, whatever encoding it declares.
pub fn read_str(text: &str, options: &ReadOptions, mut handler: &mut (impl Handler + ?Sized)) -> Result<Report, Error> {
    read_source(Source::of_text(text, options.replace_invalid_chars), Kind::Document, options, &mut handler)
}

/// Reads what `fn:parse-xml-fragment` accepts: an optional text declaration, then any content.
pub fn read_fragment(
    text: &str,
    options: &ReadOptions,
    mut handler: &mut (impl Handler + ?Sized),
) -> Result<Report, Error> {
    read_source(Source::of_text(text, options.replace_invalid_chars), Kind::Entity, options, &mut handler)
}

fn read_source(
    source: Source<'_>,
    kind: Kind,
    options: &ReadOptions,
    handler: &mut dyn Handler,
) -> Result<Report, Error> {
    if !options.strip_whitespace {
        return parse(source, kind, options, handler);
    }
    let mut stripper = StripWhitespace::new(handler);
    let report = parse(source, kind, options, &mut stripper)?;
    Ok(Report { stripped_text_nodes: stripper.finish(), ..report })
}

fn parse(source: Source<'_>, kind: Kind, options: &ReadOptions, handler: &mut dyn Handler) -> Result<Report, Error> {
    let mut window = Window::new(source);
    let mut content = Content {
        handler,
        entities: Entities::new(options),
        elements: Elements::default(),
        is_fragment: kind == Kind::Entity,
        in_cdata: false,
    };
    read_all(&mut window, kind, &mut content).map_err(|fault| window.place(fault, None))?;
    let mut report = content.entities.report;
    report.replaced_chars += window.source.replaced();
    Ok(report)
}

/// `document ::= XMLDecl? Misc* (doctypedecl Misc*)? element Misc*`
fn read_all(window: &mut Window<'_>, kind: Kind, content: &mut Content<'_>) -> Parsed<()> {
    let declared = begins_with_declaration(window.look_ahead("<?xml ".len())?.as_bytes());
    if declared {
        content.entities.standalone = window.parse(|cursor| declaration(cursor, kind))?;
    }
    if kind == Kind::Entity {
        return content.read(window);
    }
    skip_space(window)?;
    if !declared && begins_with_declaration(&window.text.as_bytes()[window.at..]) {
        return Err(Fault::new(window.at, "blank lines or spaces come before the XML declaration")
            .hint("remove them: '<?xml' must be the very first characters"));
    }
    miscellany(window, content.handler)?;
    content.elements.attribute_lists = dtd::read(window, &mut content.entities)?;
    miscellany(window, content.handler)?;

    let cursor = Cursor::new(&window.text, window.at);
    match cursor.rest() {
        [] if window.total == 0 => return Err(Fault::new(0, "the input is empty")),
        [] => return Err(Fault::new(cursor.at, "the document has no root element")),
        [b'<', b'!', ..] => {
            return Err(Fault::new(cursor.at, "expected a comment, one <!DOCTYPE or the root element"));
        }
        [b'<', ..] => content.read(window)?,
        _ => {
            return Err(cursor.expected("the root element").hint("this may not be an XML file"));
        }
    }

    miscellany(window, content.handler)?;
    match window.text.as_bytes()[window.at..] {
        [] => Ok(()),
        [b'<', next, ..] if next != b'/' && next != b'!' => {
            Err(Fault::new(window.at, "a second root element follows the first")
                .hint("wrap the elements in one root, or split the file"))
        }
        _ => Err(Fault::new(window.at, "only comments and processing instructions may follow the root element")),
    }
}

/// Skips whitespace, and leaves enough in view to tell what comes next.
fn skip_space(window: &mut Window<'_>) -> Parsed<()> {
    loop {
        window.look_ahead("<!DOCTYPE".len())?;
        if !window.parse(|cursor| Ok(cursor.skip_space()))? {
            return Ok(());
        }
    }
}

/// `Misc ::= Comment | PI | S`
fn miscellany(window: &mut Window<'_>, handler: &mut dyn Handler) -> Parsed<()> {
    loop {
        skip_space(window)?;
        if !window.parse(|cursor| comment_or_instruction(cursor, handler))? {
            return Ok(());
        }
    }
}

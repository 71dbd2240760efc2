//! Declared entities, the budget for expanding them, and attribute-value normalization.

use std::rc::Rc;
use std::sync::LazyLock;

use foldhash::HashMap;

use crate::chars::{is_restricted, is_xml_char};
use crate::cursor::{Cursor, Reference};
use crate::error::{Fault, Parsed};
use crate::external::{self, ExternalId, Role, Text};
use crate::limits::{EXPANSION_ALLOWANCE, EXPANSION_FACTOR, MAX_MARKUP_BYTES};
use crate::options::{Mode, ReadOptions};
use crate::report::{Guesses, Report};

/// What each expansion costs beyond its length, so that empty entities cannot multiply for free.
const COST_OF_A_REFERENCE: usize = 16;

pub(crate) enum Definition {
    Internal(Rc<str>),
    External(ExternalId),
    Loaded(Text),
    /// External, looked for and not found.
    Missing,
    Unparsed,
}

pub(crate) struct Entity {
    /// A parameter entity's name begins with `%`, which keeps the two kinds apart.
    pub name: Rc<str>,
    definition: Definition,
    declared_externally: bool,
    is_open: bool,
}

pub(crate) struct Entities<'a> {
    pub options: &'a ReadOptions,
    pub report: Report,
    pub guesses: Guesses,
    pub is_1_1: bool,
    pub standalone: bool,
    /// The first external DTD, or part of one, that could not be read.
    pub missing_dtd: Option<String>,
    pub document_bytes: u64,
    external_bytes: u64,
    expanded_bytes: u64,
    entities: Vec<Entity>,
    by_name: HashMap<Rc<str>, usize>,
}

/// What a reference stands for.
pub(crate) enum Referent {
    Char(char),
    Text(&'static str),
    Entity(usize),
}

/// The text of one of HTML's named character references.
fn html_entity(name: &str) -> Option<&'static str> {
    static BY_NAME: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
        let named = |it: &entities::Entity| Some((it.entity.strip_prefix('&')?.strip_suffix(';')?, it.characters));
        entities::ENTITIES.iter().filter_map(named).collect()
    });
    BY_NAME.get(name).copied()
}

impl<'a> Entities<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        Self {
            options,
            report: Report::default(),
            guesses: Guesses::default(),
            is_1_1: false,
            standalone: false,
            missing_dtd: None,
            document_bytes: 0,
            external_bytes: 0,
            expanded_bytes: 0,
            entities: Vec::new(),
            by_name: HashMap::default(),
        }
    }

    /// Prepares for the next document of the input. The budget for expansion is that of the whole input.
    pub fn forget_declarations(&mut self) {
        (self.standalone, self.missing_dtd) = (false, None);
        self.entities.clear();
        self.by_name.clear();
    }

    /// The first declaration of a name binds.
    pub fn declare(&mut self, name: &str, definition: Definition, declared_externally: bool) {
        if !self.by_name.contains_key(name) {
            let name: Rc<str> = name.into();
            self.by_name.insert(name.clone(), self.entities.len());
            self.entities.push(Entity { name, definition, declared_externally, is_open: false });
        }
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    pub fn name(&self, entity: usize) -> &str {
        &self.entities[entity].name
    }

    /// Accounts for `bytes` that the DTD adds to the document at `at`.
    pub fn charge(&mut self, bytes: usize, at: usize) -> Parsed<()> {
        self.expanded_bytes += (bytes + COST_OF_A_REFERENCE) as u64;
        let budget = EXPANSION_ALLOWANCE + EXPANSION_FACTOR * (self.document_bytes + self.external_bytes);
        if self.expanded_bytes > budget {
            return Err(Fault::new(
                at,
                format!(
                    "entity expansion passes the limit of {} MiB plus {EXPANSION_FACTOR} times the input",
                    EXPANSION_ALLOWANCE >> 20
                ),
            )
            .fatal());
        }
        Ok(())
    }

    /// The character for a reference that began at `start` and that `cursor` has just read. `is_last` says
    /// that no more text follows the cursor's.
    #[inline]
    pub fn character(&mut self, number: u32, cursor: &mut Cursor<'_>, start: usize, is_last: bool) -> Parsed<char> {
        match char::from_u32(number).filter(|&c| is_xml_char(c) || (self.is_1_1 && is_restricted(c))) {
            Some(c) => Ok(c),
            None => self.forbidden_character(number, cursor, start, is_last),
        }
    }

    #[cold]
    fn forbidden_character(
        &mut self,
        number: u32,
        cursor: &mut Cursor<'_>,
        start: usize,
        is_last: bool,
    ) -> Parsed<char> {
        let mut ahead = *cursor;
        let pair = match ahead.peek() {
            _ if !(0xD800..0xDC00).contains(&number) => None,
            None if !is_last => return Err(Fault::truncated(start, "the text ends after half a character")),
            Some(b'&') => match ahead.reference() {
                Ok(Reference::Char(low @ 0xDC00..0xE000)) => {
                    char::from_u32(0x10000 + ((number & 0x3FF) << 10 | low & 0x3FF))
                }
                Err(fault) if fault.is_truncated() && !is_last => return Err(fault),
                _ => None,
            },
            _ => None,
        };
        match pair {
            Some(c) if self.options.mode > Mode::Strict => {
                self.report.surrogate_pairs += 1;
                *cursor = ahead;
                Ok(c)
            }
            _ if self.options.replaces_invalid_chars() => {
                self.report.replaced_chars += 1;
                Ok(char::REPLACEMENT_CHARACTER)
            }
            _ => {
                let fault = cursor.forbidden_reference(start, if self.is_1_1 { "1.1" } else { "1.0" });
                Err(if pair.is_some() { fault.with_repair_hint() } else { fault })
            }
        }
    }

    /// Reads the character or general entity reference at `cursor`.
    pub fn reference(&mut self, cursor: &mut Cursor<'_>, in_external_dtd: bool, is_last: bool) -> Parsed<Referent> {
        let start = cursor.at;
        let reference = match cursor.reference() {
            Err(fault) if self.options.recovers() && (is_last || !fault.is_truncated()) => {
                return Ok(self.ampersand(cursor, start, "kept a bare '&' as text".into()));
            }
            reference => reference?,
        };
        Ok(Referent::Char(match reference {
            Reference::Char(number) => self.character(number, cursor, start, is_last)?,
            Reference::Entity("lt") => '<',
            Reference::Entity("gt") => '>',
            Reference::Entity("amp") => '&',
            Reference::Entity("apos") => '\'',
            Reference::Entity("quot") => '"',
            Reference::Entity(name) => {
                let Some(entity) = self.find(name) else { return self.undeclared_reference(name, cursor, start) };
                if self.standalone && !in_external_dtd && self.entities[entity].declared_externally {
                    let cause =
                        format!("the document says standalone=\"yes\", but the entity '{name}' is declared outside it");
                    return Err(Fault::new(start, cause).fatal());
                }
                return Ok(Referent::Entity(entity));
            }
        }))
    }

    fn ampersand(&mut self, cursor: &mut Cursor<'_>, at: usize, guess: String) -> Referent {
        self.guesses.add(at, guess);
        cursor.at = at + 1;
        Referent::Char('&')
    }

    fn undeclared_reference(&mut self, name: &str, cursor: &mut Cursor<'_>, at: usize) -> Parsed<Referent> {
        match (html_entity(name), self.options.mode) {
            (Some(_), Mode::Strict) => Err(self.undeclared(name, at).with_repair_hint()),
            (Some(text), _) => {
                self.report.html_entities += 1;
                Ok(Referent::Text(text))
            }
            (None, Mode::Recover) => {
                Ok(self.ampersand(cursor, at, format!("kept the undeclared &{name:.40}; as text")))
            }
            (None, _) => Err(self.undeclared(name, at)),
        }
    }

    fn undeclared(&self, name: &str, at: usize) -> Fault {
        let cause = format!("the entity '{name}' is not declared");
        match &self.missing_dtd {
            Some(dtd) => Fault::new(at, format!("{cause}, and the DTD '{dtd}' was not found in a permitted place"))
                .hint("put the DTD in the document's folder or name it with --dtd or --catalog; the network is never used"),
            None if self.report.skipped_dtds > 0 => Fault::new(at, format!("{cause}, because the DTD was skipped")),
            None => Fault::new(at, cause).hint(
                "XML predefines only lt, gt, amp, apos and quot; use a character reference, or name a DTD with --dtd",
            ),
        }
    }

    /// Reads an external text, and notes it if that is a missing part of the DTD.
    pub fn load(&mut self, id: &ExternalId, role: Role) -> Parsed<Option<Text>> {
        let Some((text, replaced)) = external::load(id, role, self.options, self.is_1_1)? else {
            if role != Role::GeneralEntity {
                self.report.missing_dtds += 1;
                self.missing_dtd.get_or_insert_with(|| id.system.clone());
            }
            return Ok(None);
        };
        self.report.replaced_chars += replaced;
        self.external_bytes += text.text.len() as u64;
        Ok(Some(text))
    }

    /// Begins to expand an entity that is referred to at `at`. A missing parameter entity has no
    /// text. Each text that this returns needs a call of [`close`](Self::close).
    pub fn open(&mut self, entity: usize, at: usize) -> Parsed<Option<Text>> {
        if let Definition::External(id) = &self.entities[entity].definition {
            self.entities[entity].definition = self.fetch(entity, &id.clone(), at).map_err(Fault::fatal)?;
        }
        let Entity { name, definition, is_open, .. } = &mut self.entities[entity];
        let text = match definition {
            _ if *is_open => {
                return Err(Fault::new(at, format!("the entity '{name}' refers to itself")).fatal());
            }
            Definition::Internal(text) => Text { text: text.clone(), origin: None },
            Definition::Loaded(text) => text.clone(),
            Definition::External(_) | Definition::Missing => return Ok(None),
            Definition::Unparsed => {
                return Err(
                    Fault::new(at, format!("the entity '{name}' is unparsed data, which cannot be included")).fatal()
                );
            }
        };
        *is_open = true;
        self.charge(text.text.len(), at)?;
        Ok(Some(text))
    }

    pub fn close(&mut self, entity: usize) {
        self.entities[entity].is_open = false;
    }

    fn fetch(&mut self, entity: usize, id: &ExternalId, at: usize) -> Parsed<Definition> {
        let name = self.entities[entity].name.clone();
        if name.starts_with('%') {
            return Ok(self.load(id, Role::ParameterEntity)?.map_or(Definition::Missing, Definition::Loaded));
        }
        let subject = format!("the entity '{name}' stands for the external file '{}'", id.system);
        if !self.options.external_entities {
            return Err(Fault::new(at, format!("{subject}, and external entities are off"))
                .hint("if you trust the document, allow them with --external-entities"));
        }
        self.load(id, Role::GeneralEntity)?.map(Definition::Loaded).ok_or_else(|| {
            Fault::new(at, format!("{subject}, which was not found in a permitted place"))
                .hint("put it in the document's folder or below; the network is never used")
        })
    }

    /// Appends to `out` the normalized form of an attribute value. Faults are placed in `value`.
    pub fn normalize(&mut self, value: &str, in_external_dtd: bool, out: &mut String) -> Parsed<()> {
        let mut open: Vec<(usize, Rc<str>, usize)> = Vec::new();
        let mut value_at = 0;
        loop {
            let (text, at) = match open.last_mut() {
                Some((_, text, at)) => (&**text, at),
                None => (value, &mut value_at),
            };
            let mut cursor = Cursor::new(text, *at);
            let mark = self.guesses.mark();
            let step = self.normalize_to_entity(&mut cursor, in_external_dtd, out);
            *at = cursor.at;
            if !open.is_empty() {
                self.guesses.move_since(mark, |_| reference_start(value, value_at));
            }
            match (step, open.last()) {
                (Ok(Some((entity, text))), _) => open.push((entity, text, 0)),
                (Ok(None), None) => return Ok(()),
                (Ok(None), Some(&(entity, ..))) => {
                    self.close(entity);
                    open.pop();
                }
                (Err(fault), None) => return Err(fault),
                (Err(fault), Some(&(entity, ..))) => {
                    return Err(fault.in_entity(self.name(entity), reference_start(value, value_at)));
                }
            }
        }
    }

    /// Normalizes up to the end of the text, or up to an entity, which it opens.
    fn normalize_to_entity(
        &mut self,
        cursor: &mut Cursor<'_>,
        in_external_dtd: bool,
        out: &mut String,
    ) -> Parsed<Option<(usize, Rc<str>)>> {
        loop {
            let plain = cursor.rest().iter().take_while(|&&byte| !needs_normalizing(byte)).count();
            out.push_str(&cursor.text[cursor.at..cursor.at + plain]);
            cursor.at += plain;
            let start = cursor.at;
            match cursor.peek() {
                None => return Ok(None),
                Some(b'<') if self.options.recovers() => {
                    self.guesses.add(start, "kept a '<' in an attribute's value");
                    out.push('<');
                    cursor.at += 1;
                }
                Some(b'<') => return Err(less_than_in_value(start)),
                Some(b'&') => match self.reference(cursor, in_external_dtd, true)? {
                    Referent::Char(c) => out.push(c),
                    Referent::Text(text) => out.push_str(text),
                    Referent::Entity(_) if out.len() > MAX_MARKUP_BYTES => {
                        let limit = MAX_MARKUP_BYTES >> 20;
                        return Err(
                            Fault::new(start, format!("this tag expands past the limit of {limit} MiB")).fatal()
                        );
                    }
                    Referent::Entity(entity) => {
                        if !matches!(self.entities[entity].definition, Definition::Internal(_)) {
                            let cause =
                                format!("an attribute may not refer to the external entity '{}'", self.name(entity));
                            return Err(Fault::new(start, cause).fatal());
                        }
                        return Ok(self.open(entity, start)?.map(|text| (entity, text.text)));
                    }
                },
                Some(_) => {
                    out.push(' ');
                    cursor.at += 1;
                }
            }
        }
    }
}

#[inline]
pub(crate) fn needs_normalizing(byte: u8) -> bool {
    (byte < b' ') | (byte == b'&') | (byte == b'<')
}

pub(crate) fn less_than_in_value(at: usize) -> Fault {
    Fault::new(at, "'<' may not appear in an attribute value").hint("write it as &lt;, or look for a missing quote")
}

/// Where the reference that ends at `end` begins.
pub(crate) fn reference_start(text: &str, end: usize) -> usize {
    text[..end].rfind(['&', '%']).unwrap_or(end)
}

/// Trims and collapses the spaces in `out[start..]`, as every attribute type but CDATA asks.
pub(crate) fn collapse_spaces(out: &mut String, start: usize) {
    if out[start..].contains(' ') {
        let value = out.split_off(start);
        for token in value.split(' ').filter(|token| !token.is_empty()) {
            if out.len() > start {
                out.push(' ');
            }
            out.push_str(token);
        }
    }
}

//! The frame of a DTD: its two subsets, parameter entities and conditional sections.

use std::rc::Rc;

use super::AttributeLists;
use crate::chars::is_name_start;
use crate::cursor::Cursor;
use crate::entities::{Entities, reference_start};
use crate::error::{Fault, Parsed};
use crate::external::{ExternalId, Folder, Role, Text};

pub(super) struct Parser<'p, 'a> {
    pub entities: &'p mut Entities<'a>,
    pub attribute_lists: AttributeLists,
    pub input: Input,
    /// The texts that `input` interrupts, outermost first.
    pub outer: Vec<Input>,
    /// An unread parameter entity may have overridden later declarations, so they must not be used.
    pub ignores_declarations: bool,
    /// The parameter entities that were referred to and had no text.
    unread: usize,
    open_sections: usize,
}

pub(super) struct Input {
    pub text: Text,
    pub at: usize,
    entity: Option<usize>,
    /// Whether this text or one around it is external. Only there may a declaration hold references.
    pub is_external: bool,
    pub folder: Option<Rc<Folder>>,
    /// For a text that must hold whole declarations, the sections that were open at its start.
    sections_outside: Option<usize>,
}

impl<'p, 'a> Parser<'p, 'a> {
    pub fn new(doctype: &str, entities: &'p mut Entities<'a>) -> Self {
        let text = Text { text: doctype.into(), origin: None };
        Self {
            entities,
            attribute_lists: AttributeLists::default(),
            input: Input { text, at: 0, entity: None, is_external: false, folder: None, sections_outside: Some(0) },
            outer: Vec::new(),
            ignores_declarations: false,
            unread: 0,
            open_sections: 0,
        }
    }

    /// Restates a fault in the current input in terms of the nearest file or the DOCTYPE.
    pub fn place(&self, mut fault: Fault) -> Fault {
        let in_file = |input: &Input| input.entity.is_none() || input.text.origin.is_some();
        if let Some(entity) = self.input.entity.filter(|_| !in_file(&self.input))
            && let Some(file) = self.outer.iter().rfind(|input| in_file(input))
        {
            fault = fault.in_entity(self.entities.name(entity), reference_start(&file.text.text, file.at));
            return file.text.place(fault);
        }
        self.input.text.place(fault)
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor::new(&self.input.text.text, self.input.at)
    }

    /// Reads one token. None spans two texts.
    pub fn token<T>(&mut self, read: impl FnOnce(&mut Cursor<'_>) -> Parsed<T>) -> Parsed<T> {
        let mut cursor = self.cursor();
        let value = read(&mut cursor)?;
        self.input.at = cursor.at;
        Ok(value)
    }

    pub fn eat(&mut self, literal: &str) -> bool {
        self.token(|cursor| Ok(cursor.eat(literal))).unwrap_or(false)
    }

    pub fn expect(&mut self, literal: &str) -> Parsed<()> {
        self.token(|cursor| cursor.expect(literal))
    }

    fn enter(&mut self, text: Text, entity: Option<usize>, whole_declarations: bool) {
        let input = Input {
            is_external: self.input.is_external || text.origin.is_some(),
            folder: text.origin.as_ref().map_or(&self.input.folder, |origin| &origin.folder).clone(),
            sections_outside: whole_declarations.then_some(self.open_sections),
            text,
            at: 0,
            entity,
        };
        self.outer.push(std::mem::replace(&mut self.input, input));
    }

    pub fn leave(&mut self) {
        if let Some(entity) = self.input.entity {
            self.entities.close(entity);
        }
        if let Some(outer) = self.outer.pop() {
            self.input = outer;
        }
    }

    /// `PEReference ::= '%' Name ';'`. Goes on in the entity's text.
    pub fn parameter_reference(&mut self, between_declarations: bool) -> Parsed<()> {
        let start = self.input.at;
        let name = self.token(|cursor| {
            cursor.expect("%")?;
            let name = format!("%{}", cursor.name()?);
            cursor.expect(";").map(|()| name)
        })?;
        if !between_declarations && !self.input.is_external {
            return Err(Fault::new(
                start,
                "in the internal subset, a parameter entity may be used only between declarations",
            ));
        }
        let entity = self.entities.find(&name);
        if entity.is_none() && self.entities.standalone && !self.input.is_external {
            return Err(Fault::new(start, format!("the entity '{name}' is not declared")));
        }
        match entity.map(|entity| self.entities.open(entity, start)).transpose()?.flatten() {
            Some(text) => self.enter(text, entity, between_declarations),
            None => {
                self.unread += 1;
                self.ignores_declarations = !self.entities.standalone;
            }
        }
        Ok(())
    }

    /// Skips whitespace inside a declaration, and returns whether there was any. Both ends of a
    /// parameter entity count as whitespace.
    pub fn space(&mut self) -> Parsed<bool> {
        let mut found = false;
        loop {
            found |= self.token(|cursor| Ok(cursor.skip_space()))?;
            let rest = &self.input.text.text[self.input.at..];
            if rest.is_empty() && self.input.sections_outside.is_none() {
                self.leave();
            } else if rest.strip_prefix('%').is_some_and(|name| name.starts_with(is_name_start)) {
                self.parameter_reference(false)?;
            } else {
                return Ok(found);
            }
            found = true;
        }
    }

    pub fn required_space(&mut self) -> Parsed<()> {
        if self.space()? { Ok(()) } else { Err(self.cursor().expected("a space")) }
    }

    /// `doctypedecl ::= '<!DOCTYPE' S QName (S ExternalID)? S? ('[' intSubset ']' S?)? '>'`
    ///
    /// Returns its length.
    pub fn document_type(&mut self, has_doctype: bool) -> Parsed<usize> {
        let mut id = None;
        if has_doctype {
            self.expect("<!DOCTYPE")?;
            self.required_space()?;
            self.qname()?;
            if self.space()? && !matches!(self.cursor().peek(), Some(b'[' | b'>')) {
                id = Some(self.external_id(true)?);
                self.space()?;
            }
            if self.eat("[") {
                self.subset()?;
                self.expect("]")?;
                self.space()?;
            }
            self.expect(">")?;
        }
        let named = self.entities.options.dtd.as_ref().filter(|named| !named.is_dir());
        if let Some(id) = id.or(named.map(|_| ExternalId::default()))
            && let Some(text) = self.entities.load(&id, Role::Subset)?
        {
            self.enter(text, None, true);
            self.subset()?;
            self.leave();
        }
        Ok(self.input.at)
    }

    /// Reads declarations up to the end of the external subset or the `]` of the internal one.
    fn subset(&mut self) -> Parsed<()> {
        let depth = self.outer.len();
        loop {
            self.token(|cursor| Ok(cursor.skip_space()))?;
            match self.cursor().rest() {
                [] if self.input.sections_outside.is_some_and(|outside| outside != self.open_sections) => {
                    return Err(self.cursor().expected("']]>'"));
                }
                [] if self.outer.len() == depth => return Ok(()),
                [] => self.leave(),
                [b']', ..] if self.outer.is_empty() => return Ok(()),
                [b']', b']', b'>', ..] if self.open_sections > self.input.sections_outside.unwrap_or(0) => {
                    self.input.at += 3;
                    self.open_sections -= 1;
                }
                [b'%', ..] => self.parameter_reference(true)?,
                [b'<', b'?', ..] => self.token(|cursor| cursor.processing_instruction().map(drop))?,
                [b'<', b'!', b'-', ..] => self.token(|cursor| cursor.comment().map(drop))?,
                [b'<', b'!', b'[', ..] if !self.outer.is_empty() => self.conditional_section()?,
                _ => self.declaration_or_remains()?,
            }
        }
    }

    /// A declaration that an unread parameter entity left incomplete is passed over.
    fn declaration_or_remains(&mut self) -> Parsed<()> {
        let (unread, depth) = (self.unread, self.outer.len());
        let outcome = self.declaration();
        if outcome.is_ok() || self.unread == unread {
            return outcome;
        }
        while self.outer.len() > depth {
            self.leave();
        }
        self.token(|cursor| {
            while !cursor.eat(">") {
                match cursor.peek() {
                    None => return outcome,
                    Some(b'"' | b'\'') => _ = cursor.quoted()?,
                    Some(_) => cursor.at += 1,
                }
            }
            Ok(())
        })
    }

    /// `'<![' S? ('INCLUDE' | 'IGNORE') S? '['`, and all of the section if it is ignored.
    fn conditional_section(&mut self) -> Parsed<()> {
        let unread = self.unread;
        self.expect("<![")?;
        self.space()?;
        let included = self.eat("INCLUDE");
        if !included && !self.eat("IGNORE") && self.unread == unread {
            return Err(self.cursor().expected("INCLUDE or IGNORE"));
        }
        self.space()?;
        self.expect("[")?;
        if included {
            self.open_sections += 1;
            return Ok(());
        }
        let mut depth = 1usize;
        while depth > 0 {
            if self.eat("<![") {
                depth += 1;
            } else if self.eat("]]>") {
                depth -= 1;
            } else if self.cursor().peek().is_some() {
                self.input.at += 1;
            } else if self.input.sections_outside.is_none() {
                self.leave();
            } else {
                return Err(self.cursor().expected("']]>'"));
            }
        }
        Ok(())
    }
}

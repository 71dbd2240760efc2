//! The four markup declarations. Those of elements and notations are checked and then forgotten.

use super::parser::Parser;
use super::{DeclaredType, DefaultValue};
use crate::cursor::{Cursor, Reference};
use crate::entities::{Definition, collapse_spaces};
use crate::error::{Fault, Parsed};
use crate::events::AttributeType;
use crate::external::ExternalId;
use crate::limits::MAX_MARKUP_BYTES;
use crate::uri::normalized_public_id;

impl Parser<'_, '_> {
    pub fn declaration(&mut self) -> Parsed<()> {
        let body = if self.eat("<!ELEMENT") {
            Self::element
        } else if self.eat("<!ATTLIST") {
            Self::attribute_list
        } else if self.eat("<!ENTITY") {
            Self::entity
        } else if self.eat("<!NOTATION") {
            Self::notation
        } else {
            return Err(self.cursor().expected("a declaration"));
        };
        self.required_space()?;
        body(self)?;
        self.space()?;
        self.expect(">")
    }

    pub fn qname(&mut self) -> Parsed<String> {
        self.token(|cursor| cursor.qname().map(|name| name.text.to_owned()))
    }

    fn ncname(&mut self) -> Parsed<String> {
        self.token(|cursor| cursor.ncname().map(str::to_owned))
    }

    fn at_quote(&self) -> bool {
        matches!(self.cursor().peek(), Some(b'"' | b'\''))
    }

    /// `QName S ('EMPTY' | 'ANY' | Mixed | children)`
    fn element(&mut self) -> Parsed<()> {
        self.qname()?;
        self.required_space()?;
        if self.eat("EMPTY") || self.eat("ANY") {
            return Ok(());
        }
        self.expect("(")?;
        self.space()?;
        if !self.eat("#PCDATA") {
            return self.children();
        }
        let names = self.further_choices(|cursor| cursor.qname().map(drop))?;
        if self.eat("*") || names == 0 { Ok(()) } else { Err(self.cursor().expected("'*'")) }
    }

    /// `(S? '|' S? item)* S? ')'`. Returns the number of items.
    fn further_choices(&mut self, item: fn(&mut Cursor<'_>) -> Parsed<()>) -> Parsed<usize> {
        let mut count = 0;
        loop {
            self.space()?;
            if !self.eat("|") {
                return self.expect(")").map(|()| count);
            }
            self.space()?;
            self.token(item)?;
            count += 1;
        }
    }

    /// A content model, after its first `(`.
    fn children(&mut self) -> Parsed<()> {
        // For each open group, the separator that it has used.
        let mut groups: Vec<Option<u8>> = vec![None];
        loop {
            self.space()?;
            if self.eat("(") {
                groups.push(None);
                continue;
            }
            self.qname()?;
            loop {
                _ = self.eat("?") || self.eat("*") || self.eat("+");
                let Some(separator) = groups.last_mut() else {
                    return Ok(());
                };
                self.space()?;
                match self.cursor().peek() {
                    Some(b')') => {
                        self.input.at += 1;
                        groups.pop();
                    }
                    Some(next @ (b'|' | b',')) if *separator.get_or_insert(next) == next => {
                        self.input.at += 1;
                        break;
                    }
                    _ => return Err(self.cursor().expected("')' or the group's separator")),
                }
            }
        }
    }

    /// `QName (S QName S AttType S DefaultDecl)*`
    fn attribute_list(&mut self) -> Parsed<()> {
        let element = self.qname()?;
        while self.space()? && self.cursor().peek() != Some(b'>') {
            let name = self.qname()?;
            self.required_space()?;
            let mut declared = self.attribute_type()?;
            if name == "xml:id" {
                declared = DeclaredType { kind: AttributeType::Id, is_tokens: true };
            }
            self.required_space()?;
            let default = self.default_value(declared)?;
            if self.ignores_declarations {
                continue;
            }
            let list = self.attribute_lists.entry(element.clone()).or_default();
            if !list.types.contains_key(&name) {
                list.defaults.extend(default.map(|value| DefaultValue {
                    name: name.clone(),
                    value,
                    kind: declared.kind,
                }));
                list.types.insert(name, declared);
            }
        }
        Ok(())
    }

    fn attribute_type(&mut self) -> Parsed<DeclaredType> {
        let start = self.input.at;
        let keyword = if self.cursor().peek() == Some(b'(') { String::new() } else { self.ncname()? };
        let kind = match &*keyword {
            "ID" => AttributeType::Id,
            "IDREF" | "IDREFS" => AttributeType::IdRefs,
            "CDATA" | "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => AttributeType::Other,
            "NOTATION" => {
                self.required_space()?;
                self.enumeration(|cursor| cursor.ncname().map(drop))?
            }
            "" => self.enumeration(|cursor| cursor.name_token().map(drop))?,
            _ => {
                return Err(Fault::new(start, format!("'{keyword}' is not an attribute type")));
            }
        };
        Ok(DeclaredType { kind, is_tokens: keyword != "CDATA" })
    }

    fn enumeration(&mut self, item: fn(&mut Cursor<'_>) -> Parsed<()>) -> Parsed<AttributeType> {
        self.expect("(")?;
        self.space()?;
        self.token(item)?;
        self.further_choices(item).map(|_| AttributeType::Other)
    }

    /// `DefaultDecl ::= '#REQUIRED' | '#IMPLIED' | ('#FIXED' S)? AttValue`
    fn default_value(&mut self, declared: DeclaredType) -> Parsed<Option<String>> {
        if self.eat("#REQUIRED") || self.eat("#IMPLIED") {
            return Ok(None);
        } else if self.eat("#FIXED") {
            self.required_space()?;
        }
        let start = self.input.at + 1;
        let written = self.token(|cursor| cursor.quoted().map(str::to_owned))?;
        if self.ignores_declarations && !written.contains('<') {
            return Ok(None);
        }
        let mut value = String::new();
        let in_external_dtd = !self.outer.is_empty();
        self.entities.normalize(&written, in_external_dtd, &mut value).map_err(|fault| fault.moved(|at| start + at))?;
        if declared.is_tokens {
            collapse_spaces(&mut value, 0);
        }
        Ok(Some(value))
    }

    /// `Name S (EntityValue | ExternalID NDataDecl?)` or `'%' S Name S (EntityValue | ExternalID)`
    fn entity(&mut self) -> Parsed<()> {
        let declared_externally = !self.outer.is_empty();
        let is_parameter = self.eat("%");
        let name = if is_parameter {
            self.required_space()?;
            format!("%{}", self.ncname()?)
        } else {
            self.ncname()?
        };
        self.required_space()?;
        let definition = if self.at_quote() {
            Definition::Internal(self.entity_value()?.into())
        } else {
            let id = self.external_id(true)?;
            if self.space()? && !is_parameter && self.eat("NDATA") {
                self.required_space()?;
                self.ncname()?;
                Definition::Unparsed
            } else {
                Definition::External(id)
            }
        };
        if !self.ignores_declarations {
            self.entities.declare(&name, definition, declared_externally);
        }
        Ok(())
    }

    /// Expands character and parameter entity references, and leaves general ones for later.
    fn entity_value(&mut self) -> Parsed<String> {
        let (start, depth) = (self.input.at, self.outer.len());
        let quote = self.cursor().rest()[0];
        self.input.at += 1;
        let mut value = String::new();
        loop {
            let text = self.input.text.text.clone();
            let mut cursor = Cursor::new(&text, self.input.at);
            let plain = memchr::memchr3(quote, b'&', b'%', cursor.rest()).unwrap_or(cursor.rest().len());
            let at = cursor.at + plain;
            value.push_str(&text[cursor.at..at]);
            (cursor.at, self.input.at) = (at, at);
            let in_literal = self.outer.len() == depth;
            match cursor.peek() {
                None if in_literal => return Err(Fault::new(start, "this quote is never closed")),
                None => self.leave(),
                Some(b'%') if value.len() > MAX_MARKUP_BYTES => {
                    let limit = MAX_MARKUP_BYTES >> 20;
                    return Err(Fault::new(at, format!("this entity expands past the limit of {limit} MiB")));
                }
                Some(b'%') => self.parameter_reference(false)?,
                Some(b'&') => {
                    match cursor.reference()? {
                        Reference::Char(number) => {
                            value.push(self.entities.character(number, &mut cursor, at, true)?)
                        }
                        Reference::Entity(_) => value.push_str(&text[at..cursor.at]),
                    }
                    self.input.at = cursor.at;
                }
                Some(_) => {
                    self.input.at += 1;
                    if in_literal {
                        return Ok(value);
                    }
                    value.push(char::from(quote));
                }
            }
        }
    }

    /// `Name S (ExternalID | 'PUBLIC' S PubidLiteral)`
    fn notation(&mut self) -> Parsed<()> {
        self.ncname()?;
        self.required_space()?;
        self.external_id(false).map(drop)
    }

    /// `ExternalID ::= 'SYSTEM' S SystemLiteral | 'PUBLIC' S PubidLiteral S SystemLiteral`
    pub fn external_id(&mut self, needs_system: bool) -> Parsed<ExternalId> {
        let mut id = ExternalId { base: self.input.folder.clone(), ..ExternalId::default() };
        if self.eat("PUBLIC") {
            self.required_space()?;
            id.public = Some(self.token(public_id)?);
        } else if !self.eat("SYSTEM") {
            return Err(self.cursor().expected("SYSTEM or PUBLIC"));
        }
        let spaced = self.space()?;
        if needs_system || id.public.is_none() || self.at_quote() {
            if !spaced {
                return Err(self.cursor().expected("a space and a system identifier"));
            }
            id.system = self.token(|cursor| cursor.quoted().map(str::to_owned))?;
        }
        Ok(id)
    }
}

fn public_id(cursor: &mut Cursor<'_>) -> Parsed<String> {
    let start = cursor.at + 1;
    let id = cursor.quoted()?;
    match id.find(|c: char| !c.is_ascii_alphanumeric() && !" \r\n-'()+,./:=?;!*#@$_%".contains(c)) {
        Some(at) => Err(Fault::new(start + at, "this character may not appear in a public identifier")),
        None => Ok(normalized_public_id(id)),
    }
}

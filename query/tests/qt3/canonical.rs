//! A canonical form of XML fragments, for `assert-xml`. Like Canonical XML it keeps comments,
//! processing instructions, prefixes and the namespaces in scope.

use std::collections::BTreeMap;
use std::io;

use scrubjay_xml::{Attribute, Binding, Handler, Name, ReadOptions};

type Scope = BTreeMap<String, String>;

#[derive(PartialEq)]
enum Event {
    /// The name, the namespaces and the attributes.
    Start(String, Scope, BTreeMap<String, String>),
    End,
    Text(String),
    Comment(String),
    Pi(String, String),
}

#[derive(PartialEq)]
pub struct Canonical {
    ignore_prefixes: bool,
    events: Vec<Event>,
    scopes: Vec<Scope>,
}

impl Canonical {
    pub fn of(fragment: &str, ignore_prefixes: bool) -> Result<Canonical, String> {
        let mut canonical = Canonical { ignore_prefixes, events: Vec::new(), scopes: Vec::new() };
        scrubjay_xml::read_fragment(fragment, &ReadOptions::default(), &mut canonical)
            .map_err(|error| format!("the XML is not well-formed: {error}"))?;
        Ok(canonical)
    }

    fn name(&self, name: Name<'_>) -> String {
        let prefix = if self.ignore_prefixes { "" } else { name.prefix };
        format!("{{{}}}{prefix}:{}", name.uri, name.local)
    }
}

impl Handler for Canonical {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let mut scope = self.scopes.last().cloned().unwrap_or_default();
        if !self.ignore_prefixes {
            scope.extend(bindings.iter().map(|binding| (binding.prefix.to_owned(), binding.uri.to_owned())));
            scope.retain(|_, uri| !uri.is_empty());
        }
        let attributes = attributes.iter().map(|attribute| (self.name(attribute.name), attribute.value.to_owned()));
        let start = Event::Start(self.name(name), scope.clone(), attributes.collect());
        self.events.push(start);
        self.scopes.push(scope);
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.scopes.pop();
        self.events.push(Event::End);
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        match self.events.last_mut() {
            Some(Event::Text(earlier)) => earlier.push_str(text),
            _ => self.events.push(Event::Text(text.to_owned())),
        }
        Ok(())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.events.push(Event::Comment(text.to_owned()));
        Ok(())
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.events.push(Event::Pi(target.to_owned(), data.to_owned()));
        Ok(())
    }
}

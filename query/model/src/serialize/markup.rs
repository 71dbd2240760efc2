//! The xml, xhtml and html methods, which write a node's events as they arrive.

use std::borrow::Cow;
use std::io;

use scrubjay_atomic::text::trim;
use scrubjay_atomic::{Error, QName, Result, Str};
use scrubjay_xml::{Attribute, AttributeType, Binding, Handler, Name, XML_NAMESPACE};

use super::html::{self, Dialect};
use super::layout::{Content, Survey};
use super::output::{Escaping, Output};
use super::{Method, Parameters, push_line_break};
use crate::node::Node;

/// An open element, or by default the top level.
#[derive(Clone, Copy, Default)]
struct Element {
    /// Where its name starts in `Markup::names`.
    name_start: usize,
    /// The length of `Markup::scope` outside it.
    outer_bindings: usize,
    is_html: bool,
    is_void: bool,
    is_cdata: bool,
    /// It is a `head` that was given a `meta` element with the content type.
    has_content_type: bool,
    /// It is or lies in a `script` or `style`, where the html method escapes nothing.
    is_raw: bool,
    /// Each of its children starts a line.
    indents: bool,
    /// Indentation is off here and in all descendants.
    is_suppressed: bool,
    /// `xml:space="preserve"` is in force.
    preserves_space: bool,
}

/// What was last written at the top level.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Last {
    Nothing,
    Text,
    Markup,
}

pub(super) struct Markup<'o, 'a> {
    out: &'o mut Output<'a>,
    parameters: &'a Parameters,
    dialect: Dialect,
    open: Vec<Element>,
    /// The names of the open elements, end to end.
    names: String,
    /// The prefixes and URIs declared so far, kept only for HTML5, which changes them.
    scope: Vec<(Str, Str)>,
    /// When indenting, the content of each element still to come.
    contents: std::vec::IntoIter<Content>,
    /// Text that is held back, because normalization and CDATA need a text node in one piece.
    held: String,
    /// The last start tag still lacks its `>`, in case the element is empty.
    in_start_tag: bool,
    /// How many elements of a subtree that is left out are open.
    skipped: usize,
    last: Last,
    has_root: bool,
    has_top_text: bool,
}

impl<'o, 'a> Markup<'o, 'a> {
    pub(super) fn new(out: &'o mut Output<'a>, method: Method) -> Result<Self> {
        let parameters = out.parameters;
        if method != Method::Html {
            parameters.check_for_xml()?;
        }
        Ok(Markup {
            out,
            parameters,
            dialect: Dialect { method, is_html5: method != Method::Xml && parameters.is_html5(method)? },
            open: Vec::new(),
            names: String::new(),
            scope: Vec::new(),
            contents: Vec::new().into_iter(),
            held: String::new(),
            in_start_tag: false,
            skipped: 0,
            last: Last::Nothing,
            has_root: false,
            has_top_text: false,
        })
    }

    /// Writes the XML declaration, if there is to be one.
    pub(super) fn declaration(&mut self) -> Result<()> {
        let parameters = self.parameters;
        if self.is_html_method() || parameters.omit_xml_declaration == Some(true) {
            return Ok(());
        }
        let standalone = match parameters.standalone {
            Some(true) => " standalone=\"yes\"",
            Some(false) => " standalone=\"no\"",
            None => "",
        };
        let (version, encoding) = (parameters.xml_version(), parameters.encoding());
        self.last = Last::Markup;
        self.out.verbatim(&format!("<?xml version=\"{version}\" encoding=\"{encoding}\"{standalone}?>"))
    }

    pub(super) fn node(&mut self, node: &Node) -> Result<()> {
        if self.parameters.indent {
            let mut survey = Survey::new(self.dialect, self.out.guard);
            node.walk(&mut survey).map_err(recover)?;
            self.contents = survey.contents.into_iter();
        }
        node.walk(self).map_err(recover)
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.release_text()
    }

    pub(super) fn characters(&mut self, text: &str) -> Result<()> {
        let parent = self.parent();
        // Where children are indented, all text is whitespace, and line breaks take its place.
        if text.is_empty() || self.skipped > 0 || parent.indents {
            return Ok(());
        }
        if self.open.is_empty() {
            self.last = Last::Text;
            if !trim(text).is_empty() {
                self.has_top_text = true;
                self.reject_if_document()?;
            }
        }
        self.check_html_characters(text)?;
        self.close_start_tag();
        if parent.is_cdata || self.out.normalizes() {
            self.held.push_str(text);
            return self.out.guard.reserve(self.held.len());
        }
        self.out.content(text, if parent.is_raw { Escaping::None } else { Escaping::Text })
    }

    fn is_html_method(&self) -> bool {
        self.dialect.method == Method::Html
    }

    #[inline]
    fn parent(&self) -> Element {
        self.open.last().copied().unwrap_or_default()
    }

    #[inline]
    fn close_start_tag(&mut self) {
        if std::mem::take(&mut self.in_start_tag) {
            self.out.buffer.push('>');
        }
    }

    #[inline]
    fn release_text(&mut self) -> Result<()> {
        if self.held.is_empty() {
            return Ok(());
        }
        let (text, parent) = (std::mem::take(&mut self.held), self.parent());
        if parent.is_cdata {
            return self.out.cdata(&text);
        }
        self.out.content(&text, if parent.is_raw { Escaping::None } else { Escaping::Text })
    }

    /// Prepares for a start tag, a comment, a processing instruction or a DOCTYPE.
    #[inline]
    fn begin_markup(&mut self) -> Result<()> {
        self.release_text()?;
        self.close_start_tag();
        let starts_line = match self.open.last() {
            Some(parent) => parent.indents,
            None => std::mem::replace(&mut self.last, Last::Markup) == Last::Markup && self.parameters.indent,
        };
        if starts_line {
            push_line_break(&mut self.out.buffer, self.open.len());
        }
        self.out.checkpoint()
    }

    /// Called on meeting top-level content that a well-formed document cannot have.
    fn reject_if_document(&self) -> Result<()> {
        if self.is_html_method() || (self.parameters.doctype_system.is_none() && self.parameters.standalone.is_none()) {
            return Ok(());
        }
        Err(Error::new("SEPM0004", "doctype-system and standalone need one root element and no text beside it"))
    }

    fn check_html_characters(&self, text: &str) -> Result<()> {
        if self.is_html_method()
            && !self.dialect.is_html5
            && text.contains(|c: char| ('\u{7F}'..='\u{9F}').contains(&c))
        {
            return Err(Error::new("SERE0014", "HTML 4 does not allow the characters from U+007F to U+009F"));
        }
        Ok(())
    }

    fn doctype(&mut self, root: Name<'_>) -> Result<()> {
        let parameters = self.parameters;
        let system = parameters.doctype_system.as_deref();
        let public = parameters.doctype_public.as_deref().filter(|_| system.is_some() || self.is_html_method());
        let is_page = self.dialect.is_html5 && self.dialect.recognizes(root) && root.local.eq_ignore_ascii_case("html");
        if system.is_none() && public.is_none() && (!is_page || self.has_top_text) {
            return Ok(());
        }
        self.begin_markup()?;
        self.out.buffer.push_str("<!DOCTYPE ");
        if self.is_html_method() {
            self.out.buffer.push_str("html");
        } else {
            self.name(root.prefix, root.local)?;
        }
        if public.is_some() || system.is_some() {
            self.out.buffer.push_str(if public.is_some() { " PUBLIC" } else { " SYSTEM" });
        }
        for identifier in public.into_iter().chain(system) {
            let quote = if identifier.contains('"') { '\'' } else { '"' };
            self.out.verbatim(&format!(" {quote}{identifier}{quote}"))?;
        }
        self.out.buffer.push('>');
        Ok(())
    }

    fn start(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
        content: Content,
    ) -> Result<()> {
        let name = if self.dialect.drops_prefix(name.uri) { Name { prefix: "", ..name } } else { name };
        if self.open.is_empty() {
            if std::mem::replace(&mut self.has_root, true) {
                self.reject_if_document()?;
            } else {
                self.doctype(name)?;
            }
        }
        self.begin_markup()?;
        let element = self.describe(name, attributes, content);
        if !name.prefix.is_empty() {
            self.names.extend([name.prefix, ":"]);
        }
        self.names.push_str(name.local);
        self.out.buffer.push('<');
        self.out.verbatim(&self.names[element.name_start..])?;
        if self.dialect.is_html5 {
            self.declare_for_html5(name, bindings, attributes)?;
        } else {
            bindings.iter().try_for_each(|binding| self.declare(binding.prefix, binding.uri))?;
        }
        for attribute in attributes {
            self.attribute(attribute, element.is_html.then_some(name.local))?;
        }
        self.in_start_tag = true;
        self.open.push(element);
        if element.is_html
            && name.local.eq_ignore_ascii_case("head")
            && self.parameters.include_content_type != Some(false)
        {
            self.add_content_type(name)?;
        }
        Ok(())
    }

    /// Decides how a child of the open element is to be written.
    #[inline]
    fn describe(&self, name: Name<'_>, attributes: &[Attribute<'_>], content: Content) -> Element {
        let (parent, dialect, parameters) = (self.parent(), self.dialect, self.parameters);
        let is_html = dialect.recognizes(name);
        let has_html_syntax = is_html && self.is_html_method();
        let is_named = |listed: &QName| listed.is(name.uri, name.local);
        let mut element = Element {
            name_start: self.names.len(),
            outer_bindings: self.scope.len(),
            is_html,
            is_void: is_html && dialect.is_void(name.local),
            is_cdata: !has_html_syntax && parameters.cdata_section_elements.iter().any(is_named),
            is_raw: parent.is_raw || (has_html_syntax && html::is_among(name.local, &["script", "style"])),
            ..Element::default()
        };
        if parameters.indent {
            let is_named_in_html = |listed: &QName| {
                let listed = Name { uri: listed.namespace(), prefix: "", local: listed.local() };
                is_html && dialect.recognizes(listed) && listed.local.eq_ignore_ascii_case(name.local)
            };
            element.is_suppressed = parent.is_suppressed
                || dialect.keeps_whitespace(name)
                || (content == Content::Mixed && !is_html)
                || parameters.suppress_indentation.iter().any(|listed| is_named(listed) || is_named_in_html(listed));
            let space = attributes.iter().find(|it| it.name.local == "space" && it.name.uri == XML_NAMESPACE);
            element.preserves_space = space.map_or(parent.preserves_space, |it| trim(it.value) == "preserve");
            element.indents = content == Content::Elements && !element.is_suppressed && !element.preserves_space;
        }
        element
    }

    #[inline]
    fn name(&mut self, prefix: &str, local: &str) -> Result<()> {
        if !prefix.is_empty() {
            self.out.verbatim(prefix)?;
            self.out.buffer.push(':');
        }
        self.out.verbatim(local)
    }

    fn declare(&mut self, prefix: &str, uri: &str) -> Result<()> {
        if prefix == "xml" || (uri.is_empty() && !prefix.is_empty() && !self.parameters.undeclare_prefixes) {
            return Ok(());
        }
        self.out.buffer.push(' ');
        write_binding(self.out, prefix, uri)
    }

    /// Declares namespaces as they are once the XHTML, SVG and MathML elements have lost their prefixes.
    fn declare_for_html5(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> Result<()> {
        let dialect = self.dialect;
        let retained = bindings.iter().filter(|it| !dialect.drops_prefix(it.uri) && it.prefix != name.prefix);
        let used = attributes.iter().map(|it| (it.name.prefix, it.name.uri)).filter(|it| !it.0.is_empty());
        for (prefix, uri) in
            [(name.prefix, name.uri)].into_iter().chain(retained.map(|it| (it.prefix, it.uri))).chain(used)
        {
            let current =
                self.scope.iter().rfind(|known| known.0.as_str() == prefix).map_or("", |known| known.1.as_str());
            if current != uri {
                self.scope.push((prefix.into(), uri.into()));
                self.declare(prefix, uri)?;
            }
        }
        Ok(())
    }

    /// `html_owner` is the element's name, if that is an HTML element.
    fn attribute(&mut self, attribute: &Attribute<'_>, html_owner: Option<&str>) -> Result<()> {
        let name = attribute.name;
        self.out.buffer.push(' ');
        self.name(name.prefix, name.local)?;
        let (mut value, mut escaping) = (Cow::Borrowed(attribute.value), Escaping::Attribute);
        if let Some(owner) = html_owner.filter(|_| name.uri.is_empty()) {
            if self.is_html_method() {
                if html::is_minimizable(attribute) {
                    return Ok(());
                }
                escaping = if self.parent().is_raw { Escaping::None } else { Escaping::HtmlAttribute };
            }
            if self.parameters.escape_uri_attributes != Some(false) && html::holds_uri(owner, name.local) {
                value = Cow::Owned(html::escape_uri(attribute.value));
            }
        }
        self.check_html_characters(&value)?;
        self.out.buffer.push_str("=\"");
        match value {
            // Character maps do not apply to an escaped URI.
            Cow::Owned(uri) => self.out.escaped(&uri, escaping)?,
            Cow::Borrowed(text) => self.out.content(text, escaping)?,
        }
        self.out.buffer.push('"');
        Ok(())
    }

    fn add_content_type(&mut self, head: Name<'_>) -> Result<()> {
        let media_type = self.parameters.media_type.as_deref().unwrap_or("text/html");
        let content = format!("{media_type}; charset={}", self.parameters.encoding());
        let attributes = [("http-equiv", "Content-Type"), ("content", content.as_str())].map(|(local, value)| {
            Attribute { name: Name { uri: "", prefix: "", local }, value, declared: AttributeType::Other }
        });
        self.start(Name { local: "meta", ..head }, &[], &attributes, Content::Leaf)?;
        self.end()?;
        if let Some(head) = self.open.last_mut() {
            head.has_content_type = true;
        }
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        self.release_text()?;
        let element = self.open.pop().unwrap_or_default();
        let is_empty = std::mem::take(&mut self.in_start_tag);
        let minimized = match self.dialect.method {
            _ if !is_empty => None,
            Method::Html if element.is_html => element.is_void.then_some(">"),
            Method::Xhtml => element.is_void.then_some(" />"),
            _ => Some("/>"),
        };
        if let Some(ending) = minimized {
            self.out.buffer.push_str(ending);
        } else if !(element.is_void && self.is_html_method()) {
            if is_empty {
                self.out.buffer.push('>');
            } else if element.indents {
                push_line_break(&mut self.out.buffer, self.open.len());
            }
            self.out.buffer.extend(["</", &self.names[element.name_start..], ">"]);
        }
        self.names.truncate(element.name_start);
        self.scope.truncate(element.outer_bindings);
        Ok(())
    }

    /// Writes a comment or a processing instruction.
    fn leaf(&mut self, parts: &[&str]) -> io::Result<()> {
        if self.skipped > 0 {
            return Ok(());
        }
        let outcome = self.begin_markup().and_then(|()| parts.iter().try_for_each(|part| self.out.verbatim(part)));
        outcome.map_err(io::Error::other)
    }
}

impl Handler for Markup<'_, '_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let content = self.contents.next().unwrap_or_default();
        if self.skipped > 0 || (self.parent().has_content_type && html::is_content_type(name.local, attributes)) {
            self.skipped += 1;
            return Ok(());
        }
        self.start(name, bindings, attributes, content).map_err(io::Error::other)
    }

    fn end_element(&mut self) -> io::Result<()> {
        if self.skipped > 0 {
            self.skipped -= 1;
            return Ok(());
        }
        self.end().map_err(io::Error::other)
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.characters(text).map_err(io::Error::other)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.leaf(&["<!--", text, "-->"])
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        if self.is_html_method() && data.contains('>') {
            return Err(io::Error::other(Error::new(
                "SERE0015",
                "a processing instruction in HTML cannot contain '>'",
            )));
        }
        let ending = if self.is_html_method() { ">" } else { "?>" };
        self.leaf(&["<?", target, if data.is_empty() { "" } else { " " }, data, ending])
    }
}

/// Writes a namespace declaration.
pub(super) fn write_binding(out: &mut Output<'_>, prefix: &str, uri: &str) -> Result<()> {
    out.buffer.push_str(if prefix.is_empty() { "xmlns" } else { "xmlns:" });
    out.verbatim(prefix)?;
    out.buffer.push_str("=\"");
    out.escaped(uri, Escaping::Attribute)?;
    out.buffer.push('"');
    Ok(())
}

/// Unwraps the error that a handler passed through a walk. Any other is damage to the stored data.
fn recover(error: io::Error) -> Error {
    error.downcast::<Error>().unwrap_or_else(|other| Error::new("FODC0002", other.to_string()))
}

//! Turns xot trees into events, and nodes into xot trees. Neither direction recurses.

use std::borrow::Cow;
use std::io;

use scrubjay_query::{Node, NodeKind};
use scrubjay_xml::{Attribute, AttributeType, Binding, Handler, Name, XML_NAMESPACE, is_ncname, is_xml_char};
use xot::{NodeEdge, Value, Xot};

/// Says why a tree could not be written as a well-formed document. Xot lets such trees be built.
pub(crate) fn check(xot: &Xot, top: xot::Node) -> Result<(), String> {
    if !xot.is_element(top) {
        xot.validate_well_formed_document(top).map_err(|error| format!("the tree is not a document: {error}"))?;
    }
    let name = |name: &str| if is_ncname(name) { Ok(()) } else { Err(format!("'{name}' is not a name")) };
    let text = |text: &str| match text.chars().find(|&c| !is_xml_char(c)) {
        Some(c) => Err(format!("XML does not allow the character U+{:04X}", c as u32)),
        None => Ok(()),
    };
    let unless = |faulty: bool, cause: &str| if faulty { Err(cause.to_owned()) } else { Ok(()) };
    let expanded = |id| name(xot.local_name_str(id)).and(text(xot.uri_str(id)));
    xot.all_descendants(top).try_for_each(|node| match xot.value(node) {
        Value::Document => Ok(()),
        Value::Element(element) => expanded(element.name()),
        Value::Attribute(attribute) => {
            unless(xot.name_ns_str(attribute.name()) == ("xmlns", ""), "an attribute cannot be named xmlns")?;
            expanded(attribute.name()).and(text(attribute.value()))
        }
        Value::Namespace(binding) => match xot.prefix_str(binding.prefix()) {
            "" => Ok(()),
            prefix => name(prefix),
        }
        .and(text(xot.namespace_str(binding.namespace()))),
        Value::Text(node) => text(node.get()),
        Value::Comment(comment) => {
            unless(
                comment.get().contains("--") || comment.get().ends_with('-'),
                "a comment holds '--' or ends in '-'",
            )?;
            text(comment.get())
        }
        Value::ProcessingInstruction(instruction) => {
            let (target, data) = (xot.local_name_str(instruction.target()), instruction.data().unwrap_or_default());
            unless(target.eq_ignore_ascii_case("xml"), "a processing instruction cannot be named xml")?;
            unless(data.contains("?>"), "a processing instruction holds '?>'")?;
            name(target).and(text(data))
        }
    })
}

/// Sends a document's children, or an element, to `handler`.
pub(crate) fn send(xot: &Xot, top: xot::Node, handler: &mut impl Handler) -> io::Result<()> {
    let mut scope = Scope::default();
    for edge in xot.traverse(top) {
        match edge {
            NodeEdge::Start(node) => match xot.value(node) {
                Value::Element(_) => start_element(xot, node, node == top, &mut scope, handler)?,
                Value::Text(text) if !text.get().is_empty() => handler.text(text.get())?,
                Value::Comment(comment) => handler.comment(comment.get())?,
                Value::ProcessingInstruction(instruction) => {
                    let target = xot.local_name_str(instruction.target());
                    handler.processing_instruction(target, instruction.data().unwrap_or_default())?;
                }
                _ => {}
            },
            NodeEdge::End(node) if xot.is_element(node) => {
                scope.bindings.truncate(scope.marks.pop().unwrap_or_default());
                handler.end_element()?;
            }
            NodeEdge::End(_) => {}
        }
    }
    Ok(())
}

fn start_element<'a>(
    xot: &'a Xot,
    element: xot::Node,
    is_top: bool,
    scope: &mut Scope<'a>,
    handler: &mut impl Handler,
) -> io::Result<()> {
    let mark = scope.bindings.len();
    scope.marks.push(mark);
    let declared =
        if is_top { xot.namespaces_in_scope(element).collect() } else { xot.namespace_declarations(element) };
    for (prefix, uri) in declared.into_iter().map(|(prefix, uri)| (xot.prefix_str(prefix), xot.namespace_str(uri))) {
        if !matches!(prefix, "xml" | "xmlns") && uri != XML_NAMESPACE && (prefix.is_empty() || !uri.is_empty()) {
            scope.bindings.push((prefix.into(), uri));
        }
    }
    let (local, uri) = xot.name_ns_str(xot.get_element_name(element));
    let prefix = scope.prefix_for(uri, true);
    let attributes = xot.attribute_nodes(element).filter_map(|node| xot.attribute_node(node));
    let attributes: Vec<_> = attributes.map(|it| (scope.prefix_for(xot.uri_str(it.name()), false), it)).collect();
    let attributes = attributes.iter().map(|(prefix, attribute)| {
        let (local, uri) = xot.name_ns_str(attribute.name());
        let declared = if (uri, local) == (XML_NAMESPACE, "id") { AttributeType::Id } else { AttributeType::Other };
        Attribute { name: Name { uri, prefix, local }, value: attribute.value(), declared }
    });
    let bindings: Vec<_> = scope.bindings[mark..].iter().map(|(prefix, uri)| Binding { prefix, uri }).collect();
    handler.start_element(Name { uri, prefix: &prefix, local }, &bindings, &attributes.collect::<Vec<_>>())
}

/// The prefixes in scope. Xot's names have none, and their namespaces need not be declared.
#[derive(Default)]
struct Scope<'a> {
    bindings: Vec<(Cow<'a, str>, &'a str)>,
    /// The number of bindings outside each open element.
    marks: Vec<usize>,
}

impl<'a> Scope<'a> {
    fn uri_of(&self, prefix: &str) -> &'a str {
        self.bindings.iter().rev().find(|(known, _)| known == prefix).map_or("", |(_, uri)| uri)
    }

    /// Declares a prefix on the present element if no usable one is in scope.
    fn prefix_for(&mut self, uri: &'a str, is_element: bool) -> Cow<'a, str> {
        if uri == XML_NAMESPACE {
            return "xml".into();
        } else if uri.is_empty() {
            if is_element && !self.uri_of("").is_empty() {
                let own = self.bindings.split_off(self.marks.last().copied().unwrap_or_default());
                self.bindings.extend(own.into_iter().filter(|(prefix, _)| !prefix.is_empty()));
                self.bindings.push(("".into(), ""));
            }
            return "".into();
        }
        let usable = |prefix: &str| (is_element || !prefix.is_empty()) && self.uri_of(prefix) == uri;
        if let Some((prefix, _)) = self.bindings.iter().rev().find(|(prefix, bound)| *bound == uri && usable(prefix)) {
            return prefix.clone();
        }
        let mut fresh = (self.bindings.len()..).map(|number| format!("n{number}"));
        let prefix: Cow<'a, str> = fresh.find(|prefix| self.uri_of(prefix).is_empty()).unwrap_or_default().into();
        self.bindings.push((prefix.clone(), uri));
        prefix
    }
}

/// Copies a node into `xot`.
pub(crate) fn build(node: &Node, xot: &mut Xot) -> io::Result<xot::Node> {
    match node.kind() {
        NodeKind::Text => Ok(xot.new_text(&node.string_value())),
        NodeKind::Attribute => {
            let name = name_id(xot, node.name());
            Ok(xot.new_attribute_node(name, node.string_value().into_owned()))
        }
        NodeKind::Namespace => {
            let (prefix, uri) = (xot.add_prefix(node.name().local), xot.add_namespace(&node.string_value()));
            Ok(xot.new_namespace_node(prefix, uri))
        }
        kind => {
            let open = Vec::from_iter((kind == NodeKind::Document).then(|| xot.new_document()));
            let mut builder = Builder { top: open.first().copied(), open, xot };
            node.walk(&mut builder)?;
            builder.top.ok_or_else(|| io::Error::other("the node has no content"))
        }
    }
}

fn name_id(xot: &mut Xot, name: Name<'_>) -> xot::NameId {
    let namespace = xot.add_namespace(name.uri);
    xot.add_name_ns(name.local, namespace)
}

struct Builder<'a> {
    xot: &'a mut Xot,
    /// An element joins its parent when it ends, because xot walks up from the parent on each append.
    open: Vec<xot::Node>,
    top: Option<xot::Node>,
}

impl Builder<'_> {
    fn add(&mut self, node: xot::Node) -> io::Result<()> {
        match self.open.last() {
            Some(&parent) => self.xot.append(parent, node).map_err(|error| io::Error::other(error.to_string()))?,
            None => self.top = Some(node),
        }
        Ok(())
    }
}

impl Handler for Builder<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let name = name_id(self.xot, name);
        let element = self.xot.new_element(name);
        for binding in bindings {
            let (prefix, uri) = (self.xot.add_prefix(binding.prefix), self.xot.add_namespace(binding.uri));
            self.xot.set_namespace(element, prefix, uri);
        }
        for attribute in attributes {
            let name = name_id(self.xot, attribute.name);
            self.xot.set_attribute(element, name, attribute.value);
        }
        self.open.push(element);
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.open.pop().map_or(Ok(()), |element| self.add(element))
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        let node = self.xot.new_text(text);
        self.add(node)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        let node = self.xot.new_comment(text);
        self.add(node)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        let target = self.xot.add_name(target);
        let node = self.xot.new_processing_instruction(target, Some(data).filter(|data| !data.is_empty()));
        self.add(node)
    }
}

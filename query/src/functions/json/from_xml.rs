//! `fn:xml-to-json`, with the checks that the schema of the XML representation makes.

use foldhash::HashSet;
use scrubjay_atomic::text::trim;
use scrubjay_atomic::{Atomic, Error, Result, ns, parse_double};

use super::strings::visit_code_points;
use crate::eval::Call;
use crate::functions::options::Options;
use crate::node::{Node, NodeKind};
use crate::serialize::{needs_json_escape, push_json_escape, push_line_break};
use crate::value::Sequence;

pub(super) fn convert(call: &Call) -> Result<Sequence> {
    let indent = Options::of(call, 1).flag("indent")?;
    let Some(node) = call.node(0) else {
        return Ok(Sequence::empty());
    };
    let roots = if node.kind() == NodeKind::Document { child_elements(node)? } else { vec![node.clone()] };
    let mut writer = Writer { call, indent, out: String::new() };
    match roots.as_slice() {
        [root] if root.kind() == NodeKind::Element => writer.value(root, 0)?,
        _ => return Err(invalid("it must be one element, or a document with one")),
    }
    Ok(writer.out.into())
}

fn invalid(reason: &str) -> Error {
    Error::new("FOJS0006", format!("the input is no XML representation of JSON: {reason}"))
}

/// The children of a node that may hold no text but whitespace.
fn child_elements(parent: &Node) -> Result<Vec<Node>> {
    let mut elements = Vec::new();
    for child in parent.children() {
        match child.kind() {
            NodeKind::Element => elements.push(child),
            NodeKind::Text if !trim(&child.string_value()).is_empty() => {
                return Err(invalid("there is text outside a string, number or boolean"));
            }
            _ => {}
        }
    }
    Ok(elements)
}

fn parse_boolean(text: &str) -> Result<bool> {
    match trim(text) {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        other => Err(invalid(&format!("\"{other}\" is not a boolean"))),
    }
}

fn flag(element: &Node, name: &str) -> Result<bool> {
    element.attribute("", name).map_or(Ok(false), |attribute| parse_boolean(&attribute.string_value()))
}

fn check_attributes(element: &Node) -> Result<()> {
    for attribute in element.attributes() {
        let name = attribute.name();
        match (name.uri, name.local) {
            ("", "key") => {}
            ("", "escaped" | "escaped-key") => {
                parse_boolean(&attribute.string_value())?;
            }
            ("" | ns::FN, other) => return Err(invalid(&format!("the attribute {other} is not allowed"))),
            _ => {}
        }
    }
    Ok(())
}

struct Writer<'a> {
    call: &'a Call<'a>,
    indent: bool,
    out: String,
}

impl Writer<'_> {
    fn value(&mut self, element: &Node, depth: usize) -> Result<()> {
        let (call, name) = (self.call, element.name());
        if name.uri != ns::FN {
            return Err(invalid(&format!("<{}> is not in the namespace {}", name.local, ns::FN)));
        }
        check_attributes(element)?;
        if matches!(name.local, "map" | "array") {
            return call.deeper(|| self.container(element, name.local == "map", depth));
        }
        if element.children().any(|child| child.kind() == NodeKind::Element) {
            return Err(invalid(&format!("<{}> cannot contain elements", name.local)));
        }
        let text = element.string_value();
        match name.local {
            "string" => self.string(&text, flag(element, "escaped")?)?,
            "boolean" => self.out.push_str(if parse_boolean(&text)? { "true" } else { "false" }),
            "number" => match parse_double(&text) {
                Some(number) if number.is_finite() => self.out.push_str(&Atomic::Double(number).text()),
                _ => return Err(invalid(&format!("\"{text}\" is not a finite number"))),
            },
            "null" if trim(&text).is_empty() => self.out.push_str("null"),
            "null" => return Err(invalid("<null> must be empty")),
            other => return Err(invalid(&format!("<{other}> is no kind of JSON value"))),
        }
        Ok(())
    }

    fn container(&mut self, element: &Node, is_map: bool, depth: usize) -> Result<()> {
        let members = child_elements(element)?;
        let mut keys = HashSet::default();
        self.out.push(if is_map { '{' } else { '[' });
        for (index, member) in members.iter().enumerate() {
            self.call.tick()?;
            if index > 0 {
                self.out.push(',');
            }
            self.line_break(depth + 1);
            if is_map {
                self.key(member, &mut keys)?;
            }
            self.value(member, depth + 1)?;
        }
        if !members.is_empty() {
            self.line_break(depth);
        }
        self.out.push(if is_map { '}' } else { ']' });
        self.call.reserve(self.out.len())
    }

    /// `earlier` holds code points, because an escaped key may have unpaired surrogates.
    fn key(&mut self, member: &Node, earlier: &mut HashSet<Vec<u32>>) -> Result<()> {
        let attribute = member.attribute("", "key").ok_or_else(|| invalid("an entry of a map has no key"))?;
        let (key, is_escaped) = (attribute.string_value(), flag(member, "escaped-key")?);
        let mut codes = Vec::new();
        if is_escaped {
            visit_code_points(&key, |code, _| {
                codes.push(code);
                Ok(())
            })?;
        } else {
            codes.extend(key.chars().map(u32::from));
        }
        if !earlier.insert(codes) {
            return Err(invalid(&format!("a map has the key \"{key}\" twice")));
        }
        self.string(&key, is_escaped)?;
        self.out.push_str(if self.indent { ": " } else { ":" });
        Ok(())
    }

    fn string(&mut self, text: &str, is_escaped: bool) -> Result<()> {
        self.out.push('"');
        if is_escaped {
            visit_code_points(text, |_, spelling| {
                if spelling.starts_with('\\') {
                    self.out.push_str(spelling);
                } else {
                    self.characters(spelling);
                }
                Ok(())
            })?;
        } else {
            self.characters(text);
        }
        self.out.push('"');
        Ok(())
    }

    fn characters(&mut self, text: &str) {
        for c in text.chars() {
            if needs_json_escape(c) {
                push_json_escape(&mut self.out, u32::from(c));
            } else {
                self.out.push(c);
            }
        }
    }

    fn line_break(&mut self, depth: usize) {
        if self.indent {
            push_line_break(&mut self.out, depth);
        }
    }
}

//! Node constructors (XQuery 3.1, 3.9).

use std::fmt::Write;

use scrubjay_atomic::{Atomic, Error, QName, Result, Str, ns, text};

use super::{Focus, Frame};
use crate::ir::{Construct, ConstructName, Expr, ExprKind, StaticContext, locate};
use crate::node::{Content, NodeKind, Tree};
use crate::value::{Item, Sequence};

/// A tree that shares its parts can describe more nodes than could ever be numbered or visited.
const MAX_EXPANDED_BYTES: usize = usize::MAX >> 16;

impl Frame<'_> {
    #[inline(never)]
    pub(super) fn construct(&self, construct: &Construct, focus: &Focus) -> Result<Sequence> {
        Ok(self.build(construct, focus)?.map(Tree::into_node).into())
    }

    /// There is no tree for a text constructor without content.
    fn build(&self, construct: &Construct, focus: &Focus) -> Result<Option<Tree>> {
        let Construct { kind, content, statics, .. } = construct;
        let name = match &construct.name {
            ConstructName::None => None,
            ConstructName::Fixed(name) => Some(name.clone()),
            ConstructName::Computed(name) => {
                computed_name(*kind, self.single_atomic(self.eval(name, focus)?)?, statics)?
            }
        };
        if matches!(kind, NodeKind::Element | NodeKind::Document) {
            return self.build_parent(name, construct, focus).map(Some);
        }
        let mut value = Str::new();
        if self.write_parts(content, focus, &mut value)? == 0 && *kind == NodeKind::Text {
            return Ok(None);
        }
        let value = checked_value(*kind, name.as_ref(), value)?;
        Ok(Some(Tree::leaf(*kind, name, value)))
    }

    /// An element, or without a name a document.
    fn build_parent(&self, name: Option<QName>, construct: &Construct, focus: &Focus) -> Result<Tree> {
        let statics = &construct.statics;
        let mut content = Content::new(statics.copy_mode(), name.is_none());
        for part in &construct.content {
            self.add_part(part, focus, statics, &mut content).map_err(|error| locate(error, part.span))?;
        }
        let tree = match name {
            Some(name) => {
                content.into_element(name, statics.constructor_namespaces(), statics.constructor_base_uri())?
            }
            None => content.into_document(statics.constructor_base_uri()),
        };
        if tree.expanded_bytes() > MAX_EXPANDED_BYTES {
            return Err(Error::new("XPDY0130", "the constructed node is too large"));
        }
        // Taking the string value later allocates about this much, in code that cannot check the memory limit.
        self.guard().reserve(tree.expanded_bytes())?;
        Ok(tree)
    }

    fn add_part(&self, part: &Expr, focus: &Focus, statics: &StaticContext, content: &mut Content) -> Result<()> {
        match &part.kind {
            // A new node that nothing else can see needs no identity of its own.
            ExprKind::Construct(inner)
                if inner.kind != NodeKind::Document && (inner.nested || statics.copy_mode().preserve_namespaces) =>
            {
                let Some(mut tree) = self.guard().with_stack(|| self.build(inner, focus))? else { return Ok(()) };
                tree.nested = inner.nested;
                content.push_tree(tree)
            }
            _ => self.add_items(&self.eval(part, focus)?, &mut false, content),
        }
    }

    pub(crate) fn add_items(&self, items: &Sequence, after_atomic: &mut bool, content: &mut Content) -> Result<()> {
        for item in items {
            self.guard().tick()?;
            match &item {
                Item::Atomic(value) => {
                    if std::mem::replace(after_atomic, true) {
                        content.push_text(" ");
                    }
                    content.push_text(&value.text());
                }
                Item::Node(node) => {
                    *after_atomic = false;
                    content.push_node(node, self.guard())?;
                }
                Item::Array(array) => {
                    self.guard()
                        .deeper(|| array.iter().try_for_each(|member| self.add_items(member, after_atomic, content)))?;
                }
                Item::Map(_) | Item::Function(_) => {
                    return Err(Error::new("XQTY0105", format!("a node cannot hold {}", item.type_name())));
                }
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn template(&self, parts: &[Expr], focus: &Focus) -> Result<Str> {
        let mut text = Str::new();
        self.write_parts(parts, focus, &mut text)?;
        Ok(text)
    }

    /// Appends each part's values with spaces between them, and returns how many there were.
    fn write_parts(&self, parts: &[Expr], focus: &Focus, out: &mut Str) -> Result<usize> {
        let mut count = 0;
        for part in parts {
            let mut values = self.eval(part, focus)?;
            if values.as_item().and_then(Item::as_node).is_none() {
                values = values.atomize(self.guard())?;
            }
            count += values.len();
            for (index, value) in values.iter().enumerate() {
                let (before, text) = (out.len(), value.string_value()?);
                self.guard().tick()?;
                // The memory limit is checked each time that the length doubles.
                if before.leading_zeros() != (before + text.len() + 1).leading_zeros() {
                    self.guard().reserve(2 * (before + text.len()))?;
                }
                // Writing to a string cannot fail.
                let _ = out.write_str(if index > 0 { " " } else { "" }).and_then(|()| out.write_str(&text));
            }
        }
        Ok(count)
    }
}

pub(crate) fn checked_value(kind: NodeKind, name: Option<&QName>, value: Str) -> Result<Str> {
    match kind {
        NodeKind::Comment if value.contains("--") || value.ends_with('-') => {
            Err(Error::new("XQDY0072", "a comment cannot hold \"--\" or end in \"-\""))
        }
        NodeKind::ProcessingInstruction if value.contains("?>") => {
            Err(Error::new("XQDY0026", "a processing instruction cannot hold \"?>\""))
        }
        NodeKind::ProcessingInstruction => Ok(value.trim_start_matches(text::is_whitespace).into()),
        NodeKind::Namespace => {
            let (prefix, uri) = (name.map_or("", QName::local), text::collapse(&value));
            if uri.is_empty() || is_forbidden_binding(prefix, &uri) {
                return Err(Error::new("XQDY0101", format!("the prefix \"{prefix}\" cannot be bound to \"{uri}\"")));
            }
            Ok(Str::from(&*uri))
        }
        _ => Ok(value),
    }
}

fn is_forbidden_binding(prefix: &str, uri: &str) -> bool {
    prefix == "xmlns" || uri == ns::XMLNS || (prefix == "xml") != (uri == ns::XML)
}

pub(crate) fn computed_name(kind: NodeKind, value: Option<Atomic>, statics: &StaticContext) -> Result<Option<QName>> {
    let written = match &value {
        Some(Atomic::String(text, _) | Atomic::Untyped(text)) => text::trim(text),
        Some(Atomic::QName(name)) if matches!(kind, NodeKind::Element | NodeKind::Attribute) => {
            return checked_name(kind, name.clone()).map(Some);
        }
        None if kind == NodeKind::Namespace => "",
        _ => {
            let found = Sequence::from(value).describe();
            return Err(Error::new("XPTY0004", format!("the name of a new {} node cannot be {found}", kind.keyword())));
        }
    };
    let invalid = |code| Error::new(code, format!("\"{written}\" cannot be the name of a new {} node", kind.keyword()));
    match kind {
        NodeKind::Namespace if written.is_empty() => Ok(None),
        NodeKind::Namespace if !text::is_ncname(written) => Err(invalid("XQDY0074")),
        NodeKind::ProcessingInstruction if !text::is_ncname(written) => Err(invalid("XQDY0041")),
        NodeKind::ProcessingInstruction if written.eq_ignore_ascii_case("xml") => Err(invalid("XQDY0064")),
        NodeKind::Namespace | NodeKind::ProcessingInstruction => Ok(Some(QName::unqualified(written))),
        NodeKind::Element if text::is_ncname(written) => {
            Ok(Some(QName::new("", statics.default_element_namespace(), written)))
        }
        _ => checked_name(kind, statics.resolve_name(written).ok_or_else(|| invalid("XQDY0074"))?).map(Some),
    }
}

fn checked_name(kind: NodeKind, mut name: QName) -> Result<QName> {
    let is_attribute = kind == NodeKind::Attribute;
    if name.prefix().is_empty() && is_attribute && !name.namespace().is_empty() {
        let prefix = if name.namespace() == ns::XML { "xml" } else { "ns0" };
        name = QName::new(prefix, name.namespace(), name.local());
    }
    if is_forbidden_binding(name.prefix(), name.namespace()) || is_attribute && name.is("", "xmlns") {
        let code = if is_attribute { "XQDY0044" } else { "XQDY0096" };
        return Err(Error::new(code, format!("the name {name} misuses a reserved prefix or namespace")));
    }
    Ok(name)
}

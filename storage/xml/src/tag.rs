//! Start tags and end tags: attributes, their defaults and namespaces, and the open elements.

use std::hash::Hash;
use std::ops::Range;

use foldhash::HashSet;
use smallvec::SmallVec;

use crate::cursor::{Cursor, QName};
use crate::dtd::{AttributeList, AttributeLists};
use crate::entities::{Entities, collapse_spaces, less_than_in_value, needs_normalizing};
use crate::error::{Fault, Parsed};
use crate::events::{Attribute, AttributeType, Binding, Handler, Name};
use crate::limits::MAX_DEPTH;
use crate::namespaces::{Namespaces, why_forbidden};
use crate::options::Mode;
use crate::recover::{TagGuess, guess_attributes};

/// Up to this many attributes stay on the stack and are compared pairwise.
const FEW: usize = 16;

#[derive(Default)]
pub(crate) struct Elements {
    pub attribute_lists: AttributeLists,
    /// The names of the open elements, end to end.
    names: Vec<u8>,
    open: Vec<Open>,
    namespaces: Namespaces,
    /// The current tag's values that differ from their spelling.
    normalized: String,
    /// Keeps the root open when it ends, in case more content follows and must go into it.
    pub holds_root: bool,
    pub held_root_has_ended: bool,
}

struct Open {
    name_start: usize,
    outer_bindings: usize,
}

/// An attribute or namespace declaration before namespaces are resolved.
pub(crate) struct RawAttribute<'t> {
    pub name: QName<'t>,
    at: usize,
    value: &'t str,
    value_at: usize,
    /// Whether the value has no reference and no whitespace but spaces.
    is_plain: bool,
    normalized: Option<Range<usize>>,
    declared: AttributeType,
}

pub(crate) type RawAttributes<'t> = SmallVec<[RawAttribute<'t>; FEW]>;

impl<'t> RawAttribute<'t> {
    #[inline]
    pub fn new(name: QName<'t>, at: usize, value: &'t str, value_at: usize) -> Self {
        let is_plain = !value.bytes().fold(false, |any, byte| any | needs_normalizing(byte));
        RawAttribute { name, at, value, value_at, is_plain, normalized: None, declared: AttributeType::Other }
    }

    fn value<'s>(&'s self, normalized: &'s str) -> &'s str {
        self.normalized.clone().map_or(self.value, |range| &normalized[range])
    }

    #[inline(always)]
    fn declared_prefix(&self) -> Option<&str> {
        match self.name.parts() {
            ("", "xmlns") => Some(""),
            ("xmlns", prefix) => Some(prefix),
            _ => None,
        }
    }
}

impl Elements {
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    #[inline]
    fn innermost(&self) -> &[u8] {
        self.open.last().map_or(&[], |open| &self.names[open.name_start..])
    }

    pub fn innermost_name(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.innermost())
    }

    /// The open elements' names, innermost first.
    pub fn open_names(&self) -> impl Iterator<Item = &[u8]> {
        let mut end = self.names.len();
        self.open
            .iter()
            .rev()
            .map(move |open| &self.names[open.name_start..std::mem::replace(&mut end, open.name_start)])
    }

    /// `'<' QName (S Attribute)* S? ('>' | '/>')`. Nothing takes effect until all of it is in view.
    #[inline]
    pub fn start_tag(
        &mut self,
        cursor: &mut Cursor<'_>,
        is_last: bool,
        entities: &mut Entities<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed<()> {
        let start = cursor.at;
        cursor.at += 1;
        let name = cursor.qname().map_err(|fault| fault.hint("write a literal '<' as &lt;"))?;
        if self.open.len() == MAX_DEPTH {
            return Err(Fault::new(start, format!("elements nest deeper than the limit of {MAX_DEPTH} levels")).fatal());
        }
        let outer_bindings = self.namespaces.len();
        let is_empty = if self.attribute_lists.is_empty()
            && cursor.peek() == Some(b'>')
            && let (prefix, local) = name.parts()
            && let Some(uri) = self.namespaces.uri(prefix)
        {
            cursor.at += 1;
            handler.start_element(Name { uri, prefix, local }, &[], &[]).map_err(Fault::handler)?;
            false
        } else {
            self.rest_of_start_tag(name, start, cursor, is_last, entities, handler)?
        };
        if is_empty && self.holds_root && self.open.is_empty() {
            self.held_root_has_ended = true;
        } else if is_empty {
            self.namespaces.truncate(outer_bindings);
            return handler.end_element().map_err(Fault::handler);
        }
        self.open.push(Open { name_start: self.names.len(), outer_bindings });
        self.names.extend_from_slice(name.text.as_bytes());
        Ok(())
    }

    /// Returns whether this is an empty-element tag.
    fn rest_of_start_tag(
        &mut self,
        name: QName<'_>,
        start: usize,
        cursor: &mut Cursor<'_>,
        is_last: bool,
        entities: &mut Entities<'_>,
        handler: &mut dyn Handler,
    ) -> Parsed<bool> {
        let mut written = RawAttributes::new();
        let mut ahead = *cursor;
        let is_empty = match read_attributes(&mut ahead, &mut written) {
            Err(fault) if entities.options.recovers() && (is_last || !fault.is_truncated()) => {
                (ahead, written) = (*cursor, RawAttributes::new());
                let guess = guess_attributes(&mut ahead, &mut written, is_last, self.open.is_empty())?;
                let TagGuess { is_empty, guesses } = guess.ok_or(fault)?;
                guesses.into_iter().for_each(|(at, description)| entities.guesses.add(at, description));
                is_empty
            }
            is_empty => is_empty?,
        };
        cursor.at = ahead.at;
        if let Some(twice) = first_repeat(&written, |attribute| attribute.name.text) {
            if !entities.options.recovers() {
                return Err(Fault::new(twice.at, format!("the attribute '{}' appears twice", twice.name.text)));
            }
            let mut seen = HashSet::default();
            written.retain(|it| seen.insert(it.name.text) || left_out(entities, it.at, it.name.text, it.value));
        }
        let list = self.attribute_lists.get(name.text);
        self.normalized.clear();
        for attribute in &mut written {
            normalize(attribute, list, entities, &mut self.normalized)?;
        }
        if let Some(list) = list {
            add_defaults(&mut written, list, entities, start)?;
        }

        let outer_bindings = self.namespaces.len();
        for attribute in &written {
            let Some(prefix) = attribute.declared_prefix() else {
                continue;
            };
            let uri = attribute.value(&self.normalized);
            match why_forbidden(prefix, uri, entities.is_1_1) {
                Some(cause) if entities.options.recovers() => {
                    entities.guesses.add(attribute.at, format!("left out a declaration, because {cause}"));
                }
                Some(cause) => return Err(Fault::new(attribute.at, cause)),
                None if prefix == "xml" => {}
                None => self.namespaces.bind(prefix, uri),
            }
        }
        if entities.options.recovers()
            || (entities.options.mode == Mode::Repair && !entities.options.namespaces.is_empty())
        {
            let attributes = written.iter().filter(|attribute| attribute.declared_prefix().is_none());
            for (name, at) in std::iter::once((name, start)).chain(attributes.map(|it| (it.name, it.at))) {
                supply_prefix(&mut self.namespaces, outer_bindings, name.parts().0, at, entities)?;
            }
        }
        let mut bindings = SmallVec::<[Binding<'_>; FEW]>::new();
        for number in outer_bindings..self.namespaces.len() {
            bindings.push(self.namespaces.get(number));
        }

        let mut attributes = SmallVec::<[Attribute<'_>; FEW]>::new();
        let mut prefixed = 0;
        for attribute in written.iter().filter(|attribute| attribute.declared_prefix().is_none()) {
            let name = match attribute.name.parts() {
                ("", local) => Name { uri: "", prefix: "", local },
                _ => {
                    prefixed += 1;
                    element_name(&self.namespaces, attribute.name, attribute.at)?
                }
            };
            attributes.push(Attribute { name, value: attribute.value(&self.normalized), declared: attribute.declared });
        }
        if prefixed > 1
            && let Some(twice) = first_repeat(&attributes, |it| (it.name.local, it.name.uri))
        {
            let Name { uri, local, .. } = twice.name;
            if !entities.options.recovers() {
                return Err(Fault::new(start, format!("the attribute '{local}' of namespace {uri} appears twice")));
            }
            let mut seen = HashSet::default();
            attributes.retain(|it| {
                seen.insert((it.name.local, it.name.uri)) || left_out(entities, start, it.name.local, it.value)
            });
        }
        let name = element_name(&self.namespaces, name, start)?;
        handler.start_element(name, &bindings, &attributes).map_err(Fault::handler)?;
        Ok(is_empty)
    }

    /// `'</' QName S? '>'`, which may not close any of the outermost `floor` elements.
    #[inline]
    pub fn end_tag(&mut self, cursor: &mut Cursor<'_>, floor: usize, handler: &mut dyn Handler) -> Parsed<()> {
        let expected = self.innermost();
        let rest = &cursor.rest()[2..];
        if self.open.len() > floor && rest.get(expected.len()) == Some(&b'>') && rest.starts_with(expected) {
            cursor.at += expected.len() + 3;
        } else {
            self.unusual_end_tag(cursor, floor)?;
        }
        self.close(handler)
    }

    /// Ends the innermost element.
    #[inline]
    pub fn close(&mut self, handler: &mut dyn Handler) -> Parsed<()> {
        if let Some(open) = self.open.pop() {
            self.names.truncate(open.name_start);
            self.namespaces.truncate(open.outer_bindings);
        }
        handler.end_element().map_err(Fault::handler)
    }

    fn unusual_end_tag(&self, cursor: &mut Cursor<'_>, floor: usize) -> Parsed<()> {
        let start = cursor.at;
        cursor.at += 2;
        let name = cursor.name()?;
        cursor.skip_space();
        cursor.expect(">")?;
        if self.open.len() == floor {
            Err(Fault::new(start, format!("the end tag </{name}> has no start tag")))
        } else if name.as_bytes() != self.innermost() {
            Err(Fault::new(start, format!("expected the end tag </{}>, found </{name}>", self.innermost_name())))
        } else {
            Ok(())
        }
    }
}

#[inline(always)]
fn element_name<'t>(namespaces: &'t Namespaces, name: QName<'t>, at: usize) -> Parsed<Name<'t>> {
    let (prefix, local) = name.parts();
    match namespaces.uri(prefix) {
        Some(uri) => Ok(Name { uri, prefix, local }),
        None => Err(undeclared_prefix(prefix, at)),
    }
}

#[cold]
fn undeclared_prefix(prefix: &str, at: usize) -> Fault {
    Fault::new(at, format!("the namespace prefix '{prefix}' is not declared")).hint(format!(
        "add xmlns:{prefix}=\"...\" to this element or to one around it; for a file, --ns {prefix}=URI supplies it"
    ))
}

/// Binds a prefix that the document has not, to the caller's URI or else by a guess.
fn supply_prefix(
    namespaces: &mut Namespaces,
    outer_bindings: usize,
    prefix: &str,
    at: usize,
    entities: &mut Entities<'_>,
) -> Parsed<()> {
    if prefix.is_empty() || namespaces.uri(prefix).is_some() {
        return Ok(());
    } else if prefix == "xmlns" || namespaces.find(prefix).is_some_and(|number| number >= outer_bindings) {
        return Err(Fault::new(at, format!("the prefix '{prefix}' cannot be used here")).fatal());
    }
    let mut supplied = entities.options.namespaces.iter().rev();
    if let Some((_, uri)) = supplied.find(|(known, uri)| known == prefix && why_forbidden(prefix, uri, false).is_none())
    {
        entities.report.supplied_prefixes += 1;
        namespaces.bind(prefix, uri);
    } else if entities.options.recovers() {
        let uri = format!("urn:undeclared:{prefix}");
        entities.guesses.add(at, format!("bound the undeclared prefix '{prefix}' to {uri}"));
        namespaces.bind(prefix, &uri);
    }
    Ok(())
}

/// Reports a repeated attribute, and says that it is not kept.
fn left_out(entities: &mut Entities<'_>, at: usize, name: &str, value: &str) -> bool {
    entities.guesses.add(at, format!("left out the repeated attribute {name}=\"{value:.200}\""));
    false
}

/// Reads to the end of the tag, and returns whether that is `/>`.
fn read_attributes<'t>(cursor: &mut Cursor<'t>, written: &mut RawAttributes<'t>) -> Parsed<bool> {
    loop {
        let spaced = cursor.skip_space();
        if cursor.eat(">") {
            return Ok(false);
        } else if cursor.eat("/") {
            return cursor.expect(">").map(|()| true);
        } else if !spaced {
            return Err(cursor.expected("a space, '>' or '/>'"));
        }
        let at = cursor.at;
        let name = cursor.qname()?;
        cursor.equals()?;
        let value_at = cursor.at + 1;
        let value = cursor.quoted().map_err(|fault| {
            // An unclosed value need not be followed to the end of the input once it is wrong anyway.
            let less_than = memchr::memchr(b'<', cursor.rest()).filter(|_| fault.is_truncated());
            less_than.map_or(fault, |offset| less_than_in_value(cursor.at + offset))
        })?;
        let attribute = RawAttribute::new(name, at, value, value_at);
        if !attribute.is_plain
            && let Some(offset) = memchr::memchr(b'<', value.as_bytes())
        {
            return Err(less_than_in_value(value_at + offset));
        }
        written.push(attribute);
    }
}

#[inline]
fn normalize(
    attribute: &mut RawAttribute<'_>,
    list: Option<&AttributeList>,
    entities: &mut Entities<'_>,
    out: &mut String,
) -> Parsed<()> {
    let mut is_tokens = false;
    if attribute.name.text == "xml:id" {
        (attribute.declared, is_tokens) = (AttributeType::Id, true);
    } else if let Some(declared) = list.and_then(|list| list.types.get(attribute.name.text)) {
        (attribute.declared, is_tokens) = (declared.kind, declared.is_tokens);
    }
    if is_tokens || !attribute.is_plain {
        let (start, mark) = (out.len(), entities.guesses.mark());
        entities.normalize(attribute.value, false, out).map_err(|fault| fault.moved(|at| attribute.value_at + at))?;
        entities.guesses.move_since(mark, |at| attribute.value_at + at);
        if is_tokens {
            collapse_spaces(out, start);
        }
        attribute.normalized = Some(start..out.len());
    }
    Ok(())
}

fn add_defaults<'t>(
    written: &mut RawAttributes<'t>,
    list: &'t AttributeList,
    entities: &mut Entities<'_>,
    at: usize,
) -> Parsed<()> {
    let given = written.len();
    let many: Option<HashSet<&str>> = (given > FEW).then(|| written.iter().map(|it| it.name.text).collect());
    for default in &list.defaults {
        let is_given = match &many {
            Some(names) => names.contains(&*default.name),
            None => written[..given].iter().any(|it| it.name.text == default.name),
        };
        if !is_given && let Some(name) = QName::new(&default.name) {
            entities.charge(default.name.len() + default.value.len(), at)?;
            let (value, declared) = (&*default.value, default.kind);
            written.push(RawAttribute { name, at, value, value_at: at, is_plain: true, normalized: None, declared });
        }
    }
    Ok(())
}

/// The first item whose key an earlier item has too.
#[inline]
fn first_repeat<'i, T, K: Eq + Hash>(items: &'i [T], key: impl Fn(&'i T) -> K) -> Option<&'i T> {
    if items.len() <= FEW {
        let repeats = |&index: &usize| items[..index].iter().any(|earlier| key(earlier) == key(&items[index]));
        return (1..items.len()).find(repeats).map(|index| &items[index]);
    }
    let mut seen = HashSet::default();
    items.iter().find(|item| !seen.insert(key(item)))
}

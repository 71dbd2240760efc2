//! XInclude 1.0, as a filter of events.
//!
//! An included file is opened as an external entity is, so it can lie nowhere that a DTD could not.

mod output;
mod pointer;

use std::io::{self, Read};
use std::rc::Rc;

use foldhash::HashSet;

use self::output::Output;
use self::pointer::{Pointer, PointerFilter};
use crate::chars::is_xml_char;
use crate::encoding::Decoder;
use crate::error::{Error, Refusal};
use crate::events::{Attribute, AttributeType, Binding, Handler, Name, XML_NAMESPACE};
use crate::external::{self, ExternalId, Folder, Role};
use crate::limits::{EXPANSION_ALLOWANCE, EXPANSION_FACTOR, MAX_INCLUDE_DEPTH, MAX_MARKUP_BYTES};
use crate::options::ReadOptions;
use crate::report::Report;
use crate::uri::resolve_reference;

const NAMESPACES: [&str; 2] = ["http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude"];
/// What opening a file counts for, in bytes, so that empty ones cannot multiply for free.
const COST_OF_AN_INCLUDE: u64 = 2 << 10;

fn refusal(cause: impl Into<String>) -> io::Error {
    io::Error::other(Refusal(cause.into()))
}

/// Has `parse` send a document's events, and passes them on with the includes expanded.
pub(crate) fn expand_includes(
    options: &ReadOptions,
    handler: &mut dyn Handler,
    parse: impl FnOnce(&mut dyn Handler) -> Result<Report, Error>,
) -> Result<Report, Error> {
    let mut shared = Shared {
        options: ReadOptions { xinclude: false, strip_whitespace: false, ..options.clone() },
        report: Report::default(),
        open: Vec::new(),
        files: HashSet::default(),
        allowance: EXPANSION_ALLOWANCE,
    };
    let own_name = options.file_name.as_deref().unwrap_or_default().replace('%', "%25");
    shared.open.push((own_name.clone(), None));
    let mut output = Output::new(handler);
    let mut report = parse(&mut Includer::new(&mut shared, &mut output, own_name))?;
    if !output.has_root() {
        return Err(Error::Source(io::Error::new(io::ErrorKind::InvalidData, "the includes leave no root element")));
    }
    report += shared.report;
    Ok(report)
}

/// What all the files of one document share.
struct Shared {
    options: ReadOptions,
    report: Report,
    /// The references and pointers that are being included, outermost first.
    open: Vec<(String, Option<String>)>,
    files: HashSet<String>,
    /// The bytes that may still be included.
    allowance: u64,
}

impl Shared {
    /// The name and the bytes of a file, or else why there are none, which a fallback can make up for.
    fn fetch(&mut self, reference: &str) -> io::Result<Result<(String, Vec<u8>), String>> {
        let base = Rc::new(Folder { path: self.options.folder.clone(), ..Folder::default() });
        let id = ExternalId { public: None, system: reference.into(), base: Some(base) };
        let mut bytes = Vec::new();
        let name = match external::open(&id, Role::GeneralEntity, &self.options) {
            Ok(Some(resource)) => {
                resource.content.take(MAX_MARKUP_BYTES as u64 + 1).read_to_end(&mut bytes)?;
                Ok(resource.name)
            }
            Ok(None) => {
                Err("it is not in the document's folder or below, nor in that of --dtd; the network is never used"
                    .into())
            }
            Err(error) => Err(error.to_string()),
        };
        if name.as_ref().is_ok_and(|name| self.files.insert(name.clone())) {
            self.allowance += EXPANSION_FACTOR * bytes.len() as u64;
        }
        // Only nested includes pay for opening a file. The number of the document's own is bounded by its size.
        let cost = bytes.len() as u64 + if self.open.len() > 1 { COST_OF_AN_INCLUDE } else { 0 };
        self.allowance = self.allowance.checked_sub(cost).ok_or_else(|| {
            let limit = EXPANSION_ALLOWANCE >> 20;
            refusal(format!("includes pass the limit of {limit} MiB plus {EXPANSION_FACTOR} times the files' size"))
        })?;
        if bytes.len() > MAX_MARKUP_BYTES {
            return Err(refusal(format!("'{reference}' is longer than the limit of {} MiB", MAX_MARKUP_BYTES >> 20)));
        }
        Ok(name.map(|name| (name, bytes)))
    }
}

/// An open element of the file in hand.
struct Open {
    role: Part,
    /// Its base, relative to the document's folder.
    base: Rc<str>,
}

enum Part {
    Content,
    /// With the reason why it failed, until a fallback has made up for that.
    Include(Option<String>),
    Fallback,
    Ignored,
}

/// Expands the includes of one file.
struct Includer<'a> {
    shared: &'a mut Shared,
    inner: &'a mut dyn Handler,
    file: Rc<str>,
    open: Vec<Open>,
}

impl<'a> Includer<'a> {
    fn new(shared: &'a mut Shared, inner: &'a mut dyn Handler, file: String) -> Self {
        Includer { shared, inner, file: file.into(), open: Vec::new() }
    }

    fn passes_on(&self) -> bool {
        matches!(self.open.last(), None | Some(Open { role: Part::Content | Part::Fallback, .. }))
    }

    /// Returns why the resource could not be had, if it could not.
    fn include(&mut self, attributes: &[Attribute<'_>], base: &str, outer_base: &str) -> io::Result<Option<String>> {
        let value =
            |local| attributes.iter().find(|it| it.name.uri.is_empty() && it.name.local == local).map(|it| it.value);
        let (href, pointer) = (value("href").unwrap_or_default(), value("xpointer"));
        let is_text = match value("parse") {
            None | Some("xml") => false,
            Some("text") if pointer.is_none() => true,
            Some("text") => return Err(refusal("an include of text cannot have an xpointer")),
            Some(other) => return Err(refusal(format!("an include has parse=\"{other:.40}\", and not xml or text"))),
        };
        if href.contains('#') {
            return Err(refusal(format!("the href '{href}' of an include has a fragment; use the xpointer attribute")));
        }
        let reference = if href.is_empty() { self.file.to_string() } else { resolve_reference(href, base) };
        let inclusion = (reference.clone(), pointer.map(String::from));
        if !is_text && self.shared.open.contains(&inclusion) {
            return Err(refusal(format!("'{reference}' includes itself, in a loop")));
        } else if self.shared.open.len() > MAX_INCLUDE_DEPTH {
            return Err(refusal(format!(
                "includes nest deeper than the limit of {MAX_INCLUDE_DEPTH} levels, perhaps in a loop"
            )));
        }
        let failure = |reason: &str| Ok(Some(format!("cannot include '{reference}': {reason}")));
        let (name, bytes) = match self.shared.fetch(&reference)? {
            Ok(file) => file,
            Err(reason) => return failure(&reason),
        };
        if is_text {
            let text =
                decode_text(&bytes, value("encoding")).map_err(|cause| refusal(format!("'{reference}' {cause}")))?;
            return if text.is_empty() { Ok(None) } else { self.inner.text(&text).map(|()| None) };
        }
        let pointers = match pointer.map(Pointer::parse) {
            None => vec![None],
            Some(pointers) => pointers.into_iter().map(Some).collect(),
        };
        // What is included keeps its own base, against which its links resolve.
        let folder = |path: &str| path.rfind('/').map_or(0, |slash| slash + 1);
        let is_elsewhere = reference[..folder(&reference)] != outer_base[..folder(outer_base)];
        let rebased = is_elsewhere.then(|| if base == outer_base { href } else { &reference });
        self.shared.open.push(inclusion);
        let mut is_found = false;
        for pointer in pointers {
            is_found = is_found || self.include_xml(&reference, &name, &bytes, pointer.as_ref(), rebased)?;
        }
        self.shared.open.pop();
        match pointer.filter(|_| !is_found) {
            Some(pointer) => {
                failure(&format!("the xpointer '{pointer}' finds nothing; ids and element() are supported"))
            }
            None => Ok(None),
        }
    }

    /// Says whether the pointer found its element.
    fn include_xml(
        &mut self,
        reference: &str,
        name: &str,
        bytes: &[u8],
        pointer: Option<&Pointer<'_>>,
        base: Option<&str>,
    ) -> io::Result<bool> {
        let mut options = ReadOptions { encoding: None, ..self.shared.options.clone() };
        // Its DTD may lie beside it, as well as where the document's may.
        let own_folder = std::path::Path::new(name).parent();
        let top = options.folder.as_deref().and_then(|folder| external::or_current(folder).canonicalize().ok());
        if options.dtd.is_none() {
            options.dtd = own_folder.filter(|own| top.is_some_and(|top| own.starts_with(top))).map(Into::into);
        }
        let mut rebased = Rebased { inner: self.inner, base, depth: 0 };
        let mut includer = Includer::new(self.shared, &mut rebased, reference.into());
        let mut filter = PointerFilter::new(pointer, &mut includer);
        let outcome = crate::read(bytes, &options, &mut filter);
        let is_found = filter.is_found();
        match outcome {
            Ok(report) => self.shared.report += report.in_file(name),
            Err(Error::Malformed(fault)) if fault.cause.starts_with("in the included") => {
                return Err(refusal(fault.cause));
            }
            Err(Error::Malformed(fault)) => return Err(refusal(format!("in the included '{reference}', {fault}"))),
            Err(Error::Source(error)) => return Err(refusal(error.to_string())),
            Err(Error::Handler(error)) => return Err(error),
        }
        Ok(is_found)
    }
}

fn decode_text(bytes: &[u8], label: Option<&str>) -> Result<String, String> {
    let (label, bytes) = match encoding_rs::Encoding::for_bom(bytes) {
        Some((encoding, mark)) => (encoding.name(), &bytes[mark..]),
        None => (label.unwrap_or("UTF-8"), bytes),
    };
    let mut decoder = Decoder::for_label(label).ok_or(format!("has the unknown encoding '{label}'"))?;
    let mut text = String::new();
    if decoder.decode(bytes, true, &mut text).invalid.is_some() {
        return Err(format!("is not valid {label}; the include's encoding attribute names another"));
    }
    match text.chars().find(|&c| !is_xml_char(c)) {
        Some(c) => Err(format!("holds the character U+{:04X}, which XML does not allow", u32::from(c))),
        None => Ok(text),
    }
}

fn is_base(attribute: &Attribute<'_>) -> bool {
    attribute.name.local == "base" && attribute.name.uri == XML_NAMESPACE
}

impl Handler for Includer<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let outer_base = self.open.last().map_or(&self.file, |open| &open.base).clone();
        let own_base = attributes.iter().find(|attribute| is_base(attribute));
        let base = own_base.map_or_else(|| outer_base.clone(), |it| resolve_reference(it.value, &outer_base).into());
        let special = NAMESPACES.contains(&name.uri).then_some(name.local);
        let role = match (self.open.last_mut().map(|open| &mut open.role), special) {
            (Some(Part::Include(failure @ Some(_))), Some("fallback")) => {
                *failure = None;
                Part::Fallback
            }
            (Some(Part::Include(_) | Part::Ignored), _) => Part::Ignored,
            (_, Some("include")) => Part::Include(self.include(attributes, &base, &outer_base)?),
            (_, Some("fallback")) => return Err(refusal("a fallback must be the child of an include")),
            _ => self.inner.start_element(name, bindings, attributes).map(|()| Part::Content)?,
        };
        self.open.push(Open { role, base });
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        match self.open.pop().map(|open| open.role) {
            Some(Part::Content) => self.inner.end_element(),
            Some(Part::Include(Some(failure))) => Err(refusal(failure)),
            _ => Ok(()),
        }
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        if self.passes_on() { self.inner.text(text) } else { Ok(()) }
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        if self.passes_on() { self.inner.comment(text) } else { Ok(()) }
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        if self.passes_on() { self.inner.processing_instruction(target, data) } else { Ok(()) }
    }
}

/// Gives the outermost elements an `xml:base`.
struct Rebased<'a> {
    inner: &'a mut dyn Handler,
    base: Option<&'a str>,
    depth: usize,
}

impl Handler for Rebased<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        self.depth += 1;
        let Some(base) = self.base.filter(|_| self.depth == 1) else {
            return self.inner.start_element(name, bindings, attributes);
        };
        let own = attributes.iter().find(|attribute| is_base(attribute)).map_or("", |attribute| attribute.value);
        let value = &resolve_reference(own, base);
        let base = Attribute {
            name: Name { uri: XML_NAMESPACE, prefix: "xml", local: "base" },
            value,
            declared: AttributeType::Other,
        };
        let attributes: Vec<_> = attributes.iter().copied().filter(|it| !is_base(it)).chain([base]).collect();
        self.inner.start_element(name, bindings, &attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.depth -= 1;
        self.inner.end_element()
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.inner.text(text)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.inner.comment(text)
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.inner.processing_instruction(target, data)
    }
}

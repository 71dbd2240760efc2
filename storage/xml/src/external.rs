//! Finds and reads external DTDs and entities, from the permitted places only.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::declaration::{Kind, begins_with_declaration, declaration};
use crate::error::{Error, Fault, Parsed, Position};
use crate::limits::MAX_MARKUP_BYTES;
use crate::options::ReadOptions;
use crate::source::Source;
use crate::window::Window;

#[derive(Clone, Default)]
pub(crate) struct ExternalId {
    pub public: Option<String>,
    pub system: String,
    /// The folder of the file that holds the declaration, unless the document does.
    pub base: Option<Rc<Path>>,
}

/// The text of an entity or of a DTD.
#[derive(Clone)]
pub(crate) struct Text {
    pub text: Rc<str>,
    pub origin: Option<Rc<Origin>>,
}

/// Where external text came from.
pub(crate) struct Origin {
    name: String,
    pub folder: Option<Rc<Path>>,
    /// Where the text begins, after any text declaration.
    start: Position,
}

impl Text {
    /// Gives a fault its place in the file, if this text has one.
    pub fn place(&self, fault: Fault) -> Fault {
        match &self.origin {
            Some(origin) => fault.place(&self.text, origin.start, Some(&origin.name)).into(),
            None => fault,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Subset,
    ParameterEntity,
    GeneralEntity,
}

/// Returns the text and the number of characters replaced in it, or `None` if no permitted place has it.
pub(crate) fn load(id: &ExternalId, role: Role, options: &ReadOptions) -> Parsed<Option<(Text, u64)>> {
    let unreadable = |name: &str, error: std::io::Error| {
        Error::Source(std::io::Error::new(error.kind(), format!("cannot read {name}: {error}")))
    };
    if let Some(resolver) = options.resolver.as_ref().filter(|_| !id.system.is_empty()) {
        let resolved = resolver.resolve(id.public.as_deref(), &id.system);
        if let Some(bytes) = resolved.map_err(|error| unreadable(&id.system, error))? {
            return decode(&mut bytes.as_slice(), id.system.clone(), None, options).map(Some);
        }
    }
    let path = match &options.dtd {
        Some(named) if role == Role::Subset && !named.is_dir() => Some(named.clone()),
        _ => locate(id, role, options),
    };
    let Some(path) = path else { return Ok(None) };
    let name = path.display().to_string();
    let mut file = File::open(&path).map_err(|error| unreadable(&name, error))?;
    decode(&mut file, name, Some(parent(&path).into()), options).map(Some)
}

fn parent(path: &Path) -> &Path {
    or_current(path.parent().unwrap_or(path))
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

fn locate(id: &ExternalId, role: Role, options: &ReadOptions) -> Option<PathBuf> {
    let named = options.dtd.as_deref().map(|path| if path.is_dir() { path } else { parent(path) });
    let permitted = named.into_iter().chain(options.folder.as_deref().map(or_current));
    let permitted: Vec<PathBuf> = permitted.filter_map(|folder| folder.canonicalize().ok()).collect();
    let system = percent_decoded(&id.system).replace('\\', "/");
    let system = system.strip_prefix("file://").or(system.strip_prefix("file:")).unwrap_or(&system);
    // Two slashes would name another machine on Windows.
    let as_written = Some(system).filter(|path| !path.contains("://") && !path.starts_with("//"));
    // A DTD that is named by a URL, or by a path on its author's machine, is often copied beside the document.
    let file_name = system.rsplit('/').next().filter(|_| role != Role::GeneralEntity);
    let bases = || id.base.as_deref().into_iter().chain(permitted.iter().map(PathBuf::as_path));
    as_written
        .into_iter()
        .chain(file_name)
        .flat_map(|relative| bases().map(move |base| base.join(relative)))
        // Resolving links and `..` first keeps both from leading out of a permitted folder.
        .filter_map(|path| path.canonicalize().ok())
        .find(|path| permitted.iter().any(|folder| path.starts_with(folder)) && path.is_file())
}

fn percent_decoded(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let escaped = piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(b'%'));
        bytes.extend(piece.bytes().skip(if escaped.is_some() { 2 } else { 0 }));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn decode(input: &mut dyn Read, name: String, folder: Option<Rc<Path>>, options: &ReadOptions) -> Parsed<(Text, u64)> {
    let mut window = Window::new(Source::of_bytes(input, None, options.replace_invalid_chars));
    read_whole(&mut window).map_err(|fault| window.place(fault, Some(&name)))?;
    let (head, text) = window.text.split_at(window.at);
    let origin = Origin { name, folder, start: Position::default().after(head) };
    Ok((Text { text: text.into(), origin: Some(Rc::new(origin)) }, window.source.replaced()))
}

fn read_whole(window: &mut Window<'_>) -> Parsed<()> {
    window.look_ahead(MAX_MARKUP_BYTES)?;
    if !window.source.ended() {
        return Err(Fault::new(0, format!("this file is longer than the limit of {} MiB", MAX_MARKUP_BYTES >> 20)));
    }
    if begins_with_declaration(window.text.as_bytes()) {
        window.parse(|cursor| declaration(cursor, Kind::Entity))?;
    }
    Ok(())
}

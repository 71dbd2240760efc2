//! Finds and reads external DTDs and entities, from the permitted places only.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::declaration::{Kind, begins_with_declaration, declaration};
use crate::error::{Error, Fault, Parsed, Position};
use crate::limits::MAX_MARKUP_BYTES;
use crate::options::ReadOptions;
use crate::source::Source;
use crate::uri::{local_path, percent_decoded, resolve_reference};
use crate::window::Window;

/// The extensions of the files that a DTD may take from beside its own folder.
const DTD_EXTENSIONS: [&str; 8] = ["dtd", "ent", "mod", "inc", "elm", "dcl", "decl", "pen"];

/// Where an external text lies, and so where its relative references lead.
#[derive(Default)]
pub(crate) struct Folder {
    pub path: Option<PathBuf>,
    /// For a DTD that the caller or the caller's catalog chose, the folder above its own. Its parts may
    /// lie anywhere below that.
    pub dtd_root: Option<PathBuf>,
    /// The identifier under which the resolver supplied the text.
    pub supplied_as: Option<String>,
}

#[derive(Clone, Default)]
pub(crate) struct ExternalId {
    pub public: Option<String>,
    pub system: String,
    /// The folder of the file that holds the declaration, unless the document does.
    pub base: Option<Rc<Folder>>,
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
    pub folder: Option<Rc<Folder>>,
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

/// An external file that may be read.
pub(crate) struct Resource {
    pub name: String,
    pub content: Box<dyn Read>,
    folder: Option<Rc<Folder>>,
}

/// Returns the text and the number of characters replaced in it, or `None` if no permitted place has it.
pub(crate) fn load(id: &ExternalId, role: Role, options: &ReadOptions, is_1_1: bool) -> Parsed<Option<(Text, u64)>> {
    open(id, role, options).map_err(Error::Source)?.map(|resource| decode(resource, options, is_1_1)).transpose()
}

/// The only place where a document causes a file to be opened.
pub(crate) fn open(id: &ExternalId, role: Role, options: &ReadOptions) -> io::Result<Option<Resource>> {
    let unreadable =
        |name: &str, error: io::Error| io::Error::new(error.kind(), format!("cannot read {name}: {error}"));
    if let Some(resolver) = options.resolver.as_ref().filter(|_| !id.system.is_empty()) {
        // A text that the resolver supplied may refer to another by a relative name. That is asked for as written, and
        // then as resolved against the first.
        let supplied_as = id.base.as_ref().and_then(|base| base.supplied_as.as_deref());
        let from_document = supplied_as.map(|base| resolve_reference(&id.system, base)).filter(|it| *it != id.system);
        for name in [Some(id.system.clone()), from_document].into_iter().flatten() {
            if let Some(bytes) = resolver.resolve(id.public.as_deref(), &name).map_err(|it| unreadable(&name, it))? {
                let folder = Folder { supplied_as: Some(name.clone()), ..Folder::default() };
                return Ok(Some(Resource {
                    name,
                    content: Box::new(io::Cursor::new(bytes)),
                    folder: Some(folder.into()),
                }));
            }
        }
    }
    let named = options.dtd.clone().filter(|named| role == Role::Subset && !named.is_dir());
    let chosen = named.or_else(|| options.catalog.as_ref()?.resolve(id.public.as_deref(), &id.system));
    let (path, dtd_root) = match chosen {
        Some(path) => (path.clone(), parent(&path).canonicalize().ok().map(|folder| parent(&folder).to_owned())),
        None => match locate(id, role, options) {
            Some(path) => (path, id.base.as_ref().and_then(|base| base.dtd_root.clone())),
            None => return Ok(None),
        },
    };
    let name = path.display().to_string();
    let file = File::open(&path).map_err(|error| unreadable(&name, error))?;
    let folder = Folder { path: Some(parent(&path).into()), dtd_root, supplied_as: None };
    Ok(Some(Resource { name, content: Box::new(file), folder: Some(folder.into()) }))
}

fn parent(path: &Path) -> &Path {
    or_current(path.parent().unwrap_or(path))
}

pub(crate) fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

fn locate(id: &ExternalId, role: Role, options: &ReadOptions) -> Option<PathBuf> {
    let named = options.dtd.as_deref().map(|path| if path.is_dir() { path } else { parent(path) });
    let permitted = named.into_iter().chain(options.folder.as_deref().map(or_current));
    let permitted: Vec<PathBuf> = permitted.filter_map(|folder| folder.canonicalize().ok()).collect();
    let dtd_root = id.base.as_ref().and_then(|base| base.dtd_root.as_ref()).filter(|_| role == Role::ParameterEntity);
    let is_permitted = |path: &Path| {
        let extension = path.extension().unwrap_or_default();
        let is_part = || DTD_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known));
        permitted.iter().any(|folder| path.starts_with(folder))
            || dtd_root.is_some_and(|it| path.starts_with(it) && is_part())
    };
    // A DTD that is named by a URL, or by a path on its author's machine, is often copied beside the document.
    let decoded = percent_decoded(&id.system);
    let file_name = decoded.rsplit(['/', '\\']).next().filter(|_| role != Role::GeneralEntity).map(String::from);
    let own = id.base.as_ref().and_then(|base| base.path.as_deref());
    let bases = || own.into_iter().chain(permitted.iter().map(PathBuf::as_path));
    local_path(&id.system)
        .into_iter()
        .chain(file_name)
        .flat_map(|relative| bases().map(move |base| base.join(&relative)))
        // Resolving links and `..` first keeps both from leading out of a permitted folder.
        .filter_map(|path| path.canonicalize().ok())
        .find(|path| is_permitted(path) && path.is_file())
}

fn decode(
    Resource { name, mut content, folder }: Resource,
    options: &ReadOptions,
    is_1_1: bool,
) -> Parsed<(Text, u64)> {
    let mut window = Window::new(Source::of_bytes(&mut content, None, options).of_version(is_1_1));
    read_whole(&mut window).map_err(|fault| window.place(fault, Some(&name)))?;
    let (head, text) = window.text.split_at(window.at);
    let origin = Origin { name, folder, start: Position::default().after(head) };
    Ok((Text { text: text.into(), origin: Some(Rc::new(origin)) }, window.source.take_replaced()))
}

fn read_whole(window: &mut Window<'_>) -> Parsed<()> {
    while !window.source.ended() && window.text.len() < MAX_MARKUP_BYTES {
        window.advance()?;
    }
    if !window.source.ended() {
        return Err(Fault::new(0, format!("this file is longer than the limit of {} MiB", MAX_MARKUP_BYTES >> 20)));
    }
    if begins_with_declaration(window.text.as_bytes()) {
        let is_1_1 = window.source.is_1_1();
        window.parse(|cursor| declaration(cursor, Kind::Entity, is_1_1))?;
    }
    Ok(())
}

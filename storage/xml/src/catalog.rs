//! OASIS XML Catalogs 1.1, which map the identifiers of DTDs and entities to local files.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use crate::events::{Attribute, Binding, Handler, Name, XML_NAMESPACE};
use crate::options::{Mode, ReadOptions};
use crate::uri::{local_path, normalized_public_id, percent_decoded, resolve_reference};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";
/// The longest chain of catalogs that name each other.
const MAX_CHAIN: usize = 64;

/// Some catalog files, with all those that they name.
#[derive(Debug, Default)]
pub struct Catalog {
    files: Vec<Vec<Entry>>,
    /// The files that the caller named.
    first: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Identifier {
    System,
    Public,
    Uri,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Rule {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
    Next,
}

#[derive(Debug)]
struct Entry {
    identifier: Identifier,
    rule: Rule,
    pattern: String,
    /// An absolute path or URI.
    target: String,
    /// The number of the catalog file that `target` names, if it names one that exists.
    file: Option<usize>,
    /// Whether a public entry applies even where there is a system identifier.
    prefers_public: bool,
}

impl Catalog {
    /// Reads the files and all that they name. One that they name is passed over if it is absent, or is
    /// not on this machine.
    pub fn read(paths: &[PathBuf]) -> io::Result<Catalog> {
        let (mut catalog, mut numbers) = (Catalog::default(), HashMap::default());
        for path in paths {
            let number = catalog.add(path, &mut numbers, &mut Vec::new())?;
            catalog.first.push(number);
        }
        Ok(catalog)
    }

    fn add(
        &mut self,
        path: &Path,
        numbers: &mut HashMap<PathBuf, usize>,
        chain: &mut Vec<PathBuf>,
    ) -> io::Result<usize> {
        let failure = |kind, cause: &dyn std::fmt::Display| {
            io::Error::new(kind, format!("cannot read the catalog {}: {cause}", path.display()))
        };
        let real = path.canonicalize().map_err(|error| failure(error.kind(), &error))?;
        if chain.contains(&real) {
            return Err(failure(io::ErrorKind::InvalidData, &"it leads back to itself, in a loop"));
        } else if chain.len() == MAX_CHAIN {
            return Err(failure(io::ErrorKind::InvalidData, &format!("catalogs nest deeper than {MAX_CHAIN} levels")));
        } else if let Some(&number) = numbers.get(&real) {
            return Ok(number);
        }
        let base = std::path::absolute(path)?.to_string_lossy().replace('%', "%25").replace('\\', "/");
        let mut entries = Entries { entries: Vec::new(), scopes: vec![Some((base, true))], is_catalog: false };
        let options = ReadOptions { mode: Mode::Repair, skip_dtd: true, ..ReadOptions::default() };
        let file = File::open(path).map_err(|error| failure(error.kind(), &error))?;
        crate::read(file, &options, &mut entries).map_err(|error| failure(io::ErrorKind::InvalidData, &error))?;
        if !entries.is_catalog {
            return Err(failure(io::ErrorKind::InvalidData, &format!("its root is not <catalog> in {NAMESPACE}")));
        }
        chain.push(real.clone());
        for entry in entries.entries.iter_mut().filter(|entry| matches!(entry.rule, Rule::Delegate | Rule::Next)) {
            entry.file = existing_file(&entry.target).map(|path| self.add(&path, numbers, chain)).transpose()?;
        }
        chain.pop();
        self.files.push(entries.entries);
        numbers.insert(real, self.files.len() - 1);
        Ok(self.files.len() - 1)
    }

    /// The file that the catalog gives for an external identifier or a URI, if that exists. `public` is normalized.
    pub(crate) fn resolve(&self, public: Option<&str>, system: &str) -> Option<PathBuf> {
        let external = [Some((Identifier::System, system)), public.map(|it| (Identifier::Public, it))];
        let search = |sought: &[_]| self.search(&self.first, sought, &mut HashSet::default()).flatten();
        let target =
            search(&Vec::from_iter(external.into_iter().flatten())).or_else(|| search(&[(Identifier::Uri, system)]));
        existing_file(&target?)
    }

    /// `Some(None)` if a delegation has ended the search with no result.
    fn search(
        &self,
        files: &[usize],
        sought: &[(Identifier, &str)],
        visited: &mut HashSet<(usize, usize)>,
    ) -> Option<Option<String>> {
        files.iter().find_map(|&file| {
            visited.insert((file, sought.len())).then_some(())?;
            let entries = &self.files[file];
            for &(identifier, text) in sought {
                let applies = |entry: &&Entry| {
                    entry.identifier == identifier
                        && (identifier != Identifier::Public || sought.len() == 1 || entry.prefers_public)
                };
                let longest_first = |rule, matches: fn(&str, &str) -> bool| {
                    let own = entries.iter().filter(applies).filter(|it| it.rule == rule && matches(text, &it.pattern));
                    let mut found: Vec<_> = own.collect();
                    found.sort_by_key(|entry| std::cmp::Reverse(entry.pattern.len()));
                    found
                };
                let starts = |text: &str, pattern: &str| text.starts_with(pattern);
                if let Some(entry) = longest_first(Rule::Exact, |text, pattern| text == pattern).first() {
                    return Some(Some(entry.target.clone()));
                } else if let Some(entry) = longest_first(Rule::Rewrite, starts).first() {
                    // The document chooses the rest, which must not lead out of the catalog's choice.
                    let rest = &text[entry.pattern.len()..];
                    let climbs = percent_decoded(rest).split(['/', '\\']).any(|step| step == "..");
                    return Some((!climbs).then(|| [&entry.target, rest].concat()));
                } else if let Some(entry) = longest_first(Rule::Suffix, |text, pattern| text.ends_with(pattern)).first()
                {
                    return Some(Some(entry.target.clone()));
                }
                let delegates = longest_first(Rule::Delegate, starts);
                if !delegates.is_empty() {
                    let files: Vec<_> = delegates.iter().filter_map(|entry| entry.file).collect();
                    return Some(self.search(&files, &[(identifier, text)], visited).flatten());
                }
            }
            let next = entries.iter().filter(|entry| entry.rule == Rule::Next).filter_map(|entry| entry.file);
            self.search(&next.collect::<Vec<_>>(), sought, visited)
        })
    }
}

fn existing_file(target: &str) -> Option<PathBuf> {
    local_path(target).map(PathBuf::from).filter(|path| path.is_absolute() && path.is_file())
}

/// Collects the entries of one file.
struct Entries {
    entries: Vec<Entry>,
    /// For the file and each open element, the base and whether public identifiers are preferred. An
    /// element of another namespace has none, and is passed over with all that it holds.
    scopes: Vec<Option<(String, bool)>>,
    is_catalog: bool,
}

impl Handler for Entries {
    fn start_element(&mut self, name: Name<'_>, _: &[Binding<'_>], attributes: &[Attribute<'_>]) -> io::Result<()> {
        use Identifier::{Public, System, Uri};
        let value_in =
            |uri, local| attributes.iter().find(|it| it.name.uri == uri && it.name.local == local).map(|it| it.value);
        let value = |local| value_in("", local);
        self.is_catalog |= self.scopes.len() == 1 && name.uri == NAMESPACE && name.local == "catalog";
        let Some(Some((base, prefers_public))) = self.scopes.last().filter(|_| name.uri == NAMESPACE) else {
            self.scopes.push(None);
            return Ok(());
        };
        let base = resolve_reference(value_in(XML_NAMESPACE, "base").unwrap_or_default(), base);
        let prefers_public = value("prefer").map_or(*prefers_public, |prefer| prefer != "system");
        let form = match name.local {
            "public" => Some((Public, Rule::Exact, "publicId", "uri")),
            "system" => Some((System, Rule::Exact, "systemId", "uri")),
            "uri" => Some((Uri, Rule::Exact, "name", "uri")),
            "rewriteSystem" => Some((System, Rule::Rewrite, "systemIdStartString", "rewritePrefix")),
            "rewriteURI" => Some((Uri, Rule::Rewrite, "uriStartString", "rewritePrefix")),
            "systemSuffix" => Some((System, Rule::Suffix, "systemIdSuffix", "uri")),
            "uriSuffix" => Some((Uri, Rule::Suffix, "uriSuffix", "uri")),
            "delegatePublic" => Some((Public, Rule::Delegate, "publicIdStartString", "catalog")),
            "delegateSystem" => Some((System, Rule::Delegate, "systemIdStartString", "catalog")),
            "delegateURI" => Some((Uri, Rule::Delegate, "uriStartString", "catalog")),
            "nextCatalog" => Some((Uri, Rule::Next, "catalog", "catalog")),
            _ => None,
        };
        if let Some((identifier, rule, pattern, target)) = form
            && let Some((pattern, target)) = value(pattern).zip(value(target))
        {
            let pattern = match identifier {
                Public => normalized_public_id(pattern),
                System | Uri => pattern.into(),
            };
            let target = resolve_reference(target, &base);
            self.entries.push(Entry { identifier, rule, pattern, target, file: None, prefers_public });
        }
        self.scopes.push(Some((base, prefers_public)));
        Ok(())
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.scopes.pop();
        Ok(())
    }

    fn text(&mut self, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn comment(&mut self, _: &str) -> io::Result<()> {
        Ok(())
    }

    fn processing_instruction(&mut self, _: &str, _: &str) -> io::Result<()> {
        Ok(())
    }
}

//! Reads the catalog and its test sets into cases.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::dependencies;
use crate::element::Element;

/// An `environment` element, and the file that its paths are relative to.
#[derive(Default)]
pub struct Definition {
    pub element: Element,
    pub file: PathBuf,
}

pub struct Case {
    pub set: String,
    pub name: String,
    /// The file of the test set.
    pub file: PathBuf,
    pub environment: Arc<Definition>,
    pub test: Element,
    /// All the queries of a case that has several, of which `test` is the first.
    pub steps: Vec<Element>,
    pub modules: Vec<Element>,
    pub assertion: Element,
    /// A declared dependency that Scrubjay does not meet.
    pub unmet: Option<String>,
}

impl Case {
    pub fn id(&self) -> String {
        format!("{}/{}", self.set, self.name)
    }

    /// The text of the file that an element names, or else the element's own.
    pub fn content(&self, element: &Element) -> Result<String, String> {
        match element.get("file") {
            Some(name) => read_text(&beside(&self.file, name)),
            None => Ok(element.text.clone()),
        }
    }
}

/// The path `relative` as seen from `file`.
pub fn beside(file: &Path, relative: &str) -> PathBuf {
    let path = file.parent().unwrap_or(file).join(relative);
    path.canonicalize().unwrap_or(path)
}

pub fn read_text(path: &Path) -> Result<String, String> {
    let text = fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(text.trim_start_matches('\u{FEFF}').to_owned())
}

type Definitions = HashMap<String, Arc<Definition>>;

fn define(element: &Element, file: &Path) -> Arc<Definition> {
    Arc::new(Definition { element: element.clone(), file: file.to_owned() })
}

fn named_environments(parent: &Element, file: &Path) -> Definitions {
    parent.all("environment").map(|element| (element.required("name").to_owned(), define(element, file))).collect()
}

/// The wanted cases of the wanted sets, in the catalog's order.
pub fn read(folder: &Path, wants_set: impl Fn(&str) -> bool, wants_case: impl Fn(&str) -> bool) -> Vec<Arc<Case>> {
    let catalog_file = beside(&folder.join("catalog.xml"), "catalog.xml");
    let catalog = Element::read(&catalog_file);
    let shared = named_environments(&catalog, &catalog_file);
    let mut cases = Vec::new();
    for entry in catalog.all("test-set").filter(|entry| wants_set(entry.required("name"))) {
        let file = beside(&catalog_file, entry.required("file"));
        if !file.exists() {
            crate::say(&format!("qt3 lacks the test set {}", file.display()));
            continue;
        }
        let set = Element::read(&file);
        let mut environments = shared.clone();
        environments.extend(named_environments(&set, &file));
        for case in set.all("test-case").filter(|case| wants_case(case.required("name"))) {
            cases.push(Arc::new(read_case(case, &set, &file, &environments)));
        }
    }
    cases
}

fn read_case(case: &Element, set: &Element, file: &Path, environments: &Definitions) -> Case {
    let name = case.required("name");
    let part = |part| case.first(part).unwrap_or_else(|| panic!("{name} has no <{part}>"));
    let environment = match case.first("environment") {
        None => Arc::default(),
        Some(element) => match element.get("ref") {
            None => define(element, file),
            Some(key) => environments.get(key).unwrap_or_else(|| panic!("{name}: no environment {key}")).clone(),
        },
    };
    Case {
        set: set.required("name").to_owned(),
        name: name.to_owned(),
        file: file.to_owned(),
        test: part("test").clone(),
        steps: case.all("test").cloned().collect(),
        modules: case.all("module").cloned().collect(),
        assertion: part("result").children[0].clone(),
        unmet: dependencies::unmet(set, case, &environment.element),
        environment,
    }
}

//! Helpers, and a plain model of what a store should hold.

use std::path::Path;

use scrubjay_storage::{Store, StoreError, StoreOptions, View};
use scrubjay_xml::{ReadOptions, Writer};

/// Names and documents, in order.
pub type Contents = Vec<(String, String)>;

/// A document to put, or with `None` a name to delete.
pub type Change = (String, Option<String>);

pub fn put(name: &str, xml: &str) -> Change {
    (name.into(), Some(xml.into()))
}

pub fn delete(name: &str) -> Change {
    (name.into(), None)
}

pub fn open(path: &Path) -> Store {
    Store::open(path, StoreOptions::default()).unwrap()
}

pub fn existing() -> StoreOptions {
    StoreOptions { create: false, ..StoreOptions::default() }
}

pub fn commit(store: &Store, changes: &[Change]) -> Result<u64, StoreError> {
    let mut transaction = store.begin()?;
    for (name, xml) in changes {
        match xml {
            Some(xml) => _ = transaction.put_str(name, xml, &ReadOptions::default())?,
            None => _ = transaction.delete(name)?,
        }
    }
    transaction.commit()
}

pub fn apply(model: &mut Contents, changes: &[Change]) {
    for (name, xml) in changes {
        model.retain(|(other, _)| other != name);
        model.extend(xml.clone().map(|xml| (name.clone(), xml)));
    }
}

pub fn try_contents(view: &View) -> Result<Contents, StoreError> {
    let documents = view.documents().map(|document| {
        let mut writer = Writer::new(Vec::new());
        document.segment.walk(document.node(), &mut writer)?;
        Ok((document.name().to_owned(), String::from_utf8(writer.finish()?).unwrap()))
    });
    let contents: std::io::Result<Contents> = documents.collect();
    view.check_damage()?;
    Ok(contents.unwrap())
}

pub fn contents(store: &Store) -> Contents {
    try_contents(&store.view().unwrap()).unwrap()
}

pub fn names(store: &Store) -> Vec<String> {
    store.view().unwrap().documents().map(|document| document.name().to_owned()).collect()
}

pub fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[track_caller]
pub fn assert_no_leftovers(store: &Store, files: &[String]) {
    let data = files.iter().filter(|name| !name.ends_with("-lock") && !name.ends_with(".stamp"));
    assert_eq!(data.count(), store.view().unwrap().segments().count() + 1, "{files:?}");
}

/// The changes of the `number`th commit of an endless history, which adds, replaces and deletes.
pub fn step(number: u64) -> Vec<Change> {
    let xml = format!("<d n=\"{number}\">{}</d>", "<w>word</w>".repeat(number as usize * 7 % 40 + 1));
    vec![
        put(&format!("doc{}", number % 23), &xml),
        delete(&format!("doc{}", (number * 5 + 3) % 31)),
        put("count", &format!("<c>{number}</c>")),
    ]
}

/// What a store holds after steps 1 to `number`.
pub fn after_step(number: u64) -> Contents {
    // Every name is written again within 23 steps, so earlier ones leave no trace.
    let mut model = Contents::new();
    (number.saturating_sub(23) + 1..=number).for_each(|number| apply(&mut model, &step(number)));
    model
}

/// Checks that `contents` is one whole commit of that history, and returns which.
#[track_caller]
pub fn whole_step(contents: &Contents) -> u64 {
    let number = contents.last().map_or(0, |(_, xml)| xml.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap());
    assert_eq!(*contents, after_step(number));
    number
}

/// A history of commits that are numbered from 1.
#[derive(Clone, Copy)]
pub struct History {
    pub commit: fn(&Store, u64) -> Result<u64, StoreError>,
    /// Checks that the contents are one whole commit, and returns which.
    pub whole_step: fn(&Contents) -> u64,
}

pub const PUTS: History = History { commit: |store, number| commit(store, &step(number)), whole_step };

/// The first step stores nine documents. Each later one rewrites the last and a few others in their places.
pub const REWRITES: History = History { commit: rewrite_step, whole_step: whole_rewrite_step };

fn is_rewritten(document: u64, number: u64) -> bool {
    number == 1 || document == 8 || document == number % 8 || document == number * 3 % 7
}

fn rewrite_step(store: &Store, number: u64) -> Result<u64, StoreError> {
    let names: Vec<_> = (0..9).filter(|&it| is_rewritten(it, number)).map(|it| format!("doc{it}")).collect();
    let mut transaction = store.begin()?;
    transaction.rewrite(&Vec::from_iter(names.iter().map(String::as_str)), None, |index, draft| {
        let xml = format!("<{0}>{number}</{0}>", names[index]);
        scrubjay_xml::read_str(&xml, &ReadOptions::default(), draft).map(drop).map_err(std::io::Error::from)
    })?;
    transaction.commit()
}

fn whole_rewrite_step(contents: &Contents) -> u64 {
    let number = contents.last().map_or(0, |(_, xml)| xml.split(['<', '>']).nth(2).unwrap().parse().unwrap());
    let document = |it| {
        let last = (1..=number).rev().find(|&number| is_rewritten(it, number))?;
        Some((format!("doc{it}"), format!("<doc{it}>{last}</doc{it}>")))
    };
    assert_eq!(*contents, Vec::from_iter((0..9).filter_map(document)));
    number
}

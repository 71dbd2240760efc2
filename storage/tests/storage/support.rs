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
    assert_eq!(data.count(), store.view().unwrap().parts().len() + 1, "{files:?}");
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

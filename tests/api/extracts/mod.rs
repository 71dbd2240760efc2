//! Extracts: what they hold, what they cover, and how they are maintained.

mod coverage;
mod generate;
mod paper;
mod property;
mod upkeep;

use scrubjay::{Answer, Database, ErrorKind, Extract, Query, Result};
use scrubjay_storage::{Store, StoreOptions};
use tempfile::TempDir;

/// An extract on the disk, where its pruned documents can be looked at.
struct Fixture {
    origin: Database,
    extract: Extract,
    folder: TempDir,
}

impl Fixture {
    fn new(origin: &Database, patterns: &[&str]) -> Fixture {
        let folder = tempfile::tempdir().unwrap();
        let extract = Extract::open(folder.path(), origin.clone()).unwrap();
        extract.add(&patterns.iter().copied().map(Query::new).collect::<Vec<_>>()).unwrap();
        Fixture { origin: origin.clone(), extract, folder }
    }

    fn of(xml: &str, patterns: &[&str]) -> Fixture {
        Fixture::new(&crate::holding(xml), patterns)
    }

    /// The documents as they are stored, which the public API never shows.
    fn trees(&self) -> Vec<String> {
        let store = Store::open(self.folder.path(), StoreOptions::default()).unwrap();
        let view = store.view().unwrap();
        let xml = view.documents().map(|document| {
            let mut writer = scrubjay_xml::Writer::new(Vec::new());
            document.segment.walk(document.node(), &mut writer).unwrap();
            String::from_utf8(writer.finish().unwrap()).unwrap()
        });
        xml.collect()
    }

    /// Whether the extract answers the query. If it does, that must be the origin's answer.
    #[track_caller]
    fn answers(&self, query: &str) -> bool {
        let local = self.extract.database().query(query);
        if local.as_ref().is_err_and(|error| error.kind() == ErrorKind::Uncovered) {
            return false;
        }
        assert_eq!(
            outcome(local),
            outcome(self.origin.query(query)),
            "{query}\nwith {:#?}\non {:#?}\nof {:#?}",
            self.extract.patterns(),
            self.trees(),
            self.origin.query("collection() ! serialize(.)").unwrap().items().strings(),
        );
        true
    }

    #[track_caller]
    fn covers(&self, queries: &[&str]) -> &Fixture {
        queries.iter().for_each(|query| assert!(self.answers(query), "{query} is not covered"));
        self
    }

    #[track_caller]
    fn refuses(&self, queries: &[&str]) -> &Fixture {
        queries.iter().for_each(|query| assert!(!self.answers(query), "{query} is covered"));
        self
    }
}

/// All that a caller can see of each item, or else the error's code.
fn outcome(answer: Result<Answer>) -> Result<Vec<String>, Option<String>> {
    let items = answer.map_err(|error| error.code().map(String::from))?;
    let shown = items.iter().map(|item| match item.as_node() {
        Some(node) => {
            format!("{:?} {:?} {}", node.kind().unwrap(), node.document_name().unwrap(), node.to_xml().unwrap())
        }
        None => format!("{item:?}"),
    });
    Ok(shown.collect())
}

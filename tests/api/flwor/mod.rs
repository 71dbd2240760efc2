//! Random analytical queries on random collections have one outcome, however they are run.
//!
//! `FLWOR_SEED` draws other collections and queries, and `FLWOR_ROUNDS` repeats each test with that many
//! seeds from there on.

mod configurations;
mod documents;
mod expressions;
mod queries;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use scrubjay::{Database, Item, Query, Sequence};
use scrubjay_query::{Rewrite, StaticOptions};

use self::configurations::{Agreement, CONFIGURATIONS, Configuration, RESTARTED};
use self::documents::{Commit, Documents, Shape};
use self::queries::Generated;

/// Each item with its type, or the error's code.
type Outcome = Result<Vec<String>, String>;

fn describe(item: &Item) -> String {
    let all = |items: &Sequence| items.iter().map(|item| describe(&item)).collect::<Vec<_>>().join(", ");
    if let Some(entries) = item.entries() {
        format!(
            "map {{ {} }}",
            entries.iter().map(|(key, value)| format!("{key:?}: ({}) ", all(value))).collect::<String>()
        )
    } else if let Some(members) = item.members() {
        format!("[{}]", members.iter().map(all).collect::<Vec<_>>().join("; "))
    } else {
        item.as_node().map_or_else(|| format!("{item:?}"), |node| node.to_xml().unwrap())
    }
}

fn has_failed(outcome: &Outcome) -> bool {
    !outcome.as_ref().is_ok_and(|items| !items.iter().any(|item| item.contains(queries::CAUGHT)))
}

fn index_of(configuration: &str) -> usize {
    CONFIGURATIONS.iter().position(|known| known.name == configuration).unwrap()
}

/// One collection, in a database for each configuration.
struct Trial {
    /// What a failure says, for the reader to draw the collection again.
    label: String,
    databases: Vec<Database>,
    folder: tempfile::TempDir,
    steps: RefCell<Steps>,
}

/// How often each configuration explained a step of a loop with each of [`STEP_WORDS`].
type Steps = BTreeMap<(&'static str, &'static str), usize>;

const STEP_WORDS: [&str; 6] =
    ["column ", "operator group", "operator order", "join by value", "from the cache", "a row failed"];

impl Trial {
    fn new(label: String) -> Trial {
        let folder = tempfile::tempdir().unwrap();
        let open = |Configuration { name, options, .. }: &Configuration| match *name {
            RESTARTED => options().open(folder.path().join("db")).unwrap(),
            _ => options().in_memory().unwrap(),
        };
        Trial { label, databases: CONFIGURATIONS.iter().map(open).collect(), folder, steps: RefCell::default() }
    }

    fn restart(&mut self) {
        let index = index_of(RESTARTED);
        drop(self.databases.remove(index));
        self.databases.insert(index, (CONFIGURATIONS[index].options)().open(self.folder.path().join("db")).unwrap());
    }

    fn merge(&self) {
        self.databases.iter().for_each(|db| db.compact().unwrap());
    }

    fn write(&self, commit: &Commit) {
        self.databases.iter().for_each(|db| documents::apply(commit, db));
    }

    fn outcome(&self, configuration: &str, text: &str) -> Outcome {
        let index = index_of(configuration);
        match (CONFIGURATIONS[index].run)(&self.databases[index], Query::new(text)) {
            Ok((items, explanation)) => {
                for step in explanation.iter().flat_map(|it| it.loops.iter().flatten()) {
                    for words in STEP_WORDS.into_iter().filter(|words| step.action.contains(words)) {
                        *self.steps.borrow_mut().entry((CONFIGURATIONS[index].name, words)).or_default() += 1;
                    }
                }
                Ok(items.iter().map(|item| describe(&item)).collect())
            }
            Err(error) => Err(error.code().unwrap_or_else(|| panic!("{text}: {error}")).to_owned()),
        }
    }

    /// Checks that the configurations agree, and returns the outcome of the first.
    fn compare(&self, Generated { text, uncut }: &Generated) -> Outcome {
        let mut outcomes: Vec<_> = CONFIGURATIONS.iter().map(|it| self.outcome(it.name, text)).collect();
        for (Configuration { name, agrees_with, .. }, outcome) in CONFIGURATIONS.iter().zip(&outcomes) {
            let Some((other, agreement)) = agrees_with else { continue };
            let expected = &outcomes[index_of(other)];
            let is_excused = match agreement {
                Agreement::Exactly => false,
                Agreement::UnlessBothFail => expected.is_err() && outcome.is_err(),
                Agreement::UnlessThatFails => {
                    has_failed(expected) || (has_failed(outcome) && self.outcome(other, uncut).is_err())
                }
            };
            if !is_excused {
                assert_eq!(outcome, expected, "'{name}' (left) differs from '{other}' on {}:\n{text}\n", self.label);
            }
        }
        outcomes.swap_remove(0)
    }

    fn database(&self, configuration: &str) -> &Database {
        &self.databases[index_of(configuration)]
    }
}

/// What the queries of a test exercised. A comparison of empty results or of errors would prove little.
#[derive(Debug, Default)]
struct Coverage {
    asked: usize,
    answered: usize,
    failed: usize,
    rewrites: BTreeSet<Rewrite>,
    whole_reuses: u64,
    partial_reuses: u64,
    steps: Steps,
    /// The steps that took rows from the cache just after a write and a restart.
    steps_from_files: usize,
    evictions: u64,
}

impl Coverage {
    fn note_query(&mut self, text: &str, outcome: &Outcome) {
        let program = scrubjay_query::prepare(text, &StaticOptions::default());
        self.rewrites.extend(program.unwrap_or_else(|error| panic!("{text}: {error}")).rewrites());
        self.asked += 1;
        self.failed += usize::from(has_failed(outcome));
        self.answered += usize::from(!has_failed(outcome) && outcome.as_ref().is_ok_and(|items| !items.is_empty()));
    }

    fn note_databases(&mut self, trial: &Trial) {
        let stats = trial.database("cached").cache_stats();
        self.whole_reuses += stats.exact;
        self.partial_reuses += stats.contained + stats.overlap;
        self.evictions += trial.database("streamed, and cached in little memory").cache_stats().evictions;
        trial.steps.take().into_iter().for_each(|(step, count)| *self.steps.entry(step).or_default() += count);
    }
}

/// Asks `forms` queries, each with two sets of constants, of a clean and a dirty collection of each shape.
fn compare_on(shapes: &[Shape], size: usize, forms: usize, scans: usize) -> Coverage {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse::<u64>().unwrap());
    let mut coverage = Coverage::default();
    for seed in (setting("FLWOR_SEED", 0)..).take(setting("FLWOR_ROUNDS", 1) as usize) {
        for (shape, is_dirty) in shapes.iter().flat_map(|&shape| [(shape, false), (shape, true)]) {
            let mut random =
                fastrand::Rng::with_seed(seed << 32 | (size as u64) << 8 | (shape as u64) << 1 | u64::from(is_dirty));
            let mut documents = Documents::new(random.u64(..), shape, is_dirty, size);
            let mut trial = Trial::new(format!("FLWOR_SEED={seed}, {shape:?}, dirty: {is_dirty}"));
            documents.first_commits().iter().for_each(|commit| trial.write(commit));
            let seeds: Vec<_> = (0..forms).map(|_| random.u64(..)).collect();
            let mut ask = |trial: &Trial, seeds: &[u64], variation| {
                for query in seeds.iter().map(|&seed| queries::query(seed, variation, scans)) {
                    coverage.note_query(&query.text, &trial.compare(&query));
                }
            };
            // Some come again, to be answered from the cache: before a write, after it, and after a merge.
            let again = &seeds[..forms.div_ceil(8)];
            ask(&trial, &seeds, 0);
            ask(&trial, &seeds, 1);
            ask(&trial, again, 0);
            trial.write(&documents.later_commit());
            trial.restart();
            let reuses = |trial: &Trial| trial.steps.borrow().get(&(RESTARTED, "from the cache")).copied().unwrap_or(0);
            let before = reuses(&trial);
            ask(&trial, again, 0);
            let steps_from_files = reuses(&trial) - before;
            trial.merge();
            ask(&trial, again, 1);
            coverage.steps_from_files += steps_from_files;
            coverage.note_databases(&trial);
        }
    }
    println!("{coverage:?}");
    assert!(coverage.answered > coverage.asked / 2 && coverage.failed > 0, "{coverage:?}");
    assert!(coverage.whole_reuses > 0 && coverage.partial_reuses > 0, "{coverage:?}");
    assert!(coverage.steps_from_files > 0 && coverage.evictions > 0, "{coverage:?}");
    for step in [
        ("by columns", "column "),
        ("by columns", "operator group"),
        ("by columns", "operator order"),
        ("by cached columns", "from the cache"),
    ] {
        assert!(coverage.steps.contains_key(&step), "{step:?} in {coverage:?}");
    }
    coverage
}

#[test]
fn queries_with_joins_agree_on_one_document() {
    let coverage = compare_on(&[Shape::Flat, Shape::Recursive, Shape::Mixed], 30, 50, 2);
    assert!(coverage.steps.contains_key(&("by columns", "join by value")), "{coverage:?}");
    assert!(coverage.rewrites.is_superset(&[Rewrite::EarlyWhere, Rewrite::IndexedJoin].into()), "{coverage:?}");
}

#[test]
fn queries_with_joins_agree_on_several_documents() {
    let coverage = compare_on(&[Shape::ManyDocuments, Shape::SeveralSegments], 30, 60, 2);
    assert!(coverage.rewrites.is_superset(&[Rewrite::EarlyWhere, Rewrite::IndexedJoin].into()), "{coverage:?}");
}

#[test]
fn single_scans_agree_on_larger_collections() {
    let coverage = compare_on(&Shape::ALL, 300, 8, 1);
    assert!(coverage.rewrites.contains(&Rewrite::WhereAsPredicate), "{coverage:?}");
}

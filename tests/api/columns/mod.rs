//! Loops that run by columns, and the columns that the cache keeps of them.

mod files;
mod joins;
mod keys;
mod limits;
mod reuse;

use scrubjay::{CacheMode, Database, OpenOptions, PlanStep, Query};

/// Records with numbers from `first` on, whose fields repeat with different periods.
fn papers(first: usize, count: usize) -> String {
    const TOPICS: [&str; 5] = ["Neural nets", "Neural parsing", "Graph grammars", "Élan and STRAßE", "Nets, neural"];
    let paper = |n: usize| {
        let authors: String = (0..n % 4).map(|index| format!("<author>A{}</author>", (n + index) % 7)).collect();
        let (year, topic) = (2000 + n % 9, TOPICS[n % 5]);
        format!("<paper id='p{n}' cites='p{}'><title>{topic} {n}</title>{authors}<year>{year}</year></paper>", n / 2)
    };
    format!("<papers>{}</papers>", (first..first + count).map(paper).collect::<String>())
}

fn eager() -> OpenOptions {
    Database::options().reuse_always(true)
}

fn filled(options: OpenOptions, xml: &str) -> Database {
    let db = options.in_memory().unwrap();
    db.put("first.xml", xml).unwrap();
    db
}

fn uncached(xml: &str) -> Database {
    filled(Database::options().cache(CacheMode::Off), xml)
}

/// The steps of a query's loops.
struct Steps(Vec<PlanStep>);

impl Steps {
    fn with(&self, words: &str) -> Vec<&PlanStep> {
        self.0.iter().filter(|step| step.action.contains(words)).collect()
    }

    /// How many rows the steps that have these words took from the cache.
    fn reused_rows(&self, words: &str) -> usize {
        let count = |step: &&PlanStep| {
            step.action.split(", ").find_map(|part| part.strip_suffix(" from the cache")?.parse::<usize>().ok())
        };
        self.with(words).iter().filter_map(count).sum()
    }
}

/// Runs a query by columns, and checks its result against the query as written.
#[track_caller]
fn ask(db: &Database, text: &str) -> Steps {
    let answer = db.run(&Query::new(text).by_columns(true).explain(true)).unwrap();
    let plain = Database::options().cache(CacheMode::Off).in_memory().unwrap();
    for name in db.list().unwrap() {
        plain.put(&name, db.get(&name).unwrap().unwrap().as_str()).unwrap();
    }
    let expected = plain.run(&Query::new(text).as_written()).unwrap().items().strings().unwrap();
    assert!(!expected.is_empty(), "{text}");
    assert_eq!(answer.items().strings().unwrap(), expected, "{text}");
    Steps(answer.explanation().unwrap().loops.concat())
}

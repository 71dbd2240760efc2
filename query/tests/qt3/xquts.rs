//! The W3C Update suite, from `XQUTS_DIR`. Each case runs as it is written, and again with the optimizer.
//! `QT3_SET`, `QT3_CASE`, `QT3_VERBOSE` and `QT3_SHRINK` work as they do for QT3.
//!
//! The sources of a case are put in a store, and each of its queries runs on what the one before committed.

use std::path::Path;
use std::time::{Duration, Instant};

use scrubjay_query::inspect::stored_document;
use scrubjay_query::{Program, Result, Sequence};
use scrubjay_storage::Store;
use scrubjay_xml::ReadOptions;

use crate::assertions::Outcome;
use crate::catalog::{self, Case, beside};
use crate::environment::Context;
use crate::known_failures::KnownFailures;
use crate::runner::Verdict;
use crate::{is_set, name_filter, own_file, say};

/// The names of the variables that stand for documents, which are those of the documents too.
fn load_sources(case: &Case, store: &Store) -> Vec<String> {
    let mut transaction = store.begin().unwrap();
    let load = |source: &crate::element::Element| {
        let (name, path) = (&source.required("role")[1..], beside(&case.environment.file, source.required("file")));
        let options = ReadOptions { folder: path.parent().map(Path::to_owned), ..ReadOptions::default() };
        transaction.put(name, std::fs::File::open(&path).unwrap(), &options).unwrap();
        name.to_owned()
    };
    let names = case.environment.element.all("source").map(load).collect();
    transaction.commit().unwrap();
    names
}

fn run_step(query: &str, context: &Context, store: &Store) -> Result<(Program, Sequence)> {
    let program = context.prepare(query)?;
    if !program.is_updating() {
        return context.run(query);
    }
    let mut transaction = store.begin().unwrap();
    let pending = program.pending_updates(&context.dynamic(), &mut Default::default())?;
    let changes = pending.changes(transaction.base())?;
    let names: Vec<&str> = changes.iter().map(|change| change.name.as_str()).collect();
    transaction.rewrite(&names, None, |index, draft| changes[index].write(draft)).unwrap();
    transaction.commit().unwrap();
    store.check().unwrap();
    Ok((program, Sequence::empty()))
}

fn judge(case: &Case, plain: bool) -> std::result::Result<(), String> {
    let store = Store::in_memory().unwrap();
    let names = load_sources(case, &store);
    let mut context = Context::new(case, Instant::now() + Duration::from_secs(300), plain)?;
    let follow_store = |context: &mut Context| {
        let view = store.view().unwrap();
        let documents = names.iter().map(|name| (name.as_str(), stored_document(&view, name).unwrap()));
        context.use_database((*view).clone(), documents.collect());
    };
    let mut result = None;
    for step in &case.steps {
        follow_store(&mut context);
        if result.insert(run_step(&case.content(step)?, &context, &store)).is_err() {
            break;
        }
    }
    follow_store(&mut context);
    Outcome { case, context: &context, result: result.expect("a case has a query") }.check()
}

#[test]
fn xquts() {
    let Some(folder) = scrubjay_test_data::folder("XQUTS_DIR") else { return };
    let cases = catalog::read(&folder, name_filter("QT3_SET"), name_filter("QT3_CASE"));
    assert!(!cases.is_empty(), "no case in {} matches", folder.display());
    let verdict = |case: &Case| match &case.unmet {
        Some(dependency) => Verdict::Skip(dependency.clone()),
        None => match (judge(case, true), judge(case, false)) {
            (Ok(()), Ok(())) => Verdict::Pass,
            (Err(_), Err(outcome)) => Verdict::Fail(outcome),
            (as_written, optimized) => {
                Verdict::Crash(format!("{as_written:?} as written, but {optimized:?} optimized"))
            }
        },
    };
    let results: Vec<_> = cases.iter().map(|case| (&**case, verdict(case))).collect();
    if is_set("QT3_VERBOSE") {
        say(&crate::report::failures(&results));
    }
    let count = |is_counted: fn(&Verdict) -> bool| results.iter().filter(|(_, verdict)| is_counted(verdict)).count();
    let (pass, skip) = (count(|it| matches!(it, Verdict::Pass)), count(|it| matches!(it, Verdict::Skip(_))));
    say(&format!("xquts pass={pass} fail={} skip={skip}", results.len() - pass - skip));
    let verdicts: Vec<_> = results.iter().map(|(case, verdict)| (case.id(), verdict)).collect();
    KnownFailures::read(own_file("known-update-failures.txt")).require(&verdicts);
}

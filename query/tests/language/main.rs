//! The language as a user meets it, with no outside data. Each module is a table of queries.

mod constructors;
mod database;
mod expressions;
mod full_text;
mod limits;
mod modules;
mod xpath1;

use scrubjay_query::serialize::{Parameters, serialize};
use scrubjay_query::{Environment, Guard, Item, Result, Sequence, StaticOptions, prepare};
use scrubjay_storage::{Segment, View};

/// A database with a segment for each document. They are named `0.xml`, `1.xml` and so on.
fn database(documents: &[&str]) -> View {
    View::of(documents.iter().enumerate().map(|(index, xml)| Segment::from_xml(&format!("{index}.xml"), xml).unwrap()))
}

/// The items with spaces between them: atomic values as text, and the rest serialized.
fn show(result: &Sequence) -> String {
    let mut parameters = Parameters::default().without_declaration();
    parameters.assign("method", "adaptive").unwrap();
    let text = |item: Item| match item {
        Item::Atomic(value) => value.to_string(),
        other => serialize(&other.into(), &parameters, &Guard::unlimited()).unwrap(),
    };
    result.iter().map(text).collect::<Vec<_>>().join(" ")
}

fn run(query: &str, options: &StaticOptions, environment: &Environment<'_>) -> Result<Sequence> {
    prepare(query, options)?.run(environment)
}

/// The result as `show` writes it, or `!` and the error's code.
fn outcome(result: Result<Sequence>) -> String {
    result.map_or_else(|error| format!("!{}", error.code().local()), |result| show(&result))
}

/// Runs each query with and without the optimizer and the joins.
#[track_caller]
fn check_with(options: &StaticOptions, environment: &Environment<'_>, cases: &[(&str, &str)]) {
    for (query, expected) in cases {
        for plain in [true, false] {
            let result = run(query, &StaticOptions { plain, ..options.clone() }, environment);
            assert_eq!(outcome(result), *expected, "{query} (plain: {plain})");
        }
    }
}

#[track_caller]
fn check_on(documents: &[&str], cases: &[(&str, &str)]) {
    let view = database(documents);
    check_with(&StaticOptions::default(), &Environment { view: Some(&view), ..Environment::default() }, cases);
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    check_with(&StaticOptions::default(), &Environment::default(), cases);
}

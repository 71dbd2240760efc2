//! What the cache saves on runs of related questions, beside what it reports.

use std::path::Path;
use std::process::Command;

use scrubjay::{CacheMode, Database};

use crate::measure::{Result, duration, figure, median, timed, visited};

pub const HEADS: [&str; 5] = ["Work", "Cache off", "From a cold cache", "Ratio", "Reported over measured saving"];

const WORD_COUNTS: &str = r#"(for $word in //item/description ! tokenize(lower-case(.), "\W+") group by $key := $word
    order by count($word) descending, $key return $key || " " || count($word))[position() le 10]"#;
const RELATED: &str = r#"(for $word in //item/description ! tokenize(lower-case(.), "\W+") group by $key := $word
    order by count($word), $key descending return [$key, count($word)])[position() le 25]"#;
const ROUNDS: usize = 3;

fn row(work: &str, rounds: &[[f64; 3]]) -> Vec<String> {
    let [off, on, saved] = [0, 1, 2].map(|index| median(rounds.iter().map(|round| round[index]).collect()));
    let reported = if saved > 0.0 { figure(saved / (off - on)) } else { String::new() };
    vec![work.into(), duration(off), duration(on), figure(off / on), reported]
}

/// Each pass has a database just opened, so it also verifies checksums and builds the indexes that it needs.
pub fn workload(name: &str, database: &Path, queries: &[String]) -> Result<Vec<String>> {
    eprintln!("{name}");
    let pass = |mode| -> Result<(f64, f64, Vec<usize>)> {
        let db = Database::options().read_only(true).cache(mode).open(database)?;
        let (micros, counts) =
            timed(|| queries.iter().map(|query| Ok(visited(&db, query)?.len())).collect::<Result<_>>());
        Ok((micros, db.cache_stats().saved.as_secs_f64() * 1e6, counts?))
    };
    let ((off, _, expected), (on, saved, counts)) = (pass(CacheMode::Off)?, pass(CacheMode::Memory)?);
    if counts != expected {
        return Err(format!("the cache changed an answer in {name}").into());
    }
    Ok(row(name, &[[off, on, saved]]))
}

/// A costly question, a small write and a related question, each in a process of its own.
pub fn after_a_restart(database: &Path, scratch: &Path) -> Result<Vec<String>> {
    let run = |verb: &str, arguments: &[&str]| -> Result<(f64, Vec<u8>)> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_scrubjay"));
        match timed(|| command.arg(verb).arg(database).args(arguments).output()) {
            (micros, Ok(output)) if output.status.success() => Ok((micros, output.stdout)),
            (_, outcome) => Err(format!("{verb} failed: {outcome:?}").into()),
        }
    };
    let mut rounds = Vec::new();
    for round in 0..ROUNDS {
        let added = scratch.join(format!("added-{round}.xml"));
        std::fs::write(&added, "<site><item><description>A scrub jay's acorn</description></item></site>")?;
        run("cache", &["--clear"])?;
        run("query", &[WORD_COUNTS])?;
        run("load", &[&added.to_string_lossy()])?;
        let ((on, answer), (off, expected)) = (run("query", &[RELATED])?, run("query", &[RELATED, "--cache", "off"])?);
        if answer != expected {
            return Err("the cache changed an answer after a restart".into());
        }
        rounds.push([off, on, 0.0]);
    }
    Ok(row("Auction: word counts again, after a write and in a new process", &rounds))
}

//! Questions about the ACL Anthology, beside their twins in SQL on DuckDB.

use std::path::Path;

use scrubjay::{CacheMode, Database};

use crate::measure::{Result, check_query, duration, figure, geometric_mean, median_of, table, time_query};
use crate::peer::Peer;

/// The line of the question, a label and the SQL.
const TWINS: &str = include_str!("queries/acl-twins.tsv");
const RUNS: usize = 11;

pub fn compare(database: &Path, questions: &[String], duckdb: &mut Peer) -> Result<String> {
    let db = Database::options().read_only(true).cache(CacheMode::Off).open(database)?;
    let mut times = Vec::new();
    for twin in TWINS.lines() {
        let [line, label, sql] = twin.split('\t').collect::<Vec<_>>()[..] else { return Err(twin.into()) };
        let question = &questions[line.parse::<usize>()? - 1];
        let mut ask = |verb| -> Result<_> { Ok(duckdb.ask(verb, sql)?.ok_or("DuckDB was capped")?) };
        let (own, other) = (check_query(&db, question)?, ask("check")?);
        if (own.count, own.digest) != (other.count, other.digest) {
            return Err(format!("DuckDB disagrees on {question}: {other:?} against {own:?}").into());
        }
        let own = median_of(RUNS, || time_query(&db, question))?;
        times.push((label, own, median_of(RUNS, || Ok(ask("time")?.micros))?));
    }
    let means = (geometric_mean(times.iter().map(|row| row.1)), geometric_mean(times.iter().map(|row| row.2)));
    times.push(("Geometric mean", means.0, means.1));
    let row =
        |(label, own, other): (&str, f64, f64)| vec![label.into(), duration(own), duration(other), figure(other / own)];
    Ok(format!(
        "### ACL Anthology beside DuckDB\n\n{}\nShredding the XML into DuckDB's tables took {}.\n\n",
        table(&["Question", "Scrubjay, cache off", "DuckDB", "Ratio"], times.into_iter().map(row)),
        duration(duckdb.load_micros),
    ))
}

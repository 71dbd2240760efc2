//! Timing, and the forms in which times are shown.

use std::time::Instant;

use scrubjay::{Answer, Database, Node};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The outcome of one run of a query, on any engine.
#[derive(Debug, Clone, Copy)]
pub struct Reply {
    pub count: usize,
    pub micros: f64,
    pub digest: u32,
}

impl std::str::FromStr for Reply {
    type Err = Box<dyn std::error::Error>;

    fn from_str(line: &str) -> Result<Reply> {
        let [count, micros, digest] = line.split(' ').collect::<Vec<_>>()[..] else {
            return Err(format!("a driver said {line:?}").into());
        };
        Ok(Reply { count: count.parse()?, micros: micros.parse()?, digest: digest.parse()? })
    }
}

/// Microseconds, and the outcome.
pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let outcome = work();
    (start.elapsed().as_secs_f64() * 1e6, outcome)
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

pub fn median_of(runs: usize, mut micros: impl FnMut() -> Result<f64>) -> Result<f64> {
    Ok(median((0..runs).map(|_| micros()).collect::<Result<_>>()?))
}

/// Runs a query, and goes through its result in order to read each node's name, as the drivers do.
pub fn visited(db: &Database, query: &str) -> scrubjay::Result<Answer> {
    let answer = db.query(query)?;
    for item in &answer {
        std::hint::black_box(item.as_node().map(Node::name).transpose()?);
    }
    Ok(answer)
}

/// From the query's text until each item of its result has been visited.
pub fn time_query(db: &Database, query: &str) -> Result<f64> {
    let (micros, answer) = timed(|| visited(db, query));
    Ok(answer.map(|_| micros)?)
}

/// With the digest that the drivers compute.
pub fn check_query(db: &Database, query: &str) -> Result<Reply> {
    let (micros, answer) = timed(|| visited(db, query));
    let (items, mut digest) = (answer?.items().clone(), 0u32);
    let samples = items.len().min(20);
    for item in (0..samples).filter_map(|at| items.get(at * items.len() / samples)) {
        let is_fraction = item.as_node().is_none() && item.as_i64().is_none() && item.as_f64().is_some();
        let value = if is_fraction { "".into() } else { item.string_value().unwrap_or_default() };
        digest = digest.wrapping_mul(31).wrapping_add(crc32fast::hash(&value.as_bytes()[..value.len().min(4096)]));
    }
    Ok(Reply { count: items.len(), micros, digest })
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
    (sum / count).exp()
}

/// About three significant digits.
pub fn figure(value: f64) -> String {
    format!(
        "{value:.*}",
        if value >= 100.0 {
            0
        } else if value >= 10.0 {
            1
        } else {
            2
        }
    )
}

pub fn duration(micros: f64) -> String {
    match micros {
        ..1e3 => format!("{} µs", figure(micros)),
        ..1e6 => format!("{} ms", figure(micros / 1e3)),
        _ => format!("{} s", figure(micros / 1e6)),
    }
}

/// A Markdown table.
pub fn table(heads: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let lines = [heads.join(" | "), vec!["---"; heads.len()].join(" | ")]
        .into_iter()
        .chain(rows.into_iter().map(|row| row.join(" | ")));
    lines.map(|line| format!("| {line} |\n")).collect()
}

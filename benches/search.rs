//! Full-text search on the German Drama Corpus, beside BaseX with its full-text index.
//!
//! `CORPORA_DIR` names the folder that holds `dracor/`, and `BASEX_JAR` BaseX if it is not Debian's.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use scrubjay::{Database, Reuse};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FIRST: &str = "'Liebe' ftand 'Tod'";
const SELECTIONS: [&str; 6] = [
    "'Herz'",
    "'ich'",
    "'mein Herz'",
    "'Gott' ftand 'Teufel'",
    "'freund.*' using wildcards",
    "'.*keit' using wildcards",
];
const RUNS: usize = 5;
/// BaseX reports the mean time of evaluation over so many runs in one process, which lets its compiler warm up.
const BASEX_RUNS: usize = 50;

fn query(selection: &str) -> String {
    format!("count(//*:sp[. contains text {selection}])")
}

/// The milliseconds from start to exit, and the output.
fn timed(command: &mut Command) -> Result<(f64, String)> {
    let started = Instant::now();
    let output = command.output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok((started.elapsed().as_secs_f64() * 1e3, String::from_utf8(output.stdout)?))
}

fn scrubjay(command: &str, database: &Path, arguments: &[&str]) -> Result<(f64, String)> {
    timed(Command::new(env!("CARGO_BIN_EXE_scrubjay")).arg(command).arg(database).args(arguments))
}

fn median(mut run: impl FnMut() -> Result<f64>) -> Result<f64> {
    let mut times = (0..RUNS).map(|_| run()).collect::<Result<Vec<_>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[RUNS / 2])
}

/// Runs BaseX, and returns the milliseconds that it reports after `label`, and all that it prints.
fn basex(scratch: &Path, arguments: &[&str], label: &str) -> Result<(f64, String)> {
    let mut java = Command::new("java");
    java.args(["-Xmx4g", "-cp", &std::env::var("BASEX_JAR").unwrap_or("/usr/share/java/basex.jar".into())]);
    java.arg(format!("-Dorg.basex.path={}/", scratch.display())).args(["org.basex.BaseX", "-V"]).args(arguments);
    let (_, output) = timed(&mut java)?;
    let time = output.rsplit_once(label).and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    Ok((time.ok_or_else(|| format!("BaseX reports no time:\n{output}"))?, output))
}

fn main() -> Result<()> {
    let Some(corpora) = scrubjay_test_data::folder("CORPORA_DIR") else { return Ok(()) };
    let (scratch, corpus) = (tempfile::tempdir()?, corpora.join("dracor").display().to_string());
    let database = scratch.path().join("dracor.sj");
    scrubjay("load", &database, &[&corpus])?;
    let building = median(|| {
        scrubjay("cache", &database, &["--clear"])?;
        Ok(scrubjay("query", &database, &[&query(FIRST)])?.0)
    })?;
    // Without this a later run would find the answer of an earlier one, and not search at all.
    let forgetful = Database::options().record_constants(false);
    let mut rows = Vec::new();
    for selection in SELECTIONS {
        let text = query(selection);
        let scanning = median(|| Ok(scrubjay("query", &database, &["--cache", "off", &text])?.0))?;
        let (in_new_process, count) = scrubjay("query", &database, &[&text])?;
        let mut heap = 0;
        let searching = median(|| {
            let (opened, mut outcome) = (forgetful.open(&database)?, None);
            let started = Instant::now();
            heap = allocation_counter::measure(|| outcome = Some(opened.query(&text))).bytes_max;
            let time = started.elapsed().as_secs_f64() * 1e3;
            match outcome.transpose()?.map(|answer| answer.reuse()) {
                Some(Reuse::None) => {}
                other => return Err(format!("{selection} was not searched afresh: {other:?}").into()),
            }
            Ok(time)
        })?;
        let (count, heap) = (count.trim(), heap as f64 / 1e6);
        rows.push(format!(
            "| `{selection}` | {count} | {scanning:.0} | {in_new_process:.0} | {searching:.1} | {heap:.1} |"
        ));
    }
    println!("The first search, with building the index and exiting: {building:.0} ms");

    let create = format!("SET CHOP false\nSET INTPARSE true\nCREATE DB dracor {corpus}\nCREATE INDEX FULLTEXT");
    println!("\nBaseX builds its index in {:.0} ms\n", basex(scratch.path(), &["-c", &create], "created in")?.0);
    println!(
        "| Search | Speeches | No cache, ms | New process, ms | Query alone, ms | Heap, MB | BaseX, ms | Its speeches |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    for (selection, row) in SELECTIONS.iter().zip(rows) {
        // BaseX uses its index only for text nodes, so each of its matches lies within one.
        let text = format!("'found=' || count(//*:sp[.//text() contains text {selection}])");
        let run = |runs: usize| basex(scratch.path(), &["-i", "dracor", &format!("-r{runs}"), &text], "Evaluating:");
        let (once, output) = run(1)?;
        let (time, note) = if output.contains("ft:search") { (run(BASEX_RUNS)?.0, "") } else { (once, ", by a scan") };
        let counts = output.split("found=").filter_map(|rest| rest.split_whitespace().next()?.parse::<u64>().ok());
        println!("{row} {time:.0}{note} | {} |", counts.last().ok_or("BaseX gave no count")?);
    }
    Ok(())
}

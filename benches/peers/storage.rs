//! The figures that are not a workload's: loading, size, start-up, serializing, threads and growth.

use std::path::{Path, PathBuf};
use std::process::Command;

use scrubjay::{CacheMode, Database, Inputs, LoadOptions};

use crate::measure::{Result, duration, figure, geometric_mean, median, median_of, time_query, timed, visited};
use crate::peer::{Engine, Peer, basex};

/// The argument with which the benchmark runs itself to load in a process of its own.
pub const LOAD: &str = "--load-in-child";
const LOOKUP: &str = "/site/people/person[@id = 'person471']/name";

pub type Row = Vec<String>;

fn row(work: &str, own: String, other: String, ratio: f64) -> Row {
    vec![work.into(), own, other, figure(ratio)]
}

fn megabytes(bytes: u64) -> String {
    format!("{} MB", figure(bytes as f64 / 1e6))
}

fn open(database: &Path) -> Result<Database> {
    Ok(Database::options().read_only(true).cache(CacheMode::Off).open(database)?)
}

/// Prints the microseconds and the peak resident kibibytes, where the system tells those.
pub fn load_in_child(database: &str, input: &str) -> Result<()> {
    let (micros, loaded) = timed(|| Database::open(database)?.load(Inputs::find([input])?, &LoadOptions::new()));
    loaded?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    println!("{micros} {}", peak.unwrap_or("0"));
    Ok(())
}

/// Makes the database anew. Returns the microseconds and the peak resident bytes.
pub fn load(database: &Path, input: &Path) -> Result<(f64, u64)> {
    if database.exists() {
        std::fs::remove_dir_all(database)?;
    }
    let output = Command::new(std::env::current_exe()?).arg(LOAD).args([database, input]).output()?;
    let text = String::from_utf8(output.stdout)?;
    let (micros, peak) = text.trim().split_once(' ').ok_or_else(|| String::from_utf8_lossy(&output.stderr))?;
    Ok((micros.parse()?, peak.parse::<u64>()? << 10))
}

pub fn loading(database: &Path, xml: &PathBuf, scratch: &Path) -> Result<Vec<Row>> {
    let (mut peak, mut own, mut parse) = (0, Vec::new(), Vec::new());
    for _ in 0..3 {
        let (micros, bytes) = load(database, xml)?;
        peak = peak.max(bytes);
        own.push(micros);
        parse.push(Peer::start(Engine::Pugixml, std::slice::from_ref(xml), scratch)?.load_micros);
    }
    let (own, parse) = (median(own), median(parse));
    let size = std::fs::read_dir(database)?.map(|entry| Ok(entry?.metadata()?.len())).sum::<Result<u64>>()?;
    let xml_size = xml.metadata()?.len();
    let own_text = format!("{}, at most {} resident", duration(own), megabytes(peak));
    Ok(vec![
        row("Durable load with value indexes", own_text, format!("pugixml's parse, {}", duration(parse)), own / parse),
        row(
            "Size on disk",
            megabytes(size),
            format!("the XML, {}", megabytes(xml_size)),
            size as f64 / xml_size as f64,
        ),
    ])
}

pub fn serializing(database: &Path, pugixml: &mut Peer) -> Result<Row> {
    let document = open(database)?.query("/")?.first().ok_or("no document")?;
    let document = document.as_node().ok_or("no node")?;
    let own = median_of(5, || {
        let (micros, written) = timed(|| document.write_xml(std::io::sink()));
        Ok(written.map(|()| micros)?)
    })?;
    let other = median_of(5, || Ok(pugixml.ask("serialize", "")?.ok_or("capped")?.micros))?;
    Ok(row("Serializing the document", duration(own), format!("pugixml, {}", duration(other)), own / other))
}

/// BaseX must have made its database in `scratch`, and have ended.
pub fn first_lookup(database: &Path, scratch: &Path) -> Result<Row> {
    let run = |command: &mut Command| {
        median_of(9, || match timed(|| command.output()) {
            (micros, Ok(output)) if output.stdout.starts_with(b"<name>") => Ok(micros),
            (_, outcome) => Err(format!("the lookup failed: {outcome:?}").into()),
        })
    };
    let own =
        run(Command::new(env!("CARGO_BIN_EXE_scrubjay")).arg("query").arg(database).args([LOOKUP, "--cache", "off"]))?;
    let other = run(basex(scratch).args(["org.basex.BaseX", "-i", "bench", "-q", LOOKUP]))?;
    Ok(vec![
        "One lookup from a new process".into(),
        duration(own),
        format!("BaseX, {}", duration(other)),
        format!("1/{}", figure(other / own)),
    ])
}

pub fn threads(database: &Path, queries: &[String]) -> Result<Row> {
    let db = open(database)?;
    let rounds = 20_000 / queries.len() + 1;
    let work = || (0..rounds).flat_map(|_| queries).all(|query| visited(&db, query).is_ok());
    let rate = |threads: usize| -> Result<f64> {
        let run = || std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(|| assert!(work()))));
        Ok((threads * rounds * queries.len()) as f64 * 1e6 / median_of(5, || Ok(timed(run).0))?)
    };
    let (one, two) = (rate(1)?, rate(2)?);
    Ok(row(
        "Queries a second on two threads, cache off",
        figure(two),
        format!("one thread, {}", figure(one)),
        two / one,
    ))
}

pub fn growth(database: &Path, tenth: &Path) -> Result<Vec<Row>> {
    let (large, small) = (open(database)?, open(tenth)?);
    let scans = [
        "//item[contains(description, 'zebra')]",
        "//person[profile/age > 30][not(phone)]/name",
        "//bidder[last()]/increase",
    ];
    let lookups = [LOOKUP, "//item[@id = 'item99']/location", "//open_auction[@id = 'open_auction7']/bidder/increase"];
    let compare = |name: &str, queries: &[&str]| {
        let mean = |db| {
            queries
                .iter()
                .map(|query| median_of(30, || time_query(db, query)))
                .collect::<Result<Vec<_>>>()
                .map(geometric_mean)
        };
        let (large, small) = (mean(&large)?, mean(&small)?);
        Ok(row(name, duration(large), format!("a tenth of the data, {}", duration(small)), large / small))
    };
    [compare("Scans", &scans), compare("Lookups", &lookups)].into_iter().collect()
}

/// 100,000 small documents, put in commits of 100 and all at once.
pub fn small_commits(scratch: &Path) -> Result<Row> {
    let query_time = |name: &str, per_commit: usize| -> Result<(f64, usize)> {
        let (folder, mut random) = (scratch.join(name), fastrand::Rng::with_seed(1));
        let db = Database::open(&folder)?;
        for start in (0..100_000).step_by(per_commit) {
            let mut transaction = db.begin()?;
            for id in start..start + per_commit {
                let tags: String = (0..random.u8(0..4)).map(|_| format!("<tag>t{}</tag>", random.u8(..50))).collect();
                transaction.put(
                    &format!("{id}.xml"),
                    format!("<note id='n{id}'><size>{}</size>{tags}</note>", random.u16(..1000)),
                )?;
            }
            transaction.commit()?;
        }
        drop(db);
        let db = open(&folder)?;
        let queries = [
            "/note[@id = 'n4711']/size",
            "/note[size > 900][tag = 't7']/@id",
            "/note[not(tag)]/size",
            "sum(/note[tag = 't1']/size)",
        ];
        let total = queries.iter().map(|query| median_of(30, || time_query(&db, query))).sum::<Result<f64>>()?;
        Ok((total, std::fs::read_dir(&folder)?.count()))
    };
    let ((many, files), (once, _)) = (query_time("many-commits", 100)?, query_time("one-commit", 100_000)?);
    let own = format!("{}, {files} files", duration(many));
    Ok(row(
        "Four queries on 100,000 documents put in commits of 100",
        own,
        format!("one commit, {}", duration(once)),
        many / once,
    ))
}

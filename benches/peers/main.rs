//! Runs Scrubjay beside pugixml, BaseX, SaxonC-HE, libxml2 and DuckDB on the same data. See docs/performance.md.
//!
//! Arguments choose sections: `paths`, `edits`, `xquery`, `storage`, `cldr`, `treebank`, `acl`, `dracor`,
//! `osm`, `duckdb`, `reuse` and `updates`. With none, all run.
//! `--publish` writes the tables and the chart into docs/.

#[path = "../common/auction.rs"]
mod auction;
mod chart;
mod measure;
mod peer;
mod reuse;
mod storage;
mod twins;
mod updates;
mod workload;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use self::measure::{Result, duration, table};
use self::peer::{Engine, Peer};
use self::workload::Comparison;

const MARKER: &str = "<!-- The rest of this page is written by the benchmark. -->\n";
/// So many lines of each exploration are measured, and then all if there are more.
const EXPLORED: usize = 300;

fn folder(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).map(PathBuf::from)
}

fn lines(text: &str) -> Vec<String> {
    text.lines().map(String::from).collect()
}

/// The named workload under `SHARED_DIR`, or else our own queries.
fn queries(file: &str, own: &str) -> Result<Vec<String>> {
    Ok(match folder("SHARED_DIR") {
        Some(shared) => lines(&std::fs::read_to_string(shared.join("workloads").join(file))?),
        None => lines(own),
    })
}

/// XMark's document under `XMARK_DIR`, or else a generated one.
fn auction_file(scale: f64, scratch: &Path) -> Result<PathBuf> {
    if let Some(xmark) = folder("XMARK_DIR") {
        return Ok(xmark.join(format!("xmark-{scale}.xml")));
    }
    let path = scratch.join(format!("auction-{scale}.xml"));
    let mut file = std::io::BufWriter::new(std::fs::File::create(&path)?);
    auction::write(scale, 1, &mut file)?;
    Ok(file.flush().map(|()| path)?)
}

/// The files from which a database was loaded, in its order.
fn files_of(database: &Path, input: &Path) -> Result<Vec<PathBuf>> {
    let names = scrubjay::Database::open(database)?.list()?;
    Ok(names.iter().map(|name| if input.is_dir() { input.join(name) } else { input.into() }).collect())
}

struct Run {
    sections: Vec<String>,
    scratch: tempfile::TempDir,
    comparisons: Vec<Comparison>,
    figures: Vec<storage::Row>,
    loads: Vec<Vec<String>>,
    twins: String,
    reuse: Vec<Vec<String>>,
    updates: String,
}

impl Run {
    fn wants(&self, section: &str) -> bool {
        self.sections.is_empty() || self.sections.iter().any(|wanted| wanted == section)
    }

    /// Loads the input into Scrubjay and into each peer.
    fn load(&mut self, name: &str, input: &Path, engines: &[Engine]) -> Result<(PathBuf, Vec<Peer>)> {
        let database = self.scratch.path().join(name);
        let (own, _) = storage::load(&database, input)?;
        let files = files_of(&database, input)?;
        let peers = engines
            .iter()
            .map(|&engine| Peer::start(engine, &files, self.scratch.path()))
            .collect::<Result<Vec<_>>>()?;
        let micros = |engine| {
            peers.iter().find(|peer| peer.engine == engine).map(|peer| duration(peer.load_micros)).unwrap_or_default()
        };
        self.loads.push([name.into(), duration(own)].into_iter().chain(ENGINES.map(micros)).collect());
        Ok((database, peers))
    }

    fn auction(&mut self) -> Result<()> {
        let scratch = self.scratch.path().to_owned();
        let xml = auction_file(1.0, &scratch)?;
        let engines = if self.wants("paths") { &ENGINES[..] } else { &ENGINES[..2] };
        let (database, mut peers) = self.load("Auction", &xml, engines)?;
        let edits = queries("edits.txt", include_str!("queries/auction.txt"))?;
        if self.wants("paths") {
            let paths = queries("paths.txt", include_str!("queries/auction.txt"))?;
            self.comparisons.push(Comparison::run("Auction: paths", &database, &paths, &mut peers)?);
        }
        peers.truncate(2);
        if self.wants("edits") && folder("SHARED_DIR").is_some() {
            self.comparisons.push(Comparison::run("Auction: runs of edited queries", &database, &edits, &mut peers)?);
        }
        if self.wants("xquery") {
            let xquery = queries("xmark.txt", include_str!("queries/auction-xquery.txt"))?;
            self.comparisons.push(Comparison::run("Auction: XQuery", &database, &xquery, &mut peers[1..])?);
        }
        if self.wants("storage") {
            let serializing = storage::serializing(&database, &mut peers[0])?;
            drop(peers);
            let tenth = scratch.join("tenth");
            storage::load(&tenth, &auction_file(0.1, &scratch)?)?;
            self.figures = storage::loading(&database, &xml, &scratch)?;
            self.figures.extend([
                storage::first_lookup(&database, &scratch)?,
                serializing,
                storage::threads(&database, &edits)?,
            ]);
            self.figures.extend(storage::growth(&database, &tenth)?);
            self.figures.push(storage::small_commits(&scratch)?);
        }
        Ok(())
    }

    fn corpus(&mut self, name: &'static str, input: Option<PathBuf>, queries: &str, engines: &[Engine]) -> Result<()> {
        match input.filter(|input| input.exists()) {
            _ if !self.wants(&name.to_lowercase()) => {}
            None => eprintln!("{name} is skipped: its data was not found"),
            Some(input) => {
                let (database, mut peers) = self.load(name, &input, engines)?;
                self.comparisons.push(Comparison::run(name, &database, &lines(queries), &mut peers)?);
            }
        }
        Ok(())
    }

    /// The questions that users ask of real corpora, with the cache off and on.
    fn analytics(&mut self, corpora: &Path) -> Result<()> {
        let scratch = self.scratch.path().to_owned();
        for (name, corpus) in [("ACL Anthology", "acl"), ("DraCor", "dracor"), ("OpenStreetMap", "osm")] {
            let (has_twins, input) = (corpus == "acl" && self.wants("duckdb"), corpora.join(corpus));
            if !self.wants(corpus) && !self.wants("reuse") && !has_twins {
                continue;
            }
            let (database, mut peers) =
                self.load(name, &input, if self.wants(corpus) { &[Engine::BaseX] } else { &[] })?;
            let questions = queries(&format!("questions-{corpus}.txt"), "")?;
            if self.wants(corpus) {
                self.comparisons.push(Comparison::run(name, &database, &questions, &mut peers)?);
            }
            drop(peers);
            if has_twins {
                let mut duckdb = Peer::start(Engine::DuckDb, &files_of(&database, &input)?, &scratch)?;
                self.twins = twins::compare(&database, &questions, &mut duckdb)?;
            }
            if self.wants("reuse") {
                let exploration = queries(&format!("explore-{corpus}.txt"), "")?;
                for len in BTreeSet::from([EXPLORED.min(exploration.len()), exploration.len()]) {
                    let work = format!("{name}: {len} related questions");
                    self.reuse.push(reuse::workload(&work, &database, &exploration[..len])?);
                }
            }
        }
        if self.wants("reuse") {
            let (database, rules) = (scratch.join("reused"), queries("rules-plos.txt", "")?);
            storage::load(&database, &corpora.join("plos"))?;
            self.reuse.push(reuse::workload(&format!("PLOS: {} Schematron rules", rules.len()), &database, &rules)?);
            storage::load(&database, &auction_file(1.0, &scratch)?)?;
            self.reuse.push(reuse::after_a_restart(&database, &scratch)?);
        }
        if self.wants("updates") {
            let plays = corpora.join("dracor");
            let times = updates::beside_basex(&plays, &auction_file(1.0, &scratch)?, &scratch)?;
            let savings = updates::saving_after_edits(&plays, &queries("explore-dracor.txt", "")?, &scratch)?;
            self.updates = format!("{times}\n{savings}");
        }
        Ok(())
    }

    fn report(&self) -> String {
        let heads: Vec<_> = ["Data", "Scrubjay"].into_iter().chain(ENGINES.map(Engine::name)).collect();
        format!(
            "\n## Reuse\n\n{}\n## Queries\n\n![Median times on a logarithmic scale](performance.svg)\n\n{}{}## Updates\n\n{}\n## Loading\n\n{}\n## Storage, start-up and growth\n\n{}",
            table(&reuse::HEADS, self.reuse.clone()),
            self.comparisons.iter().map(Comparison::summary).collect::<String>(),
            self.twins,
            self.updates,
            table(&heads, self.loads.clone()),
            table(&["Auction data", "Scrubjay", "Against", "Ratio"], self.figures.clone()),
        )
    }
}

const ENGINES: [Engine; 4] = [Engine::Pugixml, Engine::BaseX, Engine::Libxml2, Engine::Saxon];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, database, input] = &arguments[..]
        && flag == storage::LOAD
    {
        return storage::load_in_child(database, input);
    }
    let sections = arguments.iter().filter(|argument| !argument.starts_with('-')).cloned().collect();
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let (comparisons, figures, loads, twins, reuse, updates) = Default::default();
    let mut run = Run { sections, scratch, comparisons, figures, loads, twins, reuse, updates };
    if ["paths", "edits", "xquery", "storage"].iter().any(|section| run.wants(section)) {
        run.auction()?;
    }
    let cldr = folder("CLDR_DIR").unwrap_or("/usr/share/unicode/cldr/common".into());
    run.corpus("CLDR", Some(cldr), include_str!("queries/cldr.txt"), &ENGINES[..3])?;
    let treebank = folder("REAL_DIR").map(|real| real.join("treebank/07-1corinthians.xml"));
    run.corpus("Treebank", treebank, include_str!("queries/treebank.txt"), &ENGINES)?;
    match folder("CORPORA_DIR").filter(|_| folder("SHARED_DIR").is_some()) {
        Some(corpora) => run.analytics(&corpora)?,
        None => eprintln!("the real corpora are skipped: set CORPORA_DIR and SHARED_DIR"),
    }

    run.comparisons.iter().for_each(|comparison| println!("{}\n\n{}", comparison.name, comparison.details()));
    println!("{}", run.report());
    if arguments.iter().any(|argument| argument == "--publish") {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
        let page = std::fs::read_to_string(docs.join("performance.md"))?;
        let (own_part, _) = page.split_once(MARKER).ok_or("docs/performance.md has lost its marker")?;
        std::fs::write(docs.join("performance.md"), [own_part, MARKER, &run.report()].concat())?;
        std::fs::write(docs.join("performance.svg"), chart::draw(&run.comparisons))?;
    }
    Ok(())
}

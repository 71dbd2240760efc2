//! Runs Scrubjay beside pugixml, BaseX, SaxonC-HE and libxml2 on the same data. See docs/performance.md.
//!
//! Arguments choose sections: `paths`, `edits`, `xquery`, `storage`, `cldr` and `treebank`. With none,
//! all run. `--publish` writes the tables and the chart into docs/.

#[path = "../common/auction.rs"]
mod auction;
mod chart;
mod measure;
mod peer;
mod storage;
mod workload;

use std::io::Write;
use std::path::{Path, PathBuf};

use self::measure::{Result, duration, table};
use self::peer::{Engine, Peer};
use self::workload::Comparison;

const MARKER: &str = "<!-- The rest of this page is written by the benchmark. -->\n";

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

struct Run {
    sections: Vec<String>,
    scratch: tempfile::TempDir,
    comparisons: Vec<Comparison>,
    figures: Vec<storage::Row>,
    loads: Vec<Vec<String>>,
}

impl Run {
    fn wants(&self, section: &str) -> bool {
        self.sections.is_empty() || self.sections.iter().any(|wanted| wanted == section)
    }

    /// Loads the input into Scrubjay and into each peer.
    fn load(&mut self, name: &str, input: &Path, engines: &[Engine]) -> Result<(PathBuf, Vec<Peer>)> {
        let database = self.scratch.path().join(name);
        let (own, _) = storage::load(&database, input)?;
        let names = scrubjay::Database::open(&database)?.list()?;
        let files: Vec<_> =
            names.iter().map(|name| if input.is_dir() { input.join(name) } else { input.into() }).collect();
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

    fn report(&self) -> String {
        let heads: Vec<_> = ["Data", "Scrubjay"].into_iter().chain(ENGINES.map(Engine::name)).collect();
        format!(
            "\n## Queries\n\n![Median times on a logarithmic scale](performance.svg)\n\n{}## Loading\n\n{}\n## Storage, start-up and growth\n\n{}",
            self.comparisons.iter().map(Comparison::summary).collect::<String>(),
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
    let mut run = Run { sections, scratch, comparisons: Vec::new(), figures: Vec::new(), loads: Vec::new() };
    if ["paths", "edits", "xquery", "storage"].iter().any(|section| run.wants(section)) {
        run.auction()?;
    }
    let cldr = folder("CLDR_DIR").unwrap_or("/usr/share/unicode/cldr/common".into());
    run.corpus("CLDR", Some(cldr), include_str!("queries/cldr.txt"), &ENGINES[..3])?;
    let treebank = folder("REAL_DIR").map(|real| real.join("treebank/07-1corinthians.xml"));
    run.corpus("Treebank", treebank, include_str!("queries/treebank.txt"), &ENGINES)?;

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

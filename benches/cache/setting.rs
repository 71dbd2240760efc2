//! The document and the workloads, and how a workload is timed.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use scrubjay::{CacheMode, Database};
use scrubjay_cache::{Cache, Query, Settings, answer};
use scrubjay_joins::Report;
use scrubjay_query::{Environment, StaticOptions};
use scrubjay_storage::{Segment, Store, StoreOptions, View};
use tempfile::TempDir;

use crate::auction;
use crate::workloads::Generator;

/// The exponent of Mandhani and Suciu's experiments.
pub const Z: f64 = 1.5;
/// The queries of the Zipf workload that warm the cache up.
pub const WARM_UP: usize = 1500;

const STRETCH: usize = 20;

pub struct Setting {
    pub description: String,
    pub view: Arc<View>,
    pub zipf: Vec<String>,
    pub edits: Vec<String>,
    pub scratch: TempDir,
}

/// One pass over a workload.
#[derive(Default)]
pub struct Run {
    /// For each stretch of the workload, the sum of its queries' own times as `batch` reports them.
    stretches: Vec<Duration>,
    /// The number of queries, by kind of reuse.
    pub reuse: [u32; 4],
    items: usize,
}

impl Run {
    pub fn time(&self) -> Duration {
        self.stretches.iter().sum()
    }

    pub fn micros_per_query(&self) -> f64 {
        self.time().as_secs_f64() * 1e6 / f64::from(self.reuse.iter().sum::<u32>())
    }

    /// The percentage of queries that were exact or contained hits.
    pub fn hit_rate(&self) -> f64 {
        100.0 * f64::from(self.reuse[2] + self.reuse[3]) / f64::from(self.reuse.iter().sum::<u32>())
    }

    pub fn speedup_over(&self, other: &Run) -> f64 {
        other.time().as_secs_f64() / self.time().as_secs_f64()
    }
}

fn lines(path: &Path) -> Vec<String> {
    std::fs::read_to_string(path).expect("a workload").lines().map(String::from).collect()
}

impl Setting {
    pub fn new() -> Setting {
        let scratch = tempfile::tempdir().unwrap();
        let folder = |name| std::env::var_os(name).map(PathBuf::from);
        let given = folder("XMARK_DIR").zip(folder("SHARED_DIR"));
        let database = Database::options().cache(CacheMode::Off).open(scratch.path().join("db")).unwrap();
        let mut xml = Vec::new();
        match &given {
            Some((xmark, _)) => xml = std::fs::read(xmark.join("xmark-1.xml")).expect("xmark-1.xml"),
            None => auction::write(1.0, 1, &mut xml).unwrap(),
        }
        database.put("auction.xml", String::from_utf8(xml).unwrap()).unwrap();
        let view = Store::open(database.path().unwrap(), StoreOptions::default()).unwrap().view().unwrap();
        let (description, zipf, edits) = match given.map(|(_, shared)| shared.join("workloads")) {
            Some(shared) => (
                "xmark-1.xml, zipf.txt and edits.txt",
                lines(&shared.join("zipf.txt")),
                lines(&shared.join("edits.txt")),
            ),
            None => {
                let mut generator = Generator::new(&view.parts()[0].segment, Z, 1);
                (
                    "A generated auction site and workloads",
                    (0..10_000).map(|_| generator.zipf()).collect(),
                    generator.edits(2000),
                )
            }
        };
        Setting { description: description.into(), view, zipf, edits, scratch }
    }

    pub fn segment(&self) -> &Segment {
        &self.view.parts()[0].segment
    }

    pub fn run(&self, cache: Option<&Cache>, workload: &[String]) -> Run {
        let (options, mut run) = (StaticOptions::default(), Run::default());
        let environment = Environment { view: Some(&self.view), ..Environment::default() };
        run.stretches.resize(workload.len().div_ceil(STRETCH), Duration::ZERO);
        for (index, text) in workload.iter().enumerate() {
            let (mut report, start) = (Report::default(), Instant::now());
            let answer = answer(cache, Query::Text(text, &options), &environment, &mut report);
            run.stretches[index / STRETCH] += start.elapsed();
            run.items += answer.map_or(0, |answer| answer.items.len());
            run.reuse[report.reuse() as usize] += 1;
        }
        run
    }

    /// Starts from an empty cache, or with no settings runs with none.
    pub fn run_cold(&self, settings: Option<&Settings>, workload: &[String]) -> Run {
        self.run(settings.cloned().map(Cache::new).as_ref(), workload)
    }

    /// Warms a cache with the start of the Zipf workload, and runs the rest with a new cache that has
    /// only the disk tier to go by.
    pub fn run_after_warm_up(&self, settings: &Settings) -> Run {
        let folder = tempfile::tempdir_in(self.scratch.path()).unwrap();
        let start = || Cache::new(Settings { folder: Some(folder.path().into()), ..settings.clone() });
        let (warm_up, rest) = self.zipf.split_at(WARM_UP);
        let first = start();
        first.warm(&self.view, || self.run(Some(&first), warm_up).reuse.iter().sum::<u32>() as usize);
        drop(first);
        let second = start();
        second.preload(&self.view);
        self.run(Some(&second), rest)
    }
}

/// Runs the contenders in turns, and takes the best time of each for each stretch of the workload,
/// which leaves out what else the machine did. All must agree on the answers.
pub fn race(rounds: usize, contenders: usize, run: impl Fn(usize) -> Run) -> Vec<Run> {
    let mut best: Vec<_> = (0..contenders).map(&run).collect();
    for index in (1..rounds).flat_map(|_| 0..contenders) {
        best[index].stretches.iter_mut().zip(run(index).stretches).for_each(|(best, time)| *best = time.min(*best));
    }
    assert!(best.iter().all(|run| run.items == best[0].items), "the cache changed an answer");
    best
}

pub fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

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

/// The queries that are timed together, and those that a contender runs before the next one does.
const STRETCH: usize = 10;
const TURN: usize = 1000;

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
    /// For each stretch of the workload, the sum of its queries' times, each until its items have been visited.
    stretches: Vec<Duration>,
    /// The number of queries, by kind of reuse.
    reuse: [u32; 4],
    items: usize,
}

impl Run {
    fn queries(&self) -> u32 {
        self.reuse.iter().sum()
    }

    pub fn time(&self) -> Duration {
        self.stretches.iter().sum()
    }

    pub fn micros_per_query(&self) -> f64 {
        self.time().as_secs_f64() * 1e6 / f64::from(self.queries())
    }

    /// The percentage of queries that were exact or contained hits.
    pub fn hit_rate(&self) -> f64 {
        100.0 * f64::from(self.reuse[2] + self.reuse[3]) / f64::from(self.queries())
    }

    pub fn speedup_over(&self, other: &Run) -> f64 {
        other.time().as_secs_f64() / self.time().as_secs_f64()
    }
}

pub fn lines(path: &Path) -> Vec<String> {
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

    /// The same, with another database and no workloads.
    pub fn of_view(view: Arc<View>, scratch: TempDir) -> Setting {
        Setting { description: String::new(), view, zipf: Vec::new(), edits: Vec::new(), scratch }
    }

    pub fn segment(&self) -> &Segment {
        &self.view.parts()[0].segment
    }

    pub fn run(&self, cache: Option<&Cache>, workload: &[String]) -> Run {
        let mut run = Run::default();
        self.extend(&mut run, cache, workload);
        run
    }

    fn extend(&self, run: &mut Run, cache: Option<&Cache>, workload: &[String]) {
        let options = StaticOptions::default();
        let environment = Environment { view: Some(&self.view), ..Environment::default() };
        for stretch in workload.chunks(STRETCH) {
            let mut time = Duration::ZERO;
            for text in stretch {
                let (mut report, start) = (Report::default(), Instant::now());
                let answer = answer(cache, Query::Text(text, &options), &environment, &mut report);
                run.items += answer.map_or(0, |answer| answer.items.iter().map(std::hint::black_box).count());
                time += start.elapsed();
                run.reuse[report.reuse() as usize] += 1;
            }
            run.stretches.push(time);
        }
    }

    /// Warms a cache with the start of the Zipf workload, and returns a new one that has had only the
    /// disk tier to go by.
    pub fn warmed(&self, settings: Settings) -> Cache {
        let folder = tempfile::tempdir_in(self.scratch.path()).unwrap().keep();
        let start = || Cache::new(Settings { folder: Some(folder.clone()), ..settings.clone() });
        let first = start();
        first.warm(&self.view, || self.run(Some(&first), &self.zipf[..WARM_UP]).queries() as usize);
        drop(first);
        let second = start();
        second.preload(&self.view);
        second
    }

    /// Runs a workload with each of the caches that `contenders` makes, or with none.
    ///
    /// They take short turns, so that all meet the machine in the same state. Each stretch counts
    /// with its median time over the rounds.
    pub fn race(&self, rounds: usize, workload: &[String], contenders: impl Fn() -> Vec<Option<Cache>>) -> Vec<Run> {
        let round = |number: usize| {
            let caches = contenders();
            let mut runs: Vec<_> = caches.iter().map(|_| Run::default()).collect();
            for queries in workload.chunks(TURN) {
                for index in (0..caches.len()).map(|index| (index + number) % caches.len()) {
                    self.extend(&mut runs[index], caches[index].as_ref(), queries);
                }
            }
            assert!(runs.iter().all(|run| run.items == runs[0].items), "the cache changed an answer");
            runs
        };
        let mut rounds: Vec<_> = (0..rounds).map(round).collect();
        let contenders_count = rounds[0].len();
        let median_run = |contender: usize| {
            let mut runs: Vec<_> = rounds.iter_mut().map(|runs| std::mem::take(&mut runs[contender])).collect();
            let of_stretch = |index: usize| median(runs.iter().map(|run| run.stretches[index]));
            let stretches = (0..runs[0].stretches.len()).map(of_stretch).collect();
            Run { stretches, ..runs.swap_remove(0) }
        };
        (0..contenders_count).map(median_run).collect()
    }
}

pub fn median(times: impl IntoIterator<Item = Duration>) -> Duration {
    let mut times = Vec::from_iter(times);
    times.sort();
    (times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2
}

pub fn header(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

//! What the cache gains where there is work to reuse, and costs where there is none.

use std::time::{Duration, Instant};

use scrubjay::{CacheMode, Database};
use scrubjay_cache::{Cache, Settings};

use crate::setting::{Run, Setting, WARM_UP, header, median};

const ROUNDS: usize = 5;
const ORACLE: &str = "Holding every answer's snapshot";
const COLUMNS: [&str; 4] = ["Cache", "µs a query", "Speedup", "Exact or contained"];

fn eager() -> Settings {
    Settings { reuse_always: true, ..Settings::default() }
}

/// A cache that has answered every query under another spelling. No policy could do better.
fn oracle(setting: &Setting, workload: &[String]) -> Cache {
    let cache = Cache::new(Settings::default());
    setting.run(Some(&cache), &workload.iter().map(|query| format!(" {query}")).collect::<Vec<_>>());
    cache
}

/// The first run is without a cache.
fn table(names: &[&str], runs: &[Run]) {
    header(&COLUMNS);
    for (name, run) in names.iter().zip(runs) {
        println!(
            "| {name} | {:.2} | {:.2} | {:.0}% |",
            run.micros_per_query(),
            run.speedup_over(&runs[0]),
            run.hit_rate()
        );
    }
}

pub fn edits(setting: &Setting) {
    let contenders = || {
        vec![
            None,
            Some(Cache::new(Settings::default())),
            Some(Cache::new(eager())),
            Some(oracle(setting, &setting.edits)),
        ]
    };
    table(&["Off", "Cold", "Cold, reusing always", ORACLE], &setting.race(ROUNDS, &setting.edits, contenders));
}

pub fn warm(setting: &Setting) {
    let rest = &setting.zipf[WARM_UP..];
    let contenders = || {
        let caches = [
            Cache::new(Settings::default()),
            setting.warmed(Settings::default()),
            setting.warmed(eager()),
            oracle(setting, rest),
        ];
        [None].into_iter().chain(caches.map(Some)).collect()
    };
    let names = ["Off", "Cold", "Warmed and restarted", "Warmed and restarted, reusing always", ORACLE];
    table(&names, &setting.race(ROUNDS, rest, contenders));
}

/// No two queries share a constant, and no test contains another.
pub fn overhead(setting: &Setting) {
    type Shape = fn(usize) -> String;
    let shapes: [(&str, usize, Shape); 3] = [
        ("Lookups by id", 10_000, |at| format!("/site/people/person[@id = 'person{at}']/name")),
        ("Twigs", 10_000, |at| {
            format!("//open_auction[bidder/personref/@person = 'person{at}'][initial = {at}]/current")
        }),
        ("Scans", 100, |at| format!("//person[contains(emailaddress, '<{at}>')]/name")),
    ];
    header(&["Queries", "Budget", "Off, µs", "On, µs", "Added, µs", "Added"]);
    for ((name, count, shape), budget) in shapes.into_iter().flat_map(|shape| [(shape, 64), (shape, 1)]) {
        let workload: Vec<_> = (0..count).map(shape).collect();
        let contenders = || vec![None, Some(Cache::new(Settings { budget: budget << 20, ..Settings::default() }))];
        let runs = setting.race(ROUNDS, &workload, contenders);
        let [off, on] = [0, 1].map(|index| runs[index].micros_per_query());
        println!("| {name} | {budget} MiB | {off:.2} | {on:.2} | {:.2} | {:.0}% |", on - off, 100.0 * (on / off - 1.0));
    }
}

/// Opens the database, runs one query and closes it, as one run of the command line does.
pub fn restart(setting: &Setting) {
    let path = setting.scratch.path().join("db");
    let once = |mode: CacheMode, query: &str| {
        let start = Instant::now();
        Database::options().cache(mode).open(&path).unwrap().query(query).unwrap();
        start.elapsed()
    };
    let usual = |mode, query| median((0..5).map(|_| once(mode, query)));
    let millis = |time: Duration| format!("{:.2}", time.as_secs_f64() * 1e3);
    header(&["One query", "Off, ms", "First run, ms", "Later runs, ms"]);
    let costly = "count(distinct-values(//mail/text ! tokenize(.)))";
    for (name, query) in [("Costly", costly), ("Quick", "//person[@id = 'person0']/name")] {
        let times = [usual(CacheMode::Off, query), once(CacheMode::Disk, query), usual(CacheMode::Disk, query)];
        println!("| {name} | {} |", times.map(millis).join(" | "));
    }

    let (database, start) = (Database::open(&path).unwrap(), Instant::now());
    let report = database.warm(setting.zipf[..WARM_UP].iter().map(scrubjay::Query::new)).unwrap();
    let (warming, entries) = (millis(start.elapsed()), database.cache_entries().unwrap().len());
    let load = |_| {
        let (database, start) = (Database::open(&path).unwrap(), Instant::now());
        database.preload_cache().unwrap();
        start.elapsed()
    };
    let loading = millis(median((0..5).map(load)));
    println!(
        "\nWarm-up builds {} views in {warming} ms. Loading its {entries} entries takes {loading} ms.",
        report.views
    );
}

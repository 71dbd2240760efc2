//! The policies on explorations of real corpora, where most of what can be saved is in columns.

use std::path::{Path, PathBuf};

use scrubjay::{CacheMode, Database, Inputs, LoadOptions};
use scrubjay_cache::{Cache, DEFAULT_BUDGET, Eviction, Mining, Policy, Settings};
use scrubjay_storage::{Store, StoreOptions};

use crate::setting::{Run, Setting, header, lines};

const CORPORA: [&str; 3] = ["acl", "dracor", "osm"];
const BUDGETS: [(&str, usize); 2] = [("8 MiB", 8 << 20), ("64 MiB", DEFAULT_BUDGET)];
const QUERIES: usize = 300;
const ROUNDS: usize = 3;

fn load(corpus: &Path) -> Setting {
    let scratch = tempfile::tempdir().unwrap();
    let database = Database::options().cache(CacheMode::Off).open(scratch.path().join("db")).unwrap();
    database.load(Inputs::find([corpus]).unwrap(), &LoadOptions::default()).unwrap();
    let view = Store::open(database.path().unwrap(), StoreOptions::default()).unwrap().view().unwrap();
    Setting::of_view(view, scratch)
}

fn cells(runs: &[Run]) -> String {
    runs.iter().map(|run| format!("{:.0}", run.time().as_secs_f64() * 1e3)).collect::<Vec<_>>().join(" | ")
}

pub fn compare(_: &Setting) {
    let folder = |name| std::env::var_os(name).map(PathBuf::from);
    let Some((corpora, shared)) = folder("CORPORA_DIR").zip(folder("SHARED_DIR")) else {
        return println!("Skipped: it needs CORPORA_DIR and SHARED_DIR.");
    };
    let by_worth = Policy { mining: Mining::Off, access_counts: false, ..Policy::default() };
    let from_cold = [
        Policy { eviction: Eviction::LeastRecent, ..by_worth },
        by_worth,
        Policy { mining: Mining::Maximal, ..by_worth },
        Policy { access_counts: true, ..by_worth },
    ];
    let after_warm_up =
        [Policy { view_selection: false, ..from_cold[0] }, Policy { view_selection: false, ..by_worth }, by_worth];
    let cold = ["Corpus", "Budget", "LRU", "By worth", "With mining", "With access counts"];
    header(&[&cold[..], &["Warmed: LRU", "By worth", "With view selection"]].concat());
    for name in CORPORA {
        let setting = load(&corpora.join(name));
        let workload = &lines(&shared.join(format!("workloads/explore-{name}.txt")))[..QUERIES];
        let (earlier, later) = workload.split_at(QUERIES / 2);
        for (budget_name, budget) in BUDGETS {
            let cache = |policy| Cache::new(Settings { budget, policy, ..Settings::default() });
            let warmed = |policy| {
                let cache = cache(policy);
                cache.warm(&setting.view, || {
                    setting.run(Some(&cache), earlier);
                    earlier.len()
                });
                Some(cache)
            };
            let cold = setting.race(ROUNDS, workload, || from_cold.map(|policy| Some(cache(policy))).into());
            let warm = setting.race(ROUNDS, later, || after_warm_up.map(warmed).into());
            println!("| {name} | {budget_name} | {} | {} |", cells(&cold), cells(&warm));
        }
    }
}

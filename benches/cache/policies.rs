//! The default policy against the papers' baselines, and against itself with each input changed.

use scrubjay_cache::{Cache, DEFAULT_BUDGET, Eviction, Mining, Policy, Settings, Stores};

use crate::setting::{Run, Setting, WARM_UP, Z, header};
use crate::workloads::Generator;

const BUDGETS: [(&str, usize); 3] = [("256 KiB", 256 << 10), ("2 MiB", 2 << 20), ("64 MiB", DEFAULT_BUDGET)];
const ROUNDS: usize = 4;

/// Halfway through the third, other values become the popular ones and edit runs take over.
fn workloads(setting: &Setting) -> [(&'static str, Vec<String>); 3] {
    let mut shifting = setting.zipf[..5000].to_vec();
    shifting.extend(Generator::new(setting.segment(), Z, 2).edits(5000));
    [("Zipf", setting.zipf.clone()), ("Edits", setting.edits.clone()), ("Shifting", shifting)]
}

fn cells(runs: &[Run]) -> String {
    runs.iter().map(|run| format!("{:.2}", run.micros_per_query())).collect::<Vec<_>>().join(" | ")
}

/// The first policy is the default. No cache comes before it.
fn table(setting: &Setting, policies: &[(&str, Policy)]) {
    let names = policies.iter().map(|(name, _)| *name);
    println!("Microseconds for each query, from an empty cache.\n");
    header(&["Workload", "Budget", "No cache"].into_iter().chain(names).chain(["Default / best"]).collect::<Vec<_>>());
    for (workload_name, workload) in workloads(setting) {
        for (budget_name, budget) in BUDGETS {
            let cache =
                |&(_, policy): &(&str, Policy)| Some(Cache::new(Settings { budget, policy, ..Settings::default() }));
            let runs =
                setting.race(ROUNDS, &workload, || [None].into_iter().chain(policies.iter().map(cache)).collect());
            let best = runs.iter().min_by_key(|run| run.time()).unwrap();
            println!("| {workload_name} | {budget_name} | {} | {:.2} |", cells(&runs), best.speedup_over(&runs[1]));
        }
    }
}

pub fn compare(setting: &Setting) {
    let plain =
        Policy { eviction: Eviction::LeastRecent, mining: Mining::Off, access_counts: false, ..Policy::default() };
    let policies = [
        ("Default", Policy::default()),
        ("By text", Policy { stores: Stores::Texts, ..plain }),
        ("LRU", plain),
        ("MRU", Policy { eviction: Eviction::MostRecent, ..plain }),
        ("LFU", Policy { eviction: Eviction::LeastFrequent, ..plain }),
        ("All frequent patterns", Policy { stores: Stores::MinedPatterns, mining: Mining::AllFrequent, ..plain }),
    ];
    table(setting, &policies);
}

pub fn ablate(setting: &Setting) {
    let default = Policy::default();
    let policies = [
        ("Default", default),
        ("With access counts", Policy { access_counts: true, ..default }),
        ("With mining", Policy { mining: Mining::Maximal, ..default }),
    ];
    table(setting, &policies);

    println!("\nMicroseconds for each query of the Zipf workload, after a warm-up on its first {WARM_UP}.\n");
    header(&["Budget", "Default", "Without view selection"]);
    for (name, budget) in BUDGETS {
        let warmed = |view_selection| {
            Some(setting.warmed(Settings {
                budget,
                policy: Policy { view_selection, ..default },
                ..Settings::default()
            }))
        };
        let runs = setting.race(ROUNDS, &setting.zipf[WARM_UP..], || vec![warmed(true), warmed(false)]);
        println!("| {name} | {} |", cells(&runs));
    }
}

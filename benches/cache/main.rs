//! Measures the cache, and prints Markdown tables.
//!
//! `cargo bench --bench cache -- [SECTION...]` runs the named sections, or all. The document is
//! `xmark-1.xml` in `XMARK_DIR` and the workloads are those under `SHARED_DIR`, if both are set.
//! Otherwise they are generated. `explorations` also needs the corpora in `CORPORA_DIR`.

#[path = "../common/auction.rs"]
mod auction;
mod explorations;
mod figures;
mod heap;
mod lookup;
mod policies;
mod setting;
#[path = "../common/workloads.rs"]
mod workloads;

use setting::Setting;

type Section = (&'static str, fn(&Setting));

const SECTIONS: [Section; 9] = [
    ("policies", policies::compare),
    ("ablation", policies::ablate),
    ("explorations", explorations::compare),
    ("edits", figures::edits),
    ("overhead", figures::overhead),
    ("warm", figures::warm),
    ("restart", figures::restart),
    ("lookup", lookup::measure),
    ("heap", heap::measure),
];

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let names = SECTIONS.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no section '{unknown}'; choose from {}", names.join(", "));
        std::process::exit(2);
    }
    let setting = Setting::new();
    println!("{}", setting.description);
    for (name, run) in SECTIONS.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|it| it == name))
    {
        println!("\n### {name}\n");
        run(&setting);
    }
}

//! Seeded histories of adds, removals and writes at the origin.

use fastrand::Rng;
use scrubjay::{Database, Query};

use super::Fixture;
use super::generate::Generator;

/// `EXTRACT_SEEDS=100..900` runs others.
const SEEDS: &str = "0..12";
const CHANGES: usize = 8;
const PROBES: usize = 20;

#[test]
fn what_is_covered_has_the_origins_answer_and_upkeep_equals_a_rebuild() {
    let range = std::env::var("EXTRACT_SEEDS").unwrap_or(SEEDS.into());
    let [first, end] = <[&str; 2]>::from(range.split_once("..").unwrap()).map(|seed| seed.parse::<u64>().unwrap());
    let (mut with_items, mut refused) = (0, 0);
    for seed in first..end {
        let (mut random, origin) = (Generator(Rng::with_seed(seed)), Database::in_memory().unwrap());
        let mut transaction = origin.begin().unwrap();
        (0..=seed % 3).for_each(|name| transaction.put(&format!("{name}.xml"), random.document()).unwrap());
        transaction.commit().unwrap();
        let fixture = Fixture::new(&origin, &[]);
        let mut paths = vec![random.path()];
        for _ in 0..CHANGES {
            change(&fixture, &mut random, &mut paths);
            let patterns = fixture.extract.patterns().unwrap();
            let patterns: Vec<&str> = patterns.iter().map(String::as_str).collect();
            fixture.covers(&patterns);
            assert_eq!(fixture.trees(), Fixture::new(&origin, &patterns).trees(), "seed {seed}: {patterns:#?}");
            for _ in 0..PROBES {
                let path = random.0.usize(..paths.len());
                let path = random.near(&paths[path]);
                let query = random.query(&path);
                match fixture.answers(&query) {
                    true => with_items += u64::from(origin.query(&query).is_ok_and(|answer| !answer.is_empty())),
                    false => refused += 1,
                }
            }
        }
    }
    println!("{with_items} new queries were answered with items, and {refused} were refused");
    assert!(with_items.min(refused) > 10 * (end - first));
}

fn change(Fixture { origin, extract, .. }: &Fixture, random: &mut Generator, paths: &mut Vec<Vec<String>>) {
    let (patterns, name) = (extract.patterns().unwrap(), format!("{}.xml", random.0.u32(..4)));
    match random.0.u32(..10) {
        0 | 1 if !patterns.is_empty() => {
            assert!(extract.remove(&Query::new(&patterns[random.0.usize(..patterns.len())])).unwrap());
        }
        2 | 3 => origin.put(&name, random.document()).unwrap(),
        4 => {
            origin.delete(&name).unwrap();
            origin.compact().unwrap();
        }
        _ => {
            let path = if random.0.bool() { random.path() } else { random.near(&paths[paths.len() - 1]) };
            extract.add([&Query::new(random.query(&path))]).unwrap();
            paths.push(path);
        }
    }
    // A merge in the background may sharpen the origin's statistics, and with them the least tree.
    if origin.stats().unwrap().segments > 3 {
        origin.compact().unwrap();
    }
    extract.refresh().unwrap();
}

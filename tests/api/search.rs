//! Full-text search: the keyword index and the quick scan against a plain reading of each node.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use scrubjay::{CacheEntryKind, CacheMode, Database, Query};

use crate::strings;

const WORDS: [&str; 24] = [
    "owl",
    "Owl",
    "OWL",
    "owls",
    "owlet",
    "fowl",
    "the",
    "of",
    "run",
    "running",
    "Runs",
    "café",
    "cafe\u{301}",
    "Cafe",
    "Straße",
    "strasse",
    "Häuser",
    "Haus",
    "ſtab",
    "Łódź",
    "сова",
    "Совы",
    "東京",
    "incomprehensibilities",
];
const PATTERNS: [&str; 7] = ["owl.*", ".*owl", ".wl.?", "stra.e", "caf.", ".{2,3}", "r.+ .*"];
const THESAURUS: &str = "<thesaurus>\
    <entry><term>owl</term><synonym><term>owlet</term><relationship>NT</relationship></synonym></entry>\
    <entry><term>fowl</term><synonym><term>owl</term><relationship>NT</relationship></synonym>\
    <synonym><term>the run</term><relationship>RT</relationship></synonym></entry></thesaurus>";

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// Mostly one of the first few, so that phrases occur.
fn word(random: &mut Rng) -> &'static str {
    let choices = if random.bool() { &WORDS[..8] } else { &WORDS[..] };
    pick(random, choices)
}

fn text(random: &mut Rng) -> String {
    let gaps = [" ", " ", " ", " ", ", ", ". ", "", "–", "<lb/>", "<lb break='no'/>", "<!--c-->"];
    let piece = |random: &mut Rng| match (word(random), pick(random, &gaps), random.u8(..8)) {
        (word, gap, 0) => format!("<hi>{word}</hi>{gap}"),
        (word, gap, _) => format!("{word}{gap}"),
    };
    (0..random.usize(..12)).map(|_| piece(random)).collect()
}

fn document(random: &mut Rng) -> String {
    let speech = |random: &mut Rng| {
        let (who, speaker, space) = (word(random), word(random), pick(random, &["", " "]));
        format!(
            "<sp who='{who}'><speaker>{speaker}</speaker>{space}<p>{}</p><p>{}</p></sp>",
            text(random),
            text(random)
        )
    };
    let speeches = |random: &mut Rng| (0..random.usize(..6)).map(|_| speech(random)).collect::<String>();
    format!("<play>{}<act>{}</act></play>", speeches(random), speeches(random))
}

fn range(random: &mut Rng) -> String {
    format!("{} {}", pick(random, &["exactly", "at least", "at most", "from 1 to"]), random.u8(..4))
}

fn words(random: &mut Rng) -> String {
    let (first, second) = (word(random), word(random));
    let mode = pick(random, &["", "any word", "all words", "all", "phrase"]);
    match random.u8(..10) {
        0 | 1 => format!("'{}' using wildcards", pick(random, &PATTERNS)),
        2 | 3 => format!("'{first} {second}' {mode}"),
        4 => format!("{{'{first}', '{second}'}} {mode}"),
        _ => format!("'{first}'"),
    }
}

fn selection(random: &mut Rng, depth: u32) -> String {
    let options = [
        "case sensitive",
        "lowercase",
        "uppercase",
        "diacritics sensitive",
        "stemming",
        "stemming using language 'de'",
        "stemming using language 'ru'",
        "stop words default",
        "stop words ('owl') union at 'stop.txt'",
        "thesaurus at 'thesaurus.xml'",
        "thesaurus at 'thesaurus.xml' relationship 'NT' at most 1 levels",
    ];
    let filters = [
        "ordered",
        "same sentence",
        "different sentence",
        "same paragraph",
        "different paragraph",
        "at start",
        "at end",
        "entire content",
        "window 3 words",
        "window 6 words",
        "window 1 sentences",
    ];
    let operand = |random: &mut Rng| selection(random, depth - 1);
    match if depth == 0 { 0 } else { random.u8(..14) } {
        1 => format!("({}) ftor ({})", operand(random), operand(random)),
        2 => format!("({}) ftand ftnot ({})", operand(random), operand(random)),
        3 => format!("({}) not in ({})", words(random), words(random)),
        4 => format!("'{}' occurs {} times", word(random), range(random)),
        5 => format!("({}) weight {{{}}}", operand(random), random.u8(..4)),
        6 => format!("({}) ftand ({}) distance {} words", operand(random), operand(random), range(random)),
        7 | 8 => format!("({}) ftand ({}) {}", operand(random), operand(random), pick(random, &filters)),
        9 => format!("({}) {}", operand(random), pick(random, &filters)),
        10..=12 => format!("({}) using {}", operand(random), pick(random, &options)),
        _ => words(random),
    }
}

fn query(random: &mut Rng) -> String {
    let subjects =
        [("//sp", "."), ("//p", "."), ("//sp", "p"), ("//sp", "@who"), ("//p", "text()"), ("//*", "."), ("(/)", ".")];
    let ((nodes, searched), selection) = (subjects[random.usize(..subjects.len())], selection(random, 2));
    let ignored = if random.u8(..12) == 0 { "without content .//hi" } else { "" };
    let found = format!("{nodes}[{searched} contains text {selection} {ignored}]");
    match random.u8(..8) {
        0 | 1 => format!("for $node score $score in {found} return $score"),
        2 => format!("ft:mark({found}) ! serialize(.)"),
        3 => format!("for $node in {nodes} return $node/{searched} contains text {selection}"),
        _ => found,
    }
}

fn index_files(database: &Path) -> Vec<PathBuf> {
    let folders = fs::read_dir(database).unwrap().map(|entry| entry.unwrap().path().join("keywords"));
    let files = folders.filter_map(|folder| fs::read_dir(folder).ok()).flatten().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = files.filter(|file| file.extension().is_some_and(|it| it == "data")).collect();
    files.sort();
    files
}

fn reads_an_index(database: &Database, query: &str) -> bool {
    format!("{:?}", database.explain(query).unwrap()).contains("read the keyword index")
}

#[test]
fn the_index_and_the_scan_agree_with_a_plain_reading() {
    let seeds = std::env::var("PROPERTY_SEEDS").map_or(4, |seeds| seeds.parse().unwrap());
    let (mut found, mut index_uses) = (0, 0);
    for seed in 0..seeds {
        let (random, folder) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        fs::write(folder.path().join("thesaurus.xml"), THESAURUS).unwrap();
        fs::write(folder.path().join("stop.txt"), "the\nof\n").unwrap();
        let on_disk = || Database::options().reuse_always(true).open(folder.path().join("db")).unwrap();
        let in_memory = Database::options().reuse_always(true).in_memory().unwrap();
        let uncached = Database::options().cache(CacheMode::Off).in_memory().unwrap();
        for _ in 0..6 {
            let (reopened, deleted) = (on_disk(), format!("{}.xml", random.u8(..8)));
            let databases = [&reopened, &in_memory, &uncached];
            let documents: Vec<_> = (0..3).map(|_| (format!("{}.xml", random.u8(..8)), document(random))).collect();
            for database in databases {
                database.delete(&deleted).unwrap();
                let mut transaction = database.begin().unwrap();
                documents.iter().for_each(|(name, xml)| transaction.put(name, &**xml).unwrap());
                transaction.commit().unwrap();
            }
            // Scores must not depend on how the documents are divided into segments.
            if random.bool() {
                in_memory.compact().unwrap();
            }
            for _ in 0..30 {
                let base = format!("file://{}/", folder.path().display());
                let query = Query::new(query(random)).allow_files(true).base_uri(base);
                let expected = strings(uncached.run(&query.clone().as_written()));
                for database in databases {
                    assert_eq!(strings(database.run(&query)), expected, "seed {seed}: {}", query.text());
                }
                found += usize::from(!expected.is_empty());
            }
            for database in [&reopened, &in_memory] {
                let entries = database.cache_entries().unwrap();
                let uses = entries.iter().filter(|it| it.kind == CacheEntryKind::KeywordIndex).map(|it| it.hits);
                index_uses += u64::from(uses.sum::<u64>() >= 30);
            }
        }
    }
    assert!(found as u64 > 90 * seeds && index_uses >= 10 * seeds, "{found} {index_uses}");
}

/// A database with enough text for an index to be worth building, in more than one block.
fn large_database(path: &Path) {
    let random = &mut Rng::with_seed(1);
    let lines: String =
        (0..12_000).map(|at| format!("<p>w{} {}</p>", at % 100, "and so on, ".repeat(random.usize(1..9)))).collect();
    Database::open(path).unwrap().put("a.xml", &*format!("<d>{lines}</d>")).unwrap();
}

fn count(database: &Database, word: &str) -> String {
    strings(database.query(&format!("count(//p[. contains text '{word}'])"))).concat()
}

#[test]
fn an_index_outlasts_its_process_and_writes_to_other_segments() {
    let folder = tempfile::tempdir().unwrap();
    large_database(folder.path());
    assert!(!reads_an_index(&Database::open(folder.path()).unwrap(), "//p[. contains text 'w1']"));
    let files = index_files(folder.path());
    assert_eq!(files.len(), 1);

    let database = Database::open(folder.path()).unwrap();
    database.put("b.xml", "<d><p>w2 and</p></d>").unwrap();
    assert!(reads_an_index(&database, "//p[. contains text 'w3.' using wildcards]"));
    assert_eq!(count(&database, "w2 and"), "121");
    let listed = database.cache_entries().unwrap().into_iter().find(|entry| entry.kind == CacheEntryKind::KeywordIndex);
    assert_eq!(
        listed.map(|entry| (entry.pattern, entry.bytes as u64)),
        Some(("/d/p".into(), fs::metadata(&files[0]).unwrap().len()))
    );
    database.clear_cache().unwrap();
    assert_eq!(index_files(folder.path()), [] as [PathBuf; 0]);
}

#[test]
fn a_damaged_index_changes_no_answer_and_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    large_database(folder.path());
    assert_eq!(count(&Database::open(folder.path()).unwrap(), "w1"), "120");
    for (round, place) in [0.0, 0.1, 0.5, 0.9, 0.9999].into_iter().enumerate() {
        let file = &index_files(folder.path())[0];
        let mut bytes = fs::read(file).unwrap();
        let at = (bytes.len() as f64 * place) as usize;
        bytes[at] ^= 0x55;
        fs::write(file, bytes).unwrap();
        let database = Database::open(folder.path()).unwrap();
        for word in 0..3 {
            assert_eq!(count(&database, &format!("w{round}{word} and so on").replace("w0", "w9")), "120");
        }
    }
    assert!(reads_an_index(&Database::open(folder.path()).unwrap(), "//p[. contains text 'w77']"));
}

#[test]
fn no_index_is_kept_beyond_a_given_cap_or_without_a_cache() {
    let folder = tempfile::tempdir().unwrap();
    large_database(folder.path());
    for options in [Database::options().cache_disk_bytes(100_000), Database::options().cache(CacheMode::Off)] {
        assert_eq!(count(&options.open(folder.path()).unwrap(), "w1"), "120");
        assert_eq!(index_files(folder.path()), [] as [PathBuf; 0]);
    }
}

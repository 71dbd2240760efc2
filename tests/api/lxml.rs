//! The public workloads give the same items in the same order as lxml, with the cache off and on.

use std::collections::HashMap;
use std::path::Path;
use std::process::{Command, Stdio};

use scrubjay::{CacheMode, Database, Node, NodeKind, Source};

fn checksum(node: &Node) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    if node.kind().unwrap() == NodeKind::Element {
        hasher.update(node.name().unwrap().unwrap().local().as_bytes());
    }
    hasher.update(node.string_value().unwrap().as_bytes());
    hasher.finalize()
}

fn agrees_with_lxml(workload: &str) {
    let Some(xmark) = scrubjay_test_data::folder("XMARK_DIR") else { return };
    let Some(shared) = scrubjay_test_data::folder("SHARED_DIR") else { return };
    let (xml, folder) = (xmark.join("xmark-0.1.xml"), tempfile::tempdir().unwrap());
    let all = std::fs::read_to_string(shared.join("workloads").join(workload)).unwrap();
    // lxml needs minutes for a long workload, so unless asked this takes every tenth run of 25 queries.
    let stride = if std::env::var_os("WHOLE_WORKLOADS").is_some() { 1 } else { 10 };
    let lines: Vec<_> = all.split_inclusive('\n').collect();
    let queries: String = lines
        .chunks(25)
        .skip(if lines.len() > 100 { stride / 3 } else { 0 })
        .step_by(stride)
        .flatten()
        .copied()
        .collect();
    std::fs::write(folder.path().join("queries"), &queries).unwrap();
    let oracle = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()))
        .args([&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/api/lxml_oracle.py"), &xml])
        .stdin(std::fs::File::open(folder.path().join("queries")).unwrap())
        .stderr(Stdio::inherit())
        .output()
        .unwrap();
    let expected = String::from_utf8(oracle.stdout).unwrap();
    assert_eq!(expected.lines().count(), queries.lines().count(), "lxml did not answer every query");

    let database = folder.path().join("db");
    Database::open(&database).unwrap().put("xmark.xml", Source::file(xml)).unwrap();
    for (mode, always) in [(CacheMode::Off, false), (CacheMode::Memory, false), (CacheMode::Memory, true)] {
        let db = Database::options().cache(mode).reuse_always(always).open(&database).unwrap();
        #[expect(clippy::mutable_key_type, reason = "a node's identity never changes")]
        let mut known = HashMap::new();
        for (query, expected) in queries.lines().zip(expected.lines()) {
            let answer = db.query(query).unwrap();
            let digest = answer.iter().fold(0u32, |digest, item| {
                digest
                    .wrapping_mul(31)
                    .wrapping_add(*known.entry(item.as_node().unwrap().clone()).or_insert_with_key(checksum))
            });
            assert_eq!(format!("{} {digest}", answer.len()), expected, "{query} with {mode:?}, {always}");
        }
        assert!(!always || db.cache_stats().contained + db.cache_stats().overlap > 0);
    }
}

#[test]
fn paths_agree_with_lxml() {
    agrees_with_lxml("paths.txt");
}

#[test]
fn axes_agree_with_lxml() {
    agrees_with_lxml("axes.txt");
}

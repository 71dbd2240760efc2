//! `warm`, `cache`, and what one process leaves for the next.

use serde_json::Value;

use crate::support::Sandbox;

const DEAR: &str = "//book[price > 50]/title";

fn reuse(sandbox: &Sandbox, flags: &[&str], query: &str) -> Value {
    let ran = sandbox.feed(&[&["batch", "db"], flags].concat(), query);
    serde_json::from_str::<Value>(&ran.out).unwrap()["reuse"].clone()
}

fn entries(sandbox: &Sandbox) -> Vec<Value> {
    let listing = sandbox.run(&["cache", "db", "--json"]).out;
    listing.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn warm_serves_later_processes_until_the_cache_is_cleared() {
    let sandbox = Sandbox::with_shelf();
    sandbox.write("workload.txt", format!("{DEAR}\n\n//book[\n"));
    let warmed = sandbox.run(&["warm", "db", "workload.txt", "--reuse-always"]);
    assert!(warmed.code == 0 && warmed.out.is_empty() && warmed.err.contains("skipped line 3"), "{warmed:?}");
    assert_eq!(reuse(&sandbox, &["--cache", "memory"], DEAR), "none");
    assert_eq!(reuse(&sandbox, &[], DEAR), "exact");
    assert_eq!(reuse(&sandbox, &["--reuse-always"], "//book[price > 60]"), "contained");

    let table = sandbox.run(&["cache", "db"]).out;
    assert!(table.starts_with("kind") && table.contains("/shelf/book[price > 50]"), "{table}");
    assert!(entries(&sandbox).iter().any(|entry| entry["pattern"] == DEAR && entry["kind"] == "result"));
    sandbox.ok(&["check", "db"]);
    sandbox.ok(&["backup", "db", "copy"]);
    assert!(!sandbox.path("copy/scrubjay.cache").exists());

    sandbox.ok(&["cache", "db", "--clear"]);
    assert!(entries(&sandbox).is_empty());
    assert_eq!(reuse(&sandbox, &[], DEAR), "none");
}

#[test]
fn warm_with_no_file_uses_the_history_even_after_the_documents_have_changed() {
    let sandbox = Sandbox::with_shelf();
    reuse(&sandbox, &["--no-constants"], DEAR);
    let refused = sandbox.run(&["warm", "db"]);
    assert!(refused.code == 1 && refused.err.contains("no queries have been recorded"), "{refused:?}");
    reuse(&sandbox, &[], DEAR);
    sandbox.ok(&["load", "db", "shelf.xml"]);
    assert!(sandbox.run(&["warm", "db"]).err.starts_with("ran 1 query"));
    assert_eq!(reuse(&sandbox, &[], DEAR), "exact");
}

#[test]
fn warm_binds_the_prefixes_of_the_roots_as_batch_does() {
    let sandbox = Sandbox::new();
    sandbox.feed(&["batch", "db"], r#"{"put": "d", "xml": "<p:r xmlns:p='urn:p'/>"}"#);
    assert_eq!(sandbox.feed(&["warm", "db", "-"], "count(/p:r)").code, 0);
    assert_eq!(reuse(&sandbox, &[], "count(/p:r)"), "exact");
}

#[test]
fn a_folder_that_holds_only_a_cache_counts_as_empty() {
    let sandbox = Sandbox::with_shelf();
    sandbox.feed(&["warm", "db", "-"], DEAR);
    std::fs::create_dir(sandbox.path("new")).unwrap();
    std::fs::rename(sandbox.path("db/scrubjay.cache"), sandbox.path("new/scrubjay.cache")).unwrap();
    sandbox.write("other.xml", "<book><title>Jays</title><price>99</price></book>");
    sandbox.ok(&["load", "new", "other.xml"]);
    assert_eq!(sandbox.run(&["query", "new", DEAR, "--reuse-always"]).out, "<title>Jays</title>\n");
}

#[test]
fn warm_fails_where_nothing_could_come_of_it() {
    let sandbox = Sandbox::with_shelf();
    sandbox.write("db/scrubjay.cache", "in the way");
    for (arguments, input, cause) in [
        (&["warm", "db", "-", "--cache", "off"][..], DEAR, "no cache to warm"),
        (&["warm", "db", "-"], "//book[", "every query"),
        (&["warm", "db", "-"], DEAR, "cannot write the cache's files"),
        (&["warm", "db", "missing.txt"], "", "missing.txt"),
    ] {
        let ran = sandbox.feed(arguments, input);
        assert!(ran.code == 1 && ran.err.contains(cause), "{ran:?}");
    }
}

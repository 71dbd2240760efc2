//! `scrubjay extract`, the other commands on its output, and `batch` as an origin.

use scrubjay::{ChildOrigin, ErrorKind, Extract, Query};

use crate::support::Sandbox;

fn with_extract() -> Sandbox {
    let sandbox = Sandbox::with_shelf();
    sandbox.write("queries.txt", "//book[price > 50]/title\n\ncount(//book)\n");
    sandbox.ok(&["extract", "db", "out", "queries.txt"]);
    sandbox
}

#[test]
fn an_extract_answers_what_it_covers_and_names_what_it_lacks() {
    let sandbox = with_extract();
    std::fs::remove_dir_all(sandbox.path("db")).unwrap();
    assert_eq!(sandbox.ok(&["query", "out", "/shelf/*[price >= 60]/title"]), "<title>Corvids</title>\n");
    sandbox.fails(&["query", "out", "//title"], "/shelf/book/title");
    let replies = sandbox.feed(&["batch", "out"], "//@year\ncount(//book)\n{\"put\": \"a\", \"xml\": \"<a/>\"}\n").out;
    let replies: Vec<serde_json::Value> = replies.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(replies[0]["error"], "Uncovered");
    assert!(replies[0]["message"].as_str().unwrap().contains("/shelf/book/@year"));
    assert_eq!(replies[1]["items"][0], "2");
    assert_eq!(replies[2]["error"], "ReadOnly");
}

#[test]
fn no_command_shows_a_pruned_document_or_changes_one() {
    let sandbox = with_extract();
    assert_eq!(sandbox.ok(&["list", "out"]), "shelf.xml\n");
    sandbox.ok(&["check", "out"]);
    sandbox.fails(&["get", "out", "shelf.xml"], "only a part");
    sandbox.fails(&["export", "out", "files"], "only a part");
    sandbox.fails(&["schema", "out"], "extract");
    sandbox.fails(&["load", "out", "shelf.xml"], "extract");
    sandbox.fails(&["delete", "out", "shelf.xml"], "extract");
}

#[test]
fn extracting_again_replaces_an_extract_and_nothing_else() {
    let sandbox = with_extract();
    assert_eq!(sandbox.feed(&["extract", "db", "out", "-"], "//@year").code, 0);
    assert_eq!(sandbox.ok(&["query", "out", "sum(//@year)"]), "4003\n");
    sandbox.fails(&["query", "out", "//book[price > 50]/title"], "does not cover");
    sandbox.fails(&["extract", "db", "db", "queries.txt"], "ordinary database");
    sandbox.fails(&["extract", "out", "new", "queries.txt"], "origin of another");
    sandbox.write("bad.txt", "//book\n//book[\n");
    sandbox.fails(&["extract", "db", "new", "bad.txt"], "line 2 of bad.txt");
    assert!(!sandbox.path("new").exists());
}

#[test]
fn the_prefixes_of_the_roots_are_bound_on_both_sides() {
    let sandbox = Sandbox::new();
    sandbox.write("feed.xml", "<feed xmlns:m='urn:m'><m:a>1</m:a><m:b>2</m:b></feed>");
    sandbox.ok(&["load", "db", "feed.xml"]);
    assert_eq!(sandbox.feed(&["extract", "db", "out", "-"], "//m:a").code, 0);
    assert_eq!(sandbox.ok(&["query", "out", "//m:a"]), sandbox.ok(&["query", "db", "//m:a"]));
}

#[test]
fn a_batch_process_serves_as_an_origin() {
    let sandbox = with_extract();
    let extract = Extract::open(sandbox.path("out"), ChildOrigin::new(sandbox.command(&["batch", "db"]))).unwrap();
    assert_eq!(extract.query("//book[2]").unwrap().items().strings().unwrap(), ["Oaks & acorns20"]);
    sandbox.write("more.xml", "<shelf><book><title>Ravens</title><price>90</price></book></shelf>");
    sandbox.ok(&["load", "db", "more.xml"]);
    assert_eq!(extract.query("//book[price > 50]/title").unwrap().len(), 2);
    assert_eq!(sandbox.ok(&["query", "out", "count(//book)"]), "3\n");
}

#[cfg(unix)]
#[test]
fn an_origin_that_dies_or_stalls_leaves_the_extract_intact() {
    let sandbox = with_extract();
    let through = |script: &str| {
        let mut command = std::process::Command::new("sh");
        command.args(["-c", script, env!("CARGO_BIN_EXE_scrubjay")]).current_dir(sandbox.path(""));
        ChildOrigin::new(command)
    };
    let fails = |extract: &Extract, cause: &str| {
        let before = std::fs::read(sandbox.path("out/scrubjay.manifest")).unwrap();
        let error = extract.add([&Query::new("//@year")]).unwrap_err();
        assert!(error.kind() == ErrorKind::OriginFailed && error.message().contains(cause), "{error}");
        assert_eq!(std::fs::read(sandbox.path("out/scrubjay.manifest")).unwrap(), before);
        sandbox.ok(&["check", "out"]);
        assert_eq!(sandbox.ok(&["query", "out", "//book[price > 50]/title/text()"]), "Corvids\n");
    };
    let open = |origin: ChildOrigin| Extract::open(sandbox.path("out"), origin).unwrap();
    fails(&open(through("read -r line; exit 3")), "without a reply (exit status: 3)");
    fails(&open(through("read -r line; echo Welcome")), "Welcome");
    fails(&open(through("exec sleep 60").time_limit(std::time::Duration::from_millis(50))), "did not reply");
    fails(&open(ChildOrigin::new(std::process::Command::new(sandbox.path("absent")))), "cannot be started");

    // The first child passes on 200 bytes of a real reply and is killed. The second is sound.
    let dies_once =
        r#"test -e died && exec "$0" batch db; touch died; head -n 1 | "$0" batch db | head -c 200; kill -9 $$"#;
    let extract = open(through(dies_once));
    fails(&extract, "in the middle of its reply, after 200 bytes");
    extract.add([&Query::new("//@year")]).unwrap();
    assert_eq!(sandbox.ok(&["query", "out", "sum(//@year)"]), "4003\n");
}

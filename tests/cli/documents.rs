//! The commands that put, show and look after documents.

use serde_json::{Value, json};

use crate::support::Sandbox;

#[test]
fn load_list_get_and_delete() {
    let sandbox = Sandbox::new();
    sandbox.write("in/b/two.XML", "<two/>");
    sandbox.write("in/a.xml", "<one> x </one>");
    sandbox.write("in/notes.txt", "not XML");
    sandbox.write("elsewhere/a.xml", "<new/>");
    let loaded = sandbox.feed(&["load", "db", "in", "-"], "<piped/>");
    assert!(loaded.code == 0 && loaded.out.is_empty() && loaded.err.contains("3 documents"), "{loaded:?}");
    assert_eq!(sandbox.ok(&["list", "db"]), "a.xml\nb/two.XML\nstdin\n");
    assert_eq!(sandbox.ok(&["get", "db", "a.xml"]), "<one> x </one>\n");

    sandbox.fails(&["load", "db", "in/a.xml", "./in/a.xml"], "both be named 'in/a.xml'");
    sandbox.ok(&["load", "db", "elsewhere/a.xml"]);
    sandbox.fails(&["delete", "db", "stdin", "absent"], "'absent'");
    sandbox.fails(&["get", "db", "absent"], "'absent'");
    assert_eq!(sandbox.ok(&["query", "db", "/*"]), "<two/>\n<piped/>\n<new/>\n");
    sandbox.ok(&["delete", "db", "stdin", "b/two.XML"]);
    assert_eq!(sandbox.ok(&["list", "db"]), "a.xml\n");
}

#[test]
fn a_failed_load_leaves_things_as_they_were() {
    let sandbox = Sandbox::with_shelf();
    sandbox.write("in/good.xml", "<good/>");
    sandbox.write("in/menu.xml", "<menu>\n\t<魚>fish & chips</魚>\n</menu>");
    let error = sandbox.fails(&["load", "db", "in"], "menu.xml: line 2, column 10");
    assert!(error.contains(" 2 |  <魚>fish & chips</魚>\n   |           ^\n"), "{error}");
    assert_eq!(sandbox.ok(&["list", "db"]), "shelf.xml\n");
    sandbox.fails(&["load", "new/db", "in"], "menu.xml");
    sandbox.fails(&["load", "new/db", "absent.xml"], "absent.xml");
    assert!(!sandbox.path("new").exists());
    sandbox.fails(&["load", "in", "shelf.xml"], "not a database");
}

#[test]
fn only_a_write_creates_a_database() {
    let sandbox = Sandbox::new();
    for command in ["list", "check", "stats", "compact", "schema", "batch", "shell"] {
        sandbox.fails(&[command, "typo"], "no database");
    }
    for command in ["query", "get", "delete", "export", "backup"] {
        sandbox.fails(&[command, "typo", "a"], "no database");
    }
    assert!(!sandbox.path("typo").exists() && !sandbox.path("a").exists());
}

#[test]
fn wrong_usage_exits_with_two() {
    let sandbox = Sandbox::with_shelf();
    let query = |flags: &[&'static str]| [&["query", "db", "1"], flags].concat();
    let commands = [vec![], vec!["fly"], vec!["load", "db"], vec!["query", "db"], vec!["delete", "db"]];
    let flags: [&[&str]; 5] =
        [&["--cache", "some"], &["--var", "k"], &["--cache-bytes", "1T"], &["--timeout=-1"], &["-f", "q.xq"]];
    for arguments in commands.into_iter().chain(flags.map(query)) {
        let ran = sandbox.run(&arguments);
        assert!(ran.code == 2 && ran.out.is_empty(), "{arguments:?}: {ran:?}");
    }
    assert!(sandbox.ok(&["--help"]).contains("Examples:"));
    assert!(sandbox.ok(&["completions", "bash"]).contains("--reuse-always"));
}

#[test]
fn check_finds_damage_that_a_backup_escapes() {
    let sandbox = Sandbox::with_shelf();
    sandbox.ok(&["load", "db", "shelf.xml"]);
    sandbox.ok(&["compact", "db"]);
    sandbox.ok(&["check", "db"]);
    sandbox.ok(&["backup", "db", "copy"]);
    sandbox.fails(&["backup", "db", "copy"], "copy");

    let mut files = std::fs::read_dir(sandbox.path("db")).unwrap().map(|entry| entry.unwrap().path());
    let segment = files.find(|path| path.extension().is_some_and(|extension| extension == "segment")).unwrap();
    let mut bytes = std::fs::read(&segment).unwrap();
    let title = bytes.windows(7).position(|window| window == b"Corvids").unwrap();
    bytes[title] = b'K';
    std::fs::write(segment, bytes).unwrap();
    sandbox.fails(&["check", "db"], "damaged");
    sandbox.fails(&["query", "db", "//title"], "damaged");
    sandbox.fails(&["get", "db", "shelf.xml"], "damaged");
    assert_eq!(sandbox.ok(&["query", "copy", "(//title)[1]/text()"]), "Corvids\n");
}

#[test]
fn export_stays_inside_its_folder() {
    let sandbox = Sandbox::new();
    let absolute = sandbox.path("absolute.xml").to_str().unwrap().to_owned();
    let names = ["a/b.xml", "../up.xml", "a/../../up.xml", &absolute, "..", "a//c"];
    let puts: String = names.iter().map(|name| format!("{}\n", json!({"put": name, "xml": "<r/>"}))).collect();
    assert_eq!(sandbox.feed(&["batch", "db"], puts).code, 0);
    sandbox.ok(&["export", "db", "out"]);
    assert_eq!((&*sandbox.read("out/a/b.xml"), &*sandbox.read("out/%2E.%2Fup.xml")), ("<r/>\n", "<r/>\n"));
    let entries = |folder| std::fs::read_dir(sandbox.path(folder)).unwrap().count();
    assert_eq!((entries("."), entries("out")), (2, names.len()));

    sandbox.write("out/a/b.xml", "mine");
    sandbox.fails(&["export", "db", "out", "a/b.xml"], "--force");
    assert_eq!(sandbox.read("out/a/b.xml"), "mine");
    sandbox.ok(&["export", "db", "out", "--force"]);
    assert_eq!(sandbox.read("out/a/b.xml"), "<r/>\n");
    #[cfg(unix)]
    {
        sandbox.write("linked/keep", "");
        std::os::unix::fs::symlink(sandbox.path("db"), sandbox.path("linked/a")).unwrap();
        sandbox.fails(&["export", "db", "linked", "a/b.xml", "--force"], "could not be exported");
        assert!(!sandbox.path("db/b.xml").exists());
    }
}

#[test]
fn schema_and_stats_describe_the_documents() {
    let sandbox = Sandbox::with_shelf();
    let drawn = "\
        shelf      1\n\
        └ book     2\n  \
          ├ @year  2  number  \"1999\", \"2004\"\n  \
          ├ title  2  text    \"Corvids\", \"Oaks & acorns\"\n  \
          └ price  2  number  \"65\", \"20\"\n";
    assert_eq!(sandbox.ok(&["schema", "db"]), drawn);
    assert_eq!(sandbox.ok(&["schema", "shelf.xml", "--depth", "2"]).lines().count(), 3);
    let schema: Value = serde_json::from_str(&sandbox.ok(&["schema", "db", "--json"])).unwrap();
    let price = &schema[0]["children"][0]["children"][2];
    assert_eq!(
        (&price["name"], &price["count"], &price["samples"]),
        (&json!("price"), &json!(2), &json!(["65", "20"]))
    );

    let stats: Value = serde_json::from_str(&sandbox.ok(&["stats", "db", "--json"])).unwrap();
    assert_eq!((&stats["documents"], &stats["elements"], &stats["nodes"]), (&json!(1), &json!(7), &json!(14)));
    assert!(sandbox.ok(&["stats", "db"]).starts_with("documents"));
}

#[test]
fn a_load_needs_no_thread_but_its_own() {
    let sandbox = Sandbox::new();
    let xml =
        format!("<r>{}</r>", "<a n='1'>and some text, to make this worth a thread for each file</a>".repeat(40_000));
    ["in/a.xml", "in/b.xml"].iter().for_each(|name| sandbox.write(name, &xml));
    for input in ["in", "in/a.xml"] {
        // No thread can be started with a stack as large as this.
        let mut command = sandbox.command(&["load", "db", input]);
        let output = command.env("RUST_MIN_STACK", (isize::MAX / 2).to_string()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }
    assert_eq!(sandbox.ok(&["query", "db", "count(//a[@n = 1])"]), "80000\n");
}

#[test]
#[cfg(unix)]
fn other_users_cannot_read_a_temporary_database() {
    use std::io::Read;
    use std::os::unix::fs::PermissionsExt;
    use std::process::Stdio;

    let sandbox = Sandbox::new();
    sandbox.write("in/a.xml", "<a/>");
    // A file that is only a hole takes no room, but makes the input too large for memory.
    std::fs::File::create(sandbox.path("in/hole.xml")).unwrap().set_len(300 << 20).unwrap();
    let temporary = tempfile::tempdir().unwrap();
    // The result does not fit in the pipe, so the command waits with its database open.
    let mut command = sandbox.command(&["query", "in", "1 to 100000", "--skip-invalid"]);
    command.env("TMPDIR", temporary.path()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut query = command.spawn().unwrap();
    query.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    let mode =
        |entry: std::io::Result<std::fs::DirEntry>| entry.unwrap().metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(temporary.path().read_dir().unwrap().map(mode).collect::<Vec<_>>(), [0o700]);
    assert!(query.wait_with_output().unwrap().status.success());
}

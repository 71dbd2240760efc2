//! `update` on the command line, in `batch` and in the shell.

use crate::support::Sandbox;

fn with_two_documents() -> Sandbox {
    let sandbox = Sandbox::new();
    let puts = r#"{"put": "a", "xml": "<p:d xmlns:p='urn:p'><n>1</n></p:d>"}
{"put": "b", "xml": "<d><n>2</n></d>"}"#;
    assert_eq!(sandbox.feed(&["batch", "db"], puts).code, 0);
    sandbox
}

#[test]
fn only_update_writes() {
    let sandbox = with_two_documents();
    let edit = "insert node <n>{ $v }</n> into /p:d, delete nodes //n";
    assert_eq!(
        sandbox.ok(&["update", "db", edit, "--var", "v=5", "--dry-run"]),
        "a: 1 insertion, 1 deletion\nb: 1 deletion\n"
    );
    sandbox.fails(&["query", "db", edit, "--var", "v=5"], "`update`");
    assert_eq!(sandbox.ok(&["query", "db", "sum(//n)"]), "3\n");
    assert_eq!(sandbox.run(&["update", "db", edit, "--var", "v=5"]).err, "Updated 2 documents\n");
    assert_eq!(sandbox.ok(&["query", "db", "sum(//n)"]), "5\n");
    sandbox.fails(&["update", "missing", "()"], "no database");
}

#[test]
fn a_file_is_never_written() {
    let sandbox = with_two_documents();
    std::fs::write(sandbox.path("file.xml"), "<a><b/></a>").unwrap();
    sandbox.fails(&["update", "db", "delete node doc('file.xml')//b"], "never writes a file");
    sandbox.ok(&["update", "db", "delete node doc('file.xml')//b, put(doc('file.xml'), 'new.xml')"]);
    assert_eq!(sandbox.ok(&["query", "db", "doc('new.xml')"]), "<a/>\n");
    assert!(!sandbox.path("new.xml").exists());
    assert!(sandbox.feed(&["shell", "file.xml"], ":update delete node //b\n").err.contains("temporary copy"));
    assert_eq!(std::fs::read_to_string(sandbox.path("file.xml")).unwrap(), "<a><b/></a>");
}

#[test]
fn batch_and_the_shell_update() {
    let sandbox = with_two_documents();
    let requests = r#"{"update": "for $n in //n return replace value of node $n with $n + $by", "variables": {"by": 10}}
{"update": "rename node //n as 'm'"}
delete nodes //n"#;
    let replies = sandbox.feed(&["batch", "db"], requests).out;
    let replies: Vec<&str> = replies.lines().collect();
    assert_eq!(replies[0], r#"{"ok": true, "documents": 2}"#);
    assert!(replies[1].starts_with(r#"{"error": "XUTY0012""#) && replies[2].starts_with(r#"{"error": "XUST0001""#));
    assert!(sandbox.feed(&["shell", "db"], ":update delete node\n //n[. = 11]\n").err.contains("Updated 1 document"));
    assert_eq!(sandbox.ok(&["query", "db", "sum(//n)"]), "12\n");
}

#[test]
fn it_takes_the_flags_of_query() {
    let sandbox = with_two_documents();
    let listed = sandbox.ok(&["update", "db", "delete nodes //n", "--dry-run", "--format", "csv", "--limit", "1"]);
    assert_eq!(listed, "document,put,inserts,deletes,replacements,renames\na,false,0,1,0,0\n");
    assert_eq!(sandbox.run(&["update", "db", "delete nodes //n", "--limit", "1"]).code, 2);

    sandbox.write("menu.xml", "<n>Fish & chips</n>");
    let insert = "insert node doc('menu.xml')/n into /d[n = 2]";
    let ran = sandbox.run(&["update", "db", insert, "--recover", "--explain", "--output", "changes.jsonl"]);
    assert!(ran.code == 0 && ran.err.contains("/d: join [n = 2]"), "{ran:?}");
    assert!(sandbox.read("changes.jsonl").starts_with(r#"{"document":"b","put":false,"inserts":1,"#));
    assert_eq!(sandbox.ok(&["query", "db", "string(/d)"]), "2Fish & chips\n");
}

#[test]
fn an_update_that_finds_nothing_gets_hints() {
    let ran = with_two_documents().run(&["update", "db", "delete nodes //N"]);
    assert!(ran.err.starts_with("Updated 0 documents") && ran.err.contains("did you mean 'n'?"), "{ran:?}");
}

//! `scrubjay query`: its flags, errors and hints.

use std::io::Read;

use crate::support::Sandbox;

const FEED: &str = "<feed xmlns='urn:feed' xmlns:m='urn:media' xmlns:map='urn:atlas'>\
    <entry><title>Jays</title><m:clip m:secs='9'/></entry></feed>";

#[test]
fn a_source_is_a_database_or_xml() {
    let sandbox = Sandbox::with_shelf();
    for source in ["db", "shelf.xml", "-"] {
        let ran = sandbox.feed(&["query", source, "//book[price > 50]/title"], sandbox.read("shelf.xml"));
        assert_eq!((ran.code, &*ran.out, &*ran.err), (0, "<title>Corvids</title>\n", ""));
    }
    assert_eq!(sandbox.ok(&["query", "db", "//book[price > 99]"]), "");
    assert_eq!(sandbox.ok(&["query", "db", "-1"]), "-1\n");
}

#[test]
fn variables_compare_as_numbers_and_as_text() {
    let sandbox = Sandbox::with_shelf();
    let query = "//book[price > $least + 0][title != $other]/@year/string(), $other";
    assert_eq!(sandbox.ok(&["query", "db", query, "--var", "least=30", "--var", "other=a='b'"]), "1999\na='b'\n");
    sandbox.fails(&["query", "db", "1", "--var", "a b=1"], "not the name of a variable");
}

#[test]
fn a_query_file_finds_what_lies_beside_it() {
    let sandbox = Sandbox::with_shelf();
    sandbox.write("my reports/tax.xqm", "module namespace t = 'urn:t'; declare function t:add($n) { $n * 2 };");
    sandbox.write(
        "my reports/main.xq",
        "\u{FEFF}import module namespace t = 'urn:t' at 'tax.xqm';\nt:add(sum(doc('shelf.xml')//price))",
    );
    assert_eq!(sandbox.ok(&["query", "db", "-f", "my reports/main.xq"]), "170\n");
    sandbox.fails(&["query", "db", "-f", "my reports/main.xq", "--no-files"], "XQST0059");
    sandbox.fails(&["query", "db", "-f", "absent.xq"], "absent.xq");
    assert_eq!(sandbox.feed(&["query", "db", "-f", "-"], "count(//book)").out, "2\n");
    sandbox.write("loose.xml", "<loose/>");
    assert_eq!(sandbox.ok(&["query", "db", "doc('loose.xml')"]), "<loose/>\n");
}

#[test]
fn an_error_is_underlined_without_colour() {
    let sandbox = Sandbox::with_shelf();
    let error = sandbox.fails(&["query", "db", "//book[\n price > $most]"], "error[XPST0008]: line 2, column 10: ");
    assert!(error.contains(" 2 |  price > $most]\n   |          ^^^^^\n") && !error.contains('\x1B'), "{error}");
    sandbox.fails(&["query", "db", "count((1 to 1000000000000)[. mod 7 = 9])", "--timeout", "0.01"], "TIMEOUT");
    sandbox.fails(&["query", "db", "reverse((1 to 10000000) ! string())", "--memory-limit", "1M"], "XPDY0130");
}

#[test]
fn namespaces_come_from_flags_and_from_the_roots() {
    let sandbox = Sandbox::new();
    sandbox.write("feed.xml", FEED);
    let query = |arguments: &[&str]| sandbox.ok(&[&["query", "feed.xml", "--format", "text"], arguments].concat());
    assert_eq!(query(&["//title", "--default-ns", "urn:feed"]), "Jays\n");
    assert_eq!(query(&["//f:title, //m:clip/@m:secs, map:size(map {})", "--ns", "f=urn:feed"]), "Jays\n9\n0\n");
    assert_eq!(query(&["//m:title", "--ns", "m=urn:feed"]), "Jays\n");
    sandbox.fails(&["query", "feed.xml", "//unknown:title"], "XPST0081");
}

#[test]
fn an_unmatched_name_gets_a_hint_on_standard_error() {
    let sandbox = Sandbox::new();
    sandbox.write("feed.xml", FEED);
    let cases = [
        ("count(/feed/entry/title)", "0\n", "--default-ns urn:feed"),
        ("//clip", "", "write m:clip"),
        ("//m:clip/@secs", "", "write @m:secs"),
        ("//m:clips", "", "did you mean 'm:clip'?"),
    ];
    for (query, out, fix) in cases {
        let ran = sandbox.run(&["query", "feed.xml", query]);
        assert!(ran.code == 0 && ran.out == out && ran.err.contains(fix) && ran.err.lines().count() == 1, "{ran:?}");
    }
}

#[test]
fn explain_goes_to_standard_error() {
    let ran = Sandbox::with_shelf().run(&["query", "db", "//book[price > 50]/title", "--explain", "--cache", "off"]);
    assert_eq!(ran.out, "<title>Corvids</title>\n");
    for part in ["schema hits: 1", "/shelf/book/title", "1 rows", "reuse: none"] {
        assert!(ran.err.contains(part), "{ran:?}");
    }
}

#[test]
fn trace_goes_to_standard_error() {
    let ran = Sandbox::with_shelf().run(&["query", "db", "trace(count(//book), 'books') + 1"]);
    assert_eq!((&*ran.out, &*ran.err), ("3\n", "books (2)\n"));
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let sandbox = Sandbox::with_shelf();
    let declared = "declare option output:method 'text'; 1 to 1000000000000";
    let formats = ["xml", "text", "json", "jsonl", "csv"].map(|format| vec!["1 to 1000000000000", "--format", format]);
    for arguments in formats.into_iter().chain([vec![declared], vec!["(1 to 50000) ! doc('shelf.xml')"]]) {
        let mut child = sandbox.spawn(&[&["query", "db"], &arguments[..]].concat());
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments:?}: {output:?}");
    }
}

#[test]
fn common_traps_get_a_hint() {
    let sandbox = Sandbox::with_shelf();
    sandbox.write("feed.xml", "<r><title/><entry xmlns='urn:feed'><title/></entry></r>");
    assert!(sandbox.run(&["query", "feed.xml", "count(//*:entry/title)"]).err.contains("urn:feed"));
    assert_eq!(sandbox.run(&["query", "feed.xml", "count(/r/title)"]).err, "");
    assert!(sandbox.run(&["query", "db", "//book[price > $n]", "--var", "n=9"]).err.contains("number($n)"));
    assert_eq!(sandbox.run(&["query", "db", "//book[price > number($n)]", "--var", "n=9"]).err, "");
}

#[test]
fn xpath1_numbers_print_as_that_version_writes_them() {
    let sandbox = Sandbox::with_shelf();
    assert_eq!(sandbox.ok(&["query", "db", "--xpath1", "1 div 0"]), "Infinity\n");
    assert_eq!(sandbox.ok(&["query", "db", "--xpath1", "sum(//price) * 1000000"]), "85000000\n");
}

#[test]
fn the_root_collection_is_the_database_and_not_the_disk() {
    assert_eq!(
        Sandbox::with_shelf().ok(&["query", "db", "count(collection('/')), count(collection('/shelf.xml'))"]),
        "1\n1\n"
    );
}

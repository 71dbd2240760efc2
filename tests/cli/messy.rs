//! Files as people have them: repairs, several sources, links, and the messages that go with them.

use serde_json::Value;

use crate::support::Sandbox;

#[test]
fn the_shared_cases_hold() {
    let Some(shared) = scrubjay_test_data::folder("SHARED_DIR") else { return };
    let (folder, sandbox) = (shared.join("cases/messy"), Sandbox::new());
    for line in std::fs::read_to_string(folder.join("cases.jsonl")).unwrap().lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let arguments: Vec<_> = case["args"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
        let output = sandbox.command(&arguments).current_dir(&folder).output().unwrap();
        assert_eq!(output.status.code().map(i64::from), case["exit"].as_i64().or(Some(0)), "{line}");
        assert_eq!(String::from_utf8_lossy(&output.stdout), case["stdout"].as_str().unwrap_or_default(), "{line}");
        assert!(case["stderr_tells"].is_null() || !output.stderr.is_empty(), "{line}");
    }
}

#[test]
fn files_and_streams_are_repaired_but_strings_are_not() {
    let (sandbox, xml) = (Sandbox::new(), "\n<?xml version='1.0'?><a>&eacute;&nbsp;</a>\0");
    let ran = sandbox.feed(&["query", "-", "string-length(/a)"], xml);
    assert!(
        ran.out == "2\n" && ["1 XML declaration", "1 NUL", "2 references"].iter().all(|it| ran.err.contains(it)),
        "{ran:?}"
    );
    sandbox.write("a.xml", xml);
    sandbox.fails(&["load", "db", "a.xml", "--strict"], "--strict");
    sandbox.fails(&["query", "a.xml", "parse-xml('<a>&amp;nbsp;</a>')"], "FODC0006");
    assert!(sandbox.feed(&["batch", "db"], r#"{"put": "a", "xml": "<a>&nbsp;</a>"}"#).out.contains("FODC0006"));
}

#[test]
fn a_split_file_gives_numbered_documents() {
    let sandbox = Sandbox::new();
    sandbox.write("log.xml", "<p:e>1</p:e><p:e>2</p:e><p:e>&</p:e><p:e>4</p:e>");
    sandbox.fails(&["load", "db", "log.xml", "--split", "--ns", "p=urn:p"], "in document 3");
    let ran = sandbox.run(&["load", "db", "log.xml", "--split", "--ns", "p=urn:p", "--skip-invalid"]);
    assert!(ran.err.contains("the rest of the file"), "{ran:?}");
    assert_eq!(sandbox.ok(&["list", "db"]), "log.xml/1\nlog.xml/2\n");
    let ran =
        sandbox.run(&["query", "log.xml", "--split", "--recover", "string-join(/p:e), count(collection('./log.xml'))"]);
    assert!(ran.out == "12&4\n4\n" && ran.err.contains("log.xml: line 1, column 30"), "{ran:?}");
}

#[test]
fn xml_1_1_comes_back_as_it_can_be_read() {
    let sandbox = Sandbox::new();
    let filler = "<b>text</b>".repeat(600);
    sandbox.write("in/text.xml", format!("<?xml version='1.1'?><a>{filler}&#x1B;&#x85;</a>"));
    sandbox.write("in/attribute.xml", "<?xml version='1.1'?><a b='&#1;'/>");
    sandbox.write("in/plain.xml", "<?xml version='1.1'?><a/>");
    sandbox.ok(&["load", "db", "in"]);
    sandbox.ok(&["export", "db", "out"]);
    assert_eq!(sandbox.read("out/plain.xml"), "<a/>\n");
    assert_eq!(sandbox.ok(&["query", "out", "(/a/@b, /a/text()) ! string-to-codepoints(.)"]), "1\n27\n133\n");
    assert!(sandbox.ok(&["query", "db", "/a[b]"]).contains("&#x1B;"));
    sandbox.write("indented.xml", sandbox.ok(&["get", "db", "attribute.xml", "--indent"]));
    assert_eq!(sandbox.ok(&["query", "indented.xml", "string-to-codepoints(/a/@b)"]), "1\n");
}

#[test]
fn several_sources_are_one_collection() {
    let sandbox = Sandbox::with_shelf();
    ["a/data.xml", "b/data.xml"].into_iter().for_each(|name| sandbox.write(name, "<v/>"));
    sandbox.write("a/photo.jpg", "");
    assert_eq!(
        sandbox.ok(&["query", "./a/data.xml", "b/data.xml", "shelf.xml", "uri-collection()"]),
        "a/data.xml\nb/data.xml\nshelf.xml\n"
    );
    let ran = sandbox.run(&["schema", "a", "b"]);
    assert!(ran.out.contains('v') && ran.err.contains("Passed over 1 file: 1 .jpg"), "{ran:?}");
    sandbox.fails(&["query", "a", "db", "1"], "must be the only source");
}

#[test]
fn links_lead_from_one_stored_document_to_another() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "book/parts/main.xml",
        "<m xmlns:x='http://www.w3.org/2001/XInclude'><x:include href='ch/one%20a.xml'/><l to='../top.xml'/></m>",
    );
    sandbox.write("book/parts/ch/one a.xml", "<p>one</p>");
    sandbox.write("book/top.xml", "<t>top</t>");
    assert_eq!(
        sandbox.ok(&["query", "book", "(//@href, //@to) ! string(doc(resolve-uri(., base-uri(.))))"]),
        "one\ntop\n"
    );
    for query in ["count(//p)", "/m[. = 'one']"] {
        assert!(sandbox.run(&["query", "book/parts/main.xml", query]).err.contains("--xinclude"), "{query}");
    }
    let ran = sandbox.run(&["query", "book/parts/main.xml", "--xinclude", "//p ! base-uri(.)"]);
    assert_eq!((&*ran.out, &*ran.err), ("ch/one%20a.xml\n", ""));
}

#[test]
fn doc_and_collection_read_files_as_a_source_does() {
    let sandbox = Sandbox::with_shelf();
    sandbox.write("runs/1.gpx", "<g>&eacute;</g>");
    sandbox.write("runs/2 b.tcx", "<?xml version='1.0'?><t/>");
    sandbox.write("runs/3.dat", "<d>R&D</d>");
    let ran = sandbox.run(&["query", "db", "uri-collection('runs'), collection('runs')[2] is doc('runs/2%20b.tcx')"]);
    assert!(
        ran.out == "runs/1.gpx\nruns/2%20b.tcx\ntrue\n" && ran.err.contains("HTML") && ran.err.contains(".dat"),
        "{ran:?}"
    );
    sandbox.fails(&["query", "db", "--strict", "doc('runs/1.gpx')"], "FODC0002");
    assert_eq!(sandbox.ok(&["query", "db", "--include", "*.dat", "--recover", "string(collection('runs'))"]), "R&D\n");
    sandbox.fails(&["query", "db", "--no-files", "collection('runs')"], "not allowed");
}

#[test]
fn rows_have_numbers_with_no_exponent() {
    let sandbox = Sandbox::with_shelf();
    let numbers = "1498094219318e0, -1.5e6, 1.25e-7, xs:float(1e7), 1e300";
    let expected = "1498094219318,-1500000,0.000000125,10000000,1.0E300";
    let row = |query: String, format| sandbox.ok(&["query", "db", &query, "--format", format]).trim_end().to_owned();
    assert_eq!(row(format!("[{numbers}]"), "csv"), expected);
    assert_eq!(row(format!("[({numbers})]"), "csv"), expected.replace(',', " "));
    assert_eq!(row(format!("[{numbers}]"), "jsonl"), format!("[{expected}]"));
    assert_eq!(row(numbers.into(), "json"), format!("[{expected}]"));
}

#[test]
fn a_prefix_from_below_the_root_is_bound_where_the_documents_agree() {
    let sandbox = Sandbox::new();
    sandbox.write("1.xml", "<r><m:v xmlns:m='urn:m'>1</m:v><n:v xmlns:n='urn:1'>1</n:v></r>");
    sandbox.write("2.xml", "<r><m:v xmlns:m='urn:m'>2</m:v><n:v xmlns:n='urn:2'>2</n:v></r>");
    sandbox.ok(&["load", "db", "1.xml", "2.xml"]);
    assert_eq!(sandbox.ok(&["query", "db", "sum(//m:v)"]), "3\n");
    sandbox.fails(&["query", "db", "sum(//n:v)"], "XPST0081");
    sandbox.ok(&["delete", "db", "1.xml"]);
    assert_eq!(sandbox.ok(&["query", "db", "sum(//n:v)"]), "2\n");
}

#[test]
fn a_failed_cast_says_where_the_value_is() {
    let sandbox = Sandbox::new();
    let rows = "<o k='1'><n>1</n></o>".repeat(3000);
    sandbox.write("in/a.xml", "<s><other>n/a</other></s>");
    sandbox.write("in/b.xml", format!("<s>{rows}<o k='x'><n> n/a </n></o></s>"));
    for (query, path) in [
        ("avg(//n)", "n"),
        ("//o[n > 5]", "n"),
        ("for $o in //o return xs:integer(normalize-space($o/n))", "n"),
        ("sum(//o ! (@k * 2))", "@k"),
        ("for $o in //o where $o/n + 1 > 7 return $o", "n"),
        ("//o/xs:decimal(@k)", "@k"),
        ("for $o in //o group by $k := string($o/@k) return sum($o/n)", "n"),
    ] {
        let ran = sandbox.run(&["query", "in", query]);
        assert!(
            ran.err.contains(&format!("/s/o[3001]/{path} in b.xml")) && ran.err.contains("castable"),
            "{query}: {}",
            ran.err
        );
    }
}

#[test]
fn what_regular_expressions_lack_is_named() {
    let sandbox = Sandbox::with_shelf();
    for (pattern, words) in [("a(?!b)", "lookaround"), ("(?i)a", "'i')"), ("(?P<n>a)", "named groups")] {
        sandbox.fails(&["query", "db", &format!("matches('a', '{pattern}')")], words);
    }
}

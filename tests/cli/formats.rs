//! The output formats.

use crate::support::Sandbox;

fn printed(query: &str, flags: &[&str]) -> String {
    Sandbox::with_shelf().ok(&[&["query", "db", query], flags].concat())
}

#[test]
fn xml_and_text_print_any_item() {
    let query = "//book[2]/(title, @year, title/text()), 1.50, map { 'p': (//price)[1] }, abs#1";
    let xml = "year=\"2004\"\n<title>Oaks &amp; acorns</title>\nOaks & acorns\n1.5\n{\"p\":\"<price>65</price>\"}\nfn:abs#1\n";
    assert_eq!(printed(query, &[]), xml);
    assert_eq!(
        printed(query, &["--format", "text", "--limit", "5"]),
        "2004\nOaks & acorns\nOaks & acorns\n1.5\n{\"p\":\"65\"}\n"
    );
    assert_eq!(printed("<a><b/></a>, [1]", &["--indent"]), "<a>\n  <b/>\n</a>\n[\n  1\n]\n");
}

#[test]
fn json_is_always_one_array_and_jsonl_a_value_a_line() {
    let query = "map { 'years': //@year, 'none': (), 'odd': [0e0 div 0, true(), 1e21] }, 'a\"&#10;'";
    let values = [r#"{"years":["1999","2004"],"none":null,"odd":["NaN",true,1.0E21]}"#, r#""a\"\n""#];
    assert_eq!(printed(query, &["--format", "jsonl"]), values.join("\n") + "\n");
    assert_eq!(printed(query, &["--format", "json"]), format!("[{}]\n", values.join(",")));
    assert_eq!(printed("()", &["--format", "json", "--indent"]), "[]\n");
    assert_eq!(printed("map { 'a': [] }", &["--format", "json", "--indent"]), "[\n  {\n    \"a\": []\n  }\n]\n");
}

#[test]
fn csv_makes_rows_of_maps_and_arrays() {
    let maps = "//book ! map { 'title': title, 'year': @year }, map { 'note': 'say \"hi\", twice', 'year': (1, 2) }";
    let rows = "title,year,note\nCorvids,1999,\nOaks & acorns,2004,\n,1 2,\"say \"\"hi\"\", twice\"\n";
    assert_eq!(printed(maps, &["--format", "csv"]), rows);
    assert_eq!(printed("[1, (), 'x'], '', //price", &["--format", "csv"]), "1,,x\n\"\"\n65\n20\n");
}

#[test]
fn csv_keeps_formulas_as_text() {
    let query = "map { '=key': '=1+1', 'b': '@sum', 'c': ' -a,b', 'd': -3, 'e': '-2.5' }";
    assert_eq!(printed(query, &["--format", "csv"]), "'=key,b,c,d,e\n'=1+1,'@sum,\"' -a,b\",-3,-2.5\n");
    assert_eq!(printed(query, &["--format", "csv", "--raw"]), "=key,b,c,d,e\n=1+1,@sum,\" -a,b\",-3,-2.5\n");
}

#[test]
fn output_declarations_hold_unless_a_format_is_given() {
    let query = "declare option output:method 'text'; declare option output:item-separator '|'; //price";
    assert_eq!(printed(query, &[]), "65|20");
    assert_eq!(printed(query, &["--format", "jsonl"]), "\"65\"\n\"20\"\n");
}

#[test]
fn keys_that_would_be_written_alike_are_refused() {
    let sandbox = Sandbox::with_shelf();
    for query in ["map { 1: 'a', '1': 'b' }", "[map { 'k': map { true(): 1, 'true': 2 } }]"] {
        for format in ["xml", "json", "jsonl", "csv"] {
            let ran = sandbox.run(&["query", "db", query, "--format", format]);
            assert!(ran.code == 1 && ran.err.contains("SERE0022") && ran.err.contains("xs:string"), "{ran:?}");
        }
        assert!(sandbox.feed(&["batch", "db"], query).out.starts_with(r#"{"error": "SERE0022""#));
    }
    assert_eq!(printed("map { 1: 'a', '2': 'b' }, map { '1': 'c' }", &["--format", "csv"]), "1,2\na,b\nc,\n");
}

#[test]
fn a_limit_stops_the_work_in_every_format() {
    let endless = "for $n in 1 to 1000000000000 return map { 'n': $n }";
    let lines = "{\"n\":1}\n{\"n\":2}\n";
    let formats =
        [("xml", lines), ("text", lines), ("jsonl", lines), ("json", "[{\"n\":1},{\"n\":2}]\n"), ("csv", "n\n1\n2\n")];
    for (format, expected) in formats {
        assert_eq!(printed(endless, &["--format", format, "--limit", "2"]), expected);
    }
    let declared = format!("declare option output:method 'text'; ({endless}) ! ?n");
    assert_eq!(printed(&declared, &["--limit", "3"]), "1 2 3");
}

#[test]
fn an_error_part_way_gives_exit_code_1() {
    let sandbox = Sandbox::with_shelf();
    let failing_at = |row: usize| format!("for $n in 1 to {row} return map {{ 'n': $n + 0 idiv ({row} - $n) }}");
    for format in ["xml", "json", "csv"] {
        sandbox.fails(&["query", "db", &failing_at(10), "--format", format], "FOAR0001");
        let ran = sandbox.run(&["query", "db", &failing_at(20_000), "--format", format]);
        assert!(ran.code == 1 && ran.err.contains("FOAR0001") && ran.out.contains("19999"), "{}", ran.err);
    }
}

#[test]
fn the_header_has_the_keys_of_the_last_row_however_many_come_before() {
    let query = "let $text := string-join((1 to 20000) ! 'x') return ((1 to 500) ! map { 'a': $text }, map { 'b': 1 })";
    let out = printed(query, &["--format", "csv", "--memory-limit", "1M"]);
    assert!(out == format!("a,b\n{},1\n", format!("{},\n", "x".repeat(20_000)).repeat(500)));
    for (query, rows) in [
        ("map { 'a': () }, map {}, [], 1", "a\n\"\"\n\"\"\n\n1\n"),
        ("map { 'a': () }, map {}, [''], map { 'c': 1, 'b': 2, 'a': 3 }", "a,c,b\n,,\n,,\n\"\"\n3,1,2\n"),
        ("map {}, map {}", "\n{}\n{}\n"),
        ("1, map { 'a': 1 }", "1\n\"{\"\"a\"\":1}\"\n"),
        ("//none ! map { 'a': 1 }", ""),
    ] {
        assert_eq!(printed(query, &["--format", "csv"]), rows, "{query}");
    }
}

#[test]
fn a_flat_row_is_written_as_any_other() {
    let values = r#"-1, -1e-9, 2.50, 1e0 div 0, -1e0 div 0, true(), (), '-x', 'a"b\c,', xs:dayTimeDuration('-P1D'), (//title)[2]"#;
    let is_flat = |row: &str| {
        scrubjay::Database::in_memory().unwrap().query(row).unwrap().first().unwrap().as_flat_row(true).is_some()
    };
    let (flat, nested) = (format!("[{values}, '7 8']"), format!("[{values}, (7, 8)]"));
    assert!(is_flat(&flat) && !is_flat(&nested));
    assert_eq!(printed(&flat, &["--format", "csv"]), printed(&nested, &["--format", "csv"]));
    assert_eq!(
        printed(&flat, &["--format", "jsonl"]),
        printed(&nested, &["--format", "jsonl"]).replace("[7,8]", "\"7 8\"")
    );
}

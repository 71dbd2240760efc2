//! `table`, and writing to files.

use crate::support::Sandbox;

const MAP: &str = "<map><node id='01' lat='1.50'><tag k='a'/><tag k='b'/><at><x>1</x></at></node>\
    <node id='2' lat='2.25'><at><x>=1+1</x></at></node><way/><way/></map>";

fn with_map() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("map.xml", MAP);
    sandbox
}

#[test]
fn it_says_which_records_it_took_and_gives_csv_flat_names() {
    let ran = with_map().run(&["table", "map.xml"]);
    let tags = r#""[{""@k"":""a""},{""@k"":""b""}]""#;
    assert_eq!(ran.out, format!("@id,@lat,tag,at/x\n01,1.50,{tags},1\n2,2.25,,'=1+1\n"));
    assert!(ran.err.contains("rows are /map/node (2 elements)") && ran.err.contains("/map/way"), "{}", ran.err);
}

#[test]
fn the_extension_chooses_the_format_unless_a_flag_does() {
    let sandbox = with_map();
    let starts = |name: &str| std::fs::read(sandbox.path(name)).unwrap()[..4].to_vec();
    for (command, rows) in [("table", "--rows=//node"), ("query", "//node ! map { 'id': string(@id) }")] {
        for (name, start) in [("out.parquet", b"PAR1"), ("out.arrow", b"ARRO")] {
            assert_eq!(sandbox.ok(&[command, "map.xml", rows, "--output", name]), "");
            assert_eq!(starts(name), start);
        }
    }
    sandbox.ok(&["table", "map.xml", "--rows=//node", "--columns=@lat,at/x", "--limit=1", "-o", "out.jsonl"]);
    assert_eq!(sandbox.read("out.jsonl"), "{\"@lat\":1.5,\"at\":{\"x\":\"1\"}}\n");
    sandbox.ok(&["query", "map.xml", "1, 2", "--format", "json", "--output", "out.csv"]);
    assert_eq!(sandbox.read("out.csv"), "[1,2]\n");
}

#[test]
fn a_failure_leaves_the_earlier_file_and_no_other() {
    let sandbox = with_map();
    sandbox.write("out.csv", "earlier");
    sandbox.fails(&["query", "map.xml", "(1 to 100000) ! (1 idiv (. - 99999))", "--output", "out.csv"], "FOAR0001");
    assert_eq!(sandbox.read("out.csv"), "earlier");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2);
    sandbox.fails(&["table", "map.xml", "--output", "absent/out.csv"], "cannot write absent/out.csv");
}

#[test]
fn it_names_the_columns_whose_text_leaves_attributes_out() {
    let sandbox = Sandbox::new();
    sandbox.write("r.xml", "<r><e><in><p n='1'>a <b k='1'>b</b></p></in><q n='2'>c <i>d</i></q></e><e/></r>");
    assert!(sandbox.run(&["table", "r.xml"]).err.contains("attributes within the text of in/p; --markup"));
    for flag in ["--markup", "--columns=q", "--depth=1"] {
        assert!(!sandbox.run(&["table", "r.xml", flag]).err.contains("attributes"), "{flag}");
    }
}

#[test]
fn an_explained_export_runs_its_query_once() {
    let sandbox = with_map();
    for name in ["out.txt", "out.parquet"] {
        let ran = sandbox.run(&["query", "map.xml", "trace(count(//node), 'seen')", "--explain", "--output", name]);
        assert_eq!((ran.code, ran.err.matches("seen").count(), &*ran.out), (0, 1, ""), "{ran:?}");
    }
    assert_eq!(sandbox.read("out.txt"), "2\n");
}

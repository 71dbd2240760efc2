//! Large and deep input, end to end on a small stack.

use scrubjay::{Database, ErrorKind, Serialization};

use crate::{holding, strings};

fn on_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(work).unwrap().join().unwrap();
}

#[test]
fn ten_thousand_levels() {
    on_small_stack(|| {
        let xml = format!("{}core{}", "<a>".repeat(10_000), "</a>".repeat(10_000));
        let db = holding(&xml);
        assert_eq!(db.get("only.xml").unwrap().unwrap(), xml);
        let counts = "count(//a), count(//a[not(a)]/ancestor::a), string(/), deep-equal(/a, <x>{/a}</x>/a)";
        assert_eq!(strings(db.query(counts)), ["10000", "9999", "core", "true"]);
        assert_eq!(db.query("/a").unwrap().items().serialize(&Serialization::new()).unwrap(), xml);
        assert_eq!(db.schema().unwrap().paths().last().unwrap().depth, 10_000);
        db.check().unwrap();
        #[cfg(feature = "xot")]
        {
            let mut xot = scrubjay::xot::Xot::new();
            let tree = db.snapshot().unwrap().document("only.xml").unwrap().unwrap().to_xot(&mut xot).unwrap();
            db.put("copy.xml", scrubjay::Source::xot(&xot, tree)).unwrap();
            assert_eq!(db.get("copy.xml").unwrap().unwrap(), xml);
        }
    });
}

#[test]
fn a_hundred_thousand_names_and_namespaces() {
    let children: String = (1..=100_000).map(|n| format!("<k{n} xmlns='urn:n:{n}'/>")).collect();
    let db = holding(&format!("<r>{children}</r>"));
    let query = "count(distinct-values(/r/*/name())), count(distinct-values(/r/*/namespace-uri())), name(/r/*[last()])";
    assert_eq!(strings(db.query(query)), ["100000", "100000", "k100000"]);
    assert_eq!(db.query("//Q{urn:n:70000}k70000").unwrap().len(), 1);
}

#[test]
fn a_text_node_of_a_hundred_megabytes() {
    let db = holding(&["<r><blob>", &"z".repeat(100_000_000), "</blob><end>ok</end></r>"].concat());
    assert_eq!(db.query("/r/blob/text()").unwrap().first().unwrap().string_value().unwrap().len(), 100_000_000);
    assert_eq!(strings(db.query("string-length(/r/blob), /r/end")), ["100000000", "ok"]);
}

#[test]
fn two_million_flat_entity_references() {
    let db = holding(&format!("<!DOCTYPE r [<!ENTITY dot '.'>]><r>{}</r>", "&dot;".repeat(2_000_000)));
    assert_eq!(strings(db.query("string-length(/r)")), ["2000000"]);
}

#[test]
fn what_passes_a_limit_is_refused() {
    on_small_stack(|| {
        let db = Database::in_memory().unwrap();
        let entities: String = (1..30).map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};&e{0};'>", n - 1)).collect();
        let runaway = format!("<!DOCTYPE r [<!ENTITY e0 'caw'>{entities}]><r>&e29;</r>");
        for xml in [runaway, "<a>".repeat(200_000) + &"</a>".repeat(200_000)] {
            assert_eq!(db.put("a", xml).unwrap_err().kind(), ErrorKind::Xml);
        }
        let nested = format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000));
        for query in [&nested, "declare function local:f($n) { 1 + local:f($n + 1) }; local:f(0)"] {
            assert_eq!(db.query(query).unwrap_err().kind(), ErrorKind::LimitExceeded);
        }
        assert!(db.list().unwrap().is_empty());
    });
}

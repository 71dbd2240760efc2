//! Large input works and runaway input is refused. Test threads have a 2 MB stack.

use std::io::{self, Read};

use scrubjay_xml::limits::MAX_DEPTH;
use scrubjay_xml::{ReadOptions, Writer, read};

use crate::support::{Event, assert_mentions, events, rewrite_once};

fn numbered(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

fn rewritten(xml: &str) -> String {
    rewrite_once(xml.as_bytes(), &ReadOptions::default()).unwrap().0
}

fn assert_refused(xml: &str, words: &str) {
    assert_mentions(&rewrite_once(xml.as_bytes(), &ReadOptions::default()).map(drop).unwrap_err(), &[words]);
}

#[test]
fn nests_to_the_limit_and_no_further() {
    let nested = |depth| format!("{}x{}", "<a>".repeat(depth), "</a>".repeat(depth));
    assert!(rewritten(&nested(MAX_DEPTH)) == nested(MAX_DEPTH));
    assert_refused(&nested(MAX_DEPTH + 1), "limit of 100000 levels");
}

#[test]
fn takes_many_attributes_and_namespaces_on_one_element() {
    let bindings = numbered(100_000, |n| format!(" xmlns:p{n}=\"urn:{n}\""));
    let attributes = numbered(100_000, |n| format!(" p{n}:a=\"{n}\""));
    let xml = format!("<r{bindings}{attributes}/>");
    assert!(rewritten(&xml) == xml);
    assert_refused(&format!("<r{} a7=''/>", numbered(100, |n| format!(" a{n}=''"))), "'a7' appears twice");
}

#[test]
fn streams_a_huge_text_node() {
    for (open, close) in [("<a>", "</a>"), ("<a><![CDATA[", "]]></a>")] {
        let input = open.as_bytes().chain(io::repeat(b'z').take(11_000_000)).chain(close.as_bytes());
        let mut writer = Writer::new(Vec::new());
        read(input, &ReadOptions::default(), &mut writer).unwrap();
        assert_eq!(writer.finish().unwrap().len(), 11_000_007);
    }
}

#[test]
fn takes_millions_of_flat_references() {
    let xml = format!("<!DOCTYPE r [<!ENTITY dot '.'>]><r>{}</r>", "&dot;".repeat(2_000_000));
    assert!(events(xml)[1] == Event::Text(".".repeat(2_000_000)));
}

#[test]
fn follows_long_chains_without_recursion() {
    let chain = numbered(50_000, |n| format!("<!ENTITY e{n} '&e{};'><!ENTITY % p{n} '&#37;p{};'>", n + 1, n + 1));
    let model = format!("{}a{}", "(".repeat(100_000), ")".repeat(100_000));
    let xml = format!(
        "<!DOCTYPE r [{chain}<!ENTITY % p50000 '<!ENTITY e50000 \"x\">'>%p0;<!ELEMENT r {model}>]><r a='&e0;'>&e0;</r>"
    );
    assert_eq!(rewritten(&xml), "<r a=\"x\">x</r>");
}

#[test]
fn refuses_runaway_expansion() {
    let tower = |declare: &str, refer: &str| {
        let levels =
            numbered(30, |n| format!("<!ENTITY {declare}e{n} '{}'>", format!("{refer}e{};", n + 1).repeat(10)));
        format!("{levels}<!ENTITY {declare}e30 ''>")
    };
    let long = "x".repeat(50_000);
    for (subset, root) in [
        (tower("", "&"), "<r>&e0;</r>".to_owned()),
        (tower("", "&"), "<r a='&e0;'/>".to_owned()),
        (tower("% ", "&#37;") + "%e0;", "<r/>".to_owned()),
        (format!("<!ENTITY e '{long}'>"), format!("<r>{}</r>", "&e;".repeat(50_000))),
        (format!("<!ATTLIST a b CDATA '{long}'>"), format!("<r>{}</r>", "<a/>".repeat(50_000))),
    ] {
        assert_refused(&format!("<!DOCTYPE r [{subset}]>{root}"), "expansion passes the limit");
    }
}

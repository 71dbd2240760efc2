//! XML 1.1.

use scrubjay_xml::{ReadOptions, Writer, read};

use crate::support::*;

const DECLARATION: &str = "<?xml version='1.1'?>";

#[test]
fn has_further_line_ends() {
    let content = "<a b='1\u{85}2'>1\u{85}2\r\u{85}3\u{2028}4\r\u{2028}5</a>";
    assert_eq!(rewrite(format!("{DECLARATION}{content}")), "<a b=\"1 2\">1\n2\n3\n4\n\n5</a>");
    assert_eq!(rewrite(utf16(&format!("{DECLARATION}<a\u{85}/>"))), "<a/>");
    assert_eq!(rewrite("<a>\u{85}\u{2028}\u{7F}</a>"), "<a>\u{85}\u{2028}\u{7F}</a>");
}

#[test]
fn allows_control_characters_only_as_references_and_writes_them_back() {
    let xml = format!("{DECLARATION}<a b='&#1;&#x85;'>&#x1b;&#x7F;&#x2028;é</a>");
    let mut writer = Writer::of_xml_1_1(Vec::new());
    read(xml.as_bytes(), &ReadOptions::default(), &mut writer).unwrap();
    assert_eq!(events(writer.finish().unwrap()), events(&xml));
    for content in ["<a>\u{1B}</a>", "<a>\u{86}</a>", "<a>&#0;</a>"] {
        assert_mentions(&refusal(format!("{DECLARATION}{content}")), &["XML 1.1"]);
    }
    assert_mentions(&refusal("<a>&#x1b;</a>"), &["XML 1.0"]);
}

#[test]
fn may_undeclare_a_prefix() {
    assert_eq!(events(format!("{DECLARATION}<a xmlns:p='u'><b xmlns:p=''/><p:c/></a>")).len(), 6);
    assert_mentions(&refusal(format!("{DECLARATION}<a xmlns:p='u'><b xmlns:p=''><p:c/></b></a>")), &["not declared"]);
}

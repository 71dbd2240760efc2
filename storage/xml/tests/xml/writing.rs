//! The writer, the escapes and the name predicates.

use scrubjay_xml::{Attribute, AttributeType, Handler, Name, Writer, escape_attribute, escape_text, is_ncname};

use crate::support::{events, rewrite};

#[test]
fn what_is_written_reads_back_equal() {
    let xml = "<a b='&#9;&#10;&#13;\"&lt;&amp;'>&#13;\n]]&gt;&lt;&amp;<!--c--><?p?><?p d ?></a>";
    assert_eq!(events(rewrite(xml)), events(xml));
}

#[test]
fn declares_namespaces_that_the_events_leave_out() {
    let name = |uri, prefix| Name { uri, prefix, local: "n" };
    let attribute = |name| Attribute { name, value: "", declared: AttributeType::Other };
    let mut writer = Writer::new(Vec::new());
    writer.start_element(name("d", ""), &[], &[attribute(name("u", "p"))]).unwrap();
    writer.start_element(name("", ""), &[], &[attribute(name("u", "p"))]).unwrap();
    writer.end_element().unwrap();
    writer.end_element().unwrap();
    assert_eq!(writer.finish().unwrap(), br#"<n xmlns="d" xmlns:p="u" p:n=""><n xmlns="" p:n=""/></n>"#);
    assert!(Writer::new(Vec::new()).start_element(name("a", "p"), &[], &[attribute(name("b", "p"))]).is_err());
}

#[test]
fn refuses_what_xml_cannot_hold() {
    let mut writer = Writer::new(Vec::new());
    assert!(writer.comment("a--b").is_err());
    assert!(writer.processing_instruction("p", "?>").is_err());
    assert!(writer.end_element().is_err());
}

#[test]
fn escapes() {
    assert_eq!(escape_text("é<\"\n\r"), "é&lt;\"\n&#xD;");
    assert_eq!(escape_attribute("é<\"\n"), "é&lt;&quot;&#xA;");
}

#[test]
fn tells_ncnames() {
    assert!(["a", "_é-1.", "日本"].into_iter().all(is_ncname));
    assert!(!["", "1a", "a:b", ":", "a b"].into_iter().any(is_ncname));
}

//! Checks each method on parsed documents and on values built directly.

use scrubjay_atomic::Atomic;

use super::*;
use crate::value::{Array, Map};

fn parameters(settings: &[(&str, &str)]) -> Parameters {
    let mut parameters = Parameters::default();
    for (name, value) in settings {
        parameters.assign(name, value).unwrap();
    }
    parameters.without_declaration()
}

fn document(xml: &str) -> Sequence {
    Node::parse_document(xml, None, None).unwrap().into()
}

/// The text, or the code of the error.
fn shown(items: &Sequence, settings: &[(&str, &str)]) -> String {
    serialize(items, &parameters(settings), &Guard::unlimited()).unwrap_or_else(|error| error.code().local().to_owned())
}

#[test]
fn plain_xml_reads_back_the_same() {
    let xml = "<a xmlns:p=\"u\" p:b=\"&quot;&#xA;\">&lt;&amp;&#xD;&#x85;é<!--c--><?d e?><f xmlns=\"v\"><g xmlns=\"\"/></f></a>";
    assert_eq!(shown(&document(xml), &[]), xml);
}

#[test]
fn indentation_stays_out_of_mixed_and_preserved_content() {
    let items = document("<a> <p><b><i/></b>text</p><q xml:space='preserve'><r/></q><s> </s></a>");
    let expected = "<a>\n  <p><b><i/></b>text</p>\n  <q xml:space=\"preserve\"><r/></q>\n  <s> </s>\n</a>";
    assert_eq!(shown(&items, &[("indent", "yes")]), expected);
}

#[test]
fn cdata_sections_break_where_they_must() {
    let text = shown(&document("<a>]]&gt;é</a>"), &[("cdata-section-elements", "a"), ("encoding", "US-ASCII")]);
    assert_eq!(text, "<a><![CDATA[]]]]><![CDATA[>]]>&#xE9;</a>");
    assert_eq!(shown(&document("<é/>"), &[("encoding", "US-ASCII")]), "SERE0008");
}

#[test]
fn html_follows_its_own_syntax() {
    let items = document(
        "<html><head><meta http-equiv='content-type'/><script>a&lt;b</script></head>\
         <body><a href='é'/><input checked='checked'/></body></html>",
    );
    let expected = "<!DOCTYPE html><html><head><meta http-equiv=\"Content-Type\" content=\"text/html; charset=UTF-8\">\
                    <script>a<b</script></head><body><a href=\"%C3%A9\"></a><input checked></body></html>";
    assert_eq!(shown(&items, &[("method", "html")]), expected);
}

#[test]
fn xhtml5_drops_the_prefixes_that_browsers_ignore() {
    let items = document("<h:p xmlns:h='http://www.w3.org/1999/xhtml'><h:br/><x/></h:p>");
    let expected = "<p xmlns=\"http://www.w3.org/1999/xhtml\"><br /><x xmlns=\"\"></x></p>";
    assert_eq!(shown(&items, &[("method", "xhtml")]), expected);
}

#[test]
fn maps_and_arrays_need_the_json_or_adaptive_method() {
    let array = Array::from(vec![Sequence::from(1.0), Sequence::empty(), Sequence::from("a/\"")]);
    let items = Sequence::from(Map::from_iter([(Atomic::string("k"), Sequence::from(array))]));
    assert_eq!(shown(&items, &[("method", "json")]), r#"{"k":[1,null,"a\/\""]}"#);
    assert_eq!(shown(&items, &[("method", "adaptive")]), r#"map{"k":[1.0e0,(),"a/"""]}"#);
    assert_eq!(shown(&items, &[]), "SENR0001");
}

#[test]
fn depth_needs_no_stack() {
    let depth = 10_000;
    let xml = ["<a>".repeat(depth), "x".to_owned(), "</a>".repeat(depth)].concat();
    assert_eq!(shown(&document(&xml), &[]), xml);
    assert_eq!(shown(&document(&xml), &[("indent", "yes")]).lines().count(), 2 * depth - 1);
    let nested = (0..depth).fold(Sequence::from(true), |inner, _| Array::from(vec![inner]).into());
    assert_eq!(shown(&nested, &[("method", "json")]).len(), 2 * depth + 4);
    assert_eq!(shown(&nested, &[("method", "text")]), "true");
}

#[test]
fn a_sink_gets_encoded_bytes_and_reports_its_own_errors() {
    let (items, guard) = (Sequence::from("é"), Guard::unlimited());
    for (encoding, expected) in [("ISO-8859-1", &[0xE9_u8][..]), ("UTF-16", &[0xFE, 0xFF, 0, 0xE9][..])] {
        let mut bytes: Vec<u8> = Vec::new();
        write(&items, &parameters(&[("encoding", encoding)]), &guard, &mut bytes).unwrap();
        assert_eq!(bytes, expected);
    }
    let mut full = [0_u8; 1];
    assert!(matches!(write(&items, &parameters(&[]), &guard, &mut full[..]), Err(WriteError::Io(_))));
}

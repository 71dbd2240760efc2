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

fn written(items: &Sequence, settings: &[(&str, &str)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(items, &parameters(settings), &Guard::unlimited(), &mut bytes).unwrap();
    bytes
}

#[test]
fn every_character_comes_back_from_every_encoding() {
    let labels = "US-ASCII ISO-8859-1 ISO-8859-2 ISO-8859-3 ISO-8859-4 ISO-8859-5 ISO-8859-6 ISO-8859-7 ISO-8859-8 \
        ISO-8859-9 ISO-8859-10 ISO-8859-11 ISO-8859-13 ISO-8859-14 ISO-8859-15 ISO-8859-16 windows-874 windows-1250 \
        windows-1251 windows-1252 windows-1253 windows-1254 windows-1255 windows-1256 windows-1257 windows-1258 KOI8-R \
        KOI8-U IBM866 macintosh x-mac-cyrillic GB2312 GBK GB18030 Big5 Big5-HKSCS Shift_JIS windows-31j EUC-JP \
        ISO-2022-JP EUC-KR windows-949";
    // The planes after the first are sampled, unless `ALL_OF_UNICODE` is set.
    let sampled = ('\u{10000}'..=char::MAX).step_by(if std::env::var_os("ALL_OF_UNICODE").is_some() { 1 } else { 257 });
    let all: String = ['\t', '\n', '\r'].into_iter().chain(' '..='\u{FFFD}').chain(sampled).collect();
    let read_back = |label: &str| {
        let content = written(&all.as_str().into(), &[("encoding", label)]);
        let xml = [format!("<?xml version='1.0' encoding='{label}'?><a>").as_bytes(), &content, b"</a>"].concat();
        let mut writer = scrubjay_xml::Writer::new(Vec::new());
        scrubjay_xml::read(&xml[..], &Default::default(), &mut writer)
            .unwrap_or_else(|error| panic!("{label}: {error}"));
        String::from_utf8(writer.finish().unwrap()).unwrap()
    };
    let expected = read_back("UTF-8");
    assert!(expected.len() > all.len());
    for label in labels.split(' ') {
        assert_eq!(expected.chars().zip(read_back(label).chars()).find(|(sent, back)| sent != back), None, "{label}");
    }
}

#[test]
fn what_another_reader_would_change_is_a_reference() {
    for (label, text, expected) in [
        ("Shift_JIS", "¥‾−～①あ", &b"&#xA5;&#x203E;&#x2212;&#xFF5E;&#x2460;\x82\xA0"[..]),
        ("windows-31j", "¥～①", b"&#xA5;\x81\x60\x87\x40"),
        ("EUC-JP", "¥〜ｱ", b"&#xA5;&#x301C;\x8E\xB1"),
        ("ISO-2022-JP", "ｱあ", b"&#xFF71;\x1B$B$\"\x1B(B"),
        ("ISO-8859-9", "€ğ", b"&#x20AC;\xF0"),
        ("windows-1254", "€", b"\x80"),
        ("GB2312", "€國国", b"&#x20AC;&#x570B;\xB9\xFA"),
        ("GBK", "€國", b"&#x20AC;\x87\xF8"),
        ("EUC-KR", "똠가", b"&#xB620;\xB0\xA1"),
    ] {
        assert_eq!(written(&text.into(), &[("encoding", label)]), expected, "{label}");
    }
    // Where no reference can stand, a character is written if it comes back, and is an error if not.
    let as_text = [("encoding", "Shift_JIS"), ("method", "text")];
    assert_eq!(written(&"①".into(), &as_text), b"\x87\x40");
    assert_eq!(shown(&"¥".into(), &as_text), "SERE0008");
    assert_eq!(Charset::named("ISO-8859-9").unwrap().decode(b"\x80\xF0").unwrap(), "\u{80}ğ");
}

#[test]
fn a_long_text_in_iso_2022_jp_keeps_its_state_between_pieces() {
    let text = "あ".repeat(50_000);
    let bytes = written(&text.as_str().into(), &[("encoding", "ISO-2022-JP")]);
    assert!(Charset::named("ISO-2022-JP").unwrap().decode(&bytes).is_some_and(|back| back == text));
}

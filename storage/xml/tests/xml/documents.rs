//! Well-formedness, the internal subset, namespaces, messages and the opt-in repairs.

use std::io::{self, Read};

use scrubjay_xml::{AttributeType, Error, ReadOptions, Writer, XML_NAMESPACE, read, read_fragment, read_str};

use crate::support::{Event, Recorder, assert_mentions, events, refusal, rewrite, rewrite_with};

const SAMPLE: &str = "<?xml version='1.0' standalone='no'?>\r\n<!--é--><!DOCTYPE p:r [<!ELEMENT r (a|(b,c)+)*>\
    <!ENTITY % d '<!ENTITY e \"<i k=&#39;&f;&#39;>&f;</i>\">'>%d;<!ENTITY f 'ж&#x9;'><!NOTATION n PUBLIC 'n'>\
    <!ATTLIST i t NMTOKENS ' a  b '><?in dtd?>]><p:r xmlns:p='u' p:a='1&lt;\r\n'>a]]&e;&#x1D11E;\
    <![CDATA[<]]]><ü/>\r<?t d?></p:r >\n<?end?>";

#[test]
fn reads_every_construct() {
    assert_eq!(
        rewrite(SAMPLE),
        "<!--é--><p:r xmlns:p=\"u\" p:a=\"1&lt; \">a]]<i k=\"ж \" t=\"a b\">ж\t</i>𝄞&lt;]<ü/>\n<?t d?></p:r><?end?>"
    );
}

#[test]
fn damaged_documents_never_panic_and_read_alike_in_any_pieces() {
    let bytes = SAMPLE.as_bytes();
    let mut refused = 0;
    for at in 0..bytes.len() {
        let (before, after) = (&bytes[..at], &bytes[at + 1..]);
        let changed = b"<>&%'\"]:\xC3".map(|byte| [before, &[byte], after].concat());
        for xml in changed.into_iter().chain([before.to_vec(), [before, after].concat()]) {
            refused += usize::from(rewrite_with(xml, &ReadOptions::default()).is_err());
        }
    }
    assert!(refused > bytes.len() * 5);
}

#[test]
fn keeps_whitespace_and_predeclares_xml() {
    let xml = "<p xml:lang=\"cy\"><hi>green</hi> <hi>tea</hi></p>";
    assert_eq!(rewrite(xml), xml);
    let Event::Start { attributes, .. } = &events(xml)[0] else { panic!() };
    assert_eq!(attributes[0].0.uri, XML_NAMESPACE);
}

#[test]
fn reports_and_normalizes_id_types() {
    let xml = "<!DOCTYPE a [<!ATTLIST a i ID #IMPLIED r IDREFS #IMPLIED c CDATA #IMPLIED>]><a i=' x ' r='y  z' c=' k ' xml:id=' w'/>";
    let Event::Start { attributes, .. } = &events(xml)[0] else { panic!() };
    let found: Vec<_> = attributes.iter().map(|(_, value, declared)| (&**value, *declared)).collect();
    use AttributeType::{Id, IdRefs, Other};
    assert_eq!(found, [("x", Id), ("y z", IdRefs), (" k ", Other), ("w", Id)]);
}

#[test]
fn scopes_namespaces() {
    for padding in [0, 7, 20] {
        let others: String = (0..padding).map(|n| format!(" xmlns:n{n}='x'")).collect();
        let xml = format!(
            "<!DOCTYPE a [<!ATTLIST d xmlns CDATA 'dtd'>]>\
             <a xmlns='one'{others} xmlns:p='outer'><p:b xmlns:p='inner' xmlns=''><c/></p:b><p:b/><d/><c/></a>"
        );
        let uris = events(xml).into_iter().filter_map(|event| match event {
            Event::Start { name, .. } => Some(name.uri),
            _ => None,
        });
        assert_eq!(uris.collect::<Vec<_>>(), ["one", "inner", "", "outer", "dtd", "one"]);
    }
}

#[test]
fn names_the_cause_and_the_place() {
    for (xml, line, column, words) in [
        ("", 1, 1, "empty"),
        ("{}", 1, 1, "may not be an XML file"),
        ("\n\n<?xml version='1.0'?><a/>", 3, 1, "blank lines"),
        ("<a>\r\n é<b></c></a>", 2, 6, "expected the end tag </b>, found </c>"),
        ("<a><b>", 1, 7, "before <b> is closed"),
        ("<a/><b/>", 1, 5, "second root"),
        ("<a/>\n<?xml version='1.0'?><a/>", 2, 1, "several documents"),
        ("<a>R&D</a>", 1, 5, "&amp;"),
        ("<a>1 < 2</a>", 1, 7, "&lt;"),
        ("<a>&nbsp;</a>", 1, 4, "'nbsp' is not declared"),
        ("<a>]]></a>", 1, 4, "']]>'"),
        ("<a b='1' b='2'/>", 1, 10, "twice"),
        ("<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>", 1, 1, "twice"),
        ("<a b='1><c/></a>", 1, 9, "missing quote"),
        ("<a><p:b xmlns:p='u'/><p:b/></a>", 1, 22, "prefix 'p'"),
        ("<a><!-- -- --></a>", 1, 9, "'--'"),
        ("<a>\u{1B}</a>", 1, 4, "U+001B"),
        ("<a>\u{FFFF}</a>", 1, 4, "U+FFFF"),
        ("<a b='up&#x1B;'/>", 1, 9, "--replace-invalid-chars"),
        ("<!DOCTYPE a [<!ENTITY e '&f;'><!ENTITY f '&e;'>]><a>&e;</a>", 1, 53, "refers to itself"),
        ("<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</b></a>", 1, 36, "entity 'e'"),
    ] {
        let fault = refusal(xml);
        assert_eq!((fault.line, fault.column), (line, column), "{xml}: {fault}");
        assert_mentions(&fault, &[words]);
    }
}

#[test]
fn places_a_fault_far_into_the_input() {
    let xml = format!("<a>{}{}<b c=d/>\n</a>", "line\n".repeat(20_000), "é".repeat(40_000));
    let fault = refusal(xml);
    assert_eq!((fault.line, fault.column), (20_001, 40_006));
    let (before, after) = fault.excerpt.split_at(fault.excerpt_offset);
    assert!(before.ends_with("éé<b c="));
    assert_eq!(after, "d/>");
}

#[test]
fn skips_a_broken_dtd_on_request() {
    let options = ReadOptions { skip_dtd: true, ..ReadOptions::default() };
    for subset in
        ["<!ATTLIST b n CDATA #IMPLIED <!ELEMENT b EMPTY>", "<!ATTLIST b n CDATA 'x>>\n<!-- ]> --><!ENTITY e '<]>'>"]
    {
        let xml = format!("<!DOCTYPE a [{subset}]><a><b n='40'/></a>");
        assert_mentions(&refusal(&xml), &["--skip-dtd"]);
        let (text, report) = rewrite_with(&xml, &options).unwrap();
        assert_eq!((&*text, report.skipped_dtds), ("<a><b n=\"40\"/></a>", 1));
    }
}

#[test]
fn replaces_invalid_characters_on_request() {
    let options = ReadOptions { replace_invalid_chars: true, ..ReadOptions::default() };
    let (text, report) = rewrite_with(b"<a b='u&#x1B;d'>\x01&#0;\xFF&#xD800;ok</a>", &options).unwrap();
    assert_eq!((&*text, report.replaced_chars), ("<a b=\"u\u{FFFD}d\">\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}ok</a>", 5));
}

#[test]
fn strips_whitespace_on_request() {
    let options = ReadOptions { strip_whitespace: true, ..ReadOptions::default() };
    let (text, report) =
        rewrite_with("<a>\n <b> &amp; </b> <c xml:space='preserve'><d> </d></c>\n</a>", &options).unwrap();
    assert_eq!(text, "<a><b> &amp; </b><c xml:space=\"preserve\"><d> </d></c></a>");
    assert_eq!(report.stripped_text_nodes, 3);
}

#[test]
fn text_ignores_its_declared_encoding() {
    let mut recorder = Recorder::default();
    read_str("\u{FEFF}<?xml version='1.0' encoding='UTF-16'?><a>é</a>", &ReadOptions::default(), &mut recorder)
        .unwrap();
    assert_eq!(recorder.0[1], Event::Text("é".into()));
}

#[test]
fn reads_fragments() {
    let fragment = |text| {
        let mut writer = Writer::new(Vec::new());
        read_fragment(text, &ReadOptions::default(), &mut writer).ok().map(|_| writer.finish().unwrap())
    };
    assert_eq!(fragment("").unwrap(), b"");
    assert_eq!(fragment("<?xml encoding='utf-8'?> a<b/><c/>]").unwrap(), b" a<b/><c/>]");
    for bad in ["<a>", "</a>", "<!DOCTYPE a><a/>", "<?xml version='1.0'?><a/>", "<![CDATA[a"] {
        assert_eq!(fragment(bad), None, "{bad}");
    }
}

#[test]
fn tells_the_errors_of_source_and_handler_apart() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::TimedOut.into())
        }
    }
    let options = ReadOptions::default();
    let error = read(b"<a/>".chain(Broken), &options, &mut Recorder::default()).unwrap_err();
    assert!(matches!(error, Error::Source(error) if error.kind() == io::ErrorKind::TimedOut));
    let xml = format!("<a>{}</a>", "x".repeat(200_000));
    let error = read_str(&xml, &options, &mut Writer::new(&mut [0u8; 10][..])).unwrap_err();
    assert!(matches!(error, Error::Handler(error) if error.kind() == io::ErrorKind::WriteZero));
}

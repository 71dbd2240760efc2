//! Several documents in one input.

use scrubjay_xml::{Documents, Mode, Writer};

use crate::support::*;

/// Each document, or the error in it.
fn split(xml: impl AsRef<[u8]>, mode: Mode) -> Vec<String> {
    let in_reads_of = |size| {
        let (mut input, options, mut all) = (Trickle(xml.as_ref(), size), in_mode(mode), Vec::new());
        let mut documents = Documents::new(&mut input, &options);
        loop {
            let mut writer = Writer::new(Vec::new());
            let (text, goes_on) = match documents.read_next(&mut writer) {
                Ok(_) => (String::from_utf8(writer.finish().unwrap()).unwrap(), !documents.is_finished()),
                Err(error) => (error.to_string(), documents.skip_to_next()),
            };
            all.push(text);
            if !goes_on {
                return all;
            }
        }
    };
    let whole = in_reads_of(usize::MAX);
    [1, 3, 7].into_iter().for_each(|size| assert_eq!(in_reads_of(size), whole));
    whole
}

#[test]
fn each_top_level_element_is_a_document() {
    let log = "<e>1</e><e/>\n<!--about 3--><e>3</e>\n<!--end-->\n";
    assert_eq!(split(log, Mode::Strict), ["<e>1</e>", "<e/>", "<!--about 3--><e>3</e><!--end-->"]);
    assert_eq!(split(utf16("<a>é</a>\r\n\u{FEFF}<?xml version='1.0'?><b/>"), Mode::Strict), ["<a>é</a>", "<b/>"]);
    assert_eq!(split("<a/>\0<b/>\0\0", Mode::Repair), ["<a/>", "<b/>"]);
    assert_mentions(&refusal(log), &["--split"]);
    assert_mentions(&refusal("<a/><?xml version='1.0'?><b/>"), &["--split"]);
}

#[test]
fn a_doctype_holds_until_the_next_one_or_the_next_declaration() {
    let xml = "<!DOCTYPE a [<!ENTITY e '1'>]><a>&e;</a><a>&e;</a><!DOCTYPE a [<!ENTITY e '2'>]><a>&e;</a>\
        <?xml version='1.0'?><a>&e;</a>";
    let documents = split(xml, Mode::Strict);
    assert_eq!(documents[..3], ["<a>1</a>", "<a>1</a>", "<a>2</a>"]);
    assert!(documents[3].contains("'e' is not declared"));
}

#[test]
fn a_damaged_document_costs_only_itself() {
    let xml = "<?xml version='1.0'?><a>cut\n<?xml version='1.0'?><b/>\nend of log";
    let documents = split(xml, Mode::Repair);
    assert!(documents.len() == 3 && documents[0].contains("line 2") && documents[1] == "<b/>", "{documents:?}");
    assert_eq!(split(xml, Mode::Recover), ["<a>cut\n</a>", "<b/><!--end of log-->"]);
}

#[test]
fn a_change_of_encoding_is_never_misread() {
    let xml = "<?xml version='1.0' encoding='ISO-8859-1'?><a/><?xml version='1.0' encoding='UTF-8'?><a>é</a>";
    assert!(split(xml, Mode::Repair)[1].contains("--encoding"));
}

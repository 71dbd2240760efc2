//! The faults that have only one sensible reading.

use scrubjay_xml::{Mode, ReadOptions, Report};

use crate::support::*;

#[track_caller]
fn repaired(xml: impl AsRef<[u8]>, expected: &str) -> Report {
    assert_mentions(&refusal(&xml), &["--strict"]);
    let (written, report) = rewrite_with(&xml, &in_mode(Mode::Repair)).unwrap();
    assert_eq!(written, expected);
    assert_eq!(rewrite_with(&xml, &in_mode(Mode::Recover)).unwrap(), (written, report.clone()));
    report
}

#[test]
fn a_declaration_after_whitespace_still_names_the_encoding() {
    let latin = b"\r\n\t <?xml version='1.0' encoding='ISO-8859-1'?><a>\xE9</a>";
    assert_eq!(repaired(latin, "<a>é</a>").late_declarations, 1);
    assert_eq!(repaired(utf16("\n<?xml version='1.0' encoding='UTF-16'?><a>é</a>"), "<a>é</a>").late_declarations, 1);
    let (written, report) = rewrite_with("\u{FEFF}\u{FEFF}<?xml version='1.0'?><a/>", &in_mode(Mode::Repair)).unwrap();
    assert_eq!((&*written, report.late_declarations), ("<a/>", 1));
    assert_eq!(rewrite_with("\n<a/>", &in_mode(Mode::Repair)).unwrap().1, Report::default());
}

#[test]
fn nuls_are_padding_only_after_the_root() {
    assert_eq!(repaired("<a/>\0", "<a/>").trailing_nuls, 1);
    assert_eq!(repaired("<a>x</a><!--c-->\n\0\0\r\n\0", "<a>x</a><!--c-->").trailing_nuls, 3);
    assert_eq!(repaired(utf16("<a/>\0\0"), "<a/>").trailing_nuls, 2);
    assert_eq!(repaired(format!("<a/>{}", "\0".repeat(70_000)), "<a/>").trailing_nuls, 70_000);
    assert_mentions(&rewrite_with("<a><b/>\0</a>", &in_mode(Mode::Repair)).unwrap_err(), &["--replace-invalid-chars"]);
    let replacing = ReadOptions { replace_invalid_chars: true, ..in_mode(Mode::Repair) };
    assert_eq!(rewrite_with("<a><b/>\0</a>\0", &replacing).unwrap().0, "<a><b/>\u{FFFD}</a>");
}

#[test]
fn the_halves_of_a_surrogate_pair_are_joined() {
    let xml = "<!DOCTYPE a [<!ENTITY e '&#xD83D;&#xDC26;'>]><a b='&#xd83d;&#56832;'>&#55357;&#xDE00;&e;</a>";
    assert_eq!(repaired(xml, "<a b=\"😀\">😀🐦</a>").surrogate_pairs, 3);
    for half in ["<a>&#xD83D;</a>", "<a>&#xDE00;&#xD83D;</a>", "<a>&#xD83D; &#xDE00;</a>", "<a b='&#xD83D;'/>"] {
        assert_mentions(&rewrite_with(half, &in_mode(Mode::Repair)).unwrap_err(), &["--replace-invalid-chars"]);
    }
}

#[test]
fn html_entities_serve_where_no_dtd_defines_them() {
    let xml = "<!DOCTYPE a SYSTEM 'gone.dtd' [<!ENTITY copy 'own'>]><a b='&uuml;'>&copy;&NotEqualTilde;&LT;</a>";
    assert_eq!(repaired(xml, "<a b=\"ü\">own\u{2242}\u{338}&lt;</a>").html_entities, 3);
    assert_mentions(&rewrite_with("<a>&jay;</a>", &in_mode(Mode::Repair)).unwrap_err(), &["'jay'", "--recover"]);
}

#[test]
fn the_caller_supplies_a_prefix_that_the_document_omits() {
    let xml = "<a><p:b><p:c/></p:b><d p:e='1'/><p:f xmlns:p='urn:own'/></a>";
    let options = |mode| ReadOptions { namespaces: vec![("p".into(), "urn:p".into())], ..in_mode(mode) };
    let (written, report) = rewrite_with(xml, &options(Mode::Repair)).unwrap();
    assert_eq!(
        written,
        r#"<a><p:b xmlns:p="urn:p"><p:c/></p:b><d xmlns:p="urn:p" p:e="1"/><p:f xmlns:p="urn:own"/></a>"#
    );
    assert_eq!(report.supplied_prefixes, 2);
    assert_mentions(&rewrite_with(xml, &options(Mode::Strict)).unwrap_err(), &["--ns p=", "--recover"]);
}

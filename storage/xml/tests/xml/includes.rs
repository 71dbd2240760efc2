//! XInclude.

use scrubjay_xml::ReadOptions;

use crate::support::*;

const XI: &str = "xmlns:xi='http://www.w3.org/2001/XInclude'";

/// Reads `doc/main.xml`, whose root has this content, among other files. In those, `XI` declares the prefix.
fn included(content: &str, others: &[(&str, &str)]) -> Result<String, String> {
    let main = format!("<r xmlns='urn:r' {XI}>{content}</r>");
    let others: Vec<_> = others.iter().map(|(name, text)| (*name, text.replace("XI", XI))).collect();
    let all: Vec<_> = others.iter().map(|(name, text)| (*name, &**text)).chain([("doc/main.xml", &*main)]).collect();
    let top = files(&all);
    let (folder, file_name) = (Some(top.path().join("doc")), Some("main.xml".into()));
    let options = ReadOptions { xinclude: true, folder, file_name, ..ReadOptions::default() };
    let (written, _) = rewrite_once(main.as_bytes(), &options).map_err(|fault| fault.to_string())?;
    let written = written.replace(&format!(" {}", XI.replace('\'', "\"")), "");
    Ok(written["<r xmlns=\"urn:r\">".len()..].trim_end_matches("</r>").into())
}

#[test]
fn an_included_file_keeps_its_base_its_namespaces_and_its_dtd() {
    let others = [
        ("doc/ch/one.xml", "<!DOCTYPE c SYSTEM 'c.dtd'><c XI>&e;<xi:include href='../two%20b.xml'/></c>"),
        ("doc/ch/c.dtd", "<!ENTITY e 'jay'>"),
        ("doc/two b.xml", "<!--c--><d/>"),
    ];
    let expected = r#"<c xmlns="" xml:base="ch/one.xml">jay<!--c--><d xml:base="../two%20b.xml"/></c>"#;
    assert_eq!(included("<xi:include href='ch/one.xml'/>", &others).unwrap(), expected);
}

#[test]
fn text_is_included_as_it_is_and_a_fallback_only_if_it_is_needed() {
    let others = [("doc/code.txt", "a < b & é")];
    let with_fallback =
        |href| format!("<xi:include href='{href}' parse='text'>x<xi:fallback><f/>y</xi:fallback></xi:include>");
    assert_eq!(included(&with_fallback("code.txt"), &others).unwrap(), "a &lt; b &amp; é");
    assert_eq!(included(&with_fallback("gone.txt"), &others).unwrap(), "<f/>y");
    let latin = "<xi:include href='code.txt' parse='text' encoding='ISO-8859-1'/>";
    assert_eq!(included(latin, &others).unwrap(), "a &lt; b &amp; Ã©");
    assert!(included("<xi:include href='gone.xml'/>", &[]).unwrap_err().contains("cannot include 'gone.xml'"));
}

#[test]
fn a_pointer_selects_by_id_and_by_position() {
    let others = [("doc/p.xml", "<p xmlns='urn:r' xmlns:q='urn:q'><a/><b xml:id='k'><c>1</c>t<c>2</c></b></p>")];
    let pointed = |pointer| included(&format!("<xi:include href='p.xml' xpointer='{pointer}'/>"), &others);
    assert!(pointed("k").unwrap().ends_with("xml:id=\"k\"><c>1</c>t<c>2</c></b>"));
    assert_eq!(pointed("element(k/2)").unwrap(), r#"<c xmlns="urn:r" xmlns:q="urn:q">2</c>"#);
    assert_eq!(
        pointed("xpointer(//c) element(/1/9) element(/1/2/1)").unwrap(),
        r#"<c xmlns="urn:r" xmlns:q="urn:q">1</c>"#
    );
    assert!(pointed("element(k/3)").unwrap_err().contains("finds nothing"));
    assert_eq!(included("<s id='s'>1</s><xi:include xpointer='s'/>", &[]).unwrap().matches(">1</s>").count(), 2);
}

#[test]
fn an_include_reaches_nothing_outside_the_folder() {
    for href in ["../secret.txt", "%2E%2E/secret.txt", "ch/../../secret.txt"] {
        let outcome =
            included(&format!("<xi:include href='{href}' parse='text'/>"), &[("secret.txt", "x"), ("doc/ch/a", "")]);
        assert!(outcome.unwrap_err().contains("not in the document's folder"), "{href}");
    }
    let rebased = "<a xml:base='../'><xi:include href='secret.txt' parse='text'/></a>";
    assert!(included(rebased, &[("secret.txt", "x")]).is_err());
}

#[test]
fn loops_and_bombs_are_refused() {
    let ring = [
        ("doc/a.xml", "<a XI><xi:include href='b.xml'/></a>"),
        ("doc/b.xml", "<b XI><xi:include href='./a.xml'/></b>"),
    ];
    assert!(included("<xi:include href='a.xml'><xi:fallback/></xi:include>", &ring).unwrap_err().contains("in a loop"));
    assert!(included("<xi:include href=''/>", &[]).unwrap_err().contains("in a loop"));

    let level = |number| format!("<l XI>{}</l>", format!("<xi:include href='{}.xml'/>", number + 1).repeat(10));
    let levels: Vec<_> =
        (0..10).map(|it| (format!("doc/{it}.xml"), if it == 9 { "<l/>".into() } else { level(it) })).collect();
    let levels: Vec<_> = levels.iter().map(|(name, text)| (&**name, &**text)).collect();
    assert!(included("<xi:include href='0.xml'/>", &levels).unwrap_err().contains("pass the limit"));
}

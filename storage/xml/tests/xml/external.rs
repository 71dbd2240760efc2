//! Which external DTDs and entities are read, and from where.

use std::fs;
use std::sync::Arc;

use scrubjay_xml::ReadOptions;
use tempfile::TempDir;

use crate::support::{assert_mentions, files, refusal, rewrite_with};

const DTD: &str = "<!ENTITY eacute '&#233;'>";

/// A temporary folder with these files in it, and options for a document in its `docs` folder.
fn folder_with(contents: &[(&str, &str)]) -> (TempDir, ReadOptions) {
    let root = files(contents);
    fs::create_dir_all(root.path().join("docs/sub")).unwrap();
    let options = ReadOptions { folder: Some(root.path().join("docs")), ..ReadOptions::default() };
    (root, options)
}

fn needing(system_id: &str) -> String {
    format!("<!DOCTYPE a SYSTEM '{system_id}'><a>&eacute;</a>")
}

#[test]
fn reads_from_the_folder_and_below() {
    let (_root, options) = folder_with(&[
        ("docs/bib.dtd", DTD),
        (
            "docs/sub/a b.dtd",
            "<?xml encoding='utf-8'?><!ENTITY % on 'INCLUDE'><![%on;[<!ENTITY % m SYSTEM 'm.ent'>%m;]]>",
        ),
        ("docs/sub/m.ent", DTD),
    ]);
    for id in ["bib.dtd", "sub/a%20b.dtd", "sub\\a b.dtd", "urn:example:dtds/bib.dtd"] {
        assert_eq!(rewrite_with(needing(id), &options).unwrap().0, "<a>é</a>", "{id}");
    }
}

#[test]
fn stays_inside_the_folder() {
    let (root, options) = folder_with(&[("outside.dtd", DTD)]);
    let outside = root.path().join("outside.dtd");
    #[cfg(unix)]
    std::os::unix::fs::symlink(&outside, root.path().join("docs/link.dtd")).unwrap();
    let absolute = outside.display().to_string();
    for id in ["../outside.dtd", "sub/../../outside.dtd", "%2E%2E/outside.dtd", "link.dtd", &absolute, "sub"] {
        assert_mentions(&rewrite_with(needing(id), &options).unwrap_err(), &["'eacute'", id, "--dtd"]);
    }
    assert_mentions(&refusal(needing(&absolute)), &["not found"]);
}

#[test]
fn a_missing_dtd_stops_only_a_document_that_needs_it() {
    let xml = "<!DOCTYPE a SYSTEM 'gone.dtd' [<!ENTITY e 'x'>]><a>&e;</a>";
    let (text, report) = rewrite_with(xml, &ReadOptions::default()).unwrap();
    assert_eq!((&*text, report.missing_dtds), ("<a>x</a>", 1));

    let partial = "<!ENTITY e 'x'><!ENTITY % m SYSTEM 'gone.ent'>%m;<!ELEMENT a (%model;)*><![%switch;[ ]]>";
    let (_root, options) = folder_with(&[("docs/a.dtd", partial)]);
    assert_eq!(rewrite_with("<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>", &options).unwrap().0, "<a>x</a>");
    assert_mentions(&rewrite_with(needing("a.dtd"), &options).unwrap_err(), &["'eacute'", "gone.ent"]);
}

#[test]
fn reads_from_a_named_place() {
    let (root, options) = folder_with(&[("named.dtd", DTD)]);
    let file = ReadOptions { dtd: Some(root.path().join("named.dtd")), ..options };
    let folder = ReadOptions { dtd: Some(root.path().into()), ..ReadOptions::default() };
    for (xml, options) in
        [(needing("other.dtd"), &file), ("<a>&eacute;</a>".into(), &file), (needing("x/named.dtd"), &folder)]
    {
        assert_eq!(rewrite_with(xml, options).unwrap().0, "<a>é</a>");
    }
}

#[test]
fn asks_the_resolver() {
    let resolver =
        |public: Option<&str>, system: &str| Ok((public == Some("-//A B") && system == "s").then(|| DTD.into()));
    let options = ReadOptions { resolver: Some(Arc::new(resolver)), ..ReadOptions::default() };
    assert_eq!(rewrite_with("<!DOCTYPE a PUBLIC '-//A\n B' 's'><a>&eacute;</a>", &options).unwrap().0, "<a>é</a>");
    assert_mentions(&rewrite_with(needing("s"), &options).unwrap_err(), &["not found"]);
}

#[test]
fn general_entities_are_off_unless_asked_for() {
    let (_root, off) = folder_with(&[("docs/part.xml", "<b/>text"), ("outside.xml", "text")]);
    let on = ReadOptions { external_entities: true, ..off.clone() };
    let including = |id: &str| format!("<!DOCTYPE a [<!ENTITY e SYSTEM '{id}'>]><a>&e;</a>");
    assert_mentions(
        &rewrite_with(including("part.xml"), &off).unwrap_err(),
        &["'e'", "part.xml", "--external-entities"],
    );
    assert_eq!(rewrite_with(including("part.xml"), &on).unwrap().0, "<a><b/>text</a>");
    assert_mentions(&rewrite_with(including("../outside.xml"), &on).unwrap_err(), &["not found"]);
}

#[test]
fn places_a_fault_in_its_own_file() {
    let (_root, options) = folder_with(&[("docs/a.dtd", "<?xml encoding='utf-8'?>\n<!ELEMENT a WRONG>")]);
    let fault = rewrite_with(needing("a.dtd"), &options).unwrap_err();
    assert!(fault.file.unwrap().ends_with("a.dtd"));
    assert_eq!((fault.line, fault.column, &*fault.excerpt), (2, 13, "<!ELEMENT a WRONG>"));
}

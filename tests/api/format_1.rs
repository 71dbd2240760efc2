//! What was stored in format version 1 must open, whole, in every later release.

use std::path::Path;

use scrubjay::{Database, ErrorKind};

use crate::strings;

/// A copy, so that the test can write.
fn copy_of(fixture: &str) -> (tempfile::TempDir, Database) {
    let copy = tempfile::tempdir().unwrap();
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(fixture)).unwrap()
    {
        let entry = entry.unwrap();
        std::fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    let db = Database::options().create(false).open(copy.path()).unwrap();
    db.check().unwrap();
    (copy, db)
}

#[test]
fn a_database_opens_with_all_its_content() {
    let (_folder, db) = copy_of("format-1");
    assert_eq!(db.list().unwrap(), ["counts.xml", "letter.xml", "note.xml"]);
    assert_eq!(db.get("note.xml").unwrap().unwrap(), "<note>second</note>");
    assert_eq!(
        db.get("letter.xml").unwrap().unwrap(),
        "<?style plain?><letter xmlns=\"urn:letter\" xmlns:m=\"urn:meta\" m:year=\"1843\">\n <!--draft-->\
         <p key=\"open\">Dear <b>Zoë</b>, &lt;hello&gt;</p></letter>"
    );
    let expect = |query: &str, expected: &[&str]| assert_eq!(strings(db.query(query)), expected, "{query}");
    expect("count(/counts/n), sum(/counts/n)", &["300", "45150"]);
    expect("/counts/n[. > 298]/@name", &["n299", "n300"]);
    expect("/counts/n[@name = 'n137']/preceding-sibling::n[1]", &["136"]);
    expect("doc('letter.xml')/id('open')/*:b", &["Zoë"]);
    expect("//*:p[. contains text 'dear zoe']/@key", &["open"]);
    expect("//gone, //note", &["second"]);

    db.put("new.xml", "<note>third</note>").unwrap();
    db.compact().unwrap();
    db.check().unwrap();
    expect("//note, count(//n)", &["second", "third", "300"]);
}

#[test]
fn an_extract_opens_and_knows_what_it_covers() {
    let (_folder, extract) = copy_of("format-1-extract");
    assert_eq!(strings(extract.query("/counts/n[. > 298]")), ["299", "300"]);
    assert_eq!(extract.query("/counts/n[. > 5]").unwrap_err().kind(), ErrorKind::Uncovered);
}

//! What was stored in format version 1 must open, whole, in every later release.

use std::path::Path;

use scrubjay::{Database, ErrorKind, Extract, Origin, Query};
use scrubjay_storage::{Segment, SegmentBuilder};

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

/// Each document's name, and the CRC-32 of the XML that was loaded.
const DOCUMENTS: [(&str, u32); 7] = [
    ("north.xml", 0x1f0a03de),
    ("book2.xml", 0x349397d5),
    ("book7.xml", 0x30455dfc),
    ("deep.xml", 0x2705ed8c),
    ("south.xml", 0x8b54ec75),
    ("book4.xml", 0x34656d45),
    ("book1.xml", 0x9fd0663f),
];

/// As lxml gives them on that XML.
const ANSWERS: [(&str, &str); 8] = [
    ("count(//node)", "450"),
    ("sum(//node/@id)", "136025"),
    ("count(//node[@lat > 10])", "42"),
    ("count(//node[@lat = -12.5])", "2"),
    ("count(//tag[@k = 'a key that is longer than sixteen bytes'])", "38"),
    ("count(//tag[starts-with(@k, 'ki')]/..)", "37"),
    ("count(//d[@n = 23]/ancestor::d/s)", "69"),
    ("count(//comment() | //processing-instruction())", "8"),
];

#[test]
fn several_segments_with_deletions_answer_take_a_write_and_compact() {
    let (_folder, db) = copy_of("format-1-segments");
    let holds = |documents: &[(&str, u32)], segments_and_deleted| {
        db.check().unwrap();
        let stats = db.stats().unwrap();
        assert_eq!((stats.segments, stats.deleted_documents), segments_and_deleted);
        assert!(db.list().unwrap().iter().eq(documents.iter().map(|(name, _)| name)));
        for (name, checksum) in documents {
            assert_eq!(crc32fast::hash(db.get(name).unwrap().unwrap().as_bytes()), *checksum, "{name}");
        }
        ANSWERS.iter().for_each(|(query, answer)| assert_eq!(strings(db.query(query)), [*answer], "{query}"));
    };
    holds(&DOCUMENTS, (4, 5));
    db.put("new.xml", "<new/>").unwrap();
    let documents = [&DOCUMENTS[..], &[("new.xml", crc32fast::hash(b"<new/>"))]].concat();
    holds(&documents, (5, 5));
    db.compact().unwrap();
    holds(&documents, (1, 0));
}

#[test]
fn an_extract_catches_up_with_its_origin_and_compacts() {
    let ((_origin_folder, origin), (folder, alone)) =
        (copy_of("format-1-segments"), copy_of("format-1-segments-extract"));
    let agrees = |queries: &[&str]| {
        alone.check().unwrap();
        queries
            .iter()
            .for_each(|query| assert_eq!(strings(alone.query(query)), strings(origin.query(query)), "{query}"));
    };
    let covered = ["//node[@lat > 10]/@id", "//*:title", "count(//tag)"];
    agrees(&covered);
    let extract = Extract::open(folder.path(), origin.clone()).unwrap();
    assert_eq!(extract.patterns().unwrap(), covered);
    assert!(!extract.refresh().unwrap());

    origin.put("east.xml", "<map><node id='7' lat='11'><tag/></node></map>").unwrap();
    origin.delete("book2.xml").unwrap();
    assert!(extract.refresh().unwrap());
    agrees(&covered);
    extract.add([&Query::new("//d/@n")]).unwrap();
    alone.compact().unwrap();
    agrees(&[&covered[..], &["//d/@n"]].concat());
    assert_eq!(strings(alone.query("count(//tag)")), ["114"]);
    assert_eq!(alone.query("//s").unwrap_err().kind(), ErrorKind::Uncovered);
}

/// The format versions of a folder's manifest, and of each of its segments.
fn versions(folder: &Path) -> (u8, Vec<u8>) {
    let manifest = std::fs::read(folder.join("scrubjay.manifest")).unwrap();
    (manifest[b"SJAYMANI".len()], segments(folder).map(|bytes| bytes[SEGMENT_MAGIC.len()]).collect())
}

const SEGMENT_MAGIC: &[u8] = b"scrubjay-seg";

fn segments(folder: &Path) -> impl Iterator<Item = Vec<u8>> {
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|it| it == "segment")).map(|path| std::fs::read(path).unwrap())
}

#[test]
fn reading_changes_no_format_and_compacting_moves_to_the_latest() {
    let (folder, extract) = copy_of("format-1-segments-extract");
    assert_eq!(strings(extract.query("count(//tag)")), ["113"]);
    assert_eq!(versions(folder.path()), (1, vec![1]));
    extract.compact().unwrap();
    assert_eq!(versions(folder.path()), (2, vec![2]));
    assert_eq!(strings(extract.query("count(//tag)")), ["113"]);
}

#[test]
fn format_1_is_still_written_as_the_first_release_wrote_it() {
    for bytes in segments(copy_of("format-1-segments").0.path()) {
        let (old, mut builder) =
            (Segment::open(bytes.clone().into()).unwrap(), SegmentBuilder::in_format_1(Vec::new()));
        for ordinal in 0..old.document_count() {
            builder.start_document(old.document_name_at(ordinal)).unwrap();
            old.walk(old.document(ordinal), &mut builder).unwrap();
        }
        let new = builder.finish().unwrap().0;
        // Only the random id and the two checksums over it differ.
        let differences = new.iter().zip(&bytes).filter(|(new, old)| new != old).count();
        assert!(new.len() == bytes.len() && differences <= 16 + 4 + 4, "{differences} bytes differ");
    }
}

#[test]
fn an_origin_replies_in_a_format_that_the_first_release_reads() {
    struct Watched(Database, std::sync::mpsc::Sender<u8>);

    impl Origin for Watched {
        fn exchange(&self, request: &[u8]) -> scrubjay::Result<Vec<u8>> {
            let reply = self.0.exchange(request)?;
            let headers = reply.windows(SEGMENT_MAGIC.len() + 1).filter_map(|bytes| bytes.strip_prefix(SEGMENT_MAGIC));
            headers.for_each(|version| self.1.send(version[0]).unwrap());
            Ok(reply)
        }
    }

    let (sender, versions) = std::sync::mpsc::channel();
    Extract::in_memory(Watched(crate::holding("<a/>"), sender)).unwrap().add([&Query::new("/a")]).unwrap();
    assert_eq!(versions.try_iter().collect::<Vec<_>>(), [1]);
}

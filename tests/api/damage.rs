//! A changed byte gives an error or the right answer, through every way of reading.

use std::fs;

use scrubjay::{CacheMode, Database, ErrorKind, Result, Serialization};

const READS: [fn(&Database) -> Result<String>; 7] = [
    |db| Ok(db.query("//row[@n = 1500]/text()")?.items().strings()?.concat()),
    |db| Ok(db.query("//row")?.items().strings()?.concat()),
    |db| db.query("<all>{//row}</all>")?.items().serialize(&Serialization::new()),
    |db| Ok(db.query("<all>{/rows}</all>")?.items().strings()?.concat()),
    |db| Ok(db.query("sum(//row ! xs:integer(substring-after(., ' ')))")?.items().strings()?.concat()),
    |db| Ok(format!("{:?} {:?}", db.list()?, db.schema()?)),
    |db| {
        let document = db.snapshot()?.document("rows.xml")?.expect("damage must not hide a document");
        let describe = |node: &scrubjay::Node| Ok(format!("{:?}{:?}", node.name()?, node.attribute("n")?));
        Ok(document.descendants()?.iter().map(describe).collect::<Result<String>>()? + &document.to_xml()?)
    },
];

#[test]
fn damage_is_an_error_and_never_a_wrong_value() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Database::options().cache(CacheMode::Memory).open(folder.path());
    let rows: String = (0..3000).map(|n| format!("<row n='{n}'>value {}</row>", n * 7)).collect();
    open().unwrap().put("rows.xml", format!("<rows>{rows}</rows>")).unwrap();
    let right = READS.map(|read| read(&open().unwrap()).unwrap());

    let mut files = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().path());
    let segment = files.find(|path| path.extension().is_some_and(|extension| extension == "segment")).unwrap();
    let (intact, mut found_after_opening) = (fs::read(&segment).unwrap(), [false; READS.len()]);
    for offset in (0..intact.len()).step_by(intact.len() / 24) {
        let mut bytes = intact.clone();
        bytes[offset] ^= 0x11;
        fs::write(&segment, bytes).unwrap();
        for (index, read) in READS.iter().enumerate() {
            let Ok(db) = open() else { continue };
            match read(&db) {
                Ok(text) => assert!(text == right[index], "read {index} is wrong with damage at {offset}"),
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Damaged, "{error}");
                    found_after_opening[index] = true;
                }
            }
        }
        assert!(open().and_then(|db| db.check()).is_err(), "damage at {offset} passes the check");
    }
    assert_eq!(found_after_opening, [true; READS.len()]);
}

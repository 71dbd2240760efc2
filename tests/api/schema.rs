//! The schema and the statistics, over several segments and with deleted documents.

use scrubjay::{Content, Database, NodeKind};

fn outline(db: &Database) -> Vec<String> {
    let schema = db.schema().unwrap();
    let line = |path: &scrubjay::SchemaPath| {
        let parent = path.parent.map(|index| schema.paths()[index].name.to_string()).unwrap_or_default();
        let at = if path.kind == NodeKind::Attribute { "@" } else { "" };
        format!("{parent}/{at}{} {} {}", path.name, path.count, path.samples.join(","))
    };
    schema.paths().iter().map(line).collect()
}

#[test]
fn segments_merge_and_deleted_documents_vanish() {
    let db = Database::in_memory().unwrap();
    let mut transaction = db.begin().unwrap();
    transaction.put("first", "<r><old>gone</old><v>0</v></r>").unwrap();
    transaction.put("kept", "<r><v>1</v><v>1</v><p>a<b/></p><!--c--></r>").unwrap();
    transaction.put("last", "<r><v>9</v>tail</r>").unwrap();
    transaction.commit().unwrap();
    db.put("later", "<r id='x'><v>2</v></r>").unwrap();
    assert!(db.delete("first").unwrap() && db.delete("last").unwrap());

    let expected = ["r/@id 1 x", "r/v 3 1,2", "r/p 1 a", "p/b 1 "];
    let counts = |db: &Database| db.stats().map(|it| (it.documents, it.elements, it.text_nodes, it.nodes())).unwrap();
    assert_eq!(outline(&db)[1..], expected);
    assert_eq!((counts(&db), db.stats().unwrap().deleted_documents), ((2, 7, 4, 15), 2));

    db.compact().unwrap();
    assert_eq!(outline(&db)[1..], expected);
    assert_eq!((counts(&db), db.stats().unwrap().segments), ((2, 7, 4, 15), 1));
    let contents: Vec<_> = db.schema().unwrap().paths().iter().map(|path| path.content).collect();
    assert_eq!(contents, [Content::Elements, Content::Text, Content::Number, Content::Mixed, Content::Empty]);
}

#[test]
fn roots_that_disagree_bind_nothing() {
    let db = Database::in_memory().unwrap();
    db.put("a", "<r xmlns='urn:d' xmlns:p='urn:one' xmlns:q='urn:q'><s xmlns:inner='urn:i'/></r>").unwrap();
    db.put("b", "<!--first--><r xmlns:p='urn:two' xmlns:q='urn:q'/>").unwrap();
    db.put("c", "<r xmlns:p='urn:one'/>").unwrap();
    let bound = db.snapshot().unwrap().root_namespaces().unwrap();
    assert_eq!(Vec::from_iter(bound), [("".into(), "urn:d".into()), ("q".into(), "urn:q".into())]);
}

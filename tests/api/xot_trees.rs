//! Trees from xot, and results as trees.

use scrubjay::xot::Xot;
use scrubjay::{Database, ErrorKind, Source};

use crate::{holding, strings};

#[test]
fn a_tree_comes_back_as_it_went_in() {
    let xml = r#"<!--c--><a xmlns="urn:a" xmlns:p="urn:p" p:k="1" xml:id="top"><p:b>x &amp; y</p:b><c xmlns=""/><?go on?></a>"#;
    let (db, mut xot) = (Database::in_memory().unwrap(), Xot::new());
    let tree = xot.parse(xml).unwrap();
    db.put("a", Source::xot(&xot, tree)).unwrap();
    assert_eq!(db.get("a").unwrap().unwrap(), xml);
    assert_eq!(strings(db.query("id('top', doc('a'))/name()")), ["a"]);
    let copy = db.snapshot().unwrap().document("a").unwrap().unwrap().to_xot(&mut xot).unwrap();
    assert!(xot.deep_equal(tree, copy));

    let inner = xot.first_child(xot.document_element(tree).unwrap()).unwrap();
    db.put("b", Source::xot(&xot, inner)).unwrap();
    assert_eq!(strings(db.query("doc('b')/*/(name(), namespace-uri())")), ["p:b", "urn:p"]);
}

#[test]
fn undeclared_namespaces_get_prefixes() {
    let mut xot = Xot::new();
    let (namespace, empty) = (xot.add_namespace("urn:n"), xot.empty_prefix());
    let (spaced, plain) = (xot.add_name_ns("s", namespace), xot.add_name("plain"));
    let root = xot.new_element(spaced);
    xot.set_namespace(root, empty, namespace);
    xot.set_attribute(root, spaced, "v");
    xot.append_element(root, plain).unwrap();
    let db = Database::in_memory().unwrap();
    db.put("a", Source::xot(&xot, root)).unwrap();
    let reread = holding(&db.get("a").unwrap().unwrap());
    assert_eq!(reread.query("/Q{urn:n}s[@Q{urn:n}s = 'v']/Q{}plain").unwrap().len(), 1);
}

#[test]
fn a_tree_that_is_not_xml_is_refused() {
    let (db, mut xot) = (Database::in_memory().unwrap(), Xot::new());
    let (good, bad) = (xot.add_name("a"), xot.add_name("a b"));
    let mut trees = vec![xot.new_element(bad), xot.new_text("loose"), xot.new_document()];
    for child in [xot.new_text("bell\u{7}"), xot.new_comment("a--b")] {
        trees.push(xot.new_element(good));
        xot.append(trees[trees.len() - 1], child).unwrap();
    }
    for tree in trees {
        assert_eq!(db.put("a", Source::xot(&xot, tree)).unwrap_err().kind(), ErrorKind::Xml);
    }
}

#[test]
fn every_kind_of_node_becomes_a_xot_node() {
    let answer = holding("<a k='v'>t<!--c--><?p d?></a>").query("/a/@k, /a/node(), <n>{/a}</n>").unwrap();
    let mut xot = Xot::new();
    let nodes: Vec<_> = answer.iter().map(|item| item.as_node().unwrap().to_xot(&mut xot).unwrap()).collect();
    assert_eq!(nodes.iter().map(|&node| xot.string_value(node)).collect::<Vec<_>>(), ["v", "t", "c", "d", "t"]);
    assert_eq!(xot.to_string(nodes[4]).unwrap(), r#"<n><a k="v">t<!--c--><?p d?></a></n>"#);
}

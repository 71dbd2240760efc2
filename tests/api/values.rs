//! Items, nodes and serialization.

use scrubjay::{Database, Item, ItemKind, NodeKind, Serialization};

use crate::{SHELF, holding};

#[test]
fn items_give_their_typed_values() {
    let answer =
        Database::in_memory().unwrap().query("7, 0.10, 'a', true(), map { 'k': (1, 2) }, [(), 3], abs#1").unwrap();
    let [integer, decimal, text, truth, map, array, function] = &answer.iter().collect::<Vec<Item>>()[..] else {
        panic!()
    };
    assert_eq!((integer.as_i64(), integer.as_f64(), integer.as_str()), (Some(7), Some(7.0), None));
    assert_eq!(
        (decimal.as_i64(), &*decimal.type_name(), &*decimal.string_value().unwrap()),
        (None, "xs:decimal", "0.1")
    );
    assert_eq!((text.as_str(), text.as_bool(), truth.as_bool()), (Some("a"), None, Some(true)));
    let (key, value) = map.entries().unwrap().remove(0);
    assert_eq!((key.as_str(), value.len()), (Some("k"), 2));
    assert!(array.members().unwrap().iter().map(|member| member.len()).eq([0, 1]));
    assert_eq!([map, array, function].map(Item::kind), [ItemKind::Map, ItemKind::Array, ItemKind::Function]);
    assert_eq!(map.string_value().unwrap_err().code(), Some("FOTY0014"));
}

#[test]
fn a_long_range_is_never_built() {
    let answer = Database::in_memory().unwrap().query("1 to 1000000000000").unwrap();
    assert_eq!(answer.iter().next_back().unwrap().as_i64(), Some(1_000_000_000_000));
    assert_eq!(answer.items().slice(4..6).strings().unwrap(), ["5", "6"]);
    assert!(format!("{answer:?}").len() < 1000);
}

#[test]
fn nodes_lead_to_their_neighbours() {
    let db = holding("<n:a xmlns:n='urn:n' n:k='v' q='\"'>x<b>y</b><!--z--></n:a>");
    let b = db.query("//b").unwrap().first().unwrap().as_node().unwrap().clone();
    let a = b.parent().unwrap().unwrap();
    let name = a.name().unwrap().unwrap();
    assert_eq!((name.prefix(), name.namespace(), name.local(), &*name.to_string()), ("n", "urn:n", "a", "n:a"));
    let kinds: Vec<_> = a.children().unwrap().iter().map(|child| child.kind().unwrap()).collect();
    assert_eq!(kinds, [NodeKind::Text, NodeKind::Element, NodeKind::Comment]);
    assert_eq!((a.descendants().unwrap().len(), &*a.string_value().unwrap()), (4, "xy"));
    assert_eq!((a.attribute("k").unwrap(), a.attribute_in("urn:n", "k").unwrap()), (None, Some("v".into())));
    assert_eq!(a.attributes().unwrap()[1].to_xml().unwrap(), "q=\"&quot;\"");
    assert_eq!(b.to_xml().unwrap(), "<b xmlns:n=\"urn:n\">y</b>");
    assert!(a < b && a.children().unwrap()[1] == b);
    assert_eq!(Some(b.root().unwrap()), db.snapshot().unwrap().document("only.xml").unwrap());
    assert_eq!(b.document_name().unwrap().as_deref(), Some("only.xml"));

    let built = db.query("<new>{//b}</new>/b").unwrap().first().unwrap().as_node().unwrap().clone();
    assert!(built != b && built.document_name().unwrap().is_none());
    assert_eq!(built.parent().unwrap().unwrap().name().unwrap().unwrap().local(), "new");
}

#[test]
fn a_result_outlives_its_database() {
    let answer = holding(SHELF).query("(//title)[2]").unwrap();
    assert_eq!(answer.items().serialize(&Serialization::new()).unwrap(), "<title>Oaks &amp; acorns</title>");
}

#[test]
fn serialization_follows_the_caller_or_the_query() {
    let db = holding(SHELF);
    let prices = db.query("//price").unwrap();
    let text = Serialization::new().with("method", "text").unwrap().with("item-separator", ";").unwrap();
    assert_eq!(prices.items().serialize(&text).unwrap(), "65;20;80");
    assert!(prices.serialization().is_none());
    assert_eq!(Serialization::new().with("indent", "maybe").unwrap_err().code(), Some("SEPM0016"));
    assert_eq!(prices.items().write(&mut [0; 4][..], &text).unwrap_err().kind(), scrubjay::ErrorKind::Io);

    // The second run is answered from the cache.
    for _ in 0..2 {
        let (answer, mut out) = (db.query("declare option output:method 'json'; [sum(//price)]").unwrap(), Vec::new());
        answer.items().write(&mut out, answer.serialization().unwrap()).unwrap();
        assert_eq!(out, b"[165]");
    }
}

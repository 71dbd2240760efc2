//! Patterns built in Rust, and results in no set order.

use scrubjay::pattern::{Keywords, Match, NodeTest, Pattern, Relation};
use scrubjay::{CancelToken, Database, ErrorKind, Query, Reuse};

const STAFF: &str = "<staff>\
    <person id='1'><name>Ada <b>Lee</b></name><sex>female</sex></person>\
    <person id='2'><sex>female</sex><name>Lee</name></person>\
    <person id='3'><name>Lee</name><note/><gender>female</gender></person>\
    <person id='4'><name>Kim</name><sex>male</sex></person></staff>";

fn staff() -> Database {
    let db = Database::options().reuse_always(true).in_memory().unwrap();
    db.put("staff.xml", STAFF).unwrap();
    db
}

fn ids_of_lees(db: &Database, name_has: Keywords, order: Relation) -> (Vec<String>, Reuse) {
    let mut pattern = Pattern::new();
    let person = pattern.add(NodeTest::element().named("person").at_levels(1..2));
    let id = pattern.add(NodeTest::attribute().named("id"));
    let name = pattern.add(NodeTest::element().named("name").with(name_has));
    let sex = pattern.add(NodeTest::element().named("sex").named("gender").with(Keywords::contain("FEMALE")));
    pattern.relate(person, Relation::child(1..=1), id).relate(name, Relation::parent(1..), person);
    pattern.relate(person, Relation::child(1..=1), sex).relate(name, order, sex);
    let mut matches = db.matches(&pattern).unwrap();
    let ids = matches.by_ref().map(|found| found.unwrap()[id].string_value().unwrap().into_owned()).collect();
    (ids, matches.reuse())
}

#[test]
fn a_cyclic_pattern_gives_whole_matches_and_uses_the_cache() {
    let db = staff();
    let lee = || Keywords::govern("lee");
    assert_eq!(ids_of_lees(&db, lee(), Relation::sibling()).0, ["1", "2", "3"]);
    assert_eq!(ids_of_lees(&db, lee(), Relation::sibling()).1, Reuse::Exact);
    assert_eq!(ids_of_lees(&db, lee(), Relation::next_sibling(1..)).0, ["1", "3"]);
    assert_eq!(ids_of_lees(&db, lee(), Relation::next_sibling(1..=1)).0, ["1"]);
    assert_eq!(ids_of_lees(&db, lee(), Relation::previous_element(..2)).0, ["2"]);
    assert_eq!(ids_of_lees(&db, Keywords::contain("lee"), Relation::sibling()).0, ["2", "3"]);
}

#[test]
fn each_relation_of_order_finds_the_pairs_that_its_axis_does() {
    let db = Database::in_memory().unwrap();
    db.put(
        "a.xml",
        "<r i='0'><a i='1'><b i='2'/>text<c i='3'><a i='4'/></c></a><!----><b i='5'/><a i='6'/><c i='7'/></r>",
    )
    .unwrap();
    type WithDistance = fn(std::ops::RangeInclusive<u32>) -> Relation;
    let relations: [(WithDistance, &str); 4] = [
        (Relation::next_sibling, "following-sibling::*"),
        (Relation::previous_sibling, "reverse(preceding-sibling::*)"),
        (Relation::next_element, "descendant::* | following::*"),
        (Relation::previous_element, "reverse(ancestor::* | preceding::*)"),
    ];
    for (relation, nearest_first) in relations {
        for (least, most) in [(0, 0), (1, 1), (2, 3), (0, 2), (1, u32::MAX)] {
            let mut pattern = Pattern::new();
            let [from, to] = [(); 2].map(|()| pattern.add(NodeTest::element()));
            let [from_id, to_id] = [(); 2].map(|()| pattern.add(NodeTest::attribute()));
            pattern.relate(from, relation(least..=most), to);
            pattern.relate(from, Relation::child(1..=1), from_id).relate(to, Relation::child(1..=1), to_id);
            let pair = |found: Match| [from_id, to_id].map(|id| found[id].string_value().unwrap()).concat();
            let mut pairs: Vec<_> = db.matches(&pattern).unwrap().map(|found| pair(found.unwrap())).collect();
            pairs.sort();
            let within = format!("(., {nearest_first})[position() - 1 >= {least} and position() - 1 <= {most}]");
            let expected =
                crate::strings(db.query(&format!("sort(for $e in //* return $e ! {within} ! ($e/@i || @i))")));
            assert!(!expected.is_empty());
            assert_eq!(pairs, expected, "{nearest_first} from {least} to {most}");
        }
    }
}

#[test]
fn a_pattern_that_means_nothing_is_refused() {
    let (db, mut pattern) = (staff(), Pattern::new());
    let refusal = |pattern: &Pattern| db.matches(pattern).map(drop).unwrap_err();
    assert_eq!(refusal(&pattern).kind(), ErrorKind::InvalidInput);
    let [element, attribute] = [NodeTest::element(), NodeTest::attribute()].map(|test| pattern.add(test));
    assert!(refusal(&pattern).to_string().contains("connected"));
    pattern.relate(element, Relation::following(), attribute);
    assert!(refusal(&pattern).to_string().contains("no order"));
}

#[test]
fn the_cached_part_of_an_unordered_result_comes_first_and_needs_nothing_else() {
    let db = staff();
    db.query("//gender[. = 'female']").unwrap();
    let held = db.cache_stats().snapshots;
    let mut items = db.run_unordered(&Query::new("//person/*[. = 'female']")).unwrap();
    let name =
        |item: scrubjay::Result<scrubjay::Item>| item.unwrap().as_node().unwrap().name().unwrap().unwrap().to_string();
    assert_eq!(items.next().map(name).unwrap(), "gender");
    assert_eq!((items.reuse(), db.cache_stats().snapshots), (Reuse::Exact, held));
    assert_eq!(items.by_ref().map(name).collect::<Vec<_>>(), ["sex", "sex"]);
    assert_eq!(items.reuse(), Reuse::Overlap);
}

#[test]
fn an_unordered_result_leaves_out_deleted_documents_and_can_be_cancelled() {
    let db = staff();
    let mut transaction = db.begin().unwrap();
    ["a", "b", "c"].into_iter().for_each(|name| transaction.put(name, format!("<r><v>{name}</v></r>")).unwrap());
    transaction.commit().unwrap();
    db.delete("b").unwrap();
    let values = |query: &str| {
        let items = db.run_unordered(&Query::new(query)).unwrap();
        items.map(|item| item.unwrap().string_value().unwrap().into_owned()).collect::<Vec<_>>()
    };
    assert_eq!(values("//v"), ["a", "c"]);
    assert_eq!(values("reverse(//v ! upper-case(.))"), ["C", "A"]);

    let token = CancelToken::new();
    let mut items = db.run_unordered(&Query::new("//v").cancel_token(token.clone())).unwrap();
    token.cancel();
    assert_eq!(items.next().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(items.next().is_none());
}

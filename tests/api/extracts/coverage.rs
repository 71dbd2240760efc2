//! What an extract answers, and what it must refuse.

use scrubjay::{Database, ErrorKind, Query};

use super::Fixture;

const SHOP: &str = "<shop>\
    <item id='a'><name>fig</name><price>5</price><note>ripe <b>gold</b> fruit</note><tag/></item>\
    <item id='b'><name>plum</name><price>15</price><note>plain <b>blue</b></note></item>\
    <item id='c'><name>pear</name><price>25</price><tag/><tag/></item>\
    <item id='d'><price>35</price><note>gold<i/>en</note></item>\
    <staff><name>Lee</name></staff>\
    </shop>";

#[test]
fn other_spellings_narrower_ranges_and_longer_paths_are_covered() {
    Fixture::of(SHOP, &["//item[price > 10]/note"])
        .covers(&[
            "/shop/*[price > 10]/note",
            "/shop/item[price >= 15][price < 30]/note//b/text()",
            "//note[../price = 35]",
            "//price[. > 20]/../note",
            "for $i in //item where $i/price > 12 return $i/note",
            "count(//item[10 < price]/note)",
            "//nothing, //item/staff",
        ])
        .refuses(&["//item[price >= 5]/note", "//item[price > 10]", "//item[price > 10]/name", "//note", "/"]);
}

#[test]
fn ranges_and_opposites_add_up() {
    let halves = Fixture::of(SHOP, &["//item[price > 10][price < 20]", "//item[price >= 20][price < 30]"]);
    halves.covers(&["//item[price > 12][price < 28]/name"]).refuses(&["//item[price > 12][price <= 30]/name"]);
    Fixture::of(SHOP, &["//item[price > 10][tag]", "//item[price > 10][not(tag)]"]).covers(&["//item[price > 10]"]);
}

#[test]
fn negations_positions_counts_and_siblings_need_all_that_they_read() {
    let queries = [
        "//item[not(tag)]/name",
        "//item[3]/name",
        "//item[last()]/name",
        "//item[count(tag) = 2]/name",
        "//item[tag/preceding-sibling::note]/name",
        "//item[following-sibling::*[1]/@id = 'c']/name",
    ];
    let names = Fixture::of(SHOP, &["//item/name"]);
    names.covers(&["(//item/name)[2]", "count(//item/name)"]).refuses(&queries);
    queries.iter().for_each(|query| _ = Fixture::of(SHOP, &[query]).covers(&[query]));
    Fixture::of(SHOP, &["//item[not(tag)]/name"]).covers(&["//item[not(tag)]/name/text()"]);
    let bare = "<shop><item/><item><name>plum</name></item><item/><item/></shop>";
    assert_eq!(Fixture::of(SHOP, &["//item[2]/name"]).trees(), [bare]);
}

#[test]
fn the_value_of_a_pruned_element_is_never_looked_at() {
    // The second note is there for its `b`, and without the rest its value would be "blue".
    let queries = ["//item[note = 'blue']/@id", "//item[contains(note, 'gold')]/@id", "//note/string-length()"];
    Fixture::of(SHOP, &["//b", "//@id"]).refuses(&queries);
    for query in queries {
        let both = Fixture::of(SHOP, &["//b"]);
        both.extract.add([&Query::new(query)]).unwrap();
        both.covers(&[query, "//b"]);
    }
    assert!(!Fixture::of(SHOP, &[queries[1]]).trees()[0].contains("plain"));
}

#[test]
fn a_test_whose_result_is_not_used_sees_no_pruned_value_either() {
    let query = "let $unused := //item[price > 10] return 1";
    Fixture::of(SHOP, &["count(//price)"]).refuses(&[query]);
    Fixture::of(SHOP, &["count(//price)", query]).covers(&[query]);
}

#[test]
fn a_test_that_fails_at_the_origin_fails_on_the_extract() {
    let dirty = SHOP.replace(">5<", ">ask<").replace("<tag/><tag/>", "<name>quince</name>");
    for query in ["//item[price > 30]/note", "//item[starts-with(name, 'pl')]/@id"] {
        let fixture = Fixture::of(&dirty, &[query]);
        assert_eq!(fixture.extract.database().query(query).unwrap_err().kind(), ErrorKind::Query);
        fixture.covers(&[query]);
        Fixture::of(&dirty, &["//item[@id = ('b', 'd')]"]).refuses(&[query]);
    }
    Fixture::of(&dirty, &["//item[@id != 'a'][price > 30]"]).covers(&["//item[@id != 'a'][price > 20]/name"]);
}

#[test]
fn texts_do_not_run_together() {
    let fixture = Fixture::of(SHOP, &["//note/text()"]);
    fixture.covers(&["//note/text()", "count(//note/text())", "//note/text()[2]"]).refuses(&["//note"]);
}

#[test]
fn namespaces_languages_and_ids_stay_as_they_are() {
    let xml = "<!DOCTYPE r [<!ATTLIST k key ID #IMPLIED>]>\
        <r xmlns='urn:r' xmlns:p='urn:p' xml:lang='de' xml:base='http://example.org/a/'>\
        <s xmlns:q='urn:q' xml:base='b/' n='1'><k xmlns='' key='x'><p:t/></k><u>1</u></s><v/></r>";
    let queries =
        ["//k", "//*:u[lang('de')]", "//*:u/base-uri()", "//*:u/in-scope-prefixes(.)", "id('x')/name()", "//k/path()"];
    for query in queries {
        Fixture::of(xml, &[query]).covers(&[query]);
    }
    Fixture::of(xml, &["//k"]).refuses(&["//@n/..", "//*:s"]);
}

#[test]
fn documents_with_no_match_keep_their_names_and_order() {
    let origin = Database::in_memory().unwrap();
    for (name, xml) in [("z.xml", "<r><a>1</a></r>"), ("in/m.xml", "<r><b/></r>"), ("in/a.xml", "<r><a>2</a><b/></r>")]
    {
        origin.put(name, xml).unwrap();
    }
    Fixture::new(&origin, &["//a"]).covers(&[
        "collection() ! document-uri(.)",
        "name(.)",
        "(//a)[last()]",
        "count(/r)",
    ]);
    Fixture::new(&origin, &["doc('z.xml')//a"]).covers(&["doc('z.xml')/r/a", "doc('absent.xml')//a"]).refuses(&["//a"]);
    Fixture::new(&origin, &["doc('in/a.xml')//a"]).refuses(&["collection('/')//a"]);
    Fixture::new(&origin, &["//b"]).refuses(&["count(doc('%7A.xml')//a)"]);
    Fixture::new(&origin, &["doc('%7A.xml')//a"]).covers(&["doc('z.xml')//a"]);
    Fixture::new(&origin, &["collection('/in/')//a"]).covers(&["doc('in/a.xml')//a"]);
    Fixture::new(&origin, &["collection('in/')//a"]).covers(&["doc('in/a.xml')//a"]).refuses(&["doc('z.xml')//a"]);
}

#[test]
fn any_query_covers_itself_and_most_keep_little() {
    let selective = [
        "for $i in //item let $n := $i/name order by number($i/price) descending return <i n='{$n}'/>",
        "for $i in //item group by $t := count($i/tag) order by $t return $t || ':' || sum($i/price)",
        "for tumbling window $w in //price start $s when $s > 20 return sum($w)",
        "declare function local:f($i) { $i/../@id }; //tag ! local:f(.)",
        "declare function local:depth($n) { 1 + max((0, $n/* ! local:depth(.))) }; local:depth(//item[1])",
        "declare variable $v := //item[@id = 'b']; $v/name, try { xs:integer($v/name) } catch * { 0 }",
        "sort(//item, (), function($i) { -$i/price })/name",
        "fold-left(//price, 0, function($sum, $p) { $sum + $p })",
        "let $m := map { 'k': //tag } return $m?k/../name",
        "[//name][1]?*[. = 'fig']/following::price[1]",
        "some $a in //item, $b in //item satisfies $a/price = $b/price + 10",
        "//item[. contains text 'gold']/@id, //item except //item[tag]",
    ];
    for query in selective {
        Fixture::of(&SHOP.replace("</shop>", "<else>x</else></shop>"), &[query]).covers(&[query]).refuses(&["//else"]);
    }
    let unbounded = [
        "function-lookup(xs:QName('fn:root'), 1)(//staff)",
        "declare function local:up($n) { $n/(name(), local:up(..)) }; local:up(//i)",
        "try { error(xs:QName('e'), '', //b) } catch * { $err:value/.. }",
    ];
    unbounded.iter().for_each(|query| _ = Fixture::of(SHOP, &[query]).covers(&[query]));
}

#[test]
fn a_bound_value_narrows_the_pattern_and_an_unbound_one_does_not() {
    let query = Query::new("//item[@id = $id]/name").declare("id");
    let fixture = Fixture::of(SHOP, &[]);
    fixture.extract.add([&query.clone().bind("id", "a")]).unwrap();
    let covers = |id: &str| fixture.extract.covers(&query.clone().bind("id", id)).unwrap();
    assert!(covers("a") && !covers("b"));
    fixture.extract.add([&query]).unwrap();
    assert!(covers("b"));
}

#[test]
fn nothing_shows_a_pruned_node_as_if_it_were_whole() {
    let fixture = Fixture::of(SHOP, &["//item[@id = 'a']/note"]);
    let alone = fixture.extract.database();
    let is_uncovered =
        |error: scrubjay::Error, part: &str| error.kind() == ErrorKind::Uncovered && error.message().contains(part);
    assert!(is_uncovered(alone.query("//staff/name").unwrap_err(), "/shop/staff/name"));
    assert!(is_uncovered(alone.run_unordered(&Query::new("//price")).unwrap_err(), "/shop/item/price"));
    assert!(is_uncovered(alone.get("only.xml").unwrap_err(), "only.xml"));
    assert!(is_uncovered(alone.schema().unwrap_err(), "extract"));

    let bold = alone.query("//item[@id = 'a']//b").unwrap().first().unwrap();
    let note = bold.as_node().unwrap().parent().unwrap().unwrap();
    assert_eq!(note.string_value().unwrap(), "ripe gold fruit");
    assert!(is_uncovered(note.parent().unwrap_err(), "/shop/item"));
    assert!(is_uncovered(note.root().unwrap_err(), "only.xml"));

    for database in [alone, &fixture.origin] {
        assert_eq!(crate::strings(database.run(&Query::new("b").context_item(note.clone()))), ["gold"]);
        for outward in ["$n/../name", "$n[following-sibling::tag]", "root($n)", "for-each($n, function($x) { $x/.. })"]
        {
            assert!(is_uncovered(database.run(&Query::new(outward).bind("n", note.clone())).unwrap_err(), "outside"));
        }
    }
    assert_eq!(alone.put("new.xml", "<r/>").unwrap_err().kind(), ErrorKind::ReadOnly);
    assert_eq!(alone.delete("only.xml").unwrap_err().kind(), ErrorKind::ReadOnly);
    assert_eq!(
        Fixture::of(SHOP, &["/"]).extract.database().get("only.xml").unwrap(),
        fixture.origin.get("only.xml").unwrap()
    );
}

#[test]
fn queries_that_would_multiply_out_are_analysed_in_bounded_work() {
    let unions = format!("//item{}{}", "[(. | .. | * | a | b | c | d | tag)".repeat(10), "]".repeat(10));
    let doubling: String = (1..40)
        .map(|n| format!("declare function local:f{n}($x) {{ local:f{0}($x), local:f{0}($x) }};", n - 1))
        .collect();
    let calls =
        format!("declare function local:f0($x) {{ $x }}; {doubling} if (//nothing) then local:f39(//tag) else 1");
    let chain: String = (1..3000).map(|n| format!("let $f{n} := function() {{ $f{} }} ", n - 1)).collect();
    for query in [unions, calls, format!("let $f0 := //tag {chain} return 1")] {
        let fixture = Fixture::of(SHOP, &[&query]);
        assert!(fixture.extract.covers(&Query::new(query)).unwrap());
    }
}

#[test]
fn a_deep_document_takes_no_deep_stack() {
    let xml = format!("{}<z>1</z><y/>{}", "<a>".repeat(3000), "</a>".repeat(3000));
    let fixture = Fixture::of(&xml, &["/a[.//z = '1']//z"]);
    fixture.covers(&["/a[.//z = '1']//z/text()", "//z"]).refuses(&["//y"]);
}

//! Queries over stored documents, with the mistakes that other XML databases have made.

use scrubjay_query::atomic::QName;
use scrubjay_query::{Environment, Sequence, StaticOptions, prepare};

use crate::{check_on, check_with, database, outcome, run};

#[test]
fn an_outermost_path_ranges_over_every_document() {
    check_on(
        &["<a><n>1</n></a>", "<b><n>2</n></b>"],
        &[
            ("//n/string(), b/n/string(), count(./*), count(/)", "1 2 2 2 2"),
            ("for $i in 1 to 2 return count(//n)", "2 2"),
            ("//n[/a]/string(), doc('1.xml')//n/string(), count(collection())", "1 2 2"),
            ("string(.)", "!XPDY0002"),
            ("declare function local:f() { //n }; local:f()", "!XPDY0002"),
        ],
    );
    check_on(&["<a>1</a>"], &[("string(), position(), . is doc('0.xml')", "1 1 true")]);
    check_on(&[], &[("count(//a)", "0")]);
}

#[test]
fn a_position_variable_counts_across_parents() {
    check_on(
        &["<l><row><v>p</v></row><row><v>q</v></row><row><v>r</v></row></l>"],
        &[("for $v at $i in //row/v where $i < 3 return string($v)", "p q")],
    );
}

#[test]
fn comparisons_are_existential_on_every_axis() {
    check_on(
        &["<l><i n='1'><t>x</t></i><i n='2'><t>y</t></i><i n='3'><t>x</t><t>y</t></i><i n='4'/></l>"],
        &[
            ("data(//i[t != 'x']/@n)", "2 3"),
            ("data(//i[not(t = 'x')]/@n)", "2 4"),
            ("data(//t[parent::i[@n = '2']]), count(//t[ancestor::i[@n = '3']])", "y 2"),
        ],
    );
}

#[test]
fn a_path_stays_inside_its_context() {
    let twice = "<l><g><w>z</w></g><g><w>z</w></g></l>";
    check_on(
        &[twice, twice],
        &[("count(head(/l/g)//w[text() = 'z']), count(head(collection())//w[text() = 'z'])", "1 2")],
    );
    let (marked, unmarked) = ("<d><mark/><e/><e/></d>", "<d><e/></d>");
    for documents in [[marked, unmarked], [unmarked, marked]] {
        check_on(&documents, &[("count(collection()//e[//mark]), count(//e[count(//e) = 1])", "2 1")]);
    }
}

#[test]
fn one_program_serves_any_bindings_and_data() {
    let program =
        prepare("declare variable $key external := 'm'; string(//e[@key = $key])", &StaticOptions::default()).unwrap();
    let (before, after) =
        (database(&["<l><e key='m'>moth</e><e key='n'>newt</e></l>"]), database(&["<l><x/><e key='m'>mole</e></l>"]));
    for (view, key, expected) in [
        (&before, None, "moth"),
        (&before, Some("n"), "newt"),
        (&before, None, "moth"),
        (&before, Some("m' or '1' = '1"), ""),
        (&after, None, "mole"),
    ] {
        let variables: Vec<_> = key.iter().map(|key| (QName::unqualified("key"), Sequence::from(*key))).collect();
        assert_eq!(
            outcome(program.run(&Environment { view: Some(view), variables: &variables, ..Default::default() })),
            expected
        );
    }
}

#[test]
fn a_prefix_means_what_it_is_bound_to() {
    let view = database(&["<l xmlns:x='urn:x' xmlns:y='urn:y' xml:lang='ga'><x:e>ex</x:e><y:e>why</y:e></l>"]);
    for (uri, expected) in [("urn:x", "ex ga"), ("urn:y", "why ga")] {
        let options = StaticOptions { namespaces: vec![("n".into(), uri.into())], ..Default::default() };
        check_with(
            &options,
            &Environment { view: Some(&view), ..Default::default() },
            &[("data((/l/n:e, /l/@xml:lang))", expected)],
        );
    }
}

#[test]
fn text_and_numbers_are_kept_exactly() {
    check_on(
        &["<l><s><b>red</b> <b>kite</b></s><m>0.10</m><m>0.70</m></l>"],
        &[
            ("string(//s), count(//s/node()), count(//s[. = 'red kite'])", "red kite 3 1"),
            ("sum(//m ! xs:decimal(.)), sum(//m)", "0.8 0.7999999999999999"),
            ("for $b in (//b, //b[1]) group by $t := string($b) return $t || count($b)", "red2 kite1"),
        ],
    );
}

#[test]
fn names_and_namespaces_may_be_many() {
    let children: String = (1..=40_000).map(|n| format!("<e{n} xmlns='urn:{}'/>", n % 300)).collect();
    check_on(
        &[&format!("<l>{children}</l>")],
        &[(
            "count(distinct-values(/l/*/namespace-uri())), count(distinct-values(/l/*/name())), name(/l/*[last()])",
            "300 40000 e40000",
        )],
    );
}

#[test]
fn ids_come_from_the_dtd_and_from_xml_id() {
    check_on(
        &["<!DOCTYPE l [<!ATTLIST a k ID #IMPLIED to IDREFS #IMPLIED>]><l><a k='p' to='q p'/><b xml:id='q'/></l>"],
        &[("id('q nothing p') ! name(), idref('q') ! name(), id('p q', document { /l }) ! name()", "a b to b")],
    );
}

#[test]
fn a_result_serves_as_a_variable_of_another_query() {
    let made = "declare variable $step := 3; (function($n) { $n + $step }, <e/>)";
    let variables =
        [(QName::unqualified("made"), run(made, &StaticOptions::default(), &Environment::default()).unwrap())];
    let options = StaticOptions { variables: vec![variables[0].0.clone()], ..Default::default() };
    check_with(
        &options,
        &Environment { variables: &variables, ..Default::default() },
        &[("$made[1](4), $made[2]", "7 <e/>")],
    );
}

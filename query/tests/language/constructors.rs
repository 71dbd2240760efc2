//! Constructed nodes, which share what they copy and must not show it.

use scrubjay_query::{Environment, StaticOptions};

use crate::{check, check_on, check_with, database, run};

#[test]
fn content_follows_the_rules() {
    check(&[
        ("<a b='{1, 2}x{3}'>{1, 2}{3} <c/>{'', <d/>}</a>", r#"<a b="1 2x3">1 23<c/><d/></a>"#),
        ("count(<a>x{text { 'y' }, document { 'z' }}</a>/node())", "1"),
        ("element { 'a' } { attribute b { 1 }, [2, [3]] }", r#"<a b="1">2 3</a>"#),
        ("<a>x{attribute b { 1 }}</a>", "!XQTY0024"),
        ("<a b='1'>{attribute b { 2 }}</a>", "!XQDY0025"),
        ("<a>{map {}}</a>", "!XQTY0105"),
        ("comment { 'a--b' }", "!XQDY0072"),
        ("count(text { () }), ``[a`{1, 2}`&]``", "0 a1 2&"),
    ]);
}

#[test]
fn a_copy_has_its_own_identity_and_parent() {
    check_on(
        &["<r><k n='1'>one<i/></k><k>two</k></r>"],
        &[
            (
                "let $c := <c>{/r/k[1], /r/k[1]}</c> return (count($c//i), $c/k[1] is $c/k[2], $c/k[1] << $c/k[2])",
                "2 false true",
            ),
            ("let $c := <c>{/r/k}</c> return ($c/k[1] is $c/k[1], count($c/k | /r/k), name($c//i/../..))", "true 4 c"),
            (
                "<c>{/r/k}</c>//@n ! (name(root()), path())",
                "c Q{http://www.w3.org/2005/xpath-functions}root()/Q{}k[1]/@n",
            ),
            ("<c>{/r/k/text()}</c> ! (count(node()), string())", "1 onetwo"),
            ("<c>{/r/k[1]/@n, <d>{/r/k[2]}</d>/k}</c>", r#"<c n="1"><k>two</k></c>"#),
            ("<c>{/r/k}</c>/k[/r]", "!XPDY0050"),
            ("document-uri(/), count(document-uri(document { / }))", "0.xml 0"),
        ],
    );
}

#[test]
fn a_copy_keeps_and_gains_namespaces() {
    let prefixes = "! string-join(sort(in-scope-prefixes(.)), ',')";
    check_on(
        &["<r xmlns:s='urn:s'><k><s:i/></k></r>"],
        &[
            ("<c xmlns='urn:c'>{/*:r/*:k}</c>", r#"<c xmlns="urn:c"><k xmlns:s="urn:s" xmlns=""><s:i/></k></c>"#),
            (&format!("<c xmlns:c='urn:c'>{{/r/k}}</c>/k {prefixes}"), "c,s,xml"),
            (&format!("<d>{{<c xmlns:c='urn:c'>{{/r/k}}</c>/k}}</d>/k/* {prefixes}"), "c,s,xml"),
            (
                &format!(
                    "declare copy-namespaces no-preserve, no-inherit; <c xmlns:c='urn:c'>{{/r/k}}</c>//* {prefixes}"
                ),
                "xml s,xml",
            ),
            (
                "<a xmlns:p='urn:1'>{attribute { QName('urn:2', 'p:x') } {}}</a>",
                r#"<a xmlns:p="urn:1" xmlns:p_1="urn:2" p_1:x=""/>"#,
            ),
            ("<a>{namespace p { 'urn:1' }, namespace p { 'urn:2' }}</a>", "!XQDY0102"),
        ],
    );
}

#[test]
fn a_copy_takes_the_base_uri_of_its_new_parent() {
    check_on(
        &["<r xml:base='http://old.example/'><k xml:base='k/'/></r>"],
        &[(
            "base-uri(/r/k), base-uri(<c xml:base='http://new.example/'>{/r/k}</c>/k)",
            "http://old.example/k/ http://new.example/k/",
        )],
    );
}

#[test]
fn under_no_preserve_each_copied_element_keeps_only_the_bindings_that_it_uses() {
    let prefixes = |mode: &str, copy: &str| {
        format!("declare copy-namespaces no-preserve, {mode}; {copy}//* ! string-join(sort(in-scope-prefixes(.)), ',')")
    };
    check_on(
        &["<p:a xmlns:p='urn:p' xmlns:q='urn:q'><b q:x=''><c/></b></p:a>"],
        &[
            (&prefixes("no-inherit", "<w xmlns:w='urn:w'>{ /* }</w>"), "p,xml q,xml xml"),
            (&prefixes("inherit", "<w xmlns:w='urn:w'>{ /* }</w>"), "p,w,xml q,w,xml w,xml"),
            (&prefixes("inherit", "document { / }"), "p,xml q,xml xml"),
            (&prefixes("inherit", "<w>{ <p:a xmlns:p='urn:p'><b/></p:a> }</w>"), "p,xml xml"),
        ],
    );
}

#[test]
fn a_copy_keeps_its_ids_only_under_construction_preserve() {
    let xml = "<!DOCTYPE r [<!ATTLIST b id ID #IMPLIED to IDREFS #IMPLIED>]><r><b id='i' to='x'/><c xml:id='x'/></r>";
    let found = "! (count(id('i')), count(idref('x')), count(id('x')))";
    for copy in ["/", "/r", "<w>{ /r/* }</w>", "<w>{ //b/@*, //c/@* }</w>", "<v xmlns:v='urn:v'>{ /r }</v>/r"] {
        for namespaces in ["", "declare copy-namespaces no-preserve, inherit;"] {
            let query = |mode| format!("declare construction {mode}; {namespaces} document {{ {copy} }} {found}");
            check_on(&[xml], &[(&query("strip"), "0 0 1"), (&query("preserve"), "1 1 1")]);
        }
    }
    check_on(&[xml], &[(&format!("(/) {found}"), "1 1 1")]);

    // What one query has stripped, another's `preserve` does not bring back.
    let view = database(&[xml]);
    let environment = Environment { view: Some(&view), ..Environment::default() };
    let stripped = run("<w>{ /r, <a>{ //b/@* }</a> }</w>", &StaticOptions::default(), &environment).unwrap().first();
    let environment = Environment { context_item: stripped, ..environment };
    for copy in [".", "r", "<w>{ a/@*, .//c }</w>"] {
        let query = format!("declare construction preserve; document {{ {copy} }} {found}");
        check_with(&StaticOptions::default(), &environment, &[(&query, "0 0 1")]);
    }
}

//! `contains text`, scores, and the functions that show hits.

use crate::{check, check_on};

#[test]
fn words_phrases_and_options() {
    let documents = [
        "<l><p n='1'>The <b>Café</b> is shut.</p><p n='2'>Shut the door, cafe</p><p n='3'><x>the</x><y>door</y></p></l>",
    ];
    for (selection, expected) in [
        ("'cafe'", "1 2"),
        ("'caf'", ""),
        ("'the door'", "2 3"),
        ("'café' using diacritics sensitive", "1"),
        ("'Shut' using case sensitive", "2"),
        ("'door cafe' all words", "2"),
        ("'door nothing' any word", "2 3"),
        ("{ 'is', 'shut' } phrase", "1"),
        ("{ 'the', 'is shut' } all", "1"),
        ("'the' ftand ftnot 'cafe' ftor 'is'", "1 3"),
        ("''", ""),
    ] {
        for source in ["//p", "<c>{//p}</c>/p"] {
            check_on(&documents, &[(&format!("data({source}[. contains text {selection}]/@n)"), expected)]);
        }
    }
}

#[test]
fn match_options_and_filters() {
    for (text, selection, expected) in [
        ("Die Häuser", "'Haus' using stemming using language 'de-AT'", "true"),
        ("Die Häuser", "'Haus' using stemming", "false"),
        ("Dogs", "'dog' using stemming using case sensitive", "false"),
        ("Dogs", "'Dog' using stemming using case sensitive", "true"),
        ("dying skies", "'die sky' using stemming", "true"),
        ("a", "'a' using language 'la'", "true"),
        ("a", "'a' using language 'la' using stemming", "!FTST0009"),
        ("Straße", "'stra.e' using wildcards", "true"),
        ("Straße", "'s.{5,5}' using wildcards", "true"),
        ("ab", "'a.{2,1}' using wildcards", "false"),
        ("ab", "'.?.?.?b' using wildcards", "true"),
        ("a b", r"'a\.b' using wildcards", "true"),
        ("ab", "'a.{1}' using wildcards", "!FTDY0020"),
        ("OWL", "'owl' using uppercase", "true"),
        ("Owl", "'OWL' using lowercase", "false"),
        ("king or Spain", "'king of Spain' using stop words default", "true"),
        ("king or Spain", "'king of Spain' using stop words default except ('OF')", "false"),
        ("Spain", "'of Spain' using stop words ('of')", "false"),
        ("a", "'a' using stop words at 'missing.txt'", "!FTST0008"),
        ("New Mexico", "'Mexico' not in 'New Mexico'", "false"),
        ("a", "'a' not in ftnot 'b'", "!FTDY0017"),
        ("a x a x x a", "'a' occurs at least 2 times window 3 words", "true"),
        ("a x a x x a", "'a' occurs at least 3 times window 5 words", "false"),
        ("a b. c", "'a' ftand 'c' same sentence", "false"),
        ("a 1.5 c", "'a' ftand 'c' same sentence", "true"),
        ("a", "'a' weight {1001}", "!FTDY0016"),
    ] {
        check(&[(&format!("'{text}' contains text {selection}"), expected)]);
    }
    check(&[
        ("declare ft-option using stemming; 'owls' contains text 'owl'", "true"),
        ("declare ft-option using stemming; 'owls' contains text 'owl' using no stemming", "false"),
        ("<d><p>a</p><p>b</p></d> contains text 'a' ftand 'b' different paragraph", "true"),
        ("<lg><l>a</l><l>b</l></lg> contains text 'a' ftand 'b' same sentence", "true"),
        ("<p>a <n>x</n>b</p> ! (. contains text 'a b' without content n)", "true"),
    ]);
}

#[test]
fn many_occurrences_do_not_multiply() {
    let text = "string-join((1 to 300) ! 'a x b x c x', ' ')";
    for (selection, expected) in [
        ("'a' ftand 'b' ftand 'c' distance at most 0 words", "false"),
        ("'a' occurs at least 20 times window 30 words", "false"),
        ("('a' ftand ftnot 'b') window 2 words", "true"),
    ] {
        check(&[(&format!("{text} contains text {selection}"), expected)]);
    }
}

const PAGES: [&str; 2] =
    ["<d><p>owl owl jay</p><p>jay</p></d>", "<d><s><p>An owl and <b>a</b> jay</p></s><p>wren</p></d>"];

#[test]
fn scores_are_bm25_among_the_nodes_of_one_name() {
    // Four paragraphs have ten words, and two of them have an owl.
    let bm25 = |occurrences: f64, words: f64| {
        2f64.ln() * occurrences * 2.2 / (occurrences + 1.2 * (0.25 + 0.75 * words / 2.5))
    };
    let scaled = |sum: f64| format!("{}", (sum / (1.0 + sum) * 1e6).round());
    let owls = format!("{} {}", scaled(bm25(2.0, 3.0)), scaled(bm25(1.0, 5.0)));
    for (clauses, expected) in [
        ("for $p score $s in //p[. contains text 'owl']", &*owls),
        ("for $d score $s in /d[.//p contains text 'owl']", &owls),
        ("for $t score $s in //p[. contains text 'owl']/text()[1]", &owls),
        ("let $all := //p[. contains text 'owl'] for $p score $s in $all", &owls),
        ("for $p in //p let score $s := $p contains text 'owl' where $s > 0", &owls),
        ("for $p score $s in (//p[. contains text 'owl' weight {3}])[1]", &scaled(3.0 * bm25(2.0, 3.0))),
        ("let score $s := //p contains text 'owl' and //p contains text 'emu'", "0"),
        ("for $p allowing empty score $s in //p[. contains text 'emu']", "0"),
    ] {
        check_on(&PAGES, &[(&format!("{clauses} return xs:integer(round($s * 1e6))"), expected)]);
    }
    check(&[("let score $s := 'a' contains text ftnot 'b' return $s > 0 and $s <= 1", "true")]);
}

#[test]
fn hits_are_marked_through_inline_markup() {
    check_on(
        &PAGES,
        &[
            ("ft:mark(//p[. contains text 'and a'])", "<p>An owl <mark>and </mark><b><mark>a</mark></b> jay</p>"),
            ("ft:mark(//s[p contains text 'jay'], 'hi')", "<s><p>An owl and <b>a</b> <hi>jay</hi></p></s>"),
            ("ft:mark(//p[. contains text 'a jay']/b)", "<b><mark>a</mark></b>"),
            (
                "ft:mark(//p[. contains text 'owl' ftand 'jay' window 2 words])",
                "<p>owl <mark>owl</mark> <mark>jay</mark></p>",
            ),
            ("for $p in //p where $p contains text 'wren' return ft:mark($p)", "<p><mark>wren</mark></p>"),
            ("ft:mark(//p[. contains text 'and jay' without content b])//mark/normalize-space()", "and a jay"),
            ("ft:mark(<a>x <b>y</b></a>[b contains text 'y'])", "<a>x <b><mark>y</mark></b></a>"),
            ("ft:mark('x y'[. contains text 'y']) ! name()", " mark"),
            ("ft:mark(//p)", "!XPTY0004"),
        ],
    );
}

#[test]
fn a_concordance_has_a_row_for_each_hit() {
    let rows = |call: &str| format!("{call} ! string-join((?document, ?left, ?hit, ?right), '|')");
    check_on(
        &PAGES,
        &[
            (&rows("ft:kwic(//p[. contains text 'owl'], 1)"), "0.xml||owl|owl 0.xml|owl|owl|jay 1.xml|An|owl|and"),
            (&rows("ft:kwic(/d[. contains text 'jay wren'])"), "1.xml|An owl and a|jay wren|"),
        ],
    );
}

//! `contains text`.

use scrubjay_query::{StaticOptions, prepare};

use crate::check_on;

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
fn an_unsupported_option_is_named() {
    for (option, name) in
        [("using stemming", "stemming"), ("using wildcards", "wildcards"), ("window 3 words", "window")]
    {
        let error = prepare(&format!("'a' contains text 'a' {option}"), &StaticOptions::default()).unwrap_err();
        assert!(error.message().contains(name), "{error}");
    }
}

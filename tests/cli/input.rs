//! The awkward files that people really have.

use crate::support::Sandbox;

#[test]
fn declared_and_overridden_encodings() {
    let sandbox = Sandbox::new();
    let wide = "\u{FEFF}<?xml version='1.0' encoding='UTF-16'?><w>sójka𝄞</w>";
    sandbox.write("in/big.xml", wide.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    sandbox.write("in/little.xml", wide.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    sandbox.write("in/old.xml", b"<?xml version='1.0' encoding='ISO-8859-1'?><w>a\xF1il</w>");
    assert_eq!(sandbox.ok(&["query", "in", "/w/text()"]), "sójka𝄞\nsójka𝄞\nañil\n");
    sandbox.write("wrong.xml", b"<w>\x80 5</w>");
    sandbox.fails(&["query", "wrong.xml", "/w"], "--encoding");
    assert_eq!(sandbox.ok(&["query", "wrong.xml", "/w/text()", "--encoding", "windows-1252"]), "€ 5\n");
}

#[test]
fn an_external_dtd_is_beside_the_file_or_named() {
    let sandbox = Sandbox::new();
    sandbox.write("in/refs.xml", "<!DOCTYPE refs SYSTEM 'refs.dtd'><refs>G&ouml;del</refs>");
    let error = sandbox.fails(&["load", "db", "in/refs.xml", "--strict"], "ouml");
    assert!(error.contains("refs.dtd"), "{error}");
    sandbox.write("dtds/refs.dtd", "<!ENTITY ouml '&#246;'>");
    assert_eq!(sandbox.ok(&["query", "in", "string()", "--dtd", "dtds"]), "Gödel\n");
    sandbox.fails(&["query", "in", ".", "--dtd", "typo"], "typo");
    sandbox.write("in/refs.dtd", "<!ENTITY ouml 'oe'>");
    assert_eq!(sandbox.ok(&["query", "in/refs.xml", "string()"]), "Goedel\n");
}

#[test]
fn each_repair_is_asked_for_and_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("part.txt", "42");
    let cases = [
        ("<r a='up&#x1B;'>42</r>", "--replace-invalid-chars", "Replaced 1 invalid character"),
        ("<!DOCTYPE r [<!ATTLIST r a CDATA #IMPLIED <!ELEMENT r ANY>]><r>42</r>", "--skip-dtd", "Skipped 1 DTD"),
        ("<!DOCTYPE r [<!ENTITY part SYSTEM 'part.txt'>]><r>&part;</r>", "--external-entities", ""),
    ];
    for (xml, flag, report) in cases {
        sandbox.write("a.xml", xml);
        sandbox.fails(&["query", "a.xml", "string()"], flag);
        let ran = sandbox.run(&["query", "a.xml", "string()", flag]);
        assert!(ran.out == "42\n" && ran.err.contains(report), "{ran:?}");
    }

    sandbox.write("in/good.dat", "<r> <a/> </r>");
    sandbox.write("in/late.dat", "\n<?xml version='1.0'?><r/>");
    sandbox.fails(&["load", "db", "in", "--include", "*.dat", "--strict"], "blank");
    let ran =
        sandbox.run(&["query", "in", "/r", "--include", "*.dat", "--strict", "--skip-invalid", "--strip-whitespace"]);
    assert_eq!(ran.out, "<r><a/></r>\n");
    assert!(ran.err.contains("late.dat: line 2") && ran.err.contains("Stripped 2"), "{ran:?}");
}

#[cfg(feature = "archives")]
#[test]
fn compressed_standard_input() {
    // One stored block, and then the checksum and the length of "<a>7</a>".
    let gzip = [
        &[0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 3, 1, 8, 0, 0xF7, 0xFF],
        &b"<a>7</a>"[..],
        &[0xC8, 0xDD, 0x9B, 0x83, 8, 0, 0, 0],
    ]
    .concat();
    assert_eq!(Sandbox::new().feed(&["query", "-", "/a + 1"], gzip).out, "8\n");
}

#[test]
fn deep_documents_and_values_are_printed() {
    let sandbox = Sandbox::new();
    let xml = format!("{}x{}", "<a>".repeat(10_000), "</a>".repeat(10_000));
    sandbox.write("deep.xml", &xml);
    assert_eq!(sandbox.ok(&["query", "deep.xml", "/"]), xml + "\n");
    assert_eq!(sandbox.ok(&["schema", "deep.xml"]).lines().count(), 10_000);
    assert_eq!(sandbox.ok(&["schema", "deep.xml", "--json"]).matches("children").count(), 10_000);
    let nested = sandbox.ok(&["query", "deep.xml", "fold-left(1 to 50000, 0, function($a, $_) { [$a] })"]);
    assert_eq!(nested, format!("{}0{}\n", "[".repeat(50_000), "]".repeat(50_000)));
}

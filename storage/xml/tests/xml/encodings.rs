//! Detection and decoding of encodings.

use scrubjay_xml::ReadOptions;

use crate::support::{assert_mentions, refusal, rewrite, rewrite_with};

fn declared(label: &str, content: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?><a>").as_bytes(), content, b"</a>"].concat()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn forced(label: &str) -> ReadOptions {
    ReadOptions { encoding: Some(label.into()), ..ReadOptions::default() }
}

#[test]
fn reads_unicode_with_and_without_a_mark() {
    for mark in ["", "\u{FEFF}"] {
        assert_eq!(rewrite(format!("{mark}<a>żółw𝄞</a>")), "<a>żółw𝄞</a>");
        for head in ["", "\n", "<?xml version='1.0' encoding='UTF-16'?>"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(rewrite(utf16(&format!("{mark}{head}<a>żółw\r\n𝄞</a>"), order)), "<a>żółw\n𝄞</a>");
            }
        }
    }
}

#[test]
fn reads_declared_encodings() {
    for (label, bytes, text) in [
        ("ISO-8859-1", &b"pi\xF1\xF3n\x80"[..], "piñón\u{80}"),
        ("ISO-8859-9", b"\xF0\x80", "ğ\u{80}"),
        ("ISO-8859-15", b"\xA4", "€"),
        ("windows-1252", b"\x80", "€"),
        ("windows-1251", b"\xE6", "ж"),
        ("GB2312", b"\xD6\xD0", "中"),
        ("GB18030", b"\x94\x32\xBE\x34", "𝄞"),
        ("Big5", b"\xA4\xA4", "中"),
        ("Shift_JIS", b"\x93\xFA", "日"),
        ("cp932", b"\x93\xFA", "日"),
        ("EUC-JP", b"\xC6\xFC", "日"),
        ("ISO-2022-JP", b"\x1B$BF|\x1B(B", "日"),
        ("EUC-KR", b"\xC7\xD1", "한"),
    ] {
        assert_eq!(rewrite(declared(label, bytes)), format!("<a>{text}</a>"), "{label}");
    }
}

#[test]
fn places_an_invalid_byte() {
    let fault = refusal(b"<a>\ncaf\xE9</a>");
    assert_eq!((fault.line, fault.column), (2, 4));
    assert_mentions(&fault, &["0xE9", "offset 7", "UTF-8", "--encoding"]);
    for (label, bytes) in [("US-ASCII", b"\xE9"), ("windows-1252", b"\x81"), ("Shift_JIS", b"\x93")] {
        assert_mentions(&refusal(declared(label, bytes)), &[label, "not valid"]);
    }
    assert_mentions(&refusal(b"<a/>\xE2\x82"), &["0xE2 0x82"]);
    assert_mentions(&refusal(b"<\0a\0>\0\0\xD8<\0/\0a\0>\0"), &["UTF-16LE"]);
}

#[test]
fn an_override_beats_a_wrong_declaration() {
    let wide = utf16("\u{FEFF}<?xml version='1.0' encoding='utf-8'?><a>é</a>", u16::to_be_bytes);
    for (xml, label) in [
        (declared("UTF-8", b"\xE9"), "latin1"),
        (declared("UTF-16", "é".as_bytes()), "utf-8"),
        (declared("no-such", "é".as_bytes()), "utf-8"),
        (wide, "utf-16"),
    ] {
        assert_mentions(&refusal(&xml), &["--encoding"]);
        assert_eq!(rewrite_with(&xml, &forced(label)).unwrap().0, "<a>é</a>");
    }
    assert_mentions(&rewrite_with("<a/>", &forced("klingon")).unwrap_err(), &["'klingon' is not supported"]);
}

#[test]
fn names_what_it_cannot_read() {
    assert_mentions(&refusal(b"\xFF\xFE\0\0<\0\0\0"), &["UTF-32"]);
    assert_mentions(&refusal(b"\x1F\x8B\x08\0"), &[".gz"]);
    assert_mentions(&refusal([&b"a.xml"[..], &[0; 252], b"ustar\0"].concat()), &[".tar"]);
}

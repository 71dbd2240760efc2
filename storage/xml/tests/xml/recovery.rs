//! The repairs that are guesses.

use fastrand::Rng;
use scrubjay_xml::{Mode, Report};

use crate::support::*;

#[test]
fn each_guess_is_reported_and_each_refusal_names_the_flag() {
    for (xml, expected, column) in [
        ("<a>R&D &#x; &b c</a>", "<a>R&amp;D &amp;#x; &amp;b c</a>", 5),
        ("<a>&jay;</a>", "<a>&amp;jay;</a>", 4),
        ("<a b='1&c=2'/>", "<a b=\"1&amp;c=2\"/>", 8),
        ("<a>1 < 2 <3</a>", "<a>1 &lt; 2 &lt;3</a>", 6),
        ("<a>x <y and z> w</a>", "<a>x &lt;y and z&gt; w</a>", 6),
        ("<a><jay@example.org></a>", "<a>&lt;jay@example.org&gt;</a>", 4),
        ("<a b='<i>'/>", "<a b=\"&lt;i&gt;\"/>", 7),
        ("<a>]]></a>", "<a>]]&gt;</a>", 4),
        ("<a><!-- x -- y ---></a>", "<a><!-- x - - y - --></a>", 4),
        ("<!-----x--><a/>", "<!--- - -x--><a/>", 1),
        ("<p:a/>", "<p:a xmlns:p=\"urn:undeclared:p\"/>", 1),
        ("<a><b><i>x</b>y</i></a>", "<a><b><i>x</i></b>y</a>", 11),
        ("<a><B>x</b>y</a>", "<a><B>x</B>y</a>", 8),
        ("<a><br>x</a>", "<a><br>x</br></a>", 9),
        ("<a b=1 c d='2'e=x/>", "<a b=\"1\" c=\"\" d=\"2\" e=\"x\"/>", 4),
        ("<a b='1' b='2'/>", "<a b=\"1\"/>", 10),
        ("<a><b>text", "<a><b>text</b></a>", 11),
        ("<a><![CDATA[x]]", "<a>x]]</a>", 16),
        ("<a><b c='1", "<a><!--<b c='1--></a>", 4),
        ("<a>x &am", "<a>x &amp;am</a>", 6),
        ("Warning: x\n<a/>", "<!--Warning: x--><a/>", 1),
        ("<a>x</a>y<b/>", "<a>xy<b/></a>", 9),
        ("<a/>y", "<a>y</a>", 5),
        ("<!--c--><?xml version='1.0'?><a/>", "<!--c--><!--<?xml version='1.0'?>--><a/>", 9),
    ] {
        assert_mentions(&rewrite_with(xml, &in_mode(Mode::Repair)).unwrap_err(), &["--recover"]);
        let (written, report) = rewrite_with(xml, &in_mode(Mode::Recover)).unwrap();
        assert_eq!((&*written, report.guesses[0].column), (expected, column), "{xml}: {:?}", report.guesses);
    }
}

#[test]
fn guesses_have_their_places_in_a_long_document_and_are_all_counted() {
    let xml = format!("<a>{}</a>", "\né & x".repeat(12_000));
    let (_, report) = rewrite_once(&utf16(&xml)[..], &in_mode(Mode::Recover)).unwrap();
    assert_eq!((report.guess_count, report.guesses.len()), (12_000, 10_000));
    assert!(report.guesses.iter().zip(2..).all(|(guess, line)| (guess.line, guess.column) == (line, 3)));
}

#[test]
fn a_limit_is_no_matter_for_a_guess() {
    let looping = "<!DOCTYPE a [<!ENTITY e '<b>&e;</b>'>]><a>&e;</a>";
    assert_mentions(&rewrite_with(looping, &in_mode(Mode::Recover)).unwrap_err(), &["refers to itself"]);
    assert!(!refusal(looping).to_string().contains("--recover"));
}

/// Each text has a word of its own, such as `W17W`.
fn element(random: &mut Rng, depth: u32, words: &mut u32, out: &mut String) {
    let name = ["a", "b", "p:c", "é"][random.usize(..4)];
    *out += &format!("<{name}{}>", ["", " x='1'", " p:y=\"&lt;\" z=''", " xmlns='urn:d'"][random.usize(..4)]);
    for _ in 0..random.u32(..5) {
        *words += 1;
        *out += &format!(" W{words}W ");
        match random.u8(..8) {
            0..4 if depth < 4 => element(random, depth + 1, words, out),
            _ => {
                *out += ["&amp;", "&#233;", "<!--c-->", "<?p d?>", "<![CDATA[<&]]>", "<e/>", "\r\n"][random.usize(..7)]
            }
        }
    }
    *out += &format!("</{name}>");
}

#[test]
fn any_damage_within_the_root_is_recovered_from_and_loses_no_text_in_silence() {
    const START: &str = "<?xml version='1.0'?><r xmlns:p='urn:p'>";
    let mut damaged_count = 0;
    for seed in 0..1500 {
        let (mut random, mut words, mut xml) = (Rng::with_seed(seed), 0, String::from(START));
        element(&mut random, 0, &mut words, &mut xml);
        xml += "</r><!--end-->";
        let clean = [Mode::Strict, Mode::Repair, Mode::Recover]
            .map(|mode| rewrite_once(xml.as_bytes(), &in_mode(mode)).unwrap());
        assert!(clean.iter().all(|outcome| *outcome == (clean[0].0.clone(), Report::default())), "{xml}");

        let mut bytes = xml.into_bytes();
        for _ in 0..random.u8(1..4) {
            let at = random.usize(START.len()..=bytes.len());
            let pieces = [
                "<",
                ">",
                "&",
                "\"",
                "'",
                "--",
                "</a>",
                "</r>",
                "<b>",
                "<!--",
                "<![CDATA[",
                "]]>",
                "<?",
                "q:",
                "\0",
                "=",
            ];
            match random.u8(..6) {
                0 => bytes.truncate(at),
                1 | 2 => _ = bytes.drain(at..bytes.len().min(at + random.usize(1..6))),
                _ => _ = bytes.splice(at..at, pieces[random.usize(..pieces.len())].bytes()),
            }
        }
        let damaged = String::from_utf8_lossy(&bytes);
        let (written, report) =
            rewrite_with(&bytes, &in_mode(Mode::Recover)).unwrap_or_else(|it| panic!("{damaged}: {it}"));
        assert_eq!(rewrite_once(written.as_bytes(), &in_mode(Mode::Strict)).unwrap().0, written, "{damaged}");
        let is_damaged = rewrite_once(&bytes[..], &in_mode(Mode::Strict)).is_err();
        assert_eq!(report != Report::default(), is_damaged, "{damaged}");
        damaged_count += usize::from(is_damaged);
        for word in (1..=words).map(|number| format!("W{number}W")).filter(|word| damaged.contains(word)) {
            let is_reported = report.guesses.iter().any(|guess| guess.description.contains(&word));
            assert!(written.contains(&word) || is_reported, "{word} of {damaged} is not in {written}");
        }
    }
    assert!(damaged_count > 1000);
}

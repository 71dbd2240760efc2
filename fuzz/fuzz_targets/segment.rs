//! A segment with some bytes changed, under checksums that are right again, never makes a reader
//! panic or hang.
#![no_main]

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use scrubjay_query::{Environment, Limits, Program, StaticOptions, prepare};
use scrubjay_storage::{Segment, View};

const CHUNK_LEN: usize = 1 << 15;

static ORIGINAL: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let record = |n: u32| {
        format!("<a n='{n}'><p:b>w{}</p:b>{}<c><d>{n}</d></c></a>", n % 3, ["", "t<!--c--><?i d?>"][n as usize % 2])
    };
    // With this many records, some columns follow a rule and are not stored.
    let xml = format!("<r xmlns:p='urn:p'>{}</r>", (0..130).map(record).collect::<String>());
    Segment::from_xml("d", &xml).unwrap().raw_bytes().to_vec()
});

static QUERIES: LazyLock<Vec<Program>> = LazyLock::new(|| {
    let texts = [
        "//a[@n > 3][*:b = 'w1']/c/d/text()",
        "//*[not(c)][following-sibling::*]/node()[last()]",
        "//a[count(node()) > 2][. contains text 'w2']/preceding::d[2]",
        "for $n in (//node() | //@*) return ($n/.., $n/preceding-sibling::node()[1], name($n), path($n))",
        "serialize(<copy>{/}</copy>), //a[starts-with(*:b, 'w')]//comment()/following::node(), doc('d')",
    ];
    texts.iter().map(|text| prepare(text, &StaticOptions::default()).unwrap()).collect()
});

/// Makes the checksums right, as docs/file-format.md lays them out.
fn reseal(bytes: &mut [u8]) -> Option<()> {
    let footer = bytes.len() - 16;
    let body_len =
        usize::try_from(u64::from_le_bytes(*bytes[footer..].first_chunk()?)).ok().filter(|&len| len < footer)?;
    let checksums: Vec<u8> =
        bytes[..body_len].chunks(CHUNK_LEN).flat_map(|chunk| crc32fast::hash(chunk).to_le_bytes()).collect();
    bytes.get_mut(body_len..body_len + checksums.len())?.copy_from_slice(&checksums);
    let total = crc32fast::hash(&bytes[body_len..footer + 12]);
    bytes[footer + 12..].copy_from_slice(&total.to_le_bytes());
    Some(())
}

libfuzzer_sys::fuzz_target!(|edits: &[u8]| {
    _ = Segment::open(edits.to_vec().into());
    let mut bytes = ORIGINAL.clone();
    for &[low, high, value] in edits.as_chunks().0 {
        let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
        bytes[at] = value;
    }
    reseal(&mut bytes);
    let Ok(segment) = Segment::open(bytes.into()) else { return };
    _ = segment.verify();
    let view = View::of([Arc::new(segment)]);
    for program in QUERIES.iter() {
        let limits = Limits { deadline: Some(Instant::now() + Duration::from_millis(200)), ..Limits::default() };
        let items = program.run(&Environment { view: Some(&view), limits, ..Environment::default() });
        items.iter().flatten().for_each(|item| _ = item.string_value());
    }
});

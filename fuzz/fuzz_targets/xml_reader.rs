//! Any bytes are refused, or are stored and come back as XML that reads the same again.
#![no_main]

use scrubjay_storage::Segment;
use scrubjay_xml::{ReadOptions, Writer, read};

fn written(segment: &Segment) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new());
    segment.walk(segment.document(0), &mut writer).unwrap();
    let (walked, mut printed) = (writer.finish().unwrap(), Vec::new());
    segment.print(segment.document(0), &mut printed).unwrap();
    assert_eq!(printed, walked);
    walked
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((flags, xml)) = input.split_last() else { return };
    let options = ReadOptions {
        skip_dtd: flags & 7 == 1,
        replace_invalid_chars: flags & 7 == 2,
        strip_whitespace: flags & 7 == 3,
        ..ReadOptions::default()
    };
    let Ok(segment) = Segment::from_events("d", |builder| read(xml, &options, builder).map(drop)) else { return };
    segment.verify().unwrap();
    let text = String::from_utf8(written(&segment)).unwrap();
    assert_eq!(written(&Segment::from_xml("d", &text).unwrap()), text.as_bytes());
});

//! In every mode, any bytes are refused, or are stored and come back as XML that reads the same again. What a
//! stricter mode accepts, a more lenient one reads alike.
#![no_main]

use std::io;
use std::sync::Arc;

use scrubjay_storage::Segment;
use scrubjay_xml::{Documents, Error, Handler, Mode, ReadOptions, Writer, read};

fn written(segment: &Segment) -> Vec<u8> {
    let document = segment.document(0);
    let is_1_1 = segment.needs_xml_1_1(document);
    let mut writer = if is_1_1 { Writer::of_xml_1_1(Vec::new()) } else { Writer::new(Vec::new()) };
    segment.walk(document, &mut writer).unwrap();
    let (walked, mut printed) = (writer.finish().unwrap(), Vec::new());
    segment.print(document, &mut printed).unwrap();
    assert!(is_1_1 || printed == walked);
    walked
}

/// The document as it comes back, if it is accepted.
fn stored(produce: impl FnOnce(&mut dyn Handler) -> Result<scrubjay_xml::Report, Error>) -> Option<String> {
    let segment = Segment::from_events("d", |builder| produce(builder).map(drop)).ok()?;
    segment.verify().unwrap();
    let text = String::from_utf8(written(&segment)).unwrap();
    assert_eq!(written(&Segment::from_xml("d", &text).unwrap()), text.as_bytes());
    Some(text)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // The last byte chooses the options. Its low three bits pick one repair, bit 3 reads several documents, bit 4
    // turns on includes, and the top two give the mode for several documents.
    let Some((&flags, xml)) = input.split_last() else { return };
    // What follows a byte 0xFF stands for every file that the document refers to.
    let has_files = flags & 16 > 0;
    let (mut xml, file) = xml.split_at(xml.iter().position(|&byte| has_files && byte == 0xFF).unwrap_or(xml.len()));
    let file = file.get(1..).map(Vec::from);
    let options = ReadOptions {
        skip_dtd: flags & 7 == 1,
        replace_invalid_chars: flags & 7 == 2,
        strip_whitespace: flags & 7 == 3,
        namespaces: vec![("p".into(), "urn:p".into())],
        xinclude: has_files,
        resolver: Some(Arc::new(move |_: Option<&str>, _: &str| io::Result::Ok(file.clone()))),
        ..ReadOptions::default()
    };
    let modes = [Mode::Strict, Mode::Repair, Mode::Recover].map(|mode| ReadOptions { mode, ..options.clone() });
    if flags & 8 > 0 {
        let mut documents = Documents::new(&mut xml, &modes[usize::from(flags >> 6) % 3]);
        while match stored(|handler| documents.read_next(handler)) {
            Some(_) => !documents.is_finished(),
            None => documents.skip_to_next(),
        } {}
        return;
    }
    let outcomes = modes.each_ref().map(|options| stored(|handler| read(xml, options, handler)));
    // A character that is replaced on request may be one that a repair would have kept.
    for pair in outcomes.windows(2).filter(|pair| pair[0].is_some() && !options.replace_invalid_chars) {
        assert_eq!(pair[0], pair[1]);
    }
});

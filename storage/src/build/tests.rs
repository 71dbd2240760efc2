use std::ops::Bound;

use scrubjay_dataguide::PathId;

use super::*;
use crate::{Segment, parse_number};

/// Records that are mostly attributes, as in a map, with every kind of node and value among them.
fn records(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut xml = String::from("<map xmlns:p='urn:p'>");
    for n in 0..random.usize(300..900) {
        let lat = format!("{}{}", random.i32(-9..9), ["", ".0", ".50000000", ".5000000000001"][random.usize(..4)]);
        xml += &format!("\n  <node id='{}{}' lat='{lat}'/>", 1000 + n / 3, ["", ".0", "."][random.usize(..3)]);
    }
    for n in 0..random.usize(130..200) {
        xml += &format!("\n  <way {}id='{n}'>", ["", "p:new='' "][usize::from(n % 50 == 49)]);
        for _ in 0..random.usize(..6) {
            let stem = &"a stem that is shared by many values, for longer than é key"[..random.usize(..6) * 8];
            let value = format!("{stem}{}", "é".repeat(random.usize(..4) * random.usize(..8)));
            xml += &format!("<nd ref='{}'/><tag k='{value}'>{value}</tag>", random.u32(..300));
        }
        xml += ["", "<!--c-->", "<?pi data?>", &"long text ".repeat(70)][random.usize(..4)];
        xml += "</way>";
    }
    xml + "</map>"
}

fn started(format: Format, threads: usize, documents: &[String]) -> SegmentBuilder<Vec<u8>> {
    let mut builder = SegmentBuilder::with(Vec::new(), format, Default::default()).threads(NonZero::new(threads));
    for (number, xml) in documents.iter().enumerate() {
        builder.start_document(&number.to_string()).unwrap();
        scrubjay_xml::read_str(xml, &Default::default(), &mut builder).unwrap();
    }
    builder
}

fn built(format: Format, documents: &[String]) -> Segment {
    Segment::open(started(format, 1, documents).finish().unwrap().0.into()).unwrap()
}

#[test]
fn threads_change_no_byte() {
    let documents = [records(1), "<a/>".into(), records(2)];
    let [alone, shared] = [1, 3].map(|threads| started(Format::LATEST, threads, &documents));
    assert!(matches!(alone.pipeline, Pipeline::Inline(_)) && matches!(shared.pipeline, Pipeline::Threaded(_)));
    assert!(alone.finish_as(SegmentId(1)).unwrap() == shared.finish_as(SegmentId(1)).unwrap());
    assert!(matches!(started(Format::LATEST, 3, &["<a/>".into()]).pipeline, Pipeline::Inline(_)));
}

#[test]
fn an_error_on_the_second_thread_reaches_the_sender() {
    let xml = format!("<a>{}</a>", "x".repeat(1 << 20));
    for room in [300_000, (1 << 20) - 1] {
        let mut builder =
            SegmentBuilder::new(io::Cursor::new(vec![0; room].into_boxed_slice())).threads(NonZero::new(2));
        builder.start_document("d").unwrap();
        let error = match scrubjay_xml::read_str(&xml, &Default::default(), &mut builder) {
            Err(scrubjay_xml::Error::Handler(error)) => error,
            read => read.map(|_| builder.finish().unwrap_err()).unwrap(),
        };
        assert_eq!(error.kind(), io::ErrorKind::WriteZero);
    }
}

#[test]
fn both_formats_read_the_same_and_the_second_is_smaller() {
    for seed in 0..4 {
        let documents: Vec<String> = (0..=seed % 2).map(|number| records(10 * seed + number)).collect();
        let [one, two] = [Format::One, Format::Two].map(|format| built(format, &documents));
        // A check compares each with a segment in the latest format. The first follows no rule.
        one.verify().unwrap();
        two.verify().unwrap();
        assert!(two.byte_len() < one.byte_len());
        for path in one.guide().ids() {
            let (mut plain, mut regular) = (one.column(path), two.column(path));
            for ordinal in 0..one.guide()[path].stats.count {
                assert_eq!(regular.value(ordinal), plain.value(ordinal));
                assert_eq!(two.locate(plain.node(ordinal)), (path, ordinal));
            }
        }
    }
}

#[test]
fn regular_columns_are_not_stored() {
    let segment = built(Format::Two, &[records(0)]);
    let describe = |path: PathId| match segment.derived_columns(path) {
        [false, false] => None,
        [rows, ids] => Some((segment.guide().path_text(path), rows, ids)),
    };
    let regular: Vec<_> = segment.guide().ids().filter_map(describe).collect();
    let expected = [
        ("/map/node", false, true),
        ("/map/node/@id", true, true),
        ("/map/node/@lat", true, true),
        ("/map/way", false, true),
        ("/map/way/nd/@ref", true, false),
        ("/map/way/tag/@k", true, false),
    ];
    assert_eq!(regular, expected.map(|(path, rows, ids)| (path.to_owned(), rows, ids)));
}

#[test]
fn the_value_index_is_in_the_order_of_a_plain_sort() {
    for (seed, format) in (0..6).zip([Format::One, Format::Two].into_iter().cycle()) {
        let segment = built(format, &[records(seed)]);
        for (path, mut index) in segment.guide().ids().filter_map(|path| Some((path, segment.value_index(path)?))) {
            let (stats, mut column) = (segment.guide()[path].stats, segment.column(path));
            let values: Vec<&[u8]> = (0..stats.count).map(|ordinal| column.value(ordinal)).collect();
            assert_eq!(stats.numeric, values.iter().all(|value| parse_number(value).is_some()));
            let key = |&ordinal: &u32| {
                let value = values[ordinal as usize];
                (parse_number(value).filter(|_| stats.numeric), value)
            };
            let mut ordinals: Vec<u32> = (0..stats.count).filter(|ordinal| key(ordinal).1.len() <= 64).collect();
            ordinals.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap());
            assert!(index.ordinals(0..stats.indexed).eq(ordinals.iter().copied()));

            let (mut rank, mut distinct) = (0, 0);
            for run in ordinals.chunk_by(|a, b| key(a) == key(b)) {
                let value = key(&run[0]).1;
                assert_eq!(index.equal_to(value), Some(rank..rank + run.len() as u32));
                assert!(index.equal_to(&[value, b"1!"].concat()).is_none_or(|ranks| ranks.is_empty()));
                (rank, distinct) = (rank + run.len() as u32, distinct + 1);
                let later = index.texts_within(Bound::Excluded(value), Bound::Unbounded);
                assert!(later.is_none_or(|later| later == (rank..stats.indexed)));
            }
            assert_eq!(stats.distinct, distinct);
        }
    }
}

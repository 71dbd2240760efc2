//! Results that are handed over as they are computed.

use scrubjay::{CancelToken, Database, Error, ErrorKind, Query, Result, Reuse, Serialization, Stream};

use crate::{SHELF, holding};

/// The string values that arrived, and how the stream ended.
fn read(stream: Stream) -> (Vec<String>, Result<Reuse>) {
    let mut values = Vec::new();
    let end = stream.for_each(|item| item.string_value().map(|value| values.push(value.into_owned())));
    (values, end)
}

#[test]
fn items_arrive_before_an_error_and_a_limit_spares_it() {
    let db = holding("<r><n>1</n><n>2</n><n>x</n></r>");
    for text in [
        "for $n in //n return xs:integer($n)",
        "//n ! xs:integer(.)",
        "//n/xs:integer(.)",
        "//n/<v>{xs:integer(.)}</v>",
        "//n[matches(., '.') and xs:integer(.) + 1 > 0]",
        "(for $n in //n return xs:integer($n)) ! position()",
        "let $all := //n ! . return if (count($all) > 1) then $all/xs:integer(.) else $all",
        "switch (1) case 1 return (1, 2, xs:integer(//n[3])) default return ()",
        "declare function local:rows($r) { $r//n ! xs:integer(.) }; local:rows(/)",
    ] {
        let stream = || db.stream(&Query::new(text)).unwrap();
        let (values, end) = read(stream().limit(2));
        assert!(values == ["1", "2"] && end.is_ok(), "{text}: {values:?} {end:?}");
        let (values, end) = read(stream().limit(3));
        assert_eq!(values, ["1", "2"], "{text}");
        assert!(end.is_err_and(|error| error.code() == Some("FORG0001") && error.position().is_some()), "{text}");
        assert!(read(stream().limit(0)).0.is_empty());
    }
    assert_eq!(read(db.stream(&Query::new("(for $n in 1 to 2 return -$n) ! last()")).unwrap()).0, ["2", "2"]);
    assert_eq!(db.stream(&Query::new("1 +")).unwrap_err().code(), Some("XPST0003"));
}

#[test]
fn a_result_need_not_fit_in_the_memory_limit() {
    let (db, mut rows) = (holding(SHELF), 0);
    let query = Query::new("for $n in 1 to 20000 return map { 'n': $n }").memory_limit(256 << 10);
    assert_eq!(db.run(&query).unwrap_err().kind(), ErrorKind::LimitExceeded);
    let count = |_| {
        rows += 1;
        Ok::<(), Error>(())
    };
    db.stream(&query).unwrap().for_each(count).unwrap();
    assert_eq!(rows, 20000);
}

#[test]
fn only_a_small_result_that_was_read_to_its_end_is_cached() {
    let db = Database::options().reuse_always(true).cache_bytes(256 << 10).in_memory().unwrap();
    let stream = |count: usize| db.stream(&Query::new(format!("for $n in 1 to {count} return <n>{{$n}}</n>"))).unwrap();
    assert_eq!(read(stream(3).limit(2)).1.unwrap(), Reuse::None);
    assert!(stream(3).for_each(|_| Err(Error::from(std::io::Error::other("enough")))).is_err());
    for (count, reuse) in [(3, Reuse::None), (3, Reuse::Exact), (5000, Reuse::None), (5000, Reuse::None)] {
        let (values, end) = read(stream(count));
        assert_eq!((values.len(), end.unwrap()), (count, reuse));
    }
    assert_eq!(read(stream(3).limit(2)).0, ["1", "2"]);
    assert_eq!(db.query("for $n in 1 to 3 return <n>{$n}</n>").unwrap().reuse(), Reuse::Exact);
}

#[test]
fn a_stream_can_be_cancelled() {
    for text in ["for $n in 1 to 1000000000000 return -$n", "1 to 1000000000000"] {
        let token = CancelToken::new();
        let stream = holding(SHELF).stream(&Query::new(text).cancel_token(token.clone())).unwrap();
        let end = stream.for_each(|_| {
            token.cancel();
            Ok::<(), Error>(())
        });
        assert_eq!(end.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}

#[test]
fn the_keys_are_known_only_if_every_item_must_have_them() {
    let keys = |text: &str| holding(SHELF).stream(&Query::new(text)).unwrap().map_keys().map(|keys| keys.join(" "));
    for text in [
        "//book/map { 'a': title, 2: price }",
        "(for $b in //book return if ($b/@year) then map { 'a': 1, 2: $b } else map { 'a': 0, 2: () })[1]",
        "declare function local:row($b) { map { 'a': $b, 2: 0 } }; //book ! local:row(.)",
    ] {
        assert_eq!(keys(text).as_deref(), Some("a 2"), "{text}");
    }
    for text in ["//book", "()", "//book ! map { title: 1 }", "map { 'a': 1 }, map { 'b': 1 }", "map { 'a': 1 }, 2"] {
        assert_eq!(keys(text), None, "{text}");
    }
}

#[test]
fn a_stream_is_serialized_as_a_whole_result_is() {
    let db = holding(SHELF);
    for text in
        ["1, 2, //book/title, [3, 4], 'a'", "//book ! map { 'a': 1 }", "//book[1] ! [1]", "1, error()", "//none ! 1"]
    {
        for method in ["xml", "html", "text", "json", "adaptive"] {
            let how = Serialization::new().with("method", method).unwrap().with("indent", "yes").unwrap();
            let (mut streamed, mut whole) = (Vec::new(), Vec::new());
            let outcomes = [
                db.stream(&Query::new(text)).unwrap().write(&mut streamed, &how).map(drop),
                db.query(text).and_then(|answer| answer.items().write(&mut whole, &how)),
            ];
            let [actual, expected] = outcomes.map(|outcome| outcome.map_err(|error| error.code().map(String::from)));
            assert_eq!((actual, streamed), (expected, whole), "{text} as {method}");
        }
    }
    let stream = db.stream(&Query::new("(1 to 1000000000000) ! .")).unwrap();
    assert!(stream.write(&mut [0u8; 8][..], &Serialization::new()).unwrap_err().io_error().is_some());
}

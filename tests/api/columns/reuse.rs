//! What one query's columns spare another.

use scrubjay::{CacheEntryKind, Database, Query, Reuse};

use super::{ask, eager, filled, papers};

#[test]
fn one_spelling_serves_another() {
    for text in [
        "//paper[lower-case(title) = 'neural nets 5']/@id",
        "for $p in //paper where starts-with(lower-case($p/title), 'graph') return $p/@id",
        "for $q in //paper let $low := lower-case($q/title) order by $low return $low",
        "//paper ! string-length(lower-case(./title))",
        "declare function local:low($x) { lower-case($x/title) }; //paper ! local:low(.)",
    ] {
        let db = filled(eager(), &papers(0, 40));
        assert_eq!(ask(&db, "for $p in //paper return lower-case($p/title)").reused_rows("lower-case"), 0);
        assert_eq!(ask(&db, text).reused_rows("column lower-case"), 40, "{text}");
    }
}

#[test]
fn only_the_unknown_rows_are_computed() {
    let db = filled(eager(), &papers(0, 90));
    ask(&db, "//paper[year = 2003] ! upper-case(title)");
    assert_eq!(ask(&db, "//paper[year = (2003, 2004)] ! upper-case(title)").reused_rows("upper-case"), 10);
    assert_eq!(ask(&db, "//paper ! upper-case(title)").reused_rows("upper-case"), 20);
    assert_eq!(ask(&db, "reverse(//paper) ! upper-case(title)").reused_rows("upper-case"), 90);
}

#[test]
fn a_grouping_serves_another_measure_and_another_filter() {
    let db = filled(eager(), &papers(0, 90));
    ask(&db, "for $p in //paper group by $k := substring($p/title, 1, 5) return $k || count($p)");
    let text = "for $p in //paper[year > 2005] group by $k := substring($p/title, 1, 5) return $k || max($p/year)";
    assert_eq!(ask(&db, text).reused_rows("substring"), 30);
}

#[test]
fn a_test_serves_a_stricter_one() {
    for (first, stricter, settled) in [
        ("count(author) + 0 >= 2", "count(author) + 0 >= 3", 20),
        ("contains(lower-case(title), 'neural')", "contains(lower-case(title), 'neural net')", 16),
    ] {
        let db = filled(eager(), &papers(0, 40));
        ask(&db, &format!("//paper[{first}]/@id"));
        let steps = ask(&db, &format!("//paper[{stricter}]/@id"));
        let outermost = steps.0.last().unwrap();
        assert!(outermost.action.contains(&format!("{settled} from the cache")), "{outermost:?}");
    }
}

#[test]
fn columns_outlive_a_put_a_replacement_and_a_deletion() {
    let db = filled(eager(), &papers(0, 400));
    let reused =
        |round: usize| ask(&db, &format!("//paper ! (upper-case(title) || {round})")).reused_rows("column upper-case");
    assert_eq!(reused(0), 0);
    db.put("second.xml", papers(400, 20).as_str()).unwrap();
    assert_eq!(reused(1), 400);
    assert_eq!(reused(2), 420);
    db.put("second.xml", papers(500, 3).as_str()).unwrap();
    assert_eq!(reused(3), 400);
    db.delete("second.xml").unwrap();
    assert_eq!(reused(4), 400);
}

#[test]
fn a_row_that_fails_is_never_kept_as_a_value() {
    let db = filled(eager(), "<r><e>1</e><e>2</e><e>x</e><e>4</e></r>");
    let all = Query::new("//e ! (xs:integer(.) * 2)").by_columns(true);
    for _ in 0..2 {
        assert_eq!(db.run(&all).unwrap_err().code(), Some("FORG0001"));
        ask(&db, "//e[. != 'x'] ! (xs:integer(.) * 2)");
    }
    let caught = ask(&db, "try { //e ! (xs:integer(.) * 2) } catch * { 'failed' }");
    assert_eq!(caught.with("because a row failed").len(), 1);
}

#[test]
fn the_saving_is_reported_and_summed() {
    let db = filled(eager(), &papers(0, 3000));
    let run = |measure: &str| db.query(&format!("{measure}(//paper ! replace(title, '[aeiou]+(.)', '$1$1'))")).unwrap();
    let (first, second) = (run("min"), run("max"));
    assert_eq!((first.reuse(), first.saved().is_zero()), (Reuse::None, true));
    assert!(second.reuse() != Reuse::None && !second.saved().is_zero());
    assert!(db.cache_stats().saved.abs_diff(second.saved()).as_micros() < 2);
    let entries = db.cache_entries().unwrap();
    assert!(entries.iter().any(|entry| entry.kind == CacheEntryKind::Column && entry.pattern.contains("replace")));
}

#[test]
fn columns_stay_within_the_budget() {
    let budget = 96 << 10;
    let db = filled(eager().cache_bytes(budget), &papers(0, 200));
    for length in 1..60 {
        db.query(&format!("count(//paper ! substring(title || title || title, {length}))")).unwrap();
        assert!(db.cache_stats().bytes <= budget);
    }
    let stats = db.cache_stats();
    assert!(stats.columns > 0 && stats.evictions > 0, "{stats:?}");
}

#[test]
fn threads_that_share_a_cache_agree_while_documents_change() {
    let db = filled(eager(), &papers(0, 300));
    let text =
        |round: usize| format!("//paper[year > {}] ! substring(upper-case(title), {})", 2000 + round % 7, round % 3);
    std::thread::scope(|scope| {
        for first in 0..3 {
            let db: &Database = &db;
            scope.spawn(move || {
                for query in (first..first + 25).map(|round| Query::new(text(round))) {
                    let snapshot = db.snapshot().unwrap();
                    let run = |query: Query| snapshot.run(&query).unwrap().items().strings().unwrap();
                    assert_eq!(run(query.clone().by_columns(true)), run(query.as_written()));
                }
            });
        }
        (0..20).for_each(|round| db.put(&format!("{}.xml", round % 3), papers(round * 9, 12).as_str()).unwrap());
    });
    assert!(db.cache_stats().columns > 0);
}

//! A query's limits hold inside kernels too.

use std::time::Duration;

use scrubjay::{ErrorKind, Query};

use super::{papers, uncached};

#[test]
fn the_time_limit_stops_a_loop_of_columns() {
    let db = uncached(&papers(0, 300));
    for text in [
        "sum(for $n in 1 to 100000000000 return $n mod 7)",
        "sum(for $a in //paper, $b in //paper, $c in //paper, $d in //paper return $a/year + $b/year * $c/year - $d/year)",
    ] {
        let query = Query::new(text).time_limit(Duration::from_millis(50));
        assert_eq!(db.run(&query).unwrap_err().kind(), ErrorKind::TimedOut, "{text}");
    }
}

#[test]
fn the_memory_limit_stops_what_rows_could_not_hold_either() {
    let db = uncached(&papers(0, 300));
    let text = "for $a in //paper, $b in //paper, $c in //paper order by $a/title || $c/title return string($b/@id)";
    assert_eq!(db.run(&Query::new(text).memory_limit(1 << 20)).unwrap_err().kind(), ErrorKind::LimitExceeded);
}

#[test]
fn columns_that_would_not_fit_give_way_to_smaller_batches() {
    let db = uncached(&papers(0, 300));
    let text = "sum(for $a in //paper return count(for $b in //paper where $a/year * 1 > $b/year * 1 return 1))";
    let run = |query: Query| db.run(&query).unwrap().items().strings().unwrap();
    assert_eq!(run(Query::new(text).memory_limit(256 << 10)), run(Query::new(text).as_written()));
}

#[test]
fn a_sum_is_the_same_on_any_number_of_threads() {
    let db = uncached(&papers(0, 500));
    let query = Query::new("sum(//paper ! (year div 7.1e0)), avg(//paper ! math:sqrt(year))").by_columns(true);
    let run = |query: Query| db.run(&query).unwrap().items().strings().unwrap();
    for threads in [1, 2, 5] {
        assert_eq!(run(query.clone().threads(threads)), run(query.clone().as_written()));
    }
}

//! The library, used as a program would use it.

mod cache_keys;
mod columns;
mod damage;
mod documents;
mod extracts;
mod field_faults;
mod flwor;
#[cfg(unix)]
mod fork;
mod format_1;
mod limits;
mod lxml;
mod patterns;
mod queries;
mod reuse;
mod schema;
mod search;
mod streams;
#[cfg(feature = "arrow")]
mod tables;
mod update_property;
mod updates;
mod values;
#[cfg(feature = "xot")]
mod xot_trees;

use scrubjay::Database;

const SHELF: &str = "<shelf>\
    <book year='1999'><title>Corvids</title><price>65</price></book>\
    <book year='2004'><title>Oaks &amp; acorns</title><price>20</price></book>\
    <book year='2004'><title>Caching</title><price>80</price></book>\
    </shelf>";

fn holding(xml: &str) -> Database {
    let db = Database::in_memory().unwrap();
    db.put("only.xml", xml).unwrap();
    db
}

#[track_caller]
fn strings(answer: scrubjay::Result<scrubjay::Answer>) -> Vec<String> {
    answer.unwrap().items().strings().unwrap()
}

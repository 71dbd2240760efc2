//! Compiles a query once, and runs it with values that cannot change what it means.

use std::time::Duration;

use scrubjay::{Database, Query, Result};

fn main() -> Result<()> {
    let db = Database::in_memory()?;
    db.put("rings.xml", "<rings xmlns='urn:rings'><ring id='A7'>scrub jay</ring><ring id='B2'>magpie</ring></rings>")?;

    let by_id = Query::new("//r:ring[@id = $id]")
        .namespace("r", "urn:rings")
        .declare("id")
        .time_limit(Duration::from_secs(1))
        .prepare()?;

    for id in ["A7", "B2", "A7' or '1' = '1"] {
        let found = db.run(&by_id.clone().bind("id", id))?;
        println!("{id}: {:?}", found.items().strings()?);
    }
    Ok(())
}

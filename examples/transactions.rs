//! Changes several documents at once, from what they held, while a snapshot keeps the old state.

use scrubjay::{Database, Query, Result, Serialization};

fn main() -> Result<()> {
    let db = Database::in_memory()?;
    db.put("oak.xml", "<store acorns='30'/>")?;
    db.put("pine.xml", "<store acorns='5'/>")?;
    let before = db.snapshot()?;

    let mut transaction = db.begin()?;
    for (name, change) in [("oak.xml", -10), ("pine.xml", 10)] {
        let query = Query::new("<store acorns='{doc($name)/store/@acorns + $change}'/>");
        let store = transaction.base().run(&query.bind("name", name).bind("change", change))?;
        transaction.put(name, store.items().serialize(&Serialization::new())?)?;
    }
    transaction.commit()?;

    // This one is dropped without a commit, so it changes nothing.
    db.begin()?.delete("oak.xml")?;

    println!("before: {:?}", before.query("//@acorns")?.items().strings()?);
    println!("after:  {:?}", db.query("//@acorns")?.items().strings()?);
    Ok(())
}

//! Keeps the part of a database that an application reads, and answers from that.

use std::time::Duration;

use scrubjay::{Database, Extract, Query, Result};

fn main() -> Result<()> {
    let survey = Database::in_memory()?;
    survey.put(
        "coast.xml",
        "<site><bird wing='13'><name>scrub jay</name><notes>Caches acorns</notes></bird>\
         <bird wing='41'><name>raven</name><notes>Raids caches</notes></bird></site>",
    )?;

    // For a database on another machine, the origin would be a `ChildOrigin`.
    let extract = Extract::in_memory(survey.clone())?.check_interval(Duration::from_secs(60));
    extract.add([&Query::new("//bird[@wing > 20]/name")])?;

    let offline = extract.database();
    println!("a narrower query: {:?}", offline.query("/site/*[@wing > 40]/name/text()")?.items().strings()?);
    if let Err(error) = offline.query("//bird/notes") {
        println!("with no origin:   {error}");
    }
    println!("read through:     {:?}", extract.query("//bird/notes")?.items().strings()?);

    survey.put("hills.xml", "<site><bird wing='29'><name>crow</name></bird></site>")?;
    extract.refresh()?;
    println!("after a refresh:  {:?}", offline.query("//bird[@wing > 20]/name")?.items().strings()?);
    Ok(())
}

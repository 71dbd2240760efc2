//! Opens a database, puts a document, and reads a result as text, numbers and nodes.

use scrubjay::{Database, Result};

const SURVEY: &str = r#"
<survey>
  <site name="Oak Flat"><bird caches="41">scrub jay</bird><bird caches="3">titmouse</bird></site>
  <site name="Pine Ridge"><bird caches="96">nutcracker</bird></site>
</survey>"#;

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let db = Database::open(folder.path().join("birds.sj"))?;
    db.put("survey.xml", SURVEY)?;

    for item in db.query("//bird[@caches > 10]")? {
        let bird = item.as_node().expect("a path gives nodes");
        let site = bird.parent()?.expect("a bird is within a site");
        println!("{} at {}", bird.string_value()?, site.attribute("name")?.unwrap_or_default());
    }

    let total = db.query("sum(//@caches)")?.first().and_then(|item| item.as_f64());
    println!("{} caches in all", total.unwrap_or_default());

    if let Err(error) = db.query("//bird[@caches > ]") {
        println!("{error}");
    }
    Ok(())
}

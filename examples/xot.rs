//! Takes a stored document as a xot tree, edits it, and puts it back.

use scrubjay::xot::Xot;
use scrubjay::{Database, Source};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = Database::in_memory()?;
    db.put("nest.xml", "<nest><egg/></nest>")?;

    let mut xot = Xot::new();
    let stored = db.snapshot()?.document("nest.xml")?.ok_or("there is no such document")?;
    let document = stored.to_xot(&mut xot)?;
    let egg = xot.add_name("egg");
    xot.append_element(xot.document_element(document)?, egg)?;

    db.put("nest.xml", Source::xot(&xot, document))?;
    println!("{} eggs", db.query("//egg")?.len());
    Ok(())
}

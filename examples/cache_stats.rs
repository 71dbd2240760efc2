//! Shows later queries starting from the work of earlier ones.

use scrubjay::{Database, Result};

fn main() -> Result<()> {
    // On so little data, starting afresh is often cheaper, and the cache would rightly stand aside.
    let db = Database::options().reuse_always(true).in_memory()?;
    let birds: String =
        (0..1000).map(|n| format!("<bird site='{}'><wing>{}</wing></bird>", n % 7, 100 + n % 50)).collect();
    db.put("birds.xml", format!("<birds>{birds}</birds>"))?;

    for query in ["//bird[@site = 3]", "//bird[@site = 3][wing > 140]", "/birds/bird[wing > 140 and @site = 3]"] {
        let answer = db.query(query)?;
        println!("{query}: {} items, reuse {}, {}% of joins saved", answer.len(), answer.reuse(), answer.support());
    }
    println!("\n{}\n", db.explain("//bird[@site = 3][wing > 145]")?);
    println!("{:#?}", db.cache_stats());
    Ok(())
}

//! Reads on several threads while another writes, and cancels a query that would not end.

use std::thread;

use scrubjay::{CancelToken, Database, Query, Result};

fn main() -> Result<()> {
    let db = Database::in_memory()?;
    let token = CancelToken::new();
    let endless = Query::new("count((1 to 1000000000000)[. mod 7 = 9])").cancel_token(token.clone());

    thread::scope(|scope| {
        let slow = scope.spawn(|| db.run(&endless));
        let writer =
            scope.spawn(|| (0..50).try_for_each(|n| db.put(&format!("{n}.xml"), format!("<nest eggs='{}'/>", n % 5))));
        let readers = [(); 2].map(|()| scope.spawn(|| db.query("//nest[@eggs > 2]").map(|full| full.len())));

        let written = writer.join().expect("the writer does not panic");
        token.cancel();
        if let Err(error) = slow.join().expect("a query does not panic") {
            println!("the slow query ended with {:?}", error.kind());
        }
        for reader in readers {
            println!("a reader saw {} full nests", reader.join().expect("a query does not panic")?);
        }
        written
    })?;
    println!("now there are {}", db.query("//nest[@eggs > 2]")?.len());
    Ok(())
}

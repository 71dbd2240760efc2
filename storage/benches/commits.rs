//! Times small commits, the look at the latest commit that each query takes, and opening.

use std::hint::black_box;
use std::time::Instant;

use scrubjay_storage::{Store, StoreError, StoreOptions};
use scrubjay_xml::ReadOptions;

const COMMITS: u32 = 1000;
const DOCUMENTS_PER_COMMIT: u32 = 100;
const VIEWS: u32 = 2_000_000;

fn main() -> Result<(), StoreError> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let store = Store::open(folder.path(), StoreOptions::default())?;
    let (start, mut most_segments) = (Instant::now(), 0);
    for commit in 0..COMMITS {
        let mut transaction = store.begin()?;
        for n in commit * DOCUMENTS_PER_COMMIT..(commit + 1) * DOCUMENTS_PER_COMMIT {
            let xml =
                format!("<order id='{n}'><item sku='s{}'>Peanuts</item><total>{}.50</total></order>", n % 977, n % 89);
            transaction.put_str(&format!("{n}.xml"), &xml, &ReadOptions::default())?;
        }
        transaction.commit()?;
        most_segments = most_segments.max(store.view()?.parts().len());
    }
    store.wait_for_merges();
    println!("a commit of {DOCUMENTS_PER_COMMIT} documents: {:.2?}", start.elapsed() / COMMITS);
    println!("after {COMMITS} commits: {} segments, at most {most_segments} on the way", store.summary()?.segments);

    for threads in [1, 2] {
        let start = Instant::now();
        let look = || (0..VIEWS).for_each(|_| _ = black_box(store.view()));
        std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(look)));
        println!("view, on {threads} thread(s) at once: {:?}", start.elapsed() / VIEWS);
    }

    let start = Instant::now();
    (0..100).try_for_each(|_| Store::open(folder.path(), StoreOptions::default()).map(drop))?;
    println!("open: {:.0?}", start.elapsed() / 100);
    Ok(())
}

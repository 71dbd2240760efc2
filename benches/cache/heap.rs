//! The cache's real heap over a million varied queries, against its budget.
#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

use scrubjay_cache::{Cache, Mining, Policy, Settings};

use crate::setting::{Setting, header};
use crate::workloads::Generator;

const QUERIES: usize = 1_000_000;
const BATCH: usize = 500;

/// Counts only during this section, so that it slows no other.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
static IS_COUNTING: AtomicBool = AtomicBool::new(false);
static LIVE: AtomicIsize = AtomicIsize::new(0);

/// Blocks count as glibc's allocator makes them: with a header, and in steps of 16 bytes.
fn count(bytes: usize, sign: isize) {
    if IS_COUNTING.load(Relaxed) {
        LIVE.fetch_add((bytes + 8).next_multiple_of(16).max(32) as isize * sign, Relaxed);
    }
}

// SAFETY: every call goes to the system's allocator with its arguments unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 1);
        // SAFETY: the caller upholds this method's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 1);
        // SAFETY: the caller upholds this method's contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(layout.size(), -1);
        count(size, 1);
        // SAFETY: the caller upholds this method's contract.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(layout.size(), -1);
        // SAFETY: the caller upholds this method's contract.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Paths from both generators, with some that construct, some that aggregate and some that only a plan can serve.
fn workload(setting: &Setting) -> Vec<String> {
    let mut generator = Generator::new(setting.segment(), 1.0, 3);
    let mut queries = Vec::with_capacity(QUERIES);
    while queries.len() < QUERIES {
        queries.extend(generator.edits(100));
        queries.extend((0..100).map(|at| match (at % 10, generator.zipf()) {
            (0, path) => format!("<hits n='{at}'>{{subsequence({path}, 1, 1) ! name()}}</hits>"),
            (1, path) => format!("map {{ 'count': count({path}), 'of': 'a string that is too long to be inline' }}"),
            (2, path) => format!("current-date(), exists({path})"),
            (_, path) => path,
        }));
    }
    queries
}

pub fn measure(setting: &Setting) {
    let queries = workload(setting);
    // What a segment derives for itself on first use is no part of the cache.
    setting.run(None, &queries[..QUERIES / 5]);
    header(&["Policy", "Budget, MiB", "Most heap between queries, MiB", "Ratio", "Evictions"]);
    let learning = Policy { mining: Mining::Maximal, access_counts: true, ..Policy::default() };
    for (name, policy, budget) in [("Default", Policy::default(), 64), ("With mining and access counts", learning, 4)] {
        LIVE.store(0, Relaxed);
        IS_COUNTING.store(true, Relaxed);
        let (cache, mut most) = (Cache::new(Settings { budget: budget << 20, policy, ..Settings::default() }), 0);
        for batch in queries.chunks(BATCH) {
            setting.run(Some(&cache), batch);
            most = most.max(LIVE.load(Relaxed));
        }
        IS_COUNTING.store(false, Relaxed);
        let (most, evictions) = (most as f64 / f64::from(1 << 20), cache.statistics().evictions);
        println!("| {name} | {budget} | {most:.1} | {:.2} | {evictions} |", most / budget as f64);
    }
}

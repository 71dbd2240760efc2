//! The limit on what one archive, with all those inside it, may unpack to.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The bytes that any archive may unpack to, however small it is, and the further bytes for each of its own.
const ALLOWANCE: u64 = 128 << 20;
const FACTOR: u64 = 200;
/// What a member counts for besides its content, so that empty ones cannot multiply for free.
pub(super) const COST_OF_A_MEMBER: u64 = 2 << 10;

/// The bytes that are left.
pub(super) struct Expansion(AtomicU64);

impl Expansion {
    pub fn of_archive(len: u64) -> Expansion {
        Expansion(AtomicU64::new(len.saturating_mul(FACTOR).saturating_add(ALLOWANCE)))
    }

    pub fn charge(&self, bytes: u64) -> io::Result<()> {
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(bytes)).map(drop).map_err(|_| {
            let limit = format!("{} MiB plus {FACTOR} times its size", ALLOWANCE >> 20);
            beyond_limit(format!("the archive expands past the limit of {limit}; if it is no bomb, unpack it first"))
        })
    }
}

pub(super) fn beyond_limit(cause: String) -> io::Error {
    io::Error::new(io::ErrorKind::QuotaExceeded, cause)
}

pub(super) fn is_beyond_limit(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::QuotaExceeded
}

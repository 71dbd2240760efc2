//! Ends a loop that hands its items to a receiver.

use scrubjay_atomic::{Error, Result};

/// What a receiver says after each item, and what the loop then says to its caller.
pub type Flow = Result<(), Halt>;

pub enum Halt {
    /// The receiver has all it needs.
    Enough,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        Halt::Failed(error)
    }
}

/// Whether the receiver stopped the loop before its end.
#[inline]
pub fn stopped_early(flow: Flow) -> Result<bool> {
    match flow {
        Ok(()) => Ok(false),
        Err(Halt::Enough) => Ok(true),
        Err(Halt::Failed(error)) => Err(error),
    }
}

//! What a query reads of a database, worked out without running it.
//!
//! The promise: take any part of the database that holds the ancestors of each of its nodes. If
//! every selector of the footprint finds the same nodes there as in the whole, and the
//! [`Portion::Subtree`] ones have all that is below them, then the query has the same outcome on both.
//!
//! For `//item[@id = "7"]/name`, the footprint is that one selector, with the subtree of each `name`.

mod calls;
mod conditions;
mod flwor;
mod paths;
mod reader;
mod selector;

use scrubjay_atomic::{QName, Result};
use serde::{Deserialize, Serialize};

use self::reader::{Reader, Recorded};
pub use self::selector::{Axis, Condition, NodeTest, Scope, Selector, Step};
use crate::compile::{StaticOptions, compile};
use crate::functions::lookup;
use crate::ir::Compiled;
use crate::value::{Item, Sequence};

/// How much of a node is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Portion {
    /// Its name and its place.
    Node,
    /// All that is in it too.
    Subtree,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Read {
    pub nodes: Selector,
    pub portion: Portion,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Footprint {
    /// Holds on data where no test of `fallible` can raise an error.
    pub reads: Vec<Read>,
    /// The selectors that compare numbers, or expect one node at most.
    pub fallible: Vec<Selector>,
    /// Holds on any data, because it has all that such tests look at. Empty if `fallible` is.
    pub cautious_reads: Vec<Read>,
}

/// A query's footprint, and what it does with the nodes that its caller gives it.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub footprint: Footprint,
    /// It may look above or beside a node of its variables or of its context item.
    pub leaves_given_nodes: bool,
}

/// Finds what a query reads, given these bindings. It fails only with the query's static errors.
pub fn analyse(
    text: &str,
    options: &StaticOptions,
    variables: &[(QName, Sequence)],
    context_item: Option<&Item>,
) -> Result<Analysis> {
    let program = Compiled { plain: true, ..compile(text, &StaticOptions { plain: true, ..options.clone() }, lookup)? };
    let read = |is_cautious| Reader::new(&program, variables, context_item, is_cautious).read_all();
    let usual = read(false);
    let cautious = if usual.fallible.is_empty() { Recorded::default() } else { read(true) };
    Ok(Analysis {
        leaves_given_nodes: usual.leaves_given_nodes || cautious.leaves_given_nodes,
        footprint: Footprint { reads: usual.reads, fallible: usual.fallible, cautious_reads: cautious.reads },
    })
}

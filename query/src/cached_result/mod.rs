//! A query's whole result, in a form that outlives its run.

mod record;

use scrubjay_atomic::Atomic;

pub use self::record::ResultRecord;
use crate::node::Node;
use crate::value::{Item, PatternResult, Sequence};

/// Maps and arrays nested deeper than this are not cached.
const MAX_NESTING: u32 = 16;

/// A result that can be handed out again, each time as if it had just been computed.
pub struct CachedResult {
    form: Form,
    bytes: usize,
}

enum Form {
    /// Held without its list of nodes, which each reader makes for itself if it needs one.
    PatternResult(Box<PatternResult>),
    Items(Sequence),
    /// Some items are constructed trees, which get a new identity each time.
    Constructed(Sequence),
}

impl CachedResult {
    /// `None` if the result takes more than `most_bytes`, or has an identity that cannot be renewed.
    pub fn of(items: &Sequence, most_bytes: usize) -> Option<CachedResult> {
        if let Some(found) = items.as_pattern_result() {
            let found = found.without_keys();
            let bytes = found.heap_bytes();
            let is_cacheable = bytes <= most_bytes && found.parts().all(|part| part.source.is_in_database());
            return is_cacheable.then(|| CachedResult { form: Form::PatternResult(Box::new(found)), bytes });
        }
        if items.as_range().is_some() {
            return Some(CachedResult { form: Form::Items(items.clone()), bytes: 0 });
        }
        let mut check = SizeCheck { left: most_bytes, trees: Vec::new() };
        check.sequence(items, 0)?;
        let distinct = check.trees.len();
        crate::eval::into_document_order(&mut check.trees);
        // A slice would keep all of its buffer alive.
        let items = if items.len() > 1 { items.iter().collect::<Vec<_>>().into() } else { items.clone() };
        let form = if distinct == 0 { Form::Items(items) } else { Form::Constructed(items) };
        (check.trees.len() == distinct).then_some(CachedResult { form, bytes: most_bytes - check.left })
    }

    pub fn items(&self) -> Sequence {
        let renewed = |item: Item| item.as_node().and_then(Node::with_new_identity).map_or(item, Item::from);
        match &self.form {
            Form::PatternResult(found) => Sequence::of_pattern_result(found.without_node_list()).unwrap_or_default(),
            Form::Items(items) => items.clone(),
            Form::Constructed(items) => items.iter().map(renewed).collect(),
        }
    }

    /// At least the heap that the result keeps alive, segments aside.
    pub fn heap_bytes(&self) -> usize {
        self.bytes
    }
}

/// Gathers a streamed result for as long as it might be cached.
pub struct ResultCollector {
    check: SizeCheck,
    items: Vec<Item>,
}

impl ResultCollector {
    pub fn new(most_bytes: usize) -> ResultCollector {
        ResultCollector { check: SizeCheck { left: most_bytes, trees: Vec::new() }, items: Vec::new() }
    }

    /// Says whether the result can still be cached.
    pub fn push(&mut self, item: &Item) -> bool {
        self.items.push(item.clone());
        self.check.take(size_of::<Item>()).and_then(|()| self.check.contents(item.clone(), 0)).is_some()
    }

    pub fn finish(self) -> Sequence {
        self.items.into()
    }
}

/// Adds up the bytes of a value, and gives up when it is too large or cannot be cached.
struct SizeCheck {
    /// The bytes that may still be taken.
    left: usize,
    /// The constructed trees met so far. A result that has one twice cannot be renewed item by item.
    trees: Vec<Node>,
}

impl SizeCheck {
    fn take(&mut self, bytes: usize) -> Option<()> {
        self.left = self.left.checked_sub(bytes)?;
        Some(())
    }

    fn sequence(&mut self, items: &Sequence, nesting: u32) -> Option<()> {
        // The base covers the buffer, or the source that stored nodes share.
        self.take(items.len().checked_mul(size_of::<Item>())?.checked_add(160)?)?;
        (nesting < MAX_NESTING).then_some(())?;
        items.iter().try_for_each(|item| self.contents(item, nesting))
    }

    /// What an item holds beyond its place in a sequence.
    fn contents(&mut self, item: Item, nesting: u32) -> Option<()> {
        match item {
            Item::Atomic(atomic) => self.atomic(&atomic),
            Item::Node(node) if node.as_stored().is_some_and(|(source, _)| source.is_in_database()) => Some(()),
            Item::Node(node) => {
                self.take(node.root_tree_bytes().filter(|_| nesting == 0)?)?;
                self.trees.push(node);
                Some(())
            }
            Item::Map(map) => {
                map.iter().try_for_each(|(key, value)| self.atomic(key).and(self.sequence(value, nesting + 1)))
            }
            Item::Array(array) => array.iter().try_for_each(|member| self.sequence(member, nesting + 1)),
            Item::Function(_) => None,
        }
    }

    fn atomic(&mut self, atomic: &Atomic) -> Option<()> {
        self.take(match atomic.heap_size() {
            0 => 0,
            bytes => bytes + 32,
        })
    }
}

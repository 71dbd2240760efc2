//! The nodes of text paths. Text has no rows, so they are derived from the parent path's on first use.
//!
//! They stay in memory until their owner's budget asks for them back. Whoever still reads one keeps it alive.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, RwLock};

use foldhash::HashMap;
use scrubjay_dataguide::PathId;

use super::{BirdId, NodeId, Segment};

#[derive(Default)]
pub(super) struct TextNodes {
    pub nodes: Vec<NodeId>,
    pub ids: Vec<BirdId>,
    /// Finding where a text ends may take a search for its parent. A length that does not fit is `u16::MAX`.
    lens: Vec<u16>,
}

impl TextNodes {
    #[inline]
    pub fn node_and_len(&self, ordinal: u32) -> Option<(NodeId, u16)> {
        let len = self.lens.get(ordinal as usize).filter(|&&len| len < u16::MAX)?;
        Some((self.nodes[ordinal as usize], *len))
    }
}

#[derive(Clone, Default)]
pub struct TextPath(Arc<OnceLock<TextNodes>>);

impl TextPath {
    #[inline]
    pub(super) fn get(&self) -> &TextNodes {
        self.0.get_or_init(TextNodes::default)
    }
}

/// The lock is never waited for long, because after a `fork` its holder may be gone.
#[derive(Default)]
pub(super) struct TextPaths {
    paths: RwLock<HashMap<PathId, TextPath>>,
    bytes: AtomicUsize,
}

impl TextPaths {
    fn shared(&self, path: PathId) -> Option<TextPath> {
        const ATTEMPTS: usize = 1000;
        let attempt = |_| {
            let known = self.paths.try_read().ok().and_then(|paths| paths.get(&path).cloned());
            let shared = known.or_else(|| Some(self.paths.try_write().ok()?.entry(path).or_default().clone()));
            shared.is_none().then(std::thread::yield_now);
            shared
        };
        (0..ATTEMPTS).find_map(attempt)
    }
}

impl Segment {
    pub(super) fn text_path(&self, path: PathId) -> TextPath {
        let texts = self.text_paths.shared(path).unwrap_or_default();
        texts.0.get_or_init(|| {
            let nodes = crate::as_setup(|| self.list_texts(path));
            let each = size_of::<NodeId>() + size_of::<BirdId>() + size_of::<u16>();
            self.text_paths.bytes.fetch_add(size_of::<TextNodes>() + each * nodes.nodes.capacity(), Relaxed);
            nodes
        });
        texts
    }

    fn list_texts(&self, path: PathId) -> TextNodes {
        let (count, parent) = (self.guide()[path].stats.count as usize, self.guide()[path].parent);
        let mut texts = TextNodes {
            nodes: Vec::with_capacity(count),
            ids: Vec::with_capacity(count),
            lens: Vec::with_capacity(count),
        };
        let (mut parents, is_anchor) = (self.column(parent), self.guide()[parent].numbering.is_anchor);
        for (ordinal, &parent_id) in (0u32..).zip(self.ids(parent).as_deref().unwrap_or_default()) {
            let id = if is_anchor { ordinal.to_le_bytes() } else { parent_id };
            self.children(parents.node(ordinal)).for_each_text(|text, len| {
                // One too many shows the damage.
                if texts.nodes.len() <= count {
                    texts.nodes.push(text);
                    texts.ids.push(id);
                    texts.lens.push(len.try_into().unwrap_or(u16::MAX));
                }
            });
        }
        texts
    }

    /// The memory that the nodes of text paths take.
    #[inline]
    pub fn text_path_bytes(&self) -> usize {
        self.text_paths.bytes.load(Relaxed)
    }

    /// Lets go of the nodes of all text paths.
    pub fn release_text_paths(&self) {
        if let Ok(mut paths) = self.text_paths.paths.try_write() {
            *paths = HashMap::default();
            self.text_paths.bytes.store(0, Relaxed);
        }
    }
}

//! Numbers the extents that a run meets. An *extent* is all the nodes on one path of one segment.
//!
//! A column holds a node as two integers, its extent's number and its ordinal there, and so needs no reference count
//! for each node.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;
use scrubjay_model::node::Source;
use scrubjay_storage::{PathId, Segment};
use smallvec::SmallVec;

/// The extents of a source are numbered as its paths are, after those of the sources before it.
#[derive(Clone, Default)]
pub(crate) struct Extents {
    sources: Vec<Arc<Source>>,
    /// The first number of each source.
    starts: Vec<u32>,
    /// By a source's rank and the address of its segment, which together are its identity.
    by_identity: HashMap<(u64, usize), u32>,
}

fn identity(source: &Source) -> (u64, usize) {
    (source.rank(), Arc::as_ptr(source.segment()) as usize)
}

impl Extents {
    pub fn source_count(&self) -> usize {
        self.sources.len()
    }

    /// The number of the source's first extent.
    pub fn start_of(&self, source: &Source) -> Option<u32> {
        self.by_identity.get(&identity(source)).copied()
    }

    #[inline]
    pub fn locate(&self, extent: u32) -> (&Arc<Source>, PathId) {
        let index = self.starts.partition_point(|&start| start <= extent) - 1;
        (&self.sources[index], PathId(extent - self.starts[index]))
    }

    #[inline]
    pub fn path(&self, extent: u32) -> (&Segment, PathId) {
        let (source, path) = self.locate(extent);
        (source.segment(), path)
    }

    /// Whether every number of `earlier` means the same here.
    pub fn extends(&self, earlier: &Extents) -> bool {
        earlier.sources.len() <= self.sources.len()
            && earlier.sources.iter().zip(&self.sources).all(|(a, b)| Arc::ptr_eq(a, b))
    }

    /// Orders the trees of different sources.
    pub fn source_order(&self, extent: u32) -> (u64, usize) {
        identity(self.locate(extent).0)
    }
}

/// The sources whose nodes one run has put in columns. It only grows, so earlier columns stay valid.
#[derive(Default)]
pub(crate) struct SourceTable(RefCell<Arc<Extents>>);

impl SourceTable {
    pub(crate) fn extents(&self) -> Arc<Extents> {
        self.0.borrow().clone()
    }

    /// The number of the source's first extent. `None` if the numbers have run out.
    pub(crate) fn add(&self, source: &Arc<Source>) -> Option<u32> {
        let mut extents = self.0.borrow_mut();
        if let Some(start) = extents.start_of(source) {
            return Some(start);
        }
        let paths = |source: &Source| source.segment().guide().ids().len() as u32;
        let start = extents.starts.last().zip(extents.sources.last()).map_or(0, |(start, last)| start + paths(last));
        start.checked_add(paths(source)).filter(|&end| end < u32::MAX)?;
        let extents = Arc::make_mut(&mut extents);
        extents.sources.push(source.clone());
        extents.starts.push(start);
        extents.by_identity.insert(identity(source), start);
        Some(start)
    }
}

/// A map from extents to values, which are made when first needed. Asking for the same extent again is quickest.
pub(crate) struct PerExtent<T> {
    values: Vec<T>,
    /// The extents of the first few values, which are searched one by one.
    first: SmallVec<[u32; FEW_EXTENTS]>,
    /// For the other extents, one more than the index into `values`, or 0 if there is no value yet. It is indexed by
    /// the extent plus one, so that `NodeRef::ABSENT`, whose extent is `u32::MAX`, wraps round to index 0.
    places: Vec<u32>,
    latest: Option<(u32, usize)>,
}

const FEW_EXTENTS: usize = 8;

impl<T> Default for PerExtent<T> {
    fn default() -> Self {
        PerExtent { values: Vec::new(), first: SmallVec::new(), places: Vec::new(), latest: None }
    }
}

impl<T> PerExtent<T> {
    #[inline(always)]
    pub fn get(&mut self, extent: u32, make: impl FnOnce() -> T) -> &mut T {
        let place = match (self.places.get(extent.wrapping_add(1) as usize), self.latest) {
            (Some(&place @ 1..), _) => place as usize - 1,
            (_, Some((latest, place))) if latest == extent => place,
            _ => self.switch_to(extent, make),
        };
        &mut self.values[place]
    }

    #[inline(never)]
    fn switch_to(&mut self, extent: u32, make: impl FnOnce() -> T) -> usize {
        let place = self.first.iter().position(|&known| known == extent).unwrap_or_else(|| {
            self.values.push(make());
            self.values.len() - 1
        });
        if self.values.len() > FEW_EXTENTS {
            let index = extent.wrapping_add(1) as usize;
            if self.places.len() <= index {
                self.places.resize(index + index / 2 + 1, 0);
            }
            self.places[index] = place as u32 + 1;
        } else if place == self.first.len() {
            self.first.push(extent);
        }
        self.latest = Some((extent, place));
        place
    }

    /// In the order in which they were made.
    pub fn into_values(self) -> Vec<T> {
        self.values
    }
}

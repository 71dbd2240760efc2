//! Finds each node's tag and path during a load.

use foldhash::HashMap;
use scrubjay_dataguide::{GuideBuilder, NameId, NodeKind, PathId};
use scrubjay_xml::{AttributeType, Binding, Name, same_name};

use crate::segment::layout::{BindingSet, Tag};

/// The tag of document nodes, which also stands for "no guess".
pub(super) const DOCUMENT_TAG: u32 = 0;

/// What came after a tag the last time. Documents repeat themselves, so comparing a name with the
/// guess nearly always spares hashing it.
#[derive(Clone, Copy, Default)]
struct Guesses {
    first_child: u32,
    next_sibling: u32,
}

/// Where in its parent a node is met.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub parent: u32,
    /// The previous sibling's tag, or [`DOCUMENT_TAG`] for the first child.
    pub previous: u32,
}

impl Place {
    pub fn first_in(parent: u32) -> Place {
        Place { parent, previous: DOCUMENT_TAG }
    }
}

pub(super) struct TagTable {
    pub guide: GuideBuilder,
    pub tags: Vec<Tag>,
    pub prefixes: Vec<Box<str>>,
    pub bindings: Vec<BindingSet>,
    names: Vec<(NameId, Guesses)>,
    /// For each path, that of its text children, or the root until it has any.
    text_paths: Vec<PathId>,
    tag_ids: HashMap<Tag, u32>,
    prefix_ids: HashMap<Box<str>, u32>,
    binding_ids: HashMap<BindingSet, u32>,
}

impl TagTable {
    pub fn new() -> TagTable {
        TagTable {
            guide: GuideBuilder::default(),
            tags: vec![Tag::default()],
            prefixes: vec![Box::default()],
            bindings: vec![Box::default()],
            names: vec![Default::default()],
            text_paths: vec![PathId::ROOT],
            tag_ids: HashMap::default(),
            prefix_ids: HashMap::default(),
            binding_ids: HashMap::default(),
        }
    }

    #[inline]
    pub fn path(&self, tag: u32) -> PathId {
        self.tags[tag as usize].path
    }

    #[inline]
    fn guess(&mut self, place: Place) -> &mut u32 {
        match place.previous {
            DOCUMENT_TAG => &mut self.names[place.parent as usize].1.first_child,
            previous => &mut self.names[previous as usize].1.next_sibling,
        }
    }

    #[inline]
    pub fn tag(
        &mut self,
        place: Place,
        kind: NodeKind,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        declared: AttributeType,
    ) -> u32 {
        let guess = *self.guess(place);
        let tag = self.tags[guess as usize];
        let (uri, local) = self.guide.names.get(self.names[guess as usize].0);
        let known = &self.bindings[tag.bindings as usize];
        if tag.kind == kind
            && same_name(local, name.local)
            && same_name(uri, name.uri)
            && same_name(&self.prefixes[tag.prefix as usize], name.prefix)
            && tag.attribute_type() == declared
            && known.len() == bindings.len()
            && known
                .iter()
                .zip(bindings)
                .all(|((prefix, uri), binding)| **prefix == *binding.prefix && **uri == *binding.uri)
        {
            return guess;
        }
        let tag = self.intern(self.path(place.parent), kind, name, bindings, declared);
        *self.guess(place) = tag;
        tag
    }

    #[inline(never)]
    fn intern(
        &mut self,
        parent: PathId,
        kind: NodeKind,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        declared: AttributeType,
    ) -> u32 {
        let name_id = self.guide.names.intern(name.uri, name.local);
        let tag = Tag {
            path: self.child_path(parent, kind, name_id),
            kind,
            prefix: self.intern_prefix(name.prefix),
            bindings: self.intern_bindings(bindings),
            is_id: declared == AttributeType::Id,
            is_idrefs: declared == AttributeType::IdRefs,
        };
        *self.tag_ids.entry(tag).or_insert_with(|| {
            self.tags.push(tag);
            self.names.push((name_id, Guesses::default()));
            self.tags.len() as u32 - 1
        })
    }

    fn intern_prefix(&mut self, prefix: &str) -> u32 {
        if prefix.is_empty() {
            return 0;
        }
        self.prefix_ids.get(prefix).copied().unwrap_or_else(|| {
            let id = self.prefixes.len() as u32;
            self.prefixes.push(prefix.into());
            self.prefix_ids.insert(prefix.into(), id);
            id
        })
    }

    fn intern_bindings(&mut self, bindings: &[Binding<'_>]) -> u32 {
        if bindings.is_empty() {
            return 0;
        }
        let set: BindingSet = bindings.iter().map(|binding| (binding.prefix.into(), binding.uri.into())).collect();
        *self.binding_ids.entry(set).or_insert_with_key(|set| {
            self.bindings.push(set.clone());
            self.bindings.len() as u32 - 1
        })
    }

    fn child_path(&mut self, parent: PathId, kind: NodeKind, name: NameId) -> PathId {
        let path = self.guide.child(parent, kind, name);
        if path.index() == self.text_paths.len() {
            self.text_paths.push(PathId::ROOT);
            self.guide.stats_mut(parent).has_elements |= kind == NodeKind::Element;
        }
        path
    }

    #[inline]
    pub fn text_path(&mut self, parent: PathId) -> PathId {
        if self.text_paths[parent.index()] == PathId::ROOT {
            self.text_paths[parent.index()] = self.child_path(parent, NodeKind::Text, NameId::NONE);
        }
        self.text_paths[parent.index()]
    }

    pub fn path_count(&self) -> usize {
        self.text_paths.len()
    }
}

//! XPointer's shorthand pointers and its `element()` scheme.

use std::io;

use crate::chars::is_ncname;
use crate::events::{Attribute, AttributeType, Binding, Handler, Name};
use crate::namespaces::Namespaces;

/// An element, by the positions of children from an id or else from the document.
pub(super) struct Pointer<'p> {
    id: Option<&'p str>,
    positions: Vec<usize>,
}

impl<'p> Pointer<'p> {
    /// The parts of an `xpointer` attribute that can be followed, to be tried in order.
    pub fn parse(text: &'p str) -> Vec<Pointer<'p>> {
        const MOST_PARTS: usize = 8;
        if is_ncname(text) {
            return vec![Pointer { id: Some(text), positions: Vec::new() }];
        }
        let element = |part: &'p str| {
            let mut steps = part.trim_start().strip_prefix("element(")?.split('/');
            let id = steps.next().filter(|id| !id.is_empty());
            let positions = steps.map(|step| step.parse().ok()).collect::<Option<Vec<_>>>()?;
            (id.is_some() || !positions.is_empty()).then_some(Pointer { id, positions })
        };
        text.split(')').filter_map(element).take(MOST_PARTS).collect()
    }
}

/// Passes on only the element that a pointer finds, or with no pointer everything.
pub(super) struct PointerFilter<'a> {
    pointer: Option<&'a Pointer<'a>>,
    inner: &'a mut dyn Handler,
    /// The position of each open element, and last that of the latest child of the innermost.
    positions: Vec<usize>,
    /// The depth from which the pointer's positions count, while the element with its id is open.
    anchor: Option<usize>,
    has_met_id: bool,
    /// The depth of the element that is being passed on.
    selected: Option<usize>,
    is_found: bool,
    /// The bindings of the open elements that are not passed on, and how many were outside each.
    namespaces: Namespaces,
    outer_bindings: Vec<usize>,
}

impl<'a> PointerFilter<'a> {
    pub fn new(pointer: Option<&'a Pointer<'a>>, inner: &'a mut dyn Handler) -> Self {
        PointerFilter {
            pointer,
            inner,
            positions: vec![0],
            anchor: pointer.filter(|pointer| pointer.id.is_none()).map(|_| 0),
            has_met_id: false,
            selected: pointer.is_none().then_some(0),
            is_found: pointer.is_none(),
            namespaces: Namespaces::default(),
            outer_bindings: Vec::new(),
        }
    }

    pub fn is_found(&self) -> bool {
        self.is_found
    }
}

/// A DTD is often absent, so an attribute that is named `id` counts too.
fn has_id(attributes: &[Attribute<'_>], id: &str) -> bool {
    let is_id =
        |it: &Attribute<'_>| it.declared == AttributeType::Id || (it.name.local == "id" && it.name.uri.is_empty());
    attributes.iter().any(|attribute| attribute.value == id && is_id(attribute))
}

impl Handler for PointerFilter<'_> {
    fn start_element(
        &mut self,
        name: Name<'_>,
        bindings: &[Binding<'_>],
        attributes: &[Attribute<'_>],
    ) -> io::Result<()> {
        let depth = self.positions.len();
        self.positions[depth - 1] += 1;
        self.positions.push(0);
        self.outer_bindings.push(self.namespaces.len());
        let Some(pointer) = self.pointer.filter(|_| self.selected.is_none()) else {
            return self.inner.start_element(name, bindings, attributes);
        };
        bindings.iter().for_each(|binding| self.namespaces.bind(binding.prefix, binding.uri));
        if !self.has_met_id && pointer.id.is_some_and(|id| has_id(attributes, id)) {
            (self.has_met_id, self.anchor) = (true, Some(depth));
        }
        if self.anchor.is_none_or(|anchor| self.positions[anchor..depth] != pointer.positions) {
            return Ok(());
        }
        (self.selected, self.is_found) = (Some(depth), true);
        let all = (0..self.namespaces.len()).map(|number| (number, self.namespaces.get(number)));
        let in_scope = all.filter(|(number, binding)| self.namespaces.find(binding.prefix) == Some(*number));
        self.inner.start_element(name, &in_scope.map(|(_, binding)| binding).collect::<Vec<_>>(), attributes)
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.positions.pop();
        self.namespaces.truncate(self.outer_bindings.pop().unwrap_or_default());
        let (depth, was_selected) = (self.positions.len(), self.selected.is_some());
        self.anchor.take_if(|anchor| *anchor == depth);
        self.selected.take_if(|selected| *selected == depth);
        if was_selected { self.inner.end_element() } else { Ok(()) }
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.selected.map_or(Ok(()), |_| self.inner.text(text))
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.selected.map_or(Ok(()), |_| self.inner.comment(text))
    }

    fn processing_instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.selected.map_or(Ok(()), |_| self.inner.processing_instruction(target, data))
    }
}

//! Refuses the reads of an extract that would give a pruned document or node as if it were whole.

use scrubjay_extract::ExtractView;
use scrubjay_query::Node;
use scrubjay_storage::View;

use crate::{Error, ErrorKind, Result};

/// `None` for an ordinary database.
#[inline]
pub(crate) fn holdings(view: &View) -> Result<Option<ExtractView<'_>>> {
    ExtractView::of(view).map_err(|error| Error::of_extract(error, None))
}

/// For an operation that reads every document. `what` names it.
pub(crate) fn require_complete(view: &View, what: &str) -> Result<()> {
    match holdings(view)? {
        Some(held) if !held.is_complete() => {
            Err(Error::new(ErrorKind::Uncovered, format!("{what} needs whole documents, and this is an extract")))
        }
        _ => Ok(()),
    }
}

/// A pruned node is never handed out, so all that is below any node which a caller holds is there.
pub(crate) fn require_whole(view: &View, node: &Node) -> Result<()> {
    let Some((attachment, (source, id))) = view.attachment().zip(node.as_stored()) else { return Ok(()) };
    let segment = source.segment();
    // A view that was put together from several commits has an empty attachment, which cannot tell what is pruned.
    if !attachment.bytes().is_empty() && !holdings(view)?.is_some_and(|held| held.is_pruned(segment, id)) {
        return Ok(());
    }
    let (path, document) = (segment.guide().path_text(segment.path(id)), segment.document_name(id));
    let part = if path == "/" { "the document".into() } else { format!("{path} in") };
    Err(Error::new(ErrorKind::Uncovered, format!("the extract holds only a part of {part} '{document}'")))
}

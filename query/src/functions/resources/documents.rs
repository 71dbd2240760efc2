//! `fn:doc` and the collections.

use scrubjay_atomic::{Atomic, Error, Result, uri};

use super::resolve;
use crate::eval::Call;
use crate::files::{Found, stored_names};
use crate::node::Node;
use crate::value::{Item, Sequence, SequenceBuilder};

pub(super) fn doc(call: &Call) -> Result<Sequence> {
    let Some(reference) = call.opt_str(0) else {
        return Ok(Sequence::empty());
    };
    let stored = stored_names(reference).find_map(|name| call.stored_document(&name));
    match resolve(call, reference, "FODC0005") {
        Ok(uri) => document(call, &uri, stored),
        // A stored document's name need not be a URI.
        Err(error) => stored.map(Sequence::from).ok_or(error),
    }
}

/// `stored` is the document whose name is the reference as the query wrote it.
fn document(call: &Call, uri: &str, stored: Option<Node>) -> Result<Sequence> {
    if let Some(resolver) = call.resolver() {
        let supplied = call.remember("supplied doc", uri, || Ok(resolver.document(uri).transpose()?.into()))?;
        if !supplied.is_empty() {
            return Ok(supplied);
        }
    }
    if let Some(node) = stored.or_else(|| call.stored_document(uri)) {
        return Ok(node.into());
    }
    let loaded = call.remember("doc", uri, || Ok(Found::at(uri, call.resources(), call.guard())?.document()?.into()));
    loaded.map_err(|error| mention_database(call, error))
}

fn mention_database(call: &Call, error: Error) -> Error {
    if !error.is("FODC0002") || call.stored_documents().is_none() {
        return error;
    }
    let message = format!("the database has nothing of that name, and {}", error.message());
    error.with_message(message)
}

enum Members<'a> {
    Items(Sequence),
    /// Files that are still to be parsed.
    Files(Found<'a>),
}

fn members<'a>(call: &'a Call) -> Result<Members<'a>> {
    let resolver = call.resolver();
    let supplied = |uri: Option<&str>| resolver.and_then(|resolver| resolver.collection(uri));
    let Some(reference) = call.opt_str(0) else {
        let found = supplied(None).or_else(|| call.stored_documents().map(Ok));
        return found
            .unwrap_or_else(|| Err(Error::new("FODC0002", "there is no default collection")))
            .map(Members::Items);
    };
    let uri = resolve(call, reference, "FODC0004");
    if let Some(found) = uri.as_deref().ok().and_then(|uri| supplied(Some(uri))) {
        return found.map(Members::Items);
    }
    // Other databases write their folders from a root. The disk's root is `file:///`.
    let mut stored = stored_below(call, reference)?;
    if let Some(folder) = reference.strip_prefix('/').filter(|_| stored.is_empty()) {
        stored = stored_below(call, folder)?;
    }
    if !stored.is_empty() || (reference == "/" && call.stored_documents().is_some()) {
        return Ok(Members::Items(stored));
    }
    let listed = Found::at(&uri?, call.resources(), call.guard());
    // A folder of the database exists only in its documents' names, so it may well be empty.
    let may_be_stored = reference.ends_with('/') && !reference.starts_with('/') && !uri::is_absolute(reference);
    match listed {
        Ok(files) => Ok(Members::Files(files)),
        Err(error) if error.is("FODC0002") && may_be_stored && call.stored_documents().is_some() => {
            Ok(Members::Items(stored))
        }
        Err(error) => Err(mention_database(call, error)),
    }
}

/// The stored documents that have the name `folder` or lie below it.
fn stored_below(call: &Call, folder: &str) -> Result<Sequence> {
    let is_whole = folder.is_empty() || folder.ends_with('/');
    let mut found = SequenceBuilder::new();
    for item in call.stored_documents().unwrap_or_default() {
        call.tick()?;
        let rest = item.as_node().and_then(Node::document_uri).and_then(|name| name.strip_prefix(folder));
        if rest.is_some_and(|rest| is_whole || rest.is_empty() || rest.starts_with('/')) {
            found.push(item);
        }
    }
    Ok(found.finish())
}

/// Computes a function of the collection once in a run.
fn stable(call: &Call, kind: &'static str, compute: impl FnOnce(Members<'_>) -> Result<Sequence>) -> Result<Sequence> {
    // No reference can be this character, which XML lacks.
    call.remember(kind, call.opt_str(0).unwrap_or("\0"), || compute(members(call)?))
}

pub(super) fn collection(call: &Call) -> Result<Sequence> {
    stable(call, "collection", |members| match members {
        Members::Items(items) => Ok(items),
        Members::Files(found) => {
            let mut documents = SequenceBuilder::new();
            for node in found.documents()? {
                // It must be the very node that `fn:doc` gives for its URI.
                let uri = node.document_uri().unwrap_or_default().to_owned();
                documents.append(&call.remember("doc", &uri, || Ok(node.into()))?, call.guard())?;
            }
            Ok(documents.finish())
        }
    })
}

pub(super) fn uri_collection(call: &Call) -> Result<Sequence> {
    let uri_of = |item: Item| item.as_node().and_then(Node::document_uri).map(Atomic::any_uri);
    stable(call, "uri-collection", |members| match members {
        Members::Items(items) => Ok(items.iter().filter_map(uri_of).collect()),
        Members::Files(found) => match found.uris() {
            Some(uris) => Ok(uris.into_iter().map(Atomic::any_uri).collect()),
            None => Ok(collection(call)?.iter().filter_map(uri_of).collect()),
        },
    })
}

//! The namespace prefixes that the documents declare, and their use in queries that do not bind them.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, PoisonError};

use scrubjay_storage::View;
use scrubjay_xml::Binding;

use crate::value::verified;
use crate::{Query, Result, Snapshot};

/// XQuery binds these itself, and no document may change what they mean.
const PREDECLARED: [&str; 10] = ["xml", "xs", "xsi", "fn", "local", "math", "map", "array", "err", "output"];

/// Each prefix with its namespace.
pub(crate) type Prefixes = BTreeMap<String, String>;

/// Leaves out the prefixes that are bound to two namespaces, or to none.
fn agreed<'a>(bindings: impl IntoIterator<Item = Binding<'a>>) -> Prefixes {
    let mut declared: BTreeMap<&str, Option<&str>> = BTreeMap::new();
    for binding in bindings {
        declared.entry(binding.prefix).or_insert(Some(binding.uri)).take_if(|uri| *uri != binding.uri);
    }
    let agreed = declared.into_iter().filter_map(|(prefix, uri)| Some((prefix.to_owned(), uri?.to_owned())));
    agreed.filter(|(_, uri)| !uri.is_empty()).collect()
}

/// Those on which the root elements agree.
pub(crate) fn of_roots(view: &View) -> Prefixes {
    agreed(view.documents().flat_map(|document| {
        let segment = document.segment;
        segment.children(document.node()).flat_map(|root| segment.declared_namespaces(root))
    }))
}

/// Those of the roots, and any other on which all its declarations agree.
pub(crate) fn of_all_elements(view: &View) -> Prefixes {
    let of_roots = of_roots(view);
    let is_wanted = |it: &Binding<'_>| !it.prefix.is_empty() && !it.uri.is_empty() && !of_roots.contains_key(it.prefix);
    let mut found = BTreeSet::new();
    for part in view.parts() {
        let segment = &part.segment;
        let listed = segment.all_declared_namespaces().filter(is_wanted).map(|binding| (binding.prefix, binding.uri));
        if part.deleted.is_empty() {
            found.extend(listed);
            continue;
        }
        // The segment's list also has the declarations of its deleted documents, so each must be seen in a live one.
        let mut unseen: BTreeSet<_> = listed.filter(|binding| !found.contains(binding)).collect();
        let nodes = part.live_ordinals().flat_map(|ordinal| segment.descendants(segment.document(ordinal)));
        let mut declared = nodes.flat_map(|node| segment.declared_namespaces(node));
        while !unseen.is_empty()
            && let Some(binding) = declared.next()
        {
            found.extend(unseen.take(&(binding.prefix, binding.uri)));
        }
    }
    agreed(found.into_iter().map(|(prefix, uri)| Binding { prefix, uri })).into_iter().chain(of_roots).collect()
}

/// The prefixes of the commit that was last asked about, with a hash of its content. Finding them visits
/// every document, which would take longer than most queries do.
#[derive(Default)]
pub(crate) struct LatestPrefixes(Mutex<Option<(u64, Arc<Prefixes>)>>);

impl Snapshot {
    /// The documents' prefixes that a query can use without binding them. It serves the command and the Python
    /// package, and is no part of the API.
    #[doc(hidden)]
    pub fn declared_prefixes(&self) -> Result<Arc<Prefixes>> {
        let view = &*self.view;
        let content = foldhash::quality::FixedState::default().hash_one(view.content());
        let mut latest = self.database.latest_prefixes().0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, prefixes)) = latest.as_ref().filter(|(known, _)| *known == content) {
            return Ok(prefixes.clone());
        }
        let mut prefixes = verified(view, of_all_elements(view))?;
        prefixes.retain(|prefix, _| !prefix.is_empty() && !PREDECLARED.contains(&&**prefix));
        Ok(latest.insert((content, Arc::new(prefixes))).1.clone())
    }

    /// Calls `run`. If the query uses a prefix that it does not bind, this binds the
    /// [documents' prefixes](Self::declared_prefixes) in it and calls `run` again. So other queries never pay for
    /// finding them. It is no part of the API.
    #[doc(hidden)]
    pub fn with_declared_prefixes<T>(&self, query: &mut Query, mut run: impl FnMut(&Query) -> Result<T>) -> Result<T> {
        match run(query) {
            Err(error) if error.code() == Some("XPST0081") => {
                let declared = self.declared_prefixes()?;
                let unbound =
                    declared.iter().filter(|(prefix, _)| query.namespaces().all(|(bound, _)| bound != *prefix));
                *query = unbound.fold(query.clone(), |query, (prefix, uri)| query.namespace(prefix, uri));
                run(query)
            }
            outcome => outcome,
        }
    }
}

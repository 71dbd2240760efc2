//! The extract's side of Xu's incremental maintenance: adding, removing and refreshing. Each change is one commit, of
//! the documents and the metadata together.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use scrubjay_query::footprint::Footprint;
use scrubjay_storage::{Document, Segment, Store, Transaction, View};

use crate::coverage::ExtractView;
use crate::envelope::Enveloped;
use crate::marks::{Marker, value_tested_paths};
use crate::metadata::{Metadata, Pattern, PatternId, Shape};
use crate::outline::Outline;
use crate::serve::{Parts, Reply, Request};
use crate::tree::{self, Tree};
use crate::{Error, Result, Unreadable};

/// Takes a request to the origin's [`serve`](crate::serve), and brings back the reply.
pub type Exchange<'a> = &'a dyn Fn(&[u8]) -> Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>>;

/// How many queries each pattern has served since the last commit.
pub type Uses = HashMap<PatternId, u64>;

/// Changes one extract.
pub struct Maintainer<'a> {
    pub store: &'a Store,
    pub exchange: Exchange<'a>,
    /// A commit takes these into the metadata.
    pub uses: &'a mut Uses,
}

/// The size of a commit's segments and metadata.
pub fn stored_bytes(view: &View) -> u64 {
    let metadata = view.attachment().map_or(0, |attachment| attachment.bytes().len());
    view.parts().iter().map(|part| part.segment.byte_len()).sum::<u64>() + metadata as u64
}

fn extract_view(view: &View) -> Result<ExtractView<'_>> {
    ExtractView::of(view)?.ok_or(Error::NotAnExtract)
}

fn footprints(patterns: &[Pattern]) -> impl Iterator<Item = &Footprint> {
    patterns.iter().map(|pattern| &pattern.footprint)
}

fn bad_reply(cause: impl ToString) -> Error {
    Error::Reply(Unreadable::Damaged(cause.to_string()))
}

impl Maintainer<'_> {
    fn ask(&self, request: &Request) -> Result<Reply> {
        Reply::decode(&(self.exchange)(&request.encode()).map_err(Error::Origin)?).map_err(Error::Reply)
    }

    fn fetch(&self, request: &Request) -> Result<Box<Parts>> {
        match self.ask(request)? {
            Reply::Parts(parts) => Ok(parts),
            Reply::Version(_) => Err(bad_reply("it answers another request")),
        }
    }

    /// Catches up with the origin, and returns whether that had a newer commit.
    pub fn refresh(&mut self) -> Result<bool> {
        let Reply::Version(latest) = self.ask(&Request::Version)? else {
            return Err(bad_reply("it answers another request"));
        };
        let view = self.store.view()?;
        let is_behind = extract_view(&view)?.metadata().origin.as_ref().is_none_or(|(version, _)| *version != latest);
        if is_behind {
            self.add(Vec::new(), false, None)?;
        }
        Ok(is_behind)
    }

    /// Merges in what the queries read, beside the present patterns or `instead` of them, and catches up
    /// with the origin. It changes nothing if what is sent for them is over the budget.
    pub fn add(&mut self, queries: Vec<(String, Footprint)>, instead: bool, budget: Option<u64>) -> Result<()> {
        let transaction = self.store.begin()?;
        let base = transaction.base().clone();
        let before = extract_view(&base)?;
        let mut patterns = if instead { Vec::new() } else { before.metadata().patterns.clone() };
        let (held, mut next_id) = (patterns.len(), before.metadata().next_id);
        let mut seen: HashSet<Footprint> = footprints(&patterns).cloned().collect();
        for (text, footprint) in queries.into_iter().filter(|query| seen.insert(query.1.clone())) {
            patterns.push(Pattern { id: PatternId(next_id), text, footprint, uses: 1 });
            next_id += 1;
        }
        let request = |known: Vec<_>| Request::Parts {
            held: footprints(&patterns[..held]).cloned().collect(),
            wanted: footprints(&patterns[held..]).cloned().collect(),
            known,
        };
        let known = base.documents().zip(&before.metadata().documents).filter(|_| !instead);
        let mut parts =
            self.fetch(&request(known.map(|(it, (revision, _))| (it.name().into(), *revision)).collect()))?;
        if budget.is_some_and(|budget| parts.segment.len() as u64 > budget) {
            return Err(Error::OverBudget(parts.segment.len() as u64));
        }
        if parts.documents.iter().any(|sent| sent.is_known) && !still_fits(before, &patterns, &parts.outline)? {
            parts = self.fetch(&request(Vec::new()))?;
        }
        self.merge(transaction, before, *parts, Metadata { patterns, next_id, ..Metadata::default() })
    }

    fn merge(
        &mut self,
        mut transaction: Transaction,
        before: ExtractView<'_>,
        parts: Parts,
        mut metadata: Metadata,
    ) -> Result<()> {
        let base = transaction.base().clone();
        let shapes = before.metadata().documents.iter().map(|(_, shape)| shape);
        let mut own: HashMap<&str, (usize, Document<'_>, &Shape)> = base
            .documents()
            .zip(shapes)
            .enumerate()
            .map(|(rank, (it, shape))| (it.name(), (rank, it, shape)))
            .collect();
        let segment = (!parts.segment.is_empty()).then(|| Segment::open(parts.segment.into()).map(Arc::new));
        let segment = segment.transpose().map_err(bad_reply)?;
        let mut arrivals = segment.iter().flat_map(|it| (0..it.document_count()).map(move |ordinal| (it, ordinal)));
        // The documents must stay in the origin's order, and one that is written goes to the end. So once one has been
        // written, all later ones must be too. Until then, this is the least rank that a document may have to stay put.
        let mut first_unmoved = Some(0);
        let mut names = HashSet::default();
        for sent in &parts.documents {
            let local = own.remove(sent.name.as_str()).filter(|_| sent.is_known);
            if !names.insert(&sent.name) || local.is_none() && (sent.is_known || sent.shape.is_none()) {
                return Err(bad_reply(format!("it does not fit the extract at '{}'", sent.name)));
            }
            let stays = local.filter(|it| sent.shape.is_none() && first_unmoved.is_some_and(|first| first <= it.0));
            first_unmoved = stays.map(|(rank, ..)| rank + 1);
            if let Some((.., shape)) = stays {
                metadata.documents.push((sent.revision, shape.clone()));
                continue;
            }
            let mut trees = Vec::from_iter(local.map(|(_, it, shape)| Tree {
                segment: it.segment,
                document: it.node(),
                shape,
                marks: None,
            }));
            if let Some(shape) = &sent.shape {
                let (segment, ordinal) = arrivals.next().ok_or_else(|| bad_reply("it lacks a document"))?;
                trees.push(Tree { segment, document: segment.document(ordinal), shape, marks: None });
            }
            let shape = put(&mut transaction, &sent.name, &trees);
            segment.iter().try_for_each(|segment| segment.check_damage()).map_err(bad_reply)?;
            metadata.documents.push((sent.revision, shape?));
        }
        own.keys().try_for_each(|name| transaction.delete(name).map(drop))?;
        self.commit(transaction, Metadata { origin: Some((parts.version, parts.outline)), ..metadata })
    }

    fn commit(&mut self, mut transaction: Transaction, mut metadata: Metadata) -> Result<()> {
        for pattern in &mut metadata.patterns {
            pattern.uses = pattern.uses.saturating_add(self.uses.get(&pattern.id).copied().unwrap_or(0));
        }
        transaction.base().check_damage()?;
        transaction.attach(metadata.encode());
        transaction.commit()?;
        self.uses.clear();
        Ok(())
    }

    /// Drops the pattern with this footprint, and all that nothing else needs. Returns whether there was one.
    pub fn remove(&mut self, footprint: &Footprint) -> Result<bool> {
        let transaction = self.store.begin()?;
        let mut patterns = extract_view(transaction.base())?.metadata().patterns.clone();
        let Some(index) = patterns.iter().position(|pattern| pattern.footprint == *footprint) else { return Ok(false) };
        patterns.remove(index);
        self.prune(transaction, patterns).map(|()| true)
    }

    /// Drops patterns until the extract fits the budget or has none, first those with the fewest uses for
    /// their size. The uses of the others are halved, so that old uses count for less than new ones.
    pub fn shrink_to(&mut self, budget: u64) -> Result<()> {
        while stored_bytes(&*self.store.view()?) > budget {
            let transaction = self.store.begin()?;
            let base = transaction.base();
            let (metadata, Some(outline)) = (extract_view(base)?.metadata(), extract_view(base)?.outline()) else {
                break;
            };
            if base.parts().iter().any(|part| !part.deleted.is_empty()) {
                // Writing the documents anew frees the room of their old copies, which may be enough.
                let patterns = metadata.patterns.clone();
                self.prune(transaction, patterns)?;
                continue;
            }
            let mut ranked = Vec::new();
            for pattern in &metadata.patterns {
                let uses = pattern.uses.saturating_add(self.uses.remove(&pattern.id).unwrap_or(0));
                ranked.push((
                    Pattern { uses: uses.div_ceil(2), ..pattern.clone() },
                    uses,
                    weight(pattern, outline, base)?,
                ));
            }
            ranked.sort_by(|a, b| (a.1 as f64 / a.2 as f64).total_cmp(&(b.1 as f64 / b.2 as f64)));
            let mut excess = stored_bytes(base).saturating_sub(budget);
            ranked.retain(|(.., weight)| {
                let stays = excess == 0;
                excess = excess.saturating_sub(*weight);
                stays
            });
            if ranked.len() == metadata.patterns.len() {
                break;
            }
            ranked.sort_by_key(|(pattern, ..)| pattern.id);
            self.prune(transaction, ranked.into_iter().map(|(pattern, ..)| pattern).collect())?;
        }
        Ok(())
    }

    /// Keeps only what these of the patterns need. The extract covers them, so the origin is not asked.
    fn prune(&mut self, mut transaction: Transaction, patterns: Vec<Pattern>) -> Result<()> {
        let base = transaction.base().clone();
        let before = extract_view(&base)?.metadata();
        let mut documents = Vec::new();
        if let Some((_, outline)) = &before.origin {
            let marker = Marker::of(footprints(&patterns), outline, &base);
            let (value_tested, mut entries) =
                (value_tested_paths(footprints(&patterns), outline), before.documents.iter());
            for part in base.parts() {
                let (segment, marks) = (&*part.segment, marker.mark(&part.segment, outline, &value_tested)?);
                for (ordinal, (revision, shape)) in part.live_ordinals().zip(&mut entries) {
                    let tree = Tree { segment, document: segment.document(ordinal), shape, marks: Some(&marks) };
                    documents.push((*revision, put(&mut transaction, segment.document_name_at(ordinal), &[tree])?));
                }
            }
        }
        self.commit(
            transaction,
            Metadata { origin: before.origin.clone(), patterns, next_id: before.next_id, documents },
        )
    }
}

fn put(transaction: &mut Transaction, name: &str, trees: &[Tree<'_>]) -> Result<Shape> {
    let written = transaction.put_events(name, |draft| tree::write(trees, draft).map_err(scrubjay_xml::Error::Handler));
    trees.iter().try_for_each(|tree| tree.segment.check_damage())?;
    Ok(written?)
}

/// About how many bytes the pattern would take alone.
fn weight(pattern: &Pattern, outline: &Outline, view: &View) -> Result<u64> {
    let marker = Marker::of([&pattern.footprint], outline, view);
    let value_tested = value_tested_paths([&pattern.footprint], outline);
    let own = 4 * pattern.text.len() as u64 + 1;
    view.parts()
        .iter()
        .try_fold(own, |sum, part| Ok(sum + marker.mark(&part.segment, outline, &value_tested)?.weight(&part.segment)))
}

/// Whether the parts that the extract has of unchanged documents can be merged with what the origin now sends. If not,
/// everything is fetched anew. That is so if the data now lets a pattern's test fail, or no longer does, since the
/// pattern then reads something else. It is also so if there is a change in which paths have their values tested, since
/// their nodes must be whole.
fn still_fits(before: ExtractView<'_>, patterns: &[Pattern], outline: &Outline) -> Result<bool> {
    let (Some(old), held) = (before.outline(), &before.metadata().patterns) else { return Ok(false) };
    if footprints(held).any(|footprint| old.reads(footprint) != outline.reads(footprint)) {
        return Ok(false);
    }
    let (was_tested, is_tested) =
        (value_tested_paths(footprints(held), old), value_tested_paths(footprints(patterns), outline));
    let has_pruned = &before.path_status()?.has_pruned;
    Ok(outline.path_map(&old.guide).into_iter().enumerate().all(|(was, now)| match now {
        Some(now) if is_tested[now.index()] => !has_pruned[was],
        Some(_) => !was_tested[was],
        None => true,
    }))
}

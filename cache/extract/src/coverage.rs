//! Decides whether one commit of an extract holds all that a query reads.
//!
//! A read that one of the extract's own queries has too is covered at once. For any other, each leaf pattern is bound
//! to the origin's paths. On each path, the held leaf patterns give *goals*: formulas of which any one shows that a
//! node is in the extract. `prove` then checks that every node which the query needs satisfies some goal.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use scrubjay_dataguide::{DataGuide, PathId};
use scrubjay_joins::Fingerprint;
use scrubjay_query::footprint::{Footprint, Portion, Read, analyse};
use scrubjay_query::{Environment, PlainValue, StaticOptions};
use scrubjay_storage::{NodeId, Segment, SegmentError, View};

use crate::bind::Binder;
use crate::envelope::Enveloped;
use crate::formula::{Formula, Formulas};
use crate::leaf_patterns::LeafPatterns;
use crate::metadata::{Metadata, PatternId, Shape};
use crate::outline::{Outline, live_count};
use crate::prove::{Goal, Prover};
use crate::{Error, Result, Unreadable};

const MOST_VERDICTS: usize = 4096;
/// The index starts afresh once queries have added this many formulas to it.
const MOST_QUERY_FORMULAS: usize = 1 << 18;

/// The patterns that cover a query, or else what is missing.
type Verdict = Result<Arc<[PatternId]>, String>;

/// One commit of an extract.
#[derive(Clone, Copy)]
pub struct ExtractView<'a> {
    view: &'a View,
    decoded: &'a Decoded,
}

/// The metadata, and what is derived from it when a query first needs it.
struct Decoded {
    metadata: Metadata,
    reads: OnceLock<HashMap<Read, PatternId>>,
    path_status: OnceLock<Result<PathStatus, SegmentError>>,
    index: Mutex<Option<Index>>,
    verdicts: Mutex<HashMap<Fingerprint, Verdict>>,
}

/// What the extract has on each path of the outline.
pub(crate) struct PathStatus {
    has_all: Vec<bool>,
    pub has_pruned: Vec<bool>,
}

/// The leaf patterns that are held, by the path of their output.
struct Index {
    formulas: Formulas,
    held_formulas: usize,
    leaves: BTreeMap<PathId, Vec<(Formula, Portion, PatternId)>>,
    goals: HashMap<(PathId, Portion), Vec<Goal>>,
}

impl<'a> ExtractView<'a> {
    /// `None` for an ordinary database.
    #[inline]
    pub fn of(view: &'a View) -> Result<Option<ExtractView<'a>>> {
        let Some(attachment) = view.attachment() else { return Ok(None) };
        let decoded = attachment.decoded(|bytes| {
            let metadata = Metadata::decode(bytes)?;
            if metadata.documents.len() != view.document_count() {
                return Err(Unreadable::Damaged("it disagrees with the documents".into()));
            }
            let (reads, path_status, index, verdicts) = Default::default();
            Ok(Decoded { metadata, reads, path_status, index, verdicts })
        });
        let decoded = decoded.ok_or(Error::NotAnExtract)?.as_ref().map_err(|error| Error::Metadata(error.clone()))?;
        Ok(Some(ExtractView { view, decoded }))
    }

    pub(crate) fn metadata(self) -> &'a Metadata {
        &self.decoded.metadata
    }

    pub(crate) fn outline(self) -> Option<&'a Outline> {
        self.metadata().origin.as_ref().map(|(_, outline)| outline)
    }

    /// The origin's paths. They have no statistics.
    pub fn origin_guide(self) -> Option<&'a DataGuide> {
        self.outline().map(|outline| &outline.guide)
    }

    pub fn origin_commit(self) -> Option<u64> {
        self.metadata().origin.as_ref().map(|(version, _)| version.commit)
    }

    /// The queries that the patterns came from, oldest first.
    pub fn queries(self) -> impl Iterator<Item = &'a str> {
        self.metadata().patterns.iter().map(|pattern| pattern.text.as_str())
    }

    /// Whether no document lacks anything.
    pub fn is_complete(self) -> bool {
        self.outline().is_some() && self.metadata().documents.iter().all(|(_, shape)| shape.pruned.is_empty())
    }

    /// Whether a node may lack some of its subtree. One from any other segment does not.
    pub fn is_pruned(self, segment: &Segment, node: NodeId) -> bool {
        let ordinal = segment.document_ordinal(node);
        // The shape of a document that a refresh has replaced is no longer known.
        if self.view.parts().iter().any(|part| part.segment.id() == segment.id() && !part.is_live(ordinal)) {
            return true;
        }
        self.shape(segment, ordinal)
            .is_some_and(|shape| !node.is_text() && shape.is_pruned(node.row() - segment.root(node).row()))
    }

    fn shape(self, segment: &Segment, ordinal: u32) -> Option<&'a Shape> {
        let parts = self.view.parts();
        let part = parts.iter().position(|part| part.segment.id() == segment.id())?;
        let earlier: usize = parts[..part].iter().map(|part| part.live_count()).sum();
        let deleted = parts[part].deleted.binary_search(&ordinal).err()?;
        self.metadata().documents.get(earlier + ordinal as usize - deleted).map(|(_, shape)| shape)
    }

    /// Fails unless the query has the same outcome here as at the origin. Returns the patterns that cover it, whose
    /// uses the caller counts.
    pub fn check_coverage(
        self,
        text: &str,
        options: &StaticOptions,
        environment: &Environment<'_>,
    ) -> Result<Arc<[PatternId]>> {
        let key = self.verdict_key(text, options, environment);
        if let Some(verdict) = key.and_then(|key| self.decoded.verdicts.lock().get(&key).cloned()) {
            return verdict.map_err(Error::Uncovered);
        }
        let analysis = analyse(text, options, environment.variables, environment.context_item.as_ref())?;
        let verdict = self.cover(&analysis.footprint)?;
        self.view.check_damage()?;
        if let Some(key) = key {
            let mut verdicts = self.decoded.verdicts.lock();
            if verdicts.len() >= MOST_VERDICTS {
                verdicts.clear();
            }
            verdicts.insert(key, verdict.clone());
        }
        verdict.map_err(Error::Uncovered)
    }

    /// `None` if the same text may read something else next time, as when a module's file changes.
    fn verdict_key(self, text: &str, options: &StaticOptions, environment: &Environment<'_>) -> Option<Fingerprint> {
        let variables = environment.variables.iter();
        let bindings = variables.map(|(name, value)| Some((name.namespace(), name.local(), PlainValue::of(value)?)));
        let content = (text, options.identity()?, bindings.collect::<Option<Vec<_>>>()?);
        let secret = self.metadata().origin.as_ref()?.0.database;
        (environment.context_item.is_none() && !text.contains("import")).then(|| Fingerprint::of(secret, content))
    }

    fn cover(self, footprint: &Footprint) -> Result<Verdict> {
        let Some(outline) = self.outline() else { return Ok(Err("it has not been filled yet".into())) };
        let held = self.decoded.reads.get_or_init(|| {
            let patterns = self.metadata().patterns.iter().rev();
            patterns.flat_map(|it| outline.reads(&it.footprint).iter().map(|read| (read.clone(), it.id))).collect()
        });
        let reads = outline.reads(footprint);
        let mut used_patterns: Vec<PatternId> = reads.iter().filter_map(|read| held.get(read).copied()).collect();
        if used_patterns.len() < reads.len() {
            let path_status = self.path_status()?;
            let mut index = self.decoded.index.lock();
            index.take_if(|index| index.formulas.len() > index.held_formulas + MOST_QUERY_FORMULAS);
            let index = index.get_or_insert_with(|| Index::of(self, outline));
            let wanted = LeafPatterns::to_answer(reads.iter().filter(|read| !held.contains_key(read)));
            let leaves = wanted.leaves.iter().map(|leaf| (&leaf.nodes, Some(leaf.portion)));
            for (selector, portion) in leaves.chain(wanted.value_tested.iter().map(|selector| (selector, None))) {
                let bound = Binder { outline, view: self.view, formulas: &mut index.formulas }.select(selector);
                for (path, formula) in bound {
                    // A condition must not see a pruned value. That is ruled out if no node on this path is pruned.
                    // Otherwise, every node that the condition tests must be there with its subtree.
                    if portion.is_none() && !path_status.has_pruned[path.index()] {
                        continue;
                    }
                    let portion = portion.unwrap_or(Portion::Subtree);
                    match index.covers(outline, path_status, path, formula, portion) {
                        Some(patterns) => used_patterns.extend(patterns),
                        None => return Ok(Err(describe(outline, path_status, path, portion))),
                    }
                }
            }
        }
        used_patterns.sort_unstable();
        used_patterns.dedup();
        Ok(Ok(used_patterns.into()))
    }

    /// Fails for an extract that has not been filled yet, and so has no outline.
    pub(crate) fn path_status(self) -> Result<&'a PathStatus> {
        let outline = self.outline().ok_or(Error::NotAnExtract)?;
        let path_status = self.decoded.path_status.get_or_init(|| {
            let paths = outline.guide.ids().len();
            let (mut counts, mut has_pruned) = (vec![0; paths], vec![false; paths]);
            let mut shapes = self.metadata().documents.iter().map(|(_, shape)| shape);
            for part in self.view.parts() {
                let (segment, path_map) = (&*part.segment, outline.path_map(part.segment.guide()));
                for (own, place) in segment.guide().ids().zip(&path_map) {
                    if let Some(place) = place {
                        counts[place.index()] += live_count(part, own)?;
                    }
                }
                for (ordinal, shape) in part.live_ordinals().zip(&mut shapes) {
                    let first = segment.document(ordinal).row();
                    let pruned =
                        shape.pruned.iter().map(|row| segment.path(NodeId::of_row(first.saturating_add(*row))));
                    pruned.filter_map(|own| path_map[own.index()]).for_each(|place| has_pruned[place.index()] = true);
                }
            }
            let has_all = outline.guide.ids().map(|path| outline.facts(path).count == Some(counts[path.index()]));
            self.view.check_damage().map(|()| PathStatus { has_all: has_all.collect(), has_pruned })
        });
        Ok(path_status.as_ref().map_err(Clone::clone)?)
    }
}

fn describe(outline: &Outline, path_status: &PathStatus, path: PathId, portion: Portion) -> String {
    let text = outline.guide.path_text(path);
    match portion == Portion::Subtree && path_status.has_pruned[path.index()] {
        true => format!("it may lack some of the content of {text}"),
        false => format!("it may lack nodes on {text}"),
    }
}

impl Index {
    fn of(extract_view: ExtractView<'_>, outline: &Outline) -> Index {
        let (mut formulas, mut leaves) = (Formulas::default(), BTreeMap::<_, Vec<_>>::new());
        let mut binder = Binder { outline, view: extract_view.view, formulas: &mut formulas };
        for pattern in &extract_view.metadata().patterns {
            for leaf in LeafPatterns::to_hold(outline.reads(&pattern.footprint)).leaves {
                for (path, formula) in binder.select(&leaf.nodes) {
                    leaves.entry(path).or_default().push((formula, leaf.portion, pattern.id));
                }
            }
        }
        for held in leaves.values_mut() {
            held.sort_unstable();
            held.dedup_by_key(|leaf| (leaf.0, leaf.1));
        }
        Index { held_formulas: formulas.len(), formulas, leaves, goals: HashMap::default() }
    }

    /// The patterns that show the extract to have this portion of every node on the path that satisfies the formula.
    /// `None` if that cannot be proved.
    fn covers(
        &mut self,
        outline: &Outline,
        path_status: &PathStatus,
        path: PathId,
        formula: Formula,
        portion: Portion,
    ) -> Option<Vec<PatternId>> {
        let mut same =
            self.leaves.get(&path).into_iter().flatten().filter(|leaf| leaf.0 == formula && leaf.1 >= portion);
        if let Some(leaf) = same.next() {
            return Some(vec![leaf.2]);
        }
        // Under a path with no pruned node, all is there as soon as the ancestor on that path is.
        let lineage = std::iter::once(path).chain(outline.guide.ancestors(path));
        let (holder, portion) = match lineage.filter(|path| !path_status.has_pruned[path.index()]).last() {
            Some(highest) => (highest, Portion::Node),
            None => (path, portion),
        };
        if !self.goals.contains_key(&(holder, portion)) {
            let goals = self.goals_for(outline, holder, portion);
            self.goals.insert((holder, portion), goals);
        }
        let goals = &self.goals[&(holder, portion)];
        if portion == Portion::Node && path_status.has_all[holder.index()] {
            // No one pattern need be the cause, so those with no conditions get the credit.
            return Some(goals.iter().filter(|goal| goal.formula == Formula::TRUE).map(|goal| goal.pattern).collect());
        }
        let mut prover = Prover::new(outline, &self.formulas);
        prover.entails(path, formula, goals).then_some(prover.used_patterns)
    }

    /// Each reason for which a node on the path may be there: it lies in a subtree that was kept, or is a
    /// leaf's node, or is the ancestor of one.
    fn goals_for(&mut self, outline: &Outline, path: PathId, portion: Portion) -> Vec<Goal> {
        let (guide, mut goals) = (&outline.guide, Vec::new());
        for upper in std::iter::once(path).chain(guide.ancestors(path)) {
            let whole = self.leaves.get(&upper).into_iter().flatten().filter(|leaf| leaf.1 == Portion::Subtree);
            goals.extend(whole.map(|&(formula, _, pattern)| Goal {
                depth: guide[upper].depth as usize,
                formula,
                pattern,
            }));
        }
        for (&lower, leaves) in self.leaves.range(path..guide[path].end).filter(|_| portion == Portion::Node) {
            for &(formula, _, pattern) in leaves.iter().filter(|leaf| lower != path || leaf.1 == Portion::Node) {
                let way_up = std::iter::once(lower).chain(guide.ancestors(lower)).take_while(|&step| step != path);
                let formula = way_up
                    .fold(formula, |below, step| self.formulas.down(step, below, outline.facts(step).is_required));
                goals.push(Goal { depth: guide[path].depth as usize, formula, pattern });
            }
        }
        goals
    }
}

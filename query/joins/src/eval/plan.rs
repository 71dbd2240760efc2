//! Plans one key: where to start, and for each remaining constraint whether to evaluate it for the
//! whole path or only for the nodes that are left. Each choice is made when the real count is known.
//!
//! This is Weigel and Schulz's evaluation with a cache. A key that the cache holds is read. Otherwise the plan
//! starts from cached keys that contain it, and applies the *remainder*: the constraints that those do not imply.
//!
//! A key is *on the spine* if it is that of a result, or of a prefix of the result's path. In `/a[x]/b[y]` the
//! nodes of `/a[x]` and of `/a[x]/b[y]` are on the spine, and those of `x` and `y` are not.

use smallvec::SmallVec;

use super::{Evaluator, Halt, Memo, Outcome};
use crate::key::cost;
use crate::{Constraint, Found, Intermediate, Key, NodeSet, Reuse};

/// The least cost, in nanoseconds, at which each use of the cache is a small share of a step. Below
/// these a miss would slow the query by more than a few percent.
const WORTH_FINDING: f32 = 500.0;
const WORTH_SEARCHING: f32 = 8_000.0;
pub(super) const WORTH_STORING: f32 = 12_000.0;
/// Each query may store this many keys on its spine whatever their cost, so that cheap queries gain too.
const FREE_CACHE_USES: u32 = 3;
/// A shared key is evaluated whole once it has been probed this often, which bounds the work on a
/// pattern by the number of its distinct keys.
const MAX_PROBES: u8 = 2;

/// How many of the paths that one edge down passes through are looked up in the cache.
const MAX_LEVELS_SOUGHT: usize = 4;

/// The constraints that the current nodes are known to be exactly the result of.
type Applied = SmallVec<[Key; 4]>;

/// Why some nodes are offered to the cache, which decides what they must have cost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Offer {
    /// The cache has asked for them, so any cost will do.
    Wanted,
    /// They must be [`WORTH_STORING`], unless the query has a free use left.
    OnSpine,
    /// They must be [`WORTH_STORING`].
    OffSpine,
}

impl Evaluator<'_> {
    /// Whether a step of `cost` nanoseconds is worth a use of the cache. One below the threshold still is if it lies
    /// on the spine and the query has one of its [`FREE_CACHE_USES`] left, which this takes.
    fn is_worth_cache_use(&mut self, cost: f32, threshold: f32, on_spine: bool) -> bool {
        if self.reuses_always || cost >= threshold {
            return true;
        }
        let is_free = on_spine && self.report.free_cache_uses < FREE_CACHE_USES;
        self.report.free_cache_uses += u32::from(is_free);
        is_free
    }

    /// The one way by which an intermediate result gets to the cache.
    pub(super) fn offer(&mut self, key: &Key, outcome: &Outcome, reason: Offer) {
        // A step that met damage in the segment has computed nonsense, which must not outlive the query.
        if let Some(cache) = self.cache.filter(|_| key.is_reusable() && self.keys.segment().check_damage().is_ok())
            && (reason == Offer::Wanted
                || self.is_worth_cache_use(outcome.cost, WORTH_STORING, reason == Offer::OnSpine))
        {
            cache.offer(self.keys, key, &outcome.nodes, outcome.cost);
            self.report.offered.entry(self.keys.fingerprint(key)).or_insert((outcome.reuse, outcome.joins_avoided));
        }
    }

    /// How much of an intermediate result is the work of earlier queries, and how many joins that is. One that this
    /// query has itself put in the cache counts only for what it reused when it was computed.
    pub(super) fn inherited(&self, key: &Key) -> (Reuse, f32) {
        let own =
            (!self.report.offered.is_empty()).then(|| self.report.offered.get(&self.keys.fingerprint(key))).flatten();
        own.copied().unwrap_or((Reuse::Exact, key.joins()))
    }

    fn find(&mut self, key: &Key, on_spine: bool) -> Found {
        let is_worth = self.reuses_always
            || key.estimated_cost() >= WORTH_FINDING
            || (on_spine && self.report.free_cache_uses < FREE_CACHE_USES);
        self.cache.filter(|_| is_worth && key.is_reusable()).map_or(Found::Nothing, |cache| cache.get(self.keys, key))
    }

    /// The outcome of a key whose nodes the cache holds.
    pub(super) fn found(&mut self, key: &Key, nodes: NodeSet, cost: f32) -> Outcome {
        self.explain(key, &nodes, Some(key), |_| "read the snapshot".into());
        let (reuse, joins_avoided) = self.inherited(key);
        self.report.saved += cost;
        Outcome { nodes, reuse, joins_avoided, cost }
    }

    /// A cached key that an edge down can start from in place of `lower`. The edge of `a[b/c = 1]` goes straight to
    /// `c`, but the cache may hold `a/b[c = 1]`. The highest such key is best.
    pub(super) fn held_between(&mut self, key: &Key, lower: &Key) -> Option<Key> {
        let is_worth = self.reuses_always || key.estimated_cost() >= WORTH_SEARCHING;
        let cache = self.cache.filter(|_| is_worth && lower.is_reusable())?;
        let between = self.keys.guide().ancestors(lower.path()).take_while(|&path| path != key.path());
        let parts = between.take(MAX_LEVELS_SOUGHT).map(|path| self.keys.down(path, lower.clone()));
        parts.filter(|part| !part.is_always() && cache.holds(self.keys, part)).last()
    }

    fn count_of(&self, key: &Key) -> u32 {
        self.keys.guide()[key.path()].stats.count
    }

    /// All the nodes of a key.
    pub(super) fn whole(&mut self, key: &Key, on_spine: bool) -> Result<Outcome, Halt> {
        if key.is_always() && !(on_spine && self.depth == 0) {
            return Ok(Outcome::fresh(NodeSet::all(self.count_of(key)), 0.0));
        }
        let identity = key.is_shared().then(|| self.keys.fingerprint(key));
        if let Some(Memo::Whole(outcome)) = identity.and_then(|identity| self.memo.get(&identity)) {
            return Ok(outcome.clone());
        }
        let outcome = match self.find(key, on_spine) {
            Found::Nodes { nodes, cost } => self.found(key, nodes, cost),
            found => {
                let outcome = self.plan(key, NodeSet::all(self.count_of(key)), on_spine)?;
                let reason = match found {
                    Found::Wanted => Offer::Wanted,
                    _ if on_spine => Offer::OnSpine,
                    _ => Offer::OffSpine,
                };
                self.offer(key, &outcome, reason);
                outcome
            }
        };
        if let Some(identity) = identity {
            self.memo.insert(identity, Memo::Whole(outcome.clone()));
        }
        Ok(outcome)
    }

    /// The nodes of a key that are among `candidates`.
    pub(super) fn among(&mut self, key: &Key, candidates: &NodeSet) -> Result<Outcome, Halt> {
        self.among_on(key, candidates, false)
    }

    pub(super) fn among_on(&mut self, key: &Key, candidates: &NodeSet, on_spine: bool) -> Result<Outcome, Halt> {
        if key.is_always() || candidates.is_empty() {
            return Ok(Outcome::fresh(candidates.clone(), 0.0));
        }
        let probing = candidates.len() as f32 * key.probe_cost();
        let mut wants_whole = candidates.is_all() || self.reuses_always || key.estimated_cost() < probing;
        if !wants_whole && key.is_shared() {
            match self.memo.entry(self.keys.fingerprint(key)).or_insert(Memo::Probed(0)) {
                Memo::Probed(times) if *times < MAX_PROBES => *times += 1,
                _ => wants_whole = true,
            }
        }
        let outcome = match if wants_whole || probing < WORTH_FINDING { Found::Nothing } else { self.find(key, false) }
        {
            Found::Nodes { nodes, cost } => self.found(key, nodes, cost.min(probing)),
            Found::Nothing if !wants_whole => return self.plan(key, candidates.clone(), false),
            _ => self.whole(key, on_spine)?,
        };
        Ok(Outcome { nodes: outcome.nodes.intersect(candidates), ..outcome })
    }

    /// Applies a key's constraints to `candidates`. If those are the whole path, each step's outcome
    /// is exact for the constraints so far, and is offered as an intermediate result.
    fn plan(&mut self, key: &Key, candidates: NodeSet, on_spine: bool) -> Result<Outcome, Halt> {
        let is_whole = candidates.is_all();
        let mut outcome = Outcome::fresh(candidates, 0.0);
        if key.is_always() {
            self.explain(key, &outcome.nodes, None, |_| "take the whole path".into());
            return Ok(outcome);
        }
        let mut remainder: SmallVec<[&Key; 4]> = key.constraints().iter().collect();
        let mut applied = Applied::new();
        self.start_from_intermediates(key, &mut outcome, &mut remainder, &mut applied)?;
        let is_conjunction = matches!(key.constraint(), Constraint::All(_));
        for (index, &constraint) in remainder.iter().enumerate() {
            if outcome.nodes.is_empty() {
                break;
            }
            let is_prefix = matches!(constraint.constraint(), Constraint::Up(_));
            let (before, was_whole) = (outcome.nodes.len(), outcome.nodes.is_all());
            let step = match is_conjunction {
                true => self.among_on(constraint, &outcome.nodes, on_spine && is_prefix && self.reuses_always)?,
                false => self.apply(constraint, &outcome.nodes, on_spine)?,
            };
            outcome.absorb(&step);
            // An intermediate result of one of the constraints, or of a prefix of the path, contains the result.
            if step.reuse >= Reuse::Contained {
                outcome.reuse = Reuse::Contained;
            }
            outcome.nodes = step.nodes;
            // A constraint that removed no node is left out of the keys that are offered. They name the same nodes
            // without it, and more queries imply them.
            if self.cache.is_none() || !is_whole || (outcome.nodes.len() == before && !self.reuses_always) {
                continue;
            }
            applied.push(constraint.clone());
            // The first constraint alone, and all of them together, are offered by `whole`.
            let is_new = !was_whole && (index + 1 < remainder.len() || applied.len() < key.constraints().len());
            if is_new && applied.len() > 1 && self.is_worth_cache_use(outcome.cost, WORTH_STORING, false) {
                self.offer(&self.keys.all(key.path(), &applied), &outcome, Offer::OffSpine);
            }
        }
        Ok(outcome)
    }

    /// The estimated cost of applying `constraints` to so many nodes.
    fn remaining_cost(constraints: &[&Key], nodes: usize) -> f32 {
        constraints.iter().map(|key| key.estimated_cost().min(cost::STEP + nodes as f32 * key.probe_cost())).sum()
    }

    /// Narrows `outcome` by each containing intermediate result that makes the rest of the plan cheaper.
    fn start_from_intermediates(
        &mut self,
        key: &Key,
        outcome: &mut Outcome,
        remainder: &mut SmallVec<[&Key; 4]>,
        applied: &mut Applied,
    ) -> Result<(), Halt> {
        let Some(cache) = self.cache.filter(|_| key.is_reusable()) else { return Ok(()) };
        let mut to_beat = key.estimated_cost().min(outcome.nodes.len() as f32 * key.probe_cost());
        // If the only constraint is on an ancestor, as in `a[x]/b`, it is better to search the cache for the
        // ancestor's key. Applying the constraint does that.
        let is_lone_edge_up = matches!(key.constraint(), Constraint::Up(_));
        if is_lone_edge_up || !self.is_worth_cache_use(to_beat, WORTH_SEARCHING, false) {
            return Ok(());
        }
        let mut found = Vec::new();
        cache.containing(self.keys, key, &mut found);
        for Intermediate { key: wider, nodes, cost } in found {
            let nodes = match nodes {
                Some(nodes) => nodes,
                None => {
                    // The cache has ordered these nodes and lacks them. They are built now, for later queries.
                    // Building them plans further keys, which may find the same order again: `a[x]` implies an
                    // ordered `a[x or y]`. So that this ends, no order is built while another one is.
                    if !self.is_filling_order && !wider.implies(key) {
                        self.is_filling_order = true;
                        let built = crate::with_stack(|| self.whole(&wider, false));
                        self.is_filling_order = false;
                        built?;
                    }
                    continue;
                }
            };
            let rest: SmallVec<[&Key; 4]> = remainder.iter().copied().filter(|part| !wider.implies(part)).collect();
            let estimate = Self::remaining_cost(&rest, nodes.len().min(outcome.nodes.len()));
            let is_progress = rest.len() < remainder.len() || outcome.reuse < Reuse::Contained;
            if !(if self.reuses_always { is_progress } else { estimate < 0.8 * to_beat }) {
                continue;
            }
            cache.credit(self.keys, &wider, (to_beat - estimate).max(0.0));
            self.report.saved += (to_beat - estimate).max(0.0);
            let joins = |parts: &[&Key]| parts.iter().map(|part| part.joins()).sum::<f32>();
            let (reuse, inherited_joins) = self.inherited(&wider);
            outcome.joins_avoided += (joins(remainder) - joins(&rest)).min(inherited_joins);
            outcome.cost += cost.min(to_beat);
            (outcome.nodes, outcome.reuse) =
                (outcome.nodes.intersect(&nodes), outcome.reuse.max(reuse.min(Reuse::Contained)));
            self.explain(key, &outcome.nodes, Some(&wider), |_| "start from a snapshot".into());
            applied.extend(wider.constraints().iter().cloned());
            (*remainder, to_beat) = (rest, estimate);
            if remainder.is_empty() || outcome.nodes.is_empty() {
                break;
            }
        }
        Ok(())
    }
}

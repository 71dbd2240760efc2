//! Document matching: evaluates keys in one segment.

mod constraints;
mod groups;
mod keywords;
mod plan;
mod values;

use foldhash::HashMap;
use scrubjay_storage::{PathId, Segment, SegmentError};

use self::groups::GroupMemo;
use self::plan::Offer;
use crate::schema::{CouldFail, Frontier};
use crate::{
    Constraint, Explanation, Fingerprint, Found, Hit, IntermediateCache, Key, Keys, Matches, NodeSet, Opaque, PlanStep,
    Predicate, Report, Reuse, Step,
};

/// The most hits, and the most steps, that one explanation lists.
const EXPLAINED_LINES: usize = 200;
const EXPLAINED_PATTERNS: usize = 50;
/// About what schema matching spends on one path of one step, in nanoseconds.
const MATCHED_PATH_COST: f32 = 60.0;
/// With this many paths, schema matching can cost more than looking its outcome up.
const LARGE_GUIDE: usize = 64;

/// Why evaluation stopped.
#[derive(Debug)]
pub enum Halt {
    /// Joins gave up: a predicate failed or could fail, or the host asked them to stop. The caller checks its
    /// own limits, and if none has been reached it navigates the pattern in the order that the query gives.
    Abandoned,
    Damaged(SegmentError),
}

impl From<SegmentError> for Halt {
    fn from(error: SegmentError) -> Halt {
        Halt::Damaged(error)
    }
}

impl From<CouldFail> for Halt {
    fn from(_: CouldFail) -> Halt {
        Halt::Abandoned
    }
}

/// The query on whose behalf patterns run. The provided methods suit patterns with no opaque predicates.
pub trait Host {
    /// Called between steps, with about the nanoseconds since the last call.
    fn check(&mut self, work: f32) -> Result<(), Halt>;

    /// What identifies a predicate and its bound values, or `None` if its outcome may not be cached.
    fn identify(&mut self, _predicate: Opaque) -> Option<Fingerprint> {
        None
    }

    /// The nodes of each set that satisfy a predicate, and the nanoseconds that finding them takes with no
    /// cache. An error in it is [`Halt::Abandoned`]: navigation then finds out whether the query really
    /// reaches that error.
    fn test(&mut self, _predicate: Opaque, _sets: &[(PathId, NodeSet)]) -> Result<(Vec<NodeSet>, f32), Halt> {
        Err(Halt::Abandoned)
    }

    /// The most threads that a scan may use.
    fn threads(&self) -> usize {
        1
    }
}

/// A host with no limits and no predicates.
#[derive(Debug, Clone, Copy)]
pub struct Unlimited;

impl Host for Unlimited {
    fn check(&mut self, _: f32) -> Result<(), Halt> {
        Ok(())
    }
}

/// A key's nodes, and where they came from.
#[derive(Debug, Clone)]
struct Outcome {
    nodes: NodeSet,
    reuse: Reuse,
    joins_avoided: f32,
    /// The nanoseconds that the nodes would take from scratch.
    cost: f32,
}

impl Outcome {
    fn fresh(nodes: NodeSet, cost: f32) -> Outcome {
        Outcome { nodes, reuse: Reuse::None, joins_avoided: 0.0, cost }
    }

    /// Adds the reuse, the joins avoided and the cost of a branch that went into this outcome.
    fn absorb(&mut self, branch: &Outcome) {
        self.reuse = self.reuse.max(branch.reuse.min(Reuse::Overlap));
        self.joins_avoided += branch.joins_avoided;
        self.cost += branch.cost;
    }
}

/// What is remembered about a key that several others share.
enum Memo {
    /// It has been decided for some candidates this many times.
    Probed(u8),
    Whole(Outcome),
}

/// Evaluates patterns in one segment. It is the same evaluator with a cache and without.
pub struct Evaluator<'a> {
    keys: Keys<'a>,
    cache: Option<&'a dyn IntermediateCache>,
    reuses_always: bool,
    host: &'a mut dyn Host,
    report: &'a mut Report,
    memo: HashMap<Fingerprint, Memo>,
    groups: GroupMemo,
    explanation: Option<Explanation>,
    /// How many constraints enclose the one being applied.
    depth: usize,
    /// An intermediate result that the cache has ordered is being built.
    is_filling_order: bool,
}

impl Drop for Evaluator<'_> {
    fn drop(&mut self) {
        if let Some(explanations) = &mut self.report.explanations {
            explanations.extend(self.explanation.take());
        }
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(
        segment: &'a Segment,
        cache: Option<&'a dyn IntermediateCache>,
        host: &'a mut dyn Host,
        report: &'a mut Report,
    ) -> Self {
        report.patterns += 1;
        let explains = report.explanations.as_ref().is_some_and(|so_far| so_far.len() < EXPLAINED_PATTERNS);
        Evaluator {
            keys: Keys::new(segment),
            reuses_always: cache.is_some_and(|cache| cache.reuses_always()),
            cache,
            host,
            report,
            memo: HashMap::default(),
            groups: GroupMemo::default(),
            explanation: explains.then(Explanation::default),
            depth: 0,
            is_filling_order: false,
        }
    }

    /// The nodes that `steps` reach from `start`.
    pub fn run(&mut self, start: &Matches, steps: &[Step<'_>]) -> Result<Matches, Halt> {
        let mut matches = Matches::default();
        for key in self.match_schema(start, steps)? {
            matches.hits.push(Hit { nodes: self.evaluate(&key)?, key });
        }
        Ok(matches)
    }

    /// The key of each path on which `steps` can reach nodes from `start`. This reads no data, unless
    /// a predicate has to run in order.
    pub fn match_schema(&mut self, start: &Matches, steps: &[Step<'_>]) -> Result<smallvec::SmallVec<[Key; 4]>, Halt> {
        for Hit { key, nodes } in start.hits.iter().filter(|hit| !hit.key.is_always()) {
            let known = Outcome::fresh(nodes.clone(), key.estimated_cost());
            self.memo.insert(self.keys.fingerprint(key), Memo::Whole(known));
        }
        let retention = self.cache.filter(|_| self.may_retain_schema_hits(start, steps)).map(|cache| {
            let starts: smallvec::SmallVec<[_; 2]> =
                start.hits.iter().map(|hit| self.keys.fingerprint(&hit.key)).collect();
            (cache, self.keys.hash((&starts[..], steps)))
        });
        let retained = retention.and_then(|(cache, pattern)| cache.schema_hits(pattern));
        let hits = match &retained {
            Some(hits) => hits.iter().cloned().collect(),
            None => {
                let (hits, cost) = self.match_steps(start, steps)?;
                if let (Some((cache, pattern)), Some(cost)) = (retention, cost)
                    && (self.reuses_always || cost > plan::WORTH_STORING)
                {
                    cache.offer_schema_hits(self.keys, pattern, &hits, cost);
                }
                hits
            }
        };
        if let Some(explanation) = &mut self.explanation {
            explanation.schema_hits.extend(hits.iter().take(EXPLAINED_LINES).map(|key| self.keys.describe(key)));
            explanation.omitted += hits.len().saturating_sub(EXPLAINED_LINES);
            explanation.schema_hits_retained = retained.is_some();
        }
        Ok(hits)
    }

    /// Whether to ask the cache for the schema hits. Matching steps to named children takes less time than hashing them.
    fn may_retain_schema_hits(&self, start: &Matches, steps: &[Step<'_>]) -> bool {
        let is_broad = || self.keys.guide().ids().len() >= LARGE_GUIDE && steps.iter().any(Step::may_match_many_paths);
        (self.reuses_always || is_broad()) && start.hits.iter().all(|hit| hit.key.is_reusable())
    }

    /// The hits and their cost, which is `None` if they depend on the host.
    fn match_steps(&mut self, start: &Matches, steps: &[Step<'_>]) -> Result<(Frontier, Option<f32>), Halt> {
        let keys = self.keys;
        let mut frontier: Frontier = start.hits.iter().map(|hit| hit.key.clone()).collect();
        let (mut cost, mut used_host) = (0.0, false);
        for step in steps {
            frontier = keys.advance(&frontier, step);
            for predicate in &step.predicates {
                cost += frontier.len() as f32 * MATCHED_PATH_COST;
                self.host.check(frontier.len() as f32 * MATCHED_PATH_COST)?;
                let matched = match predicate {
                    Predicate::Position(positions) => Ok(keys.at_positions(&frontier, *positions)),
                    Predicate::Opaque(opaque) => Err(*opaque),
                    Predicate::Condition { condition, fallback } => {
                        match (keys.restrict(&frontier, condition), fallback) {
                            (Err(CouldFail), Some(opaque)) => Err(*opaque),
                            (restricted, _) => Ok(restricted?),
                        }
                    }
                };
                used_host |= matched.is_err();
                frontier = matched.or_else(|opaque| self.run_opaque(&frontier, opaque))?;
            }
            cost += frontier.len() as f32 * MATCHED_PATH_COST;
            self.host.check(frontier.len() as f32 * MATCHED_PATH_COST)?;
        }
        let edges: f32 = frontier.iter().map(|key| key.joins().min(100.0)).sum();
        Ok((frontier, (!used_host).then_some(cost + edges * MATCHED_PATH_COST)))
    }

    /// Runs a predicate on every node that has got this far, as navigation would. No later predicate
    /// and no intermediate result can thus hide an error in it.
    fn run_opaque(&mut self, frontier: &[Key], opaque: Opaque) -> Result<Frontier, Halt> {
        let identity = self.cache.filter(|_| !frontier.is_empty()).and_then(|_| self.host.identify(opaque));
        let (mut outcomes, mut open) = (Vec::with_capacity(frontier.len()), Vec::new());
        for base in frontier {
            let identity = identity.filter(|_| base.is_reusable());
            outcomes.push(match identity.map(|predicate| self.recall_opaque(base, predicate)).transpose()?.flatten() {
                Some(outcome) => outcome,
                None => {
                    open.push(outcomes.len());
                    self.whole(base, !base.is_always())?
                }
            });
        }
        self.test_all(frontier, opaque, &open, &mut outcomes)?;
        let mut passed = Frontier::new();
        for (base, outcome) in frontier.iter().zip(outcomes) {
            let identity = identity.filter(|_| base.is_reusable());
            let key = match identity {
                Some(predicate) => self.keys.passed(base.clone(), predicate, outcome.nodes.clone()),
                None => self.keys.given(base.path(), outcome.nodes.clone()),
            };
            if outcome.reuse != Reuse::Exact {
                self.offer(&key, &outcome, Offer::OnSpine);
            }
            // Any query with this key must run or recall the predicate before it can look up a later step. Caching
            // a later step therefore saves none of this cost, and it is left out of theirs.
            self.memo.insert(self.keys.fingerprint(&key), Memo::Whole(Outcome { cost: 0.0, ..outcome }));
            passed.push(key);
        }
        Ok(passed)
    }

    /// Narrows the `open` outcomes by a predicate. The host gets the nodes of all paths at once.
    fn test_all(
        &mut self,
        bases: &[Key],
        opaque: Opaque,
        open: &[usize],
        outcomes: &mut [Outcome],
    ) -> Result<(), Halt> {
        let sets: Vec<_> = open.iter().map(|&index| (bases[index].path(), outcomes[index].nodes.clone())).collect();
        let rows = sets.iter().map(|(_, nodes)| nodes.len()).sum::<usize>();
        let (passed, cost) = match rows {
            0 => (sets.into_iter().map(|(_, nodes)| nodes).collect(), 0.0),
            _ => self.host.test(opaque, &sets)?,
        };
        for (&index, nodes) in open.iter().zip(passed) {
            let outcome = &mut outcomes[index];
            outcome.cost += cost * outcome.nodes.len() as f32 / rows.max(1) as f32;
            (outcome.nodes, outcome.reuse) = (nodes, outcome.reuse.min(Reuse::Contained));
            self.explain(&bases[index], &outcome.nodes, None, |_| "test each node with a predicate".into());
        }
        Ok(())
    }

    /// The outcome, if the predicate has already run without error on all of `base` or more.
    fn recall_opaque(&mut self, base: &Key, predicate: Fingerprint) -> Result<Option<Outcome>, Halt> {
        let Some(cache) = self.cache else { return Ok(None) };
        // The key's nodes are what is sought. Any will do here, since lookups read only fingerprints and constraints.
        let sought = self.keys.passed(base.clone(), predicate, NodeSet::none(1));
        if let Found::Nodes { nodes, cost } = cache.get(self.keys, &sought) {
            return Ok(Some(self.found(&sought, nodes, cost)));
        }
        let mut found = Vec::new();
        cache.containing(self.keys, &sought, &mut found);
        for intermediate in &found {
            if let Constraint::Passed { base: wider, predicate: same, nodes } = intermediate.key.constraint()
                && *same == predicate
                && base.implies(wider)
            {
                cache.credit(self.keys, &intermediate.key, intermediate.cost);
                self.explain(base, nodes, Some(&intermediate.key), |_| "start from a snapshot".into());
                let mut outcome = self.among(base, nodes)?;
                let (reuse, inherited_joins) = self.inherited(&intermediate.key);
                outcome.reuse = outcome.reuse.max(reuse).min(Reuse::Contained);
                outcome.joins_avoided += inherited_joins.min(1.0);
                let share = outcome.nodes.len().max(1) as f32 / nodes.len().max(1) as f32;
                self.report.saved += intermediate.cost * share;
                outcome.cost += intermediate.cost * share;
                return Ok(Some(outcome));
            }
        }
        Ok(None)
    }

    /// The nodes of one of a result's keys.
    pub fn evaluate(&mut self, key: &Key) -> Result<NodeSet, Halt> {
        let outcome = self.whole(key, true)?;
        self.report.add(outcome.reuse, key.joins(), outcome.joins_avoided);
        if let Some(cache) = self.cache.filter(|_| !key.is_always() && key.is_reusable()) {
            cache.observe(self.keys, key, outcome.cost);
        }
        Ok(outcome.nodes)
    }

    /// How much of a key the cache could supply, found without evaluating anything.
    pub fn availability(&self, key: &Key) -> Reuse {
        let Some(cache) = self.cache.filter(|_| key.is_reusable()) else { return Reuse::None };
        if cache.holds(self.keys, key) {
            return Reuse::Exact;
        }
        let mut found = Vec::new();
        cache.containing(self.keys, key, &mut found);
        let prefix_is_held = |part: &Key| match part.constraint() {
            Constraint::Up(upper) => crate::with_stack(|| self.availability(upper)) >= Reuse::Contained,
            _ => false,
        };
        let is_held = found.iter().any(|intermediate| intermediate.nodes.is_some())
            || key.constraints().iter().any(prefix_is_held);
        if is_held { Reuse::Contained } else { Reuse::None }
    }

    #[inline]
    fn explain(
        &mut self,
        key: &Key,
        nodes: &NodeSet,
        intermediate: Option<&Key>,
        action: impl FnOnce(Keys<'_>) -> String,
    ) {
        match &mut self.explanation {
            Some(explanation) if explanation.steps.len() < EXPLAINED_LINES => explanation.steps.push(PlanStep {
                depth: self.depth,
                path: self.keys.guide().path_text(key.path()),
                action: action(self.keys),
                rows: nodes.len(),
                intermediate: intermediate.map(|key| self.keys.describe(key)),
            }),
            Some(explanation) => explanation.omitted += 1,
            None => {}
        }
    }
}

//! The leaf patterns of a selector: the nodes that a pruned tree must have for the selector to find the same nodes
//! there as in the whole.
//!
//! For a pattern with only positive conditions these are Xu's: the pattern with each of its leaves as the output.
//! `item[price]/note` has `item[price]/note` and `item[note]/price`.
//!
//! Pruning can make other conditions true that were false, so they need more. `item[not(tag)]` also needs the tags of
//! the items that it rejects, and `item[3]` needs every item, if only as a bare node.

use foldhash::HashSet;
use scrubjay_query::footprint::{Axis, Condition, Portion, Read, Selector, Step};

#[derive(Default)]
pub(crate) struct LeafPatterns {
    /// The leaf patterns. A read's own selector comes before those of its conditions.
    pub leaves: Vec<Read>,
    /// The nodes whose values a condition looks at. One of them may be absent, but not pruned.
    pub value_tested: Vec<Selector>,
    seen: HashSet<Read>,
    /// Whether the leaf patterns get leaf patterns of their own. See [`LeafPatterns::to_hold`].
    is_closed: bool,
}

impl LeafPatterns {
    /// What a tree must have to answer the reads.
    pub fn to_answer<'r>(reads: impl IntoIterator<Item = &'r Read>) -> LeafPatterns {
        LeafPatterns::default().with(reads)
    }

    /// What an extract stores for the reads. That is a little more than answering takes: each leaf pattern must itself
    /// find the same nodes in the tree as in the whole. The tree can then be pruned further without asking the origin.
    pub fn to_hold<'r>(reads: impl IntoIterator<Item = &'r Read>) -> LeafPatterns {
        LeafPatterns { is_closed: true, ..LeafPatterns::default() }.with(reads)
    }

    fn with<'r>(mut self, reads: impl IntoIterator<Item = &'r Read>) -> LeafPatterns {
        for read in reads {
            self.add_selector(&read.nodes, read.portion);
            self.find_values(Vec::new(), &read.nodes);
        }
        self
    }

    fn add_selector(&mut self, selector: &[Step], portion: Portion) {
        if !self.seen.insert(Read { nodes: selector.to_vec(), portion }) {
            return;
        }
        let is_position = |condition: &Condition| matches!(condition, Condition::Position(..));
        let mut steps = selector.iter().enumerate().rev();
        let Some((step, index)) = steps.find_map(|(at, it)| Some((at, it.conditions.iter().rposition(is_position)?)))
        else {
            return self.along(Context::default(), selector, portion);
        };
        // A position counts among all the candidates before it, so all of those are needed as bare nodes. The selector
        // up to the last position is then exact in the pruned tree, and is the context for the rest.
        let mut settled = selector[..=step].to_vec();
        let after = Step { conditions: settled[step].conditions.split_off(index + 1), ..Step::along(Axis::Itself) };
        let rest = [&[after], &selector[step + 1..]].concat();
        self.along(Context { exact: settled.clone(), relaxed: settled.clone() }, &rest, portion);
        settled[step].conditions.pop();
        self.add_selector(&settled, Portion::Node);
    }

    fn along(&mut self, mut context: Context, steps: &[Step], portion: Portion) {
        if !steps.is_empty() {
            self.leaves.push(Read { nodes: [&context.exact, steps].concat(), portion });
        }
        for (index, step) in steps.iter().enumerate() {
            context = context.then(step);
            let rest = &steps[index + 1..];
            let turns_up = rest.first().is_some_and(|next| next.axis.is_upward());
            if step.conditions.is_empty() && !turns_up {
                continue;
            }
            let here = context.then(&Step::filter(Condition::exists(rest.to_vec())));
            if turns_up {
                self.leaves.push(Read { nodes: here.exact.clone(), portion: Portion::Node });
            }
            step.conditions.iter().for_each(|condition| self.add_witnesses(&here, condition));
        }
    }

    /// Adds the nodes that make `condition` true or false for the nodes of `here`.
    fn add_witnesses(&mut self, here: &Context, condition: &Condition) {
        match condition {
            _ if !reads_other_nodes(condition) => {}
            Condition::Exists { steps, .. } => self.along(here.clone(), steps, Portion::Node),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| self.add_witnesses(here, part))
            }
            // A candidate that `not(x)` rejects must keep its `x`, or it would pass in the pruned tree.
            Condition::Not(inner) => {
                let candidates = Context { exact: here.relaxed.clone(), relaxed: here.relaxed.clone() };
                let shut_out = candidates.then(&Step::filter((**inner).clone()));
                match self.is_closed {
                    true => self.add_selector(&shut_out.exact, Portion::Node),
                    false => self.add_witnesses(&shut_out, inner),
                }
            }
            Condition::Value(_) | Condition::Named(_) | Condition::Position(..) => {}
        }
    }

    /// Adds to `value_tested` the nodes whose values the conditions of `steps` test. `before` selects at least the
    /// nodes that those steps start from, in any pruned tree.
    fn find_values(&mut self, mut before: Selector, steps: &[Step]) {
        for step in steps {
            before.push(Step { conditions: Vec::new(), ..step.clone() });
            for condition in &step.conditions {
                self.find_values_in(&before, condition);
                before.extend(relaxed(condition).map(Step::filter));
            }
        }
    }

    fn find_values_in(&mut self, before: &Selector, condition: &Condition) {
        match condition {
            Condition::Value(_) if self.value_tested.last() != Some(before) => self.value_tested.push(before.clone()),
            Condition::Exists { steps, .. } => self.find_values(before.clone(), steps),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| self.find_values_in(before, part));
            }
            Condition::Not(inner) => self.find_values_in(before, inner),
            Condition::Value(_) | Condition::Named(_) | Condition::Position(..) => {}
        }
    }
}

/// The nodes at which a part of a pattern applies.
#[derive(Clone, Default)]
struct Context {
    exact: Selector,
    /// With the conditions left out that pruning could make true.
    relaxed: Selector,
}

impl Context {
    fn then(&self, step: &Step) -> Context {
        let (mut exact, mut loose) = (self.exact.clone(), self.relaxed.clone());
        exact.push(step.clone());
        loose.push(relaxed_step(step));
        Context { exact, relaxed: loose }
    }
}

/// Whether the condition depends on any other node.
fn reads_other_nodes(condition: &Condition) -> bool {
    match condition {
        Condition::Value(_) | Condition::Named(_) => false,
        Condition::Exists { .. } | Condition::Position(..) => true,
        Condition::All(parts) | Condition::Any(parts) => parts.iter().any(reads_other_nodes),
        Condition::Not(inner) => reads_other_nodes(inner),
    }
}

fn relaxed_step(step: &Step) -> Step {
    Step { axis: step.axis, test: step.test.clone(), conditions: step.conditions.iter().filter_map(relaxed).collect() }
}

/// A weaker condition that holds in the whole tree wherever it does in a pruned one. `None` is true.
fn relaxed(condition: &Condition) -> Option<Condition> {
    match condition {
        _ if !reads_other_nodes(condition) => Some(condition.clone()),
        Condition::Exists { steps, .. } => Some(Condition::exists(steps.iter().map(relaxed_step).collect())),
        Condition::All(parts) => Some(Condition::All(parts.iter().filter_map(relaxed).collect())),
        Condition::Any(parts) => parts.iter().map(relaxed).collect::<Option<_>>().map(Condition::Any),
        _ => None,
    }
}

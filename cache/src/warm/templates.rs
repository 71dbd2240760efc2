//! The templates of a workload, and the values of their parameters, after Mandhani and Suciu.
//!
//! A template is a key with its constants taken out. A parameter's label is the path that it tests,
//! so its values are shared by every template and every comparison that tests that path.

use std::mem::{Discriminant, discriminant};

use foldhash::HashMap;
use scrubjay_joins::{Comparison, Constraint, Fingerprint, Key, Keys, ValueTest};
use scrubjay_storage::PathId;

use crate::prefixes::{is_small, spine};

/// The values that are kept for each label: the paper's K.
const TOP_VALUES: usize = 30;
/// Utilities compare all pairs of templates on a path, so only the most frequent take part.
const MOST_TEMPLATES: usize = 8192;
const PLACEHOLDER: &str = "#";

type Label = (PathId, Discriminant<ValueTest>);

/// A place for a constant.
#[derive(Debug, Clone)]
pub(super) struct Parameter {
    label: Label,
    /// The test, with a placeholder.
    test: ValueTest,
    /// Under a negation, a looser bound gives fewer nodes.
    is_negated: bool,
}

#[derive(Debug, Clone)]
pub struct Template {
    /// Each text constant is `#`, and each number is 0.
    pub key: Key,
    /// How many of the workload's instances each of its own answers.
    pub utility: f64,
    /// How often it occurs in the workload, as a query or as a part of one.
    pub(super) occurrences: u32,
    pub(super) parameters: Vec<Parameter>,
    /// Whether it is a whole query's template, or a generalization of one.
    pub(super) is_candidate: bool,
    is_query: bool,
}

/// The values of one label.
#[derive(Debug, Default)]
struct Values {
    /// The most frequent first, each with its share of all.
    top: Vec<(ValueTest, f32)>,
    least: Option<ValueTest>,
    greatest: Option<ValueTest>,
}

#[derive(Debug)]
pub struct Templates<'a> {
    pub(super) keys: Keys<'a>,
    /// The highest utility first.
    pub(super) all: Vec<Template>,
    values: HashMap<Label, Values>,
}

/// `test`, with the constant of `value`.
fn with_constant(test: &ValueTest, value: &ValueTest) -> ValueTest {
    match (test, value) {
        (ValueTest::Text(comparison, _), ValueTest::Text(_, text)) => ValueTest::Text(*comparison, text.clone()),
        (ValueTest::Number(comparison, _), ValueTest::Number(_, number)) => ValueTest::Number(*comparison, *number),
        _ => value.clone(),
    }
}

fn placeholder(test: &ValueTest) -> ValueTest {
    match test {
        ValueTest::Text(comparison, _) => ValueTest::Text(*comparison, PLACEHOLDER.into()),
        ValueTest::Number(comparison, _) => ValueTest::Number(*comparison, 0.0),
        ValueTest::Contains(_) => ValueTest::Contains(PLACEHOLDER.into()),
        ValueTest::StartsWith(_) => ValueTest::StartsWith(PLACEHOLDER.into()),
        ValueTest::EndsWith(_) => ValueTest::EndsWith(PLACEHOLDER.into()),
        ValueTest::Word(_) => ValueTest::Word(PLACEHOLDER.into()),
        ValueTest::Search(_) => test.clone(),
    }
}

fn compare_constants(a: &ValueTest, b: &ValueTest) -> std::cmp::Ordering {
    match (a, b) {
        (ValueTest::Number(_, a), ValueTest::Number(_, b)) => a.total_cmp(b),
        (ValueTest::Text(_, a), ValueTest::Text(_, b)) => a.cmp(b),
        _ => a.to_string().cmp(&b.to_string()),
    }
}

/// Rebuilds a key with other constants.
struct Rewriter<'a, F> {
    keys: Keys<'a>,
    constant_for: F,
    /// Inside a disjunction, the tests so far with what they became. `//` and `*` turn one test of a
    /// query into alternatives on several paths, and those are one parameter.
    alternatives: Option<Vec<(ValueTest, ValueTest)>>,
}

impl<F: FnMut(Parameter) -> ValueTest> Rewriter<'_, F> {
    fn rewrite(&mut self, key: &Key, is_negated: bool) -> Option<Key> {
        let (keys, path) = (self.keys, key.path());
        let each = |this: &mut Self, parts: &[Key]| -> Option<Vec<Key>> {
            parts.iter().map(|part| this.rewrite(part, is_negated)).collect()
        };
        match key.constraint() {
            Constraint::All(parts) => Some(keys.all(path, &each(self, parts)?)),
            Constraint::Any(parts) => {
                let is_outermost = self.alternatives.is_none();
                self.alternatives.get_or_insert_default();
                let parts = each(self, parts);
                self.alternatives.take_if(|_| is_outermost);
                keys.any(parts?)
            }
            Constraint::Not(inner) => keys.not(path, Some(self.rewrite(inner, !is_negated)?)),
            Constraint::Down(lower) => Some(keys.down(path, self.rewrite(lower, is_negated)?)),
            Constraint::Up(upper) => Some(keys.up(path, self.rewrite(upper, is_negated)?)),
            Constraint::Value(test) if !matches!(test, ValueTest::Search(_)) => {
                let known = self.alternatives.iter().flatten().find(|(earlier, _)| earlier == test);
                let rewritten = known.map(|(_, rewritten)| rewritten.clone()).unwrap_or_else(|| {
                    let label = (path, discriminant(test));
                    let rewritten = (self.constant_for)(Parameter { label, test: test.clone(), is_negated });
                    self.alternatives.iter_mut().for_each(|known| known.push((test.clone(), rewritten.clone())));
                    rewritten
                });
                Some(keys.value(path, rewritten))
            }
            // Positions, counts and opaque predicates keep their constants.
            _ => Some(key.clone()),
        }
    }
}

fn rewrite(keys: Keys<'_>, key: &Key, constant_for: impl FnMut(Parameter) -> ValueTest) -> Option<Key> {
    Rewriter { keys, constant_for, alternatives: None }.rewrite(key, false)
}

/// Every test on a value that a key has, wherever a template could have a parameter.
fn constants(key: &Key, found: &mut Vec<(Label, ValueTest)>) {
    if let Constraint::Value(test) = key.constraint() {
        found.push(((key.path(), discriminant(test)), equality(test)));
    }
    crate::prefixes::parts(key).iter().for_each(|part| constants(part, found));
}

/// The form in which a label's values are recorded.
fn equality(test: &ValueTest) -> ValueTest {
    match test {
        ValueTest::Text(_, text) => ValueTest::Text(Comparison::Equal, text.clone()),
        ValueTest::Number(_, number) => ValueTest::Number(Comparison::Equal, *number),
        _ => test.clone(),
    }
}

impl Values {
    fn of(mut seen: Vec<ValueTest>) -> Values {
        seen.sort_by(compare_constants);
        let share = |same: &[ValueTest]| (same[0].clone(), same.len() as f32 / seen.len() as f32);
        let mut top: Vec<_> = seen.chunk_by(|a, b| a == b).map(share).collect();
        top.sort_by(|a, b| b.1.total_cmp(&a.1));
        top.truncate(TOP_VALUES);
        Values { top, least: seen.first().cloned(), greatest: seen.last().cloned() }
    }
}

impl<'a> Templates<'a> {
    /// `workload` has the key of each result path of each query.
    pub fn of<'k>(keys: Keys<'a>, workload: impl IntoIterator<Item = &'k Key>) -> Templates<'a> {
        let (mut found, mut seen) = (HashMap::<Fingerprint, Template>::default(), Vec::new());
        for key in workload.into_iter().filter(|key| is_small(key)) {
            constants(key, &mut seen);
            let Some(query) = rewrite(keys, key, |parameter| placeholder(&parameter.test)) else { continue };
            // An intermediate result serves at any level, so each predicate on its own is a generalization.
            let predicates = spine(&query).flat_map(Key::constraints);
            let predicates = predicates.filter(|part| !matches!(part.constraint(), Constraint::Up(_)));
            let mut parts: Vec<_> = predicates.map(|part| (part, true)).collect();
            parts.extend(spine(&query).map(|prefix| (prefix, prefix.is(&query))));
            parts.sort_by_key(|(part, is_candidate)| (keys.fingerprint(part), !is_candidate));
            parts.dedup_by(|a, b| a.0.is(b.0));
            for (part, is_candidate) in parts {
                let template = found.entry(keys.fingerprint(part)).or_insert_with(|| Template::new(keys, part));
                template.occurrences += 1;
                template.is_query |= part.is(&query);
                template.is_candidate |= is_candidate;
            }
        }
        let mut by_label = HashMap::<Label, Vec<ValueTest>>::default();
        seen.into_iter().for_each(|(label, value)| by_label.entry(label).or_default().push(value));
        let values = by_label.into_iter().map(|(label, seen)| (label, Values::of(seen))).collect();
        let mut all: Vec<_> = found.into_values().collect();
        all.sort_by_key(|template| (std::cmp::Reverse(template.occurrences), keys.fingerprint(&template.key)));
        all.truncate(MOST_TEMPLATES);
        let mut templates = Templates { keys, all, values };
        templates.rank();
        templates
    }

    fn rank(&mut self) {
        let queries: Vec<_> =
            self.all.iter().filter(|it| it.is_query).map(|it| (it, self.instance_count(it))).collect();
        let utility = |view: &Template| {
            let answered = queries.iter().filter(|(query, _)| view.is_candidate && view.answers(query));
            answered.map(|(_, instances)| instances).sum::<f64>() / self.instance_count(view)
        };
        let utilities: Vec<_> = self.all.iter().map(utility).collect();
        self.all.iter_mut().zip(utilities).for_each(|(template, utility)| template.utility = utility);
        self.all.sort_by(|a, b| b.utility.total_cmp(&a.utility));
    }

    /// The templates of the workload's queries and their generalizations, the most useful first.
    pub fn by_utility(&self) -> Vec<&Template> {
        self.all.iter().filter(|template| template.is_candidate).collect()
    }

    /// The most frequent values of a parameter's label, each with its share.
    pub(super) fn frequent_values(&self, parameter: &Parameter) -> &[(ValueTest, f32)] {
        self.values.get(&parameter.label).map_or(&[], |values| &values.top)
    }

    /// The bound whose instance contains those of all other recorded values, if the test has one.
    pub(super) fn loosest_bound(&self, parameter: &Parameter) -> Option<&ValueTest> {
        let (ValueTest::Text(comparison, _) | ValueTest::Number(comparison, _)) = parameter.test else { return None };
        let is_lower_bound = matches!(comparison, Comparison::Greater | Comparison::AtLeast);
        let values = self.values.get(&parameter.label).filter(|_| comparison != Comparison::Equal)?;
        if is_lower_bound != parameter.is_negated { values.least.as_ref() } else { values.greatest.as_ref() }
    }

    fn instance_count(&self, template: &Template) -> f64 {
        let free = template.parameters.iter().filter(|parameter| self.loosest_bound(parameter).is_none());
        free.map(|parameter| self.frequent_values(parameter).len().max(1) as f64).product()
    }

    /// The template with one value for each parameter.
    pub(super) fn instance(&self, template: &Template, values: &[&ValueTest]) -> Option<Key> {
        let mut values = values.iter();
        rewrite(self.keys, &template.key, |Parameter { test, .. }| {
            values.next().map(|value| with_constant(&test, value)).unwrap_or(test)
        })
    }
}

impl Template {
    fn new(keys: Keys<'_>, key: &Key) -> Template {
        let mut parameters = Vec::new();
        rewrite(keys, key, |parameter| {
            parameters.push(parameter.clone());
            parameter.test
        });
        Template { key: key.clone(), utility: 0.0, occurrences: 0, parameters, is_candidate: false, is_query: false }
    }

    /// Whether each instance of `query` can start from some instance of this template.
    pub fn answers(&self, query: &Template) -> bool {
        spine(&query.key).any(|prefix| prefix.implies(&self.key))
    }
}

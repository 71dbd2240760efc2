//! View selection: chooses which instances of the templates to build.

use foldhash::HashSet;
use scrubjay_joins::{Key, ValueTest};

use super::templates::{Template, Templates};

/// An instance that a workload of the same length would ask for less often than this is not likely.
const LEAST_USES: f32 = 0.1;

/// Values for the first parameters of a template, and how often the workload would ask for them.
type Choice<'v> = (Vec<&'v ValueTest>, f32);

impl Templates<'_> {
    /// The views to build, the best first, with the uses that each can expect. The caller builds at most `most`. Views
    /// that take fewer than `least_cost` nanoseconds are left out.
    ///
    /// A query that finds exactly its own constraint saves all of its cost, so the likeliest instances come first, up
    /// to half of `most`. Those that cover the most queries follow, and then the rest.
    pub fn views(&self, most: usize, least_cost: f32) -> Vec<(Key, f32)> {
        // Many of the likeliest are held already, and do not count towards the bound.
        let mut likely = self.likely_views(most.saturating_mul(2), least_cost);
        let rest = likely.split_off(likely.len().min(most / 2));
        let mut seen = HashSet::default();
        let views = likely.into_iter().chain(self.covering_views(most, least_cost)).chain(rest);
        views.filter(|(key, _)| seen.insert(self.keys.fingerprint(key))).collect()
    }

    /// The paper's greedy cover: every instance of each template, by utility, unless an earlier
    /// template answers it. A comparison takes only its loosest bound.
    pub fn covering_views(&self, most: usize, least_cost: f32) -> Vec<(Key, f32)> {
        let (mut views, mut chosen) = (Vec::new(), Vec::<&Template>::new());
        for template in self.by_utility().into_iter().filter(|it| it.key.estimated_cost() >= least_cost) {
            if views.len() < most && !chosen.iter().any(|view| view.answers(template)) {
                let choices = self.choices(template, true, 0.0, most - views.len());
                views.extend(
                    choices.iter().filter_map(|(values, uses)| Some((self.instance(template, values)?, *uses))),
                );
                chosen.push(template);
            }
        }
        views
    }

    /// The instances that would save the most time if templates and values were independent.
    fn likely_views(&self, most: usize, least_cost: f32) -> Vec<(Key, f32)> {
        let mut choices = Vec::new();
        for template in self.all.iter().filter(|it| it.key.estimated_cost() >= least_cost) {
            choices.extend(self.choices(template, false, LEAST_USES, most).into_iter().map(|it| (template, it)));
        }
        let saving = |(template, (_, uses)): &(&Template, Choice<'_>)| uses * template.key.estimated_cost();
        choices.sort_by(|a, b| saving(b).total_cmp(&saving(a)));
        let views =
            choices.iter().filter_map(|(template, (values, uses))| Some((self.instance(template, values)?, *uses)));
        views.take(most).collect()
    }

    /// The likeliest combinations of values.
    fn choices(&self, template: &Template, loosens: bool, least_uses: f32, most: usize) -> Vec<Choice<'_>> {
        let start = vec![(Vec::new(), template.occurrences as f32)];
        template.parameters.iter().fold(start, |choices: Vec<Choice<'_>>, parameter| {
            let values: Vec<_> = match self.loosest_bound(parameter).filter(|_| loosens) {
                Some(bound) => vec![(bound, 1.0)],
                None => self.frequent_values(parameter).iter().map(|(value, share)| (value, *share)).collect(),
            };
            let mut longer = Vec::new();
            for (chosen, uses) in choices {
                let likely = values.iter().take_while(|(_, share)| uses * share >= least_uses);
                longer.extend(likely.map(|&(value, share)| ([&chosen[..], &[value]].concat(), uses * share)));
            }
            longer.sort_by(|a, b| b.1.total_cmp(&a.1));
            longer.truncate(most);
            longer
        })
    }
}

//! Whenever one key is said to imply another, its nodes really are among the other's.
//!
//! A wrong implication changes an answer only if the cache happens to pick that intermediate result. Comparing
//! every pair of intermediate results finds it at once.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use scrubjay_columns::{CachedColumn, ColumnCache};
use scrubjay_joins::{Fingerprint, Found, Intermediate, IntermediateCache, Key, Keys, NodeSet, Report};
use scrubjay_query::{Environment, prepare};
use scrubjay_search::{IndexCache, KeywordIndex};
use scrubjay_storage::{PathId, Segment, View};

use crate::documents::{Shape, Tree};
use crate::harness::options;
use crate::queries::Query;

/// Takes every intermediate result, and gives none back.
#[derive(Default)]
struct Recorder(Mutex<BTreeMap<(PathId, Fingerprint), (Key, NodeSet)>>);

impl IndexCache for Recorder {
    fn index(&self, _: &Segment, _: PathId) -> Option<Arc<KeywordIndex>> {
        None
    }

    fn build_index(&self, _: &Segment, _: PathId, _: usize, _: &mut dyn FnMut() -> bool) -> Option<Arc<KeywordIndex>> {
        None
    }

    fn order_index(&self, _: &Segment, _: PathId, _: usize) {}

    fn credit_index(&self, _: &Segment, _: PathId, _: f32) {}
}

impl IntermediateCache for Recorder {
    fn reuses_always(&self) -> bool {
        true
    }

    fn get(&self, _: Keys<'_>, _: &Key) -> Found {
        Found::Nothing
    }

    fn holds(&self, _: Keys<'_>, _: &Key) -> bool {
        false
    }

    fn containing(&self, _: Keys<'_>, _: &Key, _: &mut Vec<Intermediate>) {}

    fn credit(&self, _: Keys<'_>, _: &Key, _: f32) {}

    fn offer(&self, keys: Keys<'_>, key: &Key, nodes: &NodeSet, _: f32) {
        let earlier = self.0.lock().unwrap().insert((key.path(), keys.fingerprint(key)), (key.clone(), nodes.clone()));
        assert!(earlier.is_none_or(|(_, earlier)| earlier == *nodes), "two sets for {}", keys.describe(key));
    }

    fn observe(&self, _: Keys<'_>, _: &Key, _: f32) {}

    fn schema_hits(&self, _: Fingerprint) -> Option<Arc<[Key]>> {
        None
    }

    fn offer_schema_hits(&self, _: Keys<'_>, _: Fingerprint, _: &[Key], _: f32) {}
}

impl ColumnCache for Recorder {
    fn reuses_always(&self) -> bool {
        false
    }

    fn column(&self, _: Fingerprint) -> Option<Arc<CachedColumn>> {
        None
    }

    fn credit_column(&self, _: Fingerprint, _: f32) {}

    fn room_for(&self, _: Fingerprint, _: bool) -> usize {
        0
    }

    fn offer_column(&self, _: Fingerprint, _: CachedColumn, _: f32) {}
}

/// Near variants of each kind of constraint, which random edits reach only seldom.
const VARIANTS: [&str; 11] = [
    "/a/b/v[following::t[parent::b/parent::a/parent::document-node()]]",
    "/a/b[count(*) > 1] | /a/b[count(*) > 2] | /a/b[count(*) = 2] | /a/b[count(v) = 2] | /a/b[count(v) > 1] | /a/b[count(*) < 3]",
    "/a/b/*[1] | /a/b/*[last()] | /a/b/*[position() < 3] | /a/b/*[2] | /a/b/*[position() > 1] | /a/b/v[1] | /a/b/v[2]",
    "/a/b/v[following-sibling::t] | /a/b/v[preceding-sibling::t] | /a/b/v[following::t[@s]] | /a/b/v[following-sibling::t[@s]]",
    "/a/b/v[following-sibling::*] | /a/b/v[following::t[@s = 'red'][@k = 1]] | /a/b/v[following-sibling::t[@s = 'red'][@k = 1]]",
    "/a/b[@k][string-length() mod 3 = 1] | /a/b[string-length() mod 3 = 1] | /a/b[@k][string-length() mod 3 = 2]",
    "/a/b[@k]/a/v | /a/b[@k > 2]/a/v | /a/b[@k]/a[@s]/v | /a/b/a[@s]/v | /a/b[@k > 2]/a[@s]/v | /a/b[@s]/a[@k]/v",
    "/a/b[a/v > 2] | /a/b[a[@k]] | /a/b[a[@k]/v > 2] | /a/b[a/v > 4] | /a/b[a[v > 4 or @s]] | /a/b[a]",
    "/a/b[not(v)] | /a/b[not(v > 2)] | /a/b/v[. = 1] | /a/b/v[. != 1] | /a/b/v[. != 2] | /a/b/v[not(. > 0)] | /a/b/v[. > 0]",
    "/a/b/t[contains(., 're')] | /a/b/t[starts-with(., 'red')] | /a/b/t[ends-with(., 'red')] | /a/b/t[contains(., 'red')]",
    "/a/b/t[. = 'red'] | /a/b/t[. != 'red'] | /a/b/t[. < 'red'] | /a/b/t[. <= 'red'] | /a/b/t[. contains text 'red fox']",
];

#[test]
fn an_implied_key_holds_every_node_of_the_key_that_implies_it() {
    let mut proper = 0;
    for seed in 0..6 {
        let (random, recorder) = (&mut Rng::with_seed(seed), Recorder::default());
        let segment = Segment::from_xml("d", &Tree::random(random, Shape::Records).xml).unwrap();
        let view = View::of([segment.clone()]);
        let mut queries = vec![Query::random(random)];
        for turn in 1..90 {
            let earlier = &queries[random.usize(turn / 30 * 30 - turn / 30..turn)];
            queries.push(if turn % 30 == 0 { Query::random(random) } else { earlier.edited(random) });
        }
        for text in queries.iter().map(Query::to_string).chain(VARIANTS.map(String::from)) {
            let mut environment = Environment { view: Some(&view), ..Environment::default() };
            // The few queries that must be navigated at length add no intermediate results, and are cut short.
            environment.limits.deadline = Some(std::time::Instant::now() + std::time::Duration::from_millis(300));
            _ = prepare(&text, &options()).unwrap().run_with(&environment, Some(&recorder), &mut Report::default());
        }
        let intermediates: Vec<_> = recorder.0.into_inner().unwrap().into_values().collect();
        for same_path in intermediates.chunk_by(|a, b| a.0.path() == b.0.path()) {
            for ((narrow, few), (wide, many)) in same_path.iter().flat_map(|a| same_path.iter().map(move |b| (a, b))) {
                if narrow.implies(wide) {
                    let describe = |key| Keys::new(&segment).describe(key);
                    assert!(few.without(many).is_empty(), "{} does not imply {}", describe(narrow), describe(wide));
                    proper += usize::from(!few.is_empty() && few != many);
                }
            }
        }
    }
    assert!(proper > 1000, "{proper}");
}

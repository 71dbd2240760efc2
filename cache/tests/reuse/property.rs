//! On random documents and runs of related queries, with writes between them, the naive evaluator,
//! navigation, the joins and every kind of cache agree.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;
use scrubjay_cache::{Cache, Mining, Policy, Settings};
use scrubjay_joins::{Report, Reuse};
use scrubjay_query::StaticOptions;
use scrubjay_storage::{NodeId, SegmentId, Store, View};

use crate::documents::{Shape, Tree};
use crate::harness::{cache, options, run};
use crate::naive::Naive;
use crate::queries::Query;

/// A document's rank, and a node's index in its tree.
pub type Place = (usize, usize);

/// A database, and the same documents as plain trees.
pub struct World {
    store: Store,
    pub view: Arc<View>,
    pub trees: Vec<(String, Tree)>,
    places: BTreeMap<(SegmentId, NodeId), Place>,
}

impl World {
    pub fn new(random: &mut Rng, shape: Shape) -> World {
        let store = Store::in_memory().unwrap();
        let mut world = World { view: store.view().unwrap(), store, trees: Vec::new(), places: BTreeMap::new() };
        world.write(random, shape);
        world
    }

    /// Puts, replaces or deletes documents, or merges the segments.
    pub fn write(&mut self, random: &mut Rng, shape: Shape) {
        let mut transaction = self.store.begin().unwrap();
        for _ in 0..random.u8(1..3) {
            let name = format!("d{}", random.u8(0..3));
            self.trees.retain(|(own, _)| *own != name);
            if self.trees.is_empty() || random.u8(0..4) > 0 {
                let tree = Tree::random(random, shape);
                transaction.put_str(&name, &tree.xml, &Default::default()).unwrap();
                self.trees.push((name, tree));
            } else {
                transaction.delete(&name).unwrap();
            }
        }
        transaction.commit().unwrap();
        self.store.wait_for_merges();
        if random.u8(0..5) == 0 {
            self.store.compact().unwrap();
        }
        self.view = self.store.view().unwrap();
        self.locate_nodes();
    }

    fn locate_nodes(&mut self) {
        self.places.clear();
        assert!(self.view.documents().map(|document| document.name()).eq(self.trees.iter().map(|(name, _)| name)));
        for (rank, (document, (_, tree))) in self.view.documents().zip(&self.trees).enumerate() {
            let (segment, top) = (document.segment, document.node());
            let with_attributes = |node| [node].into_iter().chain(segment.attributes(node));
            let nodes: Vec<_> = [top].into_iter().chain(segment.descendants(top).flat_map(with_attributes)).collect();
            assert!(nodes.is_sorted() && nodes.len() == tree.nodes.len());
            for (index, &node) in nodes.iter().enumerate() {
                assert_eq!(segment.string_value(node), tree.value(index));
                assert_eq!(segment.parent(node), tree.nodes[index].parent.map(|parent| nodes[parent]));
                self.places.insert((segment.id(), node), (rank, index));
            }
        }
    }

    pub fn place(&self, segment: SegmentId, node: NodeId) -> Place {
        self.places[&(segment, node)]
    }

    /// The nodes, or the error's code.
    fn outcome(
        &self,
        cache: Option<&Cache>,
        query: &str,
        options: &StaticOptions,
        report: &mut Report,
    ) -> Result<Vec<Place>, String> {
        let items = run(cache, &self.view, query, options, report).map_err(|error| error.code().local().to_owned())?;
        let place = |item: scrubjay_query::Item| {
            item.as_node().unwrap().as_stored().map(|(source, id)| self.place(source.segment().id(), id))
        };
        Ok(items.iter().map(|item| place(item).unwrap()).collect())
    }
}

#[derive(Debug, Default)]
struct Tally {
    /// By kind of reuse, with a cache that always reuses and with one that goes by cost.
    reuse: [[u32; 4]; 2],
    joined: u32,
    errors: u32,
    with_results: u32,
}

/// Runs queries that each differ by one edit from an earlier one.
fn check_run(world: &World, caches: &[Cache], random: &mut Rng, history: &mut Vec<Query>, tally: &mut Tally) {
    let (lifting, plain) = (options(), StaticOptions { plain: true, ..options() });
    for _ in 0..24 {
        let query = if history.is_empty() {
            Query::random(random)
        } else {
            history[random.usize(..history.len())].edited(random)
        };
        let text = query.to_string();
        let naives: Vec<_> = world.trees.iter().map(|(_, tree)| Naive::new(tree)).collect();
        let places = naives
            .iter()
            .enumerate()
            .flat_map(|(rank, naive)| naive.run(&query).into_iter().map(move |index| (rank, index)));
        let expected = Ok(places.collect::<Vec<_>>());
        if naives.iter().any(Naive::is_exhausted) {
            continue;
        }
        let may_fail = naives.iter().any(|naive| naive.may_fail.get());
        let navigates = may_fail || random.u8(0..4) == 0;
        let navigated = navigates.then(|| world.outcome(None, &text, &plain, &mut Report::default()));
        let expected = navigated.clone().filter(|outcome| may_fail && outcome.is_err()).unwrap_or(expected);
        assert!(navigated.as_ref().is_none_or(|navigated| *navigated == expected), "navigation: {text}");

        let mut report = Report::default();
        assert_eq!(world.outcome(None, &text, &lifting, &mut report), expected, "joins: {text}");
        tally.joined += u32::from(report.patterns > 0);
        for (index, cache) in caches.iter().enumerate() {
            let mut report = Report::default();
            assert_eq!(world.outcome(Some(cache), &text, &lifting, &mut report), expected, "cache {index}: {text}");
            if let Some(counts) = tally.reuse.get_mut(index) {
                counts[report.reuse() as usize] += 1;
            }
        }
        tally.errors += u32::from(expected.is_err());
        // Edits of a query with no results mostly have none either, and would test little.
        if expected.is_ok_and(|places| !places.is_empty()) {
            tally.with_results += 1;
            history.push(query);
        }
    }
}

const TINY_BUDGET: usize = 24 << 10;

fn caches() -> [Cache; 3] {
    [cache(true, 64 << 20), cache(false, 64 << 20), cache(true, TINY_BUDGET)]
}

/// `PROPERTY_SEEDS` asks for a longer run.
fn check_shape(shape: Shape, seeds: u64) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..std::env::var("PROPERTY_SEEDS").map_or(seeds, |seeds| seeds.parse().unwrap()) {
        let (random, caches) = (&mut Rng::with_seed(seed), caches());
        let mut world = World::new(random, shape);
        for _ in 0..3 {
            let mut history = Vec::new();
            check_run(&world, &caches, random, &mut history, &mut tally);
            if random.bool() {
                world.write(random, shape);
            }
            check_run(&world, &caches, random, &mut history, &mut tally);
            assert!(caches[2].statistics().bytes <= TINY_BUDGET);
        }
        assert!(caches[2].statistics().evictions > 0);
    }
    assert!(tally.joined > tally.with_results && tally.with_results > 100 && tally.errors > 0, "{tally:?}");
    assert!(tally.reuse[0].iter().all(|&count| count > 10), "{tally:?}");
    tally
}

#[test]
fn all_evaluators_agree_on_bushy_documents() {
    check_shape(Shape::Bushy, 24);
}

#[test]
fn all_evaluators_agree_on_records() {
    let tally = check_shape(Shape::Records, 8);
    assert!(tally.reuse[1][Reuse::Contained as usize] > 0, "{tally:?}");
}

#[test]
fn all_evaluators_agree_where_ids_overflow() {
    let world = World::new(&mut Rng::with_seed(0), Shape::Overflowing);
    // In one layer, BIRD needs as many ids as the product of the fan-outs, each plus one, above a path.
    let guide = world.view.parts()[0].segment.guide();
    let times_fan_out = |ids: u64, upper| ids.checked_mul(u64::from(guide[upper].stats.fan_out) + 1);
    assert!(guide.ids().any(|path| guide.ancestors(path).try_fold(1, times_fan_out).is_none()));
    check_shape(Shape::Overflowing, 6);
}

#[test]
fn threads_share_caches_while_documents_change() {
    let (random, caches) = (&mut Rng::with_seed(7), caches());
    let shape = Shape::Bushy;
    let mut world = World::new(random, shape);
    for round in 0..6 {
        let start = Query::random(random);
        std::thread::scope(|scope| {
            for thread in 0..4 {
                let (world, caches, mut history) = (&world, &caches, vec![start.clone()]);
                // Pairs of threads draw the same queries, and so race for the same entries.
                let mut random = Rng::with_seed(round * 2 + thread / 2);
                scope.spawn(move || check_run(world, caches, &mut random, &mut history, &mut Tally::default()));
            }
        });
        world.write(random, shape);
    }
    assert!(caches[0].statistics().exact > 0 && caches[2].statistics().bytes <= TINY_BUDGET);
}

#[test]
fn learning_warm_up_and_restarts_change_no_answer() {
    let (mut mined, mut views, mut restored) = (0, 0, 0);
    for seed in 0..std::env::var("PROPERTY_SEEDS").map_or(6, |seeds| seeds.parse().unwrap()) {
        let (random, folder) = (&mut Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let shape = if seed % 3 == 0 { Shape::Records } else { Shape::Bushy };
        let start = |(index, (mining, budget)): (usize, (Mining, usize))| {
            let policy = Policy { mining, access_counts: true, ..Policy::default() };
            let folder = Some(folder.path().join(index.to_string()));
            Cache::new(Settings { budget, policy, folder, reuse_always: true, ..Settings::default() })
        };
        let (mut world, mut history) = (World::new(random, shape), Vec::new());
        for _ in 0..3 {
            let kinds = [(Mining::Maximal, 16 << 20), (Mining::AllFrequent, 256 << 10)];
            let caches: Vec<_> = kinds.into_iter().enumerate().map(start).collect();
            caches[0].preload(&world.view);
            restored += caches[0].statistics().intermediates.min(caches[0].statistics().results);
            check_run(&world, &caches, random, &mut history, &mut Tally::default());
            caches.iter().for_each(Cache::finish_background_work);
            mined += caches[1].entries(&world.view).iter().filter(|entry| entry.support > 0).count();
            let rerun = |query: &&Query| {
                world.outcome(Some(&caches[0]), &query.to_string(), &options(), &mut Report::default()).is_ok()
            };
            views += caches[0].warm(&world.view, || history.iter().filter(rerun).count()).views;
            check_run(&world, &caches, random, &mut history, &mut Tally::default());
            if random.u8(0..3) == 0 {
                world.write(random, shape);
            }
        }
    }
    assert!(mined > 20 && views > 50 && restored > 50, "{mined} mined, {views} views, {restored} restored");
}

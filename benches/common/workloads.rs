//! Generates the papers' workloads from the DataGuide and the values of any segment.

use std::collections::HashMap;
use std::fmt;

use fastrand::Rng;
use scrubjay_storage::{NodeKind, PathId, Segment};

/// Mandhani and Suciu's parameters: the deepest path, and the predicates for each step.
const MAX_DEPTH: usize = 7;
const PREDICATES_PER_STEP: f64 = 0.6;
/// The most nodes of a path that its values are drawn from.
const SAMPLED_VALUES: u32 = 20_000;
const LONGEST_VALUE: u64 = 60;
/// In an edit workload, this share of the runs start from one of a few queries.
const HOT_SHARE: f64 = 0.5;
const HOT_SPOTS: usize = 20;
const LONGEST_RUN: usize = 10;

#[derive(Clone)]
struct Step {
    path: PathId,
    axis: &'static str,
    name: String,
    predicates: Vec<String>,
}

#[derive(Clone)]
struct Query(Vec<Step>);

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|step| {
            write!(f, "{}{}", step.axis, step.name)?;
            step.predicates.iter().try_for_each(|predicate| write!(f, "[{predicate}]"))
        })
    }
}

/// A path's distinct values in order of popularity, each with the sum of the weights up to its own.
type Ranking = Vec<(String, f64)>;

/// Generators with different seeds have different popular values.
pub struct Generator<'a> {
    segment: &'a Segment,
    random: Rng,
    z: f64,
    rankings: HashMap<PathId, Ranking>,
}

impl<'a> Generator<'a> {
    /// A path's i-th most popular value is drawn in proportion to `1 / i^z`.
    pub fn new(segment: &'a Segment, z: f64, seed: u64) -> Generator<'a> {
        Generator { segment, random: Rng::with_seed(seed), z, rankings: HashMap::new() }
    }

    /// A query of a random shape, as in Mandhani and Suciu's section 6.1.
    pub fn zipf(&mut self) -> String {
        self.query().to_string()
    }

    /// Runs of queries that are each one edit from an earlier one of the run, as in Weigel and Schulz's section 6.
    pub fn edits(&mut self, count: usize) -> Vec<String> {
        let hot_spots: Vec<_> = (0..HOT_SPOTS).map(|_| self.query()).collect();
        let mut texts = Vec::new();
        while texts.len() < count {
            let is_hot = self.random.f64() < HOT_SHARE;
            let mut run = vec![if is_hot { hot_spots[self.random.usize(..HOT_SPOTS)].clone() } else { self.query() }];
            for _ in 1..self.random.usize(1..=LONGEST_RUN) {
                let earlier = run[self.random.usize(..run.len())].clone();
                run.push(self.edited(earlier));
            }
            texts.extend(run.iter().map(Query::to_string));
        }
        texts.truncate(count);
        texts
    }

    fn query(&mut self) -> Query {
        let mut steps: Vec<Step> = Vec::new();
        while self.random.f64() >= (steps.len() as f64 / MAX_DEPTH as f64).powi(2)
            && let Some(step) = self.step_below(steps.last().map_or(PathId::ROOT, |step| step.path))
        {
            steps.push(step);
        }
        let mut query = Query(steps);
        let wanted = (PREDICATES_PER_STEP * query.0.len() as f64).round() as usize;
        // Each step offers one predicate on a path, and one on each of its valued children.
        let mut kinds = Vec::new();
        for (index, step) in query.0.iter().enumerate() {
            kinds.extend(self.valued_children(step.path).into_iter().map(Some).chain([None]).map(|it| (index, it)));
        }
        self.random.shuffle(&mut kinds);
        for (index, child) in kinds.into_iter().take(wanted) {
            let predicate = child.map(|child| self.comparison(child)).or_else(|| self.branch(query.0[index].path));
            query.0[index].predicates.extend(predicate);
        }
        query
    }

    fn edited(&mut self, mut query: Query) -> Query {
        let (index, length) = (self.random.usize(..query.0.len()), query.0.len());
        let (last, step) = (query.0[length - 1].path, &mut query.0[index]);
        match self.random.u8(..8) {
            0 if !step.predicates.is_empty() => _ = step.predicates.remove(self.random.usize(..step.predicates.len())),
            1 if step.predicates.len() > 1 => step.predicates.rotate_left(1),
            2 => step.axis = "//",
            3 if index + 1 < length => step.name = "*".into(),
            4 if length > 1 => _ = query.0.pop(),
            5 => query.0.extend(self.step_below(last)),
            _ => match self.random.choice(self.valued_children(step.path)) {
                Some(child) => step.predicates.push(self.comparison(child)),
                None => step.predicates.extend(self.branch(step.path)),
            },
        }
        query
    }

    /// To a child element, in proportion to the number of those.
    fn step_below(&mut self, path: PathId) -> Option<Step> {
        let guide = self.segment.guide();
        let children = || guide.children(path).filter(|&child| guide[child].kind == NodeKind::Element);
        let total: u64 = children().map(|child| u64::from(guide[child].stats.count)).sum();
        let mut left = self.random.u64(..total.max(1));
        let path = children()
            .find(|&child| left.checked_sub(guide[child].stats.count.into()).map(|it| left = it).is_none())?;
        Some(Step { path, axis: "/", name: guide.step_text(path), predicates: Vec::new() })
    }

    /// The attributes, and the elements that hold only a short text.
    fn valued_children(&self, path: PathId) -> Vec<PathId> {
        let guide = self.segment.guide();
        let is_valued = |&child: &PathId| {
            let stats = guide[child].stats;
            let is_leaf = guide[child].kind == NodeKind::Element && stats.has_text && !stats.has_elements;
            (is_leaf || guide[child].kind == NodeKind::Attribute)
                && stats.value_bytes <= LONGEST_VALUE * u64::from(stats.count)
        };
        guide.children(path).filter(is_valued).collect()
    }

    /// A path down from `path`, which may end in a comparison.
    fn branch(&mut self, path: PathId) -> Option<String> {
        let Step { path, name, .. } = self.step_below(path)?;
        let valued = self.valued_children(path);
        let rest = match self.random.usize(..valued.len() + 2) {
            0 => None,
            1 => self.branch(path),
            choice => Some(self.comparison(valued[choice - 2])),
        };
        Some(rest.map_or(name.clone(), |rest| format!("{name}/{rest}")))
    }

    fn comparison(&mut self, path: PathId) -> String {
        let (segment, z, random) = (self.segment, self.z, &mut self.random);
        let ranking = self.rankings.entry(path).or_insert_with(|| rank_values(segment, path, z, random));
        let target = random.f64() * ranking.last().map_or(0.0, |(_, sum)| *sum);
        let (value, _) = &ranking[ranking.partition_point(|(_, sum)| *sum < target)];
        let name = segment.guide().step_text(path);
        match value.trim().parse::<f64>() {
            Ok(number) if segment.guide()[path].stats.numeric && number.is_finite() => {
                format!("{name}{}{number}", ["=", "<", ">"][random.usize(..3)])
            }
            _ => format!("{name}=\"{}\"", value.replace('&', "&amp;").replace('"', "&quot;").replace('\n', "&#10;")),
        }
    }
}

fn rank_values(segment: &Segment, path: PathId, z: f64, random: &mut Rng) -> Ranking {
    let (count, mut column) = (segment.guide()[path].stats.count, segment.column(path));
    let ordinals = (0..count).step_by(count.div_ceil(SAMPLED_VALUES) as usize);
    let mut values: Vec<_> = ordinals.map(|at| String::from_utf8_lossy(column.value(at)).into_owned()).collect();
    values.sort_unstable();
    values.dedup();
    random.shuffle(&mut values);
    let mut sum = 0.0;
    let weigh = |(rank, value)| {
        sum += f64::from(rank).powf(-z);
        (value, sum)
    };
    (1..).zip(values).map(weigh).collect()
}

//! What a query did: how much it reused, and on request each step.

use std::fmt;

use foldhash::HashMap;

use crate::Fingerprint;

/// How much of an answer came from the cache.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Reuse {
    /// Nothing did.
    #[default]
    None,
    /// Some result paths or branches did.
    Overlap,
    /// Every result path started from an intermediate result and ran a remainder.
    Contained,
    /// The cache held the answer.
    Exact,
}

impl Reuse {
    /// The reuse of two parts of one answer.
    pub fn combine(self, other: Reuse) -> Reuse {
        match self.min(other) {
            Reuse::None => self.max(other).min(Reuse::Overlap),
            least => least,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Reuse::None => "none",
            Reuse::Overlap => "overlap",
            Reuse::Contained => "contained",
            Reuse::Exact => "exact",
        }
    }
}

impl fmt::Display for Reuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// One step of document matching.
#[derive(Debug, Clone)]
pub struct PlanStep {
    /// How many steps enclose this one. A step is listed after those inside it.
    pub depth: usize,
    pub path: String,
    pub action: String,
    pub rows: usize,
    /// The key of the intermediate result that the step read, if it read one.
    pub intermediate: Option<String>,
}

/// The evaluation of one pattern in one segment.
#[derive(Debug, Clone, Default)]
pub struct Explanation {
    /// One key for each path that can hold results.
    pub schema_hits: Vec<String>,
    pub schema_hits_retained: bool,
    pub steps: Vec<PlanStep>,
    /// Hits and steps left out of the lists because they grew too long.
    pub omitted: usize,
}

impl Explanation {
    /// That of a query whose whole result the cache held.
    pub fn of_whole_result(rows: usize) -> Explanation {
        let step = PlanStep {
            depth: 0,
            path: String::new(),
            action: "read the whole result".into(),
            rows,
            intermediate: None,
        };
        Explanation { steps: vec![step], ..Explanation::default() }
    }
}

/// Sums over all the parts of all the loops that a query evaluated by columns.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ColumnCounts {
    pub kernel_rows: u64,
    /// The rows that no kernel took, and that were evaluated one by one.
    pub single_rows: u64,
    /// The loops that were begun by columns and then evaluated by rows.
    pub abandoned_loops: u64,
    pub morsels: u64,
    pub joins: u64,
    /// The rows that the cache had from earlier queries, and those that it was asked for and lacked.
    pub reused_rows: u64,
    pub missed_rows: u64,
    /// As [`Report::saved`].
    pub saved: f32,
}

impl std::ops::AddAssign for ColumnCounts {
    fn add_assign(&mut self, other: ColumnCounts) {
        self.kernel_rows += other.kernel_rows;
        self.single_rows += other.single_rows;
        self.abandoned_loops += other.abandoned_loops;
        self.morsels += other.morsels;
        self.joins += other.joins;
        self.reused_rows += other.reused_rows;
        self.missed_rows += other.missed_rows;
        self.saved += other.saved;
    }
}

/// The sum over all the patterns that one query evaluated.
#[derive(Debug, Clone, Default)]
pub struct Report {
    reuse: Option<Reuse>,
    joins: f64,
    joins_avoided: f64,
    /// The number of times that a pattern was evaluated in a segment.
    pub patterns: u64,
    /// The query read a file, the environment or something else that may change unseen.
    pub read_outside: bool,
    /// The query went on to work with its patterns' nodes one by one, so no intermediate result was its answer.
    pub has_remainder: bool,
    /// The nanoseconds saved: what the reused work first took, less what reusing it took.
    pub saved: f32,
    /// What was done by columns.
    pub columns: ColumnCounts,
    /// The steps of each loop that ran by columns, if explanations were asked for.
    pub column_plans: Vec<Vec<PlanStep>>,
    /// `Some` asks for explanations.
    pub explanations: Option<Vec<Explanation>>,
    /// How often the query has used the cache for a step that was too cheap to justify it.
    pub(crate) free_cache_uses: u32,
    /// The intermediate results that this query has offered, with the reuse and the joins avoided that went into
    /// each. Reading one back reuses no more of earlier queries than that.
    pub(crate) offered: HashMap<Fingerprint, (Reuse, f32)>,
}

impl Report {
    pub fn explaining() -> Report {
        Report { explanations: Some(Vec::new()), ..Report::default() }
    }

    /// Counts one path of a result.
    pub fn add(&mut self, reuse: Reuse, joins: f32, avoided: f32) {
        self.reuse = Some(self.reuse.map_or(reuse, |so_far| so_far.combine(reuse)));
        self.joins += f64::from(joins);
        self.joins_avoided += f64::from(avoided.min(joins));
    }

    pub fn reuse(&self) -> Reuse {
        let of_columns = match self.columns {
            ColumnCounts { reused_rows: 0, .. } => Reuse::None,
            ColumnCounts { missed_rows: 0, .. } => Reuse::Contained,
            _ => Reuse::Overlap,
        };
        self.reuse.unwrap_or_default().max(of_columns).min(if self.has_remainder {
            Reuse::Contained
        } else {
            Reuse::Exact
        })
    }

    /// The percentage of joins avoided.
    pub fn support(&self) -> u8 {
        match self.reuse.unwrap_or_default() {
            Reuse::Exact => 100,
            _ if self.joins == 0.0 => 0,
            _ => (100.0 * self.joins_avoided / self.joins).round() as u8,
        }
    }
}

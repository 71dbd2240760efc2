//! How a query was answered.

use std::fmt;
use std::time::Duration;

use scrubjay_joins::Report;

use crate::Reuse;

/// The schema hits and plan steps of one run of a query. `Display` lays them out for reading.
///
/// The wording of paths, actions and keys is for people, and may change in any release.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// As [`Answer::reuse`](crate::Answer::reuse).
    pub reuse: Reuse,
    /// As [`Answer::support`](crate::Answer::support).
    pub support: u8,
    /// One for each time that a tree pattern was matched against one of the database's segments.
    pub patterns: Vec<PatternPlan>,
    /// The steps of each loop that was long enough for columns: its columns and operators with their rows
    /// and time, and where it fell back to single rows. Such a step has no path.
    pub loops: Vec<Vec<PlanStep>>,
    /// As [`Answer::saved`](crate::Answer::saved).
    pub saved: Duration,
}

/// How one tree pattern was matched against one segment.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PatternPlan {
    /// Each path that can hold results, with its constraints.
    pub schema_hits: Vec<String>,
    /// Whether the cache held the schema hits.
    pub schema_hits_reused: bool,
    /// The steps. Each is listed after those inside it.
    pub steps: Vec<PlanStep>,
    /// The hits and steps that were left out because the lists grew too long.
    pub omitted: usize,
}

/// An index probe, a scan, a structural join, a read of the cache, a column or an operator.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlanStep {
    /// How many steps enclose this one.
    pub depth: usize,
    /// The path whose nodes it selects.
    pub path: String,
    /// What it does.
    pub action: String,
    /// How many nodes were left after it, or for a column or an operator how many rows it took.
    pub rows: usize,
    /// The key of the cached node set that it started from.
    pub snapshot: Option<String>,
}

impl Explanation {
    /// `None` unless the report was asked for explanations.
    pub(crate) fn of(report: Report) -> Option<Explanation> {
        let (reuse, support, saved) = (Reuse::of(report.reuse()), report.support(), crate::answer::saved_time(&report));
        let step = |step: scrubjay_joins::PlanStep| {
            let scrubjay_joins::PlanStep { depth, path, action, rows, intermediate } = step;
            PlanStep { depth, path, action, rows, snapshot: intermediate }
        };
        let patterns = report.explanations?.into_iter().map(|pattern| PatternPlan {
            schema_hits: pattern.schema_hits,
            schema_hits_reused: pattern.schema_hits_retained,
            steps: pattern.steps.into_iter().map(step).collect(),
            omitted: pattern.omitted,
        });
        let loops = report.column_plans.into_iter().map(|steps| steps.into_iter().map(step).collect()).collect();
        Some(Explanation { reuse, support, patterns: patterns.collect(), loops, saved })
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, pattern) in (1..).zip(&self.patterns) {
            let source = if pattern.schema_hits_reused { ", from the cache" } else { "" };
            writeln!(f, "pattern {number}\n  schema hits: {}{source}", pattern.schema_hits.len())?;
            pattern.schema_hits.iter().try_for_each(|hit| writeln!(f, "    {hit}"))?;
            if !pattern.steps.is_empty() {
                writeln!(f, "  steps:")?;
            }
            for PlanStep { depth, path, action, rows, snapshot } in &pattern.steps {
                let indent = 2 * depth.min(&32);
                writeln!(f, "    {rows:>9} rows  {:indent$}{path}: {action}", "")?;
                if let Some(key) = snapshot {
                    writeln!(f, "{:20}{:indent$}from the snapshot {key}", "", "")?;
                }
            }
            if pattern.omitted > 0 {
                writeln!(f, "  and {} more hits and steps", pattern.omitted)?;
            }
        }
        for (number, steps) in (1..).zip(&self.loops) {
            writeln!(f, "loop {number}")?;
            for PlanStep { depth, action, rows, .. } in steps {
                writeln!(f, "    {rows:>9} rows  {:indent$}{action}", "", indent = 2 * depth.min(&32))?;
            }
        }
        if !self.saved.is_zero() {
            writeln!(f, "saved: {:.3} ms", self.saved.as_secs_f64() * 1e3)?;
        }
        write!(f, "reuse: {}, support: {}%", self.reuse, self.support)
    }
}

//! Gives documents new content in their old places, on all cores.

use std::collections::{BTreeMap, HashMap};
use std::io;

use super::Transaction;
use super::disk::SEGMENT;
use super::draft::{Draft, Finished};
use super::error::{Result, StoreError, failed_to};
use crate::{Document, View, parallel};

/// Fewer rows than this are not worth a thread and a segment of their own.
const LEAST_STRETCH_ROWS: u64 = 100_000;
/// The most places at which one rewrite cuts a run. Each query pays for each run, so beyond that the
/// documents in the shortest gaps are copied along.
const MOST_CUTS: usize = 4;

struct Job<'a> {
    name: &'a str,
    old: Option<Document<'a>>,
    /// The index of the name that was asked for, or `None` for a document that is only copied.
    asked: Option<usize>,
}

impl Job<'_> {
    fn rows(&self) -> u64 {
        self.old.map_or(0, |old| u64::from(old.segment.subtree_size(old.node()))) + 1
    }
}

/// The documents to write, in the order that they will have.
fn plan<'a>(view: &'a View, names: &[&'a str]) -> Vec<Job<'a>> {
    let (mut by_part, mut new) = (BTreeMap::<usize, BTreeMap<u32, usize>>::new(), Vec::new());
    for (index, &name) in names.iter().enumerate() {
        match view.document(name) {
            Some(old) => _ = by_part.entry(old.part).or_default().insert(old.ordinal, index),
            None => new.push(Job { name, old: None, asked: Some(index) }),
        }
    }
    let mut jobs = Vec::new();
    for (index, asked) in by_part {
        let (part, mut ordinals) = (&view.parts()[index], Vec::from_iter(asked.keys().copied()));
        let mut gaps: Vec<_> = ordinals.windows(2).map(|pair| pair[0] + 1..pair[1]).collect();
        gaps.sort_by_key(|gap| std::cmp::Reverse(gap.len()));
        ordinals.extend(gaps.into_iter().skip(MOST_CUTS - 1).flatten().filter(|&ordinal| part.is_live(ordinal)));
        ordinals.sort_unstable();
        jobs.extend(ordinals.into_iter().map(|ordinal| {
            let old = Document { part: index, segment: &part.segment, ordinal };
            Job { name: old.name(), old: Some(old), asked: asked.get(&ordinal).copied() }
        }));
    }
    jobs.extend(new);
    jobs
}

/// Cuts the jobs into at most `threads` stretches of about equal work.
fn split<'a, 'v>(jobs: &'a [Job<'v>], threads: usize) -> Vec<&'a [Job<'v>]> {
    let total: u64 = jobs.iter().map(Job::rows).sum();
    let share = total.div_ceil((total / LEAST_STRETCH_ROWS).clamp(1, threads as u64));
    let (mut stretches, mut start, mut rows) = (Vec::new(), 0, 0);
    for (end, job) in (1..).zip(jobs) {
        rows += job.rows();
        if rows >= share || end == jobs.len() {
            stretches.push(&jobs[start..end]);
            (start, rows) = (end, 0);
        }
    }
    stretches
}

impl Transaction {
    /// Gives each of these distinct names the document that `write` sends for its index. A document that
    /// exists keeps its place, and a new one goes last. If a document cannot be written, none is.
    pub fn rewrite(
        &mut self,
        names: &[&str],
        threads: Option<std::num::NonZero<usize>>,
        write: impl Fn(usize, &mut Draft) -> io::Result<()> + Sync,
    ) -> Result<()> {
        if names.contains(&"") {
            return Err(StoreError::EmptyName);
        }
        let (view, disk) = (self.current()?, &self.store.shared().disk);
        let write_stretch = |stretch: &[Job<'_>]| -> Result<Vec<Finished>> {
            let (mut segments, mut stretch) = (Vec::new(), stretch.iter().peekable());
            while stretch.peek().is_some() {
                let mut draft = Draft::create(disk, SEGMENT)?.threads(threads);
                while let Some(job) = stretch.next_if(|_| !draft.is_full()) {
                    let written = draft.add(job.name, |draft| match (job.asked, job.old) {
                        (Some(index), _) => write(index, draft),
                        (None, old) => old.map_or(Ok(()), |old| old.segment.walk(old.node(), draft)),
                    });
                    written?.map_err(failed_to("rewrite", job.name))?;
                }
                segments.push(draft.finish()?);
            }
            Ok(segments)
        };
        let (jobs, cores) = (plan(&view, names), threads.map_or_else(parallel::cores, usize::from));
        let written = parallel::map(split(&jobs, cores), cores, write_stretch);
        // Damage must not be copied into a segment with good checksums.
        view.check_damage()?;
        let segments: Vec<Finished> = written.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();

        // The jobs and the new segments' documents correspond.
        let places = segments.iter().enumerate();
        let places = places.flat_map(|(index, new)| (0..new.segment.document_count()).map(move |it| (index, it)));
        let moved =
            jobs.iter().zip(places).filter_map(|(job, new)| job.old.map(|old| ((old.segment.id(), old.ordinal), new)));
        let moved: HashMap<_, _> = moved.collect();
        self.substitute(segments, moved)
    }
}

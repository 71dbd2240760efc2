//! Decides a selection from the positions of its terms.
//!
//! Outside positional filters a selection is plain logic. Inside one, its matches are listed one at a
//! time, only until one satisfies, and only as far apart as the filter could accept.

use std::cell::Cell;
use std::ops::Range;

use smallvec::smallvec;

use crate::filter::{Match, Span, Spans};
use crate::{Bounds, Filter, Positions, Search, Selection, Unit, with_stack};

const EVERYWHERE: Range<u32> = 0..u32::MAX;
/// The steps between two calls of a [`Poll`].
const POLL_INTERVAL: u32 = 1 << 12;
/// It is also called whenever a list of matches has grown by this much.
const POLL_BYTES: usize = 256 << 10;
/// `occurs` lists every subset of up to so many occurrences. Of more it lists the smallest subsets and
/// the unbroken runs, which is enough unless a distance has both a lower and an upper bound.
const MOST_FOR_ALL_SUBSETS: usize = 12;

/// The first and the last position of one occurrence of a phrase.
pub type Hit = (u32, u32);

/// Called now and then in a long search, which it stops by returning false. It is told how many bytes the search
/// holds in lists of matches, whose length can be a power of the text's.
pub type Poll<'a> = &'a dyn Fn(usize) -> bool;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Interrupted;

enum Stop {
    Found,
    Interrupted,
}

type Flow = Result<(), Stop>;
type Visit<'a> = &'a mut dyn FnMut(&Match) -> Flow;

/// What the enclosing filters will demand of a match, so that one which cannot meet that is never listed. Under
/// `window 5 words`, for example, the width is 5.
#[derive(Clone)]
struct Reach {
    within: Range<u32>,
    /// The most words from the first to the last.
    width: u32,
    /// Whether a filter may accept a match only once it includes more occurrences than `occurs` requires. `distance`
    /// may, since a further occurrence can bridge a gap. `window` never does.
    gains_from_more: bool,
}

impl Reach {
    const UNLIMITED: Reach = Reach { within: EVERYWHERE, width: u32::MAX, gains_from_more: true };

    /// What is left for the rest of a match that includes `part`.
    fn beside(&self, part: &Match) -> Reach {
        let Some((first, last)) = part.first_and_last() else { return self.clone() };
        let start = self.within.start.max((last + 1).saturating_sub(self.width));
        Reach { within: start..self.within.end.min(first.saturating_add(self.width)), ..*self }
    }
}

pub(crate) struct Matcher<'a> {
    text: &'a Positions,
    poll: Poll<'a>,
    steps: Cell<u32>,
    /// The bytes of the lists of matches that are in use.
    held: Cell<usize>,
}

impl Search {
    pub fn holds(&self, text: &Positions, poll: Poll<'_>) -> Result<bool, Interrupted> {
        Matcher::new(text, poll).holds(&self.selection)
    }

    /// The occurrences that take part in satisfying the search, in order. Those that overlap are joined.
    pub fn hits(&self, text: &Positions, poll: Poll<'_>) -> Result<Vec<Hit>, Interrupted> {
        let mut hits = Vec::new();
        Matcher::new(text, poll).add_hits(&self.selection, &mut hits)?;
        hits.sort_unstable();
        hits.dedup_by(|next, retained| {
            let overlaps = next.0 <= retained.1;
            retained.1 = if overlaps { retained.1.max(next.1) } else { retained.1 };
            overlaps
        });
        Ok(hits)
    }
}

impl<'a> Matcher<'a> {
    pub fn new(text: &'a Positions, poll: Poll<'a>) -> Matcher<'a> {
        Matcher { text, poll, steps: Cell::new(0), held: Cell::new(0) }
    }

    fn step(&self) -> Flow {
        self.steps.set(self.steps.get().wrapping_add(1));
        if self.steps.get().is_multiple_of(POLL_INTERVAL) { self.poll_with(0) } else { Ok(()) }
    }

    fn poll_with(&self, more_bytes: usize) -> Flow {
        if (self.poll)(self.held.get() + more_bytes) { Ok(()) } else { Err(Stop::Interrupted) }
    }

    pub fn holds(&self, selection: &Selection) -> Result<bool, Interrupted> {
        let some_is = |operands: &[Selection], wanted: bool| {
            let mut outcomes = operands.iter().map(|operand| with_stack(|| self.holds(operand)));
            outcomes.find(|outcome| *outcome != Ok(!wanted)).transpose().map(|found| found.is_some())
        };
        match selection {
            Selection::Phrase(phrase) => Ok(self.text.starts(phrase, EVERYWHERE).next().is_some()),
            Selection::Any(operands) => some_is(operands, true),
            Selection::All(_) | Selection::Weighted(..) => some_is(selection.operands(), false).map(|fails| !fails),
            Selection::Not(_) => some_is(selection.operands(), false),
            Selection::Times(operand, bounds) => Ok(bounds.contains(self.count(operand))),
            Selection::NotIn(_) | Selection::Filtered(..) => {
                let reach = Reach { gains_from_more: false, ..Reach::UNLIMITED };
                let stop = &mut |found: &Match| if found.exclusions.is_empty() { Err(Stop::Found) } else { Ok(()) };
                match self.each(selection, &reach, stop) {
                    Ok(()) => Ok(false),
                    Err(Stop::Found) => Ok(true),
                    Err(Stop::Interrupted) => Err(Interrupted),
                }
            }
        }
    }

    /// The number of matches of an operand of `occurs`.
    pub fn count(&self, selection: &Selection) -> i64 {
        let counts = selection.operands().iter().map(|operand| self.count(operand));
        match selection {
            Selection::Phrase(phrase) => self.text.starts(phrase, EVERYWHERE).count() as i64,
            Selection::All(_) => counts.fold(1, i64::saturating_mul),
            _ => counts.fold(0, i64::saturating_add),
        }
    }

    fn add_hits(&self, selection: &Selection, hits: &mut Vec<Hit>) -> Result<(), Interrupted> {
        match selection {
            _ if !self.holds(selection)? => Ok(()),
            Selection::Not(_) => Ok(()),
            Selection::Phrase(_) | Selection::NotIn(_) | Selection::Filtered(..) => {
                let mut distinct = foldhash::HashSet::default();
                let listed = self.each(selection, &Reach::UNLIMITED, &mut |found| {
                    distinct.extend(found.hits.iter().copied().filter(|_| found.exclusions.is_empty()));
                    Ok(())
                });
                hits.extend(distinct);
                listed.map_err(|_| Interrupted)
            }
            _ => selection.operands().iter().try_for_each(|operand| with_stack(|| self.add_hits(operand, hits))),
        }
    }

    /// Visits at least the matches that lie within reach.
    fn each(&self, selection: &Selection, reach: &Reach, visit: Visit<'_>) -> Flow {
        let held = self.held.get();
        let flow = with_stack(|| match selection {
            Selection::Phrase(phrase) => self.text.starts(phrase, reach.within.clone()).try_for_each(|first| {
                self.step()?;
                let last = first + (phrase.terms.len() as u32 - 1);
                let span = Span { first, last, place: phrase.place, is_contiguous: true };
                visit(&Match { includes: smallvec![span], hits: smallvec![(first, last)], exclusions: Vec::new() })
            }),
            Selection::Any(_) | Selection::Weighted(..) => {
                selection.operands().iter().try_for_each(|operand| self.each(operand, reach, visit))
            }
            // Otherwise every combination of the earlier operands would be tried in vain.
            Selection::All(operands) if operands.iter().any(|operand| self.is_absent(operand)) => Ok(()),
            Selection::All(operands) => self.each_of_all(operands, &Match::default(), reach, visit),
            Selection::Not(operand) => self.each_negation(operand, visit),
            Selection::NotIn(pair) => {
                let covers = self.all_matches(&pair[1])?;
                self.each(&pair[0], reach, &mut |found| {
                    let is_in = |cover: &Match| {
                        let is_covered = |at: u32| cover.includes.iter().any(|it| (it.first..=it.last).contains(&at));
                        found.includes.iter().all(|span| (span.first..=span.last).all(is_covered))
                    };
                    if covers.iter().any(is_in) { self.step() } else { visit(found) }
                })
            }
            Selection::Times(operand, bounds) => self.each_repetition(operand, *bounds, reach, visit),
            Selection::Filtered(operand, filter) => {
                self.each(operand, &narrowed(reach, *filter, operand), &mut |found| {
                    self.step()?;
                    filter.apply(found, self.text).iter().try_for_each(&mut *visit)
                })
            }
        });
        self.held.set(held);
        flow
    }

    fn is_absent(&self, selection: &Selection) -> bool {
        matches!(selection, Selection::Phrase(phrase) if self.text.starts(phrase, EVERYWHERE).next().is_none())
    }

    /// The list counts as held until the enclosing [`each`](Self::each) returns.
    fn all_matches(&self, selection: &Selection) -> Result<Vec<Match>, Stop> {
        let (mut matches, mut bytes) = (Vec::new(), 0);
        self.each(selection, &Reach::UNLIMITED, &mut |found| {
            matches.push(found.clone());
            let before = bytes;
            bytes += found.bytes();
            if before / POLL_BYTES == bytes / POLL_BYTES { Ok(()) } else { self.poll_with(bytes) }
        })?;
        self.held.set(self.held.get() + bytes);
        Ok(matches)
    }

    fn each_of_all(&self, operands: &[Selection], so_far: &Match, reach: &Reach, visit: Visit<'_>) -> Flow {
        let Some((next, rest)) = operands.split_first() else { return visit(so_far) };
        self.each(next, &reach.beside(so_far), &mut |found| self.each_of_all(rest, &so_far.and(found), reach, visit))
    }

    /// Every match of the operand must fail: by lacking one of its includes, or by having what it excludes.
    fn each_negation(&self, operand: &Selection, visit: Visit<'_>) -> Flow {
        let (plain, excluding): (Vec<_>, Vec<_>) =
            self.all_matches(operand)?.into_iter().partition(|found| found.exclusions.is_empty());
        if plain.iter().any(|found| found.includes.is_empty()) {
            return Ok(());
        }
        let so_far = Match::excluding(plain.into_iter().map(|found| found.includes).collect(), 0);
        self.each_failure(&excluding, &so_far, visit)
    }

    fn each_failure(&self, matches: &[Match], so_far: &Match, visit: Visit<'_>) -> Flow {
        self.step()?;
        let Some((next, rest)) = matches.split_first() else { return visit(so_far) };
        let mut go_on = |failure: &Match| with_stack(|| self.each_failure(rest, &so_far.and(failure), visit));
        for exclusion in &next.exclusions {
            let present = |group: &Spans| Match {
                hits: group.iter().map(|span| (span.first, span.last)).collect(),
                includes: group.clone(),
                exclusions: Vec::new(),
            };
            let groups: Vec<_> = exclusion.groups.iter().map(present).collect();
            self.each_subset(&groups, exclusion.allowed + 1, &Match::default(), &Reach::UNLIMITED, &mut go_on)?;
        }
        if next.includes.is_empty() { Ok(()) } else { go_on(&Match::excluding(vec![next.includes.clone()], 0)) }
    }

    fn each_repetition(&self, operand: &Selection, bounds: Bounds, reach: &Reach, visit: Visit<'_>) -> Flow {
        let size = |bound: i64| usize::try_from(bound.max(0)).unwrap_or(usize::MAX);
        if bounds.least.max(0) > bounds.most {
            return Ok(());
        }
        let mut matches = self.all_matches(operand)?;
        matches.sort_by_key(Match::first_and_last);
        let start = Match::excluding(matches.iter().map(|found| found.includes.clone()).collect(), size(bounds.most));
        let least = size(bounds.least);
        let has_few = matches.len() <= MOST_FOR_ALL_SUBSETS;
        // At least one occurrence is tried even for `occurs at least 0`, because a window rejects an empty match.
        let most = if reach.gains_from_more && has_few { matches.len() } else { least.max(1) };
        (least..=most).try_for_each(|len| self.each_subset(&matches, len, &start, reach, visit))?;
        for first in (0..matches.len()).filter(|_| reach.gains_from_more && !has_few) {
            let (mut run, end) = (start.clone(), reach.beside(&matches[first]).within.end);
            let near =
                matches[first..].iter().take_while(|found| found.first_and_last().is_none_or(|(at, _)| at < end));
            for (before, found) in near.enumerate() {
                run = run.and(found);
                if before >= most { visit(&run) } else { self.step() }?;
            }
        }
        Ok(())
    }

    /// Visits `so_far` with each choice of `len` of the matches. Unless the reach is unlimited, they are in order.
    fn each_subset(&self, matches: &[Match], len: usize, so_far: &Match, reach: &Reach, visit: Visit<'_>) -> Flow {
        let Some(others) = len.checked_sub(1) else { return visit(so_far) };
        let end = reach.beside(so_far).within.end;
        for (index, found) in matches.iter().enumerate().take(matches.len().saturating_sub(others)) {
            self.step()?;
            // The last of the others comes no earlier than this one does.
            if matches[index + others].first_and_last().is_some_and(|(first, _)| first >= end) {
                break;
            }
            with_stack(|| self.each_subset(&matches[index + 1..], others, &so_far.and(found), reach, visit))?;
        }
        Ok(())
    }
}

fn narrowed(reach: &Reach, filter: Filter, operand: &Selection) -> Reach {
    let width = match filter {
        Filter::Window(size, Unit::Word) => Some(size),
        Filter::Distance(bounds, Unit::Word) => {
            most_included(operand).map(|(spans, words)| bounds.most.max(0).saturating_mul(spans).saturating_add(words))
        }
        _ => None,
    };
    let width = width.map_or(u32::MAX, |width| width.clamp(0, u32::MAX.into()) as u32);
    let gains = !matches!(filter, Filter::Ordered | Filter::Window(..) | Filter::Same(_));
    Reach {
        within: reach.within.clone(),
        width: reach.width.min(width),
        gains_from_more: reach.gains_from_more || gains,
    }
}

/// The most spans that a match includes, and the most words in them, if there are such bounds.
fn most_included(selection: &Selection) -> Option<(i64, i64)> {
    let mut each = selection.operands().iter().map(|operand| with_stack(|| most_included(operand)));
    match selection {
        Selection::Phrase(phrase) => Some((1, phrase.terms.len() as i64)),
        Selection::Not(operand) => (!operand.excludes()).then_some((0, 0)),
        Selection::Times(..) | Selection::Filtered(_, Filter::Window(..) | Filter::Distance(..)) => None,
        _ => each.try_fold((0, 0), |sum, next| next.map(|next| (sum.0 + next.0, sum.1 + next.1))),
    }
}

//! Matches, and the positional filters that select among them.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::{Bounds, Hit, Positions};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Unit {
    Word,
    Sentence,
    Paragraph,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Filter {
    Ordered,
    Window(i64, Unit),
    Distance(Bounds, Unit),
    Same(Unit),
    Different(Unit),
    AtStart,
    AtEnd,
    EntireContent,
}

/// A stretch of words that a match has or forbids.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub first: u32,
    pub last: u32,
    /// The place in the query of the phrase that it matches.
    pub place: u32,
    /// False if a filter made it from several spans with other words between them.
    pub is_contiguous: bool,
}

pub(crate) type Spans = SmallVec<[Span; 4]>;

/// What a match forbids, as `ftnot` and `occurs at most` do: no more than `allowed` of these groups of spans may be
/// present. A filter drops a group as soon as one of its spans lies outside the filter's scope, such as its window.
///
/// The standard lists a match for each way of choosing one span from each group. This says the same without their
/// number growing exponentially.
#[derive(Debug, Clone)]
pub(crate) struct Exclusion {
    pub groups: Vec<Spans>,
    pub allowed: usize,
}

/// One way in which a text may satisfy a selection.
#[derive(Debug, Clone, Default)]
pub(crate) struct Match {
    pub includes: Spans,
    /// The phrases that went into `includes`.
    pub hits: SmallVec<[Hit; 4]>,
    /// Only those that are violated, so the text satisfies the match if there is none.
    pub exclusions: Vec<Exclusion>,
}

impl Match {
    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        let spilled = |spans: &Spans| if spans.spilled() { size_of_val(&spans[..]) } else { 0 };
        let groups = self.exclusions.iter().flat_map(|exclusion| &exclusion.groups);
        size_of::<Match>() + spilled(&self.includes) + groups.map(|it| size_of::<Spans>() + spilled(it)).sum::<usize>()
    }

    pub fn and(&self, other: &Match) -> Match {
        let mut both = self.clone();
        both.includes.extend_from_slice(&other.includes);
        both.hits.extend_from_slice(&other.hits);
        both.exclusions.extend_from_slice(&other.exclusions);
        both
    }

    pub fn excluding(groups: Vec<Spans>, allowed: usize) -> Match {
        Match {
            exclusions: Vec::from_iter((groups.len() > allowed).then_some(Exclusion { groups, allowed })),
            ..Match::default()
        }
    }

    /// The first and the last position that it includes.
    pub fn first_and_last(&self) -> Option<(u32, u32)> {
        self.includes.iter().map(|span| span.first).min().zip(self.includes.iter().map(|span| span.last).max())
    }

    /// This match with only those excluded spans that `is_within_reach` accepts. With `joins`, its includes become one
    /// span, as they do after a window or a distance.
    fn narrowed(&self, joins: bool, is_within_reach: impl Fn(&Span) -> bool) -> Match {
        let narrow = |exclusion: &Exclusion| {
            let groups = exclusion.groups.iter().filter(|group| group.iter().all(&is_within_reach));
            Match::excluding(groups.cloned().collect(), exclusion.allowed).exclusions
        };
        let includes = match self.first_and_last().filter(|_| joins) {
            Some((first, last)) => {
                smallvec![Span { first, last, place: self.includes[0].place, is_contiguous: self.is_contiguous() }]
            }
            None => self.includes.clone(),
        };
        Match { includes, hits: self.hits.clone(), exclusions: self.exclusions.iter().flat_map(narrow).collect() }
    }

    fn sorted(&self) -> Spans {
        let mut spans = self.includes.clone();
        spans.sort_unstable();
        spans
    }

    fn is_contiguous(&self) -> bool {
        let mut next = None;
        self.sorted().iter().all(|span| {
            let follows = next.is_none_or(|next| span.first <= next);
            next = next.max(Some(span.last + 1));
            follows && span.is_contiguous
        })
    }
}

impl Filter {
    pub(crate) fn unit(self) -> Unit {
        match self {
            Filter::Window(_, unit) | Filter::Distance(_, unit) | Filter::Same(unit) | Filter::Different(unit) => unit,
            Filter::Ordered | Filter::AtStart | Filter::AtEnd | Filter::EntireContent => Unit::Word,
        }
    }

    /// The matches that the filter makes of one match.
    pub(crate) fn apply(self, found: &Match, text: &Positions) -> SmallVec<[Match; 1]> {
        let number = |position: u32| text.number(self.unit(), position);
        let spans = &found.includes[..];
        // For the filters that demand something of every two spans.
        let pairwise = |agree: &dyn Fn(&Span, &Span) -> bool| {
            let holds = spans.iter().enumerate().all(|(at, a)| spans[..at].iter().all(|b| agree(a, b)));
            holds.then(|| found.narrowed(false, |excluded| spans.iter().all(|span| agree(span, excluded))))
        };
        let are_in_one = |a: &Span, b: &Span| number(a.first.min(b.first)) == number(a.last.max(b.last));
        let retained = match self {
            Filter::Window(size, unit) => return in_windows(found, size, unit, text),
            Filter::Ordered => pairwise(&|a, b| {
                (a.first <= b.first && a.place <= b.place) || (a.first >= b.first && a.place >= b.place)
            }),
            Filter::Same(_) => pairwise(&are_in_one).filter(|_| spans.iter().all(|span| are_in_one(span, span))),
            Filter::Different(_) => pairwise(&|a, b| !are_in_one(a, b)).filter(|_| spans.len() > 1),
            Filter::Distance(bounds, _) => {
                let is_near = |a: &Span, b: &Span| bounds.contains(number(a.max(b).first) - number(a.min(b).last) - 1);
                let holds = found.sorted().windows(2).all(|pair| is_near(&pair[0], &pair[1]));
                holds.then(|| found.narrowed(true, |excluded| spans.iter().any(|span| is_near(span, excluded))))
            }
            Filter::AtStart => spans.iter().any(|span| span.first == 0).then(|| found.clone()),
            Filter::AtEnd => spans.iter().any(|span| span.last + 1 == text.len).then(|| found.clone()),
            Filter::EntireContent => {
                let covers_all = found.first_and_last() == text.len.checked_sub(1).map(|last| (0, last));
                (covers_all && found.is_contiguous()).then(|| found.clone())
            }
        };
        retained.into_iter().collect()
    }
}

/// A match for each window that holds all the includes. Only some windows are tried: the first, and each that starts
/// just after the start of an excluded span. The others exclude no fewer spans than one of those.
fn in_windows(found: &Match, size: i64, unit: Unit, text: &Positions) -> SmallVec<[Match; 1]> {
    let Some((first, last)) = found.first_and_last().filter(|_| size > 0) else { return SmallVec::new() };
    let (size, number) = (size.min(1 << 40), |position: u32| text.number(unit, position));
    let possible = number(last) - size + 1..=number(first);
    let excluded = found.exclusions.iter().flat_map(|exclusion| exclusion.groups.iter().flatten());
    let starts = [*possible.start()].into_iter().chain(excluded.map(|span| number(span.first) + 1));
    let window = |start| found.narrowed(true, |span| number(span.first) >= start && number(span.last) < start + size);
    starts.filter(|start| possible.contains(start)).map(window).collect()
}

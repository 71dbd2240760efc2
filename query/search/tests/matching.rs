//! Compares the matcher with the standard's definitions taken literally: every match is listed, and
//! nothing is pruned.

use fastrand::Rng;
use scrubjay_search::{Bounds, Filter, Phrase, Positions, Search, Selection, Term, Unit};
use scrubjay_storage::words::Searchable;

const WORDS: [&str; 3] = ["a", "b", "c"];
/// A selection with more matches than this is passed over.
const MOST_MATCHES: usize = 2_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Span {
    first: i64,
    last: i64,
    place: u32,
    is_excluded: bool,
}

type Matches = Vec<Vec<Span>>;

fn product(lists: impl IntoIterator<Item = Matches>) -> Option<Matches> {
    lists.into_iter().try_fold(vec![vec![]], |all: Matches, next| {
        let pairs = || all.iter().flat_map(|a| next.iter().map(move |b| [&a[..], b].concat())).collect();
        (all.len() * next.len() <= MOST_MATCHES).then(pairs)
    })
}

fn negation(matches: &Matches) -> Option<Matches> {
    product(
        matches.iter().map(|spans| spans.iter().map(|&it| vec![Span { is_excluded: !it.is_excluded, ..it }]).collect()),
    )
}

fn at_least(matches: &Matches, least: i64) -> Matches {
    let subsets = (0u32..1 << matches.len()).filter(|bits| i64::from(bits.count_ones()) >= least);
    subsets
        .map(|bits| (0..matches.len()).filter(|at| bits >> at & 1 == 1).flat_map(|at| matches[at].clone()).collect())
        .collect()
}

fn filtered(spans: &[Span], filter: Filter, len: i64) -> Matches {
    let (excludes, includes): (Vec<Span>, Vec<Span>) = spans.iter().partition(|span| span.is_excluded);
    let (first, last) = (includes.iter().map(|it| it.first).min(), includes.iter().map(|it| it.last).max());
    let joined = Vec::from_iter(first.zip(last).map(|(first, last)| Span { first, last, ..includes[0] }));
    let with = |includes: &[Span], keeps: &dyn Fn(&Span) -> bool| -> Vec<Span> {
        includes.iter().chain(excludes.iter().filter(|span| keeps(span))).copied().collect()
    };
    let only_if = |holds: bool, spans: Vec<Span>| Vec::from_iter(holds.then_some(spans));
    match filter {
        Filter::Ordered => {
            let agree = |a: &Span, b: &Span| (a.first - b.first) * (i64::from(a.place) - i64::from(b.place)) >= 0;
            let fits = |a: &Span| includes.iter().all(|b| agree(a, b));
            only_if(includes.iter().all(fits), with(&includes, &fits))
        }
        Filter::Window(size, _) => {
            let starts = first.zip(last).into_iter().flat_map(|(first, last)| last - size + 1..=first);
            starts.map(|start| with(&joined, &|span| span.first >= start && span.last < start + size)).collect()
        }
        Filter::Distance(bounds, _) => {
            let is_near =
                |a: &Span, b: &Span| (bounds.least..=bounds.most).contains(&(a.max(b).first - a.min(b).last - 1));
            let mut sorted = includes.clone();
            sorted.sort();
            let holds = sorted.windows(2).all(|pair| is_near(&pair[0], &pair[1]));
            only_if(holds, with(&joined, &|span| includes.iter().any(|include| is_near(include, span))))
        }
        Filter::AtStart => only_if(first == Some(0), spans.to_vec()),
        _ => only_if(last == Some(len - 1), spans.to_vec()),
    }
}

fn all_matches(selection: &Selection, text: &[usize]) -> Option<Matches> {
    let each = |operands: &[Selection]| operands.iter().map(|it| all_matches(it, text)).collect::<Option<Vec<_>>>();
    match selection {
        Selection::Phrase(Phrase { terms, place }) => {
            let is_at = |words: &[usize]| words.iter().zip(terms).all(|(word, term)| term.is_none_or(|it| it == *word));
            let span = |first| Span { first, last: first + terms.len() as i64 - 1, place: *place, is_excluded: false };
            Some(
                (0..)
                    .zip(text.windows(terms.len()))
                    .filter(|(_, words)| is_at(words))
                    .map(|(at, _)| vec![span(at)])
                    .collect(),
            )
        }
        Selection::Any(operands) => Some(each(operands)?.concat()),
        Selection::All(operands) => product(each(operands)?),
        Selection::Not(operand) => negation(&all_matches(operand, text)?),
        Selection::Weighted(operand, _) => all_matches(operand, text),
        Selection::NotIn(pair) => {
            let covers = all_matches(&pair[1], text)?;
            let positions = |spans: &[Span]| spans.iter().flat_map(|span| span.first..=span.last).collect::<Vec<_>>();
            let is_free = |spans: &Vec<Span>| {
                covers.iter().all(|cover| positions(spans).iter().any(|at| !positions(cover).contains(at)))
            };
            Some(all_matches(&pair[0], text)?.into_iter().filter(is_free).collect())
        }
        Selection::Times(operand, Bounds { least, most }) => {
            let matches = all_matches(operand, text)?;
            product([at_least(&matches, *least), negation(&at_least(&matches, most.saturating_add(1)))?])
        }
        Selection::Filtered(operand, filter) => Some(
            all_matches(operand, text)?.iter().flat_map(|spans| filtered(spans, *filter, text.len() as i64)).collect(),
        ),
    }
}

fn bounds(random: &mut Rng) -> Bounds {
    let (least, most) = (random.i64(0..3), random.i64(0..3));
    [Bounds { least, ..Bounds::ANY }, Bounds { most, ..Bounds::ANY }, Bounds { least, most: least + most }]
        [random.usize(..3)]
}

fn phrase(random: &mut Rng, places: &mut u32) -> Selection {
    *places += 1;
    let terms = (0..1 + random.usize(..4) / 3).map(|_| (random.u8(..12) > 0).then(|| random.usize(..WORDS.len())));
    Selection::Phrase(Phrase { terms: terms.collect(), place: *places })
}

fn selection(random: &mut Rng, depth: u32, places: &mut u32) -> Selection {
    let kind = if depth == 0 { 0 } else { random.u8(..12) };
    let mut operand = |random: &mut Rng| selection(random, depth - 1, places);
    match kind {
        1 => Selection::Any(vec![operand(random), operand(random)]),
        2..=4 => Selection::All(vec![operand(random), operand(random)]),
        5 | 6 => Selection::Not(operand(random).into()),
        7..=9 => {
            let (window, distance) =
                (Filter::Window(random.i64(0..5), Unit::Word), Filter::Distance(bounds(random), Unit::Word));
            let filter = [Filter::Ordered, Filter::AtStart, Filter::AtEnd, window, window, distance, distance]
                [random.usize(..7)];
            Selection::Filtered(operand(random).into(), filter)
        }
        10 => Selection::Times(phrase(random, places).into(), bounds(random)),
        11 => Selection::NotIn([phrase(random, places), phrase(random, places)].into()),
        _ => phrase(random, places),
    }
}

#[test]
fn the_matcher_agrees_with_the_definitions() {
    let mut outcomes = [0; 2];
    for seed in 0..20_000 {
        let random = &mut Rng::with_seed(seed);
        let text: Vec<_> = (0..random.usize(..7)).map(|_| random.usize(..WORDS.len())).collect();
        let search = Search { terms: WORDS.map(Term::of_key).into(), selection: selection(random, 3, &mut 0) };
        let Some(matches) = all_matches(&search.selection, &text) else { continue };
        let expected = matches.iter().any(|spans| spans.iter().all(|span| !span.is_excluded));
        let text = text.iter().map(|&word| WORDS[word]).collect::<Vec<_>>().join(" ");
        let positions = Positions::of(&search, &Searchable::plain(&*text));
        assert_eq!(search.holds(&positions, &|_| true), Ok(expected), "\"{text}\" contains text {search}");
        outcomes[usize::from(expected)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 5_000), "{outcomes:?}");
}

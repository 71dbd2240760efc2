//! Statements about one node of a known path. Equal ones are stored once.

use std::ops::Not;

use foldhash::HashMap;
use scrubjay_dataguide::PathId;
use scrubjay_joins::{Comparison, ValueTest};
use scrubjay_query::footprint::Scope;

/// The index of a [`Term`], doubled, and plus one for its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Formula(u32);

impl Formula {
    pub const TRUE: Formula = Formula(0);
    pub const FALSE: Formula = Formula(1);

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, negate: bool) -> Formula {
        Formula(self.0 ^ u32::from(negate))
    }
}

impl Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        self.negated_if(true)
    }
}

#[derive(Clone, PartialEq, Hash)]
pub(crate) enum Term {
    True,
    Test(Quantity, ValueTest),
    /// The parent satisfies this.
    Up(Formula),
    /// Some child on this path does.
    Down(PathId, Formula),
    All(Box<[Formula]>),
}

// No test holds a NaN.
impl Eq for Term {}

/// What a test looks at.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Quantity {
    StringValue,
    DocumentName,
    /// The node's rank in the [`Ranking`] of this index.
    Rank(usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Ranking {
    pub members: Vec<(PathId, Formula)>,
    pub scope: Scope,
    pub from_end: bool,
}

pub(crate) struct Formulas {
    terms: Vec<Term>,
    known: HashMap<Term, Formula>,
    rankings: Vec<Ranking>,
    known_rankings: HashMap<Ranking, usize>,
}

impl Default for Formulas {
    fn default() -> Formulas {
        let (known, rankings, known_rankings) = Default::default();
        Formulas { terms: vec![Term::True], known, rankings, known_rankings }
    }
}

impl Formulas {
    pub fn len(&self) -> usize {
        self.terms.len()
    }

    /// What the formula states, or denies.
    pub fn term(&self, formula: Formula) -> &Term {
        &self.terms[formula.0 as usize / 2]
    }

    pub fn ranking(&self, index: usize) -> &Ranking {
        &self.rankings[index]
    }

    fn intern(&mut self, term: Term) -> Formula {
        *self.known.entry(term).or_insert_with_key(|term| {
            self.terms.push(term.clone());
            Formula(2 * (self.terms.len() as u32 - 1))
        })
    }

    pub fn rank_in(&mut self, ranking: Ranking) -> Quantity {
        Quantity::Rank(*self.known_rankings.entry(ranking).or_insert_with_key(|ranking| {
            self.rankings.push(ranking.clone());
            self.rankings.len() - 1
        }))
    }

    /// A test of a value. Every comparison is written with lower bounds, `< 5` as `not(>= 5)` for example. Whenever
    /// some bounds contradict each other, two of them then do, and the prover need only compare pairs.
    pub fn test(&mut self, quantity: Quantity, test: &ValueTest) -> Formula {
        use Comparison::{AtLeast, AtMost, Equal, Greater, Less};
        let mut bound = |how| match test {
            ValueTest::Text(_, text) => self.intern(Term::Test(quantity, ValueTest::Text(how, text.clone()))),
            ValueTest::Number(_, number) => self.intern(Term::Test(quantity, ValueTest::Number(how, *number))),
            _ => self.intern(Term::Test(quantity, test.clone())),
        };
        match *test {
            ValueTest::Text(Less, _) | ValueTest::Number(Less, _) => !bound(AtLeast),
            ValueTest::Text(AtMost, _) | ValueTest::Number(AtMost, _) => !bound(Greater),
            ValueTest::Number(Equal, _) => {
                let both = [bound(AtLeast), !bound(Greater)];
                self.all(both)
            }
            _ => self.intern(Term::Test(quantity, test.clone())),
        }
    }

    /// For a path that has a parent.
    pub fn up(&mut self, formula: Formula) -> Formula {
        if matches!(formula, Formula::TRUE | Formula::FALSE) {
            return formula;
        }
        let is_negated = formula.is_negated();
        self.intern(Term::Up(formula.negated_if(is_negated))).negated_if(is_negated)
    }

    /// `is_required` tells that every parent has a child on that path.
    pub fn down(&mut self, child: PathId, formula: Formula, is_required: bool) -> Formula {
        match formula {
            Formula::FALSE => formula,
            Formula::TRUE if is_required => formula,
            _ => self.intern(Term::Down(child, formula)),
        }
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        let mut flat = Vec::new();
        for part in parts {
            match self.term(part) {
                Term::True if part.is_negated() => return Formula::FALSE,
                Term::True => {}
                Term::All(inner) if !part.is_negated() => flat.extend_from_slice(inner),
                _ => flat.push(part),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        match flat[..] {
            [] => Formula::TRUE,
            [only] => only,
            _ if flat.windows(2).any(|pair| pair[0] == !pair[1]) => Formula::FALSE,
            _ => self.intern(Term::All(flat.into())),
        }
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        !self.all(parts.into_iter().map(Not::not))
    }
}

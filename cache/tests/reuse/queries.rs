//! Random queries, and random small edits of them, which is what makes one reuse another.

use std::fmt;

use fastrand::Rng;

use crate::documents::{CONTAINERS, TEXTS};

#[derive(Debug, Clone)]
pub struct Step {
    pub axis: &'static str,
    pub test: &'static str,
    pub predicates: Vec<Predicate>,
}

#[derive(Debug, Clone)]
pub enum Predicate {
    Exists(Vec<Step>),
    Number(Vec<Step>, &'static str, f64),
    Text(Vec<Step>, &'static str, &'static str),
    Substring(&'static str, &'static str),
    /// The phrase, and whether case counts.
    Words(Vec<Step>, &'static str, bool),
    Count(Vec<Step>, &'static str, usize),
    /// Counted from the end, or not.
    Position(&'static str, usize, bool),
    /// The string value's length leaves this remainder by 3, which joins cannot look into.
    Opaque(usize),
    And(Box<[Predicate; 2]>),
    Or(Box<[Predicate; 2]>),
    Not(Box<Predicate>),
}

#[derive(Debug, Clone)]
pub struct Query {
    pub steps: Vec<Step>,
    /// `union`, `intersect` or `except`, and the other operand.
    pub other: Option<(&'static str, Vec<Step>)>,
}

const OPERATORS: [&str; 6] = ["=", "!=", "<", "<=", ">", ">="];
const DOWNWARD: [&str; 4] = ["child", "child", "descendant", "descendant-or-self"];
const OTHER_AXES: [&str; 8] = [
    "parent",
    "ancestor",
    "ancestor-or-self",
    "self",
    "following-sibling",
    "preceding-sibling",
    "following",
    "preceding",
];
const PARTS: [&str; 6] = ["red", "re", "fox", "x", "ed f", "d"];
const PHRASES: [&str; 6] = ["red", "fox", "Red", "red fox", "foxy", "blue"];

pub fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl Step {
    fn new(axis: &'static str, test: &'static str) -> Step {
        Step { axis, test, predicates: Vec::new() }
    }

    fn random(random: &mut Rng) -> Step {
        let axis = if random.u8(0..4) == 0 { pick(random, &OTHER_AXES) } else { pick(random, &DOWNWARD) };
        match random.u8(0..20) {
            0 => Step::new("attribute", pick(random, &["k", "s", "*"])),
            1..4 => Step::new(axis, pick(random, &["v", "t", "text()", "node()", "comment()", "*:a"])),
            4..8 => Step::new(axis, "*"),
            _ => Step::new(axis, pick(random, &CONTAINERS)),
        }
    }
}

/// A short path that ends in an element or attribute with one of these names.
fn branch(random: &mut Rng, element: &'static str, attribute: &'static str) -> Vec<Step> {
    let mut steps: Vec<_> = (0..pick(random, &[0, 0, 1, 1, 2])).map(|_| Step::random(random)).collect();
    steps.push(if random.u8(0..3) == 0 {
        Step::new("attribute", attribute)
    } else {
        Step::new(pick(random, &DOWNWARD), element)
    });
    steps.extend((random.u8(0..12) == 0).then(|| Step::new("child", "text()")));
    steps
}

impl Predicate {
    fn random(random: &mut Rng) -> Predicate {
        let operator = pick(random, &OPERATORS);
        let own_or = |random: &mut Rng, steps| if random.u8(0..5) == 0 { Vec::new() } else { steps };
        match random.u8(0..21) {
            0..5 => Predicate::Exists((0..random.u8(1..3)).map(|_| Step::random(random)).collect()),
            5..10 => Predicate::Number(branch(random, "v", "k"), operator, random.u8(0..6).into()),
            10..13 => {
                let steps = branch(random, "t", "s");
                Predicate::Text(own_or(random, steps), pick(random, &["=", "=", operator]), pick(random, &TEXTS))
            }
            13 | 14 => {
                Predicate::Substring(pick(random, &["contains", "starts-with", "ends-with"]), pick(random, &PARTS))
            }
            15 | 16 => {
                let steps = branch(random, "*", "s");
                Predicate::Words(own_or(random, steps), pick(random, &PHRASES), random.u8(0..5) == 0)
            }
            17 | 18 => {
                let up = (random.u8(0..4) == 0).then(|| Step::new("parent", pick(random, &["*", "a"])));
                let down = Step::new(pick(random, &DOWNWARD), pick(random, &["*", "v", "b"]));
                Predicate::Count(up.into_iter().chain([down]).collect(), operator, random.usize(0..4))
            }
            19 => Predicate::Opaque(random.usize(0..3)),
            _ => Predicate::Number(Vec::new(), operator, 2.0),
        }
    }

    fn edit(&mut self, random: &mut Rng) {
        let draw = random.u8(0..12);
        match self {
            Predicate::Position(operator, ..) if draw < 4 => *operator = pick(random, &OPERATORS),
            Predicate::Position(_, _, from_end) if draw < 6 => *from_end = !*from_end,
            Predicate::Position(_, position, _) => *position = random.usize(1..4),
            Predicate::Not(inner) if draw == 0 => *self = (**inner).clone(),
            Predicate::And(pair) | Predicate::Or(pair) if draw < 4 => *self = pair[random.usize(0..2)].clone(),
            _ if draw == 0 => *self = Predicate::Not(Box::new(self.clone())),
            _ if draw == 1 => *self = Predicate::Or(Box::new([self.clone(), Predicate::random(random)])),
            _ if draw == 2 => *self = Predicate::And(Box::new([Predicate::random(random), self.clone()])),
            Predicate::Not(inner) => inner.edit(random),
            Predicate::And(pair) | Predicate::Or(pair) => pair[random.usize(0..2)].edit(random),
            Predicate::Number(_, operator, _) | Predicate::Text(_, operator, _) | Predicate::Count(_, operator, _)
                if draw < 6 =>
            {
                *operator = pick(random, &OPERATORS)
            }
            Predicate::Number(_, _, bound) if draw < 10 => *bound = random.u8(0..6).into(),
            Predicate::Count(_, _, bound) if draw < 9 => *bound = random.usize(0..4),
            Predicate::Text(_, _, text) if draw < 10 => *text = pick(random, &TEXTS),
            Predicate::Words(_, phrase, _) if draw < 8 => *phrase = pick(random, &PHRASES),
            Predicate::Words(_, _, is_case_sensitive) if draw < 10 => *is_case_sensitive = !*is_case_sensitive,
            Predicate::Substring(function, _) if draw < 7 => {
                *function = pick(random, &["contains", "starts-with", "ends-with"])
            }
            Predicate::Substring(_, part) if draw < 11 => *part = pick(random, &PARTS),
            Predicate::Substring(..) => *self = Predicate::Text(Vec::new(), "=", pick(random, &TEXTS)),
            Predicate::Opaque(remainder) => *remainder = random.usize(0..3),
            Predicate::Exists(steps)
            | Predicate::Number(steps, ..)
            | Predicate::Text(steps, ..)
            | Predicate::Words(steps, ..)
            | Predicate::Count(steps, ..) => edit_steps(steps, random),
        }
    }
}

fn edit_steps(steps: &mut Vec<Step>, random: &mut Rng) {
    if steps.is_empty() {
        return steps.push(Step::random(random));
    }
    let (at, len) = (random.usize(..steps.len()), steps.len());
    let step = &mut steps[at];
    let some = random.usize(..step.predicates.len().max(1));
    match random.u8(0..20) {
        0 if len < 4 => steps.insert(random.usize(..=len), Step::random(random)),
        1 if len > 1 => _ = steps.remove(at),
        2 if step.axis != "attribute" => step.axis = Step::random(random).axis,
        3 => step.test = pick(random, &["*", "a", "b"]),
        4 => random.shuffle(&mut step.predicates),
        5 | 6 if !step.predicates.is_empty() => _ = step.predicates.remove(some),
        7 if step.predicates.len() < 3 => {
            step.predicates.push(Predicate::Position(pick(random, &OPERATORS), random.usize(1..4), random.bool()))
        }
        8..11 if step.predicates.len() < 3 => step.predicates.insert(some, Predicate::random(random)),
        _ if step.predicates.is_empty() => step.predicates.push(Predicate::random(random)),
        _ => step.predicates[some].edit(random),
    }
}

impl Query {
    pub fn random(random: &mut Rng) -> Query {
        let mut steps = vec![Step::new("descendant", pick(random, &["*", "*", "a", "b", "b", "n:a", "t", "v"]))];
        steps[0].predicates.push(Predicate::random(random));
        steps.extend((0..pick(random, &[0, 0, 1, 2])).map(|_| Step::random(random)));
        Query { steps, other: None }
    }

    pub fn edited(&self, random: &mut Rng) -> Query {
        let mut steps = self.steps.clone();
        edit_steps(&mut steps, random);
        let other =
            (random.u8(0..12) == 0).then(|| (pick(random, &["union", "intersect", "except"]), self.steps.clone()));
        Query { steps, other }
    }
}

struct Path<'a>(&'a [Step]);

impl fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_empty() { "." } else { "" })?;
        for (index, step) in self.0.iter().enumerate() {
            write!(f, "{}{}::{}", if index == 0 { "" } else { "/" }, step.axis, step.test)?;
            step.predicates.iter().try_for_each(|predicate| write!(f, "[{predicate}]"))?;
        }
        Ok(())
    }
}

impl fmt::Display for Predicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Predicate::Exists(steps) => write!(f, "{}", Path(steps)),
            Predicate::Number(steps, operator, bound) => write!(f, "{} {operator} {bound}", Path(steps)),
            Predicate::Text(steps, operator, text) => write!(f, "{} {operator} '{text}'", Path(steps)),
            Predicate::Substring(function, part) => write!(f, "{function}(., '{part}')"),
            Predicate::Words(steps, phrase, false) => write!(f, "{} contains text '{phrase}'", Path(steps)),
            Predicate::Words(steps, phrase, true) => {
                write!(f, "{} contains text '{phrase}' using case sensitive", Path(steps))
            }
            Predicate::Count(steps, operator, bound) => write!(f, "count({}) {operator} {bound}", Path(steps)),
            Predicate::Position("=", position, false) => write!(f, "{position}"),
            Predicate::Position(operator, position, false) => write!(f, "position() {operator} {position}"),
            Predicate::Position(operator, position, true) => {
                write!(f, "position() {operator} last() - {}", position - 1)
            }
            Predicate::Opaque(remainder) => write!(f, "string-length(.) mod 3 = {remainder}"),
            Predicate::And(pair) => write!(f, "({} and {})", pair[0], pair[1]),
            Predicate::Or(pair) => write!(f, "({} or {})", pair[0], pair[1]),
            Predicate::Not(inner) => write!(f, "not({inner})"),
        }
    }
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}", Path(&self.steps))?;
        self.other.iter().try_for_each(|(operator, steps)| write!(f, " {operator} /{}", Path(steps)))
    }
}

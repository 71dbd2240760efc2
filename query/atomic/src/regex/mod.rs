//! XPath regular expressions.
//!
//! A pattern runs as a finite automaton, in time linear in the text. What the automaton cannot
//! do runs as a [`Program`]: back-references, large counts, and loops whose turns may match nothing.

mod case_variants;
mod class_run;
mod classes;
mod parser;
mod program;
mod split;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use regex_automata::{Input, meta};
use regex_syntax::hir::{Capture, Class, ClassUnicode, Hir, Look, Repetition};

use crate::{Error, Result};
use class_run::ClassRun;
use program::Program;
pub use split::Replacement;

/// How many compiled expressions each thread keeps, and how many the process does.
const CACHE_SIZE: usize = 64;
/// An expression whose automaton would take more bytes, by large counts, has none.
const AUTOMATON_SIZE_LIMIT: usize = 4 << 20;

#[derive(Clone, Copy, Default)]
struct Flags {
    dot_all: bool,
    multiline: bool,
    ignore_case: bool,
    ignore_whitespace: bool,
    literal: bool,
}

impl Flags {
    fn parse(letters: &str) -> Result<Flags> {
        let mut flags = Flags::default();
        for letter in letters.chars() {
            match letter {
                's' => flags.dot_all = true,
                'm' => flags.multiline = true,
                'i' => flags.ignore_case = true,
                'x' => flags.ignore_whitespace = true,
                'q' => flags.literal = true,
                _ => {
                    return Err(Error::new("FORX0001", format!("'{letter}' is not one of the flags s, m, i, x and q")));
                }
            }
        }
        Ok(flags)
    }
}

enum Pattern {
    /// One character of a set.
    Class(ClassUnicode),
    Start,
    End,
    Group(usize, Box<Pattern>),
    BackReference(usize),
    Sequence(Vec<Pattern>),
    Choice(Vec<Pattern>),
    Repeat(Box<Pattern>, Quantifier),
}

#[derive(Clone, Copy)]
struct Quantifier {
    min: u32,
    max: Option<u32>,
    greedy: bool,
}

impl Pattern {
    fn may_be_empty(&self) -> bool {
        match self {
            Pattern::Class(_) => false,
            Pattern::Start | Pattern::End | Pattern::BackReference(_) => true,
            Pattern::Group(_, inner) => inner.may_be_empty(),
            Pattern::Sequence(parts) => parts.iter().all(Pattern::may_be_empty),
            Pattern::Choice(parts) => parts.iter().any(Pattern::may_be_empty),
            Pattern::Repeat(inner, quantifier) => quantifier.min == 0 || inner.may_be_empty(),
        }
    }

    /// Whether a loop can take a turn that matches nothing, and then another.
    fn has_empty_turns(&self) -> bool {
        match self {
            Pattern::Class(_) | Pattern::Start | Pattern::End | Pattern::BackReference(_) => false,
            Pattern::Group(_, inner) => inner.has_empty_turns(),
            Pattern::Sequence(parts) | Pattern::Choice(parts) => parts.iter().any(Pattern::has_empty_turns),
            Pattern::Repeat(inner, quantifier) => {
                (quantifier.max.is_none_or(|max| max > 1) && inner.may_be_empty()) || inner.has_empty_turns()
            }
        }
    }

    /// The input of the automaton's compiler, unless the pattern has a back-reference.
    fn to_hir(&self, multiline: bool) -> Option<Hir> {
        let each = |parts: &[Pattern]| parts.iter().map(|part| part.to_hir(multiline)).collect::<Option<Vec<Hir>>>();
        Some(match self {
            Pattern::Class(class) => Hir::class(Class::Unicode(class.clone())),
            Pattern::Start => Hir::look(if multiline { Look::StartLF } else { Look::Start }),
            Pattern::End => Hir::look(if multiline { Look::EndLF } else { Look::End }),
            Pattern::Group(number, inner) => {
                Hir::capture(Capture { index: *number as u32, name: None, sub: Box::new(inner.to_hir(multiline)?) })
            }
            Pattern::BackReference(_) => return None,
            Pattern::Sequence(parts) => Hir::concat(each(parts)?),
            Pattern::Choice(parts) => Hir::alternation(each(parts)?),
            Pattern::Repeat(inner, quantifier) => {
                let Quantifier { min, max, greedy } = *quantifier;
                Hir::repetition(Repetition { min, max, greedy, sub: Box::new(inner.to_hir(multiline)?) })
            }
        })
    }
}

/// Where a match and its groups lie, in bytes.
#[derive(Debug, PartialEq, Eq)]
pub struct Match {
    pub range: Range<usize>,
    /// From group 1 on.
    groups: Vec<Option<Range<usize>>>,
}

impl Match {
    /// What a group captured. Group 0 is the whole match.
    pub fn group(&self, number: usize) -> Option<Range<usize>> {
        match number.checked_sub(1) {
            Some(index) => self.groups.get(index)?.clone(),
            None => Some(self.range.clone()),
        }
    }
}

/// A compiled regular expression. Its searches call `tick` as they backtrack, and stop if that fails.
#[derive(Clone)]
pub struct Regex {
    pattern: String,
    flags: String,
    automaton: Option<meta::Regex>,
    program: Arc<Program>,
    class_run: Option<Arc<ClassRun>>,
    /// For each group from 1 on, the group that it lies in.
    parents: Vec<usize>,
    has_line_anchors: bool,
    /// The automaton does not end a loop at an empty turn. It still finds where a match starts.
    has_empty_turns: bool,
    /// If it does not match the empty string, none of its matches is ever empty.
    matches_empty: bool,
}

impl Regex {
    /// Compiles an expression, unless this thread has lately compiled the same.
    pub fn cached(pattern: &str, flags: &str) -> Result<Rc<Regex>> {
        thread_local! {
            static RECENT: RefCell<VecDeque<Rc<Regex>>> = const { RefCell::new(VecDeque::new()) };
        }
        RECENT.with_borrow_mut(|recent| {
            if let Some(known) = recent.iter().find(|known| known.pattern == pattern && known.flags == flags) {
                return Ok(Rc::clone(known));
            }
            let regex = Rc::new(Regex::shared(pattern, flags)?);
            recent.truncate(CACHE_SIZE - 1);
            recent.push_front(Rc::clone(&regex));
            Ok(regex)
        })
    }

    /// Compiles an expression, unless any thread lately has. A clone shares the automaton, and has scratch
    /// space of its own. The lock is never waited for, because after a `fork` its holder may be gone.
    fn shared(pattern: &str, flags: &str) -> Result<Regex> {
        static RECENT: Mutex<VecDeque<Regex>> = Mutex::new(VecDeque::new());
        let is_same = |known: &&Regex| known.pattern == pattern && known.flags == flags;
        if let Some(known) = RECENT.try_lock().ok().and_then(|recent| recent.iter().find(is_same).cloned()) {
            return Ok(known);
        }
        let regex = Regex::new(pattern, flags)?;
        if let Ok(mut recent) = RECENT.try_lock() {
            recent.truncate(CACHE_SIZE - 1);
            recent.push_front(regex.clone());
        }
        Ok(regex)
    }

    fn new(pattern: &str, letters: &str) -> Result<Regex> {
        let flags = Flags::parse(letters)?;
        let (tree, parents) = parser::parse(pattern, flags)?;
        let automaton = tree.to_hir(flags.multiline).and_then(|hir| {
            let config = meta::Config::new().nfa_size_limit(Some(AUTOMATON_SIZE_LIMIT));
            meta::Builder::new().configure(config).build_from_hir(&hir).ok()
        });
        let mut regex = Regex {
            pattern: pattern.to_owned(),
            flags: letters.to_owned(),
            automaton,
            has_empty_turns: tree.has_empty_turns(),
            class_run: ClassRun::of(&tree).map(Arc::new),
            program: Arc::new(Program::new(tree, parents.len(), flags)),
            parents,
            has_line_anchors: flags.multiline && pattern.contains(['^', '$']),
            matches_empty: false,
        };
        regex.matches_empty = regex.is_match("", &|| Ok(()))?;
        Ok(regex)
    }

    pub fn group_count(&self) -> usize {
        self.parents.len()
    }

    /// The group directly around a group from 1 on, or 0.
    pub fn parent_group(&self, number: usize) -> usize {
        self.parents[number - 1]
    }

    pub fn is_match(&self, text: &str, tick: &dyn Fn() -> Result<()>) -> Result<bool> {
        match &self.automaton {
            Some(automaton) if !self.sees_extra_line(text) => Ok(automaton.is_match(text)),
            _ => Ok(self.find(text, 0, false, tick)?.is_some()),
        }
    }

    /// The first match from the byte `start` on. It is found sooner if its groups are not wanted.
    pub fn find(
        &self,
        text: &str,
        start: usize,
        with_groups: bool,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Option<Match>> {
        let Some(automaton) = &self.automaton else {
            return self.program.find(text, start, tick);
        };
        let input = Input::new(text).range(start..);
        let found = if with_groups && !self.has_empty_turns {
            let mut captures = automaton.create_captures();
            automaton.search_captures(&input, &mut captures);
            let groups = (1..=self.group_count()).map(|number| captures.get_group(number).map(|span| span.range()));
            captures.get_match().map(|whole| Match { range: whole.range(), groups: groups.collect() })
        } else {
            automaton.search(&input).map(|whole| Match { range: whole.range(), groups: Vec::new() })
        };
        match found {
            Some(doubtful)
                if self.has_empty_turns || (doubtful.range.end == text.len() && self.sees_extra_line(text)) =>
            {
                self.program.find(text, doubtful.range.start, tick)
            }
            _ => Ok(found),
        }
    }

    /// The automaton takes a final newline to start one more, empty line. XPath does not.
    fn sees_extra_line(&self, text: &str) -> bool {
        self.has_line_anchors && text.ends_with('\n')
    }
}

#[cfg(test)]
mod tests;

//! A pattern as instructions, and two ways to run them that find the same match.
//!
//! Backtracking tries one alternative after another, which may take exponential time. A breadth-first
//! search advances all alternatives together, a character at a time, and drops those that have met. It
//! costs more for each character, and cannot follow back-references.

use std::ops::Range;

use foldhash::HashSet;
use regex_syntax::hir::ClassUnicode;

use super::{Flags, Match, Pattern, Quantifier, case_variants, classes};
use crate::{Error, Result};

/// The steps that a match from one starting place may take.
const STEP_LIMIT: usize = 100_000_000;
/// After so many steps from one starting place, a pattern with no back-reference is searched breadth first.
const STEPS_BEFORE_BREADTH_FIRST: usize = 10_000;
/// The entries that the stack may hold, and the registers that the alternatives may have in all.
const STACK_LIMIT: usize = 4_000_000;
/// The value of a register that has not been set.
const UNSET: usize = usize::MAX;

/// Group `n` has its start and end in the registers `2n` and `2n + 1`. A loop has its count of
/// turns in the register `counter`, and the place where the last turn began in the next one.
enum Instruction {
    Class(ClassUnicode),
    Start,
    End,
    Save(usize),
    BackReference(usize),
    /// Go on, and if that fails go to the target.
    Fork(usize),
    Jump(usize),
    EnterLoop {
        counter: usize,
    },
    /// Choose between another turn, which follows, and the exit.
    TestLoop {
        counter: usize,
        quantifier: Quantifier,
        exit: usize,
    },
    BeginTurn {
        counter: usize,
    },
}

enum Undo {
    Resume { next: usize, position: usize },
    Restore { register: usize, value: usize },
}

struct Loop {
    /// From its test to its jump back.
    addresses: Range<usize>,
    counter: usize,
    /// The count of turns from which on one more makes no difference.
    last_distinct_count: usize,
}

/// An alternative of a breadth-first search: the next instruction, and the registers.
type Thread = (usize, Vec<usize>);

pub(super) struct Program {
    instructions: Vec<Instruction>,
    loops: Vec<Loop>,
    has_back_references: bool,
    group_count: usize,
    register_count: usize,
    flags: Flags,
}

/// The state of a search. An attempt that fails leaves it as it was.
struct State {
    registers: Vec<usize>,
    stack: Vec<Undo>,
}

impl State {
    fn set(&mut self, register: usize, value: usize) {
        let value = std::mem::replace(&mut self.registers[register], value);
        self.stack.push(Undo::Restore { register, value });
    }

    /// Undoes everything since the last choice, and gives the instruction and position to try next.
    fn backtrack(&mut self) -> Option<(usize, usize)> {
        loop {
            match self.stack.pop()? {
                Undo::Resume { next, position } => return Some((next, position)),
                Undo::Restore { register, value } => self.registers[register] = value,
            }
        }
    }

    fn group(&self, number: usize) -> Option<Range<usize>> {
        let (start, end) = (self.registers[2 * number], self.registers[2 * number + 1]);
        (end != UNSET).then_some(start..end)
    }
}

impl Program {
    pub(super) fn new(pattern: Pattern, group_count: usize, flags: Flags) -> Program {
        let mut program = Program {
            instructions: Vec::new(),
            loops: Vec::new(),
            has_back_references: false,
            group_count,
            register_count: 2 * group_count + 2,
            flags,
        };
        program.compile(pattern);
        program
    }

    /// Adds an instruction and gives its address.
    fn emit(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    /// Points the instruction at `address` to the next one to be added.
    fn patch_target(&mut self, address: usize) {
        let here = self.instructions.len();
        if let Instruction::Fork(target) | Instruction::Jump(target) | Instruction::TestLoop { exit: target, .. } =
            &mut self.instructions[address]
        {
            *target = here;
        }
    }

    fn compile(&mut self, pattern: Pattern) {
        match pattern {
            Pattern::Class(set) => self.instructions.push(Instruction::Class(set)),
            Pattern::Start => self.instructions.push(Instruction::Start),
            Pattern::End => self.instructions.push(Instruction::End),
            Pattern::BackReference(number) => {
                self.has_back_references = true;
                self.emit(Instruction::BackReference(number));
            }
            Pattern::Group(number, inner) => {
                self.emit(Instruction::Save(2 * number));
                self.compile(*inner);
                self.emit(Instruction::Save(2 * number + 1));
            }
            Pattern::Sequence(parts) => parts.into_iter().for_each(|part| self.compile(part)),
            Pattern::Choice(mut branches) => {
                let last = branches.pop();
                let mut jumps = Vec::new();
                for branch in branches {
                    let fork = self.emit(Instruction::Fork(0));
                    self.compile(branch);
                    jumps.push(self.emit(Instruction::Jump(0)));
                    self.patch_target(fork);
                }
                if let Some(branch) = last {
                    self.compile(branch);
                }
                jumps.into_iter().for_each(|jump| self.patch_target(jump));
            }
            Pattern::Repeat(inner, quantifier) => {
                let counter = self.register_count;
                self.register_count += 2;
                self.emit(Instruction::EnterLoop { counter });
                let test = self.emit(Instruction::TestLoop { counter, quantifier, exit: 0 });
                self.emit(Instruction::BeginTurn { counter });
                self.compile(*inner);
                self.emit(Instruction::Jump(test));
                self.patch_target(test);
                let last_distinct_count = quantifier.max.unwrap_or(quantifier.min) as usize;
                self.loops.push(Loop { addresses: test..self.instructions.len(), counter, last_distinct_count });
            }
        }
    }

    pub(super) fn find(&self, text: &str, from: usize, tick: &dyn Fn() -> Result<()>) -> Result<Option<Match>> {
        let steps = if self.has_back_references { STEP_LIMIT } else { STEPS_BEFORE_BREADTH_FIRST };
        self.find_within(steps, text, from, tick)
    }

    /// Backtracks for at most `steps` from each starting place.
    pub(super) fn find_within(
        &self,
        steps: usize,
        text: &str,
        from: usize,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Option<Match>> {
        let mut state = State { registers: vec![UNSET; self.register_count], stack: Vec::new() };
        'starts: for start in (from..=text.len()).filter(|start| text.is_char_boundary(*start)) {
            let (mut address, mut position) = (0, start);
            for _ in 0..steps {
                if address == self.instructions.len() {
                    return Ok(Some(self.matched(start..position, &state)));
                }
                if state.stack.len() > STACK_LIMIT {
                    break;
                }
                tick()?;
                match self.step(text, address, position, &mut state).or_else(|| state.backtrack()) {
                    Some(next) => (address, position) = next,
                    None => continue 'starts,
                }
            }
            return if self.has_back_references { Err(too_costly()) } else { self.breadth_first(text, start, tick) };
        }
        Ok(None)
    }

    fn matched(&self, range: Range<usize>, state: &State) -> Match {
        Match { range, groups: (1..=self.group_count).map(|number| state.group(number)).collect() }
    }

    /// The threads are kept in the order in which backtracking would try them. Register 0 holds the start.
    fn breadth_first(&self, text: &str, from: usize, tick: &dyn Fn() -> Result<()>) -> Result<Option<Match>> {
        let (mut threads, mut found) = (Vec::<Thread>::new(), None);
        let (mut seen, mut key) = (HashSet::<Vec<usize>>::default(), Vec::new());
        for position in (from..=text.len()).filter(|position| text.is_char_boundary(*position)) {
            if found.is_none() {
                let mut registers = vec![UNSET; self.register_count];
                registers[0] = position;
                threads.push((0, registers));
            } else if threads.is_empty() {
                break;
            }
            seen.clear();
            'threads: for (address, registers) in std::mem::take(&mut threads) {
                let (mut state, mut next) = (State { registers, stack: Vec::new() }, Some(address));
                while let Some(address) = next {
                    tick()?;
                    let Some(instruction) = self.instructions.get(address) else {
                        // The threads after this one are less preferred.
                        found = Some(self.matched(state.registers[0]..position, &state));
                        break 'threads;
                    };
                    let is_new = !matches!(
                        instruction,
                        Instruction::Class(_) | Instruction::Fork(_) | Instruction::TestLoop { .. }
                    ) || {
                        self.write_state_key(address, position, &state, &mut key);
                        !seen.contains(&key) && seen.insert(key.clone())
                    };
                    if seen.len() * self.register_count > STACK_LIMIT {
                        return Err(too_costly());
                    }
                    let mut stepped = is_new.then(|| self.step(text, address, position, &mut state)).flatten();
                    if let Some((address, _)) = stepped.take_if(|(_, reached)| *reached > position) {
                        threads.push((address, state.registers.clone()));
                    }
                    next = stepped.or_else(|| state.backtrack()).map(|(address, _)| address);
                }
            }
        }
        Ok(found)
    }

    /// Writes to `key` all that decides whether and where a thread will match: its address and the counts of the loops
    /// around it. Of two threads with the same key, the less preferred can be dropped.
    fn write_state_key(&self, address: usize, position: usize, state: &State, key: &mut Vec<usize>) {
        key.clear();
        key.push(address);
        for Loop { counter, last_distinct_count, .. } in self.loops.iter().filter(|it| it.addresses.contains(&address))
        {
            let turn_is_empty = state.registers[counter + 1] == position;
            key.push(2 * state.registers[*counter].min(*last_distinct_count) + usize::from(turn_is_empty));
        }
    }

    /// Runs one instruction. Gives the next address and position, or `None` if it fails.
    fn step(&self, text: &str, address: usize, position: usize, state: &mut State) -> Option<(usize, usize)> {
        let (before, after) = text.split_at(position);
        let multiline = self.flags.multiline;
        let next = address + 1;
        let consumed = match &self.instructions[address] {
            Instruction::Class(set) => after.chars().next().filter(|c| classes::contains(set, *c))?.len_utf8(),
            Instruction::Start => {
                (before.is_empty() || (multiline && before.ends_with('\n') && !after.is_empty())).then_some(0)?
            }
            Instruction::End if multiline => {
                (after.starts_with('\n') || (after.is_empty() && !before.ends_with('\n'))).then_some(0)?
            }
            Instruction::End => after.is_empty().then_some(0)?,
            Instruction::BackReference(number) => {
                let captured = state.group(*number).and_then(|range| text.get(range));
                self.repeated_length(captured.unwrap_or_default(), after)?
            }
            Instruction::Save(register) => {
                state.set(*register, position);
                0
            }
            Instruction::Fork(target) => {
                state.stack.push(Undo::Resume { next: *target, position });
                0
            }
            Instruction::Jump(target) => return Some((*target, position)),
            Instruction::EnterLoop { counter } => {
                state.set(*counter, 0);
                state.set(counter + 1, UNSET);
                0
            }
            Instruction::BeginTurn { counter } => {
                let turns = state.registers[*counter];
                state.set(*counter, turns + 1);
                state.set(counter + 1, position);
                0
            }
            Instruction::TestLoop { counter, quantifier, exit } => {
                let (turns, min) = (state.registers[*counter], quantifier.min as usize);
                // As in Perl, a turn that matched nothing ends the loop, once it has had its required turns.
                let was_empty = state.registers[counter + 1] == position;
                if (was_empty && turns >= min) || quantifier.max.is_some_and(|max| turns >= max as usize) {
                    return Some((*exit, position));
                }
                // The remaining text allows only so many turns that match something. Required turns beyond those would
                // all be empty, so they are skipped: `(a?){2147483647}` need not loop that often.
                if was_empty && min - turns > after.len() + 1 {
                    state.set(*counter, min - after.len() - 1);
                }
                if turns >= min {
                    let (first, second) = if quantifier.greedy { (next, *exit) } else { (*exit, next) };
                    state.stack.push(Undo::Resume { next: second, position });
                    return Some((first, position));
                }
                0
            }
        };
        Some((next, position + consumed))
    }

    /// The length of the start of `text` that repeats `captured`.
    fn repeated_length(&self, captured: &str, text: &str) -> Option<usize> {
        if !self.flags.ignore_case {
            return text.starts_with(captured).then_some(captured.len());
        }
        let mut rest = text.chars();
        for expected in captured.chars() {
            rest.next().filter(|c| *c == expected || case_variants::of(expected..=expected).any(|it| it == *c))?;
        }
        Some(text.len() - rest.as_str().len())
    }
}

fn too_costly() -> Error {
    Error::new("XPDY0130", "the regular expression needs too much backtracking")
}

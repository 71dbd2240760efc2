//! A backtracking matcher. Its stack is on the heap, and its steps are counted.

use regex_syntax::hir::ClassUnicode;

use super::{Flags, Match, Pattern, Quantifier, classes};
use crate::{Error, Result};

/// The steps that a match from one starting place may take.
const STEP_LIMIT: usize = 100_000_000;
/// The entries that the stack may hold.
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

pub(super) struct Program {
    instructions: Vec<Instruction>,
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

    fn group(&self, number: usize) -> Option<std::ops::Range<usize>> {
        let (start, end) = (self.registers[2 * number], self.registers[2 * number + 1]);
        (end != UNSET).then_some(start..end)
    }
}

impl Program {
    pub(super) fn new(pattern: Pattern, group_count: usize, flags: Flags) -> Program {
        let mut program = Program { instructions: Vec::new(), group_count, register_count: 2 * group_count + 2, flags };
        program.compile(pattern);
        program
    }

    /// Adds an instruction and gives its address.
    fn emit(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    /// Points the instruction at `address` to the next one to be added.
    fn land(&mut self, address: usize) {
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
            Pattern::BackReference(number) => self.instructions.push(Instruction::BackReference(number)),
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
                    self.land(fork);
                }
                if let Some(branch) = last {
                    self.compile(branch);
                }
                jumps.into_iter().for_each(|jump| self.land(jump));
            }
            Pattern::Repeat(inner, quantifier) => {
                let counter = self.register_count;
                self.register_count += 2;
                self.emit(Instruction::EnterLoop { counter });
                let test = self.emit(Instruction::TestLoop { counter, quantifier, exit: 0 });
                self.emit(Instruction::BeginTurn { counter });
                self.compile(*inner);
                self.emit(Instruction::Jump(test));
                self.land(test);
            }
        }
    }

    pub(super) fn find(&self, text: &str, from: usize, tick: &dyn Fn() -> Result<()>) -> Result<Option<Match>> {
        let mut state = State { registers: vec![UNSET; self.register_count], stack: Vec::new() };
        for start in (from..=text.len()).filter(|start| text.is_char_boundary(*start)) {
            if let Some(end) = self.attempt(text, start, &mut state, tick)? {
                let groups = (1..=self.group_count).map(|number| state.group(number)).collect();
                return Ok(Some(Match { range: start..end, groups }));
            }
        }
        Ok(None)
    }

    /// The end of the match that starts at `position`.
    fn attempt(
        &self,
        text: &str,
        mut position: usize,
        state: &mut State,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Option<usize>> {
        let mut address = 0;
        for _ in 0..STEP_LIMIT {
            if address == self.instructions.len() {
                return Ok(Some(position));
            }
            if state.stack.len() > STACK_LIMIT {
                break;
            }
            tick()?;
            match self.step(text, address, position, state).or_else(|| state.backtrack()) {
                Some(next) => (address, position) = next,
                None => return Ok(None),
            }
        }
        Err(Error::new("XPDY0130", "the regular expression needs too much backtracking"))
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
                0
            }
            Instruction::BeginTurn { counter } => {
                let turns = state.registers[*counter];
                state.set(*counter, turns + 1);
                state.set(counter + 1, position);
                0
            }
            Instruction::TestLoop { counter, quantifier, exit } => {
                let turns = state.registers[*counter];
                // After a turn that matched nothing, more turns would change nothing.
                let is_stuck = turns > 0 && state.registers[counter + 1] == position;
                if is_stuck || quantifier.max.is_some_and(|max| turns >= max as usize) {
                    return Some((*exit, position));
                }
                if turns >= quantifier.min as usize {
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
            rest.next()
                .filter(|c| *c == expected || classes::contains(&classes::range(expected, expected, true), *c))?;
        }
        Some(text.len() - rest.as_str().len())
    }
}

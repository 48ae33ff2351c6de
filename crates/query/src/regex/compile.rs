//! From a pattern's tree to instructions. A counted repetition is written out.

use graph_value::Meter;

use super::assertion::Assertion;
use super::ast::{Kind, Node, Pattern, Quantifier};
use super::charset::{CaseFolding, CharSet};
use super::limits::{MAX_INSTRUCTIONS, too_large};
use crate::Result;
use crate::interrupt::InterruptCheck;

/// A group's registers: where it last started and ended, and where it was last entered.
const REGISTERS_PER_GROUP: usize = 3;

pub struct Program {
    pub instructions: Vec<Instruction>,
    sets: Vec<CharSet>,
    /// How many positions in the text a backtracking run remembers.
    pub registers: usize,
    pub has_assertions: bool,
    pub needs_backtracking: bool,
}

/// An instruction of the matchers. Each continues at the next one, unless its comment says
/// otherwise.
#[derive(Clone, Copy)]
pub enum Instruction {
    Char(char),
    Set(usize),
    Assert(Assertion),
    Jump(usize),
    /// Continues at the first target, and if that fails at the second.
    Split(usize, usize),
    /// Puts the position in a register.
    Save(usize),
    /// Leaves a loop whose round has consumed nothing since the register was saved.
    ExitIfEmpty {
        register: usize,
        exit: usize,
    },
    /// Ends a capture. Here and in a back-reference, the number is the group's first register.
    CloseGroup(usize),
    BackReference(usize, CaseFolding),
    /// The body of an atomic group or a look-around follows it up to an `Accept`, and is not
    /// backtracked into.
    Atomic {
        exit: usize,
    },
    LookAhead {
        negated: bool,
        exit: usize,
    },
    LookBehind {
        negated: bool,
        exit: usize,
        max_length: usize,
    },
    Accept,
}

impl Program {
    #[inline]
    pub fn consumes(&self, instruction: &Instruction, c: char) -> bool {
        match instruction {
            Instruction::Char(wanted) => *wanted == c,
            Instruction::Set(set) => self.sets.get(*set).is_some_and(|set| set.contains(c)),
            _ => false,
        }
    }
}

struct Compiler<'a> {
    program: Program,
    captures: usize,
    interrupts: &'a InterruptCheck<'a>,
}

pub fn compile(pattern: Pattern, interrupts: &InterruptCheck) -> Result<Program> {
    let mut compiler = Compiler {
        program: Program {
            instructions: Vec::new(),
            sets: pattern.sets,
            registers: pattern.captures * REGISTERS_PER_GROUP,
            has_assertions: false,
            needs_backtracking: false,
        },
        captures: pattern.captures,
        interrupts,
    };
    compiler.node(&pattern.root)?;
    compiler.emit(Instruction::Accept)?;
    Ok(compiler.program)
}

impl Compiler<'_> {
    fn next(&self) -> usize {
        self.program.instructions.len()
    }

    fn emit(&mut self, instruction: Instruction) -> Result<()> {
        if self.next() == MAX_INSTRUCTIONS {
            let units = "steps, once its counted repetitions are written out";
            return Err(too_large(MAX_INSTRUCTIONS, units));
        }
        self.program.instructions.push(instruction);
        Ok(())
    }

    /// Keeps a place for an instruction whose target is not known yet.
    fn placeholder(&mut self) -> Result<usize> {
        self.emit(Instruction::Accept).map(|()| self.next() - 1)
    }

    fn patch(&mut self, at: usize, instruction: Instruction) {
        if let Some(place) = self.program.instructions.get_mut(at) {
            *place = instruction;
        }
    }

    fn node(&mut self, node: &Node) -> Result<()> {
        self.interrupts.tick()?;
        match &node.kind {
            Kind::Char(c) => self.emit(Instruction::Char(*c)),
            Kind::Set(set) => self.emit(Instruction::Set(*set)),
            Kind::Assert(assertion) => {
                self.program.has_assertions = true;
                self.emit(Instruction::Assert(*assertion))
            }
            Kind::Sequence(parts) => parts.iter().try_for_each(|part| self.node(part)),
            Kind::Alternation(choices) => self.alternation(choices),
            Kind::Repeat(quantifier, body) => self.repeat(*quantifier, body),
            Kind::Capture(_, body) if self.captures == 0 => self.node(body),
            Kind::Capture(group, body) => {
                let first = group * REGISTERS_PER_GROUP;
                self.emit(Instruction::Save(first + 2))?;
                self.node(body)?;
                self.emit(Instruction::CloseGroup(first))
            }
            // A group that does not exist has matched nothing, so a reference to it fails.
            Kind::BackReference(group, _) if *group >= self.captures => {
                self.emit(Instruction::Set(usize::MAX))
            }
            Kind::BackReference(group, folding) => {
                self.program.needs_backtracking = true;
                self.emit(Instruction::BackReference(
                    group * REGISTERS_PER_GROUP,
                    *folding,
                ))
            }
            Kind::Atomic(body) => self.enclosed(body, |exit| Instruction::Atomic { exit }),
            &Kind::LookAround {
                behind,
                negated,
                ref body,
            } => self.enclosed(body, |exit| {
                let max_length = body.max_length;
                if behind {
                    Instruction::LookBehind {
                        negated,
                        exit,
                        max_length,
                    }
                } else {
                    Instruction::LookAhead { negated, exit }
                }
            }),
        }
    }

    fn enclosed(&mut self, body: &Node, head: impl Fn(usize) -> Instruction) -> Result<()> {
        self.program.needs_backtracking = true;
        let at = self.placeholder()?;
        self.node(body)?;
        self.emit(Instruction::Accept)?;
        self.patch(at, head(self.next()));
        Ok(())
    }

    fn alternation(&mut self, choices: &[Node]) -> Result<()> {
        let Some((last, others)) = choices.split_last() else {
            return Ok(());
        };
        let mut jumps = Vec::new();
        for choice in others {
            let split = self.placeholder()?;
            self.node(choice)?;
            jumps.push(self.placeholder()?);
            self.patch(split, Instruction::Split(split + 1, self.next()));
        }
        self.node(last)?;
        for jump in jumps {
            self.patch(jump, Instruction::Jump(self.next()));
        }
        Ok(())
    }

    fn repeat(&mut self, Quantifier { min, max, lazy }: Quantifier, body: &Node) -> Result<()> {
        // An unbounded loop includes the last required repetition, or nested loops would double in
        // size.
        let enters_loop = max.is_none() && min > 0;
        for _ in usize::from(enters_loop)..min {
            let before = self.next();
            self.node(body)?;
            if self.next() == before {
                break;
            }
        }
        if enters_loop {
            self.emit(Instruction::Jump(self.next() + 2))?;
        }
        let (head, register) = (self.next(), self.program.registers);
        let may_be_empty = body.min_length == 0;
        self.program.registers += usize::from(may_be_empty);
        let (mut splits, mut checks) = (Vec::new(), Vec::new());
        for _ in 0..max.map_or(1, |max| max - min) {
            splits.push(self.placeholder()?);
            if may_be_empty {
                self.emit(Instruction::Save(register))?;
            }
            self.node(body)?;
            if may_be_empty {
                checks.push(self.placeholder()?);
            }
        }
        if max.is_none() {
            self.emit(Instruction::Jump(head))?;
        }
        let exit = self.next();
        for at in splits {
            let (first, second) = if lazy { (exit, at + 1) } else { (at + 1, exit) };
            self.patch(at, Instruction::Split(first, second));
        }
        for at in checks {
            self.patch(at, Instruction::ExitIfEmpty { register, exit });
        }
        Ok(())
    }
}

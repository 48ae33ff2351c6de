//! Runs a program by trying its choices in order. As in Java, that can take exponential time.
//!
//! The choices wait on a stack of its own. Only look-around and atomic groups recurse, as deeply as
//! they are nested in the pattern.

use graph_value::Meter;

use super::charset::CaseFolding;
use super::compile::{Instruction, Program};
use crate::Result;
use crate::interrupt::InterruptCheck;

enum Frame {
    /// An instruction to try at each position from `last` back to `first`. So `.*` takes one frame.
    Retry {
        at: usize,
        first: usize,
        last: usize,
    },
    Restore {
        register: usize,
        value: Option<usize>,
    },
}

struct Matcher<'a> {
    program: &'a Program,
    text: &'a str,
    interrupts: &'a InterruptCheck<'a>,
    registers: Vec<Option<usize>>,
    stack: Vec<Frame>,
}

pub fn matches(program: &Program, text: &str, interrupts: &InterruptCheck) -> Result<bool> {
    interrupts.spend(program.registers)?;
    let mut matcher = Matcher {
        program,
        text,
        interrupts,
        registers: vec![None; program.registers],
        stack: Vec::new(),
    };
    Ok(matcher.run(0, 0, Some(text.len()))?.is_some())
}

impl Matcher<'_> {
    /// Returns where the first match ends, which must be `end` if that is given. A match leaves on
    /// the stack only the frames that restore the registers.
    fn run(
        &mut self,
        mut at: usize,
        mut position: usize,
        end: Option<usize>,
    ) -> Result<Option<usize>> {
        let base = self.stack.len();
        while let Some(instruction) = self.program.instructions.get(at) {
            self.interrupts.tick()?;
            if matches!(instruction, Instruction::Accept) && end.is_none_or(|end| end == position) {
                self.interrupts.spend(self.stack.len() - base)?;
                let is_choice = |frame: &mut Frame| matches!(frame, Frame::Retry { .. });
                self.stack.extract_if(base.., is_choice).for_each(drop);
                return Ok(Some(position));
            }
            match self.step(instruction, at, position, base)? {
                Some(next) => (at, position) = next,
                None => match self.backtrack(base) {
                    Some(choice) => (at, position) = choice,
                    None => break,
                },
            }
        }
        Ok(None)
    }

    /// Executes one instruction. Returns the next instruction and position, or `None` if it fails.
    #[inline]
    fn step(
        &mut self,
        instruction: &Instruction,
        at: usize,
        position: usize,
        base: usize,
    ) -> Result<Option<(usize, usize)>> {
        let (next, stay) = (at + 1, |to: usize| Some((to, position)));
        Ok(match *instruction {
            Instruction::Char(_) | Instruction::Set(_) => (self.rest(position).chars().next())
                .filter(|c| self.program.consumes(instruction, *c))
                .map(|c| (next, position + c.len_utf8())),
            Instruction::Assert(assertion) => {
                stay(next).filter(|_| assertion.holds(self.text, position))
            }
            Instruction::Jump(to) => stay(to),
            Instruction::Split(first, second) => {
                self.push_choice(second, position, base);
                stay(first)
            }
            Instruction::Save(register) => {
                self.set(register, Some(position));
                stay(next)
            }
            Instruction::ExitIfEmpty { register, exit } => {
                stay(if self.get(register) == Some(position) {
                    exit
                } else {
                    next
                })
            }
            Instruction::CloseGroup(first) => {
                self.set(first, self.get(first + 2));
                self.set(first + 1, Some(position));
                stay(next)
            }
            Instruction::BackReference(first, folding) => self
                .repeat_group(first, folding, position)?
                .map(|end| (next, end)),
            Instruction::Atomic { exit } => self.run(next, position, None)?.map(|end| (exit, end)),
            Instruction::LookAhead { negated, exit } => {
                let found = self.run(next, position, None)?.is_some();
                stay(exit).filter(|_| found != negated)
            }
            Instruction::LookBehind {
                negated,
                exit,
                max_length,
            } => {
                let found = self.look_behind(next, position, max_length)?;
                stay(exit).filter(|_| found != negated)
            }
            Instruction::Accept => None,
        })
    }

    fn rest(&self, position: usize) -> &str {
        self.text.get(position..).unwrap_or_default()
    }

    fn get(&self, register: usize) -> Option<usize> {
        self.registers.get(register).copied().flatten()
    }

    fn set(&mut self, register: usize, value: Option<usize>) {
        if let Some(place) = self.registers.get_mut(register) {
            let value = std::mem::replace(place, value);
            self.stack.push(Frame::Restore { register, value });
        }
    }

    fn push_choice(&mut self, choice: usize, position: usize, base: usize) {
        if self.stack.len() > base
            && let Some(Frame::Retry { at, last, .. }) = self.stack.last_mut()
            && *at == choice
            && *last < position
            && self.text.ceil_char_boundary(*last + 1) == position
        {
            *last = position;
        } else {
            self.stack.push(Frame::Retry {
                at: choice,
                first: position,
                last: position,
            });
        }
    }

    /// Restores the registers to the latest choice point above `base`, and returns that choice.
    fn backtrack(&mut self, base: usize) -> Option<(usize, usize)> {
        while self.stack.len() > base {
            match self.stack.pop()? {
                Frame::Restore { register, value } => *self.registers.get_mut(register)? = value,
                Frame::Retry { at, first, last } => {
                    if first < last {
                        let last = self.text.floor_char_boundary(last - 1);
                        self.stack.push(Frame::Retry { at, first, last });
                    }
                    return Some((at, last));
                }
            }
        }
        None
    }

    fn look_behind(&mut self, body: usize, end: usize, max_length: usize) -> Result<bool> {
        let before = self.text.get(..end).unwrap_or_default();
        let earlier = before.char_indices().rev().map(|(start, _)| start);
        for start in [end].into_iter().chain(earlier.take(max_length)) {
            if self.run(body, start, Some(end))?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Where a copy of what a group has captured ends, if one starts at `position`.
    fn repeat_group(
        &self,
        first: usize,
        folding: CaseFolding,
        position: usize,
    ) -> Result<Option<usize>> {
        let span = self.get(first).zip(self.get(first + 1));
        let Some(captured) = span.and_then(|(start, end)| self.text.get(start..end)) else {
            return Ok(None);
        };
        let mut rest = self.rest(position).chars();
        for wanted in captured.chars() {
            self.interrupts.tick()?;
            if !rest.next().is_some_and(|c| folding.equates(wanted, c)) {
                return Ok(None);
            }
        }
        Ok(Some(self.text.len() - rest.as_str().len()))
    }
}

//! Regular expressions in Java's dialect, matched against a whole string.
//!
//! A pattern is parsed to a tree and compiled to a program. A lazy DFA runs the program in linear
//! time, unless it has look-around, back-references or atomic groups, which need backtracking.
//!
//! The Unicode tables are `regex-syntax`'s. The matchers are not a library's, because those cannot
//! be interrupted while they compile or search. Every loop here passes checkpoints.

mod assertion;
mod ast;
mod backtrack;
mod bracket;
mod charset;
mod compile;
mod dfa;
mod escape;
mod flags;
mod limits;
mod parse;
mod property;

use crate::Result;
use crate::interrupt::InterruptCheck;
use compile::Program;
use dfa::Dfa;
use limits::{MAX_PATTERN_BYTES, too_large};

pub struct Regex {
    program: Program,
    dfa: Dfa,
}

impl Regex {
    pub fn new(pattern: &str, interrupts: &InterruptCheck) -> Result<Self> {
        if pattern.len() > MAX_PATTERN_BYTES {
            return Err(too_large(MAX_PATTERN_BYTES, "bytes"));
        }
        Ok(Self {
            program: compile::compile(parse::parse(pattern, interrupts)?, interrupts)?,
            dfa: Dfa::default(),
        })
    }

    pub fn matches(&mut self, text: &str, interrupts: &InterruptCheck) -> Result<bool> {
        if self.program.needs_backtracking {
            backtrack::matches(&self.program, text, interrupts)
        } else {
            self.dfa.matches(&self.program, text, interrupts)
        }
    }
}

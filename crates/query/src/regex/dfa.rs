//! Runs a program in time linear in the text, by following all of its threads at once.
//!
//! Each set of threads that is met becomes a state, and each transition is computed once. The
//! states last from one text to the next, until they take too much memory.

use graph_value::Meter;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::assertion::{Terminators, representative};
use super::compile::{Instruction, Program};
use crate::Result;
use crate::interrupt::InterruptCheck;
use crate::text::chunks;

const MAX_CACHE_BYTES: usize = 4 << 20;
const ASCII: usize = 128;
const UNKNOWN: u32 = u32::MAX;

/// The state with no thread left, from which nothing matches.
const DEAD: u32 = 0;
const START: u32 = 1;

#[derive(Default, PartialEq, Eq, Hash)]
struct State {
    /// The instructions that follow those which consumed the last character, sorted.
    threads: Vec<usize>,
    /// The last character, reduced to what assertions can see of it.
    previous: Option<char>,
}

#[derive(Default)]
pub struct Dfa {
    states: IndexSet<State, FxBuildHasher>,
    /// The transitions: for each state a row for ASCII, and the others by state and character.
    ascii: Vec<u32>,
    others: FxHashMap<(u32, char), u32>,
    accepting: FxHashMap<u32, bool>,
    bytes: usize,
    /// For each instruction, the number of the last closure that reached it.
    reached: Vec<u64>,
    closures: u64,
}

impl Dfa {
    pub fn matches(
        &mut self,
        program: &Program,
        text: &str,
        interrupts: &InterruptCheck,
    ) -> Result<bool> {
        if self.states.is_empty() {
            self.reached = vec![0; program.instructions.len()];
            self.reset();
        }
        // `$` holds before a line terminator only if it is the last, which no state can know.
        let body = Terminators::All.strip_last(text);
        let (mut state, mut start) = (START, 0);
        for chunk in chunks(body, interrupts) {
            let chunk = chunk?;
            for (offset, c) in chunk.char_indices() {
                state = match self.cached_transition(state, c) {
                    UNKNOWN => {
                        let next =
                            self.successor(program, state, text, start + offset, interrupts)?;
                        self.cache_transition(state, c, next)
                    }
                    DEAD => return Ok(false),
                    next => next,
                };
            }
            start += chunk.len();
        }
        for position in (start..text.len()).filter(|at| text.is_char_boundary(*at)) {
            let next = self.successor(program, state, text, position, interrupts)?;
            state = self.intern(next);
        }
        if let Some(accepts) = self.accepting.get(&state) {
            return Ok(*accepts);
        }
        let last = program.instructions.len() - 1;
        let accepts = (self.closure(program, state, text, text.len(), interrupts)?).contains(&last);
        self.accepting.insert(state, accepts);
        Ok(accepts)
    }

    #[inline]
    fn cached_transition(&self, state: u32, c: char) -> u32 {
        let next = if c.is_ascii() {
            self.ascii.get(state as usize * ASCII + c as usize)
        } else {
            self.others.get(&(state, c))
        };
        next.copied().unwrap_or(UNKNOWN)
    }

    fn cache_transition(&mut self, from: u32, c: char, to: State) -> u32 {
        if self.bytes > MAX_CACHE_BYTES {
            self.reset();
            return self.intern(to);
        }
        let to = self.intern(to);
        if !c.is_ascii() {
            self.bytes += size_of::<((u32, char), u32)>();
            self.others.insert((from, c), to);
        } else if let Some(place) = self.ascii.get_mut(from as usize * ASCII + c as usize) {
            *place = to;
        }
        to
    }

    fn reset(&mut self) {
        self.states.clear();
        self.ascii.clear();
        self.others.clear();
        self.accepting.clear();
        self.bytes = 0;
        self.intern(State::default());
        self.intern(State {
            threads: vec![0],
            previous: None,
        });
    }

    fn intern(&mut self, state: State) -> u32 {
        let bytes = size_of_val(&*state.threads) + size_of::<[u32; ASCII]>();
        let (number, is_new) = self.states.insert_full(state);
        if is_new {
            self.bytes += bytes;
            self.ascii.extend([UNKNOWN; ASCII]);
        }
        number as u32
    }

    /// The state after the character at `position`.
    #[cold]
    fn successor(
        &mut self,
        program: &Program,
        state: u32,
        text: &str,
        position: usize,
        interrupts: &InterruptCheck,
    ) -> Result<State> {
        let c = text.get(position..).and_then(|rest| rest.chars().next());
        let mut threads = self.closure(program, state, text, position, interrupts)?;
        threads.retain_mut(|thread| {
            let instruction = program.instructions.get(*thread);
            *thread += 1;
            instruction
                .zip(c)
                .is_some_and(|(at, c)| program.consumes(at, c))
        });
        threads.sort_unstable();
        let previous = c.filter(|_| program.has_assertions && !threads.is_empty());
        let previous = previous.map(representative);
        Ok(State { threads, previous })
    }

    /// Moves a state's threads on, until each must consume a character or has accepted.
    fn closure(
        &mut self,
        program: &Program,
        state: u32,
        text: &str,
        position: usize,
        interrupts: &InterruptCheck,
    ) -> Result<Vec<usize>> {
        self.closures += 1;
        let state = self.states.get_index(state as usize);
        let mut pending = state.map_or(Vec::new(), |state| state.threads.clone());
        let mut waiting = Vec::new();
        while let Some(at) = pending.pop() {
            interrupts.tick()?;
            match self.reached.get_mut(at) {
                Some(last) if *last != self.closures => *last = self.closures,
                _ => continue,
            }
            match program.instructions.get(at) {
                Some(Instruction::Jump(to)) => pending.push(*to),
                Some(Instruction::Split(first, second)) => pending.extend([first, second]),
                Some(Instruction::Assert(assertion)) => {
                    pending.extend(assertion.holds(text, position).then_some(at + 1));
                }
                // An empty repetition only leads to instructions that this closure has reached
                // already.
                Some(
                    Instruction::Save(_)
                    | Instruction::ExitIfEmpty { .. }
                    | Instruction::CloseGroup(_),
                ) => {
                    pending.push(at + 1);
                }
                _ => waiting.push(at),
            }
        }
        Ok(waiting)
    }
}

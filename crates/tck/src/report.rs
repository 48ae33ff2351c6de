//! The outcome of a run, held against a list of exceptions that can only shrink.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::run::run;
use crate::{Engine, Suite};

#[derive(Debug)]
pub struct Report {
    /// Each scenario's name, with the reason if it failed.
    outcomes: Vec<(String, Option<String>)>,
    filtered: bool,
}

impl Report {
    /// Runs the scenarios whose name contains `filter`. A panic fails only its scenario.
    pub fn new(suite: &Suite, engine: &mut dyn Engine, filter: &str) -> Self {
        let chosen = suite
            .scenarios
            .iter()
            .filter(|scenario| scenario.name.contains(filter));
        let outcomes = chosen.map(|scenario| {
            let outcome = catch_unwind(AssertUnwindSafe(|| run(scenario, &suite.graphs, engine)));
            let reason = outcome.unwrap_or_else(|_| Err("=> panicked".into())).err();
            (
                scenario.name.clone(),
                reason.map(|reason| format!("{}\n{reason}", scenario.title)),
            )
        });
        Self {
            outcomes: outcomes.collect(),
            filtered: !filter.is_empty(),
        }
    }

    pub fn passed(&self) -> usize {
        self.outcomes
            .iter()
            .filter(|(_, reason)| reason.is_none())
            .count()
    }

    /// All that is wrong, given the exceptions in the form that [`crate::verify`] describes.
    pub fn complaints(&self, exceptions: &str) -> Vec<String> {
        let listed = parse_exceptions(exceptions);
        let mut complaints = Vec::new();
        if self.outcomes.is_empty() {
            complaints.push("no scenario was run".to_owned());
        }
        for (name, reason) in &self.outcomes {
            match (reason, listed.contains_key(name.as_str())) {
                (Some(reason), false) => complaints.push(format!("FAILED {name}\n{reason}")),
                (None, true) => complaints.push(format!("{name} passes: remove its exception")),
                _ => {}
            }
        }
        for (name, has_reason) in listed {
            if !has_reason {
                complaints.push(format!("the exception {name} gives no reason"));
            }
            if !self.filtered && self.outcomes.iter().all(|(known, _)| known != name) {
                complaints.push(format!("the exception {name} names no scenario"));
            }
        }
        complaints
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} of {} scenarios pass",
            self.passed(),
            self.outcomes.len()
        )
    }
}

/// Each name, and whether a reason follows it.
fn parse_exceptions(text: &str) -> BTreeMap<&str, bool> {
    let is_reason = |line: &&str| line.starts_with(char::is_whitespace);
    let mut lines = text
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .peekable();
    let mut listed = BTreeMap::new();
    while let Some(line) = lines.next() {
        if !is_reason(&line) {
            listed.insert(line.trim_end(), lines.peek().is_some_and(is_reason));
        }
    }
    listed
}

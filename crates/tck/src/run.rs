//! Carries out the steps of one scenario. Every query's outcome must be checked by a later step.

use std::path::Path;

use serde_json::{Map as JsonMap, Value as Json};

use crate::effects::{self, Effects, Snapshot};
use crate::value::{self, Value};
use crate::{Engine, Failure, Procedure, Scenario, Step, literal, suite};

type Checked = Result<(), String>;

struct Run<'a> {
    engine: &'a mut dyn Engine,
    graphs: &'a Path,
    parameters: JsonMap<String, Json>,
    /// The outcome of the last query, until a step checks it.
    outcome: Option<Result<Vec<Json>, Failure>>,
    effects: Option<Effects>,
}

/// Gives the reason if the scenario fails.
pub(crate) fn run(scenario: &Scenario, graphs: &Path, engine: &mut dyn Engine) -> Checked {
    engine.reset()?;
    let mut run = Run {
        engine,
        graphs,
        parameters: JsonMap::new(),
        outcome: None,
        effects: None,
    };
    let mut query = "";
    for step in &scenario.steps {
        if !step.query.is_empty() {
            query = &step.query;
        }
        run.step(step)
            .map_err(|reason| format!("{query}\n=> {reason}"))?;
    }
    if run.outcome.is_some() || run.effects.is_none() {
        return Err("the scenario checks no query".into());
    }
    Ok(())
}

impl Run<'_> {
    fn step(&mut self, step: &Step) -> Checked {
        let text = step.text.as_str();
        match text {
            "an empty graph" | "any graph" => Ok(()),
            "having executed:" | "after having executed:" => self.set_up(&step.query),
            "parameters are:" | "parameter values are:" => self.set_parameters(&step.table),
            "executing query:" => self.execute(&step.query),
            "executing control query:" => self.ask(&step.query),
            "no side effects" => self.check_effects(&Effects::new()),
            "the side effects should be:" => self.check_effects(&effects::expected(&step.table)?),
            _ => {
                if let Some(manner) = text.strip_prefix("the result should be") {
                    self.check_rows(manner, &step.table)
                } else if let Some((class, when)) = text.split_once(" should be raised at ") {
                    self.check_error(class.rsplit(' ').next().unwrap_or(class), when)
                } else if let Some(signature) = text.strip_prefix("there exists a procedure ") {
                    Ok(self
                        .engine
                        .define(&Procedure::parse(signature, &step.table)?)?)
                } else if let Some(name) = text
                    .strip_prefix("the ")
                    .and_then(|rest| rest.strip_suffix(" graph"))
                {
                    let script =
                        suite::read(&self.graphs.join(name).join(format!("{name}.cypher")))?;
                    self.set_up(&script)
                } else {
                    Err(format!("unknown step: {text}"))
                }
            }
        }
    }

    fn set_up(&mut self, query: &str) -> Checked {
        self.engine.query(query, &Json::Object(JsonMap::new()))?;
        Ok(())
    }

    fn set_parameters(&mut self, table: &[Vec<String>]) -> Checked {
        for row in table {
            let [name, value] = &row[..] else {
                return Err(format!("a parameter must have a name and a value: {row:?}"));
            };
            self.parameters
                .insert(name.clone(), literal::parse(value)?.to_json()?);
        }
        Ok(())
    }

    fn ask(&mut self, query: &str) -> Checked {
        let outcome = self
            .engine
            .query(query, &Json::Object(self.parameters.clone()));
        match self.outcome.replace(outcome) {
            None => Ok(()),
            Some(_) => Err("the query before this one was not checked".into()),
        }
    }

    fn execute(&mut self, query: &str) -> Checked {
        let before = Snapshot::of(&self.engine.elements()?)?;
        self.ask(query)?;
        self.effects = Some(before.effects_until(&Snapshot::of(&self.engine.elements()?)?));
        Ok(())
    }

    fn check_effects(&self, expected: &Effects) -> Checked {
        match self.effects.as_ref().ok_or("no query was executed")? {
            actual if actual == expected => Ok(()),
            actual => Err(format!(
                "expected the side effects {expected:?}, got {actual:?}"
            )),
        }
    }

    fn check_rows(&mut self, manner: &str, table: &[Vec<String>]) -> Checked {
        let rows = self.outcome.take().ok_or("no query was executed")??;
        let (ordered, lists_ordered) = match manner {
            " empty" | ", in any order:" | ":" => (false, true),
            ", in order:" => (true, true),
            " (ignoring element order for lists):"
            | ", in any order (ignoring element order for lists):" => (false, false),
            ", in order (ignoring element order for lists):" => (true, false),
            _ => return Err(format!("unknown step: the result should be{manner}")),
        };
        let mut actual = (rows.iter().map(|row| value::map(row).map(Value::Map)))
            .collect::<Result<Vec<_>, _>>()?;
        let mut expected = expected_rows(table)?;
        for rows in [&mut actual, &mut expected] {
            if !lists_ordered {
                rows.iter_mut().for_each(Value::sort_lists);
            }
            if !ordered {
                rows.sort();
            }
        }
        if actual == expected {
            return Ok(());
        }
        let wanted: Vec<String> = table
            .iter()
            .map(|row| format!("\n  | {} |", row.join(" | ")))
            .collect();
        let got: Vec<String> = actual
            .iter()
            .take(20)
            .map(|row| format!("\n  {row:?}"))
            .collect();
        Err(format!(
            "the result should be{manner}{}\ngot {} rows:{}",
            wanted.concat(),
            rows.len(),
            got.concat()
        ))
    }

    /// The detail after the phase, such as `UndefinedVariable`, is not part of our errors.
    fn check_error(&mut self, class: &str, when: &str) -> Checked {
        let failure = match self.outcome.take().ok_or("no query was executed")? {
            Ok(rows) => {
                return Err(format!(
                    "expected {class} at {when}, got {} rows",
                    rows.len()
                ));
            }
            Err(failure) => failure,
        };
        let compiling = failure.sqlstate == "42601";
        let running = ["22", "23"]
            .iter()
            .any(|prefix| failure.sqlstate.starts_with(prefix));
        let in_phase = match when.split(':').next() {
            Some("compile time") => compiling,
            Some("runtime") => running,
            Some("any time") => compiling || running,
            _ => return Err(format!("unknown phase: {when}")),
        };
        if !in_phase || !failure.message.starts_with(&format!("{class}: ")) {
            return Err(format!(
                "expected {class} at {when}, got {}",
                String::from(failure)
            ));
        }
        self.check_effects(&Effects::new())
    }
}

fn expected_rows(table: &[Vec<String>]) -> Result<Vec<Value>, String> {
    let Some((header, rows)) = table.split_first() else {
        return Ok(Vec::new());
    };
    let row = |cells: &Vec<String>| {
        (header.iter().zip(cells))
            .map(|(column, cell)| Ok((column.clone(), literal::parse(cell)?)))
            .collect::<Result<_, String>>()
            .map(Value::Map)
    };
    rows.iter().map(row).collect()
}

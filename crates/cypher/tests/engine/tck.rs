//! The openCypher TCK, without a server.

use graph_jsonb::Jsonb;
use graph_tck::{Engine, Failure, Procedure};
use serde_json::Value;

use crate::memory::Memory;

impl Engine for Memory {
    fn reset(&mut self) -> Result<(), Failure> {
        let modes = (self.unoptimized, self.batch_rows);
        let is_cached = self.is_cached();
        *self = Self::default();
        if is_cached {
            self.build_cache(None);
        }
        (self.unoptimized, self.batch_rows) = modes;
        Ok(())
    }

    fn query(&mut self, text: &str, parameters: &Value) -> Result<Vec<Value>, Failure> {
        if self.is_cached() {
            self.build_cache(None);
        }
        self.run(text, parameters).map_err(|error| Failure {
            message: error.to_string(),
            sqlstate: error.sqlstate().to_owned(),
        })
    }

    fn elements(&mut self) -> Result<Vec<Value>, Failure> {
        Ok(self
            .elements
            .values()
            .map(|(_, element)| Jsonb::new(element).unwrap().view().to_value())
            .collect())
    }

    fn define(&mut self, procedure: &Procedure) -> Result<(), Failure> {
        self.procedures.push(procedure.clone());
        Ok(())
    }
}

#[test]
fn every_scenario_passes() {
    graph_tck::verify(&mut Memory::default(), "");
}

#[test]
fn every_scenario_passes_without_the_optimizer() {
    let mut engine = Memory::default();
    engine.unoptimized = true;
    graph_tck::verify(&mut engine, "");
}

#[test]
fn every_scenario_passes_in_batches() {
    for rows in [2, 1000] {
        let mut engine = Memory::default();
        engine.batch_rows = Some(rows);
        graph_tck::verify(&mut engine, "");
    }
}

#[test]
fn every_scenario_passes_on_the_columnar_cache() {
    let mut engine = Memory::default();
    engine.build_cache(None);
    graph_tck::verify(&mut engine, "");
}

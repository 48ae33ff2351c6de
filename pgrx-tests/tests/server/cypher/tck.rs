//! The openCypher TCK through SQL. Its procedures become SQL functions.

use graph_tck::{Column, Engine, Failure, Procedure};
use graph_tests::{Session, Value};

use super::{Cypher, free_graph};

/// The flag says whether the cache is built before each statement.
struct Server(Session, bool);

fn failure(failure: graph_tests::Failure) -> Failure {
    Failure {
        message: failure.message,
        sqlstate: failure.sqlstate,
    }
}

impl Engine for Server {
    fn reset(&mut self) -> Result<(), Failure> {
        let statements = r#"
            DROP SCHEMA IF EXISTS test CASCADE;
            SELECT graph.drop_graph('g');
            SELECT graph.create_graph('g');
            SELECT graph.configure('g', '{"labels": "free"}')"#;
        self.0.try_run(statements).map_err(failure)
    }

    fn query(&mut self, text: &str, parameters: &Value) -> Result<Vec<Value>, Failure> {
        if self.1 {
            self.0.try_run("SELECT graph.warm('g')").map_err(failure)?;
        }
        self.0.try_cypher(text, parameters).map_err(failure)
    }

    fn elements(&mut self) -> Result<Vec<Value>, Failure> {
        Ok(self.0.contents("g").into_values().collect())
    }

    fn define(&mut self, procedure: &Procedure) -> Result<(), Failure> {
        self.0.try_run(&definition(procedure)).map_err(failure)
    }
}

fn sql_type(column: &Column) -> &'static str {
    match column.type_name.as_str() {
        "INTEGER" => "bigint",
        "FLOAT" => "float8",
        "NUMBER" => "numeric",
        "STRING" => "text",
        "BOOLEAN" => "boolean",
        _ => "jsonb",
    }
}

fn definition(procedure: &Procedure) -> String {
    let (schema, name) = procedure.name.split_once('.').unwrap();
    let declared = |columns: &[Column]| {
        let declare = |column: &Column| format!(r#""{}" {}"#, column.name, sql_type(column));
        columns.iter().map(declare).collect::<Vec<_>>().join(", ")
    };
    let columns = procedure
        .inputs
        .iter()
        .chain(&procedure.outputs)
        .enumerate();
    let cells: Vec<String> = columns
        .map(|(i, column)| format!("(cells ->> {i})::{}", sql_type(column)))
        .collect();
    let (inputs, outputs) = cells.split_at(procedure.inputs.len());
    let conditions: Vec<String> = (1..)
        .zip(inputs)
        .map(|(i, cell)| format!("AND {cell} IS NOT DISTINCT FROM ${i} "))
        .collect();
    let (returns, body) = if outputs.is_empty() {
        ("void".to_owned(), String::new())
    } else {
        let body = format!(
            "SELECT {} FROM jsonb_array_elements($rows${}$rows$) cells WHERE true {}",
            outputs.join(", "),
            Value::from(procedure.rows.clone()),
            conditions.concat()
        );
        (format!("TABLE ({})", declared(&procedure.outputs)), body)
    };
    format!(
        r#"CREATE SCHEMA IF NOT EXISTS {schema};
           CREATE FUNCTION {schema}."{name}"({}) RETURNS {returns} LANGUAGE sql AS $body${body}$body$"#,
        declared(&procedure.inputs)
    )
}

fn verify(settings: &str, is_warm: bool) {
    let (_database, mut session) = free_graph();
    session.run(settings);
    graph_tck::verify(
        &mut Server(session, is_warm),
        include_str!("tck-exceptions.txt"),
    );
}

#[test]
fn every_scenario_passes_or_is_a_listed_exception() {
    verify("", false);
}

#[test]
fn every_scenario_passes_on_a_warm_graph() {
    verify("", true);
}

#[test]
fn every_scenario_passes_without_the_optimizer() {
    verify("SET graph.cypher_optimizer = off", false);
}

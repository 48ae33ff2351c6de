//! Runs the suite that every graph source must pass on the sources that need a server.
//!
//! Only test builds have these functions, and no script declares them.

use graph_model::source::{EdgeSelection, PropertyKeys};
use graph_model::{LabelFilter, Result, parse_element_type};
use graph_test_graph::{Model, conformance, property_sum};

use super::graph_name;
use crate::cache;
use crate::pg::call::Call;
use crate::pg::datum::Value;
use crate::pg::entry::sql_functions;
use crate::pg::rows::Record;
use crate::store::read::Reader;
use crate::tables::{self, TableSource};

sql_functions!(check_stored_source, check_table_source, sum_property);

/// Takes an alias, the seed of the graph's model and a session id. Gives how many seeks were served,
/// and whether the cache took part.
fn check_stored_source(call: &Call) -> Result<Record> {
    let model = Model::random(call.required(1, "seed")?.int().cast_unsigned(), false);
    let (graph, reader) = Reader::open(&graph_name(call, 2)?)?;
    cache::with_columns(&graph, &reader, &PropertyKeys::ALL, |source| {
        let view = source.lend_dense_view(EdgeSelection::unweighted(&LabelFilter::ANY))?;
        let is_cached = view.is_some_and(|view| view.is_resident());
        let seeks = conformance::check(source, &model) as i64;
        Ok(Record::new(
            call,
            &[Value::Int(seeks), Value::Bool(is_cached)],
        ))
    })
}

/// Takes the seed of the registered tables' model, and gives the same.
fn check_table_source(call: &Call) -> Result<Record> {
    let model = Model::random(call.required(0, "seed")?.int().cast_unsigned(), true);
    let (reader, keys) = (tables::Reader::open(None)?, PropertyKeys::ALL);
    let seeks = conformance::check(&TableSource::new(&reader, &keys), &model) as i64;
    Ok(Record::new(call, &[Value::Int(seeks), Value::Bool(false)]))
}

/// Takes an alias, a type of element, a key, a limit and a session id. Gives the [`property_sum`], and
/// how often the job was started.
fn sum_property(call: &Call) -> Result<Record> {
    let of = parse_element_type(&call.required(1, "type")?.text())?;
    let (key, limit) = (
        call.required(2, "key")?.text(),
        call.required(3, "limit")?.int(),
    );
    let (graph, reader) = Reader::open(&graph_name(call, 4)?)?;
    let (mut keys, mut starts) = (PropertyKeys::default(), 0);
    keys.add(&key);
    let (sum, path) = cache::with_columns(&graph, &reader, &keys, |source| {
        starts += 1;
        property_sum(source, (of, &key), limit as usize)
    })?;
    let values = [Value::Int(sum), Value::Text(path), Value::Int(starts)];
    Ok(Record::new(call, &values))
}

//! Warming the cache, and looking at it.

use graph_jsonb::{Jsonb, object};
use graph_model::Result;

use super::graph_name;
use crate::cache::{self, Report};
use crate::pg::call::Call;
use crate::pg::datum::Value;
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;
use crate::store::read::Reader;

sql_functions!(warm, cache_files);

fn warm(call: &Call) -> Result<Jsonb> {
    let (graph, reader) = Reader::open(&graph_name(call, 1)?)?;
    Ok(match cache::warm(&graph, &reader) {
        Ok((header, bytes)) => Jsonb::new(&object! {
            "cached" => true,
            "version" => header.origin.version.0,
            "vertices" => header.vertex_count() as i64,
            "edges" => header.edge_count() as i64,
            "bytes" => bytes as i64,
        })?,
        Err(reason) => Jsonb::new(&object! {"cached" => false, "reason" => reason.to_string()})?,
    })
}

fn cache_files(call: &Call) -> Result<Rows> {
    let mut rows = Rows::new(call);
    for report in cache::reports()? {
        let Report { name, header, .. } = &report;
        rows.push(&[
            Value::Text(name.session_id()),
            Value::Text(name.alias()),
            Value::Int(header.origin.version.0),
            Value::Int(header.vertex_count() as i64),
            Value::Int(header.edge_count() as i64),
            Value::Int(report.bytes as i64),
            Value::Jsonb(Jsonb::new(&report.weights)?.as_bytes()),
            Value::Timestamp(report.built_at),
            Value::Timestamp(report.used_at),
            Value::Int(report.hits),
        ]);
    }
    Ok(rows)
}

//! Turning the table graph's cache on and off, and `status`.

use graph_columnar::Header;
use graph_jsonb::Jsonb;
use graph_model::{ErrorKind, Result, quoted};
use serde_json::{Value, json};

use crate::cache::tables as cache;
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::pg::transaction;
use crate::pg::trigger::{TriggerResult, WriteStatement};
use crate::tables::{Schema, changes, feed, register, registry, status, triggers};

sql_functions!(build, apply_sync, vacuum, status, note_changes);

fn report(outcome: std::result::Result<Header, impl ToString>) -> Value {
    match outcome {
        Ok(header) => json!({
            "cached": true,
            "nodes": header.vertex_count(),
            "edges": header.edge_count(),
            "bytes": header.file_bytes(),
        }),
        Err(reason) => json!({"cached": false, "reason": reason.to_string()}),
    }
}

fn not_cached(reason: &str) -> Result<Jsonb> {
    Ok(Jsonb::new(&report(Err(reason)))?)
}

/// Fails unless the caller owns one of the registered tables.
fn require_an_owner() -> Result<()> {
    transaction::require_writable();
    let tables = Vec::from_iter(registry::all()?.iter().map(|at| at.relation));
    match tables
        .iter()
        .any(|at| at.name().is_some() && at.is_owned_by_caller())
    {
        true => Ok(()),
        false => tables.into_iter().try_for_each(register::require_owner),
    }
}

fn build(call: &Call) -> Result<Jsonb> {
    let mode = call.text(0).map(|mode| mode.to_ascii_lowercase());
    if let Some(mode) = mode
        .as_deref()
        .filter(|at| !["csr_readonly", "mutable_overlay", "off"].contains(at))
    {
        return Err(ErrorKind::InvalidRequest
            .error(format!("unknown mode {}", quoted(mode)))
            .with_hint(
                "Pass no mode, or off. csr_readonly and mutable_overlay mean the same as none.",
            ));
    }
    require_an_owner()?;
    // This waits for changes to the registrations, and keeps new ones out.
    registry::edit(|_| Ok(()))?;
    if mode.as_deref() == Some("off") {
        triggers::remove_all()?;
        cache::invalidate();
        return not_cached("the cache is turned off");
    }
    let schema = Schema::required()?;
    if let Some(reason) = status::cache_unsupported_reason(&schema) {
        return not_cached(&reason);
    }
    for table in schema
        .tables
        .iter()
        .filter(|at| at.relation().is_owned_by_caller())
    {
        triggers::install(table)?;
    }
    reset()
}

fn reset() -> Result<Jsonb> {
    feed::force_reset()?;
    Ok(Jsonb::new(&report(cache::warm()))?)
}

/// Also `maintenance`.
fn vacuum(_: &Call) -> Result<Jsonb> {
    require_an_owner()?;
    match status::cache_disabled_reason(&*Schema::required()?) {
        Some(reason) => not_cached(&reason),
        None => reset(),
    }
}

fn apply_sync(_: &Call) -> Result<Jsonb> {
    let schema = Schema::required()?;
    if let Some(reason) = cache::bypass_reason(&schema) {
        return not_cached(&reason);
    }
    let outcome = cache::current(&schema)?.map_or_else(cache::warm, Ok);
    Ok(Jsonb::new(&report(outcome))?)
}

fn status(_: &Call) -> Result<Jsonb> {
    let registrations = registry::all()?;
    let node_tables = registrations.iter().filter_map(|at| at.nodes()).count();
    let mut answer = json!({
        "node_tables": node_tables,
        "edge_types": registrations.len() - node_tables,
        "problem": null,
        "missing_indexes": [],
    });
    let cached = match Schema::required() {
        Err(error) => {
            answer["problem"] = format!("{error}. {}", error.hint()).into();
            Err("there is a problem".to_owned())
        }
        Ok(schema) => {
            let indexes = status::missing_indexes(&schema).into_iter();
            let describe = |at: status::MissingIndex| json!({"table": at.table, "columns": at.columns, "create_index": at.statement});
            answer["missing_indexes"] = indexes.map(describe).collect();
            match cache::bypass_reason(&schema) {
                Some(reason) => Err(reason),
                None => cache::current(&schema)?.ok_or_else(|| {
                    "the next large query, or graph.apply_sync(), builds it".to_owned()
                }),
            }
        }
    };
    answer["cache"] = report(cached);
    Ok(Jsonb::new(&answer)?)
}

fn note_changes(call: &Call) -> Result<TriggerResult> {
    changes::note(&WriteStatement::of(call)?).map(|()| TriggerResult)
}

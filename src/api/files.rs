//! Import and export.

use graph_formats::{Format, ImportOptions};
use graph_jsonb::{Jsonb, object};
use graph_model::{ErrorKind, Result};

use super::arguments::small_json;
use super::{graph_name, graphs};
use crate::files::{self, from_file_error};
use crate::pg::backend;
use crate::pg::call::Call;
use crate::pg::datum::Value;
use crate::pg::entry::sql_functions;
use crate::pg::rows::Rows;
use crate::store::manage;
use crate::store::read::Reader;
use crate::store::write::Writer;

sql_functions!(import, import_text, export, export_binary);

const BLOCK_BYTES: usize = 64 << 10;
/// The longest text that fits in a row.
const MAX_LINE_BYTES: usize = (1 << 30) - 1024;

fn import(call: &Call) -> Result<Jsonb> {
    let data = call.required(1, "data")?.bytes();
    import_file(call, &data, import_options(call)?)
}

fn import_text(call: &Call) -> Result<Jsonb> {
    let data = call.required(1, "data")?.text();
    import_file(call, data.as_bytes(), import_options(call)?.already_utf8())
}

fn import_options(call: &Call) -> Result<ImportOptions> {
    let format = call.text(2).map(|name| name.parse()).transpose();
    ImportOptions::new(format.map_err(from_file_error)?, &options(call, 3)?)
        .map_err(from_file_error)
}

fn options(call: &Call, index: usize) -> Result<serde_json::Value> {
    let given = call.optional(index);
    let given = given.map(|options| small_json(&options.jsonb(), "options"));
    Ok(given.transpose()?.unwrap_or_default())
}

fn import_file(call: &Call, file: &[u8], options: ImportOptions) -> Result<Jsonb> {
    let name = graph_name(call, 4)?;
    manage::create_if_missing(&name, &graphs::new_envelope(None, None, None)?)?;
    let imported = files::import::import(Writer::open(&name)?, file, options)?;
    Ok(Jsonb::new(&object! {
        "edges" => imported.edges,
        "vertices" => imported.vertices,
        "warnings" => imported.warnings.messages(),
    })?)
}

fn export(call: &Call) -> Result<Rows> {
    let format = export_format(call)?;
    if format.is_binary() {
        return Err(ErrorKind::InvalidRequest
            .error(format!("{format} is not a text format"))
            .with_hint("Call graph.export_binary."));
    }
    let mut rows = Rows::new(call);
    export_file(call, format, |line| {
        if line.len() > MAX_LINE_BYTES {
            return Err(ErrorKind::LimitExceeded
                .error(format!("a line is longer than {MAX_LINE_BYTES} bytes"))
                .with("limit", MAX_LINE_BYTES)
                .with_hint("Call graph.export_binary."));
        }
        rows.push(&[Value::Text(&String::from_utf8_lossy(&line))]);
        Ok(())
    })?;
    Ok(rows)
}

fn export_binary(call: &Call) -> Result<Rows> {
    let format = export_format(call)?;
    let (mut rows, mut rest) = (Rows::new(call), Vec::new());
    export_file(call, format, |piece| {
        rest.extend(piece);
        rest.extend((!format.is_binary()).then_some(b'\n'));
        let whole = rest.len() - rest.len() % BLOCK_BYTES;
        for block in rest[..whole].chunks(BLOCK_BYTES) {
            rows.push(&[Value::Bytes(block)]);
        }
        rest.drain(..whole);
        Ok(())
    })?;
    if !rest.is_empty() {
        rows.push(&[Value::Bytes(&rest)]);
    }
    Ok(rows)
}

fn export_format(call: &Call) -> Result<Format> {
    let name = call.required(1, "format")?.text();
    name.parse().map_err(from_file_error)
}

fn export_file(
    call: &Call,
    format: Format,
    write: impl FnMut(Vec<u8>) -> Result<()>,
) -> Result<()> {
    let mut file = graph_formats::export(format, &options(call, 2)?).map_err(from_file_error)?;
    let (_, reader) = Reader::open(&graph_name(call, 3)?)?;
    for message in files::export::export(&reader, file.as_mut(), write)?.messages() {
        backend::warn(&message);
    }
    Ok(())
}

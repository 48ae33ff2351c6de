//! Import and export.

use std::collections::VecDeque;

use graph_formats::{Format, ImportOptions};
use graph_jsonb::{Jsonb, object};
use graph_model::{ErrorKind, Result};

use super::arguments::small_json;
use super::{graph_name, graphs};
use crate::files::export::ExportChunks;
use crate::files::{self, from_file_error};
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::pg::stream::{self, Streamed};
use crate::store::manage;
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

fn export(call: &Call) -> Result<Streamed<String>> {
    stream::next_row(call, || {
        let format = export_format(call)?;
        if format.is_binary() {
            return Err(ErrorKind::InvalidRequest
                .error(format!("{format} is not a text format"))
                .with_hint("Call graph.export_binary."));
        }
        Ok(export_chunks(call, format)?.map(|line| as_text(line?)))
    })
}

fn as_text(line: Vec<u8>) -> Result<String> {
    if line.len() > MAX_LINE_BYTES {
        return Err(ErrorKind::LimitExceeded
            .error(format!("a line is longer than {MAX_LINE_BYTES} bytes"))
            .with("limit", MAX_LINE_BYTES)
            .with_hint("Call graph.export_binary."));
    }
    Ok(String::from_utf8(line)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()))
}

fn export_binary(call: &Call) -> Result<Streamed<Vec<u8>>> {
    stream::next_row(call, || {
        let format = export_format(call)?;
        let (mut export_chunks, mut rest) = (export_chunks(call, format)?, VecDeque::new());
        let mut next_block = move || {
            while rest.len() < BLOCK_BYTES
                && let Some(piece) = export_chunks.next()
            {
                rest.extend(&piece?);
                rest.extend((!format.is_binary()).then_some(b'\n'));
            }
            let length = rest.len().min(BLOCK_BYTES);
            let (front, back) = rest.as_slices();
            let front = &front[..length.min(front.len())];
            let block = [front, &back[..length - front.len()]].concat();
            rest.drain(..length);
            Ok((length > 0).then_some(block))
        };
        Ok(std::iter::from_fn(move || next_block().transpose()))
    })
}

fn export_format(call: &Call) -> Result<Format> {
    let name = call.required(1, "format")?.text();
    name.parse().map_err(from_file_error)
}

fn export_chunks(call: &Call, format: Format) -> Result<ExportChunks> {
    let file = graph_formats::export(format, &options(call, 2)?).map_err(from_file_error)?;
    Ok(ExportChunks::new(graph_name(call, 3)?, file))
}

//! Reads graph files as one graph and writes it to standard output.
//!
//! ```text
//! cargo run --example convert -- graphml nodes.csv edges.csv.gz
//! cargo run --example convert -- dot --import '{"encoding": "latin1"}' --export '{"caption": "code"}' g.xml
//! cargo run --release --example convert -- count big.csv
//! ```
//!
//! `count` keeps no element, so it measures the reader alone.

use std::error::Error;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use graph_formats::{
    Destination, Edge, Format, ImportOptions, Input, MemoryGraph, Origin, Vertex, import,
};
use serde_json::Value;

const USAGE: &str = "usage: convert FORMAT|count [--import JSON] [--export JSON] FILE...";

struct Discard;

impl Destination for Discard {
    fn vertex(&mut self, _: Vertex, _: Origin) -> graph_formats::Result<()> {
        Ok(())
    }

    fn implied_vertex(&mut self, _: Vertex, _: Origin) -> graph_formats::Result<()> {
        Ok(())
    }

    fn edge(&mut self, _: Edge, _: Origin) -> graph_formats::Result<()> {
        Ok(())
    }
}

fn convert() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let format: Option<Format> = match args.next().ok_or(USAGE)?.as_str() {
        "count" => None,
        name => Some(name.parse()?),
    };
    let (mut import_options, mut export_options) = (Value::Null, Value::Null);
    let mut paths = Vec::new();
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--import" => import_options = args.next().ok_or(USAGE)?.parse()?,
            "--export" => export_options = args.next().ok_or(USAGE)?.parse()?,
            _ => paths.push(PathBuf::from(arg)),
        }
    }
    if paths.is_empty() {
        return Err(USAGE.into());
    }
    let inputs: Vec<_> = paths.iter().map(|path| path as &dyn Input).collect();
    let options = ImportOptions::new(None, &import_options)?;
    let mut graph = MemoryGraph::default();
    let (summary, output) = match format {
        Some(format) => {
            let summary = import(&inputs, &options, &mut graph)?;
            (summary, graph.to_file(format, &export_options)?)
        }
        None => {
            let summary = import(&inputs, &options, &mut Discard)?;
            let vertices = summary.vertices + summary.implied_vertices;
            let counts = format!("{vertices} vertices, {} edges\n", summary.edges);
            (summary, counts.into_bytes())
        }
    };
    for warning in [summary.warnings, graph.warnings]
        .map(|w| w.messages())
        .concat()
    {
        eprintln!("warning: {warning}");
    }
    Ok(std::io::stdout().write_all(&output)?)
}

fn main() -> ExitCode {
    match convert() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

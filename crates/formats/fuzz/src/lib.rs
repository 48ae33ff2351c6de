//! What every fuzz target checks: any bytes give a graph or an error, and a graph can be written.

use graph_formats::{Format, ImportOptions, MemoryGraph, import};
use serde_json::Value;

/// Reads `file` as `format`, or as what it looks like.
pub fn read(file: &[u8], format: Option<Format>) -> Option<MemoryGraph> {
    let options = ImportOptions::new(format, &Value::Null).ok()?;
    let mut graph = MemoryGraph::default();
    import(&[&file], &options, &mut graph).ok()?;
    Some(graph)
}

/// Checks that what `file` holds comes back the same from our own writer of `format`, unless that
/// writer refuses it or warns.
pub fn round_trip(file: &[u8], format: Format) {
    let Some(mut graph) = read(file, Some(format)) else {
        return;
    };
    let Ok(written) = graph.to_file(format, &Value::Null) else {
        return;
    };
    let again = read(&written, Some(format)).expect("our own file is refused");
    if graph.warnings.messages().is_empty() {
        assert_eq!(graph.elements(), again.elements());
    }
}

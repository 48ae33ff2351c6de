#![no_main]

use graph_formats::Format;
use graph_formats_fuzz::read;
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let formats = [Format::GraphSon1, Format::GraphSon2, Format::GraphSon3];
    let format = formats[file.len() % formats.len()];
    if let Some(mut graph) = read(file, None).or_else(|| read(file, Some(format))) {
        // A writer may refuse a value, but never panic.
        let _ = graph.to_file(format, &Value::Null);
    }
});

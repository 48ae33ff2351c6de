#![no_main]

use graph_formats::Format;

libfuzzer_sys::fuzz_target!(|file: &[u8]| graph_formats_fuzz::round_trip(file, Format::Jsonl));

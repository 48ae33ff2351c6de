//! Tests of the readers, writers and import plan, through the crate's public interface.

mod csv;
mod drawings;
mod graphml;
mod imported;
mod input;
mod jsonl;
mod plan;
mod round_trip;
mod samples;

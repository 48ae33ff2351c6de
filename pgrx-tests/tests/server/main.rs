//! Tests through a real server. One binary, since linking many would take longer than running them.

mod access;
mod against_model;
mod air_routes;
mod command;
mod concurrency;
mod cypher_host;
mod docs;
mod graphs;
mod jsonb;
mod mutations;
mod reads;
mod steps;
mod sync;
mod walks;

//! Tests through a real server. One binary, since linking many would take longer than running them.

mod access;
mod against_model;
mod air_routes;
mod catalog;
mod check;
mod command;
mod concurrency;
mod cypher_host;
mod docs;
mod dumps;
mod graphs;
mod jsonb;
mod limits;
mod listeners;
mod mutations;
mod operations;
mod races;
mod reads;
mod standby;
mod steps;
mod sync;
mod torture;
mod upgrades;
mod walks;

//! Tests through a real server. One binary, since linking many would take longer than running them.

mod access;
mod against_model;
mod air_routes;
mod catalog;
mod check;
mod command;
mod concurrency;
mod docs;
mod dumps;
mod edge_queries;
mod graphs;
mod index_order;
mod indexes;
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

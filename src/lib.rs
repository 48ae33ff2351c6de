//! Property graphs in PostgreSQL.
//!
//! `api` converts SQL arguments and results, `files` imports and exports, `cache` keeps graphs'
//! adjacency in files, `store` keeps graphs in the extension's tables, `tables` reads the user's
//! tables as a graph, and `pg` wraps the server's C interface. Dependencies point in that order.

#![deny(unsafe_code)]

mod api;
mod cache;
mod cypher;
mod files;
#[allow(unsafe_code)]
mod pg;
mod settings;
mod store;
mod tables;

pgrx::pg_module_magic!();
include!(concat!(env!("OUT_DIR"), "/script.rs"));

/// Runs once, when a connection first calls a function of the extension.
#[pgrx::pg_guard]
extern "C-unwind" fn _PG_init() {
    pg::memory::reserve_stack();
    settings::define();
    // The server calls the callbacks that were registered last first.
    pg::transaction::register_callbacks(&pg::memory::CALLBACKS);
    pg::transaction::register_callbacks(&store::commit::CALLBACKS);
    pg::transaction::register_callbacks(&tables::feed::CALLBACKS);
    pg::merge::install_executor_hook();
}

//! Stored graphs: rows in the extension's shared tables, which `sql/tables.sql` declares.

mod adjacency;
pub mod buckets;
pub mod catalog;
pub mod check;
mod commit;
mod element_row;
pub mod feed;
pub mod graph;
pub mod index;
pub mod listing;
pub mod manage;
pub mod merge_locks;
pub mod options;
pub mod pending;
pub mod read;
pub mod write;

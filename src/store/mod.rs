//! Stored graphs: rows in the extension's shared tables, which `sql/tables.sql` declares.

mod adjacency;
pub mod buckets;
pub mod catalog;
pub mod check;
pub mod commit;
mod element_change;
mod element_indexes;
pub mod element_row;
mod endpoint_cache;
pub mod feed;
pub mod graph;
pub mod graph_locks;
pub mod index;
pub mod index_ddl;
mod label_scan;
pub mod listing;
pub mod manage;
pub mod merge_locks;
pub mod options;
pub mod pending;
pub mod read;
mod sampling;
pub mod source;
pub mod statistics;
pub mod write;

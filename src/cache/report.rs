//! What the view `graph.caches` shows.

use std::time::SystemTime;

use graph_columnar::Header;
use graph_model::{GraphName, Result, Timestamp};

use super::{files, mapped, origin};
use crate::pg::snapshot::Snapshot;
use crate::store::catalog;
use crate::store::graph::Graph;
use crate::store::read::Reader;

pub struct Report {
    pub name: GraphName,
    pub header: Header,
    /// Of the CSR snapshot and its columns together.
    pub bytes: usize,
    pub weights: Vec<String>,
    pub built_at: Timestamp,
    pub used_at: Timestamp,
    pub hits: i64,
}

/// The CSR snapshots of those graphs of this database that the caller may read.
pub fn reports() -> Result<Vec<Report>> {
    files::apply_size_setting();
    let (snapshot, mut reports) = (Snapshot::statement(), Vec::new());
    let all = files::cache_files();
    for file in all.iter().filter(|file| file.column_of.is_none()) {
        if let Some(key) = file.graph()
            && let Some(graph) = catalog::find_readable(key, &snapshot, Graph::from_row)?
            && let Some((csr, _)) = files::open(key)
            && let reader = Reader::new(key, snapshot.clone())?
            && origin::matches_graph(csr.header().origin, &graph, &reader)
        {
            let (mut bytes, mut weights) = (csr.header().file_bytes(), Vec::new());
            for (column, _) in files::open_columns(&all, key, csr.header()) {
                bytes += column.file_bytes();
                weights.extend(column.has_weights().then(|| column.name().key.to_string()));
            }
            weights.sort();
            reports.push(Report {
                name: graph.name,
                header: *csr.header(),
                bytes,
                weights,
                built_at: timestamp(file.built_at),
                used_at: timestamp(file.used_at),
                hits: mapped::hits(key),
            });
        }
    }
    Ok(reports)
}

fn timestamp(time: SystemTime) -> Timestamp {
    const MICROSECONDS_TO_2000: i64 = 946_684_800_000_000;
    let since_1970 = time.duration_since(SystemTime::UNIX_EPOCH);
    Timestamp(since_1970.unwrap_or_default().as_micros() as i64 - MICROSECONDS_TO_2000)
}

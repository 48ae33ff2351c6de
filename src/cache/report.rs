//! What the view `graph.caches` shows.

use std::time::SystemTime;

use graph_columnar::Header;
use graph_model::{GraphName, Result, Timestamp};

use super::{build, files, mapped};
use crate::pg::snapshot::Snapshot;
use crate::store::catalog;
use crate::store::graph::Graph;
use crate::store::read::Reader;

pub struct Report {
    pub name: GraphName,
    pub header: Header,
    pub weights: Vec<String>,
    pub built_at: Timestamp,
    pub used_at: Timestamp,
    pub hits: i64,
}

/// The CSR snapshots of those graphs of this database that the caller may read.
pub fn reports() -> Result<Vec<Report>> {
    files::apply_size_setting();
    let (snapshot, mut reports) = (Snapshot::statement(), Vec::new());
    for file in files::cache_files() {
        if let Some(key) = file.graph()
            && let Some(graph) = catalog::find_readable(key, &snapshot, Graph::from_row)?
            && let Some((csr, _)) = files::open(key)
            && let Ok(weights) = csr.weight_names()
            && let reader = Reader::new(key, snapshot.clone())?
            && build::matches_graph(csr.header().origin, &graph, &reader)
        {
            reports.push(Report {
                name: graph.name,
                header: *csr.header(),
                weights: weights.into_iter().map(str::to_owned).collect(),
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

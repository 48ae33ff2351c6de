//! Tells which graph, and which point of its history, a file is of.

use graph_columnar::Origin;
use graph_model::Result;
use graph_model::change::Version;

use crate::store::feed::Feed;
use crate::store::graph::Graph;
use crate::store::read::Reader;

/// The version that `reader` sees; `None` if the graph has none yet.
pub fn current(graph: &Graph, reader: &Reader) -> Result<Option<Origin>> {
    let mut feed = Feed::open(graph.key, &reader.snapshot)?;
    let version = feed.head.version;
    Ok(commit_time(&mut feed, version).map(|commit_time| Origin {
        version,
        commit_time,
        ..unversioned(graph, reader)
    }))
}

/// For a cache in private memory, which serves one call.
pub fn unversioned(graph: &Graph, reader: &Reader) -> Origin {
    Origin {
        epoch: graph.epoch.as_u128(),
        storage: reader.storage(),
        version: Version(0),
        commit_time: 0,
    }
}

pub fn matches_graph(origin: Origin, graph: &Graph, reader: &Reader) -> bool {
    (origin.epoch, origin.storage) == (graph.epoch.as_u128(), reader.storage())
}

/// When a version was committed. `None` if the feed does not hold it.
pub fn commit_time(feed: &mut Feed, version: Version) -> Option<i64> {
    feed.committed_at(version).map(|time| time.0)
}

//! Following a graph: its version, its feed and its events.

use graph_jsonb::{Jsonb, With, object};
use graph_model::change::{self, Version};
use graph_model::{ErrorKind, Result};
use uuid::Uuid;

use super::{graph_name, max_rows};
use crate::pg::call::Call;
use crate::pg::datum::Field;
use crate::pg::entry::sql_functions;
use crate::pg::notify;
use crate::pg::snapshot::Snapshot;
use crate::store::feed::Feed;
use crate::store::{catalog, manage};

sql_functions!(listen, version, changes, reset_feed);

fn listen(call: &Call) -> Result<String> {
    let graph = catalog::open(&graph_name(call, 1)?, &Snapshot::transaction())?;
    let channel = graph.options.channel();
    notify::listen(channel).map(|()| channel.to_owned())
}

fn version(call: &Call) -> Result<i64> {
    let snapshot = Snapshot::statement();
    let graph = catalog::open(&graph_name(call, 1)?, &snapshot)?;
    Ok(Feed::open(graph.key, &snapshot)?.head.version.0)
}

fn changes(call: &Call) -> Result<Jsonb> {
    let (name, since) = (graph_name(call, 4)?, call.required(1, "since")?.int());
    if since < 0 {
        let message = format!("since must be a version, 0 or more, not {since}");
        return Err(ErrorKind::InvalidRequest.error(message));
    }
    let max_rows = max_rows(call.optional(2).map(Field::int), 1_000)?;
    let snapshot = Snapshot::statement();
    let graph = catalog::open(&name, &snapshot)?;
    let mut feed = Feed::open(graph.key, &snapshot)?;
    let is_same_epoch = call
        .optional(3)
        .is_none_or(|epoch| epoch.uuid() == graph.epoch);
    let page = if is_same_epoch {
        feed.page(Version(since), max_rows)?
    } else {
        None
    };

    let mut records = Vec::new();
    for (version, log) in page.iter().flat_map(|page| &page.versions) {
        let changes = change::decode_public(log)?.into_iter();
        records.extend(
            changes.map(|change| With(move |out| change.write_record(Some(*version), out))),
        );
    }
    let reached = page.as_ref().map_or(feed.head.version, |page| page.reached);
    Ok(Jsonb::new(&object! {
        "changes" => records,
        "version" => reached.0,
        "more" => reached < feed.head.version,
        "resync" => page.is_none(),
        "epoch" => graph.epoch.to_string(),
    })?)
}

fn reset_feed(call: &Call) -> Result<Uuid> {
    manage::reset_feed(&graph_name(call, 1)?)
}

//! The lists that a query or a filter tests against. They may have millions of items.

use graph_jsonb::Array;
use graph_model::Result;
use graph_model::index::Test;
use graph_model::order::SortKey;

use crate::sort;

/// The test for being one of `values`.
pub(crate) fn one_of(values: Array<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<Test> {
    let key = |value| checkpoint().map(|()| SortKey::of(Some(value)));
    let keys = values.iter().map(key).collect::<Result<_>>()?;
    // `one_of` sorts too, but takes only one pass over keys that are in order.
    Ok(Test::one_of(sort::distinct(keys, checkpoint)?))
}

//! The order in which rows that refer to each other can be written.

use graph_model::Key;
use rustc_hash::FxHashMap;

use super::plan::{RowWrite, WritePlan};

/// Puts the keys in levels, so that the first of each pair is in an earlier level than the second.
/// Those that a cycle holds up form the last level.
fn levels(keys: &[Key], pairs: impl Iterator<Item = (Key, Key)>) -> Vec<Vec<Key>> {
    let mut waits: FxHashMap<Key, usize> = keys.iter().map(|key| (*key, 0)).collect();
    let mut followers = FxHashMap::<Key, Vec<Key>>::default();
    for (first, second) in pairs {
        if first != second
            && waits.contains_key(&first)
            && let Some(count) = waits.get_mut(&second)
        {
            *count += 1;
            followers.entry(first).or_default().push(second);
        }
    }
    let mut levels = Vec::new();
    let mut level = Vec::from_iter(keys.iter().copied().filter(|key| waits[key] == 0));
    while !level.is_empty() {
        let mut next = Vec::from_iter(
            level
                .iter()
                .filter_map(|key| followers.remove(key))
                .flatten(),
        );
        next.retain(|key| {
            waits.get_mut(key).is_some_and(|count| {
                *count -= 1;
                *count == 0
            })
        });
        next.sort_unstable();
        levels.push(std::mem::replace(&mut level, next));
    }
    levels.push(keys.iter().copied().filter(|key| waits[key] > 0).collect());
    levels
}

/// A node goes before those that it refers to.
pub fn deletes(plan: &WritePlan<'_>) -> Vec<Vec<Key>> {
    let mut keys = Vec::from_iter(plan.node_deletes.iter().copied());
    keys.sort_unstable();
    levels(&keys, plan.references.iter().copied())
}

/// A node comes after those that it refers to. A link that closes a cycle becomes an update.
pub fn inserts<'s>(plan: &mut WritePlan<'s>) -> Vec<Vec<RowWrite<'s>>> {
    let keys = Vec::from_iter(plan.inserts.keys().copied());
    let pairs = plan
        .inserts
        .values()
        .flat_map(|row| row.links.iter().map(|link| (link.node, row.key)));
    let mut ordered = Vec::new();
    for level in levels(&keys, pairs) {
        let mut rows = Vec::from_iter(level.iter().filter_map(|key| plan.inserts.remove(key)));
        for row in &mut rows {
            let links = Vec::from_iter(
                row.links
                    .extract_if(.., |link| level.binary_search(&link.node).is_ok()),
            );
            if !links.is_empty() {
                plan.updates.insert(
                    row.key,
                    RowWrite {
                        links,
                        ..RowWrite::new(row.key, row.set)
                    },
                );
            }
        }
        ordered.push(rows);
    }
    ordered
}

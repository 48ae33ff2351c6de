//! Side effects as the TCK defines them: the difference between the graph before and after.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value as Json;

use crate::value::{Value, array, map, text};

/// Counts by name, such as `+nodes`. Zeros are left out.
pub(crate) type Effects = BTreeMap<String, usize>;

/// A label counts once however many nodes have it. A changed property is one removed and one added.
#[derive(Debug, Default)]
pub(crate) struct Snapshot {
    nodes: BTreeSet<String>,
    relationships: BTreeSet<String>,
    labels: BTreeSet<String>,
    properties: BTreeSet<(String, String, Value)>,
}

impl Snapshot {
    pub(crate) fn of(elements: &[Json]) -> Result<Self, String> {
        let mut snapshot = Self::default();
        for element in elements {
            let id = text(&element["element_id"])?;
            let props = map(&element["props"])?.into_iter();
            snapshot
                .properties
                .extend(props.map(|(key, value)| (id.clone(), key, value)));
            if element["type"] == "edge" {
                snapshot.relationships.insert(id);
                continue;
            }
            snapshot.nodes.insert(id);
            for label in array(&element["labels"])? {
                snapshot.labels.insert(text(label)?);
            }
        }
        Ok(snapshot)
    }

    pub(crate) fn effects_until(&self, after: &Self) -> Effects {
        let mut effects = Effects::new();
        for (sign, more, fewer) in [('+', after, self), ('-', self, after)] {
            let counts = [
                ("nodes", more.nodes.difference(&fewer.nodes).count()),
                (
                    "relationships",
                    more.relationships.difference(&fewer.relationships).count(),
                ),
                ("labels", more.labels.difference(&fewer.labels).count()),
                (
                    "properties",
                    more.properties.difference(&fewer.properties).count(),
                ),
            ];
            let changed = counts.into_iter().filter(|(_, count)| *count > 0);
            effects.extend(changed.map(|(name, count)| (format!("{sign}{name}"), count)));
        }
        effects
    }
}

pub(crate) fn expected(table: &[Vec<String>]) -> Result<Effects, String> {
    let mut effects = Effects::new();
    for row in table {
        let [name, count] = &row[..] else {
            return Err(format!(
                "a side effect must have a name and a count: {row:?}"
            ));
        };
        effects.insert(
            name.clone(),
            count
                .parse()
                .map_err(|_| format!("{count} is not a count"))?,
        );
    }
    effects.retain(|_, count| *count > 0);
    Ok(effects)
}

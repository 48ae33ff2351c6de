//! Folds TinkerPop's multi- and meta-properties into one JSON object, and unfolds them.
//!
//! `"@meta"` maps a key to `{"cardinality": "list" | "single", "properties": [...]}`, with one
//! object of meta-properties for each value. It is read that way only if [`fold`] could have
//! written it; anything else under that key is a user's data. Where a user's `@meta` would clash,
//! it moves to the `"value"` of its own entry. So `fold(unfold(props))` is always `props`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::Props;

pub const META: &str = "@meta";

/// One value of a vertex property, with its meta-properties.
pub type Occurrence<'a> = (&'a Value, Option<&'a Props>);

pub fn fold(properties: BTreeMap<String, Vec<(Value, Props)>>) -> Props {
    let mut props = Props::new();
    let mut meta = Props::new();
    for (key, occurrences) in properties {
        let (mut values, details): (Vec<Value>, Vec<Props>) = occurrences.into_iter().unzip();
        let several = values.len() > 1;
        let detailed = details.iter().any(|detail| !detail.is_empty());
        if several || detailed {
            let mut entry = Props::new();
            let cardinality = if several { "list" } else { "single" };
            entry.insert("cardinality".into(), cardinality.into());
            if detailed {
                entry.insert("properties".into(), details.into());
            }
            meta.insert(key.clone(), entry.into());
        }
        let value = if several {
            Some(values.into())
        } else {
            values.pop()
        };
        props.extend(value.map(|value| (key, value)));
    }
    let clashes = |own: &Value| !meta.is_empty() || describe(&props, own).is_some();
    if props.get(META).is_some_and(clashes) {
        let entry = meta
            .entry(META)
            .or_insert_with(|| json!({"cardinality": "single"}));
        if let (Some(entry), Some(own)) = (entry.as_object_mut(), props.remove(META)) {
            entry.insert("value".into(), own);
        }
    }
    if !meta.is_empty() {
        props.insert(META.into(), meta.into());
    }
    props
}

pub fn unfold(props: &Props) -> BTreeMap<&str, Vec<Occurrence<'_>>> {
    let mut all: BTreeMap<_, _> = props
        .iter()
        .map(|(key, value)| (key.as_str(), vec![(value, None)]))
        .collect();
    if let Some(described) = props.get(META).and_then(|meta| describe(props, meta)) {
        all.remove(META);
        all.extend(described);
    }
    all
}

/// `old` with the properties of `new` set, each together with its meta-properties.
pub fn merged(old: &Props, new: &Props) -> Props {
    let own = |(value, meta): Occurrence<'_>| (value.clone(), meta.cloned().unwrap_or_default());
    let all = unfold(old).into_iter().chain(unfold(new));
    let mut properties = BTreeMap::new();
    for (key, occurrences) in all {
        properties.insert(key.to_owned(), occurrences.into_iter().map(own).collect());
    }
    fold(properties)
}

/// Whether `@meta` looks like the work of [`fold`] but no longer fits the values beside it.
pub fn is_stale(props: &Props) -> bool {
    props.get(META).is_some_and(|meta| {
        let mut entries = meta.as_object().into_iter().flat_map(Props::values);
        entries.any(|entry| entry.get("cardinality").is_some()) && describe(props, meta).is_none()
    })
}

/// The properties that `meta` describes, if it is a description at all.
fn describe<'a>(props: &'a Props, meta: &'a Value) -> Option<Vec<(&'a str, Vec<Occurrence<'a>>)>> {
    let meta = meta.as_object().filter(|meta| !meta.is_empty())?;
    let mut described = Vec::new();
    for (key, entry) in meta {
        let entry = entry.as_object()?;
        let own = key == META;
        let value = if own {
            entry.get("value")?
        } else {
            props.get(key)?
        };
        let details = entry.get("properties");
        if entry.len() != 1 + usize::from(own) + usize::from(details.is_some()) {
            return None;
        }
        let displaced = || own && (meta.len() > 1 || describe(props, value).is_some());
        let values = match entry.get("cardinality")?.as_str()? {
            "list" => value
                .as_array()
                .filter(|values| values.len() > 1)?
                .as_slice(),
            "single" if details.is_some() || displaced() => std::slice::from_ref(value),
            _ => return None,
        };
        described.push((key.as_str(), pair_up(values, details)?));
    }
    Some(described)
}

fn pair_up<'a>(values: &'a [Value], details: Option<&'a Value>) -> Option<Vec<Occurrence<'a>>> {
    let Some(details) = details else {
        return Some(values.iter().map(|value| (value, None)).collect());
    };
    let details: Vec<&Props> = details
        .as_array()?
        .iter()
        .map(Value::as_object)
        .collect::<Option<_>>()?;
    let fits = details.len() == values.len() && details.iter().any(|d| !d.is_empty());
    fits.then(|| values.iter().zip(details.into_iter().map(Some)).collect())
}

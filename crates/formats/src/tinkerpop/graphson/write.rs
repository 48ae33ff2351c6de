//! Writes a graph as GraphSON's adjacency list, one vertex a line. Version 1.0 is untyped.

use std::collections::BTreeMap;

use super::encode_for;
use crate::tinkerpop::star_reader::Entries;
use crate::tinkerpop::star_writer::{Star, Stars};
use crate::tinkerpop::{Typed, Version};
use crate::{Export, Result, Side, Source};

pub fn export(version: Version) -> Box<dyn Export> {
    Box::new(Lines {
        version,
        stars: Stars::default(),
    })
}

struct Lines {
    version: Version,
    stars: Stars,
}

/// For each label or key, its JSON objects, joined by commas.
type Groups = BTreeMap<String, Vec<u8>>;

impl Export for Lines {
    fn next(&mut self, source: &mut dyn Source) -> Result<Option<Vec<u8>>> {
        let Some(star) = self.stars.next(source)? else {
            return Ok(None);
        };
        let mut line = Vec::new();
        put(&mut line, "{\"id\":", &star.id)?;
        put(&mut line, ",\"label\":", &star.label)?;
        put_groups(&mut line, "inE", self.edges(&star, Side::In, source)?)?;
        put_groups(&mut line, "outE", self.edges(&star, Side::Out, source)?)?;
        let properties = self.properties(star, source)?;
        put_groups(&mut line, "properties", properties)?;
        line.push(b'}');
        Ok(Some(line))
    }
}

impl Lines {
    fn edges(&self, star: &Star, side: Side, source: &mut dyn Source) -> Result<Groups> {
        let far_end = if side == Side::Out {
            ",\"inV\":"
        } else {
            ",\"outV\":"
        };
        let mut groups = Groups::new();
        star.edges(source, side, |edge, source| {
            let out = groups.entry(edge.label).or_default();
            put(out, opening(out), &edge.id)?;
            put(out, far_end, &edge.other)?;
            self.close(out, edge.properties, source)
        })?;
        Ok(groups)
    }

    fn properties(&self, star: Star, source: &mut dyn Source) -> Result<Groups> {
        let mut groups = Groups::new();
        for (key, values) in star.properties {
            let out = groups.entry(key).or_default();
            for property in values {
                source.check_interrupts()?;
                self.put_value(out, opening(out), &Typed::Long(property.id), source)?;
                self.put_value(out, ",\"value\":", &property.value, source)?;
                self.close(out, property.meta, source)?;
            }
        }
        Ok(groups)
    }

    /// Ends an edge or a vertex property with its own properties, if it has any.
    fn close(&self, out: &mut Vec<u8>, properties: Entries, source: &mut dyn Source) -> Result<()> {
        if !properties.is_empty() {
            self.put_value(out, ",\"properties\":", &Typed::Object(properties), source)?;
        }
        out.push(b'}');
        Ok(())
    }

    fn put_value(
        &self,
        out: &mut Vec<u8>,
        before: &str,
        value: &Typed,
        source: &mut dyn Source,
    ) -> Result<()> {
        out.extend_from_slice(before.as_bytes());
        let json = encode_for(value, self.version, source)?;
        Ok(serde_json::to_writer(out, &json).map_err(std::io::Error::from)?)
    }
}

fn opening(group: &[u8]) -> &'static str {
    if group.is_empty() {
        "{\"id\":"
    } else {
        ",{\"id\":"
    }
}

fn put(out: &mut Vec<u8>, before: &str, text: &str) -> Result<()> {
    out.extend_from_slice(before.as_bytes());
    Ok(serde_json::to_writer(out, text).map_err(std::io::Error::from)?)
}

fn put_groups(line: &mut Vec<u8>, name: &str, groups: Groups) -> Result<()> {
    if groups.is_empty() {
        return Ok(());
    }
    put(line, ",", name)?;
    for (index, (key, objects)) in groups.into_iter().enumerate() {
        put(line, if index == 0 { ":{" } else { "," }, &key)?;
        line.extend_from_slice(b":[");
        line.extend(objects);
        line.push(b']');
    }
    line.push(b'}');
    Ok(())
}

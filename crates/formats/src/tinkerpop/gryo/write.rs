//! Writes a graph as Gryo, one vertex a block, in the layout that `read` describes.

use std::collections::BTreeMap;

use super::encode::{about_property, write_any, write_entries};
use super::output::Output;
use super::{HEADER, STAR_START, TERMINATOR, check_version};
use crate::tinkerpop::limits::quoted;
use crate::tinkerpop::star_writer::{Star, Stars};
use crate::tinkerpop::{Parsed, Typed, Version, Warn};
use crate::{Error, Export, Result, Side, Source};

pub fn export(version: Version) -> Box<dyn Export> {
    Box::new(Records {
        version,
        stars: Stars::default(),
    })
}

struct Records {
    version: Version,
    stars: Stars,
}

/// Items that are written after their number.
#[derive(Default)]
struct Counted {
    count: usize,
    items: Output,
}

impl Counted {
    fn add(&mut self) -> &mut Output {
        self.count += 1;
        &mut self.items
    }
}

type Groups = BTreeMap<String, Counted>;

impl Export for Records {
    fn next(&mut self, source: &mut dyn Source) -> Result<Option<Vec<u8>>> {
        check_version(Some(self.version))?;
        let Some(star) = self.stars.next(source)? else {
            return Ok(None);
        };
        let (mut edge_properties, mut meta_properties) = Default::default();
        let incoming = edges(&star, Side::In, &mut edge_properties, source)?;
        let outgoing = edges(&star, Side::Out, &mut edge_properties, source)?;
        let properties = properties(&star, &mut meta_properties, &mut |m| source.warn(m))
            .map_err(|message| refuse("vertex", &star.id, &message))?;

        let mut out = Output::default();
        out.bytes(HEADER);
        out.bytes(STAR_START);
        write_map(&edge_properties, &mut out);
        write_map(&meta_properties, &mut out);
        out.string_object(&star.id);
        out.new_object();
        out.string(&star.label);
        for groups in [incoming, outgoing, properties] {
            write_groups(&groups, &mut out);
        }
        out.bytes(TERMINATOR);
        Ok(Some(out.0))
    }
}

fn refuse(kind: &str, id: &str, message: &str) -> Error {
    Error::Request(format!("{kind} {}, {message}", quoted(id)))
}

fn edges(star: &Star, side: Side, by_id: &mut Counted, source: &mut dyn Source) -> Result<Groups> {
    let mut groups = Groups::new();
    star.edges(source, side, |edge, source| {
        let out = groups.entry(edge.label).or_default().add();
        out.string_object(&edge.id);
        out.string_object(&edge.other);
        let loop_seen_before = side == Side::Out && edge.other == star.id;
        if edge.properties.is_empty() || loop_seen_before {
            return Ok(());
        }
        let out = by_id.add();
        out.string_object(&edge.id);
        write_entries(&edge.properties, out, &mut |m| source.warn(m))
            .map_err(|m| refuse("edge", &edge.id, &m))
    })?;
    Ok(groups)
}

fn properties(star: &Star, by_id: &mut Counted, warn: Warn) -> Parsed<Groups> {
    let mut groups = Groups::new();
    for (key, values) in &star.properties {
        let group = groups.entry(key.clone()).or_default();
        for property in values {
            let id = Typed::Long(property.id);
            let out = group.add();
            write_any(&id, out, warn)?;
            write_any(&property.value, out, warn).map_err(|m| about_property(key, &m))?;
            if !property.meta.is_empty() {
                let out = by_id.add();
                write_any(&id, out, warn)?;
                write_entries(&property.meta, out, warn)?;
            }
        }
    }
    Ok(groups)
}

fn write_map(pairs: &Counted, out: &mut Output) {
    if pairs.count == 0 {
        return out.null();
    }
    out.new_object();
    out.length(pairs.count);
    out.bytes(&pairs.items.0);
}

fn write_groups(groups: &Groups, out: &mut Output) {
    out.boolean(!groups.is_empty());
    if !groups.is_empty() {
        out.signed(groups.len() as i64);
    }
    for (name, group) in groups {
        out.new_object();
        out.string(name);
        out.signed(group.count as i64);
        out.bytes(&group.items.0);
    }
}

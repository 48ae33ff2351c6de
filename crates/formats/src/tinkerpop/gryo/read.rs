//! Reads a Gryo graph file, one vertex at a time.
//!
//! A `StarGraph` holds, in order: the properties of its edges by edge id, the meta-properties by
//! property id, the vertex's id and label, its incoming edges, its outgoing edges, its properties.

use std::collections::HashMap;
use std::io::BufRead;
use std::mem::{Discriminant, discriminant};

use super::decode::Decoder;
use super::{HEADER, STAR_START, TERMINATOR, check_version, class};
use crate::tinkerpop::star_reader::{
    Entries, ListedEdge, ListedProperty, StarReader, check_id, weight,
};
use crate::tinkerpop::stored::id_text;
use crate::tinkerpop::{Typed, Version};
use crate::{Error, InterruptCheck, Position, Result, Side, Sink};

/// Reads a graph file. The versions differ in one class id, and `None` accepts that of either.
pub fn read(
    input: &mut dyn BufRead,
    version: Option<Version>,
    sink: &mut dyn Sink,
    check_interrupts: InterruptCheck,
) -> Result<()> {
    check_version(version)?;
    let mut decoder = Decoder::new(input, version, check_interrupts);
    let mut stars = StarReader::new(sink, Position::Offset(0));
    while !decoder.input.is_at_end()? {
        decoder.start_record();
        stars.at = decoder.input.at();
        record(&mut decoder, &mut stars)?;
        for warning in std::mem::take(&mut decoder.warnings) {
            stars.warn(warning);
        }
    }
    Ok(())
}

fn record(decoder: &mut Decoder, stars: &mut StarReader) -> Result<()> {
    expect(decoder, b"gio", "the header of a Gryo vertex")?;
    decoder.input.bytes(HEADER.len() - 3)?;
    expect(decoder, STAR_START, "a StarGraph of TinkerPop 3")?;
    let mut edge_properties = ById::read(decoder)?;
    let mut meta_properties = ById::read(decoder)?;
    let id = stars.vertex_id(decoder.any()?, "the id of a vertex")?;
    let label = name(decoder)?;
    let incoming = groups(decoder)?;
    let outgoing = groups(decoder)?;
    let mut properties = Vec::new();
    for (key, members) in groups(decoder)? {
        let values = members.into_iter().map(|(id, value)| {
            let meta = meta_properties.get(&id, decoder)?;
            Ok(ListedProperty { id, value, meta })
        });
        properties.push((key, values.collect::<Result<_>>()?));
    }
    expect(decoder, TERMINATOR, "the end of a vertex")?;

    stars.vertex(&id, &label, properties)?;
    for (edges, side) in [(outgoing, Side::Out), (incoming, Side::In)] {
        let members = edges.into_iter().flat_map(|(label, members)| {
            members
                .into_iter()
                .map(move |member| (label.clone(), member))
        });
        for (label, (edge_id, other)) in members {
            let other = stars.vertex_id(other, "the far end of an edge")?;
            let (from, to) = match side {
                Side::Out => (id.clone(), other),
                Side::In => (other, id.clone()),
            };
            let properties = edge_properties.get(&edge_id, decoder)?;
            stars.edge(
                ListedEdge {
                    id: edge_id,
                    label,
                    from,
                    to,
                    properties,
                },
                Some(side),
            )?;
        }
    }
    Ok(())
}

fn expect(decoder: &mut Decoder, bytes: &[u8], what: &str) -> Result<()> {
    let at = decoder.input.at();
    if decoder.input.bytes(bytes.len())? != bytes {
        return Err(Error::Invalid {
            at,
            message: format!("expected {what}"),
        });
    }
    Ok(())
}

fn name(decoder: &mut Decoder) -> Result<String> {
    let name = decoder.object(class::STRING)?.into_text();
    name.ok_or_else(|| decoder.input.invalid("a label or key is null"))
}

fn count(decoder: &mut Decoder) -> Result<u32> {
    let count = decoder.input.signed_varint()?;
    u32::try_from(count).map_err(|_| decoder.input.invalid(format!("{count} is not a count")))
}

/// A label with the id and far end of each edge, or a key with the id and value of each property.
type Group = (String, Vec<(Typed, Typed)>);

fn groups(decoder: &mut Decoder) -> Result<Vec<Group>> {
    let mut groups = Vec::new();
    if decoder.input.boolean()? {
        for _ in 0..count(decoder)? {
            let name = name(decoder)?;
            let members = (0..count(decoder)?).map(|_| Ok((decoder.any()?, decoder.any()?)));
            groups.push((name, members.collect::<Result<_>>()?));
        }
    }
    Ok(groups)
}

/// An id with its type, since Java tells the int 1 from the long 1 and from the string "1".
type Key = (Discriminant<Typed>, Option<String>);

fn key(id: Typed) -> Key {
    (discriminant(&id), id_text(id))
}

/// The properties of edges or of vertex properties, each with whether it has been asked for.
struct ById {
    properties: HashMap<Key, (Entries, bool)>,
}

impl ById {
    fn read(decoder: &mut Decoder) -> Result<Self> {
        let mut properties = HashMap::new();
        if let Typed::Map(pairs) = decoder.properties_by_id()? {
            for (id, map) in pairs {
                (decoder.check_interrupts)()?;
                check_id(&id, decoder.input.at())?;
                let wrong = || {
                    decoder
                        .input
                        .invalid("properties are not a map with string keys")
                };
                properties.insert(key(id), (map.into_entries().ok_or_else(wrong)?, false));
            }
        }
        Ok(Self { properties })
    }

    /// A loop is listed twice, so the properties stay. A file may repeat an id at will, so every
    /// copy after the first is paid for like a reference.
    fn get(&mut self, id: &Typed, decoder: &mut Decoder) -> Result<Entries> {
        if self.properties.is_empty() {
            return Ok(Entries::new());
        }
        (decoder.check_interrupts)()?;
        check_id(id, decoder.input.at())?;
        let Some((entries, used)) = self.properties.get_mut(&key(id.clone())) else {
            return Ok(Entries::new());
        };
        if std::mem::replace(used, true) {
            decoder.charge_for_copy(weight(entries))?;
        }
        Ok(entries.clone())
    }
}

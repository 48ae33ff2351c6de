//! Turns the vertices and edges that a TinkerPop file lists into elements.
//!
//! An adjacency list names an edge at its source, at its target, or at both. The edge is passed on
//! where it is first seen, and only a fingerprint waits for the second listing.

use std::collections::hash_map::{Entry, RandomState};
use std::collections::{BTreeMap, HashMap};
use std::hash::BuildHasher;

use super::limits::{MAX_DEPTH, check_element, deeper_than, quoted, too_deep};
use super::stored::{id_text, to_stored};
use super::{Typed, meta};
use crate::limits::{NAME_BYTES, VALUES, exceeded};
use crate::{Edge, Element, Error, Position, Props, Result, Side, Sink, Vertex};

/// The most memory that an id's value may take. No larger value has a text short enough for an id.
const MAX_ID_WEIGHT: usize = 1 << 20;

pub type Entries = Vec<(String, Typed)>;

pub struct ListedProperty {
    pub id: Typed,
    pub value: Typed,
    pub meta: Entries,
}

pub struct ListedEdge {
    pub id: Typed,
    pub label: String,
    pub from: String,
    pub to: String,
    pub properties: Entries,
}

/// How many more times an edge was listed at its source than at its target, and a checksum of the
/// properties in those listings.
#[derive(Default)]
struct Balance {
    listings: i32,
    checksum: u32,
}

pub struct StarReader<'a> {
    sink: &'a mut dyn Sink,
    /// Keyed by 96 bits of a randomly keyed hash, so that no file can be built to collide.
    unmatched: HashMap<[u32; 3], Balance>,
    hasher: RandomState,
    /// Where the current record starts.
    pub at: Position,
}

pub fn weight(entries: &Entries) -> usize {
    let entries = entries.iter();
    entries.map(|(key, value)| key.len() + value.weight()).sum()
}

/// Refuses an id that is far too large, before it is turned into text.
pub fn check_id(id: &Typed, at: Position) -> Result<()> {
    if id.weight() <= MAX_ID_WEIGHT {
        return Ok(());
    }
    Err(exceeded(at, "an id", NAME_BYTES, "bytes"))
}

/// The labels that travel as `a::b`.
pub fn split_labels(joined: &str) -> Vec<String> {
    let parts = joined.split("::").filter(|part| !part.trim().is_empty());
    let mut seen = std::collections::HashSet::new();
    parts
        .filter(|part| seen.insert(*part))
        .map(Into::into)
        .collect()
}

impl<'a> StarReader<'a> {
    pub fn new(sink: &'a mut dyn Sink, at: Position) -> Self {
        Self {
            sink,
            unmatched: HashMap::new(),
            hasher: RandomState::new(),
            at,
        }
    }

    pub fn warn(&mut self, message: &str) {
        self.sink.warn(message);
    }

    pub fn invalid(&self, message: impl Into<String>) -> Error {
        Error::Invalid {
            at: self.at,
            message: message.into(),
        }
    }

    /// Refuses a part of an element that weighs too much to be converted.
    pub fn check_weight(&self, weight: usize) -> Result<()> {
        check_element(weight, self.at)
    }

    /// The text of a vertex's id. `role` names the field for the error.
    pub fn vertex_id(&self, id: Typed, role: impl std::fmt::Display) -> Result<String> {
        check_id(&id, self.at)?;
        let text = id_text(id).filter(|text| !text.is_empty());
        text.ok_or_else(|| self.invalid(format!("{role} is missing")))
    }

    pub fn vertex(
        &mut self,
        id: &str,
        label: &str,
        listed: Vec<(String, Vec<ListedProperty>)>,
    ) -> Result<()> {
        let values = listed.iter().flat_map(|(_, values)| values);
        self.check_weight(values.map(|at| at.value.weight() + weight(&at.meta)).sum())?;
        let mut properties: BTreeMap<String, Vec<_>> = BTreeMap::new();
        for (key, values) in listed {
            let occurrences = properties.entry(key).or_default();
            for property in values {
                self.sink.check_interrupts()?;
                // Integer ids are a provider's counter; others were chosen by someone.
                if property.id != Typed::Null && property.id.as_integer().is_none() {
                    self.warn("the ids of vertex properties are left out");
                }
                let value = to_stored(property.value, self.sink)?;
                occurrences.push((value, self.props(property.meta)?));
            }
        }
        if label.matches("::").nth(VALUES).is_some() {
            return Err(exceeded(self.at, "the vertex", VALUES, "labels"));
        }
        let props = meta::fold(properties);
        self.check_depth(&props)?;
        let vertex = Vertex {
            id: id.into(),
            labels: split_labels(label),
            props,
            metadata: None,
        };
        self.sink.element(Element::Vertex(vertex), self.at)
    }

    /// `side` is the end whose adjacency list holds the edge, or `None` in a list of edges.
    pub fn edge(&mut self, listed: ListedEdge, side: Option<Side>) -> Result<()> {
        self.sink.check_interrupts()?;
        check_id(&listed.id, self.at)?;
        self.check_weight(weight(&listed.properties))?;
        let edge = Edge {
            id: id_text(listed.id).filter(|id| !id.is_empty()),
            label: listed.label,
            from: listed.from,
            to: listed.to,
            props: self.props(listed.properties)?,
            metadata: None,
        };
        self.check_depth(&edge.props)?;
        if side.is_some_and(|side| self.is_second_listing(&edge, side)) {
            return Ok(());
        }
        self.sink.element(Element::Edge(edge), self.at)
    }

    fn is_second_listing(&mut self, edge: &Edge, side: Side) -> bool {
        let identity = (&edge.id, &edge.label, &edge.from, &edge.to);
        let wide = self.hasher.hash_one((0u8, identity));
        let key = [
            wide as u32,
            (wide >> 32) as u32,
            self.hasher.hash_one((1u8, identity)) as u32,
        ];
        let checksum = self.hasher.hash_one(&edge.props) as u32;
        let (step, checksum) = match side {
            Side::Out => (1, checksum),
            Side::In => (-1, checksum.wrapping_neg()),
        };
        let mut slot = match self.unmatched.entry(key) {
            Entry::Occupied(slot) => slot,
            Entry::Vacant(slot) => slot.insert_entry(Balance::default()),
        };
        let balance = slot.get_mut();
        let second = balance.listings.signum() == -step;
        balance.listings = balance.listings.saturating_add(step);
        balance.checksum = balance.checksum.wrapping_add(checksum);
        if balance.listings == 0 && slot.remove().checksum != 0 {
            self.warn(
                "an edge has different properties at its two ends; the first listed are kept",
            );
        }
        second
    }

    fn props(&mut self, entries: Entries) -> Result<Props> {
        let mut props = Props::new();
        for (key, value) in entries {
            if props.contains_key(&key) {
                return Err(self.invalid(format!("the property {} is given twice", quoted(&key))));
            }
            self.sink.check_interrupts()?;
            props.insert(key, to_stored(value, self.sink)?);
        }
        Ok(props)
    }

    fn check_depth(&self, props: &Props) -> Result<()> {
        if props
            .values()
            .any(|value| deeper_than(value, MAX_DEPTH - 1))
        {
            return Err(too_deep(self.at));
        }
        Ok(())
    }
}

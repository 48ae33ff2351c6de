//! Getting, listing and querying elements.

use graph_algo::neighbors;
use graph_jsonb::{Json, Jsonb, object};
use graph_model::{
    Checkpoint, Direction, Element, ElementId, ElementRef, ElementType, ErrorKind, GraphName, Key,
    LabelFilter, Result, Timestamp,
};

use super::cursor::Scope;
use super::{graph_name, gremlin, max_rows};
use crate::pg::call::Call;
use crate::pg::datum::Field;
use crate::pg::entry::sql_functions;
use crate::pg::scan::Order;
use crate::store::listing::{Listed, Listing, Position};
use crate::store::read::Reader;
use crate::store::source::StoredSource;

sql_functions!(
    get_element,
    get_elements,
    list_elements,
    list_neighbors,
    query
);

const DEFAULT_PAGE: usize = 100;

fn get_element(call: &Call) -> Result<Jsonb> {
    element(
        &graph_name(call, 2)?,
        &call.required(1, "element_id")?.text(),
    )
}

pub(super) fn element(name: &GraphName, id: &str) -> Result<Jsonb> {
    let id = ElementId::new(id, "element_id")?;
    let element = Reader::open(name)?
        .1
        .element_by_id(id.as_str())?
        .ok_or_else(|| {
            ErrorKind::NotFound
                .error(format!("element {id} does not exist in {name}"))
                .with("element_id", id.as_str())
        })?;
    Ok(Jsonb::new(&object! {"element" => element})?)
}

fn get_elements(call: &Call) -> Result<Jsonb> {
    let (name, ids) = (graph_name(call, 2)?, call.required_texts(1, "element_ids")?);
    elements(&name, &ids.iter().map(String::as_str).collect::<Vec<_>>())
}

pub(super) fn elements(name: &GraphName, ids: &[&str]) -> Result<Jsonb> {
    let (_, reader) = Reader::open(name)?;
    let mut elements = Vec::new();
    for id in ids {
        reader.checkpoint()?;
        elements.extend(reader.element_by_id(id)?);
    }
    Ok(Jsonb::new(&object! {"elements" => elements})?)
}

pub(super) struct ListElements<'a> {
    pub element_type: Option<&'a str>,
    pub updated_since: Option<Timestamp>,
    pub ascending: Option<bool>,
    pub ids_only: Option<bool>,
    pub cursor: Option<&'a str>,
    pub max_rows: Option<i64>,
}

fn list_elements(call: &Call) -> Result<Jsonb> {
    ListElements {
        element_type: call.text(1).as_deref(),
        updated_since: call.optional(2).map(Field::timestamp),
        ascending: call.optional(3).map(Field::boolean),
        ids_only: call.optional(4).map(Field::boolean),
        cursor: call.text(5).as_deref(),
        max_rows: call.optional(6).map(Field::int),
    }
    .run(&graph_name(call, 7)?)
}

impl ListElements<'_> {
    pub fn run(&self, name: &GraphName) -> Result<Jsonb> {
        let element_type = self
            .element_type
            .map(graph_model::parse_element_type)
            .transpose()?;
        let max_rows = max_rows(self.max_rows, DEFAULT_PAGE)?;
        let (order, direction) = match self.ascending {
            Some(true) => (Order::Ascending, "ascending"),
            _ => (Order::Descending, "descending"),
        };
        let (graph, reader) = Reader::open(name)?;
        let by = if self.updated_since.is_some() {
            "update"
        } else {
            "creation"
        };
        let kind = element_type.map_or("", ElementType::name);
        let scope = Scope::new(&graph, &["elements", kind, by, direction]);
        let after = self
            .cursor
            .map(|cursor| scope.decode_numbers(cursor))
            .transpose()?;
        let after = after.map(|[time, key]| Position {
            updated_at: Timestamp(time),
            key: Key(key),
        });

        let listing = Listing {
            element_type,
            updated_since: self.updated_since,
            order,
            after,
        };
        let mut page = listing.read(&reader, max_rows.saturating_add(1))?;
        let more = page.len() > max_rows;
        page.truncate(max_rows);
        let last = page.last().filter(|_| more).map(|last| last.position);
        let cursor = last.map(|last| scope.encode_numbers([last.updated_at.0, last.key.0]));
        if self.ids_only == Some(true) {
            return Ok(Jsonb::new(
                &object! {"cursor" => cursor, "element_ids" => page},
            )?);
        }
        let elements = load(&reader, page.iter().map(|listed| listed.element))?;
        Ok(Jsonb::new(
            &object! {"cursor" => cursor, "elements" => elements},
        )?)
    }
}

impl graph_jsonb::ToJsonb for Listed {
    fn write(&self, out: &mut graph_jsonb::Builder) -> graph_jsonb::Entry {
        let kind = self.element.element_type().name();
        object! {"rev" => self.rev.0, "type" => kind, "element_id" => self.id}.write(out)
    }
}

pub(super) struct ListNeighbors<'a> {
    pub from_ids: &'a [&'a str],
    pub direction: Option<&'a str>,
    pub label: Option<&'a str>,
    pub neighbor_label: Option<&'a str>,
    pub cursor: Option<&'a str>,
    pub max_rows: Option<i64>,
}

fn list_neighbors(call: &Call) -> Result<Jsonb> {
    let (name, from_ids) = (graph_name(call, 7)?, call.required_texts(1, "from_ids")?);
    ListNeighbors {
        from_ids: &from_ids.iter().map(String::as_str).collect::<Vec<_>>(),
        direction: call.text(2).as_deref(),
        label: call.text(3).as_deref(),
        neighbor_label: call.text(4).as_deref(),
        cursor: call.text(5).as_deref(),
        max_rows: call.optional(6).map(Field::int),
    }
    .run(&name)
}

impl ListNeighbors<'_> {
    pub fn run(&self, name: &GraphName) -> Result<Jsonb> {
        let (graph, reader) = Reader::open(name)?;
        let direction = self
            .direction
            .map_or(Ok(Direction::Both), Direction::parse)?;
        let filters = format!("{direction:?} {:?} {:?}", self.label, self.neighbor_label);
        let scope = Scope::new(&graph, &[&["neighbors", &filters], self.from_ids].concat());
        let after = self
            .cursor
            .map(|cursor| scope.decode_numbers(cursor))
            .transpose()?;
        let request = neighbors::Request {
            from_ids: self.from_ids,
            direction,
            edge_labels: LabelFilter::only(self.label),
            neighbor_labels: LabelFilter::only(self.neighbor_label),
            after: after.map_or(Key::START, |[key]| Key(key)),
            max_rows: max_rows(self.max_rows, DEFAULT_PAGE)?,
        };
        let page = neighbors::page(&StoredSource::new(&graph, &reader), &request)?;
        let last = page.edges.last().filter(|_| page.more);
        let cursor = last.map(|last| scope.encode_numbers([last.key.0]));
        let vertices = load(&reader, page.vertices.into_iter().map(ElementRef::Vertex))?;
        let edges = load(&reader, page.edges.into_iter().map(ElementRef::Edge))?;
        Ok(Jsonb::new(
            &object! {"edges" => edges, "cursor" => cursor, "vertices" => vertices},
        )?)
    }
}

fn load(reader: &Reader, elements: impl Iterator<Item = ElementRef>) -> Result<Vec<Element>> {
    elements
        .map(|element| reader.checkpoint().and_then(|()| reader.element(element)))
        .collect()
}

fn query(call: &Call) -> Result<Jsonb> {
    let (name, query) = (graph_name(call, 3)?, call.required(1, "query")?.jsonb());
    run_query(&name, Json::document(&query), call.text(2).as_deref())
}

pub(super) fn run_query(name: &GraphName, query: Json<'_>, format: Option<&str>) -> Result<Jsonb> {
    if let Some(format) = format.filter(|format| !format.eq_ignore_ascii_case("json")) {
        return gremlin::query_as_graphson(name, query, format);
    }
    let (graph, reader) = Reader::open(name)?;
    let results = gremlin::run(&graph, &reader, query)?;
    graph_gremlin::response(&results, &reader)
}

//! Declaring indexes, and counting, getting and scanning edges.

use std::collections::HashSet;

use graph_jsonb::{Builder, Entry, Json, Jsonb, Object, ToJsonb, object};
use graph_model::index::{Layout, parse_conditions};
use graph_model::predicate::Condition;
use graph_model::{
    Checkpoint, EdgeRef, Element, ElementId, ElementRef, ErrorKind, IndexName, Key, Label, Result,
    Shape, Side, quoted,
};

use super::cursor::Scope;
use super::{graph_name, max_rows};
use crate::pg::call::Call;
use crate::pg::datum::Field;
use crate::pg::entry::sql_functions;
use crate::store::index::definition::Kind;
use crate::store::index::edges::{self, Edges, Position};
use crate::store::index_ddl::{self, Declaration};
use crate::store::read::Reader;

sql_functions!(
    create_edge_index,
    create_vertex_index,
    drop_index,
    count_edges,
    get_edges,
    scan_edges
);

const MAX_PAIRS: usize = 25;
const DEFAULT_PAGE: usize = 25;
const NOT_COUNTED: i64 = -1;
const CONTEXT: Json<'static> = Json::Object(Object::EMPTY);

fn create_edge_index(call: &Call) -> Result<()> {
    index_ddl::create(&graph_name(call, 4)?, declaration(call, Kind::Edge)?)
}

fn create_vertex_index(call: &Call) -> Result<()> {
    let is_unique = call.optional(4).is_some_and(Field::boolean);
    let kind = if is_unique {
        Kind::UniqueVertex
    } else {
        Kind::Vertex
    };
    index_ddl::create(&graph_name(call, 5)?, declaration(call, kind)?)
}

fn declaration(call: &Call, kind: Kind) -> Result<Declaration> {
    let (label, name) = (label(call)?, index_name(call, 2)?);
    Ok(Declaration {
        name,
        label,
        kind,
        layout: Layout::parse(&call.required(3, "fields")?.text())?,
    })
}

fn drop_index(call: &Call) -> Result<()> {
    index_ddl::drop_index(&graph_name(call, 2)?, &index_name(call, 1)?, false)
}

fn count_edges(call: &Call) -> Result<Jsonb> {
    let (name, label) = (graph_name(call, 5)?, label(call)?);
    let ((start, side), ranges) = (start(call, 2)?, conditions(call, 4, "range")?);
    let (graph, reader) = Reader::open(&name)?;
    let edges = Edges::open(&graph, &reader, &label)?;
    let selection = (!ranges.is_empty())
        .then(|| edges.select_by_any(&ranges))
        .transpose()?;
    let count = match (vertex(&reader, start.as_str())?, selection) {
        (None, _) => 0,
        (Some(vertex), None) => edges.count(vertex, side)?,
        (Some(vertex), Some(selection)) => selection.count(vertex, side, &[])?,
    };
    Ok(Jsonb::new(&object! {
        "count" => count, "start" => start, "context" => CONTEXT, "direction" => side_name(side),
    })?)
}

fn get_edges(call: &Call) -> Result<Jsonb> {
    let (name, label, filters) = (
        graph_name(call, 5)?,
        label(call)?,
        conditions(call, 4, "filter")?,
    );
    let (sources, targets) = (distinct(call, 2, "sources")?, distinct(call, 3, "targets")?);
    let pairs = sources.len().saturating_mul(targets.len());
    if pairs > MAX_PAIRS {
        return Err(ErrorKind::LimitExceeded
            .error(format!(
                "sources and targets make {pairs} pairs; the limit is {MAX_PAIRS}"
            ))
            .with("limit", MAX_PAIRS)
            .with_hint("Ask in several calls, or use graph.scan_edges."));
    }
    let (graph, reader) = Reader::open(&name)?;
    let edges = Edges::open(&graph, &reader, &label)?;
    let vertices = |ids: &[String]| -> Result<Vec<(Key, ElementId)>> {
        let find =
            |id: &String| Ok(vertex(&reader, id)?.map(|key| (key, ElementId::from_stored(id))));
        ids.iter()
            .take(pairs)
            .filter_map(|id| find(id).transpose())
            .collect()
    };
    let (targets, mut found) = (vertices(&targets)?, Vec::new());
    for source in vertices(&sources)? {
        for target in &targets {
            for edge in edges.between(source.0, target.0)? {
                let edge = load(&reader, edge, &[&source, target])?;
                found.extend(edges::passes(&filters, &edge.0.props).then_some(edge));
            }
        }
    }
    frame(&found, found.len() as i64, None)
}

fn scan_edges(call: &Call) -> Result<Jsonb> {
    let (name, label, index) = (graph_name(call, 10)?, label(call)?, index_name(call, 2)?);
    let (start, side) = start(call, 3)?;
    let max_rows = max_rows(call.optional(5).map(Field::int), DEFAULT_PAGE)?;
    let (ranges, filters) = (
        conditions(call, 7, "range")?,
        conditions(call, 8, "filter")?,
    );
    let wants_total = wants_total(call, 9)?;
    let (graph, reader) = Reader::open(&name)?;
    let edges = Edges::open(&graph, &reader, &label)?;
    let selection = edges.select(&index, &ranges)?;

    let [range_text, filter_text] = [7, 8].map(|index| call.text(index).unwrap_or_default());
    let index_key = selection.index.key.to_string();
    let scope = Scope::new(
        &graph,
        &[
            &index_key,
            start.as_str(),
            side_name(side),
            &range_text,
            &filter_text,
        ],
    );
    let after = call
        .text(6)
        .map(|token| scope.decode(&token, read_position))
        .transpose()?;
    let Some(vertex) = vertex(&reader, start.as_str())? else {
        return frame(&[], if wants_total { 0 } else { NOT_COUNTED }, None);
    };
    let page = selection.page((vertex, side), &filters, after.as_ref(), max_rows)?;
    let total = match (wants_total, ranges.is_empty() && filters.is_empty()) {
        (false, _) => NOT_COUNTED,
        (true, true) => edges.count(vertex, side)?,
        (true, false) => selection.count(vertex, side, &filters)?,
    };
    let start = (vertex, start);
    let found = page
        .edges
        .into_iter()
        .map(|edge| load(&reader, edge, &[&start]));
    let token = page
        .end
        .map(|end| scope.encode(&[&*end.values, &end.key.0.to_be_bytes()].concat()));
    frame(&found.collect::<Result<Vec<_>>>()?, total, token)
}

fn read_position(bytes: &[u8]) -> Option<Position> {
    let (values, key) = bytes.split_last_chunk()?;
    Some(Position {
        values: values.to_vec(),
        key: Key(i64::from_be_bytes(*key)),
    })
}

fn label(call: &Call) -> Result<Label> {
    Label::new(&call.required(1, "label")?.text())
}

fn index_name(call: &Call, index: usize) -> Result<IndexName> {
    IndexName::new(&call.required(index, "index_name")?.text())
}

/// The arguments `start` and `direction`.
fn start(call: &Call, index: usize) -> Result<(ElementId, Side)> {
    let start = ElementId::new(&call.required(index, "start")?.text(), "start")?;
    let direction = call.required(index + 1, "direction")?.text();
    match [Side::Out, Side::In]
        .into_iter()
        .find(|side| side_name(*side).eq_ignore_ascii_case(&direction))
    {
        Some(side) => Ok((start, side)),
        None => Err(ErrorKind::InvalidRequest
            .error(format!(
                "direction must be OUT or IN, not {}",
                quoted(&direction)
            ))
            .with_hint("For both directions, make one call for each.")),
    }
}

fn side_name(side: Side) -> &'static str {
    if side == Side::Out { "OUT" } else { "IN" }
}

fn conditions(call: &Call, index: usize, what: &str) -> Result<Vec<Condition>> {
    parse_conditions(&call.text(index).unwrap_or_default(), what)
}

fn distinct(call: &Call, index: usize, name: &str) -> Result<Vec<String>> {
    let (mut ids, mut seen) = (call.required_texts(index, name)?, HashSet::new());
    ids.retain(|id| seen.len() > MAX_PAIRS || seen.insert(id.clone()));
    Ok(ids)
}

fn wants_total(call: &Call, index: usize) -> Result<bool> {
    let features = call
        .optional(index)
        .map(|_| call.required_texts(index, "features"));
    let features = features.transpose()?.unwrap_or_default();
    match features
        .iter()
        .find(|feature| !feature.eq_ignore_ascii_case("total"))
    {
        None => Ok(!features.is_empty()),
        Some(unknown) => Err(ErrorKind::InvalidRequest
            .error(format!("unknown feature {}", quoted(unknown)))
            .with_hint("The only feature is total.")),
    }
}

/// An id that names no vertex has no edges.
fn vertex(reader: &Reader, id: &str) -> Result<Option<Key>> {
    Ok(match reader.find(id)? {
        Some(ElementRef::Vertex(key)) => Some(key),
        _ => None,
    })
}

fn load(reader: &Reader, edge: EdgeRef, known: &[&(Key, ElementId)]) -> Result<FramedEdge> {
    reader.checkpoint()?;
    reader.edge_with_known_ends(edge, known).map(FramedEdge)
}

/// An edge as an EdgeFrame shows it.
struct FramedEdge(Element);

impl ToJsonb for FramedEdge {
    fn write(&self, out: &mut Builder) -> Entry {
        let Shape::Edge { from_id, to_id, .. } = &self.0.shape else {
            return out.null();
        };
        object! {
            "source" => from_id,
            "target" => to_id,
            "context" => CONTEXT,
            "version" => self.0.rev.0,
            "element_id" => self.0.id,
            "properties" => self.0.props,
        }
        .write(out)
    }
}

fn frame(edges: &[FramedEdge], total: i64, token: Option<String>) -> Result<Jsonb> {
    Ok(Jsonb::new(&object! {
        "count" => edges.len() as u64,
        "edges" => graph_jsonb::With(|out| out.array(edges.iter())),
        "total" => total,
        "offset" => token,
        "context" => CONTEXT,
        "hasNext" => token.is_some(),
    })?)
}

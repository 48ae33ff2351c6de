//! Adds up a property as an engine would: through the columnar view if there is one, and else by rows.

use graph_model::source::{ColumnarView, VertexScan};
use graph_model::{Direction, ElementRef, ElementType, GraphSource, LabelFilter, Result};
use graph_value::Value;

const CHUNK: usize = 512;

/// The sum of an integer property over up to `limit` vertices or edges, and how it was read: from `rows`,
/// through the `view` with no column, or from a `column`.
pub fn property_sum(
    source: &dyn GraphSource,
    (of, key): (ElementType, &str),
    limit: usize,
) -> Result<(i64, &'static str)> {
    if let Some(view) = source.lend_columnar_view()?
        && let Ok(answer) = through_view(source, &*view, (of, key), limit)
    {
        return Ok(answer);
    }
    let checkpoint = &|| source.checkpoint();
    let (mut vertices, mut edges) = (
        source.scan_vertices(&VertexScan::default())?,
        source.scan_edges(None)?,
    );
    let mut sum = 0;
    for _ in 0..limit {
        checkpoint()?;
        let element = match of {
            ElementType::Vertex => vertices.next_item(checkpoint)?.map(ElementRef::Vertex),
            ElementType::Edge => edges.next_item(checkpoint)?.map(ElementRef::Edge),
        };
        let Some(element) = element else { break };
        source.fetch_column(&[element], key, &mut |_, value| {
            sum += value.and_then(|value| value.as_i64()).unwrap_or(0);
        })?;
    }
    Ok((sum, "rows"))
}

fn through_view(
    source: &dyn GraphSource,
    view: &dyn ColumnarView,
    (of, key): (ElementType, &str),
    limit: usize,
) -> Result<(i64, &'static str)> {
    let accepted = vec![true; view.label_sets().len()];
    let mut elements = Vec::from_iter(view.nodes(&accepted)?.into_iter().flatten());
    if of == ElementType::Edge {
        let adjacency = view.adjacency(&LabelFilter::ANY, Direction::Out, &accepted)?;
        let mut runs = Vec::new();
        for node in elements.drain(..) {
            adjacency.runs(&[node], &mut runs)?;
        }
        let edges = runs
            .iter()
            .flat_map(|run| (0..run.ends.len()).map(|at| run.edge(at)));
        elements.extend(edges);
    }
    elements.truncate(limit);
    let (column, mut sum) = (view.column(of, key)?, 0);
    for chunk in elements.chunks(CHUNK) {
        source.checkpoint()?;
        let (mut codes, mut exceptions) = (Vec::new(), Vec::new());
        column.gather(chunk, &mut codes, &mut exceptions)?;
        for code in codes {
            let value = match code.checked_sub(column.dictionary_len()) {
                None => column.value(code)?,
                Some(at) => exceptions.get(at as usize).cloned().unwrap_or_default(),
            };
            if let Value::Integer(value) = value {
                sum += value;
            }
        }
    }
    Ok((
        sum,
        if column.dictionary_len() > 0 {
            "column"
        } else {
            "view"
        },
    ))
}

//! The results of a step query, as the items of a Gremlin response.

use graph_formats::tinkerpop::gremlin::{Branch, EdgeItem, Item};
use graph_formats::{Edge, Vertex};
use graph_gremlin::QueryResult;
use graph_model::{Element, GraphSource, Result, Shape};

use super::{admit_tree, label_texts};

/// Converts one result. Results nest at most 200 levels, so the recursion is bounded.
pub fn item(result: &QueryResult, graph: &dyn GraphSource) -> Result<Item> {
    graph.checkpoint()?;
    match result {
        QueryResult::Element(element) => drop(admit_tree(&element.props, graph)?),
        QueryResult::Value(value) | QueryResult::Properties(value) => {
            graph.admit(value.view().value_bytes())?
        }
        _ => {}
    }
    let count = |count: u64| i64::try_from(count).unwrap_or(i64::MAX);
    Ok(match result {
        QueryResult::Element(element) => element_item(element, graph)?,
        QueryResult::Value(value) => Item::Value(value.view().to_value()),
        QueryResult::Count(number) => Item::Count(count(*number)),
        QueryResult::Properties(props) => {
            let props = props.view().as_object();
            Item::Properties(props.map(|props| props.to_map()).unwrap_or_default())
        }
        QueryResult::Path(results) => {
            let items = results.iter().map(|result| item(result, graph));
            Item::Path(items.collect::<Result<_>>()?)
        }
        QueryResult::Groups(groups) => {
            let group =
                |(key, number): &(QueryResult, u64)| Ok((item(key, graph)?, count(*number)));
            Item::Groups(groups.iter().map(group).collect::<Result<_>>()?)
        }
        QueryResult::Tree(tree) => Item::Tree(branches(tree, graph)?),
    })
}

/// A response has no place for an element's metadata.
fn element_item(element: &Element, graph: &dyn GraphSource) -> Result<Item> {
    let (id, props) = (element.id.as_str().into(), element.props.object().to_map());
    Ok(match &element.shape {
        Shape::Vertex { labels } => Item::Vertex(Vertex {
            id,
            labels: label_texts(labels.as_slice()),
            props,
            metadata: None,
        }),
        Shape::Edge {
            label,
            from_id,
            to_id,
        } => Item::Edge(EdgeItem {
            from_labels: labels(from_id.as_str(), graph)?,
            to_labels: labels(to_id.as_str(), graph)?,
            edge: Edge {
                id: Some(id),
                label: label.as_str().into(),
                from: from_id.as_str().into(),
                to: to_id.as_str().into(),
                props,
                metadata: None,
            },
        }),
    })
}

fn branches(tree: &[graph_gremlin::Branch], graph: &dyn GraphSource) -> Result<Vec<Branch>> {
    let branch = |branch: &graph_gremlin::Branch| {
        Ok(Branch {
            item: item(&branch.root, graph)?,
            children: branches(&branch.below, graph)?,
        })
    };
    tree.iter().map(branch).collect()
}

fn labels(vertex: &str, graph: &dyn GraphSource) -> Result<Option<Vec<String>>> {
    let labels = graph.find(vertex)?.map(|vertex| graph.labels(vertex));
    let labels = labels.transpose()?;
    Ok(labels.map(|labels| label_texts(&labels)))
}

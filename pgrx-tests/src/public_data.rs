//! Public data sets, which are not part of the project.

pub use graph_test_data::find;
use serde_json::{Map, Value, json};

/// The operations that build Kelvin Lawrence's air-routes graph.
pub fn air_routes() -> Option<Vec<Value>> {
    let folder = find("air-routes")?;
    let mut operations = Vec::new();
    for (file, op) in [("nodes.csv", "add_vertex"), ("edges.csv", "add_edge")] {
        let mut reader = csv::Reader::from_path(folder.join(file)).unwrap();
        let header = reader.headers().unwrap().clone();
        for record in reader.records() {
            let (mut operation, mut props) = (json!({"op": op}), Map::new());
            for (column, cell) in header.iter().zip(&record.unwrap()) {
                match (column, column.split_once(':')) {
                    ("~id", _) => operation["element_id"] = cell.into(),
                    ("~from", _) => operation["from_id"] = cell.into(),
                    ("~to", _) => operation["to_id"] = cell.into(),
                    ("~label", _) if op == "add_edge" => operation["label"] = cell.into(),
                    ("~label", _) => operation["labels"] = json!([cell]),
                    _ if cell.is_empty() => {}
                    (_, Some((key, "string"))) => drop(props.insert(key.into(), cell.into())),
                    (_, Some((key, _))) => drop(props.insert(key.into(), cell.parse().unwrap())),
                    (_, None) => panic!("unexpected column {column}"),
                }
            }
            operation["props"] = props.into();
            operations.push(operation);
        }
    }
    Some(operations)
}

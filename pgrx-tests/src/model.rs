//! A naive graph in memory that shares no code with the extension: the answer to compare with.

use serde_json::{Value, json};

use crate::items;

/// Elements in order of insertion, without their timestamps and user.
#[derive(Debug, Clone, Default)]
pub struct Model {
    pub elements: Vec<Value>,
}

/// The index of the operation that failed, and the name of its error.
pub type Refusal = (usize, &'static str);

impl Model {
    pub fn get(&self, id: &Value) -> Option<&Value> {
        self.elements
            .iter()
            .find(|element| element["element_id"] == *id)
    }

    /// Applies a batch whose adds all have ids, and gives the response to expect.
    pub fn apply(&mut self, operations: &[Value]) -> Result<Value, Refusal> {
        for (index, operation) in operations.iter().enumerate() {
            check_form(operation).map_err(|name| (index, name))?;
        }
        let (mut next, mut touched) = (self.clone(), Vec::new());
        for (index, operation) in operations.iter().enumerate() {
            for id in next.step(operation).map_err(|name| (index, name))? {
                if !touched.contains(&id) {
                    touched.push(id);
                }
            }
        }
        let change = |id: &Value| match (next.get(id), self.get(id)) {
            (Some(now), _) => Some(
                json!({"op": "upsert", "element_id": id, "type": now["type"], "rev": now["rev"]}),
            ),
            (None, Some(old)) => {
                Some(json!({"op": "delete", "element_id": id, "type": old["type"]}))
            }
            (None, None) => None,
        };
        let changes: Vec<Value> = touched.iter().filter_map(change).collect();
        let elements: Vec<&Value> = touched.iter().filter_map(|id| next.get(id)).collect();
        let response = json!({"changes": changes, "elements": elements});
        *self = next;
        Ok(response)
    }

    /// Applies one operation, and gives the ids that it touched.
    fn step(&mut self, operation: &Value) -> Result<Vec<Value>, &'static str> {
        let (op, id) = (operation["op"].as_str().unwrap(), &operation["element_id"]);
        let kind = if op.contains("vertex") {
            "vertex"
        } else {
            "edge"
        };
        let (current, adds) = (self.get(id), op.starts_with("add"));
        if !adds && current.is_some_and(|element| element["type"] != kind) {
            return Err("not_found");
        }
        let rev = current.map_or(0, |element| element["rev"].as_i64().unwrap());
        if operation
            .get("if_rev")
            .is_some_and(|expected| *expected != rev)
        {
            return Err("graph_mutation_conflict");
        }
        match (adds, current.is_some()) {
            (true, true) => return Err("graph_element_exists"),
            (false, false) => return Err("not_found"),
            (true, false) => return self.add(operation, kind).map(|()| vec![id.clone()]),
            (false, true) => {}
        }
        let mut touched = vec![id.clone()];
        if op.starts_with("delete") {
            let is_incident = |edge: &&Value| edge["from_id"] == *id || edge["to_id"] == *id;
            touched.extend(
                self.elements
                    .iter()
                    .filter(is_incident)
                    .map(|edge| edge["element_id"].clone()),
            );
            self.elements
                .retain(|element| !touched.contains(&element["element_id"]));
            return Ok(touched);
        }
        let element = self
            .elements
            .iter_mut()
            .find(|element| element["element_id"] == *id)
            .unwrap();
        element["rev"] = json!(rev + 1);
        let props = element["props"].as_object_mut().unwrap();
        match operation["props"].as_object() {
            Some(update) => props.extend(update.clone()),
            None => props.retain(|key, _| !items(&operation["keys"]).contains(&json!(key))),
        }
        Ok(touched)
    }

    fn add(&mut self, operation: &Value, kind: &str) -> Result<(), &'static str> {
        let props = operation.get("props").cloned().unwrap_or(json!({}));
        let mut element =
            json!({"element_id": operation["element_id"], "type": kind, "props": props, "rev": 1});
        if kind == "vertex" {
            element["labels"] = kept_labels(operation).into();
        } else {
            for end in ["from_id", "to_id"] {
                self.get(&operation[end])
                    .filter(|end| end["type"] == "vertex")
                    .ok_or("not_found")?;
                element[end] = operation[end].clone();
            }
            element["label"] = operation["label"].clone();
        }
        self.elements.push(element);
        Ok(())
    }
}

fn kept_labels(operation: &Value) -> Vec<Value> {
    let mut kept = Vec::new();
    for label in operation["labels"].as_array().into_iter().flatten() {
        if !label.as_str().unwrap().trim().is_empty() && !kept.contains(label) {
            kept.push(label.clone());
        }
    }
    kept
}

/// The malformed operations that [`crate::random`] makes.
fn check_form(operation: &Value) -> Result<(), &'static str> {
    if operation["op"] == "rename" || operation.get("colour").is_some() {
        return Err("invalid_request");
    }
    if operation["op"] == "add_vertex" && kept_labels(operation).is_empty() {
        return Err("invalid_vertex_labels");
    }
    Ok(())
}

/// An element from the server, without the fields that the model does not have.
pub fn timeless(element: &Value) -> Value {
    let mut element = element.clone();
    for field in ["created_at", "updated_at", "user_id"] {
        element.as_object_mut().unwrap().remove(field).unwrap();
    }
    element
}

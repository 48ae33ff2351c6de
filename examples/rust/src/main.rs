//! The `postgres` crate: `cargo run -p graph-example -- 'host=localhost user=app' ALIAS`.

use std::collections::BTreeMap;

use postgres::fallible_iterator::FallibleIterator;
use postgres::types::ToSql;
use postgres::{Client, Error, NoTls};
use serde_json::{Value, json};

struct Graph {
    client: Client,
    alias: String,
}

impl Graph {
    fn call(&mut self, call: &str, values: &[&(dyn ToSql + Sync)]) -> Result<Value, Error> {
        let values = [&[&self.alias as _], values].concat();
        let query = format!("SELECT to_jsonb(graph.{call})");
        self.client.query_one(&query, &values)?.try_get(0)
    }

    fn apply(&mut self, operations: Value) -> Result<Value, Error> {
        self.call("apply_mutations($1, $2)", &[&operations])
    }
}

#[derive(Default)]
struct LocalCopy {
    elements: BTreeMap<String, Value>,
    version: i64,
    epoch: Option<String>,
}

fn ids(items: &Value) -> Vec<&str> {
    let items = items.as_array().into_iter().flatten();
    items
        .filter_map(|item| item["element_id"].as_str())
        .collect()
}

impl LocalCopy {
    fn catch_up(&mut self, db: &mut Graph) -> Result<(), Error> {
        loop {
            let feed = "changes($1, $2, epoch => $3::text::uuid)";
            let page = db.call(feed, &[&self.version, &self.epoch])?;
            if page["resync"] == true {
                self.read_all(db)?;
            } else {
                let changed = ids(&page["changes"]);
                let found = db.call("get_elements($1, $2)", &[&changed])?;
                for id in changed {
                    self.elements.remove(id);
                }
                self.keep(&found["elements"]);
            }
            self.version = page["version"].as_i64().unwrap_or_default();
            self.epoch = page["epoch"].as_str().map(String::from);
            if page["more"] == false {
                return Ok(());
            }
        }
    }

    fn read_all(&mut self, db: &mut Graph) -> Result<(), Error> {
        self.elements.clear();
        let mut page = Value::Null;
        loop {
            page = db.call(
                "list_elements($1, cursor => $2)",
                &[&page["cursor"].as_str()],
            )?;
            self.keep(&page["elements"]);
            if page["cursor"].is_null() {
                return Ok(());
            }
        }
    }

    fn keep(&mut self, elements: &Value) {
        for (at, id) in ids(elements).into_iter().enumerate() {
            self.elements.insert(id.to_owned(), elements[at].clone());
        }
    }

    fn show(&self) {
        let ids = Vec::from_iter(self.elements.keys().cloned());
        println!("copy: {}", ids.join(" "));
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, address, alias] = &Vec::from_iter(std::env::args())[..] else {
        return Err("expected a connection string and an alias".into());
    };
    let connect = || {
        let (client, alias) = (Client::connect(address, NoTls)?, alias.clone());
        Ok::<_, Error>(Graph { client, alias })
    };
    let (mut db, mut rival, mut copy) = (connect()?, connect()?, LocalCopy::default());

    // Apply a batch.
    db.call("create_graph($1, if_not_exists => true)", &[])?;
    db.apply(json!([
        {"op": "add_vertex", "element_id": "build", "labels": ["task"], "props": {"hours": 5}},
        {"op": "add_vertex", "element_id": "ship", "labels": ["task"], "props": {"hours": 1}},
        {"op": "add_edge", "element_id": "e", "label": "needs", "from_id": "ship", "to_id": "build"},
    ]))?;
    db.call("listen($1)", &[])?;
    copy.catch_up(&mut db)?;
    copy.show();

    // Add an hour to what the copy says. A rival was quicker, so the first attempt is a conflict.
    rival
        .apply(json!([{"op": "set_vertex_props", "element_id": "build", "props": {"hours": 8}}]))?;
    loop {
        let task = &copy.elements["build"];
        let hours = task["props"]["hours"].as_i64().unwrap_or_default() + 1;
        let Err(error) = db.apply(json!([{
            "op": "set_vertex_props", "element_id": "build", "if_rev": task["rev"],
            "props": {"hours": hours},
        }])) else {
            break;
        };
        if error.code().is_none_or(|state| state.code() != "PT409") {
            return Err(error.into());
        }
        println!("conflict at rev {}", task["rev"]);
        copy.catch_up(&mut db)?;
    }

    // Run Cypher with parameters.
    let query =
        "MATCH (t)-[:needs]->(n) WHERE n.hours > $least RETURN id(t) AS task, n.hours AS hours";
    let statement = "SELECT row FROM graph.cypher($1, $2, alias => $3)";
    for row in db
        .client
        .query(statement, &[&query, &json!({"least": 2}), alias])?
    {
        let row: Value = row.try_get(0)?;
        let task = row["task"].as_str().unwrap_or_default();
        println!("{task} waits {} hours", row["hours"]);
    }

    // Keep the copy in sync: an event says when to read the feed.
    rival.apply(json!([{"op": "delete_vertex", "element_id": "ship"}]))?;
    while copy.elements.contains_key("ship") {
        db.client.notifications().blocking_iter().next()?;
        copy.catch_up(&mut db)?;
    }
    copy.show();
    Ok(())
}

//! A client's copy of a graph, kept current the way the manual describes.

use serde_json::{Map, Value};

use crate::{Failure, Session, items};

pub struct Mirror {
    alias: String,
    pub version: i64,
    epoch: Option<String>,
    pub elements: Map<String, Value>,
    /// How often the feed could not serve it.
    pub resyncs: usize,
}

impl Mirror {
    /// A copy of the graph as it was when it was created.
    pub fn new(alias: &str) -> Self {
        Self {
            alias: alias.to_owned(),
            version: 0,
            epoch: None,
            elements: Map::new(),
            resyncs: 0,
        }
    }

    /// Follows `graph.changes` to its end, in pages of about `max_rows`.
    pub fn poll(&mut self, session: &mut Session, max_rows: i64) -> Result<(), Failure> {
        loop {
            let sql = "SELECT graph.changes($1, $2, $3, $4::text::uuid)";
            let page: Value =
                session.try_value(sql, &[&self.alias, &self.version, &max_rows, &self.epoch])?;
            if page["resync"] == true {
                self.reload(session)?;
            } else {
                self.apply(session, items(&page["changes"]))?;
            }
            self.version = page["version"].as_i64().unwrap();
            self.epoch = page["epoch"].as_str().map(str::to_owned);
            if page["more"] == false && page["resync"] == false {
                return Ok(());
            }
        }
    }

    /// Applies the events that have arrived, which must be whole and without a gap.
    pub fn follow_events(&mut self, session: &mut Session) {
        let mut next_part = 1;
        let mut events = session.events();
        while !events.is_empty() {
            for event in events {
                assert_eq!(event["version"], self.version + 1, "{event}");
                assert_eq!(event["part"], next_part, "{event}");
                assert!(
                    event["session_object"].get("truncated").is_none(),
                    "{event}"
                );
                self.apply(session, items(&event["session_object"]["changes"]))
                    .unwrap();
                next_part += 1;
                if event["part"] == event["parts"] {
                    (self.version, next_part) = (self.version + 1, 1);
                }
            }
            events = session.events();
        }
    }

    fn apply(&mut self, session: &mut Session, changes: &[Value]) -> Result<(), Failure> {
        let ids: Vec<&str> = changes
            .iter()
            .map(|change| change["element_id"].as_str().unwrap())
            .collect();
        let upserts = changes
            .iter()
            .zip(&ids)
            .filter(|(change, _)| change["op"] == "upsert");
        let upserts: Vec<&str> = upserts.map(|(_, id)| *id).collect();
        let found: Value = session.try_value(
            "SELECT graph.get_elements($1, $2)",
            &[&self.alias, &upserts],
        )?;
        for id in ids {
            self.elements.remove(id);
        }
        self.elements.extend(by_id(&found["elements"]));
        Ok(())
    }

    fn reload(&mut self, session: &mut Session) -> Result<(), Failure> {
        let (mut elements, mut cursor) = (Map::new(), None::<String>);
        loop {
            let sql = "SELECT graph.list_elements($1, cursor => $2, max_rows => 1000)";
            let page: Value = session.try_value(sql, &[&self.alias, &cursor])?;
            elements.extend(by_id(&page["elements"]));
            cursor = page["cursor"].as_str().map(str::to_owned);
            if cursor.is_none() {
                self.elements = elements;
                self.resyncs += 1;
                return Ok(());
            }
        }
    }
}

fn by_id(elements: &Value) -> impl Iterator<Item = (String, Value)> {
    let id = |element: &Value| element["element_id"].as_str().unwrap().to_owned();
    items(elements)
        .iter()
        .map(move |element| (id(element), element.clone()))
}

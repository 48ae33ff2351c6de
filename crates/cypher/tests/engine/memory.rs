//! A graph in memory, and a host that runs statements on it as the extension does.

use std::cell::Cell;
use std::collections::BTreeMap;

use graph_cypher::{
    Batches, Changes, Clock, Execution, Graph, Index, Kinds, Procedures, Result, SchemaCommand,
    Settings, Signature, Statement, Write,
};
use graph_jsonb::Jsonb;
use graph_model::index::Condition;
use graph_model::order::SortKey;
use graph_model::{
    EdgeRef, Element, ElementId, ElementRef, GraphRead, Key, LabelFilter, Labels, Props, Rev,
    Shape, Side, Timestamp, UserId,
};
use graph_tck::{Column, Procedure};
use serde_json::Value;

#[derive(Default)]
pub struct Memory {
    pub elements: BTreeMap<Key, (ElementRef, Element)>,
    pub procedures: Vec<Procedure>,
    pub unoptimized: bool,
    /// With this, rows run in batches.
    pub batch_rows: Option<usize>,
    /// How often the engine has said what a batch will read.
    pub fetches: Cell<usize>,
    ids: BTreeMap<ElementId, ElementRef>,
    /// By vertex, whether the edge leaves it, and the edge's key.
    adjacency: BTreeMap<(Key, bool, Key), EdgeRef>,
    indexes: Vec<Index>,
    last_key: i64,
}

impl Memory {
    pub fn run(&mut self, text: &str, parameters: &Value) -> Result<Vec<Value>> {
        let query = match Statement::prepare(text, !self.unoptimized, self, self)? {
            Statement::Query(query) => query,
            Statement::Schema(command) => {
                self.declare(command);
                return Ok(Vec::new());
            }
        };
        let parameters = Jsonb::new(parameters)?;
        let execution = Execution {
            graph: self,
            procedures: self,
            rng: &Default::default(),
            parameters: parameters.view().as_object().unwrap(),
            settings: Settings {
                clock: Clock {
                    transaction_micros: 1_780_000_000_000_000,
                    statement_micros: 1_780_000_000_000_000,
                },
                memory_limit: 64 << 20,
                free_labels: true,
                hydrate: true,
            },
        };
        let mut rows = Vec::new();
        let mut emit = |row: Jsonb| {
            rows.push(row.view().to_value());
            Ok(())
        };
        if query.writes() {
            let (changes, pending) = query.write(execution)?;
            pending.finish(self.store(changes), &|| Ok(()), &mut emit)?;
        } else {
            query.read(execution, &mut emit)?;
        }
        Ok(rows)
    }

    #[track_caller]
    pub fn rows(&mut self, text: &str) -> Vec<Value> {
        self.run(text, &serde_json::json!({}))
            .unwrap_or_else(|error| panic!("{text}: {error}"))
    }

    /// The rows as a multiset.
    #[track_caller]
    pub fn sorted(&mut self, text: &str) -> Vec<String> {
        let mut rows: Vec<String> = self.rows(text).iter().map(Value::to_string).collect();
        rows.sort();
        rows
    }

    pub fn explain(&self, text: &str) -> Result<String> {
        Statement::prepare(text, !self.unoptimized, self, self)?.explain(self)
    }

    fn declare(&mut self, command: SchemaCommand) {
        match command {
            SchemaCommand::Drop { name, .. } => self.indexes.retain(|index| index.name != name),
            SchemaCommand::Create(index) => {
                let name = index
                    .name
                    .unwrap_or_else(|| format!("index{}", self.indexes.len()));
                self.indexes.push(Index {
                    name,
                    label: index.label,
                    keys: index.keys,
                    unique: index.unique,
                });
            }
        }
    }

    fn store(&mut self, changes: Changes) -> Vec<Element> {
        changes
            .writes
            .into_iter()
            .filter_map(|write| self.store_one(write))
            .collect()
    }

    fn store_one(&mut self, write: Write) -> Option<Element> {
        self.last_key += 1;
        let key = Key(self.last_key);
        match write {
            Write::AddVertex { id, labels, props } => {
                let labels = Labels::from_stored(labels);
                Some(self.add(ElementRef::Vertex(key), id, Shape::Vertex { labels }, props))
            }
            Write::AddEdge {
                id,
                label,
                from_id,
                to_id,
                props,
            } => {
                let edge = EdgeRef {
                    key,
                    source: self.ids[&from_id].key(),
                    target: self.ids[&to_id].key(),
                };
                self.adjacency.insert((edge.source, true, key), edge);
                self.adjacency.insert((edge.target, false, key), edge);
                Some(self.add(
                    ElementRef::Edge(edge),
                    id,
                    Shape::Edge {
                        label,
                        from_id,
                        to_id,
                    },
                    props,
                ))
            }
            Write::Update {
                element,
                labels,
                props,
            } => {
                let (_, element) = self.elements.get_mut(&element.key()).unwrap();
                (element.props, element.rev) = (props, element.rev.next());
                if let Some(labels) = labels {
                    element.shape = Shape::Vertex {
                        labels: Labels::from_stored(labels),
                    };
                }
                Some(element.clone())
            }
            Write::DeleteEdge(edge) => {
                self.adjacency.remove(&(edge.source, true, edge.key));
                self.adjacency.remove(&(edge.target, false, edge.key));
                self.remove(edge.key)
            }
            Write::DeleteVertex(key) => self.remove(key),
        }
    }

    fn add(&mut self, place: ElementRef, id: ElementId, shape: Shape, props: Props) -> Element {
        self.ids.insert(id.clone(), place);
        let (now, user_id) = (Timestamp(1), UserId::from_stored("test"));
        let element = Element {
            id,
            shape,
            props,
            rev: Rev::FIRST,
            created_at: now,
            updated_at: now,
            user_id,
        };
        self.elements.insert(place.key(), (place, element.clone()));
        element
    }

    fn remove(&mut self, key: Key) -> Option<Element> {
        let (_, element) = self.elements.remove(&key).unwrap();
        self.ids.remove(&element.id);
        None
    }

    fn after(&self, key: Key) -> impl Iterator<Item = ElementRef> {
        self.elements
            .range(Key(key.0 + 1)..)
            .map(|(_, (place, _))| *place)
    }

    fn with_label<'a>(
        &'a self,
        label: Option<&'a str>,
        edges: bool,
    ) -> impl Iterator<Item = (Key, &'a Element)> {
        let all = self
            .elements
            .iter()
            .filter(move |(_, (place, _))| matches!(place, ElementRef::Edge(_)) == edges);
        all.map(|(key, (_, element))| (*key, element))
            .filter(move |(_, element)| {
                label.is_none_or(|label| {
                    element
                        .shape
                        .labels()
                        .iter()
                        .any(|own| own.as_str() == label)
                })
            })
    }
}

impl GraphRead for Memory {
    fn checkpoint(&self) -> graph_model::Result<()> {
        Ok(())
    }

    fn admit(&self, _: usize) -> graph_model::Result<()> {
        Ok(())
    }

    fn find(&self, id: &str) -> graph_model::Result<Option<ElementRef>> {
        Ok(self.ids.get(id).copied())
    }

    fn vertices(&self, after: Key, limit: usize) -> graph_model::Result<Vec<Key>> {
        let vertices = self
            .after(after)
            .filter(|place| matches!(place, ElementRef::Vertex(_)));
        Ok(vertices.map(ElementRef::key).take(limit).collect())
    }

    fn edges(&self, after: Key, limit: usize) -> graph_model::Result<Vec<EdgeRef>> {
        let edges = self.after(after).filter_map(|place| match place {
            ElementRef::Edge(edge) => Some(edge),
            ElementRef::Vertex(_) => None,
        });
        Ok(edges.take(limit).collect())
    }

    fn incident(
        &self,
        vertex: Key,
        side: Side,
        labels: &LabelFilter,
        after: Key,
        limit: usize,
    ) -> graph_model::Result<Vec<EdgeRef>> {
        let out = side == Side::Out;
        let edges = self
            .adjacency
            .range((vertex, out, Key(after.0 + 1))..(vertex, out, Key(i64::MAX)));
        let accepted = edges
            .map(|(_, edge)| *edge)
            .filter(|edge| labels.accepts_one_of(self.elements[&edge.key].1.shape.labels()));
        Ok(accepted.take(limit).collect())
    }

    fn candidates(
        &self,
        label: &str,
        conditions: &[Condition],
        _: usize,
    ) -> graph_model::Result<Option<Vec<Key>>> {
        let holds = |element: &Element| {
            conditions
                .iter()
                .all(|condition| condition.holds(element.props.object()))
        };
        Ok(Some(
            self.with_label(Some(label), false)
                .filter(|(_, element)| holds(element))
                .map(|(key, _)| key)
                .collect(),
        ))
    }

    fn sift(
        &self,
        conditions: &[Condition],
        after: Key,
        limit: usize,
    ) -> graph_model::Result<(Vec<Key>, Option<Key>)> {
        let mut page = self.vertices(after, limit)?;
        let next = page.get(limit - 1).copied();
        page.retain(|key| {
            conditions
                .iter()
                .all(|condition| condition.holds(self.elements[key].1.props.object()))
        });
        Ok((page, next))
    }

    fn labelled(
        &self,
        label: &str,
        after: Key,
        limit: usize,
    ) -> graph_model::Result<Option<Vec<Key>>> {
        let keys = self.with_label(Some(label), false).map(|(key, _)| key);
        Ok(Some(keys.filter(|key| *key > after).take(limit).collect()))
    }

    fn lacking_label(&self, label: &str) -> graph_model::Result<Option<Vec<Key>>> {
        let lacks = |element: &Element| {
            element
                .shape
                .labels()
                .iter()
                .all(|own| own.as_str() != label)
        };
        Ok(Some(
            self.with_label(None, false)
                .filter(|(_, element)| lacks(element))
                .map(|(key, _)| key)
                .collect(),
        ))
    }

    fn element(&self, element: ElementRef) -> graph_model::Result<Element> {
        Ok(self.elements[&element.key()].1.clone())
    }
}

impl Batches for Memory {
    fn max_rows(&self) -> usize {
        self.batch_rows.unwrap()
    }

    fn expect_edges(&self, vertices: &[Key], _: Side, _: &LabelFilter) -> Result<()> {
        self.expect_props(
            &vertices
                .iter()
                .copied()
                .map(ElementRef::Vertex)
                .collect::<Vec<_>>(),
        )
    }

    fn expect_props(&self, elements: &[ElementRef]) -> Result<()> {
        assert!(
            elements
                .iter()
                .all(|element| self.elements[&element.key()].0 == *element)
        );
        self.fetches.set(self.fetches.get() + 1);
        Ok(())
    }
}

impl Graph for Memory {
    fn batches(&self) -> Option<&dyn Batches> {
        self.batch_rows.map(|_| self as &dyn Batches)
    }

    fn read(&self) -> &dyn GraphRead {
        self
    }

    fn plan_epoch(&self) -> Result<u64> {
        Ok(self.indexes.len() as u64)
    }

    fn vertex_count(&self, label: Option<&str>) -> Result<u64> {
        Ok(self.with_label(label, false).count() as u64)
    }

    fn mean_degree(&self, label: Option<&str>) -> Result<f64> {
        Ok(self.with_label(label, true).count() as f64 / self.vertex_count(None)?.max(1) as f64)
    }

    fn indexes(&self, label: Option<&str>) -> Result<Vec<Index>> {
        Ok(self
            .indexes
            .iter()
            .filter(|index| label.is_none_or(|label| index.label == label))
            .cloned()
            .collect())
    }
}

fn typed(columns: &[Column]) -> Vec<(String, Kinds)> {
    let kinds = |column: &Column| match column.type_name.as_str() {
        "INTEGER" => Kinds::INTEGER,
        "FLOAT" | "NUMBER" => Kinds::NUMBER,
        "STRING" => Kinds::STRING,
        _ => Kinds::ANY,
    };
    columns
        .iter()
        .map(|column| (column.name.clone(), kinds(column)))
        .collect()
}

impl Procedures for Memory {
    fn signature(&self, name: &[&str], _: Option<&[Kinds]>) -> Result<Option<Signature>> {
        let found = (0..)
            .zip(&self.procedures)
            .find(|(_, procedure)| procedure.name == name.join("."));
        Ok(found.map(|(id, procedure)| Signature {
            id,
            parameters: typed(&procedure.inputs),
            required: procedure.inputs.len(),
            columns: typed(&procedure.outputs),
        }))
    }

    fn call(&self, signature: &Signature, arguments: &[Jsonb]) -> Result<Vec<Jsonb>> {
        let key = |json: &Jsonb| SortKey::of(Some(json.view()));
        let rows = self.procedures[signature.id as usize].rows.iter();
        let matching = rows.filter(|row| {
            row.iter()
                .zip(arguments)
                .all(|(cell, argument)| key(&Jsonb::new(cell).unwrap()) == key(argument))
        });
        Ok(matching
            .map(|row| Jsonb::new(&row[arguments.len()..].to_vec()).unwrap())
            .collect())
    }
}

//! A host that runs statements on a graph in memory, as the extension does on its own.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, DerefMut};

use graph_cypher::{
    Changes, Clock, Execution, Kinds, Procedures, Result, SchemaCommand, Settings, Signature,
    Statement, Write,
};
use graph_jsonb::Jsonb;
use graph_model::source::Index;
use graph_model::{EdgeRef, Element, ElementId, ElementRef, GraphSource, Key, Label};
use graph_tck::{Column, Procedure};
use graph_test_graph::{MemoryCache, MemoryGraph};
use graph_value::SortKey;
use serde_json::Value;

#[derive(Default)]
pub struct Memory {
    graph: MemoryGraph,
    pub procedures: Vec<Procedure>,
    pub unoptimized: bool,
    /// With this, optimized statements read through it.
    cache: Option<MemoryCache>,
    /// How often the row executor has taken a statement over from the chunked engine.
    pub restarts: usize,
    last_key: i64,
}

impl Deref for Memory {
    type Target = MemoryGraph;

    fn deref(&self) -> &MemoryGraph {
        &self.graph
    }
}

impl DerefMut for Memory {
    fn deref_mut(&mut self) -> &mut MemoryGraph {
        &mut self.graph
    }
}

impl Memory {
    /// With columns for some keys, or else for all. Later writes go to its overlay.
    pub fn build_cache(&mut self, keys: Option<&[&str]>) {
        self.cache = Some(MemoryCache::new(&self.graph, keys));
    }

    pub fn is_cached(&self) -> bool {
        self.cache.is_some()
    }

    /// Runs `work` without the optimizer and the cache.
    pub fn plainly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.unoptimized, true);
        let result = work(self);
        self.unoptimized = before;
        result
    }

    fn with_source<T>(&self, job: impl FnOnce(&dyn GraphSource) -> T) -> T {
        match self.cache.as_ref().filter(|_| !self.unoptimized) {
            Some(cache) => cache.with_source(&self.graph, |source| job(source)),
            None => job(&self.graph),
        }
    }

    pub fn run(&mut self, text: &str, parameters: &Value) -> Result<Vec<Value>> {
        let query = match Statement::prepare(text, !self.unoptimized, self, &self.graph)? {
            Statement::Query(query) => query,
            Statement::SchemaPlan(row) => return Ok(vec![row.to_string().into()]),
            Statement::Schema(command) => {
                self.declare(command);
                return Ok(Vec::new());
            }
        };
        let parameters = Jsonb::new(parameters)?;
        let (rows, restarts) = (RefCell::new(Vec::new()), Cell::new(0));
        let mut emit = |row: Jsonb| {
            rows.borrow_mut().push(row.view().to_value());
            Ok(())
        };
        let written = self.with_source(|source| {
            let execution = Execution {
                source,
                writer: None,
                warn: &|warning| panic!("{warning}"),
                discard_rows: &|| {
                    rows.borrow_mut().clear();
                    restarts.set(restarts.get() + 1);
                },
                procedures: self,
                rng: &Default::default(),
                parameters: parameters.view().as_object().unwrap(),
                settings: Settings {
                    clock: Clock {
                        transaction_micros: 1_780_000_000_000_000,
                        statement_micros: 1_780_000_000_000_000,
                    },
                    memory_limit: 64 << 20,
                    hydrate: true,
                },
            };
            match query.writes() {
                true => query.write(execution).map(Some),
                false => query.read(execution, &mut emit).map(|()| None),
            }
        });
        self.restarts += restarts.get();
        if let Some((changes, pending)) = written? {
            let stored = self.store(changes);
            self.cache
                .iter_mut()
                .for_each(|cache| cache.catch_up(&self.graph));
            pending.finish(stored, &|| Ok(()), &mut emit)?;
        }
        Ok(rows.into_inner())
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

    /// The rows as a multiset, and the work that they took: the graph's reads, and the engine's own
    /// units by the checkpoints that it passed.
    #[track_caller]
    pub fn sorted_with_work(&mut self, text: &str) -> (Vec<String>, usize) {
        self.reads.set(0);
        self.checkpoints_left.set(Some(usize::MAX));
        let rows = self.sorted(text);
        let checkpoints = usize::MAX - self.checkpoints_left.take().unwrap();
        (rows, self.reads.get() + checkpoints)
    }

    pub fn explain(&self, text: &str) -> Result<String> {
        let statement = Statement::prepare(text, !self.unoptimized, self, &self.graph)?;
        self.with_source(|source| statement.explain(source, &|warning| panic!("{warning}")))
    }

    fn declare(&mut self, command: SchemaCommand) {
        match command {
            SchemaCommand::Drop { name, .. } => self.indexes.retain(|index| index.name != name),
            SchemaCommand::Create(index) => {
                let name = index
                    .name
                    .unwrap_or_else(|| format!("index{}", self.indexes.len()));
                let indexes = if index.on_edges {
                    &mut self.graph.edge_indexes
                } else {
                    &mut self.graph.indexes
                };
                indexes.push(Index {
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
        let (at, id, labels, props) = match write {
            Write::AddVertex { id, labels, props } => (ElementRef::Vertex(key), id, labels, props),
            Write::AddEdge {
                id,
                label,
                from_id,
                to_id,
                props,
            } => {
                let end = |id: ElementId| self.find(id.as_str()).unwrap().unwrap().key();
                let (source, target) = (end(from_id), end(to_id));
                (
                    ElementRef::Edge(EdgeRef {
                        key,
                        source,
                        target,
                    }),
                    id,
                    vec![label],
                    props,
                )
            }
            Write::Update {
                element,
                labels,
                props,
            } => {
                let labels = labels.unwrap_or_else(|| self.labels(element).unwrap());
                (element, self.id(element).unwrap(), labels, props)
            }
            Write::DeleteEdge(EdgeRef { key, .. }) | Write::DeleteVertex(key) => {
                self.remove(key);
                return None;
            }
        };
        let labels = Vec::from_iter(labels.iter().map(Label::as_str));
        Some(self.put(at, id.as_str(), &labels, props).clone())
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

//! A query's results, with their elements loaded, and their plain JSON form.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use graph_jsonb::{Builder, Entry, Json, Jsonb, ToJsonb, With, object};
use graph_model::{Checkpoint, Element, Error, GraphSource, Result};

use crate::item::{Item, Parts};

#[derive(Debug)]
pub enum QueryResult {
    Element(Box<Element>),
    Value(Jsonb),
    Count(u64),
    Properties(Jsonb),
    Path(Vec<QueryResult>),
    Groups(Vec<(QueryResult, u64)>),
    Tree(Vec<Branch>),
}

#[derive(Debug)]
pub struct Branch {
    pub root: QueryResult,
    pub below: Vec<Branch>,
}

impl QueryResult {
    pub(crate) fn load(item: &Item, graph: &dyn GraphSource) -> Result<Self> {
        graph.checkpoint()?;
        let load = |item| Self::load(item, graph);
        let branch = |(root, below): &(Item, Item)| {
            let below = match Self::load(below, graph)? {
                Self::Tree(branches) => branches,
                _ => Vec::new(),
            };
            Ok(Branch {
                root: Self::load(root, graph)?,
                below,
            })
        };
        Ok(match item {
            Item::Element(element) => Self::Element(Box::new(graph.element(*element)?)),
            Item::Value(value) => Self::Value(Jsonb::clone(value)),
            Item::Count(count) => Self::Count(*count),
            Item::Properties(props) => Self::Properties(Jsonb::clone(props)),
            Item::Compound(compound) => match &compound.parts {
                Parts::Path(items) => Self::Path(items.iter().map(load).collect::<Result<_>>()?),
                Parts::Groups(groups) => {
                    let groups = groups.iter().map(|(key, count)| Ok((load(key)?, *count)));
                    Self::Groups(groups.collect::<Result<_>>()?)
                }
                Parts::Tree(branches) => {
                    Self::Tree(branches.iter().map(branch).collect::<Result<_>>()?)
                }
            },
        })
    }
}

/// `{"results": [...]}`
pub fn response(results: &[QueryResult], limits: &dyn Checkpoint) -> Result<Jsonb> {
    let failure = OnceCell::new();
    let writer = Writer { limits, failure };
    let results = With(|out| writer.results(results, out));
    writer.build(&object! {"results" => results})
}

/// Making the keys of a group count can fail. A builder has no error path, so the failure is kept,
/// and stops the building at its next checkpoint.
struct Writer<'g> {
    limits: &'g dyn Checkpoint,
    failure: OnceCell<Error>,
}

impl Writer<'_> {
    fn checkpoint(&self) -> Result<()> {
        match self.failure.get() {
            Some(failure) => Err(failure.clone()),
            None => self.limits.checkpoint(),
        }
    }

    fn build(&self, value: &impl ToJsonb) -> Result<Jsonb> {
        let built = Jsonb::with_checkpoints(value, &|| self.checkpoint())?;
        self.checkpoint().map(|()| built)
    }

    fn results(&self, results: &[QueryResult], out: &mut Builder) -> Entry {
        out.array((results.iter()).map(|result| With(move |out| self.result(result, out))))
    }

    fn result(&self, result: &QueryResult, out: &mut Builder) -> Entry {
        match result {
            QueryResult::Element(element) => element.write(out),
            QueryResult::Value(value) | QueryResult::Properties(value) => value.write(out),
            QueryResult::Count(count) => count.write(out),
            QueryResult::Path(items) => self.results(items, out),
            QueryResult::Tree(branches) => self.branches(branches, out),
            QueryResult::Groups(groups) => match self.counts(groups) {
                Ok(mut counts) => out.object(&mut counts),
                Err(error) => {
                    self.failure.get_or_init(|| error);
                    out.null()
                }
            },
        }
    }

    /// The number 1 and the string "1" share a key, so their counts are added. Shorter keys come
    /// first, as in jsonb, which spares the builder a long sort.
    fn counts(&self, groups: &[(QueryResult, u64)]) -> Result<Vec<(String, u64)>> {
        let mut counts = BTreeMap::<(usize, String), u64>::new();
        for (key, count) in groups {
            self.checkpoint()?;
            let key = self.key(key)?;
            *counts.entry((key.len(), key)).or_default() += count;
        }
        let counts = counts.into_iter().map(|((_, key), count)| (key, count));
        Ok(counts.collect())
    }

    fn branches(&self, branches: &[Branch], out: &mut Builder) -> Entry {
        out.array(branches.iter().map(|branch| {
            With(move |out| {
                let root = With(|out| self.result(&branch.root, out));
                let below = With(|out| self.branches(&branch.below, out));
                object! {"key" => root, "value" => below}.write(out)
            })
        }))
    }

    /// An answer as the key of a JSON object: an element's id, a string, or else JSON text.
    fn key(&self, result: &QueryResult) -> Result<String> {
        if let QueryResult::Element(element) = result {
            return Ok(element.id.as_str().to_owned());
        }
        let key = self.build(&With(|out| self.result(result, out)))?;
        Ok(match key.view() {
            Json::String(text) => text.to_owned(),
            value => {
                self.limits.admit(2 * value.value_bytes())?;
                value.to_value().to_string()
            }
        })
    }
}

//! Runs the steps depth first, on an explicit stack of cursors.
//!
//! Each traverser goes as far as it can before the next is made, which is what lets `limit` stop
//! the work. Barriers cut the steps into segments that run one after another.

use std::collections::HashSet;
use std::rc::Rc;

use graph_model::{ElementRef, GraphSource, Label, Props, Result, Side};

use crate::barrier::BarrierState;
use crate::cursor::{Cursor, IncidentEdges};
use crate::item::{Item, ItemKey, Parts, Traverser};
use crate::result::QueryResult;
use crate::step::{Query, Step};

impl Query {
    pub fn run(&self, graph: &dyn GraphSource) -> Result<Vec<QueryResult>> {
        let mut executor = Executor {
            graph,
            seen: vec![HashSet::new(); self.dedup_sets],
            keep_paths: self.steps.iter().any(|step| step.reads_path()),
        };
        let (mut cursor, steps) = self.start(graph)?;
        let mut segment_start = 0;
        for (index, step) in steps.iter().enumerate() {
            if let Step::Barrier(barrier) = step {
                let mut state = BarrierState::new(barrier);
                let segment = &steps[segment_start..index];
                executor.run(cursor, segment, &mut |traverser| {
                    state.add(traverser, graph)
                })?;
                cursor = Cursor::Ready(state.finish(graph)?.into_iter());
                segment_start = index + 1;
            }
        }
        let mut results = Vec::new();
        executor.run(cursor, &steps[segment_start..], &mut |traverser| {
            results.push(QueryResult::load(&traverser.item, graph)?);
            Ok(())
        })?;
        Ok(results)
    }
}

struct Executor<'g> {
    graph: &'g dyn GraphSource,
    seen: Vec<HashSet<ItemKey>>,
    keep_paths: bool,
}

/// What a step makes of one traverser.
enum StepOutput<'q> {
    Drop,
    Pass(Traverser),
    Many(Cursor<'q>),
}

impl Executor<'_> {
    fn run<'q>(
        &mut self,
        cursor: Cursor<'q>,
        steps: &[&'q Step],
        sink: &mut dyn FnMut(Traverser) -> Result<()>,
    ) -> Result<()> {
        if steps
            .iter()
            .any(|step| matches!(**step, Step::Range { high: Some(0), .. }))
        {
            return Ok(());
        }
        let mut counts = vec![0; steps.len()];
        // Each cursor feeds the step at its index.
        let mut stack = vec![(0, cursor)];
        'cursors: while let Some((first, cursor)) = stack.last_mut() {
            self.graph.checkpoint()?;
            let first = *first;
            let Some(mut traverser) = cursor.next(self.graph)? else {
                stack.pop();
                continue;
            };
            for (index, step) in steps.iter().enumerate().skip(first) {
                if let Step::Range { low, high } = **step {
                    counts[index] += 1;
                    if Some(counts[index]) == high {
                        // All that is waiting feeds this step or an earlier one.
                        stack.clear();
                    }
                    if counts[index] <= low {
                        continue 'cursors;
                    }
                }
                match self.apply(step, traverser)? {
                    StepOutput::Pass(next) => traverser = next,
                    StepOutput::Drop => continue 'cursors,
                    StepOutput::Many(cursor) => {
                        stack.push((index + 1, cursor));
                        continue 'cursors;
                    }
                }
            }
            sink(traverser)?;
        }
        Ok(())
    }

    fn apply<'q>(&mut self, step: &'q Step, traverser: Traverser) -> Result<StepOutput<'q>> {
        let passes = match (step, &traverser.item) {
            (Step::Range { .. } | Step::Barrier(_), _) => true,
            (Step::Dedup { set }, item) => self.seen[*set].insert(item.to_key(self.graph)?),
            (Step::SimplePath, _) => self.is_simple(&traverser.path())?,
            (Step::Path, _) => {
                let path = Item::compound(Parts::Path(traverser.path()))?;
                return Ok(self.map_to(traverser, path));
            }
            (_, &Item::Element(element)) => return self.apply_to_element(step, element, traverser),
            // Parsing has refused the steps that need an element here.
            _ => false,
        };
        Ok(filter(passes, traverser))
    }

    fn apply_to_element<'q>(
        &self,
        step: &'q Step,
        element: ElementRef,
        traverser: Traverser,
    ) -> Result<StepOutput<'q>> {
        let graph = self.graph;
        graph.checkpoint()?;
        let vertex = |key| Item::Element(ElementRef::Vertex(key));
        Ok(match (step, element) {
            (
                Step::Adjacent(direction, labels) | Step::Incident(direction, labels),
                ElementRef::Vertex(vertex),
            ) => {
                let (prefix, far_ends) = (
                    traverser.into_prefix(self.keep_paths),
                    matches!(step, Step::Adjacent(..)),
                );
                let edges =
                    IncidentEdges::new(vertex, (direction.sides(), labels), far_ends, prefix);
                StepOutput::Many(Cursor::Incident(edges))
            }
            (Step::Ends(direction), ElementRef::Edge(edge)) => {
                let end = |side: &Side| side.orient(edge.source, edge.target).0;
                self.flat_map_to(
                    traverser,
                    direction.sides().iter().map(end).map(vertex).collect(),
                )
            }
            (Step::OtherEnd, ElementRef::Edge(edge)) => {
                let far_end = edge.other_end(traverser.via.unwrap_or(edge.source));
                self.map_to(traverser, vertex(far_end))
            }
            (Step::HasLabel(labels), _) => {
                filter(labels.accepts_one_of(&graph.labels(element)?), traverser)
            }
            (Step::HasId(ids), _) => {
                let id = graph.id(element)?;
                let place = ids.binary_search_by(|at| at.as_str().cmp(id.as_str()));
                filter(place.is_ok(), traverser)
            }
            (Step::Has(condition), _) => {
                filter(condition.holds(graph.props(element)?.object()), traverser)
            }
            (Step::Values(keys), _) => {
                self.flat_map_to(traverser, self.values(&graph.props(element)?, keys)?)
            }
            (Step::Properties(keys), _) => {
                let mut props = graph.props(element)?;
                if let Some(keys) = keys {
                    let mut pairs = Vec::new();
                    for key in keys {
                        graph.checkpoint()?;
                        pairs.extend(props.get(key).map(|value| (&**key, value)));
                    }
                    props = Props::from_pairs(pairs.into_iter())?;
                }
                self.map_to(
                    traverser,
                    Item::Properties(Rc::new(props.as_jsonb().clone())),
                )
            }
            (Step::Id, _) => self.map_to(traverser, Item::value(&graph.id(element)?)?),
            (Step::Label, _) => {
                let labels = graph.labels(element)?;
                let labels: Vec<&str> = labels.iter().map(Label::as_str).collect();
                self.map_to(traverser, Item::value(&labels.join("::"))?)
            }
            _ => StepOutput::Drop,
        })
    }

    fn values(&self, props: &Props, keys: &[String]) -> Result<Vec<Item>> {
        let item = |value| self.graph.checkpoint().and_then(|()| Item::value(&value));
        if keys.is_empty() {
            return props
                .object()
                .iter()
                .map(|(_, value)| item(value))
                .collect();
        }
        let mut items = Vec::new();
        for key in keys {
            self.graph.checkpoint()?;
            items.extend(props.get(key).as_ref().map(Item::value).transpose()?);
        }
        Ok(items)
    }

    fn is_simple(&self, path: &[Item]) -> Result<bool> {
        let mut seen = HashSet::with_capacity(path.len());
        for item in path {
            if !seen.insert(item.to_key(self.graph)?) {
                return Ok(false);
            }
        }
        self.graph.checkpoint().map(|()| true)
    }

    fn map_to<'q>(&self, traverser: Traverser, item: Item) -> StepOutput<'q> {
        StepOutput::Pass(traverser.into_prefix(self.keep_paths).extend(item, None))
    }

    fn flat_map_to<'q>(&self, traverser: Traverser, items: Vec<Item>) -> StepOutput<'q> {
        let prefix = traverser.into_prefix(self.keep_paths);
        let traversers: Vec<_> = items
            .into_iter()
            .map(|item| prefix.extend(item, None))
            .collect();
        StepOutput::Many(Cursor::Ready(traversers.into_iter()))
    }
}

fn filter<'q>(passes: bool, traverser: Traverser) -> StepOutput<'q> {
    if passes {
        StepOutput::Pass(traverser)
    } else {
        StepOutput::Drop
    }
}

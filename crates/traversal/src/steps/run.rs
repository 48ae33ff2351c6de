//! Runs the steps depth first, on an explicit stack of sources.
//!
//! Each traverser goes as far as it can before the next is made, which is what lets `limit` stop
//! the work. Barriers cut the steps into stretches that run one after another.

use std::collections::HashSet;
use std::rc::Rc;

use graph_model::{ElementRef, GraphRead, Label, Props, Result, Side};

use super::Answer;
use super::barrier::Gathered;
use super::item::{Identity, Item, Parts, Traverser};
use super::source::{List, Source};
use super::step::{Query, Step};

impl Query {
    pub fn run(&self, graph: &dyn GraphRead) -> Result<Vec<Answer>> {
        let mut machine = Machine {
            graph,
            seen: vec![HashSet::new(); self.dedup_sets],
            keep_paths: self.steps.iter().any(|step| step.reads_path()),
        };
        let mut source = self.source(graph)?;
        let mut stretch_start = 0;
        for (index, step) in self.steps.iter().enumerate() {
            if let Step::Barrier(barrier) = &**step {
                let mut gathered = Gathered::new(barrier);
                let stretch = &self.steps[stretch_start..index];
                machine.run(source, stretch, &mut |traverser| {
                    gathered.add(traverser, graph)
                })?;
                source = Source::Ready(gathered.finish(graph)?.into_iter());
                stretch_start = index + 1;
            }
        }
        let mut answers = Vec::new();
        machine.run(source, &self.steps[stretch_start..], &mut |traverser| {
            answers.push(Answer::load(&traverser.item, graph)?);
            Ok(())
        })?;
        Ok(answers)
    }
}

struct Machine<'g> {
    graph: &'g dyn GraphRead,
    seen: Vec<HashSet<Identity>>,
    keep_paths: bool,
}

/// What a step makes of one traverser.
enum Outcome<'q> {
    Drop,
    Pass(Traverser),
    Fan(Source<'q>),
}

impl Machine<'_> {
    fn run<'q>(
        &mut self,
        source: Source<'q>,
        steps: &'q [Rc<Step>],
        sink: &mut dyn FnMut(Traverser) -> Result<()>,
    ) -> Result<()> {
        if steps
            .iter()
            .any(|step| matches!(**step, Step::Range { high: Some(0), .. }))
        {
            return Ok(());
        }
        let mut arrivals = vec![0; steps.len()];
        // Each source feeds the step at its index.
        let mut stack = vec![(0, source)];
        'sources: while let Some((first, source)) = stack.last_mut() {
            self.graph.checkpoint()?;
            let first = *first;
            let Some(mut traverser) = source.next(self.graph)? else {
                stack.pop();
                continue;
            };
            for (index, step) in steps.iter().enumerate().skip(first) {
                if let Step::Range { low, high } = **step {
                    arrivals[index] += 1;
                    if Some(arrivals[index]) == high {
                        // All that is waiting feeds this step or an earlier one.
                        stack.clear();
                    }
                    if arrivals[index] <= low {
                        continue 'sources;
                    }
                }
                match self.apply(step, traverser)? {
                    Outcome::Pass(next) => traverser = next,
                    Outcome::Drop => continue 'sources,
                    Outcome::Fan(source) => {
                        stack.push((index + 1, source));
                        continue 'sources;
                    }
                }
            }
            sink(traverser)?;
        }
        Ok(())
    }

    fn apply<'q>(&mut self, step: &'q Step, traverser: Traverser) -> Result<Outcome<'q>> {
        let passes = match (step, &traverser.item) {
            (Step::Range { .. } | Step::Barrier(_), _) => true,
            (Step::Dedup { set }, item) => self.seen[*set].insert(item.identity(self.graph)?),
            (Step::SimplePath, _) => self.is_simple(&traverser.path())?,
            (Step::Path, _) => {
                let path = Item::compound(Parts::Path(traverser.path()))?;
                return Ok(self.become_one(traverser, path));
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
    ) -> Result<Outcome<'q>> {
        let graph = self.graph;
        graph.checkpoint()?;
        let vertex = |key| Item::Element(ElementRef::Vertex(key));
        Ok(match (step, element) {
            (
                Step::Adjacent(direction, labels) | Step::Incident(direction, labels),
                ElementRef::Vertex(vertex),
            ) => {
                let (sides, far_ends) = (direction.sides(), matches!(step, Step::Adjacent(..)));
                let list = List::Incident {
                    vertex,
                    sides,
                    labels,
                    far_ends,
                };
                Outcome::Fan(Source::listing(
                    list,
                    traverser.into_origin(self.keep_paths),
                ))
            }
            (Step::Ends(direction), ElementRef::Edge(edge)) => {
                let end = |side: &Side| {
                    if *side == Side::Out {
                        edge.source
                    } else {
                        edge.target
                    }
                };
                self.become_many(
                    traverser,
                    direction.sides().iter().map(end).map(vertex).collect(),
                )
            }
            (Step::OtherEnd, ElementRef::Edge(edge)) => {
                let far_end = edge.other_end(traverser.via.unwrap_or(edge.source));
                self.become_one(traverser, vertex(far_end))
            }
            (Step::HasLabel(labels), _) => {
                filter(labels.accepts_one_of(&graph.labels(element)?), traverser)
            }
            (Step::HasId(ids), _) => {
                let id = graph.id(element)?;
                let place = ids.binary_search_by(|at| at.as_str().cmp(id.as_str()));
                filter(place.is_ok(), traverser)
            }
            (Step::Has(key, predicate), _) => {
                let holds = graph
                    .props(element)?
                    .get(key)
                    .is_some_and(|at| predicate.holds(at));
                filter(holds, traverser)
            }
            (Step::HasNot(key), _) => filter(graph.props(element)?.get(key).is_none(), traverser),
            (Step::Values(keys), _) => {
                self.become_many(traverser, self.values(&graph.props(element)?, keys)?)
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
                self.become_one(
                    traverser,
                    Item::Properties(Rc::new(props.as_jsonb().clone())),
                )
            }
            (Step::Id, _) => self.become_one(traverser, Item::value(&graph.id(element)?)?),
            (Step::Label, _) => {
                let labels = graph.labels(element)?;
                let labels: Vec<&str> = labels.iter().map(Label::as_str).collect();
                self.become_one(traverser, Item::value(&labels.join("::"))?)
            }
            _ => Outcome::Drop,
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
            if !seen.insert(item.identity(self.graph)?) {
                return Ok(false);
            }
        }
        self.graph.checkpoint().map(|()| true)
    }

    fn become_one<'q>(&self, traverser: Traverser, item: Item) -> Outcome<'q> {
        Outcome::Pass(traverser.into_origin(self.keep_paths).reach(item, None))
    }

    fn become_many<'q>(&self, traverser: Traverser, items: Vec<Item>) -> Outcome<'q> {
        let origin = traverser.into_origin(self.keep_paths);
        let traversers: Vec<_> = items
            .into_iter()
            .map(|item| origin.reach(item, None))
            .collect();
        Outcome::Fan(Source::Ready(traversers.into_iter()))
    }
}

fn filter<'q>(passes: bool, traverser: Traverser) -> Outcome<'q> {
    if passes {
        Outcome::Pass(traverser)
    } else {
        Outcome::Drop
    }
}

//! Reads a query, and checks that each step fits what the one before it gives.

use std::rc::Rc;

use graph_jsonb::{Array, Json};
use graph_model::Direction::{Both, In, Out};
use graph_model::predicate::{Condition, Test, ValueSet};
use graph_model::{ElementType, Error, ErrorKind, Fields, LabelFilter, Result, limits, quoted};
use graph_value::sort;

use crate::step::{Barrier, Query, Step};

/// The most steps that a query may have once `repeat` is unrolled.
const MAX_STEPS: usize = 100_000;

const STEP_NAMES: &str = "The steps are out, in, both, outE, inE, bothE, inV, outV, bothV, otherV, \
    hasLabel, hasId, has, hasNot, values, properties, project, id, label, dedup, order, limit, \
    range, count, groupCount, path, simplePath, tree and repeat.";

fn invalid(message: impl Into<String>) -> Error {
    ErrorKind::InvalidQuery.error(message)
}

impl Query {
    pub fn parse(query: Json<'_>, checkpoint: &dyn Fn() -> Result<()>) -> Result<Self> {
        limits::check_depth(query, "the query")?;
        let fields = Fields::with_errors(query, "a query", ErrorKind::InvalidQuery)?;
        fields.allow(&[&["start", "steps"]])?;
        let (name, ids) = split_step(fields.required("start", Fields::any)?, checkpoint)?;
        let start = match name {
            "V" | "v" => ElementType::Vertex,
            "E" | "e" => ElementType::Edge,
            _ => {
                return Err(invalid(format!(
                    "start must be V or E, not {}",
                    quoted(name)
                )));
            }
        };
        let start_ids = (!ids.is_empty())
            .then(|| strings("start", &ids, checkpoint))
            .transpose()?;
        let mut parser = Parser {
            steps: Vec::new(),
            discarded: 0,
            dedup_sets: 0,
            checkpoint,
        };
        if let Some(steps) = fields.array("steps")? {
            parser.steps(steps)?;
        }
        check_item_types(start, &parser.steps)?;
        let steps = parser.steps.into_iter().map(|(_, step)| step).collect();
        Ok(Self {
            start,
            start_ids,
            steps,
            dedup_sets: parser.dedup_sets,
        })
    }
}

struct Parser<'a> {
    steps: Vec<(&'a str, Rc<Step>)>,
    discarded: usize,
    dedup_sets: usize,
    checkpoint: &'a dyn Fn() -> Result<()>,
}

impl<'a> Parser<'a> {
    fn steps(&mut self, steps: Array<'a>) -> Result<()> {
        for (index, step) in steps.iter().enumerate() {
            self.step(step)
                .map_err(|error| error.located(format_args!("step {index}")))?;
        }
        Ok(())
    }

    fn step(&mut self, step: Json<'a>) -> Result<()> {
        let (name, args) = split_step(step, self.checkpoint)?;
        let step = match (name, args.as_slice()) {
            ("repeat", &[Json::Array(body), times]) => {
                return self.repeat(body, count(name, times)?);
            }
            ("repeat", _) => return Err(invalid("repeat takes a list of steps and a count")),
            ("dedup", []) => {
                self.dedup_sets += 1;
                Step::Dedup {
                    set: self.dedup_sets - 1,
                }
            }
            _ => simple_step(name, &args, self.checkpoint)?,
        };
        self.push(name, Rc::new(step))
    }

    fn repeat(&mut self, body: Array<'a>, times: u64) -> Result<()> {
        let (start, sets_before) = (self.steps.len(), self.dedup_sets);
        self.steps(body)?;
        let mut round = self.steps.split_off(start);
        if round.is_empty() || times == 0 {
            // They were made, so they count: otherwise a short query could make any number.
            self.discarded += round.len();
            return Ok(());
        }
        if self.dedup_sets > sets_before && times > 1 {
            round.push(("repeat", Rc::new(Step::Barrier(Barrier::EndOfIteration))));
        }
        for _ in 0..times {
            round
                .iter()
                .try_for_each(|(name, step)| self.push(name, Rc::clone(step)))?;
        }
        Ok(())
    }

    fn push(&mut self, name: &'a str, step: Rc<Step>) -> Result<()> {
        if self.steps.len() + self.discarded >= MAX_STEPS {
            return Err(ErrorKind::LimitExceeded
                .error(format!(
                    "the query has more than {MAX_STEPS} steps, counting repeats"
                ))
                .with("limit", MAX_STEPS));
        }
        self.steps.push((name, step));
        Ok(())
    }
}

fn split_step<'a>(
    step: Json<'a>,
    checkpoint: &dyn Fn() -> Result<()>,
) -> Result<(&'a str, Vec<Json<'a>>)> {
    checkpoint()?;
    let parts = step
        .as_array()
        .and_then(|parts| Some((parts.get(0)?.as_str()?, parts)));
    let (name, parts) =
        parts.ok_or_else(|| invalid("expected an array that starts with a name"))?;
    let args = parts.iter().skip(1).map(|arg| checkpoint().map(|()| arg));
    Ok((name, args.collect::<Result<_>>()?))
}

fn simple_step(name: &str, args: &[Json<'_>], checkpoint: &dyn Fn() -> Result<()>) -> Result<Step> {
    let list = || strings(name, args, checkpoint);
    let sorted = || sort::distinct(list()?, checkpoint);
    let any_of = || Ok::<_, Error>(LabelFilter::one_of(sorted()?.iter().map(String::as_str)));
    let labels = || {
        if args.is_empty() {
            Ok(LabelFilter::ANY)
        } else {
            any_of()
        }
    };
    let usage = |usage: &str| Err(invalid(format!("{name} takes {usage}")));
    Ok(match (name, args) {
        ("out", _) => Step::Adjacent(Out, labels()?),
        ("in", _) => Step::Adjacent(In, labels()?),
        ("both", _) => Step::Adjacent(Both, labels()?),
        ("outE", _) => Step::Incident(Out, labels()?),
        ("inE", _) => Step::Incident(In, labels()?),
        ("bothE", _) => Step::Incident(Both, labels()?),
        ("outV", []) => Step::Ends(Out),
        ("inV", []) => Step::Ends(In),
        ("bothV", []) => Step::Ends(Both),
        ("otherV", []) => Step::OtherEnd,
        ("hasLabel" | "hasId" | "project", []) => return usage("at least one string"),
        ("hasLabel", _) => Step::HasLabel(any_of()?),
        ("hasId", _) => Step::HasId(sorted()?),
        ("has", &[Json::String(key)]) => Step::Has(Condition::new(key, Test::Exists)),
        ("has", &[Json::String(key), value]) => {
            Step::Has(Condition::new(key, has_test("eq", value, checkpoint)?))
        }
        ("has", &[Json::String(key), Json::String(operator), value]) => {
            Step::Has(Condition::new(key, has_test(operator, value, checkpoint)?))
        }
        ("has", _) => return usage("a key; a key and a value; or a key, an operator and a value"),
        ("hasNot", &[Json::String(key)]) => Step::Has(Condition::new(key, Test::Missing)),
        ("hasNot", _) => return usage("one key"),
        ("values", _) => Step::Values(list()?),
        ("properties", []) => Step::Properties(None),
        ("properties" | "project", _) => Step::Properties(Some(sorted()?)),
        ("id", []) => Step::Id,
        ("label", []) => Step::Label,
        ("order", _) => Step::Barrier(order(args)?),
        ("limit", &[limit]) => Step::Range {
            low: 0,
            high: Some(count(name, limit)?),
        },
        ("limit", _) => return usage("one number"),
        ("range", &[low, high]) => range(low, high)?,
        ("range", _) => return usage("a start and an end"),
        ("count", []) => Step::Barrier(Barrier::Count),
        ("groupCount", []) => Step::Barrier(Barrier::GroupCount { key: None }),
        ("groupCount", &[Json::String(key)]) => Step::Barrier(Barrier::GroupCount {
            key: Some(key.into()),
        }),
        ("groupCount", _) => return usage("at most one key"),
        ("path", []) => Step::Path,
        ("simplePath", []) => Step::SimplePath,
        ("tree", []) => Step::Barrier(Barrier::Tree),
        (
            "outV" | "inV" | "bothV" | "otherV" | "id" | "label" | "dedup" | "count" | "path"
            | "simplePath" | "tree",
            _,
        ) => return usage("no arguments"),
        _ => return Err(invalid(format!("unknown step {}", quoted(name))).with_hint(STEP_NAMES)),
    })
}

/// Strings given one by one, or as a single list.
fn strings(
    name: &str,
    args: &[Json<'_>],
    checkpoint: &dyn Fn() -> Result<()>,
) -> Result<Vec<String>> {
    let text = |value: Json<'_>| match value {
        Json::String(text) => checkpoint().map(|()| text.to_owned()),
        _ => Err(invalid(format!(
            "{name} takes strings, not {}",
            value.kind()
        ))),
    };
    match args {
        [Json::Array(list)] => list.iter().map(text).collect(),
        _ => args.iter().copied().map(text).collect(),
    }
}

fn count(name: &str, value: Json<'_>) -> Result<u64> {
    let count = value.as_i64().and_then(|count| u64::try_from(count).ok());
    count.ok_or_else(|| invalid(format!("{name} takes a whole number that is not negative")))
}

fn range(low: Json<'_>, high: Json<'_>) -> Result<Step> {
    let low = count("range", low)?;
    let high = (high.as_i64() != Some(-1))
        .then(|| count("range", high))
        .transpose()?;
    if high.is_some_and(|high| high < low) {
        return Err(invalid("range ends before it starts"));
    }
    Ok(Step::Range { low, high })
}

fn order(args: &[Json<'_>]) -> Result<Barrier> {
    let (key, direction) = match *args {
        [] => (Json::Null, "asc"),
        [key] => (key, "asc"),
        [key, Json::String(direction)] => (key, direction),
        _ => (Json::Null, ""),
    };
    let descending = direction.eq_ignore_ascii_case("desc");
    if matches!(key, Json::Null | Json::String(_))
        && (descending || direction.eq_ignore_ascii_case("asc"))
    {
        return Ok(Barrier::Order {
            key: key.as_str().map(str::to_owned),
            descending,
        });
    }
    Err(invalid("order takes a key or null, and then asc or desc"))
}

/// What passes between two steps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ItemType {
    Vertices,
    Edges { from_a_vertex: bool },
    Values,
}

/// A step on the wrong input is refused whatever the graph holds, not only when it is reached.
fn check_item_types(start: ElementType, steps: &[(&str, Rc<Step>)]) -> Result<()> {
    let mut item_type = match start {
        ElementType::Vertex => ItemType::Vertices,
        ElementType::Edge => ItemType::Edges {
            from_a_vertex: false,
        },
    };
    for (name, step) in steps {
        let elements = (item_type != ItemType::Values, "vertices or edges");
        let vertices = (item_type == ItemType::Vertices, "vertices");
        let ((fits, needed), output) = match **step {
            Step::Adjacent(..) => (vertices, ItemType::Vertices),
            Step::Incident(..) => (
                vertices,
                ItemType::Edges {
                    from_a_vertex: true,
                },
            ),
            Step::Ends(_) => (
                (matches!(item_type, ItemType::Edges { .. }), "edges"),
                ItemType::Vertices,
            ),
            Step::OtherEnd => {
                let fits = item_type
                    == ItemType::Edges {
                        from_a_vertex: true,
                    };
                (
                    (fits, "edges that outE, inE or bothE reached"),
                    ItemType::Vertices,
                )
            }
            Step::HasLabel(_) | Step::HasId(_) | Step::Has(..) => (elements, item_type),
            Step::Values(_) | Step::Properties(_) | Step::Id | Step::Label => {
                (elements, ItemType::Values)
            }
            Step::Dedup { .. }
            | Step::Range { .. }
            | Step::SimplePath
            | Step::Barrier(Barrier::Order { .. } | Barrier::EndOfIteration) => {
                ((true, ""), item_type)
            }
            Step::Path | Step::Barrier(_) => ((true, ""), ItemType::Values),
        };
        if !fits {
            let given = match item_type {
                ItemType::Vertices => "vertices",
                ItemType::Edges { .. } => "edges",
                ItemType::Values => "values",
            };
            return Err(invalid(format!(
                "{name} needs {needed}, but is given {given}"
            )));
        }
        item_type = output;
    }
    Ok(())
}

/// The test of a `has` step.
fn has_test(
    operator: &str,
    operand: Json<'_>,
    checkpoint: &dyn Fn() -> Result<()>,
) -> Result<Test> {
    let list = || match operand.as_array() {
        Some(values) => ValueSet::of_array(values, checkpoint),
        None => Err(invalid(format!(
            "{operator} takes an array of values, not {}",
            operand.kind()
        ))),
    };
    match &*operator.to_ascii_lowercase() {
        "within" => list().map(Test::In),
        "without" => list().map(Test::NotIn),
        other => Test::comparison(other, operand)?.ok_or_else(|| {
            invalid(format!("unknown operator {}", quoted(operator)))
                .with_hint("The operators are eq, neq, lt, lte, gt, gte, within and without.")
        }),
    }
}

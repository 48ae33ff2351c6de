//! Translates bytecode into a step query, folding each modulator into the step it belongs to.

use serde_json::{Value, json};

use super::Refusal;
use super::filter::{self, constant, nothing, spread, step, text, unbound};
use crate::tinkerpop::Typed;
use crate::tinkerpop::limits::quoted;

type Steps = Result<Vec<Value>, Refusal>;

struct Instruction<'a> {
    name: &'a str,
    args: Vec<&'a Typed>,
}

impl Instruction<'_> {
    fn refuse(&self, detail: &str) -> Refusal {
        Refusal::unsupported(format!("the step {}{detail}", quoted(self.name)))
    }

    fn refuse_arguments(&self) -> Refusal {
        self.refuse(" with these arguments")
    }

    fn strings(&self) -> Result<Vec<String>, Refusal> {
        let strings = self
            .args
            .iter()
            .map(|argument| text(argument).map(Into::into));
        strings
            .collect::<Option<_>>()
            .ok_or_else(|| self.refuse_arguments())
    }

    fn integers(&self) -> Option<Vec<i64>> {
        self.unscoped()
            .iter()
            .map(|argument| argument.as_integer())
            .collect()
    }

    /// The arguments without a leading `Scope.global`, which is the default.
    fn unscoped(&self) -> &[&Typed] {
        match self.args.as_slice() {
            [scope, rest @ ..] if constant(scope, "g:Scope") == Some("global") => rest,
            all => all,
        }
    }
}

/// `bytecode` is the content of a `g:Bytecode`.
pub fn translate(bytecode: &Typed) -> Result<Value, Refusal> {
    let all = instructions(bytecode)?;
    let Some((start, rest)) = all.split_first() else {
        return Err(Refusal::malformed("the bytecode has no steps"));
    };
    if !matches!(start.name, "V" | "E") {
        return Err(start.refuse(" at the start of a traversal"));
    }
    let ids = start
        .args
        .iter()
        .flat_map(|argument| spread(argument))
        .map(filter::id);
    let ids = ids
        .collect::<Option<Vec<_>>>()
        .ok_or_else(|| start.refuse_arguments())?;
    // An empty list of ids must not turn into a start from every element.
    let mut steps = Vec::from_iter((ids.is_empty() && !start.args.is_empty()).then(nothing));
    steps.extend(sequence(rest)?);
    Ok(json!({"start": step(start.name, ids), "steps": steps}))
}

fn instructions(bytecode: &Typed) -> Result<Vec<Instruction<'_>>, Refusal> {
    let list = |key| {
        bytecode
            .get(key)
            .map(spread)
            .unwrap_or_default()
            .into_iter()
            .map(instruction)
    };
    match list("source").next() {
        Some(source) => Err(source?.refuse("")),
        None => list("step").collect(),
    }
}

fn instruction(parts: &Typed) -> Result<Instruction<'_>, Refusal> {
    if let Typed::Array(parts) | Typed::List(parts) = parts
        && let [Typed::Text(name), args @ ..] = parts.as_slice()
    {
        return Ok(Instruction {
            name,
            args: args.iter().map(unbound).collect(),
        });
    }
    Err(Refusal::malformed(
        "a step must be an array that starts with its name",
    ))
}

fn sequence(mut rest: &[Instruction]) -> Steps {
    let mut steps = Vec::new();
    while let [first, after @ ..] = rest {
        rest = match (first.name, after) {
            ("repeat", [times, after @ ..]) if times.name == "times" => {
                steps.push(repeat(first, times, 1)?);
                after
            }
            ("times", [body, after @ ..]) if body.name == "repeat" => {
                steps.push(repeat(body, first, 0)?);
                after
            }
            ("repeat" | "times", [next, ..]) if matches!(next.name, "until" | "emit") => {
                return Err(next.refuse(""));
            }
            _ => {
                let count = after.iter().take_while(|next| next.name == "by").count();
                let (modulators, after) = after.split_at(count);
                steps.extend(modulated(first, modulators)?);
                after
            }
        };
    }
    Ok(steps)
}

/// A `times` that follows its `repeat` is tested after the body, which so runs at `least` once.
fn repeat(body: &Instruction, times: &Instruction, least: i64) -> Result<Value, Refusal> {
    let [Typed::Tagged("g:Bytecode", inner)] = body.args.as_slice() else {
        return Err(body.refuse_arguments());
    };
    match times.integers().as_deref() {
        Some([count]) if *count >= 0 => Ok(json!([
            "repeat",
            sequence(&instructions(inner)?)?,
            least.max(*count)
        ])),
        _ => Err(times.refuse_arguments()),
    }
}

fn modulated(first: &Instruction, modulators: &[Instruction]) -> Steps {
    let by: Vec<&[&Typed]> = modulators.iter().map(|by| by.args.as_slice()).collect();
    let steps = match (first.name, first.unscoped()) {
        ("order", []) => order(&by).map(|step| vec![step]),
        ("groupCount", []) => group_count(&by),
        ("project", [_, ..]) => project(first.strings()?, &by).map(|step| vec![step]),
        _ => Some(plain(first)?).filter(|_| by.is_empty()),
    };
    steps.ok_or_else(|| first.refuse(" with this \"by\""))
}

/// The property that a `by` selects: its key, or the traversal `values(key)`.
fn selected_key(argument: &Typed) -> Option<&str> {
    let Typed::Tagged("g:Bytecode", inner) = argument else {
        return text(argument);
    };
    match instructions(inner).ok()?.as_slice() {
        [
            Instruction {
                name: "values",
                args,
            },
        ] if args.len() == 1 => text(args.first()?),
        _ => None,
    }
}

fn order(by: &[&[&Typed]]) -> Option<Value> {
    let direction = |argument| match constant(argument, "g:Order")? {
        "asc" | "incr" => Some("asc"),
        "desc" | "decr" => Some("desc"),
        _ => None,
    };
    Some(match by {
        [] | [[]] => json!(["order"]),
        [[only]] => match direction(only) {
            Some(direction) => json!(["order", null, direction]),
            None => json!(["order", selected_key(only)?, "asc"]),
        },
        [[key, way]] => json!(["order", selected_key(key)?, direction(way)?]),
        _ => return None,
    })
}

fn group_count(by: &[&[&Typed]]) -> Option<Vec<Value>> {
    Some(match by {
        [] | [[]] => vec![json!(["groupCount"])],
        [[only]] => match selected_token(only) {
            Some(token) => vec![json!([token]), json!(["groupCount"])],
            None => vec![json!(["groupCount", selected_key(only)?])],
        },
        _ => return None,
    })
}

/// `id` or `label`, if a `by` selects that, as a `T` or as a traversal.
fn selected_token(argument: &Typed) -> Option<&str> {
    let token = match argument {
        Typed::Tagged("g:Bytecode", inner) => match instructions(inner).ok()?.as_slice() {
            [only] if only.args.is_empty() => only.name,
            _ => return None,
        },
        _ => constant(argument, "g:T")?,
    };
    matches!(token, "id" | "label").then_some(token)
}

/// A step query cannot rename, so each `by` must select the property that its key names.
fn project(keys: Vec<String>, by: &[&[&Typed]]) -> Option<Value> {
    let selects =
        |(key, by): (&String, &&[&Typed])| matches!(by, [only] if selected_key(only) == Some(key));
    let fits = by.is_empty() || (by.len() == keys.len() && keys.iter().zip(by).all(selects));
    fits.then(|| json!(["project", keys]))
}

fn plain(instruction: &Instruction) -> Steps {
    let name = instruction.name;
    let bare = |steps| match instruction.unscoped() {
        [] => Ok(steps),
        _ => Err(instruction.refuse_arguments()),
    };
    match name {
        "out" | "in" | "both" | "outE" | "inE" | "bothE" | "values" | "properties" | "hasNot" => {
            Ok(vec![step(name, instruction.strings()?)])
        }
        "inV" | "outV" | "bothV" | "otherV" | "id" | "label" | "dedup" | "count" | "path"
        | "simplePath" | "tree" => bare(vec![json!([name])]),
        "has" => filter::has(&instruction.args),
        "hasId" | "hasLabel" => filter::one_of(name, &instruction.args),
        "limit" | "range" | "skip" => range(instruction).map(|step| vec![step]),
        "identity" => bare(Vec::new()),
        // A driver's `iterate()` appends one of these.
        "none" | "discard" => bare(vec![nothing()]),
        "order" | "groupCount" | "project" => Err(instruction.refuse_arguments()),
        "repeat" => Err(instruction.refuse(" without \"times\"")),
        _ => Err(instruction.refuse("")),
    }
}

/// As in Gremlin, a range that ends at -1 has no end.
fn range(instruction: &Instruction) -> Result<Value, Refusal> {
    match (instruction.name, instruction.integers().as_deref()) {
        ("limit", Some([-1])) => Ok(json!(["range", 0, -1])),
        ("limit", Some([count @ (0..)])) => Ok(json!(["limit", count])),
        ("skip", Some([low @ (0..)])) => Ok(json!(["range", low, -1])),
        ("range", Some([low @ (0..), high])) if *high == -1 || high >= low => {
            Ok(json!(["range", low, high]))
        }
        _ => Err(instruction.refuse_arguments()),
    }
}

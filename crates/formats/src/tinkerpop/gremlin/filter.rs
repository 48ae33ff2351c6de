//! Translates `has`, `hasId` and `hasLabel`, with their predicates, into filters of a step query.

use serde_json::{Value, json};

use super::Refusal;
use crate::tinkerpop::Typed;
use crate::tinkerpop::limits::quoted;
use crate::tinkerpop::stored::{id_text, small_to_stored};

type Steps = Result<Vec<Value>, Refusal>;

/// One comparison. A predicate becomes a list of them, which must all hold.
enum Test<'a> {
    Compare(&'a str, &'a Typed),
    Within(Vec<&'a Typed>),
    Without(Vec<&'a Typed>),
}

/// A step that lets nothing through.
pub fn nothing() -> Value {
    json!(["limit", 0])
}

pub fn step(name: &str, args: impl IntoIterator<Item = String>) -> Value {
    std::iter::once(name.to_owned()).chain(args).collect()
}

/// The value of a binding, or any other argument as it is.
pub fn unbound(argument: &Typed) -> &Typed {
    match argument {
        Typed::Tagged("g:Binding", binding) => binding.get("value").map_or(argument, unbound),
        _ => argument,
    }
}

/// The items of a list, or any other argument alone.
pub fn spread(argument: &Typed) -> Vec<&Typed> {
    match unbound(argument) {
        Typed::Array(items) | Typed::List(items) | Typed::Set(items) => {
            items.iter().map(unbound).collect()
        }
        single => vec![single],
    }
}

/// The constant of an enum such as `g:T`.
pub fn constant<'a>(argument: &'a Typed, kind: &str) -> Option<&'a str> {
    match argument {
        Typed::Tagged(name, content) if *name == kind => text(content),
        _ => None,
    }
}

pub fn text(argument: &Typed) -> Option<&str> {
    match argument {
        Typed::Text(text) => Some(text),
        _ => None,
    }
}

/// An id, or the id of an element that is passed in its place.
pub fn id(argument: &Typed) -> Option<String> {
    match argument {
        Typed::Tagged("g:Vertex" | "g:Edge", element) => id(element.get("id")?),
        _ if is_data(argument) => id_text(argument.clone()),
        _ => None,
    }
}

fn is_data(argument: &Typed) -> bool {
    match argument {
        Typed::Tagged(name, _) => !matches!(
            *name,
            "g:Bytecode" | "g:Lambda" | "g:P" | "g:TextP" | "g:Binding" | "g:Vertex" | "g:Edge"
        ),
        _ => true,
    }
}

pub fn has(args: &[&Typed]) -> Steps {
    match args {
        [Typed::Text(key)] => Ok(vec![json!(["has", key])]),
        [Typed::Text(key), condition] => tests(condition)?
            .into_iter()
            .map(|t| on_key(key, t))
            .collect(),
        [Typed::Text(label), key @ Typed::Text(_), condition] => {
            Ok([vec![json!(["hasLabel", label])], has(&[key, condition])?].concat())
        }
        [token, condition] if constant(token, "g:T") == Some("id") => one_of("hasId", &[condition]),
        [token, condition] if constant(token, "g:T") == Some("label") => {
            one_of("hasLabel", &[condition])
        }
        _ => Err(Refusal::unsupported(
            "the step \"has\" with these arguments",
        )),
    }
}

fn on_key(key: &str, test: Test) -> Result<Value, Refusal> {
    let stored = |operand: &Typed| match is_data(operand) {
        true => Ok(small_to_stored(operand.clone())),
        false => Err(Refusal::unsupported(
            "the step \"has\" with a traversal, lambda or element",
        )),
    };
    let list = |operands: Vec<&Typed>| {
        operands
            .into_iter()
            .map(stored)
            .collect::<Result<Value, _>>()
    };
    Ok(match test {
        Test::Compare("eq", operand) => json!(["has", key, stored(operand)?]),
        Test::Compare(operator, operand) => json!(["has", key, operator, stored(operand)?]),
        Test::Within(operands) => json!(["has", key, "within", list(operands)?]),
        Test::Without(operands) => json!(["has", key, "without", list(operands)?]),
    })
}

/// `hasId` or `hasLabel`, which in a step query can only list what is allowed.
pub fn one_of(name: &str, args: &[&Typed]) -> Steps {
    let refusal = || Refusal::unsupported(format!("the step \"{name}\" with these arguments"));
    let tests = match args {
        [] => return Err(refusal()),
        [predicate @ Typed::Tagged("g:P" | "g:TextP", _)] => tests(predicate)?,
        _ => vec![Test::Within(
            args.iter().flat_map(|argument| spread(argument)).collect(),
        )],
    };
    let name_of = |operand| {
        if name == "hasId" {
            id(operand)
        } else {
            text(operand).map(Into::into)
        }
    };
    let translate = |test| {
        let allowed = alternatives(test)?
            .into_iter()
            .map(name_of)
            .collect::<Option<Vec<_>>>()?;
        Some(if allowed.is_empty() {
            nothing()
        } else {
            step(name, allowed)
        })
    };
    tests
        .into_iter()
        .map(translate)
        .collect::<Option<_>>()
        .ok_or_else(refusal)
}

/// The values that pass a test, if they can be listed.
fn alternatives(test: Test<'_>) -> Option<Vec<&Typed>> {
    match test {
        Test::Compare("eq", operand) => Some(vec![operand]),
        Test::Within(operands) => Some(operands),
        _ => None,
    }
}

fn tests(condition: &Typed) -> Result<Vec<Test<'_>>, Refusal> {
    let Typed::Tagged(kind @ ("g:P" | "g:TextP"), predicate) = condition else {
        return Ok(vec![Test::Compare("eq", condition)]);
    };
    let (Some(name), Some(value)) = (
        predicate.get("predicate").and_then(text),
        predicate.get("value"),
    ) else {
        return Err(Refusal::malformed(format!(
            "a {kind} needs a predicate and a value"
        )));
    };
    let refusal = || Refusal::unsupported(format!("the predicate {}", quoted(name)));
    let only = |part| {
        <[Test; 1]>::try_from(tests(part)?)
            .map(|[t]| t)
            .map_err(|_| refusal())
    };
    let operands = spread(value);
    Ok(match (name, operands.as_slice()) {
        ("eq" | "neq" | "lt" | "lte" | "gt" | "gte", _) => {
            vec![Test::Compare(name, unbound(value))]
        }
        ("within", _) => vec![Test::Within(operands)],
        ("without", _) => vec![Test::Without(operands)],
        ("between", [low, high]) => vec![Test::Compare("gte", low), Test::Compare("lt", high)],
        ("inside", [low, high]) => vec![Test::Compare("gt", low), Test::Compare("lt", high)],
        ("and", [_, ..]) => {
            let parts = operands
                .into_iter()
                .map(tests)
                .collect::<Result<Vec<_>, _>>()?;
            parts.into_iter().flatten().collect()
        }
        ("or", _) => {
            let mut allowed = Vec::new();
            for part in operands {
                allowed.extend(alternatives(only(part)?).ok_or_else(refusal)?);
            }
            vec![Test::Within(allowed)]
        }
        // The opposite of an ordering is no ordering, since values of two types pass neither.
        ("not", [part]) => vec![match only(part)? {
            Test::Compare("eq", operand) => Test::Compare("neq", operand),
            Test::Compare("neq", operand) => Test::Compare("eq", operand),
            Test::Within(operands) => Test::Without(operands),
            Test::Without(operands) => Test::Within(operands),
            Test::Compare(..) => return Err(refusal()),
        }],
        _ => return Err(refusal()),
    })
}

//! Functions of strings. Positions count Unicode code points.

use unicode_normalization::UnicodeNormalization;

use super::{Function, function, text};
use crate::run::Run;
use crate::value::{Kinds as K, Value};
use crate::{Class, Result};

const S: K = K::STRING;

pub const FUNCTIONS: &[Function] = &[
    function("toUpper", &[S], S, upper),
    function("upper", &[S], S, upper),
    function("toLower", &[S], S, lower),
    function("lower", &[S], S, lower),
    function("trim", &[S], S, |_, args| Ok(text(args, 0).trim().into())),
    function("btrim", &[S, S], S, |_, args| {
        Ok(text(args, 0).trim_matches(trimmed(args)).into())
    })
    .requiring(1),
    function("ltrim", &[S, S], S, |_, args| {
        Ok(text(args, 0).trim_start_matches(trimmed(args)).into())
    })
    .requiring(1),
    function("rtrim", &[S, S], S, |_, args| {
        Ok(text(args, 0).trim_end_matches(trimmed(args)).into())
    })
    .requiring(1),
    function("left", &[S, K::INTEGER], S, |_, args| {
        Ok(split_after(text(args, 0), count(args, 1)?).0.into())
    }),
    function("right", &[S, K::INTEGER], S, |_, args| {
        let skipped = text(args, 0)
            .chars()
            .count()
            .saturating_sub(count(args, 1)?);
        Ok(split_after(text(args, 0), skipped).1.into())
    }),
    function("substring", &[S, K::INTEGER, K::INTEGER], S, |_, args| {
        let rest = split_after(text(args, 0), count(args, 1)?).1;
        Ok(split_after(rest, count(args, 2)?).0.into())
    })
    .requiring(2),
    function("replace", &[S, S, S, K::INTEGER], S, replace).requiring(3),
    function("split", &[S, S.or(K::LIST)], K::LIST, split),
    function("normalize", &[S, S], S, |run, args| {
        normalized(run, args).map(Value::from)
    })
    .requiring(1),
    function(
        "IS NORMALIZED",
        &[K::ANY, S],
        K::BOOLEAN,
        |run, args| match args.first() {
            Some(Value::String(text)) => Ok(Value::Bool(normalized(run, args)? == **text)),
            _ => Ok(Value::Null),
        },
    )
    .requiring(1),
    function("randomUUID", &[], S, |run, _| {
        let uuid = uuid::Builder::from_random_bytes(run.random_bits().to_le_bytes());
        Ok(uuid.into_uuid().to_string().into())
    })
    .volatile(),
];

fn upper(_: &Run<'_>, args: &[Value]) -> Result<Value> {
    Ok(text(args, 0).to_uppercase().into())
}

fn lower(_: &Run<'_>, args: &[Value]) -> Result<Value> {
    Ok(text(args, 0).to_lowercase().into())
}

fn trimmed(args: &[Value]) -> impl Fn(char) -> bool {
    let listed: rustc_hash::FxHashSet<char> = text(args, 1).chars().collect();
    let blanks = args.len() == 1;
    move |c| listed.contains(&c) || (blanks && c.is_whitespace())
}

/// A length or position; without the argument, no limit.
fn count(args: &[Value], index: usize) -> Result<usize> {
    match args.get(index) {
        Some(Value::Integer(count)) => usize::try_from(*count).map_err(|_| {
            Class::Argument.error(format!(
                "a position or length must not be negative, but is {count}"
            ))
        }),
        _ => Ok(usize::MAX),
    }
}

fn split_after(text: &str, characters: usize) -> (&str, &str) {
    let at = text.char_indices().nth(characters);
    text.split_at(at.map_or(text.len(), |(at, _)| at))
}

fn replace(run: &Run<'_>, args: &[Value]) -> Result<Value> {
    let (original, search, replacement) = (text(args, 0), text(args, 1), text(args, 2));
    run.reserve(
        original
            .matches(search)
            .count()
            .saturating_mul(replacement.len()),
    )?;
    Ok(original
        .replacen(search, replacement, count(args, 3)?)
        .into())
}

fn normalized(run: &Run<'_>, args: &[Value]) -> Result<String> {
    let original = text(args, 0);
    let mut chars: Box<dyn Iterator<Item = char>> = match text(args, 1) {
        "NFD" => Box::new(original.nfd()),
        "NFKC" => Box::new(original.nfkc()),
        "NFKD" => Box::new(original.nfkd()),
        _ => Box::new(original.nfc()),
    };
    let mut result = String::new();
    chars.try_for_each(|c| run.pulse.tick().map(|()| result.push(c)))?;
    Ok(result)
}

/// At one separator, or at each of a list of them.
fn split(run: &Run<'_>, args: &[Value]) -> Result<Value> {
    let separators = match args.get(1) {
        Some(Value::List(list)) => list,
        _ => args.get(1..).unwrap_or_default(),
    };
    let mut parts = vec![text(args, 0)];
    for separator in separators {
        let separator = match separator {
            Value::String(separator) => &**separator,
            Value::Null => return Ok(Value::Null),
            other => return Err(other.mismatch(S)),
        };
        for part in std::mem::take(&mut parts)
            .into_iter()
            .flat_map(|part| part.split(separator))
        {
            run.pulse.tick()?;
            // An empty separator also matches at both ends.
            if !(separator.is_empty() && part.is_empty()) {
                parts.push(part);
            }
        }
    }
    Ok(parts.into_iter().map(Value::from).collect())
}

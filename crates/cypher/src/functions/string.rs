//! Functions of strings. Positions count Unicode code points.

use std::cell::Cell;

use graph_query::function::{Function, FunctionContext, function};
use graph_query::text::{self, append, chunks, each_match, split_after};
use graph_value::{Kinds as K, Meter, Value};
use rustc_hash::FxHashSet;
use unicode_normalization::UnicodeNormalization;

use super::arguments::text;
use crate::{Class, Error, Result};

const S: K = K::STRING;
/// Normalization sorts a run of combining marks in one step, which cannot be interrupted.
const MAX_COMBINING_MARKS: usize = 100_000;

pub const FUNCTIONS: &[Function] = &[
    function("toUpper", &[S], S, upper),
    function("upper", &[S], S, upper),
    function("toLower", &[S], S, lower),
    function("lower", &[S], S, lower),
    function("trim", &[S], S, |context, args| {
        trim(context, args, true, true)
    }),
    function("btrim", &[S, S], S, |context, args| {
        trim(context, args, true, true)
    })
    .requiring(1),
    function("ltrim", &[S, S], S, |context, args| {
        trim(context, args, true, false)
    })
    .requiring(1),
    function("rtrim", &[S, S], S, |context, args| {
        trim(context, args, false, true)
    })
    .requiring(1),
    function("left", &[S, K::INTEGER], S, |context, args| {
        Ok(
            split_after(text(args, 0), count(args, 1)?, context.interrupts())?
                .0
                .into(),
        )
    }),
    function("right", &[S, K::INTEGER], S, |context, args| {
        let skipped = text(args, 0)
            .chars()
            .count()
            .saturating_sub(count(args, 1)?);
        Ok(split_after(text(args, 0), skipped, context.interrupts())?
            .1
            .into())
    }),
    function(
        "substring",
        &[S, K::INTEGER, K::INTEGER],
        S,
        |context, args| {
            let rest = split_after(text(args, 0), count(args, 1)?, context.interrupts())?.1;
            Ok(split_after(rest, count(args, 2)?, context.interrupts())?
                .0
                .into())
        },
    )
    .requiring(2),
    function("replace", &[S, S, S, K::INTEGER], S, replace).requiring(3),
    function("split", &[S, S.or(K::LIST)], K::LIST, split),
    function("normalize", &[S, S], S, |context, args| {
        Value::try_string(&normalized(context, args)?, context.interrupts())
    })
    .requiring(1),
    function(
        "IS NORMALIZED",
        &[K::ANY, S],
        K::BOOLEAN,
        |context, args| match args.first() {
            Some(Value::String(text)) => Ok(Value::Bool(normalized(context, args)? == **text)),
            _ => Ok(Value::Null),
        },
    )
    .requiring(1),
    function("randomUUID", &[], S, |context, _| {
        let uuid = uuid::Builder::from_random_bytes(context.random_bits().to_le_bytes());
        Ok(uuid.into_uuid().to_string().into())
    })
    .volatile(),
];

fn upper(context: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    let mut parts =
        chunks(text(args, 0), context.interrupts()).map(|chunk| chunk.map(str::to_uppercase));
    let mut upper = parts.next().transpose()?.unwrap_or_default();
    parts.try_for_each(|part| part.map(|part| upper.push_str(&part)))?;
    Value::try_string(&upper, context.interrupts())
}

fn lower(context: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    Value::try_string(
        &text::lowercase(text(args, 0), context.interrupts())?,
        context.interrupts(),
    )
}

fn trim(context: &dyn FunctionContext, args: &[Value], start: bool, end: bool) -> Result<Value> {
    let mut listed = FxHashSet::default();
    for chunk in chunks(text(args, 1), context.interrupts()) {
        listed.extend(chunk?.chars());
    }
    let trims = |c: char| listed.contains(&c) || (args.len() == 1 && c.is_whitespace());
    let mut kept = text(args, 0);
    if start {
        kept = text::trim_start(kept, trims, context.interrupts())?;
    }
    if end {
        kept = text::trim_end(kept, trims, context.interrupts())?;
    }
    Ok(kept.into())
}

/// An argument that is a length or a position. An absent one means no limit.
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

fn replace(context: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    let (original, search, replacement) = (text(args, 0), text(args, 1), text(args, 2));
    let (most, mut matches) = (count(args, 3)?, 0);
    each_match(original, search, context.interrupts(), |_| {
        matches += usize::from(matches < most);
        Ok(matches < most)
    })?;
    let kept = original.len() - matches * search.len();
    let length = matches
        .saturating_mul(replacement.len())
        .saturating_add(kept);
    let (mut result, mut done) = (context.string_buffer(length)?, 0);
    if matches > 0 {
        each_match(original, search, context.interrupts(), |at| {
            append(
                &mut result,
                original.get(done..at).unwrap_or_default(),
                context.interrupts(),
            )?;
            append(&mut result, replacement, context.interrupts())?;
            (done, matches) = (at + search.len(), matches - 1);
            Ok(matches > 0)
        })?;
    }
    append(&mut result, original.split_at(done).1, context.interrupts())?;
    Ok(result.into())
}

fn normalized(context: &dyn FunctionContext, args: &[Value]) -> Result<String> {
    // How many characters the library has taken since it last gave one.
    let pending = Cell::new(0);
    let takes = |_: &char| pending.replace(pending.get() + 1) < MAX_COMBINING_MARKS;
    let original = text(args, 0).chars().take_while(takes);
    let chars: Box<dyn Iterator<Item = char>> = match text(args, 1) {
        "NFD" => Box::new(original.nfd()),
        "NFKC" => Box::new(original.nfkc()),
        "NFKD" => Box::new(original.nfkd()),
        _ => Box::new(original.nfc()),
    };
    let mut result = String::new();
    for c in chars {
        if pending.get() > MAX_COMBINING_MARKS {
            return Err(Error::value_limit(
                format!("a string has more than {MAX_COMBINING_MARKS} combining marks in a row"),
                MAX_COMBINING_MARKS,
                "Remove the marks before normalizing it.",
            ));
        }
        context.interrupts().spend(1 + pending.take())?;
        result.push(c);
    }
    Ok(result)
}

/// Splits a string at one separator, or at each of a list of them.
fn split(context: &dyn FunctionContext, args: &[Value]) -> Result<Value> {
    let separators = match args.get(1) {
        Some(Value::List(list)) => list,
        _ => args.get(1..).unwrap_or_default(),
    };
    let mut parts = vec![text(args, 0)];
    for separator in separators {
        let separator = match separator {
            Value::String(separator) => &**separator,
            Value::Null => return Ok(Value::Null),
            other => return Err(other.mismatch(S).into()),
        };
        context.interrupts().tick()?;
        for whole in std::mem::take(&mut parts) {
            let mut start = 0;
            let mut cut = |end: usize| {
                // An empty separator also matches at both ends.
                let part = whole.get(start..end);
                parts.extend(part.filter(|part| !(separator.is_empty() && part.is_empty())));
                start = end + separator.len();
            };
            context.interrupts().tick()?;
            each_match(whole, separator, context.interrupts(), |at| {
                cut(at);
                Ok(true)
            })?;
            cut(whole.len());
        }
    }
    let parts = parts
        .into_iter()
        .map(|part| Value::try_string(part, context.interrupts()));
    Value::try_list(parts, context.interrupts())
}

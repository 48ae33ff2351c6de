//! The text of an index's fields, and of ranges and filters.
//!
//! Double quotes protect separators in a name or a value. Within them, a quote is written twice.

use graph_jsonb::{Jsonb, With};
use graph_value::tag::Tag;

use crate::error::{Error, ErrorKind, Result, quoted};
use crate::limits;
use crate::predicate::{Condition, Test, ValueSet};

const MAX_FIELDS: usize = 16;
const MAX_CONDITIONS: usize = 100;
const MAX_VALUES: usize = 10_000;

const FIELDS_HINT: &str =
    "Write fields as: type, createdAt DESC. Put a name with spaces in double quotes.";
const CONDITIONS_HINT: &str = "Write field:operator:value, joined by ';'. The operators are eq, gt, \
    gte, lt, lte, bt (two values) and in. Put text that holds ':', ';' or ',' in double quotes.";

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Field {
    pub name: String,
    pub descending: bool,
}

/// Splits at the separators that are not within quotes.
fn split(text: &str, is_separator: fn(char) -> bool) -> impl Iterator<Item = &str> {
    let mut within_quotes = false;
    text.split(move |character| {
        within_quotes ^= character == '"';
        !within_quotes && is_separator(character)
    })
}

enum Word<'a> {
    Bare(&'a str),
    Quoted(String),
}

impl<'a> Word<'a> {
    /// `None` if it is empty, or has a stray quote.
    fn read(text: &'a str) -> Option<Self> {
        let text = text.trim();
        let Some(inner) = text.strip_prefix('"') else {
            return (!text.is_empty() && !text.contains('"')).then_some(Self::Bare(text));
        };
        let pieces: Vec<&str> = inner.strip_suffix('"')?.split("\"\"").collect();
        pieces
            .iter()
            .all(|piece| !piece.contains('"'))
            .then(|| Self::Quoted(pieces.join("\"")))
    }

    fn into_text(self) -> String {
        match self {
            Self::Bare(text) => text.to_owned(),
            Self::Quoted(text) => text,
        }
    }

    fn into_value(self) -> Result<Jsonb> {
        let value = match self {
            Self::Bare(text) if text.eq_ignore_ascii_case("true") => Jsonb::new(&true),
            Self::Bare(text) if text.eq_ignore_ascii_case("false") => Jsonb::new(&false),
            Self::Bare(text) if is_number(text) => {
                let sign = if text.starts_with('-') { "-" } else { "" };
                let number = format!("{sign}0{}", text.trim_start_matches(['+', '-']));
                Jsonb::new(&With(|out| out.number(&number)))
            }
            _ => Jsonb::new(&self.into_text()),
        };
        Ok(value?)
    }
}

fn is_number(text: &str) -> bool {
    text.bytes()
        .all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte))
        && text.parse::<f64>().is_ok()
}

/// Reads `date("2026-06-06")` and its like. `None` if the text has another form.
fn temporal(text: &str) -> Option<Result<Jsonb>> {
    let (name, literal) = text.trim().strip_suffix("\")")?.split_once("(\"")?;
    let tag = match &*name.to_ascii_lowercase() {
        "date" => "gx:LocalDate",
        "localtime" => "gx:LocalTime",
        "time" => "gx:OffsetTime",
        "localdatetime" => "gx:LocalDateTime",
        "datetime" => "gx:ZonedDateTime",
        "duration" => "gx:Duration",
        _ => return None,
    };
    if graph_temporal::order_key(tag, literal).is_none() {
        let message = format!("{} is not a {name} in ISO 8601", quoted(literal));
        return Some(Err(ErrorKind::InvalidRequest.error(message)));
    }
    let value = Jsonb::new(&Tag(tag, literal));
    Some(value.map_err(Error::from))
}

/// A field's name, in quotes if it needs them.
pub(super) fn spelled(name: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-.@".contains(character);
    if !name.is_empty() && name.chars().all(is_plain) {
        return name.to_owned();
    }
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub(super) fn parse_fields(text: &str) -> Result<Vec<Field>> {
    let parse = |part: &str| {
        let mut words = split(part, char::is_whitespace).filter(|word| !word.is_empty());
        let name = Word::read(words.next()?)?.into_text();
        let direction = words.next().unwrap_or("asc").to_ascii_lowercase();
        (matches!(&*direction, "asc" | "desc") && words.next().is_none()).then(|| Field {
            name,
            descending: direction == "desc",
        })
    };
    let malformed = |part: &str| -> Error {
        let message = format!(
            "field {} is not a name with ASC or DESC",
            quoted(part.trim())
        );
        ErrorKind::InvalidRequest
            .error(message)
            .with_hint(FIELDS_HINT)
    };
    limits::check_text(text, "the list of fields")?;
    at_most(
        split(text, |at| at == ','),
        MAX_FIELDS,
        "fields in an index",
    )?
    .into_iter()
    .map(|part| parse(part).ok_or_else(|| malformed(part)))
    .collect()
}

/// Reads `type:eq:0;createdAt:bt:5,9`. `what` is `range` or `filter`.
pub fn parse_conditions(text: &str, what: &str) -> Result<Vec<Condition>> {
    limits::check_text(text, &format!("the text of the {what}s"))?;
    let parts = split(text, |at| at == ';').filter(|part| !part.trim().is_empty());
    let parts = at_most(parts, MAX_CONDITIONS, &format!("{what}s"))?;
    parts
        .into_iter()
        .map(|part| parse_condition(part, what))
        .collect()
}

fn at_most<'a>(
    parts: impl Iterator<Item = &'a str>,
    limit: usize,
    what: &str,
) -> Result<Vec<&'a str>> {
    let parts: Vec<&str> = parts.take(limit + 1).collect();
    if parts.len() > limit {
        return Err(ErrorKind::LimitExceeded
            .error(format!("more than {limit} {what}"))
            .with("limit", limit));
    }
    Ok(parts)
}

fn parse_condition(text: &str, what: &str) -> Result<Condition> {
    let malformed = |problem: &str| -> Error {
        let message = format!("{what} {} {problem}", quoted(text));
        ErrorKind::InvalidRequest
            .error(message)
            .with_hint(CONDITIONS_HINT)
    };
    let word =
        |text| Word::read(text).ok_or_else(|| malformed("has an empty part or a stray quote"));
    let [field, operator, values] = split(text, |at| at == ':').take(4).collect::<Vec<_>>()[..]
    else {
        return Err(malformed("does not have three parts"));
    };
    let values = at_most(
        split(values, |at| at == ','),
        MAX_VALUES,
        "values in one list",
    )?;
    let values = values
        .into_iter()
        .map(|value| temporal(value).unwrap_or_else(|| word(value)?.into_value()));
    let values = values.collect::<Result<Vec<_>>>()?;
    let test = match (&*operator.trim().to_ascii_lowercase(), &values[..]) {
        ("in", _) => Test::In(ValueSet::of(values.iter().map(Jsonb::view))?),
        ("bt", [low, high]) => Test::between(low.view(), high.view())?,
        ("bt", _) => return Err(malformed("needs two values")),
        (operator, [value, rest @ ..]) => {
            match Test::comparison(operator, value.view())?.filter(Test::is_indexable) {
                Some(test) if rest.is_empty() => test,
                Some(_) => return Err(malformed("needs one value")),
                None => return Err(malformed("has an unknown operator")),
            }
        }
        (_, []) => return Err(malformed("needs a value")),
    };
    Ok(Condition::new(word(field)?.into_text(), test))
}

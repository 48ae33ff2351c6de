//! Writes values as Kryo's objects.
//!
//! A tag whose text Java's class cannot hold, such as a duration in months, is written as a
//! stand-in: a map of `@type` and `@value`, which the reader turns back into the tag.

use base64::prelude::{BASE64_STANDARD, Engine};
use num_bigint::BigInt;
use serde_json::Number;

use super::class::{self, MAX_BIG_NUMBER_BYTES};
use super::output::Output;
use super::time;
use crate::tinkerpop::number::Decimal;
use crate::tinkerpop::typed::{TYPE, VALUE, known_type, narrowest};
use crate::tinkerpop::{Parsed, Typed, Warn};

/// Writes one object with its class, or says why Gryo cannot hold it. Both versions write it alike.
pub fn encode(value: &Typed, warn: &mut dyn FnMut(&str)) -> Result<Vec<u8>, String> {
    let mut out = Output::default();
    write_any(value, &mut out, warn)?;
    Ok(out.0)
}

pub fn write_any(value: &Typed, out: &mut Output, warn: Warn) -> Parsed<()> {
    let mut fixed = |id, bytes: &[u8]| {
        out.class(id);
        out.bytes(bytes);
    };
    match value {
        Typed::Bool(flag) => fixed(class::BOOLEAN, &[u8::from(*flag)]),
        Typed::Byte(n) => fixed(class::BYTE, &n.to_be_bytes()),
        Typed::Short(n) => fixed(class::SHORT, &n.to_be_bytes()),
        Typed::Float(x) => fixed(class::FLOAT, &x.to_be_bytes()),
        Typed::Double(x) => fixed(class::DOUBLE, &x.to_be_bytes()),
        Typed::Null => out.null(),
        Typed::Text(text) => out.string_object(text),
        Typed::Number(number) => write_any(&narrowest(number), out, warn)?,
        Typed::Int(n) => {
            out.class(class::INT);
            out.signed((*n).into());
        }
        Typed::Long(n) => {
            out.class(class::LONG);
            out.signed(*n);
        }
        Typed::BigInteger(n) => write_big(class::BIG_INTEGER, n, out)?,
        Typed::BigDecimal(n) => write_big(class::BIG_DECIMAL, n, out)?,
        Typed::Array(items) | Typed::List(items) => {
            write_items(class::ARRAY_LIST, items, out, warn)?
        }
        Typed::Set(items) => write_items(class::LINKED_HASH_SET, items, out, warn)?,
        Typed::Object(entries) => write_entries(entries, out, warn)?,
        Typed::Map(pairs) => {
            if stand_in_for(pairs).is_some() {
                warn("a map of @type and @value will be read back as a value of that type");
            }
            out.class(class::LINKED_HASH_MAP);
            out.length(pairs.len());
            for (key, value) in pairs {
                write_any(key, out, warn)?;
                write_any(value, out, warn)?;
            }
        }
        Typed::Tagged(name, content) => write_tagged(name, content, out, warn)?,
    }
    Ok(())
}

pub fn write_entries(entries: &[(String, Typed)], out: &mut Output, warn: Warn) -> Parsed<()> {
    out.class(class::HASH_MAP);
    out.length(entries.len());
    for (key, value) in entries {
        out.string_object(key);
        write_any(value, out, warn).map_err(|message| about_property(key, &message))?;
    }
    Ok(())
}

pub fn about_property(key: &str, message: &str) -> String {
    format!(
        "property {}: {message}",
        crate::tinkerpop::limits::quoted(key)
    )
}

fn write_items(id: u32, items: &[Typed], out: &mut Output, warn: Warn) -> Parsed<()> {
    out.class(id);
    out.length(items.len());
    items.iter().try_for_each(|item| write_any(item, out, warn))
}

fn write_big(id: u32, number: &Number, out: &mut Output) -> Parsed<()> {
    let parts = || {
        let decimal = Decimal::parse(number.as_str())?;
        // A byte holds fewer than three digits, so this only spares the conversion.
        let short = decimal.digits.trim_start_matches(['-', '0']).len() <= 3 * MAX_BIG_NUMBER_BYTES;
        let bytes = short
            .then(|| decimal.digits.parse::<BigInt>().ok())??
            .to_signed_bytes_be();
        let scale = i32::try_from(decimal.scale).ok()?;
        (bytes.len() <= MAX_BIG_NUMBER_BYTES).then_some((bytes, scale))
    };
    let (bytes, scale) = parts().ok_or("a number is too long for Gryo")?;
    out.class(id);
    out.length(bytes.len() + 1);
    out.bytes(&bytes);
    if id == class::BIG_DECIMAL {
        out.signed(scale.into());
    }
    Ok(())
}

fn write_tagged(name: &str, content: &Typed, out: &mut Output, warn: Warn) -> Parsed<()> {
    if let Some(native) = native(name, content) {
        out.bytes(&native.0);
        return Ok(());
    }
    if !matches!(content, Typed::Text(_)) {
        return Err(format!("a {name} cannot be written as Gryo"));
    }
    warn(&format!(
        "{name} values that Gryo cannot hold are written as maps of @type and @value"
    ));
    write_entries(
        &[
            (TYPE.into(), Typed::text(name)),
            (VALUE.into(), content.clone()),
        ],
        out,
        warn,
    )
}

/// The tag that a map stands in for, if it does.
pub fn stand_in_for(pairs: &[(Typed, Typed)]) -> Option<Typed> {
    let [
        (Typed::Text(t), Typed::Text(name)),
        (Typed::Text(v), content @ Typed::Text(_)),
    ] = pairs
    else {
        return None;
    };
    let name = known_type(name).filter(|_| t == TYPE && v == VALUE)?;
    let tag = Typed::from_tag(name, content.clone()).ok()?;
    matches!(&tag, Typed::Tagged(_, content) if native(name, content).is_none()).then_some(tag)
}

/// A tag as an object of Java's own class.
fn native(name: &str, content: &Typed) -> Option<Output> {
    let (id, constants) = class::of_tag(name)?;
    let mut out = Output::default();
    out.class(id);
    if matches!(id, class::DATE | class::TIMESTAMP) {
        out.unsigned(content.as_integer()? as u64);
        return Some(out);
    }
    let Typed::Text(text) = content else {
        return None;
    };
    match id {
        class::CHAR => match text.encode_utf16().collect::<Vec<_>>().as_slice() {
            [unit] => out.bytes(&unit.to_be_bytes()),
            _ => return None,
        },
        class::UUID => {
            out.bytes(
                &u128::from_str_radix(&text.replace('-', ""), 16)
                    .ok()?
                    .to_be_bytes(),
            );
        }
        class::CLASS | class::INET_ADDRESS => out.string(text),
        class::BYTE_BUFFER => {
            let bytes = BASE64_STANDARD.decode(text).ok()?;
            out.int(bytes.len().try_into().ok()?);
            out.bytes(&bytes);
        }
        class::DURATION..=class::ZONE_OFFSET => time::write(id, text, &mut out)?,
        _ => out.length(constants.iter().position(|constant| constant == text)? + 1),
    }
    Some(out)
}

//! Removes the Java class names that typed GraphSON 1.0 embeds.
//!
//! There an object's class is its `@class`, and any other value that JSON does not imply is
//! `[class, value]`. Every array is such a pair, so a user's list is never mistaken for one.

use crate::tinkerpop::limits::quoted;
use crate::tinkerpop::typed::known_type;
use crate::tinkerpop::{Parsed, Typed, Warn};

pub const CLASS: &str = "@class";

pub fn strip(value: Typed, warn: Warn) -> Parsed<Typed> {
    match value {
        Typed::Object(mut fields) => {
            if let Some(index) = fields.iter().position(|(key, _)| key == CLASS)
                && let (_, Typed::Text(class)) = fields.remove(index)
                && !class.starts_with("java.util.")
                && !class.starts_with("org.apache.tinkerpop.")
            {
                warn_unknown(&class, warn);
            }
            let field = |(key, value)| Ok((key, strip(value, warn)?));
            fields
                .into_iter()
                .map(field)
                .collect::<Parsed<_>>()
                .map(Typed::Object)
        }
        Typed::Array(items) => match <[Typed; 2]>::try_from(items) {
            Ok([Typed::Text(class), content]) => instance(&class, content, warn),
            Ok(items) => strip_items(items.into(), warn).map(Typed::Array),
            Err(items) => strip_items(items, warn).map(Typed::Array),
        },
        other => Ok(other),
    }
}

fn strip_items(items: Vec<Typed>, warn: Warn) -> Parsed<Vec<Typed>> {
    items.into_iter().map(|item| strip(item, warn)).collect()
}

fn instance(class: &str, content: Typed, warn: Warn) -> Parsed<Typed> {
    match (type_of(class), content) {
        (_, Typed::Array(items)) => {
            let items = strip_items(items, warn)?;
            Ok(if class.ends_with("Set") {
                Typed::Set(items)
            } else {
                Typed::List(items)
            })
        }
        (Some(name), content) => Typed::from_tag(name, content),
        (None, content) => {
            warn_unknown(class, warn);
            strip(content, warn)
        }
    }
}

fn warn_unknown(class: &str, warn: Warn) {
    warn(&format!(
        "values of the class {} are stored as plain JSON",
        quoted(class)
    ));
}

fn type_of(class: &str) -> Option<&'static str> {
    Some(match class {
        "java.lang.Byte" => "gx:Byte",
        "java.lang.Short" => "gx:Int16",
        "java.lang.Integer" => "g:Int32",
        "java.lang.Long" => "g:Int64",
        "java.lang.Float" => "g:Float",
        "java.lang.Double" => "g:Double",
        "java.lang.Character" => "gx:Char",
        "java.lang.Class" => "g:Class",
        "java.math.BigInteger" => "gx:BigInteger",
        "java.math.BigDecimal" => "gx:BigDecimal",
        "java.util.UUID" => "g:UUID",
        "java.util.Date" => "g:Date",
        "java.sql.Timestamp" => "g:Timestamp",
        "java.net.InetAddress" | "java.net.Inet4Address" | "java.net.Inet6Address" => {
            "gx:InetAddress"
        }
        "java.nio.ByteBuffer" | "java.nio.HeapByteBuffer" | "[B" => "gx:ByteBuffer",
        _ => known_type(&format!("gx:{}", class.strip_prefix("java.time.")?))?,
    })
}

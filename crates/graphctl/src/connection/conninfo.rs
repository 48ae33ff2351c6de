//! Splits the argument of `-d` into libpq's keywords and their values.
//!
//! The driver's own parser would fill in port 5432 at once, and knows only some of the keywords.

use std::iter::Peekable;
use std::str::Chars;

use percent_encoding::percent_decode_str;

use crate::error::{Error, Result};

/// Looks up an environment variable. One that is empty is not set.
pub type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

/// Keywords and values in the order written. If a keyword occurs twice, the later value wins.
pub type Pairs = Vec<(String, String)>;

/// Takes a URL, `keyword=value` pairs, or else the name of a database.
pub fn parse(text: &str) -> Result<Pairs> {
    match text.split_once("://") {
        Some(("postgresql" | "postgres", rest)) => url(rest),
        // Taken for a database's name, it would be sent to some server with its password.
        Some((scheme, _)) if !scheme.contains('=') => Err(Error::new(format!(
            "a URL must start with postgresql://, not {scheme}://"
        ))),
        _ if text.contains('=') => keywords(text),
        _ if text.is_empty() => Ok(Pairs::new()),
        _ => Ok(vec![("dbname".into(), text.into())]),
    }
}

/// `[user[:password]@][host][:port][,...][/dbname][?keyword=value[&...]]`
fn url(text: &str) -> Result<Pairs> {
    let (credentials, rest) = match text.split_once('@') {
        Some((credentials, rest)) if !credentials.contains('/') => (credentials, rest),
        _ => ("", text),
    };
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (addresses, database) = rest.split_once('/').unwrap_or((rest, ""));
    let addresses = addresses.split(',').map(host_and_port);
    let (hosts, ports): (Vec<_>, Vec<_>) = addresses.collect::<Result<_>>()?;
    let mut pairs = Pairs::new();
    for (keyword, value) in [
        ("user", user),
        ("password", password),
        ("host", &hosts.join(",")),
        ("port", &ports.join(",")),
        ("dbname", database),
    ] {
        if !value.is_empty() {
            pairs.push((keyword.into(), decode(value)?));
        }
    }
    for parameter in query.split('&').filter(|parameter| !parameter.is_empty()) {
        let (keyword, value) = parameter
            .split_once('=')
            .ok_or_else(|| Error::new("a parameter of the URL has no \"=\""))?;
        pairs.push(match (keyword, value) {
            // JDBC's spelling.
            ("ssl", "true") => ("sslmode".into(), "require".into()),
            _ => (decode(keyword)?, decode(value)?),
        });
    }
    Ok(pairs)
}

fn host_and_port(address: &str) -> Result<(&str, &str)> {
    let Some(bracketed) = address.strip_prefix('[') else {
        return Ok(address.split_once(':').unwrap_or((address, "")));
    };
    let parts = match bracketed.split_once("]:") {
        None => bracketed.strip_suffix(']').map(|host| (host, "")),
        parts => parts,
    };
    let parts = parts.filter(|(host, _)| !host.is_empty());
    parts.ok_or_else(|| Error::new(format!("the URL has the invalid host {address:?}")))
}

fn decode(text: &str) -> Result<String> {
    let decoded = percent_decode_str(text).decode_utf8().ok();
    let decoded = decoded.filter(|text| !text.contains('\0'));
    let invalid = || Error::new("the URL has %00, or escapes that are not UTF-8");
    decoded.map(Into::into).ok_or_else(invalid)
}

fn keywords(text: &str) -> Result<Pairs> {
    let (mut pairs, mut rest) = (Pairs::new(), text.chars().peekable());
    while skip_spaces(&mut rest).is_some() {
        let is_part = |at: &char| *at != '=' && !at.is_ascii_whitespace();
        let keyword: String = std::iter::from_fn(|| rest.next_if(is_part)).collect();
        if skip_spaces(&mut rest) != Some('=') {
            return Err(Error::with_hint(
                format!("\"=\" is missing after {keyword:?} in the connection string"),
                "Put a value that has spaces in single quotes.",
            ));
        }
        rest.next();
        skip_spaces(&mut rest);
        let unclosed = || Error::new(format!("the value of {keyword} has no closing quote"));
        let value = value(&mut rest).ok_or_else(unclosed)?;
        pairs.push((keyword, value));
    }
    Ok(pairs)
}

/// Skips spaces, and returns the character that follows them.
fn skip_spaces(rest: &mut Peekable<Chars>) -> Option<char> {
    while rest.next_if(char::is_ascii_whitespace).is_some() {}
    rest.peek().copied()
}

/// Reads a value. `None` if its quote is never closed.
fn value(rest: &mut Peekable<Chars>) -> Option<String> {
    let (mut value, is_quoted) = (String::new(), rest.next_if_eq(&'\'').is_some());
    while let Some(character) = rest.next() {
        match character {
            '\\' => value.extend(rest.next()),
            '\'' if is_quoted => return Some(value),
            _ if character.is_ascii_whitespace() && !is_quoted => break,
            _ => value.push(character),
        }
    }
    (!is_quoted).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> String {
        let pairs = parse(text).unwrap().into_iter();
        let pairs = pairs.map(|(keyword, value)| format!("{keyword}={value}"));
        pairs.collect::<Vec<_>>().join("|")
    }

    #[test]
    fn only_what_is_written_gives_a_keyword() {
        for (text, pairs) in [
            ("", ""),
            ("my db", "dbname=my db"),
            ("postgresql://", ""),
            ("postgres://h/d", "host=h|dbname=d"),
            ("postgresql://:7", "port=7"),
            ("postgresql://u:p%3A?@h", "user=u|password=p:?|host=h"),
            ("postgresql://[::1]:7,b,[::2]", "host=::1,b,::2|port=7,,"),
            ("postgresql://%2Fs/a@b", "host=/s|dbname=a@b"),
            ("postgresql://?ssl=true&port=7&", "sslmode=require|port=7"),
            (r" a = 'x \' y'b=\ z c='' d=", "a=x ' y|b= z|c=|d="),
            ("password=a://b", "password=a://b"),
        ] {
            assert_eq!(shown(text), pairs, "{text}");
        }
    }

    #[test]
    fn broken_text_is_refused() {
        for text in [
            "mysql://h",
            "postgresql://[::1",
            "postgresql://[]",
            "postgresql://h?port",
            "postgresql://h/a%00b",
            "host='h",
            "dbname=my db",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}

//! Compiles a regular expression that is written for Java, to match a whole string.

use graph_model::quoted;
use regex::Regex;

use crate::{Class, Result};

pub fn compile(pattern: &str) -> Result<Regex> {
    let invalid = |error: regex::Error| {
        let reason = error.to_string();
        let reason = reason.lines().last().unwrap_or_default();
        let (pattern, reason) = (quoted(pattern), reason.trim_start_matches("error: "));
        Class::Argument.error(format!("invalid regular expression {pattern}: {reason}"))
    };
    let own = translate(pattern);
    // Compiled alone first, because a stray bracket would escape the anchors.
    Regex::new(&own).map_err(invalid)?;
    // The newline ends a comment, if there is one, and is otherwise ignored.
    Regex::new(&format!("\\A(?:{own}(?x)\n)\\z")).map_err(invalid)
}

/// Rewrites the escapes that the `regex` crate lacks, or reads as something else.
fn translate(pattern: &str) -> String {
    let (mut out, mut rest) = (String::new(), pattern);
    while let Some((before, escape)) = rest.split_once('\\') {
        out.push_str(before);
        let mut after = escape.chars();
        let escaped = after.next();
        rest = after.as_str();
        match escaped {
            Some(bracket @ ('<' | '>')) => out.push(bracket),
            Some('Q') => {
                let literal;
                (literal, rest) = rest.split_once(r"\E").unwrap_or((rest, ""));
                out.extend(
                    literal
                        .chars()
                        .map(|at| format!(r"\x{{{:x}}}", u32::from(at))),
                );
            }
            _ => out.extend(['\\'].into_iter().chain(escaped)),
        }
    }
    out + rest
}

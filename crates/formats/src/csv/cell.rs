//! The escapes inside a cell, each with its inverse: against formulas, and between a list's items.

use std::borrow::Cow;

/// Whether a spreadsheet would run the text. Leading apostrophes are skipped, so that an escaped
/// text is escaped again and `unescape_formula` is its exact inverse.
fn looks_like_formula(text: &str) -> bool {
    let visible = text.trim_start_matches(['\'', ' ', '\n']);
    visible.starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// Puts an apostrophe before a formula, which keeps a spreadsheet from running it.
pub fn escape_formula(text: &str) -> Cow<'_, str> {
    if looks_like_formula(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub fn unescape_formula(text: &str) -> &str {
    match text.strip_prefix('\'') {
        Some(rest) if looks_like_formula(rest) => rest,
        _ => text,
    }
}

pub fn join_list(items: &[String]) -> String {
    let escape = |item: &String| item.replace('\\', "\\\\").replace(';', "\\;");
    items.iter().map(escape).collect::<Vec<_>>().join(";")
}

/// Splits at `;`. A backslash protects the characters of `escapable`, and is itself elsewhere.
pub fn split_list<'a>(text: &'a str, escapable: &'a [char]) -> impl Iterator<Item = String> {
    let mut chars = Some(text.chars().peekable());
    std::iter::from_fn(move || {
        let rest = chars.as_mut()?;
        let mut item = String::new();
        while let Some(c) = rest.next() {
            match c {
                ';' => return Some(item),
                '\\' => item.push(rest.next_if(|c| escapable.contains(c)).unwrap_or(c)),
                _ => item.push(c),
            }
        }
        chars = None;
        Some(item)
    })
}

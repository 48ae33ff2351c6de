//! Splits a query into tokens, and pairs its brackets so that the parser can look past them
//! in one step and never has to backtrack.

use graph_model::quoted;
use graph_query::error::Span;
use graph_query::interrupt::InterruptCheck;
use graph_value::Meter;

use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Word,
    /// A name in backticks.
    Escaped,
    Integer,
    Float,
    String,
    Symbol,
    End,
}

#[derive(Debug, Clone, Copy)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    /// For an opening bracket, the index of the token that closes it; otherwise 0.
    pub closer: u32,
    /// For an opening bracket, the index of the last `|` directly inside it; otherwise 0.
    pub last_bar: u32,
}

const PAIRS: [&str; 9] = ["<>", "!=", "<=", ">=", "=~", "+=", "..", "||", "::"];
const SINGLES: &str = "()[]{},.:;|+-*/%^=<>$&!~?";

/// Splits a query into tokens, of which the last is always `End`.
pub fn tokenize(text: &str, interrupts: &InterruptCheck) -> Result<Vec<Token>> {
    if u32::try_from(text.len()).is_err() {
        return Err(Span::default().syntax("the query is longer than 4 GB"));
    }
    let mut tokens: Vec<Token> = Vec::new();
    let mut open: Vec<usize> = Vec::new();
    let mut rest = text;
    loop {
        interrupts.tick()?;
        let span_of = |rest: &str, length: usize| {
            let start = (text.len() - rest.len()) as u32;
            let end = start + length as u32;
            Span { start, end }
        };
        rest = skip_blanks(rest).map_err(|at| span_of(at, 0).syntax("a comment is not closed"))?;
        let (kind, length) = scan_token(rest).map_err(|fault| span_of(rest, 0).syntax(fault))?;
        let (span, index) = (span_of(rest, length), tokens.len());
        match span.of(text) {
            "(" | "[" | "{" => open.push(index),
            ")" | "]" | "}" => {
                if let Some(opener) = open.pop().and_then(|at| tokens.get_mut(at)) {
                    opener.closer = index as u32;
                }
            }
            "|" => {
                if let Some(opener) = open.last().and_then(|&at| tokens.get_mut(at)) {
                    opener.last_bar = index as u32;
                }
            }
            _ => {}
        }
        tokens.push(Token {
            kind,
            span,
            closer: 0,
            last_bar: 0,
        });
        if kind == Kind::End {
            return Ok(tokens);
        }
        rest = rest.get(length..).unwrap_or_default();
    }
}

/// Skips white space and comments. For a comment with no end, the error is the text from its start.
fn skip_blanks(mut rest: &str) -> std::result::Result<&str, &str> {
    loop {
        rest = rest.trim_start_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1c}'..='\u{1f}')
        });
        if rest.starts_with("//") {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r');
        } else if let Some(comment) = rest.strip_prefix("/*") {
            rest = comment.split_once("*/").ok_or(rest)?.1;
        } else {
            return Ok(rest);
        }
    }
}

fn continues_word(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_continue(c)
}

fn prefix_length(text: &str, accepts: impl Fn(char) -> bool) -> usize {
    text.len() - text.trim_start_matches(accepts).len()
}

/// The kind and the length of the token that `rest` starts with.
fn scan_token(rest: &str) -> std::result::Result<(Kind, usize), String> {
    let mut chars = rest.chars();
    let Some(first) = chars.next() else {
        return Ok((Kind::End, 0));
    };
    let digit_follows = chars.next().is_some_and(|c| c.is_ascii_digit());
    match first {
        '0'..='9' => Ok(number(rest)),
        '.' if digit_follows => Ok(number(rest)),
        '\'' | '"' => quoted_length(rest, first as u8)
            .map(|length| (Kind::String, length))
            .ok_or_else(|| "a string is not closed".to_owned()),
        '`' => quoted_length(rest, b'`')
            .map(|length| (Kind::Escaped, length))
            .ok_or_else(|| "a name in backticks is not closed".to_owned()),
        _ if first == '_' || unicode_ident::is_xid_start(first) => {
            Ok((Kind::Word, prefix_length(rest, continues_word)))
        }
        _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => Ok((Kind::Symbol, 2)),
        _ if SINGLES.contains(first) => Ok((Kind::Symbol, 1)),
        _ => Err(format!(
            "unexpected character {}",
            quoted(&first.to_string())
        )),
    }
}

/// Scans a number. Letters directly after it join the token, so that the parser refuses the whole.
fn number(rest: &str) -> (Kind, usize) {
    let bytes = rest.as_bytes();
    let digit_at = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let run_from = |at: usize, accepts: fn(char) -> bool| {
        at + prefix_length(rest.get(at..).unwrap_or_default(), accepts)
    };
    let digits_from = |at| run_from(at, |c| c.is_ascii_digit() || c == '_');
    let (mut kind, mut end) = (Kind::Integer, digits_from(0));
    if bytes.get(end) == Some(&b'.') && digit_at(end + 1) {
        (kind, end) = (Kind::Float, digits_from(end + 1));
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digit_at(exponent) {
            (kind, end) = (Kind::Float, digits_from(exponent));
        }
    }
    (kind, run_from(end, continues_word))
}

/// The length of a quoted token, in which a doubled quote stands for one. `None` if it has no end.
fn quoted_length(rest: &str, quote: u8) -> Option<usize> {
    let bytes = rest.as_bytes();
    let mut at = 1;
    loop {
        at += match *bytes.get(at)? {
            b'\\' if quote != b'`' => 2,
            byte if byte != quote => 1,
            _ if bytes.get(at + 1) == Some(&quote) => 2,
            _ => return Some(at + 1),
        };
    }
}

/// The value of a `String` or `Escaped` token.
pub fn unquote(token: &str) -> std::result::Result<String, &'static str> {
    let mut chars = token.chars();
    let quote = chars.next_back();
    chars.next();
    let mut value = String::with_capacity(token.len());
    while let Some(c) = chars.next() {
        if c == '\\' && quote != Some('`') {
            unescape(&mut chars, &mut value).ok_or("a Unicode escape is malformed")?;
            continue;
        }
        if Some(c) == quote {
            chars.next();
        }
        value.push(c);
    }
    Ok(value)
}

fn unescape(chars: &mut std::str::Chars, value: &mut String) -> Option<()> {
    fn hex(chars: &mut std::str::Chars, digits: usize) -> Option<u32> {
        (0..digits).try_fold(0, |code, _| Some(code << 4 | chars.next()?.to_digit(16)?))
    }
    let escaped = match chars.next()? {
        'b' => '\u{8}',
        'f' => '\u{c}',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'U' => char::from_u32(hex(chars, 8)?)?,
        'u' => match hex(chars, 4)? {
            high @ 0xd800..0xdc00 => {
                *chars = chars.as_str().strip_prefix("\\u")?.chars();
                let units = [high as u16, hex(chars, 4)? as u16];
                char::decode_utf16(units).next()?.ok()?
            }
            code => char::from_u32(code)?,
        },
        c @ ('\\' | '\'' | '"' | '`') => c,
        // Regular expressions are commonly written with a single backslash, as in '\d+'.
        other => {
            value.push('\\');
            other
        }
    };
    value.push(escaped);
    Some(())
}

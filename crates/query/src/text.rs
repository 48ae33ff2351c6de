//! String operations that can be cancelled: they take a chunk at a time, and check for interrupts
//! between.

use graph_value::Meter;

use crate::Result;
use crate::interrupt::InterruptCheck;

const CHUNK_BYTES: usize = 1 << 16;

pub struct Chunks<'a> {
    rest: &'a str,
    interrupts: &'a InterruptCheck<'a>,
}

pub fn chunks<'a>(text: &'a str, interrupts: &'a InterruptCheck<'a>) -> Chunks<'a> {
    Chunks {
        rest: text,
        interrupts,
    }
}

impl<'a> Chunks<'a> {
    #[inline]
    fn give(&mut self, chunk: &'a str, rest: &'a str) -> Option<Result<&'a str>> {
        self.rest = rest;
        (!chunk.is_empty()).then(|| self.interrupts.spend_bytes(chunk.len()).map(|()| chunk))
    }
}

impl<'a> Iterator for Chunks<'a> {
    type Item = Result<&'a str>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (chunk, rest) = self
            .rest
            .split_at(self.rest.ceil_char_boundary(CHUNK_BYTES));
        self.give(chunk, rest)
    }
}

impl DoubleEndedIterator for Chunks<'_> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let start = self.rest.len().saturating_sub(CHUNK_BYTES);
        let (rest, chunk) = self.rest.split_at(self.rest.floor_char_boundary(start));
        self.give(chunk, rest)
    }
}

pub fn append(out: &mut String, text: &str, interrupts: &InterruptCheck) -> Result<()> {
    chunks(text, interrupts).try_for_each(|chunk| chunk.map(|chunk| out.push_str(chunk)))
}

/// Splits a string after `count` characters, or at its end if it has fewer.
pub fn split_after<'t>(
    text: &'t str,
    mut count: usize,
    interrupts: &InterruptCheck,
) -> Result<(&'t str, &'t str)> {
    let mut start = 0;
    for chunk in chunks(text, interrupts) {
        let chunk = chunk?;
        if let Some((offset, _)) = chunk.char_indices().nth(count) {
            return Ok(text.split_at(start + offset));
        }
        (start, count) = (start + chunk.len(), count - chunk.chars().count());
    }
    Ok((text, ""))
}

pub fn trim_start<'t>(
    text: &'t str,
    trims: impl Fn(char) -> bool,
    interrupts: &InterruptCheck,
) -> Result<&'t str> {
    let mut start = 0;
    for chunk in chunks(text, interrupts) {
        let chunk = chunk?;
        let kept = chunk.trim_start_matches(&trims);
        start += chunk.len() - kept.len();
        if !kept.is_empty() {
            break;
        }
    }
    Ok(text.split_at(start).1)
}

pub fn trim_end<'t>(
    text: &'t str,
    trims: impl Fn(char) -> bool,
    interrupts: &InterruptCheck,
) -> Result<&'t str> {
    let mut end = text.len();
    for chunk in chunks(text, interrupts).rev() {
        let chunk = chunk?;
        let kept = chunk.trim_end_matches(&trims);
        end -= chunk.len() - kept.len();
        if !kept.is_empty() {
            break;
        }
    }
    Ok(text.split_at(end).0)
}

pub fn contains(text: &str, needle: &str, interrupts: &InterruptCheck) -> Result<bool> {
    if text.len() <= CHUNK_BYTES {
        return interrupts
            .spend_bytes(text.len())
            .map(|()| text.contains(needle));
    }
    let mut found = false;
    each_match(text, needle, interrupts, |_| {
        found = true;
        Ok(false)
    })?;
    Ok(found)
}

/// Visits the start of each match that [`str::matches`] gives, until `visit` returns false.
pub fn each_match(
    text: &str,
    needle: &str,
    interrupts: &InterruptCheck,
    mut visit: impl FnMut(usize) -> Result<bool>,
) -> Result<()> {
    let mut start = 0;
    while needle.len() <= text.len() {
        // The window reaches far enough to hold any match that starts before `end`.
        let end = text.ceil_char_boundary(start + CHUNK_BYTES.max(needle.len()));
        let window = text.get(start..text.ceil_char_boundary(end + needle.len()));
        let (window, is_last) = (window.unwrap_or_default(), end == text.len());
        interrupts.spend_bytes(window.len())?;
        let starts = window
            .match_indices(needle)
            .map(|(offset, _)| start + offset);
        let mut next = end;
        for at in starts.take_while(|at| is_last || *at < end) {
            interrupts.tick()?;
            if !visit(at)? {
                return Ok(());
            }
            next = next.max(at + needle.len());
        }
        if is_last {
            break;
        }
        start = next;
    }
    Ok(())
}

pub fn lowercase(text: &str, interrupts: &InterruptCheck) -> Result<String> {
    if text.len() <= CHUNK_BYTES {
        return Ok(text.to_lowercase());
    }
    let (mut out, mut start) = (String::new(), 0);
    for chunk in chunks(text, interrupts) {
        let chunk = chunk?;
        let (before, after) = (text.split_at(start).0, text.split_at(start + chunk.len()).1);
        start += chunk.len();
        if !chunk.contains('Σ') {
            out.push_str(&chunk.to_lowercase());
            continue;
        }
        // A sigma that ends a word has its own form, so the chunk needs its neighbours.
        let before = first_for_sigma(before.chars().rev(), interrupts)?;
        let after = first_for_sigma(after.chars(), interrupts)?;
        let lower = [&before, chunk, &after].concat().to_lowercase();
        let own = before.to_lowercase().len()..lower.len() - after.to_lowercase().len();
        out.push_str(lower.get(own).unwrap_or_default());
    }
    Ok(out)
}

/// The first character, if any, that Unicode's rule for the final sigma does not pass over.
fn first_for_sigma(
    chars: impl Iterator<Item = char>,
    interrupts: &InterruptCheck,
) -> Result<String> {
    for c in chars {
        interrupts.tick()?;
        // The standard library shows that property only through the rule itself.
        let is_final = |next: char| format!("aΣ{c}{next}").to_lowercase().starts_with("aς");
        if is_final(' ') == is_final('a') {
            return Ok(c.into());
        }
    }
    Ok(String::new())
}

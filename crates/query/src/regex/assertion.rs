//! Anchors and word boundaries: tests of a position, which consume nothing.

#[derive(Clone, Copy)]
pub enum Assertion {
    TextStart,
    TextEnd,
    /// At the end of the text, or before a line terminator that ends the text.
    LastLineEnd(Terminators),
    LineStart(Terminators),
    LineEnd(Terminators),
    Word {
        test: WordTest,
        unicode: bool,
    },
}

/// Decides a word boundary from whether a word character stands before the position and after it.
pub type WordTest = fn(bool, bool) -> bool;

/// What ends a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Terminators {
    LineFeed,
    /// Every line terminator, with `\r
    /// ` counted as one.
    All,
}

impl Terminators {
    pub fn chars(self) -> &'static [char] {
        match self {
            Self::LineFeed => &['\n'],
            Self::All => &['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'],
        }
    }

    /// `text` without the terminator that it may end with.
    pub fn strip_last(self, text: &str) -> &str {
        let pair = text.strip_suffix("\r\n").filter(|_| self == Self::All);
        pair.or(text.strip_suffix(self.chars())).unwrap_or(text)
    }

    fn is_one_between(self, before: &str, after: &str) -> bool {
        self == Self::All && before.ends_with('\r') && after.starts_with('\n')
    }
}

impl Assertion {
    pub fn holds(self, text: &str, position: usize) -> bool {
        let (before, after) = text.split_at_checked(position).unwrap_or((text, ""));
        match self {
            Self::TextStart => before.is_empty(),
            Self::TextEnd => after.is_empty(),
            Self::LastLineEnd(ends) => after.is_empty() || ends.strip_last(text).len() == position,
            Self::LineStart(ends) => {
                !after.is_empty()
                    && (before.is_empty() || before.ends_with(ends.chars()))
                    && !ends.is_one_between(before, after)
            }
            Self::LineEnd(ends) => {
                (after.is_empty() || after.starts_with(ends.chars()))
                    && !ends.is_one_between(before, after)
            }
            Self::Word { test, unicode } => {
                let counts = |c: char| (unicode || c.is_ascii()) && is_word(c);
                test(before.ends_with(counts), after.starts_with(counts))
            }
        }
    }
}

fn is_word(c: char) -> bool {
    regex_syntax::try_is_word_character(c).unwrap_or(false)
}

/// The representative of the characters that no assertion can tell from `c` before a position. It
/// keeps the number of DFA states small.
pub fn representative(c: char) -> char {
    match c {
        _ if Terminators::All.chars().contains(&c) => c,
        _ if !is_word(c) => ' ',
        _ if c.is_ascii() => 'a',
        _ => 'é',
    }
}

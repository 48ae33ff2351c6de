//! The flags that a pattern can set, as in `(?i)`.

use super::assertion::Terminators;
use super::charset::CaseFolding;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Flags {
    pub ignore_case: bool,
    /// Whether `\w`, `\d`, `\s`, `\b` and ignored case reach beyond ASCII.
    pub unicode: bool,
    pub unicode_posix: bool,
    pub multiline: bool,
    pub dot_all: bool,
    pub unix_lines: bool,
    pub comments: bool,
}

impl Flags {
    pub fn folding(self) -> CaseFolding {
        match (self.ignore_case, self.unicode) {
            (false, _) => CaseFolding::None,
            (true, false) => CaseFolding::Ascii,
            (true, true) => CaseFolding::Unicode,
        }
    }

    pub fn terminators(self) -> Terminators {
        if self.unix_lines {
            Terminators::LineFeed
        } else {
            Terminators::All
        }
    }
}

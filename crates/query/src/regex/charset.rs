//! Sets of characters, and their closure under letter case.

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

/// No character after this one has another case. Folding visits each character, so it stops here.
const LAST_CASED: char = '\u{1FFFF}';

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CaseFolding {
    None,
    Ascii,
    Unicode,
}

impl CaseFolding {
    /// The characters of a range of code points, in all their cases. No string holds a surrogate,
    /// so those are left out.
    pub fn range(self, first: u32, last: u32) -> ClassUnicode {
        let up_to = |last: u32| {
            let first = char::from_u32(first).unwrap_or('\u{E000}');
            let last = char::from_u32(last).unwrap_or('\u{D7FF}');
            ClassUnicode::new((first <= last).then(|| ClassUnicodeRange::new(first, last)))
        };
        let last_cased = match self {
            Self::None => return up_to(last),
            Self::Ascii => 'z',
            Self::Unicode => LAST_CASED,
        };
        let mut class = up_to(last.min(last_cased.into()));
        // Folding fails only if the library was built without its tables of cases.
        class.try_case_fold_simple().ok();
        class.intersect(&Self::None.range(0, last_cased.into()));
        class.union(&up_to(last));
        class
    }

    pub fn equates(self, a: char, b: char) -> bool {
        a == b
            || match self {
                Self::None => false,
                Self::Unicode if !(a.is_ascii() && b.is_ascii()) => {
                    contains(&self.range(a.into(), a.into()), b)
                }
                _ => a.eq_ignore_ascii_case(&b),
            }
    }
}

pub struct CharSet {
    /// A bit for each ASCII character, which spares most searches.
    ascii: u128,
    class: ClassUnicode,
}

impl CharSet {
    pub fn new(class: ClassUnicode) -> Self {
        let chars = class.iter().flat_map(|range| range.start()..=range.end());
        let bits = chars.take_while(char::is_ascii).map(|c| 1 << u32::from(c));
        let ascii = bits.sum();
        Self { ascii, class }
    }

    pub fn contains(&self, c: char) -> bool {
        if c.is_ascii() {
            self.ascii >> u32::from(c) & 1 == 1
        } else {
            contains(&self.class, c)
        }
    }
}

fn contains(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    let next = ranges.get(ranges.partition_point(|range| range.end() < c));
    next.is_some_and(|range| range.start() <= c)
}

pub fn negated_if(negated: bool, class: ClassUnicode) -> ClassUnicode {
    if !negated {
        return class;
    }
    // The library's `negate` is not used, since it takes the surrogates between two ranges for a
    // gap.
    let mut others = CaseFolding::None.range(0, char::MAX.into());
    others.difference(&class);
    others
}

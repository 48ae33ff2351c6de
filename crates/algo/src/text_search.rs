//! Finds vertices by the text of one property. No character of the text is a wildcard.

use std::borrow::Cow;
use std::collections::{BinaryHeap, HashSet};
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::rc::Rc;

use graph_jsonb::Json;
use graph_model::predicate::{Condition, Operand, Test};
use graph_model::source::{Scan, VertexScan};
use graph_model::{ElementRef, ErrorKind, GraphSource, Key, LabelFilter, Result, quoted};
use graph_value::sort;

use crate::page::Page;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Contains,
    Exact,
    Prefix,
    /// Each word that is sought is a word of the value. Words are runs of letters and digits.
    Token,
}

impl Mode {
    pub fn parse(text: &str) -> Result<Self> {
        [Self::Contains, Self::Exact, Self::Prefix, Self::Token]
            .into_iter()
            .find(|mode| mode.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| {
                ErrorKind::InvalidRequest
                    .error(format!("unknown search mode {}", quoted(text)))
                    .with_hint("The modes are contains, exact, prefix and token.")
            })
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Contains => "contains",
            Self::Exact => "exact",
            Self::Prefix => "prefix",
            Self::Token => "token",
        }
    }
}

#[derive(Debug)]
pub struct Pattern {
    mode: Mode,
    case_sensitive: bool,
    text: String,
    words: HashSet<String>,
}

impl Pattern {
    /// The text may be a gigabyte long, so it is folded in pieces.
    pub fn new(
        mut rest: &str,
        mode: Mode,
        case_sensitive: bool,
        checkpoint: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        const PIECE: usize = 1 << 16;
        let (mut text, mut sought) = (String::new(), HashSet::new());
        while !rest.is_empty() {
            checkpoint()?;
            let (piece, after) = rest.split_at(rest.ceil_char_boundary(PIECE));
            text.push_str(&fold(piece, case_sensitive));
            rest = after;
        }
        if mode == Mode::Token {
            for word in words(&text) {
                checkpoint()?;
                sought.insert(word.to_owned());
            }
        }
        Ok(Self {
            mode,
            case_sensitive,
            text,
            words: sought,
        })
    }

    /// Numbers and booleans match by their text, and an array by any one of its own items.
    pub fn matches(&self, value: Json<'_>) -> bool {
        match value {
            Json::Array(items) => items.iter().any(|item| self.matches_scalar(item)),
            _ => self.matches_scalar(value),
        }
    }

    /// Tests, one of which every matching value passes.
    fn index_tests(&self) -> Result<Vec<Test>> {
        let from = |low| Test::Range(Included(low), Unbounded);
        let (booleans, arrays) = (Operand::new(&false)?, Operand::new(&Vec::<bool>::new())?);
        let mut tests = vec![from(booleans), from(arrays)];
        if self.mode == Mode::Token || !self.text.contains(char::is_alphabetic) {
            let zero = Operand::new(&0_i64)?;
            tests.extend([from(zero.clone()), Test::Range(Unbounded, Excluded(zero))]);
        }
        tests.extend(self.prefixes().into_iter().map(Test::StartsWith));
        Ok(tests)
    }

    /// Every matching string starts with one of these.
    fn prefixes(&self) -> Vec<String> {
        const MAX_SPELLINGS: usize = 64;
        /// An index tells no longer ones apart.
        const MAX_BYTES: usize = 512;
        let mut spellings = vec![String::new()];
        match self.mode {
            Mode::Contains | Mode::Token => return spellings,
            _ if self.case_sensitive => {
                let end = self.text.floor_char_boundary(MAX_BYTES);
                return vec![self.text[..end].to_owned()];
            }
            _ => {}
        }
        for small in self.text.chars().take_while(char::is_ascii) {
            // The Kelvin sign and the dotted capital I are all that folds to ASCII from beyond it.
            let mut letters = vec![small, small.to_ascii_uppercase(), '\u{212A}', '\u{130}'];
            letters.dedup();
            letters.retain(|letter| letter.to_lowercase().next() == Some(small));
            if spellings.len() * letters.len() > MAX_SPELLINGS || spellings[0].len() > MAX_SPELLINGS
            {
                break;
            }
            let spell = |start: &String| {
                letters
                    .iter()
                    .map(|at| format!("{start}{at}"))
                    .collect::<Vec<_>>()
            };
            spellings = spellings.iter().flat_map(spell).collect();
        }
        spellings
    }

    fn matches_scalar(&self, value: Json<'_>) -> bool {
        match value {
            Json::String(text) => self.matches_text(text),
            Json::Number(number) => self.matches_text(&number.to_string()),
            Json::Bool(value) => self.matches_text(&value.to_string()),
            _ => false,
        }
    }

    fn matches_text(&self, text: &str) -> bool {
        let text = fold(text, self.case_sensitive);
        match self.mode {
            Mode::Contains => text.contains(&self.text),
            Mode::Exact => text == self.text,
            Mode::Prefix => text.starts_with(&self.text),
            Mode::Token => {
                let sought = words(&text).filter(|word| self.words.contains(*word));
                !self.words.is_empty() && sought.collect::<HashSet<_>>().len() == self.words.len()
            }
        }
    }
}

/// Letter by letter, so that a part of a text folds to a part of the folded text. That is also why
/// the two small sigmas are one.
fn fold(text: &str, case_sensitive: bool) -> Cow<'_, str> {
    if case_sensitive {
        return text.into();
    }
    if text.is_ascii() {
        return text.to_ascii_lowercase().into();
    }
    let letters = text.chars().flat_map(char::to_lowercase);
    letters.map(|at| if at == 'ς' { 'σ' } else { at }).collect()
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
}

pub struct Search<'a> {
    pub property: &'a str,
    pub pattern: Pattern,
    pub labels: LabelFilter,
    pub page: Page,
}

impl Search<'_> {
    /// The ids and keys of the vertices that match, in id order.
    pub fn run(&self, source: &dyn GraphSource) -> Result<Vec<(String, Key)>> {
        let mut first = BinaryHeap::new();
        let mut scan = match self.candidates(source)? {
            Some(keys) => Scan::listed(keys),
            None => source.scan_vertices(&VertexScan::default())?,
        };
        while let Some(key) = scan.next_item(&|| source.checkpoint())? {
            source.checkpoint()?;
            let vertex = source.element(ElementRef::Vertex(key))?;
            let value = vertex.props.get(self.property);
            if self.labels.accepts_one_of(vertex.shape.labels())
                && value.is_some_and(|value| self.pattern.matches(value))
            {
                first.push((vertex.id.as_str().to_owned(), key));
                if first.len() > self.page.end() {
                    first.pop();
                }
            }
        }
        let mut found = first.into_vec();
        sort::sort_by(&mut found, &|| source.checkpoint(), Ord::cmp)?;
        Ok(self.page.of(found).collect())
    }

    /// What an index on the property offers, if the search names a label that has one.
    fn candidates(&self, source: &dyn GraphSource) -> Result<Option<Vec<Key>>> {
        let Some(labels) = self.labels.listed() else {
            return Ok(None);
        };
        let condition = |test| Rc::from([Condition::new(self.property, test)]);
        let tests = self.pattern.index_tests()?.into_iter();
        let conditions: Vec<Rc<[Condition]>> = tests.map(condition).collect();
        let scans = labels.flat_map(|label| {
            conditions.iter().map(move |conditions| VertexScan {
                label: Some(label),
                conditions: conditions.clone(),
                limit: None,
            })
        });
        source.seek_union(scans, usize::MAX)
    }
}

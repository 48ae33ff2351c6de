//! Where the value of an expression can come from, as far as the statement's text tells.

use std::rc::Rc;

use graph_temporal::Kind;
use graph_value::Text;

/// Positions in [`Schema::element_tables`](graph_model::source::Schema::element_tables), in rising order.
pub type TableSet = Rc<[usize]>;

#[derive(Clone, Default)]
pub struct Origin {
    pub item: Item,
    /// How many lists enclose the items.
    pub depth: usize,
}

#[derive(Clone, Default)]
pub enum Item {
    #[default]
    Unknown,
    Null,
    /// Surely a row of one of the tables, or null.
    Element(TableSet),
    /// If it is a string, then the text of a column of one of these types.
    Temporal(Rc<[Kind]>),
    /// Maps inside it are `Unknown`, which keeps an origin small.
    Map(Rc<[(Text, Origin)]>),
}

impl From<Item> for Origin {
    fn from(item: Item) -> Self {
        Self { item, depth: 0 }
    }
}

pub fn union<T: Ord + Copy>(a: &[T], b: &[T]) -> Rc<[T]> {
    let mut both = [a, b].concat();
    both.sort_unstable();
    both.dedup();
    both.into()
}

impl Origin {
    pub fn map(entries: Vec<(Text, Self)>) -> Self {
        let flat = |(key, value): (Text, Self)| match value.item {
            Item::Map(_) => (key, Self::default()),
            _ => (key, value),
        };
        Item::Map(entries.into_iter().map(flat).collect()).into()
    }

    pub fn in_list(mut self) -> Self {
        self.depth += 1;
        self
    }

    /// UNWIND takes what is no list as its own item.
    pub fn items(mut self) -> Self {
        self.depth = self.depth.saturating_sub(1);
        self
    }

    pub fn tables(&self) -> Option<&TableSet> {
        match &self.item {
            Item::Element(tables) if self.depth == 0 => Some(tables),
            _ => None,
        }
    }

    /// The origin of a value that has one of the two.
    pub fn or(self, other: Self) -> Self {
        let item = match (&self.item, &other.item) {
            (Item::Null, _) => return other,
            (_, Item::Null) => return self,
            (Item::Temporal(a), Item::Temporal(b)) if self.depth == other.depth => {
                Item::Temporal(union(a, b))
            }
            (Item::Temporal(_), _) => return self,
            (_, Item::Temporal(_)) => return other,
            _ if self.depth != other.depth => Item::Unknown,
            (Item::Element(a), Item::Element(b)) => Item::Element(union(a, b)),
            (Item::Map(a), Item::Map(b)) if a.iter().map(key).eq(b.iter().map(key)) => {
                let pairs = a.iter().zip(b.iter());
                Item::Map(
                    pairs
                        .map(|(a, b)| (a.0.clone(), a.1.clone().or(b.1.clone())))
                        .collect(),
                )
            }
            _ => Item::Unknown,
        };
        Self { item, ..self }
    }

    pub fn any_of(origins: impl IntoIterator<Item = Self>) -> Self {
        origins.into_iter().fold(Item::Null.into(), Self::or)
    }
}

fn key(entry: &(Text, Origin)) -> &Text {
    &entry.0
}

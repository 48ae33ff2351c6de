//! OFFSET and LIMIT of an ordered answer.

#[derive(Debug, Clone, Copy)]
pub struct Page {
    pub offset: usize,
    pub rows: usize,
}

impl Page {
    pub const ALL: Self = Self {
        offset: 0,
        rows: usize::MAX,
    };

    pub fn first(rows: usize) -> Self {
        Self { offset: 0, rows }
    }

    pub fn end(self) -> usize {
        self.offset.saturating_add(self.rows)
    }

    pub fn of<T>(self, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        items.into_iter().skip(self.offset).take(self.rows)
    }
}

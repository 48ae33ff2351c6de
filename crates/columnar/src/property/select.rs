//! Collects many columns in one pass over the rows, and puts off those that memory has no room for.

use graph_jsonb::Object;
use graph_model::ElementType;
use rustc_hash::FxHashMap;

use super::build::ColumnBuilder;
use super::file::ColumnName;

/// The most columns that a pass takes without their being named.
const MAX_DISCOVERED: usize = 256;

#[derive(Debug, Clone, Default)]
pub struct ColumnSelection {
    pub named: Vec<ColumnName>,
    /// Whether every other key that a row has gets a column too, except those that are `skipped`.
    pub discovers: bool,
    pub skipped: Vec<ColumnName>,
}

impl ColumnSelection {
    pub fn of(named: Vec<ColumnName>) -> Self {
        Self {
            named,
            ..Self::default()
        }
    }

    pub fn all() -> Self {
        Self {
            discovers: true,
            ..Self::default()
        }
    }
}

pub struct ColumnsBuilder {
    /// For vertices and for edges. A key without a builder is left out.
    columns: [FxHashMap<Box<str>, Option<ColumnBuilder>>; 2],
    discoveries_left: usize,
    /// The columns that were dropped for lack of memory.
    pub deferred: Vec<ColumnName>,
}

impl ColumnsBuilder {
    pub fn new(selection: &ColumnSelection) -> Self {
        let mut columns: [FxHashMap<_, _>; 2] = Default::default();
        for name in &selection.skipped {
            columns[name.of as usize].insert(name.key.clone(), None);
        }
        for name in &selection.named {
            let builder = ColumnBuilder::new(name.clone());
            columns[name.of as usize].insert(name.key.clone(), Some(builder));
        }
        let room = MAX_DISCOVERED.saturating_sub(selection.skipped.len());
        Self {
            columns,
            discoveries_left: if selection.discovers { room } else { 0 },
            deferred: Vec::new(),
        }
    }

    /// Whether it has any use for the props of this type of element.
    pub fn reads(&self, of: ElementType) -> bool {
        self.discoveries_left > 0 || self.columns[of as usize].values().any(Option::is_some)
    }

    pub fn add(&mut self, of: ElementType, element: u32, props: Object<'_>) {
        let columns = &mut self.columns[of as usize];
        if self.discoveries_left == 0 && columns.len() < props.len() {
            for column in columns.values_mut().flatten() {
                if let Some(value) = props.get(&column.name().key) {
                    column.add(element, value);
                }
            }
            return;
        }
        for (key, value) in props.iter() {
            match columns.get_mut(key) {
                Some(Some(column)) => column.add(element, value),
                None if self.discoveries_left > 0 => {
                    self.discoveries_left -= 1;
                    let mut column = ColumnBuilder::new(ColumnName::new(of, key));
                    column.add(element, value);
                    columns.insert(key.into(), Some(column));
                }
                _ => {}
            }
        }
    }

    /// Drops the largest columns until the rest have room to grow and to be finished one by one.
    pub fn shed(&mut self, has_room: &dyn Fn(usize) -> bool) {
        loop {
            let columns = self.columns.iter_mut().flat_map(|at| at.values_mut());
            let size = |column: &Option<ColumnBuilder>| column.as_ref().map(ColumnBuilder::bytes);
            let largest = columns.max_by_key(|column| size(column));
            let dropped = largest.and_then(|at| at.take_if(|at| !has_room(at.bytes())));
            match dropped {
                Some(column) => self.deferred.push(column.name().clone()),
                None => return,
            }
        }
    }

    /// Takes the columns out, the smallest first.
    pub fn take(&mut self) -> Vec<ColumnBuilder> {
        let columns = self.columns.iter_mut().flat_map(|at| at.values_mut());
        let mut columns = Vec::from_iter(columns.filter_map(Option::take));
        columns.sort_by_key(ColumnBuilder::bytes);
        columns
    }
}

//! What a [`TableSource`] keeps, and its reads of the rows behind some elements.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use graph_model::source::PropertyKeys;
use graph_model::{Checkpoint, Key, Label, Result};
use rustc_hash::FxHashMap;

use super::row_mapping::RowMapping;
use crate::pg::datum::Value;
use crate::pg::spi::RowVisitor;
use crate::pg::table::Row;
use crate::settings;
use crate::tables::identity_map::{ElementSet, IdentityMap, RowIdentity};
use crate::tables::read::{Planning, Reader};
use crate::tables::schema::Schema;

pub type KeyedVisitor<'v> = dyn FnMut(Key, &Row<'_>) -> Result<()> + 'v;

type FullScans = FxHashMap<Option<Box<str>>, Rc<[Key]>>;

pub struct TableSource<'a> {
    pub reader: &'a Reader,
    pub schema: &'a Schema,
    pub identity_map: RefCell<IdentityMap>,
    /// By label, the vertices of a scan without conditions that got to its end.
    pub full_scans: RefCell<FullScans>,
    /// How many bytes of props and lists are kept.
    pub(super) capacity: usize,
    keys: &'a PropertyKeys,
    /// The node tables, and then the edge types.
    rows: Vec<OnceCell<RowMapping<'a>>>,
}

impl Checkpoint for TableSource<'_> {
    fn checkpoint(&self) -> Result<()> {
        self.reader.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.reader.admit(bytes)
    }
}

impl<'a> TableSource<'a> {
    /// Its props have only the columns that `keys` names.
    pub fn new(reader: &'a Reader, keys: &'a PropertyKeys) -> Self {
        let schema = &*reader.schema;
        let sets = 0..schema.nodes.len() + schema.edges.len();
        Self {
            reader,
            schema,
            identity_map: RefCell::default(),
            full_scans: RefCell::default(),
            capacity: settings::query_memory_bytes() / 4,
            keys,
            rows: sets.map(|_| OnceCell::new()).collect(),
        }
    }

    pub fn mapping(&self, set: ElementSet) -> &RowMapping<'a> {
        let position = match set {
            ElementSet::Nodes(table) => table,
            ElementSet::Edges(kind) => self.schema.nodes.len() + kind,
        };
        self.rows[position].get_or_init(|| RowMapping::new(self.schema, set, self.keys))
    }

    /// The set at a position in
    /// [`Schema::element_tables`](graph_model::source::Schema::element_tables).
    pub(super) fn set_at(&self, position: usize) -> ElementSet {
        match position.checked_sub(self.schema.nodes.len()) {
            None => ElementSet::Nodes(position),
            Some(kind) => ElementSet::Edges(kind),
        }
    }

    pub fn identity(&self, key: Key) -> Result<RowIdentity> {
        self.identity_map.borrow().get(key).cloned()
    }

    pub fn ids(&self, keys: &[Key]) -> Result<Vec<Rc<str>>> {
        keys.iter().map(|key| Ok(self.identity(*key)?.id)).collect()
    }

    pub fn label_of(&self, identity: &RowIdentity) -> Label {
        Label::from_stored(match (identity.set, &identity.label) {
            (_, Some(label)) => label.as_str(),
            (ElementSet::Nodes(table), _) => &self.schema.nodes[table].label,
            (ElementSet::Edges(kind), _) => &self.schema.edges[kind].kind.label,
        })
    }

    pub fn table_of(&self, label: &str) -> Option<usize> {
        self.schema
            .nodes
            .iter()
            .position(|nodes| nodes.label == label)
    }

    pub(super) fn tables_of(&self, label: Option<&str>) -> impl Iterator<Item = usize> {
        (0..self.schema.nodes.len())
            .filter(move |table| label.is_none_or(|label| self.schema.nodes[*table].label == label))
    }

    pub fn by_set(
        &self,
        keys: impl Iterator<Item = Key>,
    ) -> Result<BTreeMap<ElementSet, Vec<Key>>> {
        let mut sets = BTreeMap::<ElementSet, Vec<Key>>::new();
        for key in keys {
            sets.entry(self.identity_map.borrow().get(key)?.set)
                .or_default()
                .push(key);
        }
        Ok(sets)
    }

    pub fn make_room(&self) {
        let mut elements = self.identity_map.borrow_mut();
        if elements.bytes() >= self.capacity {
            elements.clear_cached_reads();
        }
    }

    /// Visits those rows of some elements that exist, with the id and then `columns`.
    pub fn read_rows(
        &self,
        set: ElementSet,
        keys: &[Key],
        columns: &[String],
        visit: &mut KeyedVisitor<'_>,
    ) -> Result<()> {
        let sql = self.mapping(set).select_sql(columns, 1);
        self.with_rows(set, keys, visit, |values, visit| {
            self.reader.query(&sql, values, Planning::Generic, visit)
        })
    }

    /// Has `run` execute a statement whose parameters name some rows, and whose first column is the
    /// id.
    pub fn with_rows(
        &self,
        set: ElementSet,
        keys: &[Key],
        visit: &mut KeyedVisitor<'_>,
        run: impl FnOnce(&[Value<'_>], &mut RowVisitor<'_>) -> Result<()>,
    ) -> Result<()> {
        let ids = self.ids(keys)?;
        let by_id: FxHashMap<&str, Key> = ids
            .iter()
            .map(|id| &**id)
            .zip(keys.iter().copied())
            .collect();
        let mut once = self.mapping(set).duplicate_id_check();
        self.mapping(set)
            .pass(&Vec::from_iter(by_id.keys().copied()), &[], |values| {
                run(values, &mut |row| {
                    once(&row.text(0))?;
                    by_id
                        .get(&*row.text(0))
                        .map_or(Ok(()), |key| visit(*key, row))
                })
            })
    }
}

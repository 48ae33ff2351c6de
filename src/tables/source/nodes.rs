//! Reads of node rows: a scan with its conditions, a look-up by id, and the props of a batch.

use std::rc::Rc;

use graph_model::predicate::{Condition, Semantics, Test};
use graph_model::source::{Batch, Scan, VertexScan};
use graph_model::{ElementRef, Key, Result};
use rustc_hash::FxHashSet;

use super::row_mapping::has_column;
use super::state::TableSource;
use crate::pg::table::Row;
use crate::tables::identity_map::ElementSet;
use crate::tables::read::{Planning, RowSelection, compile_condition};

/// The factor by which a scan with a limit raises its LIMIT for each further batch.
const GROWTH: usize = 16;

impl TableSource<'_> {
    /// Rows have no order to go on from, so a scan with a limit repeats its statement with ever larger
    /// ones, and leaves out what it has given.
    pub(super) fn scan<'s>(&'s self, scan: VertexScan<'s>) -> Scan<'s> {
        let name = scan
            .conditions
            .is_empty()
            .then(|| scan.label.map(Box::from));
        if let Some(all) = name
            .as_ref()
            .and_then(|name| self.full_scans.borrow().get(name).cloned())
        {
            let mut given = 0;
            return Scan::paged(None, move |_, size| {
                let page = Vec::from_iter(all[given..].iter().copied().take(size));
                given += page.len();
                Ok(Batch::page(page, size))
            });
        }
        let is_exact = |position: &usize| scan.conditions[*position].semantics == Semantics::Sql;
        let exact = (0..scan.conditions.len()).filter(is_exact).collect();
        let (mut limit, mut given) = (
            scan.limit.unwrap_or(usize::MAX).max(1),
            FxHashSet::default(),
        );
        let batches = Scan::new(move || {
            let mut found = Vec::new();
            for table in self.tables_of(scan.label) {
                if found.len() < limit {
                    self.scan_table(table, &scan.conditions, limit - found.len(), &mut found)?;
                }
            }
            let mut batch = Batch::page(found, limit);
            if let Some(name) = name.clone().filter(|_| batch.is_last) {
                self.full_scans
                    .borrow_mut()
                    .insert(name, Rc::from(&batch.items[..]));
            }
            if !batch.is_last || !given.is_empty() {
                batch.items.retain(|key| given.insert(*key));
            }
            limit = limit.saturating_mul(GROWTH);
            Ok(batch)
        });
        batches.with_exact(exact)
    }

    fn scan_table(
        &self,
        table: usize,
        conditions: &[Condition],
        limit: usize,
        found: &mut Vec<Key>,
    ) -> Result<()> {
        let (set, nodes) = (ElementSet::Nodes(table), &self.schema.nodes[table]);
        let (rows, mut select) = (self.mapping(set), self.reader.select_nodes(table));
        for condition in conditions {
            match compile_condition(condition, nodes, &mut select) {
                Some(sql) => select.conditions.push(sql),
                None => return Ok(()),
            }
            rows.require_readable(&condition.key)?;
        }
        select.columns = [vec![rows.id_sql()], rows.props_sql()].concat();
        select.limit(limit);
        // The best plan depends on the values, unless they name rows by their whole key.
        let is_listed = |name: &str| {
            (conditions.iter()).any(|at| at.key == name && matches!(at.test, Test::In(_)))
        };
        let by_key = nodes
            .id
            .columns()
            .iter()
            .all(|column| is_listed(&column.name))
            && conditions.iter().all(|at| has_column(&nodes.id, &at.key));
        select.planning = if by_key {
            Planning::Generic
        } else {
            Planning::Custom
        };
        self.make_room();
        let mut once = rows.duplicate_id_check();
        self.reader.run(&select, &mut |row| {
            once(&row.text(0))?;
            let mut elements = self.identity_map.borrow_mut();
            let key = elements.key(set, &row.text(0));
            if !rows.read.is_empty() && elements.bytes() < self.capacity {
                elements.cache_props(key, rows.props(row, 1)?);
            }
            found.push(key);
            Ok(())
        })
    }

    pub(super) fn find_node(&self, table: usize, id: &str) -> Result<Option<Key>> {
        let (set, mut select, mut found) = (
            ElementSet::Nodes(table),
            self.reader.select_nodes(table),
            None,
        );
        let own = self.mapping(set).id_sql();
        select.columns.push(own.clone());
        let mut visit = |row: &Row<'_>| {
            found = Some(self.identity_map.borrow_mut().key(set, &row.text(0)));
            Ok(())
        };
        if self.schema.nodes[table].id.is_canonical() {
            self.reader
                .read_nodes(select, table, RowSelection::Joined(&[id]), &mut visit)?;
        } else {
            // A cast to the column's type would fail on a text that is no id.
            let id = select.bind_text(id);
            select
                .conditions
                .push(format!("{own} OPERATOR(pg_catalog.=) {id}"));
            self.reader.run(&select, &mut visit)?;
        }
        Ok(found)
    }

    /// Keeps the props of all the elements, however large they are.
    pub fn fetch_props(&self, wanted: &[ElementRef]) -> Result<()> {
        self.fetch_props_within(wanted, usize::MAX)
    }

    /// Keeps the props of the elements until they have taken `room` bytes, and at least one's.
    pub(super) fn fetch_props_within(&self, wanted: &[ElementRef], mut room: usize) -> Result<()> {
        let missing = || {
            wanted
                .iter()
                .map(|element| element.key())
                .filter(|key| self.identity_map.borrow().props(*key).is_none())
        };
        if missing().next().is_none() {
            return Ok(());
        }
        self.make_room();
        for (set, keys) in self.by_set(missing())? {
            let rows = self.mapping(set);
            if !rows.read.is_empty() && room > 0 {
                self.read_rows(set, &keys, &rows.props_sql(), &mut |key, row| {
                    if room > 0 {
                        let props = rows.props(row, 1)?;
                        room = room.saturating_sub(props.as_jsonb().as_bytes().len());
                        self.identity_map.borrow_mut().cache_props(key, props);
                    }
                    Ok(())
                })?;
            }
        }
        Ok(())
    }
}

//! Reads the registered tables for one call: a prepared statement for each table, edge type and side.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use graph_jsonb::Jsonb;
use graph_model::predicate::Predicate;
use graph_model::{Checkpoint, ErrorKind, Result, Side};
use rustc_hash::FxHashMap;

use super::predicate::compile;
use super::select::{Planning, ROW, Select};
use crate::pg::datum::{Field, Value};
use crate::pg::memory::Budget;
use crate::pg::snapshot::Snapshot;
use crate::pg::spi::{self, RowVisitor};
use crate::pg::table::Row;
use crate::settings;
use crate::tables::key::{Key, RowId};
use crate::tables::schema::Schema;
use crate::tables::scope::Tenant;

/// Up to this many ids, a sequential scan may compare each row with all of them.
const FEW_IDS: usize = 32;

/// From this many rows on, the planner uses an index for a few values of a unique key.
const LARGE_TABLE: u64 = 20_000;

/// The tables as one caller sees them in one snapshot. Rows come in any order.
pub struct Reader {
    pub schema: Rc<Schema>,
    pub tenant: Tenant,
    /// A writer replaces it, so that reads see what has been written.
    pub snapshot: RefCell<Snapshot>,
    /// Reads fail once this time has passed.
    pub deadline: Option<Instant>,
    budget: Budget,
}

/// Which nodes a read is about.
#[derive(Debug, Clone, Copy)]
pub enum RowSelection<'a> {
    All,
    /// This many rows in any order, or all if there are fewer.
    First(usize),
    /// Distinct ids, found by one scan of an index where that can be.
    Ids(&'a [&'a str]),
    /// Distinct ids, joined with the table under one plan for any number of them.
    Joined(&'a [&'a str]),
}

#[derive(Debug, Clone, Copy)]
pub struct EdgeRow<'a> {
    pub source: RowId<'a>,
    pub target: RowId<'a>,
    /// The row's own label, in place of its edge type's.
    pub label: Option<&'a str>,
}

impl Reader {
    pub fn new(schema: Rc<Schema>, tenant: Tenant, snapshot: Snapshot) -> Self {
        Self {
            schema,
            tenant,
            snapshot: RefCell::new(snapshot),
            deadline: None,
            budget: settings::budget(),
        }
    }

    /// On the statement's snapshot, for the tenant that is given or else the session's.
    pub fn open(tenant: Option<&str>) -> Result<Self> {
        let schema = Schema::required()?;
        let tenant = Tenant::new(&schema, tenant)?;
        Ok(Self::new(schema, tenant, Snapshot::statement()))
    }

    /// Whether the tenant leaves out rows of a node table.
    pub fn is_scoped(&self, table: usize) -> bool {
        self.schema.nodes[table].tenant.is_some() && self.tenant.name().is_some()
    }

    /// Runs a SELECT under the reader's snapshot.
    pub fn query(
        &self,
        sql: &str,
        values: &[Value<'_>],
        planning: Planning,
        visit: &mut RowVisitor<'_>,
    ) -> Result<()> {
        const ROWS_BETWEEN_CLOCK_READS: u32 = 1024;
        let mut count = 0_u32;
        let visit: &mut RowVisitor<'_> = &mut |row| {
            count = count.wrapping_add(1);
            match count.is_multiple_of(ROWS_BETWEEN_CLOCK_READS) {
                true => self.checkpoint()?,
                false => self.budget.checkpoint()?,
            }
            visit(row)
        };
        let snapshot = self.snapshot.borrow().clone();
        snapshot.activate(|| match planning {
            Planning::Generic => spi::read(sql, values, visit),
            Planning::Custom => spi::read_planned(sql, values, visit),
        })
    }

    pub fn run(&self, select: &Select, visit: &mut RowVisitor<'_>) -> Result<()> {
        select.with_values(self.tenant.parameter(), |values| {
            self.query(&select.sql(), values, select.planning, visit)
        })
    }

    /// `key` is what the ids are of, with its table's alias.
    fn run_selection(
        &self,
        mut select: Select,
        (key, alias): (&Key, &str),
        selection: RowSelection<'_>,
        visit: &mut RowVisitor<'_>,
    ) -> Result<()> {
        let ids = match selection {
            RowSelection::All => return self.run(&select, visit),
            RowSelection::First(rows) => {
                select.limit(rows);
                return self.run(&select, visit);
            }
            RowSelection::Ids(ids) | RowSelection::Joined(ids) => ids,
        };
        let first = select.next_parameter();
        match key
            .among_sql(alias, first)
            .filter(|_| matches!(selection, RowSelection::Ids(_)))
        {
            Some(condition) => {
                select.conditions.push(condition);
                if ids.len() > FEW_IDS && !select.is_sure_of_index {
                    select.planning = Planning::Custom;
                }
            }
            None => {
                select.from.insert(0, key.list_sql(first));
                select.conditions.extend(key.listed_sql(alias));
            }
        }
        select.with_values(self.tenant.parameter(), |own| {
            (key.list(ids)).pass(own, |all| {
                self.query(&select.sql(), all, select.planning, visit)
            })
        })
    }

    /// The nodes of a table, with no column yet.
    pub fn select_nodes(&self, table: usize) -> Select {
        let nodes = &self.schema.nodes[table];
        let tenant = self.tenant.condition(nodes, ROW);
        // An index on the tenant could win, and a policy can bring one in.
        let has_no_rival = tenant.is_none() && nodes.table.relation().is_fully_visible();
        let conditions = nodes.id.not_null_sql(ROW).chain(tenant).collect();
        let mut select = Select::new(vec![format!("{} {ROW}", nodes.table.sql)], conditions);
        select.is_sure_of_index = has_no_rival
            && nodes.table.members.len() == 1
            && nodes.table.estimated_rows >= LARGE_TABLE
            && nodes.id.columns().iter().all(|column| column.leads_index);
        select
    }

    /// Runs a [selection of nodes](Self::select_nodes) on some of them.
    pub fn read_nodes(
        &self,
        select: Select,
        table: usize,
        selection: RowSelection<'_>,
        visit: &mut RowVisitor<'_>,
    ) -> Result<()> {
        self.run_selection(
            select,
            (&self.schema.nodes[table].id, ROW),
            selection,
            visit,
        )
    }

    /// The edges of one type, with the columns `source id`, `target id` and `own label`, which is
    /// null or empty for an edge with its type's. The nodes at their ends need not exist.
    pub fn select_edges(&self, kind: usize) -> Select {
        let (schema, edges) = (&*self.schema, &self.schema.edges[kind]);
        let (from, conditions) = edges.rows_sql(schema);
        let mut select = Select::new(from, conditions);
        let ids = [Side::Out, Side::In].map(|side| edges.id_at(side, schema));
        select
            .columns
            .extend(ids.map(|(key, alias)| key.id_sql(alias)));
        let label = edges
            .label_column
            .as_ref()
            .map_or("NULL".to_owned(), |at| at.of(ROW));
        select.columns.push(format!("{label}::pg_catalog.text"));
        select
    }

    /// Leaves out of a [selection of edges](Self::select_edges) those whose node at one end is
    /// missing, hidden or another tenant's.
    pub fn require_end(&self, select: &mut Select, kind: usize, side: Side) {
        let edges = &self.schema.edges[kind];
        let (end, mut alias) = (edges.end(side), edges.id_at(side, &self.schema).1);
        let nodes = &self.schema.nodes[end.nodes];
        if end.is_direct && !end.is_own_row {
            alias = "far";
            select.from.push(format!("{} {alias}", nodes.table.sql));
            select
                .conditions
                .extend(end.references.equals_sql(alias, &end.columns, ROW));
        }
        select
            .conditions
            .extend(self.tenant.condition(nodes, alias));
    }

    /// Runs a [selection of edges](Self::select_edges) on the lists of some nodes. The visitor gets
    /// the row too, for the columns that the caller has added.
    pub fn read_edges(
        &self,
        select: Select,
        kind: usize,
        (side, selection): (Side, RowSelection<'_>),
        mut visit: impl FnMut(EdgeRow<'_>, &Row<'_>) -> Result<()>,
    ) -> Result<()> {
        let near = self.schema.edges[kind].id_at(side, &self.schema);
        self.run_selection(select, near, selection, &mut |row| {
            let label = row.optional(2).map(Field::text);
            let label = label.as_deref().filter(|label| !label.is_empty());
            Key::with_id(row.get(0), |source| {
                Key::with_id(row.get(1), |target| {
                    visit(
                        EdgeRow {
                            source,
                            target,
                            label,
                        },
                        row,
                    )
                })
            })
        })
    }

    /// Visits the ids of the nodes that exist and pass the filter, which has SQL's semantics.
    pub fn node_ids(
        &self,
        table: usize,
        selection: RowSelection<'_>,
        filter: Option<&Predicate>,
        visit: &mut dyn FnMut(RowId<'_>) -> Result<()>,
    ) -> Result<()> {
        let (nodes, mut select) = (&self.schema.nodes[table], self.select_nodes(table));
        select.columns.push(nodes.id.id_sql(ROW));
        if let Some(filter) = filter {
            select.is_sure_of_index = false;
            let condition = compile(filter, nodes, &mut select);
            select.conditions.push(condition);
        }
        self.read_nodes(select, table, selection, &mut |row| {
            Key::with_id(row.get(0), &mut *visit)
        })
    }

    /// The row of each node, which is given as a table and an id.
    pub fn hydrate(&self, nodes: &[(usize, &str)]) -> Result<Vec<Option<Jsonb>>> {
        let mut distinct = nodes.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let mut found = FxHashMap::default();
        for group in distinct.chunk_by(|a, b| a.0 == b.0) {
            let (table, ids) = (group[0].0, Vec::from_iter(group.iter().map(|at| at.1)));
            let (nodes, mut select) = (&self.schema.nodes[table], self.select_nodes(table));
            select.columns = vec![nodes.id.text_sql(ROW), nodes.table.document_sql(ROW)];
            self.read_nodes(select, table, RowSelection::Ids(&ids), &mut |row| {
                let document = Jsonb::from_document(&row.get(1).jsonb());
                found.insert((table, row.text(0).into_owned()), document);
                self.checkpoint()
            })?;
        }
        let document = |&(table, id): &(usize, &str)| {
            self.budget.checkpoint()?;
            Ok(found.get(&(table, id.to_owned())).cloned())
        };
        nodes.iter().map(document).collect()
    }
}

impl Checkpoint for Reader {
    fn checkpoint(&self) -> Result<()> {
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline)
        {
            return Err(ErrorKind::LimitExceeded.error("the statement is out of time"));
        }
        self.budget.checkpoint()
    }

    fn admit(&self, bytes: usize) -> Result<()> {
        self.budget.admit(bytes)
    }
}

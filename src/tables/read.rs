//! Reads the table graph for one call: a prepared statement for each table, edge type and side.

use std::rc::Rc;
use std::time::Instant;

use graph_jsonb::Jsonb;
use graph_model::{ErrorKind, Result, Side};
use graph_traversal::filter::Filter;
use graph_traversal::tables::{Among, EdgeKind, EdgeRow, RowId, TableFacts, TableRead};
use rustc_hash::FxHashMap;

use super::filter::Predicate;
use super::key::Key;
use super::schema::Schema;
use super::scope::Tenant;
use crate::pg::datum::{Field, Value};
use crate::pg::memory::Budget;
use crate::pg::spi::{self, RowVisitor};
use crate::settings;

/// So few that a scan may compare each row with all of them.
const FEW_IDS: usize = 32;

/// So many rows that no planner scans them all for a few values of a unique key.
const LARGE_TABLE: u64 = 20_000;

pub struct Reader {
    pub schema: Rc<Schema>,
    pub tenant: Tenant,
    budget: Budget,
    deadline: Option<Instant>,
}

/// A SELECT in the making. `$1` is the tenant, and `$2` an array of whatever texts it needs.
#[derive(Default)]
pub(super) struct Select {
    pub columns: Vec<String>,
    pub from: Vec<String>,
    pub conditions: Vec<String>,
    pub texts: Vec<String>,
    /// Whether any plan looks a list of ids up in an index, so that one can serve all lists.
    pub is_sure_of_index: bool,
}

impl Select {
    pub fn sql(&self) -> String {
        let (columns, from) = (self.columns.join(", "), self.from.join(", "));
        match self.conditions.join(" AND ") {
            none if none.is_empty() => format!("SELECT {columns} FROM {from}"),
            conditions => format!("SELECT {columns} FROM {from} WHERE {conditions}"),
        }
    }
}

impl Reader {
    pub fn open(tenant: Option<&str>) -> Result<Self> {
        let schema = Schema::required()?;
        Ok(Self {
            tenant: Tenant::new(&schema, tenant)?,
            schema,
            budget: settings::budget(),
            deadline: None,
        })
    }

    /// Sees the rows of all tenants, and fails once the deadline has passed.
    pub fn unscoped(schema: Rc<Schema>, deadline: Option<Instant>) -> Self {
        Self {
            schema,
            tenant: Tenant::ALL,
            budget: settings::budget(),
            deadline,
        }
    }

    /// The nodes of a table, as the rows `n`, with no column yet.
    pub(super) fn select_nodes(&self, table: usize) -> Select {
        let nodes = &self.schema.nodes[table];
        let tenant = self.tenant.condition(nodes, "n");
        // An index on the tenant could win, and a policy can bring one in.
        let has_no_rival = tenant.is_none() && nodes.table.relation().is_fully_visible();
        Select {
            from: vec![format!("{} n", nodes.table.sql)],
            conditions: nodes.id.not_null_sql("n").chain(tenant).collect(),
            is_sure_of_index: has_no_rival
                && nodes.table.members.len() == 1
                && nodes.table.estimated_rows >= LARGE_TABLE
                && nodes.id.columns().iter().all(|column| column.leads_index),
            ..Select::default()
        }
    }

    /// `key` is what the ids are of, with its table's alias.
    fn run(
        &self,
        mut select: Select,
        (key, alias): (&Key, &str),
        among: Among<'_>,
        visit: &mut RowVisitor<'_>,
    ) -> Result<()> {
        const ROWS_BETWEEN_CHECKS: u32 = 1024;
        let texts = std::mem::take(&mut select.texts);
        let texts = Vec::from_iter(texts.iter().map(String::as_str));
        let [tenant, texts] = [self.tenant.parameter(), Value::Texts(&texts)];
        let mut count = 0_u32;
        let visit: &mut RowVisitor<'_> = &mut |row| {
            count = count.wrapping_add(1);
            if count.is_multiple_of(ROWS_BETWEEN_CHECKS) {
                self.checkpoint()?;
            }
            // Ids and labels can be long, so memory is looked at more often than the clock.
            self.budget.admit(0)?;
            visit(row)
        };
        match among {
            Among::All => spi::read(&select.sql(), &[tenant, texts], visit),
            Among::First(rows) => {
                let limit = Value::Int(rows.try_into().unwrap_or(i64::MAX));
                spi::read(
                    &format!("{} LIMIT $3", select.sql()),
                    &[tenant, texts, limit],
                    visit,
                )
            }
            Among::Ids(ids) => {
                let read = match key.among_sql(alias, 3) {
                    Some(condition) => {
                        select.conditions.push(condition);
                        let is_safe = ids.len() <= FEW_IDS || select.is_sure_of_index;
                        if is_safe {
                            spi::read
                        } else {
                            spi::read_planned
                        }
                    }
                    None => {
                        select.from.insert(0, key.list_sql(3));
                        select.conditions.extend(key.listed_sql(alias));
                        spi::read
                    }
                };
                (key.list(ids)).pass(&[tenant, texts], |all| read(&select.sql(), all, visit))
            }
        }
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
            select.columns = vec![nodes.id.text_sql("n"), nodes.table.document_sql("n")];
            self.run(select, (&nodes.id, "n"), Among::Ids(&ids), &mut |row| {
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

impl TableRead for Reader {
    fn checkpoint(&self) -> Result<()> {
        if self
            .deadline
            .is_some_and(|deadline| Instant::now() > deadline)
        {
            return Err(ErrorKind::LimitExceeded.error("the statement is out of time"));
        }
        self.budget.checkpoint()
    }

    fn table_count(&self) -> usize {
        self.schema.nodes.len()
    }

    fn table(&self, table: usize) -> TableFacts<'_> {
        let nodes = &self.schema.nodes[table];
        TableFacts {
            label: &nodes.label,
            estimated_rows: nodes.table.estimated_rows as usize,
            is_scoped: nodes.tenant.is_some() && self.tenant.name().is_some(),
        }
    }

    fn kinds(&self) -> Vec<&EdgeKind> {
        self.schema.edges.iter().map(|edges| &edges.kind).collect()
    }

    fn rows(
        &self,
        table: usize,
        among: Among<'_>,
        filter: Option<&Filter>,
        visit: &mut dyn FnMut(RowId<'_>) -> Result<()>,
    ) -> Result<()> {
        let (nodes, mut select) = (&self.schema.nodes[table], self.select_nodes(table));
        select.columns.push(nodes.id.id_sql("n"));
        if let Some(filter) = filter {
            select.is_sure_of_index = false;
            let condition = Predicate::new(nodes, &mut select.texts).of(filter);
            select.conditions.push(condition);
        }
        self.run(select, (&nodes.id, "n"), among, &mut |row| {
            Key::with_id(row.get(0), &mut *visit)
        })
    }

    fn edges(
        &self,
        kind: usize,
        (side, among): (Side, Among<'_>),
        weighted: bool,
        visit: &mut dyn FnMut(EdgeRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let (schema, edges) = (&*self.schema, &self.schema.edges[kind]);
        let (from, conditions) = edges.rows_sql(schema);
        let ids = [Side::Out, Side::In].map(|side| edges.id_at(side, schema));
        let mut columns = Vec::from_iter(ids.map(|(key, alias)| key.id_sql(alias)));
        let mut add = |column: Option<String>| {
            columns.push(column?);
            Some(columns.len() - 1)
        };
        let (label, weight) = (
            edges.label_column.as_ref(),
            edges.weight.as_ref().filter(|_| weighted),
        );
        let label = add(label.map(|at| format!("{}::pg_catalog.text", at.of("e"))));
        let weight = add(weight.map(|at| format!("{}::pg_catalog.float8", at.of("e"))));
        let select = Select {
            columns,
            from,
            conditions,
            ..Select::default()
        };
        self.run(select, edges.id_at(side, schema), among, &mut |row| {
            let label = label.and_then(|at| row.optional(at)).map(Field::text);
            let weight = weight.map_or(1.0, |at| row.optional(at).map_or(f64::NAN, Field::float));
            Key::with_id(row.get(0), |source| {
                Key::with_id(row.get(1), |target| {
                    let label = label.as_deref().filter(|label| !label.is_empty());
                    visit(EdgeRow {
                        source,
                        target,
                        label,
                        weight,
                    })
                })
            })
        })
    }
}

//! Registers a schema's tables by their keys.
//!
//! A table with exactly two foreign keys, no key of its own beyond them, and nothing that refers to
//! it, is a junction table. Any other with a key is a node table, and its foreign keys are edges.

use std::collections::BTreeSet;

use graph_model::{ErrorKind, Result, quoted};

use super::description::{self, Description, ForeignKey};
use super::register::{self, Columns, NewEdge, NewTable, find_nodes};
use super::registry::Registration;
use crate::pg::datum::Value;
use crate::pg::memory::check_for_interrupts;
use crate::pg::relation::{Lock, Relation};
use crate::pg::{backend, catalog};

/// One line of the report.
pub struct Finding {
    /// `table`, `edge`, `junction` or `skipped`.
    pub kind: &'static str,
    pub name: String,
    pub details: String,
}

const TABLES: &str = "
    SELECT to_jsonb(ARRAY(
        SELECT c.oid::int8 FROM pg_class c
        WHERE relnamespace = n.oid AND relkind IN ('r', 'p') AND relpersistence <> 't'
          AND NOT relispartition
          AND NOT EXISTS (
              SELECT FROM pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))))
    FROM pg_namespace n WHERE nspname::text = $1";

/// What is registered already stays as it is.
pub fn discover(schema: &str) -> Result<Vec<Finding>> {
    let Some(numbers) = catalog::query::<Vec<u32>>(TABLES, &[Value::Text(schema)])?.pop() else {
        return Err(ErrorKind::NotFound
            .error(format!("schema {} does not exist", quoted(schema)))
            .with_hint("Give the name as the catalog has it, without quotes."));
    };
    let relations = Vec::from_iter(numbers.into_iter().map(Relation::from_number));
    for relation in relations.iter().filter(|at| at.is_owned_by_caller()) {
        relation.lock(Lock::Reading);
    }
    let mut tables = description::describe(relations)?;
    tables.sort_by(|a, b| a.name.cmp(&b.name));
    register::edit(|registrations| {
        let mut discovery = Discovery {
            registrations,
            findings: Vec::new(),
        };
        let mut own = Vec::new();
        for table in &tables {
            check_for_interrupts();
            if table.relation().is_owned_by_caller() {
                discovery.add_nodes(table, is_junction(table, &tables))?;
                own.push(table);
            } else {
                discovery.skip(table, "another role owns it");
            }
        }
        for table in own {
            check_for_interrupts();
            if find_nodes(discovery.registrations, table.relation()).is_some() {
                for key in &table.foreign_keys {
                    discovery.add_foreign_key(table, key)?;
                }
            } else if is_junction(table, &tables) {
                discovery.add_junction(table)?;
            }
            discovery.skip_unfit_keys(table);
        }
        Ok(discovery.findings)
    })
}

/// The first unique key whose columns are never null.
fn own_key(table: &Description) -> Option<&Vec<String>> {
    let is_not_null = |name: &String| table.find_column(name).is_some_and(|at| at.is_not_null);
    table
        .unique_keys
        .iter()
        .find(|key| key.iter().all(is_not_null))
}

fn is_junction(table: &Description, tables: &[Description]) -> bool {
    let keys = &table.foreign_keys;
    let is_foreign = |name: &String| keys.iter().any(|key| key.columns.contains(name));
    // A key that lies within one foreign key makes the table an extension of another.
    let is_within_one = |own: &[String]| {
        keys.iter()
            .any(|key| own.iter().all(|at| key.columns.contains(at)))
    };
    let mut all_keys = tables.iter().flat_map(|other| &other.foreign_keys);
    matches!(&keys[..], [from, to] if from.columns != to.columns)
        && own_key(table).is_none_or(|own| own.iter().all(is_foreign) && !is_within_one(own))
        && !all_keys.any(|key| key.table() == table.relation())
}

struct Discovery<'r> {
    registrations: &'r mut Vec<Registration>,
    findings: Vec<Finding>,
}

impl Discovery<'_> {
    fn note(&mut self, kind: &'static str, name: &str, details: String) {
        let name = name.to_owned();
        self.findings.push(Finding {
            kind,
            name,
            details,
        });
    }

    fn skip(&mut self, table: &Description, reason: &str) {
        self.note(
            "skipped",
            &table.relation().display_name(),
            reason.to_owned(),
        );
    }

    /// Where several partitions have one key, it names the first.
    fn skip_unfit_keys(&mut self, table: &Description) {
        let mut seen = BTreeSet::new();
        for key in &table.unfit_keys {
            if self.is_registered(table, key) || !seen.insert((&key.columns, key.table())) {
                continue;
            }
            let why = match key.has_period {
                true => "by a PERIOD foreign key, which matches no one row".to_owned(),
                false => format!(
                    "by a foreign key of the partition {}, not of the whole table",
                    key.declared_by().display_name()
                ),
            };
            let (columns, target) = (key.columns.join(", "), key.table().display_name());
            let reason = format!("({columns}) refers to {target} {why}");
            if key.has_period {
                backend::notice(&format!("skipped in {}: {reason}", table.sql));
            }
            self.skip(table, &reason);
        }
    }

    fn add_nodes(&mut self, table: &Description, is_junction: bool) -> Result<()> {
        let relation = table.relation();
        if is_junction || self.registrations.iter().any(|at| at.relation == relation) {
            return Ok(());
        }
        let Some(id) = own_key(table) else {
            self.skip(table, "it has no primary key");
            return Ok(());
        };
        let new = NewTable {
            relation,
            id: Columns::Listed(id.clone()),
            columns: None,
            tenant: None,
        };
        register::put_nodes(self.registrations, table, &new)?;
        self.note(
            "table",
            &relation.display_name(),
            format!("id ({})", id.join(", ")),
        );
        Ok(())
    }

    fn add_foreign_key(&mut self, table: &Description, key: &ForeignKey) -> Result<()> {
        if self.is_registered(table, key) || !self.leads_to_nodes(table, key) {
            return Ok(());
        }
        let target = Description::of_table(key.table())?;
        let label = match &key.columns[..] {
            [column] if column != "id" => {
                let stem = column
                    .strip_suffix("_id")
                    .filter(|at| !at.trim().is_empty());
                stem.unwrap_or(column)
            }
            _ => &target.name,
        };
        self.add_edges(
            "edge",
            label,
            (table, &target),
            [&key.columns, &key.references],
        )?;
        Ok(())
    }

    fn add_junction(&mut self, table: &Description) -> Result<()> {
        if let [from, to] = &table.foreign_keys[..]
            && !self.is_registered(table, from)
            && self.leads_to_nodes(table, from)
            && self.leads_to_nodes(table, to)
        {
            let target = Description::of_table(to.table())?;
            self.add_edges(
                "junction",
                &table.name,
                (table, &target),
                [&from.columns, &to.columns],
            )?;
        }
        Ok(())
    }

    fn is_registered(&self, table: &Description, key: &ForeignKey) -> bool {
        let own = self
            .registrations
            .iter()
            .filter(|at| at.relation == table.relation());
        let mut ends = own
            .filter_map(Registration::edges)
            .flat_map(|at| [&at.source, &at.target]);
        let nodes = find_nodes(self.registrations, key.table()).map(|(nodes, _)| nodes);
        ends.any(|end| end.columns == key.columns && Some(end.nodes) == nodes)
    }

    fn leads_to_nodes(&mut self, table: &Description, key: &ForeignKey) -> bool {
        let problem = match find_nodes(self.registrations, key.table()) {
            None => "is no node table",
            Some(_) if !key.table().is_readable() => "this role may not read",
            Some(_) => return true,
        };
        let (columns, target) = (key.columns.join(", "), key.table().display_name());
        self.skip(
            table,
            &format!("({columns}) refers to {target}, which {problem}"),
        );
        false
    }

    fn add_edges(
        &mut self,
        kind: &'static str,
        label: &str,
        (table, target): (&Description, &Description),
        [from, to]: [&Vec<String>; 2],
    ) -> Result<()> {
        let new = NewEdge {
            from: (table.relation(), Columns::Listed(from.clone())),
            to: (target.relation(), Columns::Listed(to.clone())),
            label: label.to_owned(),
            bidirectional: true,
            weight: None,
            label_column: None,
        };
        register::put_edges(self.registrations, (table, target), &new)?;
        let [table, target] = [table, target].map(|at| at.relation().display_name());
        let (from, to) = (from.join(", "), to.join(", "));
        let details = match kind {
            "junction" => format!("{table} ({from}) to ({to})"),
            _ => format!("{table} ({from}) to {target} ({to})"),
        };
        self.note(kind, label, details);
        Ok(())
    }
}

//! A connection's cache of the registrations and the catalog. Each entry stays until the server
//! invalidates something that it depends on, so an ANALYZE of one table costs one description.

use std::cell::RefCell;
use std::rc::Rc;

use graph_model::{ErrorKind, Result};
use rustc_hash::FxHashMap;

use super::description::{self, Description};
use super::registry::{self, Registration};
use super::schema::Schema;
use crate::pg::catalog::{self, Invalidation};
use crate::pg::relation::Relation;

#[derive(Default)]
struct CatalogCache {
    /// With the table that they were read from.
    registrations: Option<(Relation, Rc<[Registration]>)>,
    tables: FxHashMap<Relation, Rc<Description>>,
    schema: Option<Result<Rc<Schema>>>,
}

thread_local! {
    /// No borrow is held across a call into the server.
    static CACHE: RefCell<CatalogCache> = RefCell::default();
}

fn process_invalidations() {
    let changes = catalog::take_invalidations();
    if changes.is_empty() {
        return;
    }
    CACHE.with_borrow_mut(|cache| {
        let (registrations, tables) = (&mut cache.registrations, cache.tables.len());
        registrations.take_if(|(table, _)| changes.contains(&Invalidation::Relation(*table)));
        cache
            .tables
            .retain(|_, table| !table.dependencies.iter().any(|at| changes.contains(at)));
        if registrations.is_none() || cache.tables.len() < tables {
            cache.schema = None;
        }
    });
}

pub fn registrations() -> Result<Rc<[Registration]>> {
    process_invalidations();
    if let Some((_, kept)) = CACHE.with_borrow(|cache| cache.registrations.clone()) {
        return Ok(kept);
    }
    let (table, registrations) = (registry::relation(), Rc::<[_]>::from(registry::all()?));
    // A restore fills the table and sends no invalidation, so an empty list is not cached.
    let kept = (!registrations.is_empty()).then(|| (table, Rc::clone(&registrations)));
    CACHE.with_borrow_mut(|cache| (cache.registrations, cache.schema) = (kept, None));
    Ok(registrations)
}

/// Fails if a registered table or column is gone.
fn schema() -> Result<Rc<Schema>> {
    let registrations = registrations()?;
    if let Some(schema) = CACHE.with_borrow(|cache| cache.schema.clone()) {
        return schema;
    }
    let mut tables = CACHE.with_borrow_mut(|cache| std::mem::take(&mut cache.tables));
    tables.retain(|relation, _| registrations.iter().any(|at| at.relation == *relation));
    let relations = registrations.iter().map(|at| at.relation);
    for table in description::describe(relations.filter(|at| !tables.contains_key(at)))? {
        tables.insert(table.relation(), Rc::new(table));
    }
    let schema = Schema::new(&registrations, tables.values().cloned().collect()).map(Rc::new);
    CACHE.with_borrow_mut(|cache| (cache.tables, cache.schema) = (tables, Some(schema.clone())));
    schema
}

impl Schema {
    /// Fails if nothing is registered, or if a registered table or column is gone.
    pub fn required() -> Result<Rc<Self>> {
        let schema = schema()?;
        if schema.nodes.is_empty() {
            return Err(ErrorKind::InvalidRequest
                .error("no table is registered")
                .with_hint(
                    "Call graph.auto_discover or graph.add_table. For a stored graph, give its alias.",
                ));
        }
        Ok(schema)
    }
}

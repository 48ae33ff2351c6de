//! What a connection keeps of the registrations and the catalog. Each part stays until the server
//! reports a change that it rests on, so an ANALYZE of one table costs one description.

use std::cell::RefCell;
use std::rc::Rc;

use graph_model::Result;
use rustc_hash::FxHashMap;

use super::description::{self, Description};
use super::registry::{self, Registration};
use super::schema::Schema;
use crate::pg::catalog::{self, Invalidation};
use crate::pg::relation::Relation;

#[derive(Default)]
struct Known {
    /// With the table that they were read from.
    registrations: Option<(Relation, Rc<[Registration]>)>,
    tables: FxHashMap<Relation, Rc<Description>>,
    schema: Option<Result<Rc<Schema>>>,
}

thread_local! {
    /// No borrow is held across a call into the server.
    static KNOWN: RefCell<Known> = RefCell::default();
}

fn forget_what_has_changed() {
    let changes = catalog::take_invalidations();
    if changes.is_empty() {
        return;
    }
    KNOWN.with_borrow_mut(|known| {
        let (registrations, tables) = (&mut known.registrations, known.tables.len());
        registrations.take_if(|(table, _)| changes.contains(&Invalidation::Relation(*table)));
        known
            .tables
            .retain(|_, table| !table.rests_on.iter().any(|at| changes.contains(at)));
        if registrations.is_none() || known.tables.len() < tables {
            known.schema = None;
        }
    });
}

pub fn registrations() -> Result<Rc<[Registration]>> {
    forget_what_has_changed();
    if let Some((_, kept)) = KNOWN.with_borrow(|known| known.registrations.clone()) {
        return Ok(kept);
    }
    let (table, registrations) = (registry::relation(), Rc::<[_]>::from(registry::all()?));
    // A restore fills the table without a word to anyone.
    let kept = (!registrations.is_empty()).then(|| (table, Rc::clone(&registrations)));
    KNOWN.with_borrow_mut(|known| (known.registrations, known.schema) = (kept, None));
    Ok(registrations)
}

/// Fails if a registered table or column is gone.
pub fn schema() -> Result<Rc<Schema>> {
    let registrations = registrations()?;
    if let Some(schema) = KNOWN.with_borrow(|known| known.schema.clone()) {
        return schema;
    }
    let mut tables = KNOWN.with_borrow_mut(|known| std::mem::take(&mut known.tables));
    tables.retain(|relation, _| registrations.iter().any(|at| at.relation == *relation));
    let relations = registrations.iter().map(|at| at.relation);
    for table in description::describe(relations.filter(|at| !tables.contains_key(at)))? {
        tables.insert(table.relation(), Rc::new(table));
    }
    let schema = Schema::new(&registrations, tables.values().cloned().collect()).map(Rc::new);
    KNOWN.with_borrow_mut(|known| (known.tables, known.schema) = (tables, Some(schema.clone())));
    schema
}

//! Queries of the system catalog, and word of when their answers may have changed.

use std::cell::{Cell, OnceCell, RefCell};
use std::ffi::c_int;

use graph_jsonb::Json;
use graph_model::{ErrorKind, Result};
use pgrx::pg_sys::{self, Datum, Oid};
use rustc_hash::FxHashSet;
use serde::de::DeserializeOwned;

use super::datum::Value;
use super::relation::Relation;
use super::snapshot::Snapshot;
use super::spi;

/// Runs a SELECT of one jsonb column on the catalog as it is now, at any isolation level. Its names
/// need no schema, since the caller's `search_path` plays no part.
pub fn query<T: DeserializeOwned>(sql: &str, parameters: &[Value<'_>]) -> Result<Vec<T>> {
    // SAFETY: the settings are put back below, or by the abort that follows an error.
    let level = unsafe {
        let level = pg_sys::NewGUCNestLevel();
        for (name, value) in [(c"search_path", c"pg_catalog, pg_temp"), (c"jit", c"off")] {
            pg_sys::set_config_option(
                name.as_ptr(),
                value.as_ptr(),
                pg_sys::GucContext::PGC_USERSET,
                pg_sys::GucSource::PGC_S_SESSION,
                pg_sys::GucAction::GUC_ACTION_SAVE,
                true,
                0,
                false,
            );
        }
        level
    };
    let mut rows = Vec::new();
    let outcome = Snapshot::latest().activate(|| {
        spi::read(sql, parameters, &mut |row| {
            let value = Json::document(&row.get(0).jsonb()).to_value();
            rows.push(serde_json::from_value(value).map_err(|error| {
                ErrorKind::FeatureNotSupported.error(format!("unexpected catalog: {error}"))
            })?);
            Ok(())
        })
    });
    // SAFETY: ends the level that was begun above.
    unsafe { pg_sys::AtEOXact_GUC(true, level) };
    outcome.map(|()| rows)
}

thread_local! {
    static CHANGES: Cell<u64> = const { Cell::new(0) };
    /// The relations whose changes count; `None` for all. No borrow outlasts a statement here.
    static WATCHED: RefCell<Option<FxHashSet<Relation>>> = const { RefCell::new(None) };
    static WATCHES_TYPES: Cell<bool> = const { Cell::new(true) };
    static IS_LISTENING: OnceCell<()> = const { OnceCell::new() };
}

/// A number that rises whenever a watched relation, a schema, an enum or a subscription may have
/// changed.
pub fn changes() -> u64 {
    use pg_sys::SysCacheIdentifier::{ENUMOID, NAMESPACEOID, SUBSCRIPTIONRELMAP, TYPEOID};
    // SAFETY: the callbacks cannot fail, and are registered once.
    unsafe {
        IS_LISTENING.with(|once| {
            once.get_or_init(|| {
                pg_sys::CacheRegisterRelcacheCallback(Some(on_relation), Datum::null());
                for cache in [ENUMOID, NAMESPACEOID, SUBSCRIPTIONRELMAP, TYPEOID] {
                    pg_sys::CacheRegisterSyscacheCallback(
                        cache as c_int,
                        Some(on_row),
                        Datum::null(),
                    );
                }
            });
        });
        pg_sys::AcceptInvalidationMessages();
    }
    CHANGES.get()
}

/// Chooses what counts as a change. `None` is every relation.
pub fn watch(relations: Option<FxHashSet<Relation>>, types: bool) {
    WATCHED.set(relations);
    WATCHES_TYPES.set(types);
}

extern "C-unwind" fn on_relation(_: Datum, oid: Oid) {
    let relation = Relation::from_number(oid.to_u32());
    let is_watched = |all: &RefCell<Option<FxHashSet<_>>>| {
        all.borrow()
            .as_ref()
            .is_none_or(|all| all.contains(&relation))
    };
    if relation == Relation::NONE || WATCHED.try_with(is_watched).unwrap_or(true) {
        CHANGES.set(CHANGES.get() + 1);
    }
}

extern "C-unwind" fn on_row(_: Datum, cache: c_int, _: u32) {
    if cache != pg_sys::SysCacheIdentifier::TYPEOID as c_int || WATCHES_TYPES.get() {
        CHANGES.set(CHANGES.get() + 1);
    }
}

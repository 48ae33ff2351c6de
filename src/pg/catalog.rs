//! Queries of the system catalog, and the invalidation messages that make their results stale.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_int};

use graph_jsonb::Json;
use graph_model::{ErrorKind, Result};
use pgrx::pg_sys::SysCacheIdentifier::{ENUMOID, NAMESPACEOID, SUBSCRIPTIONRELMAP, TYPEOID};
use pgrx::pg_sys::{self, Datum, Oid};
use rustc_hash::FxHashSet;
use serde::de::DeserializeOwned;

use super::configuration::with_settings;
use super::datum::Value;
use super::relation::Relation;
use super::snapshot::Snapshot;
use super::spi;

const BOOTSTRAP_SUPERUSER: u32 = 10;

const SETTINGS: [(&CStr, &CStr); 3] = [
    (c"search_path", c"pg_catalog, pg_temp"),
    (c"quote_all_identifiers", c"off"),
    (c"jit", c"off"),
];

/// Runs a SELECT of one jsonb column on the catalog as it is now, at any isolation level. Its names
/// need no schema, since the caller's `search_path` plays no part. Nor do the caller's rights, so
/// that an event trigger fails no one's DDL: the text must be ours, and read the catalog alone.
pub fn query<T: DeserializeOwned>(sql: &str, parameters: &[Value<'_>]) -> Result<Vec<T>> {
    let (mut role, mut security) = (pg_sys::InvalidOid, 0);
    // SAFETY: the role is put back below, or by the abort that follows an error.
    unsafe {
        pg_sys::GetUserIdAndSecContext(&mut role, &mut security);
        let restricted =
            pg_sys::SECURITY_LOCAL_USERID_CHANGE | pg_sys::SECURITY_RESTRICTED_OPERATION;
        pg_sys::SetUserIdAndSecContext(BOOTSTRAP_SUPERUSER.into(), security | restricted as c_int);
    }
    let mut rows = Vec::new();
    let read = || {
        spi::read(sql, parameters, &mut |row| {
            let value = Json::document(&row.get(0).jsonb()).to_value();
            rows.push(serde_json::from_value(value).map_err(|error| {
                ErrorKind::FeatureNotSupported.error(format!("unexpected catalog: {error}"))
            })?);
            Ok(())
        })
    };
    let outcome = with_settings(&SETTINGS, || Snapshot::catalog().activate(read));
    // SAFETY: undoes what was done above.
    unsafe { pg_sys::SetUserIdAndSecContext(role, security) };
    outcome.map(|()| rows)
}

/// An object of the catalog that may have changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Invalidation {
    Relation(Relation),
    /// A row of one of the server's caches, by its hash.
    Row(c_int, u32),
    /// The values of any enum.
    Enum,
}

impl Invalidation {
    pub fn of_schema(oid: u32) -> Self {
        Self::of_row(NAMESPACEOID as c_int, oid)
    }

    pub fn of_type(oid: u32) -> Self {
        Self::of_row(TYPEOID as c_int, oid)
    }

    fn of_row(cache: c_int, oid: u32) -> Self {
        let (key, none) = (Oid::from(oid).into(), Datum::null());
        // SAFETY: both caches have one OID for their key.
        Self::Row(cache, unsafe {
            pg_sys::GetSysCacheHashValue(cache, key, none, none, none)
        })
    }
}

/// A set of invalidations. `None` means that everything is invalid.
pub struct Invalidations(Option<FxHashSet<Invalidation>>);

impl Invalidations {
    pub fn is_empty(&self) -> bool {
        self.0.as_ref().is_some_and(FxHashSet::is_empty)
    }

    pub fn contains(&self, change: &Invalidation) -> bool {
        self.0.as_ref().is_none_or(|all| all.contains(change))
    }
}

thread_local! {
    /// No borrow is held across a call into the server.
    static INVALIDATIONS: RefCell<Invalidations> = const { RefCell::new(Invalidations(None)) };
    static IS_LISTENING: Cell<bool> = const { Cell::new(false) };
}

/// The invalidations that have arrived since the last call.
pub fn take_invalidations() -> Invalidations {
    // SAFETY: the callbacks cannot fail, and are registered once.
    unsafe {
        if !IS_LISTENING.replace(true) {
            pg_sys::CacheRegisterRelcacheCallback(Some(on_relation), Datum::null());
            for cache in [ENUMOID, NAMESPACEOID, SUBSCRIPTIONRELMAP, TYPEOID] {
                pg_sys::CacheRegisterSyscacheCallback(cache as c_int, Some(on_row), Datum::null());
            }
        }
        pg_sys::AcceptInvalidationMessages();
    }
    INVALIDATIONS.replace(Invalidations(Some(FxHashSet::default())))
}

/// Records an invalidation. `None` invalidates everything.
fn record(change: Option<Invalidation>) {
    const MAX_KEPT: usize = 1024;
    let _ = INVALIDATIONS.try_with(|changes| {
        let changes = &mut changes.borrow_mut().0;
        match changes.as_mut().zip(change) {
            Some((all, change)) if all.len() < MAX_KEPT => drop(all.insert(change)),
            _ => *changes = None,
        }
    });
}

extern "C-unwind" fn on_relation(_: Datum, oid: Oid) {
    record(
        (oid != pg_sys::InvalidOid)
            .then(|| Invalidation::Relation(Relation::from_number(oid.to_u32()))),
    );
}

extern "C-unwind" fn on_row(_: Datum, cache: c_int, hash: u32) {
    record(match cache {
        _ if hash == 0 || cache == SUBSCRIPTIONRELMAP as c_int => None,
        _ if cache == ENUMOID as c_int => Some(Invalidation::Enum),
        _ => Some(Invalidation::Row(cache, hash)),
    });
}

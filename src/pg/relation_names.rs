//! Finds the relations of the extension's schema by name.
//!
//! A connection remembers what it has found until the server invalidates the name of any relation or
//! schema, which is when the server's own caches would answer differently.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_int};

use graph_model::{ErrorKind, Result};
use pgrx::pg_sys::SysCacheIdentifier::{NAMESPACEOID, RELNAMENSP};
use pgrx::pg_sys::{self, Datum, Oid};
use rustc_hash::FxHashMap;

thread_local! {
    /// Each OID with the value that `INVALIDATIONS` had before it was looked up.
    static KNOWN: RefCell<FxHashMap<Box<CStr>, (Oid, u64)>> = RefCell::default();
    /// Zero until the callbacks are registered.
    static INVALIDATIONS: Cell<u64> = const { Cell::new(0) };
}

extern "C-unwind" fn on_invalidation(_: Datum, _: c_int, _: u32) {
    INVALIDATIONS.set(INVALIDATIONS.get() + 1);
}

pub(super) fn find(name: &CStr) -> Option<Oid> {
    if INVALIDATIONS.get() == 0 {
        INVALIDATIONS.set(1);
        for cache in [NAMESPACEOID, RELNAMENSP] {
            // SAFETY: the callback cannot fail, and is registered once for each cache.
            unsafe {
                pg_sys::CacheRegisterSyscacheCallback(
                    cache as c_int,
                    Some(on_invalidation),
                    Datum::null(),
                );
            }
        }
    }
    let now = INVALIDATIONS.get();
    if let Some((oid, then)) = KNOWN.with_borrow(|known| known.get(name).copied())
        && then == now
    {
        return Some(oid);
    }
    // SAFETY: catalog lookups of strings that end in zero.
    let oid = unsafe {
        let schema = pg_sys::get_namespace_oid(c"graph".as_ptr(), true);
        pg_sys::get_relname_relid(name.as_ptr(), schema)
    };
    (oid != pg_sys::InvalidOid).then(|| {
        KNOWN.with_borrow_mut(|known| known.insert(name.into(), (oid, now)));
        oid
    })
}

pub(super) fn require(name: &CStr) -> Result<Oid> {
    find(name).ok_or_else(|| {
        ErrorKind::DataCorrupted
            .error(format!(
                "relation graph.{} is missing",
                name.to_string_lossy()
            ))
            .with_hint("Run ALTER EXTENSION graph UPDATE, or restore what was renamed or dropped.")
    })
}

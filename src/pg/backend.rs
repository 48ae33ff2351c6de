//! Facts about this server process and the statement that it is running.

use std::ffi::{CStr, CString};
use std::time::Duration;

use pgrx::pg_sys;

pub fn database() -> u32 {
    // SAFETY: reads a variable that is set when the connection starts.
    unsafe { pg_sys::MyDatabaseId }.to_u32()
}

pub fn database_exists(oid: u32) -> bool {
    let cache = pg_sys::SysCacheIdentifier::DATABASEOID as i32;
    let (key, none) = (pg_sys::Oid::from(oid).into(), pg_sys::Datum::null());
    // SAFETY: a catalog lookup, whose one key may be any OID.
    unsafe { pg_sys::SearchSysCacheExists(cache, key, none, none, none) }
}

/// Whether this is the leader or a worker of a parallel query.
pub fn is_in_parallel_query() -> bool {
    // SAFETY: reads the state of the current transaction.
    unsafe { pg_sys::IsInParallelMode() }
}

pub fn is_parallel_worker() -> bool {
    // SAFETY: reads a variable that is set when the process starts.
    unsafe { pg_sys::ParallelWorkerNumber >= 0 }
}

pub fn is_serializable_writer() -> bool {
    // SAFETY: reads variables of the session.
    unsafe { pg_sys::XactIsoLevel == pg_sys::XACT_SERIALIZABLE as i32 && !pg_sys::XactReadOnly }
}

/// How long it is until `statement_timeout`, if that is set.
pub fn time_left() -> Option<Duration> {
    // SAFETY: reads the clock and variables of the session.
    let (limit, spent) = unsafe {
        let spent = pg_sys::GetCurrentTimestamp() - pg_sys::GetCurrentStatementStartTimestamp();
        (pg_sys::StatementTimeout, spent)
    };
    let limit = Duration::from_millis(u64::try_from(limit).ok().filter(|limit| *limit > 0)?);
    Some(limit.saturating_sub(Duration::from_micros(spent.try_into().unwrap_or(0))))
}

/// Whether `name` is a relation on the search path, or one written as `schema.name`.
pub fn names_a_relation(name: &str) -> bool {
    let identifier = |text: &str| CString::new(text).ok().filter(|_| text.len() < 64);
    // SAFETY: catalog lookups of strings that end in zero.
    let oid = unsafe {
        match name.split_once('.') {
            None => identifier(name).map(|name| pg_sys::RelnameGetRelid(name.as_ptr())),
            Some((schema, name)) => {
                identifier(schema)
                    .zip(identifier(name))
                    .map(|(schema, name)| {
                        let schema = pg_sys::get_namespace_oid(schema.as_ptr(), true);
                        pg_sys::get_relname_relid(name.as_ptr(), schema)
                    })
            }
        }
    };
    oid.is_some_and(|oid| oid != pg_sys::InvalidOid)
}

/// A setting's value, as `current_setting` gives it to the caller.
pub fn setting(name: &CStr) -> Option<String> {
    // SAFETY: the value ends in zero, and is copied before anything can change it.
    unsafe {
        let value = pg_sys::GetConfigOption(name.as_ptr(), true, true);
        (!value.is_null()).then(|| CStr::from_ptr(value).to_string_lossy().into_owned())
    }
}

/// Sends the client a NOTICE.
pub fn notice(message: &str) {
    pgrx::notice!("{message}");
}

/// Sends the client a WARNING.
pub fn warn(message: &str) {
    pgrx::warning!("{message}");
}

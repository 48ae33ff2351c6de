//! Overrides settings temporarily, and restores the configured values that the server loses when a
//! library defines a setting on a running connection.
//!
//! Until then the setting is a placeholder, which keeps only the value of highest priority, whoever
//! gave it. If that turns out to be a value that the client may not set, the server falls back on
//! the built-in default, and not on what an administrator has configured.

use std::ffi::{CStr, CString};
use std::ptr::{null, null_mut};

use pgrx::GucFlags;
use pgrx::pg_sys::{self, GucContext, GucSource};

use super::datum::Field;

/// Runs `body` with these settings, as a function's SET clause does.
pub(super) fn with_settings<T>(settings: &[(&CStr, &CStr)], body: impl FnOnce() -> T) -> T {
    // SAFETY: the strings end in zero and are copied. The settings are put back below, or by the
    // abort that follows an error.
    unsafe {
        let level = pg_sys::NewGUCNestLevel();
        for (name, value) in settings {
            pg_sys::set_config_option(
                name.as_ptr(),
                value.as_ptr(),
                GucContext::PGC_USERSET,
                GucSource::PGC_S_SESSION,
                pg_sys::GucAction::GUC_ACTION_SAVE,
                true,
                0,
                false,
            );
        }
        let result = body();
        pg_sys::AtEOXact_GUC(true, level);
        result
    }
}

/// `GUC_ALLOW_IN_PARALLEL`, which the headers of early minor releases lack. Without it, loading
/// the library inside a parallel query refuses every placeholder's value.
pub fn allowed_in_parallel() -> GucFlags {
    GucFlags::from_bits_retain(if cfg!(feature = "pg15") {
        0x40_0000
    } else {
        0x8000
    })
}

/// Applies each value that is configured for the setting, with its own priority. Those for roles
/// and databases count only if the setting `is_per_role`.
pub fn apply_configured(name: &CStr, is_per_role: bool) {
    let mut values = from_files(name);
    values.extend(from_command_line(name));
    if is_per_role {
        values.extend(from_roles_and_databases(name));
    }
    for (source, value) in values {
        let context = match source {
            GucSource::PGC_S_FILE | GucSource::PGC_S_ARGV => GucContext::PGC_SIGHUP,
            _ => GucContext::PGC_SUSET,
        };
        // SAFETY: both strings end in zero and are copied. A bad value is only a warning.
        unsafe {
            pg_sys::set_config_option(
                name.as_ptr(),
                value.as_ptr(),
                context,
                source,
                pg_sys::GucAction::GUC_ACTION_SET,
                true,
                pg_sys::WARNING as i32,
                false,
            );
        }
    }
}

type Configured = Vec<(GucSource::Type, CString)>;

fn from_files(name: &CStr) -> Configured {
    let (mut first, mut last, mut values) = (null_mut(), null_mut(), Vec::new());
    // SAFETY: at this level the parser raises no error. It appends to a list that is ours to free.
    unsafe {
        let main = pg_sys::ConfigFileName.cast_const();
        for file in [main, c"postgresql.auto.conf".as_ptr()] {
            let level = pg_sys::DEBUG1 as i32;
            pg_sys::ParseConfigFile(file, false, null(), 0, 0, level, &mut first, &mut last);
        }
        let mut next = first;
        while let Some(line) = next.as_ref() {
            if !line.ignore
                && (CStr::from_ptr(line.name).to_bytes()).eq_ignore_ascii_case(name.to_bytes())
            {
                values.push((GucSource::PGC_S_FILE, CStr::from_ptr(line.value).into()));
            }
            next = line.next;
        }
        pg_sys::FreeConfigVariables(first);
    }
    values
}

/// The server writes its arguments, each in double quotes, to a file in its working directory.
fn from_command_line(name: &CStr) -> Configured {
    let line = std::fs::read_to_string("postmaster.opts").unwrap_or_default();
    let arguments = line.split('"').skip(1).step_by(2);
    let values = arguments.filter_map(|argument| {
        let long = argument.strip_prefix("--");
        value_in(
            long.or(argument.strip_prefix("-c")).unwrap_or(argument),
            name,
        )
    });
    values.map(|value| (GucSource::PGC_S_ARGV, value)).collect()
}

/// What `ALTER ROLE` and `ALTER DATABASE` have set for this connection.
fn from_roles_and_databases(name: &CStr) -> Configured {
    const PG_DB_ROLE_SETTING: u32 = 2964;
    let (lock, mut values) = (pg_sys::AccessShareLock as i32, Vec::new());
    // SAFETY: a scan of the catalog inside a transaction. Its columns are two OIDs and a `text[]`.
    unsafe {
        if !pg_sys::IsTransactionState() || pg_sys::MyDatabaseId == pg_sys::InvalidOid {
            return values;
        }
        let own = [pg_sys::MyDatabaseId, pg_sys::GetAuthenticatedUserId()];
        let catalog = pg_sys::table_open(PG_DB_ROLE_SETTING.into(), lock);
        let scan = pg_sys::systable_beginscan(catalog, 0.into(), false, null_mut(), 0, null_mut());
        while let Some(row) = pg_sys::systable_getnext(scan).as_mut() {
            let mut is_null = false;
            let [database, role, list] = [1, 2, 3]
                .map(|column| pg_sys::heap_getattr(row, column, (*catalog).rd_att, &mut is_null));
            let [database, role] = [database, role].map(|oid| oid.value() as u32);
            let source = match (database, role) {
                _ if is_null => continue,
                (0, 0) => GucSource::PGC_S_GLOBAL,
                (_, 0) if database == own[0].to_u32() => GucSource::PGC_S_DATABASE,
                (0, _) if role == own[1].to_u32() => GucSource::PGC_S_USER,
                _ if [database, role] == own.map(|oid| oid.to_u32()) => {
                    GucSource::PGC_S_DATABASE_USER
                }
                _ => continue,
            };
            for assignment in Field::new(list, pg_sys::TEXTARRAYOID)
                .texts()
                .iter()
                .flatten()
            {
                values.extend(value_in(assignment, name).map(|value| (source, value)));
            }
        }
        pg_sys::systable_endscan(scan);
        pg_sys::table_close(catalog, lock);
    }
    values
}

/// The value of `name=value`, if the name is this one.
fn value_in(assignment: &str, name: &CStr) -> Option<CString> {
    let (key, value) = assignment.split_once('=')?;
    let is_wanted = (key.replace('-', "_").as_bytes()).eq_ignore_ascii_case(name.to_bytes());
    CString::new(value).ok().filter(|_| is_wanted)
}

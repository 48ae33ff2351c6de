//! The `graph.*` settings.

use std::ffi::{CStr, CString};

use graph_model::limits::Limits;
use graph_model::{GraphName, Result, UserId};
use pgrx::GucContext::{self, Sighup, Suset, Userset};
use pgrx::{GucFlags, GucRegistry, GucSetting};

use crate::pg::memory::MAX_QUERY_KILOBYTES;
pub use crate::pg::memory::{budget, query_memory_bytes};
use crate::pg::role::Role;
use crate::pg::{backend, configuration};

const MEGABYTE: i32 = 1 << 20;
const DEFAULT_SESSION: &CStr = c"default";

static SESSION_ID: GucSetting<Option<CString>> =
    GucSetting::<Option<CString>>::new(Some(DEFAULT_SESSION));
static USER_ID: GucSetting<Option<CString>> = GucSetting::<Option<CString>>::new(Some(c""));
static MAX_OPERATIONS: GucSetting<i32> = GucSetting::<i32>::new(100);
static MAX_ELEMENT_BYTES: GucSetting<i32> = GucSetting::<i32>::new(MEGABYTE);
static MAX_MUTATION_BYTES: GucSetting<i32> = GucSetting::<i32>::new(16 * MEGABYTE);
static MAX_NODES: GucSetting<i32> = GucSetting::<i32>::new(100_000);
static MAX_FRONTIER: GucSetting<i32> = GucSetting::<i32>::new(100_000);
static CACHE: GucSetting<bool> = GucSetting::<bool>::new(true);
static CACHE_KILOBYTES: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);
static CYPHER_OPTIMIZER: GucSetting<bool> = GucSetting::<bool>::new(true);
static TENANT_SETTING: GucSetting<Option<CString>> = GucSetting::<Option<CString>>::new(Some(c""));
static ENFORCE_TENANT_SCOPE: GucSetting<bool> = GucSetting::<bool>::new(false);
static MUTABLE_ENABLED: GucSetting<bool> = GucSetting::<bool>::new(true);

pub fn define() {
    define_for_users();
    define_limits();
}

fn define_for_users() {
    let flags = configuration::allowed_in_parallel();
    for (name, description, setting) in [
        (
            c"graph.session_id",
            c"The session of a call that names none.",
            &SESSION_ID,
        ),
        (
            c"graph.user_id",
            c"The user_id that writes record; empty for the role.",
            &USER_ID,
        ),
        (
            c"graph.tenant_setting",
            c"The name of the setting that holds the tenant of a call that gives none.",
            &TENANT_SETTING,
        ),
    ] {
        GucRegistry::define_string_guc(name, description, c"", setting, Userset, flags);
    }
    for (name, description, setting) in [
        (
            c"graph.max_nodes",
            c"The most vertices that a walk from one root visits.",
            &MAX_NODES,
        ),
        (
            c"graph.max_frontier",
            c"The most vertices at one depth of a walk.",
            &MAX_FRONTIER,
        ),
    ] {
        GucRegistry::define_int_guc(name, description, c"", setting, 1, i32::MAX, Userset, flags);
    }
    for (name, description, setting) in [
        (
            c"graph.cache",
            c"Whether queries use and build the adjacency cache.",
            &CACHE,
        ),
        (
            c"graph.cypher_optimizer",
            c"Off, Cypher matches patterns as written, with no index or shortcut.",
            &CYPHER_OPTIMIZER,
        ),
        (
            c"graph.enforce_tenant_scope",
            c"Whether a query without a tenant fails if a table has a tenant column.",
            &ENFORCE_TENANT_SCOPE,
        ),
        (
            c"graph.mutable_enabled",
            c"Whether Cypher may write to the registered tables.",
            &MUTABLE_ENABLED,
        ),
    ] {
        GucRegistry::define_bool_guc(name, description, c"", setting, Userset, flags);
    }
}

fn define_limits() {
    let (count, bytes, kilobytes) = (GucFlags::default(), GucFlags::UNIT_BYTE, GucFlags::UNIT_KB);
    for (name, description, setting, unit) in [
        (
            c"graph.max_operations",
            c"The most operations in a batch.",
            &MAX_OPERATIONS,
            count,
        ),
        (
            c"graph.max_element_bytes",
            c"The largest props or envelope.",
            &MAX_ELEMENT_BYTES,
            bytes,
        ),
        (
            c"graph.max_mutation_bytes",
            c"The largest batch.",
            &MAX_MUTATION_BYTES,
            bytes,
        ),
        (
            c"graph.max_query_memory",
            c"The most memory that one call may use.",
            &MAX_QUERY_KILOBYTES,
            kilobytes,
        ),
    ] {
        define_limit(name, description, setting, 1, Suset, unit);
    }
    define_limit(
        c"graph.cache_size",
        c"The most that the adjacency caches of all databases take together.",
        &CACHE_KILOBYTES,
        0,
        Sighup,
        kilobytes,
    );
}

/// Defines a limit that an ordinary role may not change. A role that tried to before the library
/// was loaded gets the configured value, not the built-in default.
fn define_limit(
    name: &'static CStr,
    description: &'static CStr,
    setting: &'static GucSetting<i32>,
    least: i32,
    context: GucContext,
    unit: GucFlags,
) {
    let (default, was_set) = (setting.get(), backend::setting(name).is_some());
    let is_per_role = matches!(context, Suset);
    let flags = unit | configuration::allowed_in_parallel();
    GucRegistry::define_int_guc(
        name,
        description,
        c"",
        setting,
        least,
        i32::MAX,
        context,
        flags,
    );
    if was_set && setting.get() == default {
        configuration::apply_configured(name, is_per_role);
    }
}

fn text(setting: &GucSetting<Option<CString>>) -> Option<String> {
    let value = setting.get().filter(|value| !value.is_empty())?;
    Some(value.to_string_lossy().into_owned())
}

fn size(setting: &GucSetting<i32>) -> usize {
    setting.get().unsigned_abs() as usize
}

/// The graph that an alias names in the given session, or else in that of `graph.session_id`.
pub fn graph_name(alias: &str, session_id: Option<&str>) -> Result<GraphName> {
    match session_id {
        Some(session_id) => GraphName::new(session_id, alias),
        None => match text(&SESSION_ID) {
            Some(session_id) => GraphName::new(&session_id, alias),
            None => GraphName::new(&DEFAULT_SESSION.to_string_lossy(), alias),
        },
    }
}

pub fn user_id() -> Result<UserId> {
    UserId::new(&text(&USER_ID).unwrap_or_else(|| Role::current().display_name()))
}

pub fn limits() -> Limits {
    Limits {
        operations: size(&MAX_OPERATIONS),
        element_bytes: size(&MAX_ELEMENT_BYTES),
        mutation_bytes: size(&MAX_MUTATION_BYTES),
    }
}

pub fn cypher_optimizer_is_on() -> bool {
    CYPHER_OPTIMIZER.get()
}

pub fn max_nodes() -> usize {
    size(&MAX_NODES)
}

pub fn max_frontier() -> usize {
    size(&MAX_FRONTIER)
}

pub fn cache_is_on() -> bool {
    CACHE.get()
}

pub fn cache_bytes() -> u64 {
    size(&CACHE_KILOBYTES) as u64 * 1024
}

/// The value of the setting that `graph.tenant_setting` names.
pub fn session_tenant() -> Option<String> {
    let name = TENANT_SETTING.get().filter(|name| !name.is_empty())?;
    backend::setting(&name).filter(|tenant| !tenant.is_empty())
}

pub fn tenant_is_required() -> bool {
    ENFORCE_TENANT_SCOPE.get()
}

pub fn tables_are_mutable() -> bool {
    MUTABLE_ENABLED.get()
}

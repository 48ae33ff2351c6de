//! Owners and grants, and the type in which their roles are stored.

use std::ffi::CString;

use graph_model::{ErrorKind, Result, quoted};

use super::graph_name;
use crate::pg::call::Call;
use crate::pg::entry::sql_functions;
use crate::pg::role::Role;
use crate::pg::snapshot::Snapshot;
use crate::store::graph::{GraphKey, Privilege};
use crate::store::{catalog, manage};

sql_functions!(
    grant,
    revoke,
    set_owner,
    is_readable,
    role_ref_in,
    role_ref_out
);

fn grant(call: &Call) -> Result<()> {
    manage::grant(
        &graph_name(call, 3)?,
        existing_role(call)?,
        privilege(call)?,
    )
}

fn revoke(call: &Call) -> Result<()> {
    manage::revoke(
        &graph_name(call, 3)?,
        call.required(1, "role")?.role(),
        privilege(call)?,
    )
}

fn set_owner(call: &Call) -> Result<()> {
    manage::set_owner(&graph_name(call, 2)?, existing_role(call)?)
}

fn is_readable(call: &Call) -> Result<bool> {
    let key = GraphKey(call.required(0, "key")?.int());
    Ok(catalog::find_readable(key, &Snapshot::statement(), |_| Ok(()))?.is_some())
}

/// A `regrole` may be any number, and one that is free today could be given to a role tomorrow.
fn existing_role(call: &Call) -> Result<Role> {
    let role = call.required(1, "role")?.role();
    match role.name() {
        Some(_) => Ok(role),
        None => Err(ErrorKind::InvalidRequest
            .error(format!("role {} does not exist", role.display_name()))
            .with_hint(
                "Name an existing role. For several, grant to a role that they are members of.",
            )),
    }
}

fn privilege(call: &Call) -> Result<Privilege> {
    let name = call.required(2, "privilege")?.text();
    match name.to_ascii_lowercase().as_str() {
        "read" => Ok(Privilege::Read),
        "write" => Ok(Privilege::Write),
        _ => Err(ErrorKind::InvalidRequest
            .error(format!("unknown privilege {}", quoted(&name)))
            .with_hint("The privileges are read and write.")),
    }
}

/// The input function of `role_ref`. An unknown name reads as the invalid role, so that one missing
/// role cannot fail a restore.
fn role_ref_in(call: &Call) -> Result<Role> {
    Ok(Role::named(call.required(0, "name")?.c_string()))
}

/// The output function of `role_ref`. A missing role is written as the empty name, which no role
/// can have.
fn role_ref_out(call: &Call) -> Result<CString> {
    Ok(call.required(0, "role")?.role().name().unwrap_or_default())
}

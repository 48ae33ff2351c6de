//! Database roles.

use std::ffi::{CStr, CString};

use pgrx::pg_sys::{self, Oid};

/// A role, which may have been dropped since it was stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Role(Oid);

impl Role {
    pub(super) fn from_oid(oid: Oid) -> Self {
        Self(oid)
    }

    pub(super) fn oid(self) -> Oid {
        self.0
    }

    pub fn current() -> Self {
        // SAFETY: reads a variable of the session.
        Self(unsafe { pg_sys::GetUserId() })
    }

    /// The role of that name, or else the invalid role, which does not exist and has no members.
    pub fn named(name: &CStr) -> Self {
        // SAFETY: a catalog lookup of a string that ends in zero.
        Self(unsafe { pg_sys::get_role_oid(name.as_ptr(), true) })
    }

    /// `None` if there is no such role.
    pub fn name(self) -> Option<CString> {
        // SAFETY: the name is a new string that ends in zero, or null.
        unsafe {
            let found = pg_sys::GetUserNameFromId(self.0, true);
            if found.is_null() {
                return None;
            }
            let name = CStr::from_ptr(found).to_owned();
            pg_sys::pfree(found.cast());
            Some(name)
        }
    }

    pub fn display_name(self) -> String {
        self.name().map_or_else(
            || self.0.to_u32().to_string(),
            |name| name.to_string_lossy().into(),
        )
    }

    /// Whether this role is `other`, inherits from it, or is a superuser, as of now. An open
    /// transaction would otherwise learn of a changed role only when it next takes a new lock.
    pub fn has_privileges_of(self, other: Self) -> bool {
        // SAFETY: a catalog lookup, which accepts any OID.
        self == other
            || unsafe {
                pg_sys::AcceptInvalidationMessages();
                pg_sys::has_privs_of_role(self.0, other.0)
            }
    }
}

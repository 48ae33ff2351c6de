//! The user's tables: their names, the caller's rights on them, and locks.

use std::ffi::{CStr, CString, c_char};

use pgrx::pg_sys::{self, Oid};

/// A relation, which may have been dropped since it was stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Relation(u32);

#[derive(Debug, Clone, Copy)]
pub enum Lock {
    /// Keeps the table's definition from changing.
    Reading = pg_sys::AccessShareLock as isize,
    Writing = pg_sys::RowExclusiveLock as isize,
    /// The weakest lock that an ALTER TABLE takes.
    Altering = pg_sys::ShareUpdateExclusiveLock as isize,
    /// Waits for the table's writers, and keeps new ones out.
    AgainstWriters = pg_sys::ShareRowExclusiveLock as isize,
    Exclusive = pg_sys::AccessExclusiveLock as isize,
}

/// # Safety
/// `text` is null, or was allocated by the server and ends in zero.
unsafe fn take_text(text: *mut c_char) -> Option<String> {
    // SAFETY: by the caller's promise.
    (!text.is_null()).then(|| unsafe {
        let owned = CStr::from_ptr(text).to_string_lossy().into_owned();
        pg_sys::pfree(text.cast());
        owned
    })
}

/// `None` for a text that no name in the catalog can be.
fn as_name(text: &str) -> Option<CString> {
    CString::new(text).ok().filter(|_| text.len() < 64)
}

/// A name as SQL needs it written. Every name that goes into a statement passes through here.
pub fn quote(name: &str) -> String {
    let Some(text) = as_name(name) else {
        return format!("\"{}\"", name.replace('"', "\"\""));
    };
    // SAFETY: the result is the argument itself, or a new string that ends in zero.
    let quoted = unsafe {
        let quoted = pg_sys::quote_identifier(text.as_ptr());
        (quoted != text.as_ptr()).then(|| take_text(quoted.cast_mut()))
    };
    quoted.flatten().unwrap_or_else(|| name.to_owned())
}

impl Relation {
    /// A relation that does not exist, and never will.
    pub const NONE: Self = Self(0);

    pub fn from_number(oid: u32) -> Self {
        Self(oid)
    }

    pub fn number(self) -> u32 {
        self.0
    }

    pub(super) fn oid(self) -> Oid {
        self.0.into()
    }

    /// The relation of that name, or `NONE`.
    pub fn named(schema: &str, name: &str) -> Self {
        let Some((schema, name)) = as_name(schema).zip(as_name(name)) else {
            return Self::NONE;
        };
        // SAFETY: catalog lookups of strings that end in zero.
        let oid = unsafe {
            let schema = pg_sys::get_namespace_oid(schema.as_ptr(), true);
            pg_sys::get_relname_relid(name.as_ptr(), schema)
        };
        Self(oid.to_u32())
    }

    /// Its schema's name and its own, unless it is gone.
    pub fn name(self) -> Option<(String, String)> {
        // SAFETY: catalog lookups, which accept any OID and give a new string or null.
        unsafe {
            let schema = pg_sys::get_namespace_name(pg_sys::get_rel_namespace(self.oid()));
            take_text(schema).zip(take_text(pg_sys::get_rel_name(self.oid())))
        }
    }

    /// The quoted, schema-qualified name.
    pub fn sql_name(self) -> Option<String> {
        let (schema, name) = self.name()?;
        Some(format!("{}.{}", quote(&schema), quote(&name)))
    }

    /// The name as `regclass` shows it to the caller.
    pub fn display_name(self) -> String {
        // SAFETY: the function accepts any OID, and gives a new string.
        let name = unsafe {
            take_text(pg_sys::OidOutputFunctionCall(
                pg_sys::F_REGCLASSOUT.into(),
                self.oid().into(),
            ))
        };
        name.unwrap_or_default()
    }

    pub fn has_column(self, name: &str) -> bool {
        // SAFETY: a catalog lookup of a string that ends in zero.
        as_name(name)
            .is_some_and(|name| unsafe { pg_sys::get_attnum(self.oid(), name.as_ptr()) > 0 })
    }

    /// Itself, and each table that it is a partition or a child of, at any level.
    pub fn with_ancestors(self) -> Vec<Self> {
        const PG_INHERITS: u32 = 2611;
        const BY_CHILD: u32 = 2680;
        let (mut found, mut next) = (vec![self], 0);
        // SAFETY: a scan of the catalog by its index, whose first column is the table's first. The
        // second is the parent's OID. Neither is ever null.
        unsafe {
            let catalog = pg_sys::table_open(PG_INHERITS.into(), Lock::Reading as i32);
            while let Some(child) = found.get(next).copied() {
                let mut key = pg_sys::ScanKeyData::default();
                let equals = pg_sys::BTEqualStrategyNumber as u16;
                pg_sys::ScanKeyInit(
                    &mut key,
                    1,
                    equals,
                    pg_sys::F_OIDEQ.into(),
                    child.oid().into(),
                );
                let scan = pg_sys::systable_beginscan(
                    catalog,
                    BY_CHILD.into(),
                    true,
                    std::ptr::null_mut(),
                    1,
                    &mut key,
                );
                while let Some(row) = pg_sys::systable_getnext(scan).as_mut() {
                    let parent = pg_sys::heap_getattr(row, 2, (*catalog).rd_att, &mut false);
                    let parent = Self(parent.value() as u32);
                    found.extend((!found.contains(&parent)).then_some(parent));
                }
                pg_sys::systable_endscan(scan);
                next += 1;
            }
            pg_sys::table_close(catalog, Lock::Reading as i32);
        }
        found
    }

    /// Sends every connection a relcache invalidation for the relation, at the commit.
    pub fn invalidate_relcache(self) {
        // SAFETY: it raises an error if the relation is gone.
        unsafe { pg_sys::CacheInvalidateRelcacheByRelid(self.oid()) };
    }

    /// Whether the caller owns the relation now. This processes invalidations first, since an open
    /// transaction otherwise learns of a new owner only when it takes a lock.
    pub fn is_owned_by_caller(self) -> bool {
        // SAFETY: a catalog lookup, which raises an error if the relation is gone.
        unsafe {
            pg_sys::AcceptInvalidationMessages();
            #[cfg(feature = "pg15")]
            return pg_sys::pg_class_ownercheck(self.oid(), pg_sys::GetUserId());
            #[cfg(not(feature = "pg15"))]
            pg_sys::object_ownercheck(pg_sys::RelationRelationId, self.oid(), pg_sys::GetUserId())
        }
    }

    /// Whether the caller may read all of its columns.
    pub fn is_readable(self) -> bool {
        // SAFETY: a catalog lookup, which raises an error if the relation is gone.
        let verdict = unsafe {
            pg_sys::pg_class_aclcheck(self.oid(), pg_sys::GetUserId(), pg_sys::ACL_SELECT as _)
        };
        verdict == pg_sys::AclResult::ACLCHECK_OK
    }

    /// Whether the caller has a grant on the column itself.
    pub fn has_readable_column(self, number: i16) -> bool {
        // SAFETY: a catalog lookup, which raises an error if the column is gone.
        let verdict = unsafe {
            let role = pg_sys::GetUserId();
            pg_sys::pg_attribute_aclcheck(self.oid(), number, role, pg_sys::ACL_SELECT as _)
        };
        verdict == pg_sys::AclResult::ACLCHECK_OK
    }

    /// Whether a SELECT shows the caller every row and every column.
    pub fn is_fully_visible(self) -> bool {
        // SAFETY: catalog lookups, of which the first accepts any OID.
        unsafe {
            let (schema, role) = (pg_sys::get_rel_namespace(self.oid()), pg_sys::GetUserId());
            if schema == pg_sys::InvalidOid {
                return false;
            }
            #[cfg(feature = "pg15")]
            let usage = pg_sys::pg_namespace_aclcheck(schema, role, pg_sys::ACL_USAGE as _);
            #[cfg(not(feature = "pg15"))]
            let usage = pg_sys::object_aclcheck(
                pg_sys::NamespaceRelationId,
                schema,
                role,
                pg_sys::ACL_USAGE as _,
            );
            let security = pg_sys::check_enable_rls(self.oid(), pg_sys::InvalidOid, true);
            usage == pg_sys::AclResult::ACLCHECK_OK
                && security != pg_sys::CheckEnableRlsResult::RLS_ENABLED as i32
                && self.is_readable()
        }
    }

    /// Locks the relation until the transaction ends. It checks no privilege.
    pub fn lock(self, lock: Lock) {
        // SAFETY: any OID may be locked.
        unsafe { pg_sys::LockRelationOid(self.oid(), lock as i32) };
    }

    /// Takes the lock if that needs no wait, and returns whether it did.
    pub fn try_lock(self, lock: Lock) -> bool {
        // SAFETY: any OID may be locked.
        unsafe { pg_sys::ConditionalLockRelationOid(self.oid(), lock as i32) }
    }

    /// Whether this transaction holds that lock or a stronger one.
    pub fn is_locked(self, lock: Lock) -> bool {
        let tag = pg_sys::LOCKTAG {
            locktag_field1: super::backend::database(),
            locktag_field2: self.0,
            locktag_type: pg_sys::LockTagType::LOCKTAG_RELATION as u8,
            locktag_lockmethodid: pg_sys::DEFAULT_LOCKMETHOD as u8,
            ..Default::default()
        };
        // SAFETY: looks the tag up among this backend's own locks.
        (lock as i32..=Lock::Exclusive as i32).any(|mode| unsafe {
            pg_sys::LockHeldByMe(
                &tag,
                mode,
                #[cfg(any(feature = "pg17", feature = "pg18"))]
                false,
            )
        })
    }
}

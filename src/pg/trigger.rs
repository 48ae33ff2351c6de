//! The data that the server passes to a trigger or an event trigger.

use std::borrow::Cow;
use std::ffi::{CStr, c_char};

use graph_model::{ErrorKind, Result};
use pgrx::pg_sys::{self, Datum, NodeTag};

use super::call::{Call, ReturnValue};
use super::merge;
use super::relation::Relation;

/// The result of either kind of trigger.
pub struct TriggerResult;

impl ReturnValue for TriggerResult {
    fn into_datum(self, _: &Call) -> Datum {
        Datum::null()
    }
}

/// # Safety
/// `T` is the struct that the tag stands for.
unsafe fn context<T>(call: &Call, tag: NodeTag) -> Result<&T> {
    // SAFETY: a call's context is null or a node, which lives as long as the call.
    unsafe {
        match (*call.info).context.as_ref() {
            Some(node) if node.type_ == tag => Ok(&*(*call.info).context.cast()),
            _ => Err(ErrorKind::InvalidRequest.error("only a trigger may call this function")),
        }
    }
}

/// A statement that has written to a table.
pub struct WriteStatement<'c> {
    trigger: &'c pg_sys::TriggerData,
    /// The memory of the statement's executor.
    executor: pg_sys::MemoryContext,
}

impl<'c> WriteStatement<'c> {
    pub fn of(call: &'c Call) -> Result<Self> {
        // SAFETY: the struct is the tag's. The executor looks up a trigger's function.
        unsafe {
            Ok(Self {
                trigger: context(call, NodeTag::T_TriggerData)?,
                executor: (*(*call.info).flinfo).fn_mcxt,
            })
        }
    }

    pub fn relation(&self) -> Relation {
        // SAFETY: the table is open while its trigger runs.
        Relation::from_number(unsafe { (*self.trigger.tg_relation).rd_id }.to_u32())
    }

    /// The OLD and NEW transition tables. `None` unless they hold every changed row.
    pub fn rows(&self) -> Option<[Option<TransitionTable<'c>>; 2]> {
        let wanted = match self.trigger.tg_event & pg_sys::TRIGGER_EVENT_OPMASK {
            pg_sys::TRIGGER_EVENT_INSERT => [false, true],
            pg_sys::TRIGGER_EVENT_DELETE => [true, false],
            pg_sys::TRIGGER_EVENT_UPDATE if !self.may_lack_moved_rows() => [true, true],
            _ => return None,
        };
        let stores = [self.trigger.tg_oldtable, self.trigger.tg_newtable];
        (stores.map(|store| !store.is_null()) == wanted).then(|| {
            stores
                .map(|store| (!store.is_null()).then(|| TransitionTable::new(self.trigger, store)))
        })
    }

    fn may_lack_moved_rows(&self) -> bool {
        // SAFETY: the table is open, and the executor alive, while its trigger runs.
        unsafe {
            let kind = (*(*self.trigger.tg_relation).rd_rel).relkind;
            kind as u8 == pg_sys::RELKIND_PARTITIONED_TABLE
                && merge::may_have_moved_rows(self.executor)
        }
    }
}

/// A pass over a transition table.
pub struct TransitionTable<'c> {
    store: *mut pg_sys::Tuplestorestate,
    pointer: i32,
    slot: *mut pg_sys::TupleTableSlot,
    description: pgrx::PgTupleDesc<'c>,
}

impl<'c> TransitionTable<'c> {
    fn new(trigger: &'c pg_sys::TriggerData, store: *mut pg_sys::Tuplestorestate) -> Self {
        // SAFETY: follows the executor's own scan of a transition table, whose rows have the
        // columns of the trigger's table.
        unsafe {
            let description = (*trigger.tg_relation).rd_att;
            let rewind = pg_sys::EXEC_FLAG_REWIND as i32;
            let pointer = pg_sys::tuplestore_alloc_read_pointer(store, rewind);
            pg_sys::tuplestore_select_read_pointer(store, pointer);
            pg_sys::tuplestore_rescan(store);
            Self {
                store,
                pointer,
                slot: pg_sys::MakeSingleTupleTableSlot(
                    description,
                    &raw const pg_sys::TTSOpsMinimalTuple,
                ),
                description: pgrx::PgTupleDesc::from_pg_unchecked(description),
            }
        }
    }

    /// A column's position, and the OID of its type or of the one behind its domain.
    pub fn column(&self, name: &str) -> Option<(usize, u32)> {
        let mut columns = self.description.iter().enumerate();
        let (position, column) = columns.find(|(_, at)| !at.attisdropped && at.name() == name)?;
        // SAFETY: a catalog lookup of a type that exists.
        Some((
            position,
            unsafe { pg_sys::getBaseType(column.atttypid) }.to_u32(),
        ))
    }

    /// Goes to the next row, and gives whether there is one.
    pub fn advance(&mut self) -> bool {
        // SAFETY: the store lives as long as the trigger's call, and nothing is added to it.
        unsafe {
            pg_sys::tuplestore_select_read_pointer(self.store, self.pointer);
            let found = pg_sys::tuplestore_gettupleslot(self.store, true, false, self.slot);
            if found {
                pg_sys::slot_getallattrs(self.slot);
            }
            found
        }
    }

    /// Whether a column of the current row holds more than so many bytes. It is not read.
    pub fn is_longer(&self, position: usize, limit: usize) -> bool {
        let is_variable = |column: &pg_sys::FormData_pg_attribute| column.attlen == -1;
        let datum = self.datum(position);
        let datum = datum.filter(|_| self.description.get(position).is_some_and(is_variable));
        // SAFETY: the datum is of a variable length.
        datum.is_some_and(|datum| unsafe { pg_sys::toast_raw_datum_size(datum) } > limit)
    }

    fn datum(&self, position: usize) -> Option<Datum> {
        // SAFETY: the slot has `tts_nvalid` columns.
        unsafe {
            let slot = &*self.slot;
            (position < slot.tts_nvalid as usize && !*slot.tts_isnull.add(position))
                .then(|| *slot.tts_values.add(position))
        }
    }

    /// The bytes of a column of the current row, unless it is null. A type that is passed by value
    /// gives eight, of which an integer's are those of an `i64`.
    pub fn bytes(&self, position: usize) -> Option<Cow<'_, [u8]>> {
        let (column, datum) = (self.description.get(position)?, self.datum(position)?);
        // SAFETY: the datum is read as its description says. A copy is the server's, and freed only
        // here.
        unsafe {
            let by_value = |number: i64| Some(number.to_ne_bytes().to_vec().into());
            match (column.attbyval, column.attlen) {
                (true, 2) => by_value((datum.value() as i16).into()),
                (true, 4) => by_value((datum.value() as i32).into()),
                (true, _) => by_value(datum.value() as i64),
                (false, -1) => {
                    let plain = pg_sys::pg_detoast_datum_packed(datum.cast_mut_ptr());
                    let body = pgrx::varlena_to_byte_slice(plain);
                    if plain == datum.cast_mut_ptr() {
                        return Some(body.into());
                    }
                    let body = body.to_vec();
                    pg_sys::pfree(plain.cast());
                    Some(body.into())
                }
                (false, length) => {
                    let length = usize::try_from(length).ok()?;
                    Some(std::slice::from_raw_parts(datum.cast_mut_ptr::<u8>(), length).into())
                }
            }
        }
    }
}

impl Drop for TransitionTable<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: made once and dropped once.
            unsafe { pg_sys::ExecDropSingleTupleTableSlot(self.slot) };
        }
    }
}

/// Drops a trigger whoever owns its table, and fires no event trigger.
pub fn drop_trigger(oid: u32) {
    let trigger = pg_sys::ObjectAddress {
        classId: pg_sys::TriggerRelationId,
        objectId: oid.into(),
        objectSubId: 0,
    };
    let flags = pg_sys::PERFORM_DELETION_INTERNAL as i32;
    // SAFETY: it takes its own locks, and raises an error if the trigger is gone.
    unsafe { pg_sys::performDeletion(&trigger, pg_sys::DropBehavior::DROP_RESTRICT, flags) };
}

/// A DDL command that has just run.
pub enum Command {
    RenameColumn { from: String, to: String },
    OnSubscription,
    Other,
}

impl Command {
    pub fn of(call: &Call) -> Result<Self> {
        use pg_sys::ObjectType::{OBJECT_ATTRIBUTE, OBJECT_COLUMN};
        // SAFETY: each struct is its tag's, and the renaming of a column has both names.
        unsafe {
            let event: &pg_sys::EventTriggerData = context(call, NodeTag::T_EventTriggerData)?;
            let text = |name: *mut c_char| CStr::from_ptr(name).to_string_lossy().into_owned();
            Ok(match (*event.parsetree).type_ {
                NodeTag::T_RenameStmt => match &*event.parsetree.cast::<pg_sys::RenameStmt>() {
                    rename if matches!(rename.renameType, OBJECT_COLUMN | OBJECT_ATTRIBUTE) => {
                        let (from, to) = (text(rename.subname), text(rename.newname));
                        Self::RenameColumn { from, to }
                    }
                    _ => Self::Other,
                },
                NodeTag::T_CreateSubscriptionStmt
                | NodeTag::T_AlterSubscriptionStmt
                | NodeTag::T_DropSubscriptionStmt => Self::OnSubscription,
                _ => Self::Other,
            })
        }
    }
}

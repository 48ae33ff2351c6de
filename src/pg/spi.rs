//! SQL that the extension runs for the caller, with the caller's rights.
//!
//! A statement is prepared once for each connection and role, and the server plans it again when
//! what it reads has changed. Rows go to a visitor as they are made, and are never collected.

use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::mem::ManuallyDrop;
use std::rc::Rc;

use graph_jsonb::Jsonb;
use graph_model::{Error, ErrorKind, Result};
use pgrx::pg_sys::{self, Oid};
use rustc_hash::FxHashMap;

use super::datum::{self, Datums, Value};
use super::error::{guarded, with_error_relay};
use super::table::{Row, Tid};

// Declared here so that pgrx does not guard them: see `with_error_relay`.
unsafe extern "C-unwind" {
    fn SPI_prepare_cursor(
        sql: *const c_char,
        count: c_int,
        types: *const Oid,
        options: c_int,
    ) -> pg_sys::SPIPlanPtr;
    fn SPI_execute_plan_extended(
        plan: pg_sys::SPIPlanPtr,
        options: *const pg_sys::SPIExecuteOptions,
    ) -> c_int;
}

pub type RowVisitor<'a> = dyn FnMut(&Row<'_>) -> Result<()> + 'a;

/// Runs a SELECT under the statement's snapshot, with one plan for all values.
pub fn read(sql: &str, parameters: &[Value<'_>], visit: &mut RowVisitor<'_>) -> Result<()> {
    run(sql, parameters, ExecutionMode::Read, visit).map(drop)
}

/// The same with a plan for these very values, which an index needs to serve a pattern.
pub fn read_planned(sql: &str, parameters: &[Value<'_>], visit: &mut RowVisitor<'_>) -> Result<()> {
    run(sql, parameters, ExecutionMode::ReadPlanned, visit).map(drop)
}

/// Runs a statement that writes or locks, under a snapshot of its own, and counts its rows. An
/// error of `visit` leaves the statement half done, so the caller must fail.
pub fn write(sql: &str, parameters: &[Value<'_>], visit: &mut RowVisitor<'_>) -> Result<u64> {
    run(sql, parameters, ExecutionMode::Write, visit)
}

/// Runs a SELECT whose parameters and whose one column are jsonb. A NULL row is left out.
pub fn select(
    sql: &str,
    parameters: &[Jsonb],
    mut visit: impl FnMut(Jsonb) -> Result<()>,
) -> Result<()> {
    let parameters = parameters.iter().map(|json| Value::Jsonb(json.as_bytes()));
    read_planned(sql, &Vec::from_iter(parameters), &mut |row| {
        let json = row.optional(0);
        json.map_or(Ok(()), |json| visit(Jsonb::from_document(&json.jsonb())))
    })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum ExecutionMode {
    Read,
    ReadPlanned,
    Write,
}

/// The key of the plan cache. It includes the role because the right to use a schema is checked
/// only when the text is parsed.
#[derive(PartialEq, Eq, Hash)]
struct Statement {
    sql: CString,
    types: Vec<Oid>,
    role: Oid,
    mode: ExecutionMode,
}

struct Plan(pg_sys::SPIPlanPtr);

impl Drop for Plan {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: the plan was kept, and whoever runs it holds a share of it.
            unsafe { pg_sys::SPI_freeplan(self.0) };
        }
    }
}

const MAX_PLANS: usize = 1024;

thread_local! {
    /// No borrow is held across a call into the server. The plans go with the process.
    static PLANS: ManuallyDrop<RefCell<FxHashMap<Statement, Rc<Plan>>>> = ManuallyDrop::default();
}

/// # Safety
/// SPI is connected, and `error_context` is as `with_error_relay` needs it.
unsafe fn prepare(statement: Statement, error_context: pg_sys::MemoryContext) -> Rc<Plan> {
    if let Some(plan) = PLANS.with(|plans| plans.borrow().get(&statement).cloned()) {
        return plan;
    }
    let options = match statement.mode {
        ExecutionMode::Read | ExecutionMode::Write => pg_sys::CURSOR_OPT_GENERIC_PLAN,
        ExecutionMode::ReadPlanned => pg_sys::CURSOR_OPT_CUSTOM_PLAN,
    };
    let (sql, types) = (statement.sql.as_ptr(), &statement.types);
    let (count, types) = (types.len() as c_int, types.as_ptr());
    // SAFETY: the text ends in zero, and there are `count` types. Both are copied.
    let plan = unsafe {
        let plan = with_error_relay(error_context, || {
            SPI_prepare_cursor(sql, count, types, options as c_int)
        });
        assert_eq!(pg_sys::SPI_keepplan(plan), 0, "a statement has no plan");
        Rc::new(Plan(plan))
    };
    PLANS.with(|plans| {
        if plans.borrow().len() >= MAX_PLANS {
            drop(plans.take());
        }
        let replaced = plans.borrow_mut().insert(statement, Rc::clone(&plan));
        drop(replaced);
    });
    plan
}

fn run(
    sql: &str,
    parameters: &[Value<'_>],
    mode: ExecutionMode,
    visit: &mut RowVisitor<'_>,
) -> Result<u64> {
    let sql =
        CString::new(sql).map_err(|_| ErrorKind::InvalidRequest.error("a name holds U+0000"))?;
    let types: Vec<Oid> = parameters.iter().map(|value| value.sql_type()).collect();
    let mut datums = Datums::default();
    datums.fill(parameters.iter().copied().zip(types.iter().copied()));
    let mut receiver = Receiver::new(visit);
    // SAFETY: the list has room for each parameter, and the datums and the receiver outlive the
    // run. After an error in the server, the abort ends the connection to SPI.
    let count = unsafe {
        let error_context = pg_sys::CurrentMemoryContext;
        pg_sys::SPI_connect();
        let list = pg_sys::makeParamList(types.len() as c_int);
        let slots = (&raw mut (*list).params).cast::<pg_sys::ParamExternData>();
        for (index, &ptype) in types.iter().enumerate() {
            slots.add(index).write(pg_sys::ParamExternData {
                value: datums.values[index],
                isnull: datums.nulls[index],
                pflags: pg_sys::PARAM_FLAG_CONST as u16,
                ptype,
            });
        }
        let role = pg_sys::GetUserId();
        let plan = prepare(
            Statement {
                sql,
                types,
                role,
                mode,
            },
            error_context,
        );
        let options = pg_sys::SPIExecuteOptions {
            params: list,
            // This means the statement's snapshot. A volatile function can still write.
            read_only: mode != ExecutionMode::Write,
            dest: (&raw mut receiver).cast(),
            ..Default::default()
        };
        let status = with_error_relay(error_context, || {
            SPI_execute_plan_extended(plan.0, &options)
        });
        assert!(status >= 0, "SPI refused a statement with code {status}");
        let count = pg_sys::SPI_processed;
        pg_sys::SPI_finish();
        count
    };
    receiver.failure.map_or(Ok(count), Err)
}

/// A `DestReceiver` that passes rows to a visitor. The server sees only its first field.
#[repr(C)]
struct Receiver<'a, 'v> {
    callbacks: pg_sys::DestReceiver,
    types: Vec<Oid>,
    visit: &'a mut RowVisitor<'v>,
    failure: Option<Error>,
}

impl<'a, 'v> Receiver<'a, 'v> {
    fn new(visit: &'a mut RowVisitor<'v>) -> Self {
        extern "C-unwind" fn start(_: *mut pg_sys::DestReceiver, _: c_int, _: pg_sys::TupleDesc) {}
        extern "C-unwind" fn end(_: *mut pg_sys::DestReceiver) {}
        Self {
            callbacks: pg_sys::DestReceiver {
                receiveSlot: Some(receive),
                rStartup: Some(start),
                rShutdown: Some(end),
                rDestroy: Some(end),
                mydest: pg_sys::CommandDest::DestTuplestore,
            },
            types: Vec::new(),
            visit,
            failure: None,
        }
    }
}

/// Passes one row to the visitor, and returns whether the statement should go on.
unsafe extern "C-unwind" fn receive(
    slot: *mut pg_sys::TupleTableSlot,
    receiver: *mut pg_sys::DestReceiver,
) -> bool {
    // SAFETY: `run` passed this receiver, and this frame holds nothing to drop. Once deformed, the
    // slot has a datum and a null flag for each column, and all rows have the same columns.
    unsafe {
        guarded(|| {
            let receiver = &mut *receiver.cast::<Receiver<'_, '_>>();
            if receiver.types.is_empty() {
                receiver.types = datum::column_types((*slot).tts_tupleDescriptor);
            }
            let count = receiver.types.len();
            if ((*slot).tts_nvalid as usize) < count {
                pg_sys::slot_getallattrs(slot);
            }
            let row = Row {
                values: std::slice::from_raw_parts((*slot).tts_values, count),
                nulls: std::slice::from_raw_parts((*slot).tts_isnull, count),
                types: &receiver.types,
                tid: Tid((*slot).tts_tid),
                heap_slot: std::ptr::null(),
            };
            if let Err(error) = (receiver.visit)(&row) {
                receiver.failure.get_or_insert(error);
            }
            Ok(receiver.failure.is_none())
        })
    }
}

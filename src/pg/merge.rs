//! Whether SQL's MERGE may have moved a row to another partition.
//!
//! The server leaves such a row out of the transition tables of an UPDATE trigger, and does not tell
//! the trigger which kind of statement fired it. So the executor is watched for those statements.

use std::cell::Cell;

use pgrx::pg_sys::{self, CmdType, ModifyTableState, NodeTag, QueryDesc};

use super::transaction::{self, TransactionCallbacks};

// Declared here so that pgrx does not guard it: the errors of users' triggers must pass unchanged.
unsafe extern "C-unwind" {
    fn standard_ExecutorFinish(query: *mut QueryDesc);
}

#[derive(Clone, Copy)]
enum RowMovement {
    /// The library was loaded in this transaction, perhaps by the very trigger that asks.
    NotAll,
    NoMove,
    PossibleMove,
}

thread_local! {
    static ROW_MOVEMENT: Cell<RowMovement> = const { Cell::new(RowMovement::NotAll) };
    static NEXT_HOOK: Cell<pg_sys::ExecutorFinish_hook_type> = const { Cell::new(None) };
}

static CALLBACKS: TransactionCallbacks = TransactionCallbacks {
    pre_commit: |_| Ok(()),
    subtransaction_aborted: |_| {},
    transaction_ended: || ROW_MOVEMENT.set(RowMovement::NoMove),
};

/// Called once, when the library is loaded.
pub fn install_executor_hook() {
    transaction::register_callbacks(&CALLBACKS);
    // SAFETY: the backend has one thread, and the library is never unloaded.
    unsafe {
        NEXT_HOOK.set(pg_sys::ExecutorFinish_hook);
        pg_sys::ExecutorFinish_hook = Some(finish);
    }
}

/// # Safety
/// `list` is null or a list of pointers to `T`, which outlives the iterator.
unsafe fn items<'a, T: 'a>(list: *const pg_sys::List) -> impl Iterator<Item = &'a T> {
    // SAFETY: by the caller's promise.
    unsafe {
        let cells = list.as_ref().map_or(&[][..], |list| {
            std::slice::from_raw_parts(list.elements, list.length as usize)
        });
        cells.iter().map(|cell| &*cell.ptr_value.cast())
    }
}

/// Runs after a statement's main plan, and before its AFTER triggers.
unsafe extern "C-unwind" fn finish(query: *mut QueryDesc) {
    // SAFETY: the query has been started, so it has its states, and each is read as its tag or its
    // list says. An error in the rest jumps over this frame, which holds nothing to drop.
    unsafe {
        let is_merge = |node: &ModifyTableState| node.operation == CmdType::CMD_MERGE;
        let plan = (*query).planstate.as_ref();
        let plan = plan.filter(|plan| plan.type_ == NodeTag::T_ModifyTableState);
        let main = plan.map(|_| &*(*query).planstate.cast::<ModifyTableState>());
        // Routing is set up for an INSERT action or the first move. A MERGE in WITH may not have run.
        if main.is_some_and(|node| is_merge(node) && !node.mt_partition_tuple_routing.is_null())
            || items((*(*query).estate).es_auxmodifytables).any(is_merge)
        {
            ROW_MOVEMENT.set(RowMovement::PossibleMove);
        }
        NEXT_HOOK.get().unwrap_or(standard_ExecutorFinish)(query);
    }
}

/// For a trigger of the statement whose executor has that memory.
///
/// # Safety
/// `executor` is a live memory context.
pub(super) unsafe fn may_have_moved_rows(executor: pg_sys::MemoryContext) -> bool {
    let is_plain = |statement: &pg_sys::PlannedStmt| {
        !statement.hasModifyingCTE
            && !matches!(
                statement.commandType,
                CmdType::CMD_MERGE | CmdType::CMD_UTILITY
            )
    };
    match ROW_MOVEMENT.get() {
        RowMovement::NoMove => false,
        RowMovement::PossibleMove => true,
        // SAFETY: the active portal holds its plans. Only their executors are children of its memory.
        RowMovement::NotAll => unsafe {
            !pg_sys::ActivePortal.as_ref().is_some_and(|portal| {
                (*executor).parent == portal.portalContext && items(portal.stmts).all(is_plain)
            })
        },
    }
}

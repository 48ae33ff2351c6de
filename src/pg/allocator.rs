//! Rust's allocator: it counts what is in use, and keeps a failed allocation from being a crash.
//!
//! Safe Rust aborts when an allocation fails, and an abort restarts the whole cluster. So where the
//! system limits memory, the allocator holds a reserve of address space, which is never touched and
//! grows with the memory in use: enough to copy that, or to double its largest block. When the
//! system refuses either the reserve or an allocation, the reserve is given up, the work lives on it
//! until its next checkpoint, and that fails with an ordinary error. If even the reserve is too
//! small, this one connection ends.
//!
//! A backend has one thread, so the counters need no atomic arithmetic.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::{c_char, c_int};
use std::fs::File;
use std::hint::black_box;
use std::io::Read;
use std::ptr::{null, null_mut};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize, Ordering::Relaxed};

use pgrx::{PgSqlErrorCode, pg_sys};

const MEGABYTE: usize = 1 << 20;
/// The address space that an idle connection reserves.
const BASE_RESERVE: usize = 4 * MEGABYTE;
/// No step copies more than this at once: it is twice the largest jsonb.
const LARGEST_COPY: usize = 512 * MEGABYTE;
/// More than the server's default `max_stack_depth` with its margin, and than our deepest recursion.
const STACK_BYTES: usize = 3 * MEGABYTE;
/// A call that used less than this leaves its freed memory to the next.
const TRIM_THRESHOLD: usize = 32 * MEGABYTE;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static LARGEST_BLOCK: AtomicUsize = AtomicUsize::new(MEGABYTE);
/// The reserve is enlarged when more than this is in use.
static COVERED: AtomicUsize = AtomicUsize::new(0);
static RESERVE: AtomicPtr<libc::c_void> = AtomicPtr::new(null_mut());
static RESERVE_BYTES: AtomicUsize = AtomicUsize::new(0);
static IS_EXITING: AtomicBool = AtomicBool::new(false);

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: every call goes unchanged to the system's allocator, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the conditions are the caller's.
        allocate(layout.size(), 0, || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the conditions are the caller's.
        allocate(layout.size(), 0, || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the conditions are the caller's, and a failure leaves the block as it was.
        allocate(size, layout.size(), || unsafe {
            System.realloc(block, layout, size)
        })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        IN_USE.store(in_use().wrapping_sub(layout.size()), Relaxed);
        // SAFETY: the conditions are the caller's.
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline(always)]
fn allocate(size: usize, freed: usize, request: impl Fn() -> *mut u8) -> *mut u8 {
    let mut block = request();
    if block.is_null() {
        release_reserve();
        block = request();
        if block.is_null() {
            end_connection();
        }
    }
    let in_use = in_use().wrapping_add(size).wrapping_sub(freed);
    IN_USE.store(in_use, Relaxed);
    if in_use > COVERED.load(Relaxed) || size > LARGEST_BLOCK.load(Relaxed) {
        follow_growth(size);
    }
    block
}

#[cold]
fn follow_growth(block: usize) {
    LARGEST_BLOCK.fetch_max(block, Relaxed);
    renew_reserve(0);
}

/// The bytes that Rust has allocated and not freed.
#[inline]
pub fn in_use() -> usize {
    IN_USE.load(Relaxed)
}

/// Whether the system has room for `bytes` more, beside the reserve.
#[inline]
pub fn has_room(bytes: usize) -> bool {
    bytes < RESERVE_BYTES.load(Relaxed) / 4 || renew_reserve(bytes)
}

/// Gives the system back what a large call has freed. The C library would keep most of it.
pub fn trim() {
    let (in_use, peak) = (in_use(), COVERED.load(Relaxed));
    if peak < 2 * in_use + 2 * BASE_RESERVE {
        return;
    }
    if peak - in_use >= TRIM_THRESHOLD {
        release_reserve();
        // SAFETY: it only returns free pages.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::malloc_trim(0);
        }
    }
    LARGEST_BLOCK.fetch_min(in_use.max(MEGABYTE), Relaxed);
    renew_reserve(0);
}

/// Gives the stack its address space now. The heap may later take all there is and never return it,
/// and a stack that cannot grow is a crash.
pub fn reserve_stack() {
    let here = 0_u8;
    let deepest = (&raw const here).wrapping_sub(STACK_BYTES);
    // SAFETY: the kernel reads a path at any address. Below the stack, it extends the stack down to
    // there and finds an empty one; where it cannot, the call fails and raises no signal.
    unsafe { libc::access(deepest.cast(), libc::F_OK) };
}

/// Whether the process is exiting from inside the allocator. The frames below may have left any
/// of the library's state half changed.
pub fn is_exiting() -> bool {
    IS_EXITING.load(Relaxed)
}

/// Sizes the reserve for the memory in use, if `extra` bytes are free beside it. Otherwise there is
/// no reserve.
#[cold]
fn renew_reserve(extra: usize) -> bool {
    let step = MEGABYTE + (in_use() / 8).min(16 * MEGABYTE);
    COVERED.store(in_use() + step, Relaxed);
    if !is_memory_limited() {
        return RESERVE_BYTES.load(Relaxed) == BASE_RESERVE || replace_reserve(BASE_RESERVE);
    }
    let one_step = (in_use().min(LARGEST_COPY)).max(2 * LARGEST_BLOCK.load(Relaxed));
    if !replace_reserve(BASE_RESERVE + one_step) {
        return false;
    }
    let spare = step.saturating_add(extra);
    let probe = untouched_block(spare);
    if probe.is_null() {
        release_reserve();
        return false;
    }
    // SAFETY: it was just allocated.
    unsafe { libc::free(probe) };
    true
}

fn replace_reserve(bytes: usize) -> bool {
    release_reserve();
    let reserve = untouched_block(bytes);
    RESERVE.store(reserve, Relaxed);
    if !reserve.is_null() {
        RESERVE_BYTES.store(bytes, Relaxed);
    }
    !reserve.is_null()
}

/// Whether the system refuses allocations before it has run out of memory. That can change while
/// the process runs.
fn is_memory_limited() -> bool {
    let has_limit = |resource| {
        let mut limit = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        // SAFETY: it only fills the struct.
        unsafe { libc::getrlimit(resource, &mut limit) };
        limit.rlim_cur != libc::RLIM_INFINITY
    };
    // Neither call allocates, with a path this short.
    let mut overcommit = [0];
    let read = File::open("/proc/sys/vm/overcommit_memory")
        .and_then(|mut file| file.read_exact(&mut overcommit));
    has_limit(libc::RLIMIT_AS)
        || has_limit(libc::RLIMIT_DATA)
        || (read.is_ok() && overcommit == *b"2")
}

/// Allocates a block that counts against the system's limits but takes no physical memory. It comes
/// from the C library and not from the kernel, since what earlier calls have freed may be all the
/// room that there is.
fn untouched_block(bytes: usize) -> *mut libc::c_void {
    // SAFETY: any size may be asked for. The compiler must not conclude that the block is unused.
    black_box(unsafe { libc::malloc(bytes) })
}

#[cold]
fn release_reserve() {
    RESERVE_BYTES.store(0, Relaxed);
    // SAFETY: it is null or came from `untouched_block`, and nothing points into it.
    unsafe { libc::free(RESERVE.swap(null_mut(), Relaxed)) };
}

/// A FATAL error rolls the transaction back and exits cleanly, so other connections go on.
#[cold]
fn end_connection() -> ! {
    // Declared here since pgrx's own way to raise an error allocates.
    unsafe extern "C" {
        fn errstart(level: c_int, domain: *const c_char) -> bool;
        fn errcode(sqlstate: c_int) -> c_int;
        fn errmsg_internal(format: *const c_char, ...) -> c_int;
        fn errfinish(file: *const c_char, line: c_int, function: *const c_char);
    }
    IS_EXITING.store(true, Relaxed);
    // SAFETY: this is the server's ereport, which has memory of its own and does not return.
    unsafe {
        errstart(pg_sys::FATAL as c_int, null());
        errcode(PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY as c_int);
        errmsg_internal(c"terminating connection: a graph function ran out of memory".as_ptr());
        errfinish(c"graph".as_ptr(), 0, c"graph".as_ptr());
    }
    std::process::abort()
}

//! Telling whether std's `Arc` or `Rc` is dropping a cell.
//!
//! Tests written for loom share their cells through those, and need not join their threads, since
//! loom does not check a drop. The engine cannot see such a count, so its last owner seems to race
//! with the others. Only the call stack tells that from a real race, and it is read only after one
//! has been found.

use std::backtrace::Backtrace;
use std::cell::RefCell;

use crate::site::Source;

/// Whether a backtrace has the function, never inlined, in which `Arc` and `Rc` drop their value.
/// With `debug = "line-tables-only"`, a frame's name has no path.
fn shows_last_owner(stack: &str) -> bool {
    stack.contains("::drop_slow") || stack.contains(": drop_slow<")
}

/// Whether the running code is the destructor of a value that std's `Arc` or `Rc` owned. A stack
/// without symbols counts as one. `origin` is where the cell was made.
#[cold]
#[inline(never)]
pub(super) fn is_dropped_by_std_owner(origin: Source) -> bool {
    // Reading a stack takes as long as a thousand executions.
    thread_local!(static KNOWN: RefCell<Vec<Source>> = const { RefCell::new(Vec::new()) });
    if KNOWN.with_borrow(|known| known.contains(&origin)) {
        return true;
    }
    let stack = Backtrace::force_capture().to_string();
    let is_owned = shows_last_owner(&stack) || !stack.contains("is_dropped_by_std_owner");
    KNOWN.with_borrow_mut(|known| known.extend(is_owned.then_some(origin)));
    is_owned
}

#[test]
fn the_last_owner_is_known_with_and_without_its_path() {
    assert!(shows_last_owner("  3: alloc::sync::Arc<T,A>::drop_slow\n  4: main"));
    assert!(shows_last_owner("  3: drop_slow<app::Node, alloc::alloc::Global>\n  4: main"));
    assert!(!shows_last_owner("  3: drop_in_place<app::Node>\n  4: main"));
}

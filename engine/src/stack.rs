//! The stacks of fibers.
//!
//! A halted fiber's frames must stay as they are for ever, since it may have lent them out. The
//! room below them is free, and is the stack of a later fiber. So a halted fiber leaks a few
//! kilobytes, and no mapping of its own.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::LazyLock;

use corosensei::stack::{self, DefaultStack, STACK_ALIGNMENT, StackPointer};

/// What std gives a thread, unless `RUST_MIN_STACK` says otherwise.
const STD_BYTES: usize = 2 << 20;

/// Room for the engine's own frames, and for the guard page, which is no larger than this.
const ENGINE_BYTES: usize = 128 << 10;

/// Room for the frames of halted fibers, before a new mapping is needed.
const SLACK_BYTES: usize = 512 << 10;

/// The least room that a fiber gets.
static LEAST: LazyLock<usize> = LazyLock::new(|| {
    let wanted = std::env::var("RUST_MIN_STACK").ok().and_then(|bytes| bytes.parse().ok());
    room_for(wanted.unwrap_or(0))
});

thread_local! {
    static SPARE: RefCell<Vec<Stack>> = const { RefCell::new(Vec::new()) };
    /// Where each of this thread's mappings begins, with its guard page.
    static GUARDS: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

fn room_for(bytes: usize) -> usize {
    // No larger mapping can be had either, and the sums cannot overflow.
    bytes.clamp(STD_BYTES, usize::MAX / 2) + ENGINE_BYTES
}

/// Whether a fault at `address` is the overflow of one of this thread's fibers.
#[cfg(unix)]
pub(crate) fn is_guard(address: usize) -> bool {
    let is_near = |start: &usize| address.wrapping_sub(*start) < ENGINE_BYTES;
    let find =
        |all: &RefCell<Vec<usize>>| all.try_borrow().is_ok_and(|all| all.iter().any(is_near));
    GUARDS.try_with(find).unwrap_or(false)
}

pub(crate) struct Stack {
    memory: ManuallyDrop<DefaultStack>,
    /// Above it lie the frames of halted fibers.
    base: StackPointer,
}

impl Stack {
    /// A stack that leaves the program at least `bytes`.
    pub fn take(bytes: usize) -> Self {
        let room = room_for(bytes).max(*LEAST);
        let spare = SPARE.with_borrow_mut(|spare| {
            let fits = |stack: &Self| stack.room() >= room;
            spare.iter().rposition(fits).map(|index| spare.swap_remove(index))
        });
        spare.unwrap_or_else(|| {
            let memory = DefaultStack::new(room + SLACK_BYTES).expect("no memory for a stack");
            GUARDS.with_borrow_mut(|all| all.push(stack::Stack::limit(&memory).get()));
            Self { base: stack::Stack::base(&memory), memory: ManuallyDrop::new(memory) }
        })
    }

    fn room(&self) -> usize {
        self.base.get() - stack::Stack::limit(self).get()
    }

    /// Takes back the stack of a fiber that has ended.
    pub fn give_back(self) {
        let _ = SPARE.try_with(|spare| spare.borrow_mut().push(self));
    }

    /// Takes back the room below `address`, under which a halted fiber has nothing to keep.
    pub fn give_back_below(mut self, address: usize) {
        let used = self.base.get().wrapping_sub(address - address % STACK_ALIGNMENT);
        // A sanitizer may keep locals elsewhere, and Windows tracks a stack's bounds itself.
        if used == 0 || used > self.room().saturating_sub(*LEAST) || cfg!(windows) {
            return std::mem::forget(self);
        }
        self.base = StackPointer::new(self.base.get() - used).expect("it is above the limit");
        self.give_back();
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        if self.base == stack::Stack::base(&*self.memory) {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.memory) };
        }
    }
}

// SAFETY: it is the lower part of a `DefaultStack`, with its guard page, and of at least `LEAST`.
unsafe impl stack::Stack for Stack {
    fn base(&self) -> StackPointer {
        self.base
    }

    fn limit(&self) -> StackPointer {
        self.memory.limit()
    }

    #[cfg(windows)]
    fn teb_fields(&self) -> stack::StackTebFields {
        self.memory.teb_fields()
    }

    #[cfg(windows)]
    fn update_teb_fields(&mut self, limit: usize, guaranteed_bytes: usize) {
        self.memory.update_teb_fields(limit, guaranteed_bytes);
    }
}

#[test]
fn a_fiber_that_never_started_gives_its_stack_back() {
    (0..3).for_each(|_| drop(crate::fiber::Fiber::new(|| ())));
    assert_eq!(SPARE.with_borrow(Vec::len), 1);
}

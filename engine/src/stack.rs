//! The stacks of fibers.
//!
//! A halted fiber's frames must stay as they are for ever, since it may have lent them out. The
//! room below them is free, and is the stack of a later fiber. So a halted fiber leaks a few
//! kilobytes, and no mapping of its own.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use corosensei::stack::{self, DefaultStack, STACK_ALIGNMENT, StackPointer};

/// The least room that a fiber gets.
const BYTES: usize = 512 << 10;

thread_local!(static SPARE: RefCell<Vec<Stack>> = const { RefCell::new(Vec::new()) });

pub(crate) struct Stack {
    memory: ManuallyDrop<DefaultStack>,
    /// Above it lie the frames of halted fibers.
    base: StackPointer,
}

impl Stack {
    /// A stack with `extra` bytes more than the least.
    pub fn take(extra: usize) -> Self {
        // No such mapping can be had either, and the sums cannot overflow.
        let extra = extra.min(usize::MAX / 2);
        let spare = SPARE.with_borrow_mut(|spare| {
            let fits = |stack: &Self| stack.room() >= BYTES + extra;
            spare.iter().rposition(fits).map(|index| spare.swap_remove(index))
        });
        spare.unwrap_or_else(|| {
            let memory = DefaultStack::new(2 * BYTES + extra).expect("no memory for a stack");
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
        if used == 0 || used > self.room().saturating_sub(BYTES) || cfg!(windows) {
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

// SAFETY: it is the lower part of a `DefaultStack`, with its guard page, and of at least `BYTES`.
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

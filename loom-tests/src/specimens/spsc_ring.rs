//! A ring for one producer and one consumer, each with a handle that is not `Sync`.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::Arc;

use ghostlin::harness::{Arg, Handles, Harness, Sequential};
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::sync::atomic::AtomicUsize;
use ghostlin::model::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::Build;

const SLOTS: usize = 4;

#[derive(Default)]
struct Ring {
    pushed: AtomicUsize,
    popped: AtomicUsize,
    slots: [UnsafeCell<Option<String>>; SLOTS],
}

// SAFETY: the counts hand each slot to one end at a time. In the faulty build they do not, which an
// engine reports before the access is made.
unsafe impl Sync for Ring {}

/// An end, with its own count.
struct End(Arc<Ring>, Cell<usize>);

impl End {
    fn swap_next(&self, new: Option<String>) -> Option<String> {
        let slot = &self.0.slots[self.1.replace(self.1.get() + 1) % SLOTS];
        // SAFETY: the other end is done with this slot.
        slot.with_mut(|slot| unsafe { slot.replace(new) })
    }

    fn push(&self, text: String) -> Result<(), String> {
        if self.1.get() - self.0.popped.load(Acquire) == SLOTS {
            return Err(text);
        }
        self.swap_next(Some(text));
        self.0.pushed.store(self.1.get(), Release);
        Ok(())
    }

    fn pop(&self, build: Build) -> Option<String> {
        if self.1.get() == self.0.pushed.load(Acquire) {
            return None;
        }
        let text = self.swap_next(None);
        self.0.popped.store(self.1.get(), build.pick(Relaxed, Release));
        text
    }
}

/// A pop does not release its slot, which matters only on the second lap.
pub fn slot_reused_too_soon(build: Build) -> Harness {
    let create = || {
        let ring = Arc::<Ring>::default();
        Handles::from((End(Arc::clone(&ring), Cell::new(0)), End(ring, Cell::new(0))))
    };
    // Acquire and release let one end find the ring full while the other finds it empty.
    let model = Sequential::new(VecDeque::new())
        .call("push", |queue, text: String| {
            queue.push_back(text);
            Ok::<_, String>(())
        })
        .or(|_, text: String| Err::<(), _>(text))
        .call("pop", |queue, ()| queue.pop_front());
    Harness::of(create, model)
        .first("producer")
        .call_with("push", [Arg::Fresh], |_, end, text| end.push(text))
        .second("consumer")
        .call_with("pop", [], move |_, end, ()| end.pop(build))
        .build()
}

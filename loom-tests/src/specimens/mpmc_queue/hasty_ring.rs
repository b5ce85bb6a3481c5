//! A ring that believes its slot when it should ask the opposite counter.
//!
//! A slot that is not ready may only mean that a peer is halfway through it, while later slots
//! have already been dealt with. To answer "full" then is heapless's issue 583, and to answer
//! "empty" is issue 46 of rigtorp's MPMCQueue.

use ghostlin::harness::{Arg, Harness, Specification};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use ghostlin::model::sync::atomic::{AtomicI64, AtomicUsize};

use crate::Build;

const CAPACITY: usize = 2;
const PUSH: usize = 0;
const POP: usize = 1;

struct Slot {
    /// Twice the lap, plus one while it holds a value.
    turn: AtomicUsize,
    value: AtomicI64,
}

struct Ring {
    /// By side.
    tickets: [AtomicUsize; 2],
    slots: [Slot; CAPACITY],
    hasty_side: Option<usize>,
}

impl Ring {
    fn new(hasty_side: Option<usize>) -> Self {
        let slot = || Slot { turn: AtomicUsize::new(0), value: AtomicI64::new(0) };
        Self {
            tickets: [AtomicUsize::new(0), AtomicUsize::new(0)],
            slots: [slot(), slot()],
            hasty_side,
        }
    }

    /// Runs `access` on the next slot of this side, unless the ring is full or empty.
    fn take_turn<R>(&self, side: usize, access: impl FnOnce(&AtomicI64) -> R) -> Option<R> {
        let (own, opposite) = (&self.tickets[side], &self.tickets[1 - side]);
        let lead = if side == PUSH { CAPACITY } else { 0 };
        loop {
            let ticket = own.load(SeqCst);
            let (slot, turn) = (&self.slots[ticket % CAPACITY], 2 * (ticket / CAPACITY) + side);
            let current = slot.turn.load(Acquire);
            if current == turn && own.compare_exchange(ticket, ticket + 1, SeqCst, Relaxed).is_ok()
            {
                let result = access(&slot.value);
                slot.turn.store(turn + 1, Release);
                return Some(result);
            }
            let hasty = self.hasty_side == Some(side);
            if current < turn && (hasty || opposite.load(SeqCst) + lead <= ticket) {
                return None;
            }
            spin_loop();
        }
    }
}

fn harness(hasty_side: Option<usize>) -> Harness {
    let specification =
        Specification::named("bounded-queue").parameter("capacity", CAPACITY as i64);
    Harness::of(move || Ring::new(hasty_side), specification)
        .call("push", [Arg::Fresh], |ring, value| {
            ring.take_turn(PUSH, |cell| cell.store(value, Relaxed)).is_some()
        })
        .call("pop", [], |ring, ()| ring.take_turn(POP, |cell| cell.load(Relaxed)))
        .build()
}

/// Reports "full" while a pop is stalled halfway.
pub fn falsely_full(build: Build) -> Harness {
    harness(build.pick(Some(PUSH), None))
}

/// Reports "empty" while an earlier push is stalled halfway.
pub fn falsely_empty(build: Build) -> Harness {
    harness(build.pick(Some(POP), None))
}

//! A blocking queue whose push publishes its value with a release store, and then looks for
//! sleepers. The look may pass the store, so each side can miss the other.

use ghostlin::harness::{Arg, Call, Harness, Scenario, Specification};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use ghostlin::model::sync::atomic::{AtomicI64, AtomicUsize};

use crate::Build;

/// Each slot is used once.
const SLOTS: usize = 8;
const VACANT: i64 = 0;

struct Queue {
    pushes: AtomicUsize,
    pops: AtomicUsize,
    slots: [Slot; SLOTS],
    publish: Ordering,
}

struct Slot {
    value: AtomicI64,
    sleepers: AtomicUsize,
    wake_ups: AtomicUsize,
}

impl Queue {
    fn new(publish: Ordering) -> Self {
        let zero = || AtomicUsize::new(0);
        let slot = |_| Slot { value: AtomicI64::new(VACANT), sleepers: zero(), wake_ups: zero() };
        Self { pushes: zero(), pops: zero(), slots: std::array::from_fn(slot), publish }
    }

    fn push(&self, value: i64) {
        let slot = &self.slots[self.pushes.fetch_add(1, Relaxed)];
        slot.value.store(value, self.publish);
        if slot.sleepers.load(SeqCst) > 0 {
            slot.wake_ups.store(1, Release);
        }
    }

    fn pop(&self) -> i64 {
        let slot = &self.slots[self.pops.fetch_add(1, Relaxed)];
        slot.sleepers.store(1, SeqCst);
        if slot.value.load(SeqCst) == VACANT {
            while slot.wake_ups.load(Acquire) == 0 {
                spin_loop();
            }
        }
        slot.value.load(Relaxed)
    }
}

/// Admits scenarios in which a correct queue cannot block for ever.
fn has_a_push_for_each_pop(scenario: &Scenario) -> Result<(), String> {
    let is_pop = |call: &Call| call.name() == "pop_blocking";
    let is_push = |call: &Call| call.name() == "push_blocking";
    let pushes = scenario.calls().filter(|call| is_push(call)).count();
    let pops = scenario.calls().filter(|call| is_pop(call)).count();
    let pushes_come_first = scenario.setup.iter().all(is_push)
        && scenario.threads.iter().all(|calls| calls.is_sorted_by_key(|call| !is_push(call)))
        && scenario.finally.iter().all(is_pop);
    let has_no_flags = pushes + pops == scenario.calls().count();
    let ends = pushes_come_first && has_no_flags && (pops..=SLOTS).contains(&pushes);
    ends.then_some(()).ok_or_else(|| "a pop might have no push to wait for".to_owned())
}

/// The faulty build can leave a pop asleep beside its value.
pub fn harness(build: Build) -> Harness {
    let specification = Specification::named("bounded-queue").parameter("capacity", SLOTS as i64);
    Harness::of(move || Queue::new(build.pick(Release, SeqCst)), specification)
        .call("push_blocking", [Arg::Fresh], |queue, value| queue.push(value))
        .call("pop_blocking", [], |queue, ()| queue.pop())
        .accept(has_a_push_for_each_pop)
        .build()
}

//! The single-producer, single-consumer queue.

use std::ptr::NonNull;
use std::sync::Mutex;

use super::push_pop::producers_and_consumers;
use super::{Subject, Variant};
use crate::harness::{Arg, Call, Harness, Scenario};
use crate::{Instrumented, SpscConsumer, SpscProducer, SpscQueue};

type Slot = SpscQueue<i64, Instrumented>;

/// A queue on the heap, freed when this is dropped.
struct Owner(NonNull<Slot>);

// SAFETY: it stands for a `Box` of the queue, which is `Send`, and gives no access to it.
unsafe impl Send for Owner {}
// SAFETY: as above.
unsafe impl Sync for Owner {}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: `Ends::new` leaked the box, and the ends have been dropped.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// A queue together with the ends that borrow it. Scenarios never contend for the locks.
struct Ends {
    producer: Mutex<SpscProducer<'static, i64, Instrumented>>,
    consumer: Mutex<SpscConsumer<'static, i64, Instrumented>>,
    /// Last, so that it outlives the ends.
    _queue: Owner,
}

impl Ends {
    fn new() -> Self {
        let mut queue = NonNull::from(Box::leak(Box::new(Slot::with_backend())));
        // SAFETY: only the ends use the queue until its owner is dropped.
        let (producer, consumer) = unsafe { queue.as_mut() }.split();
        Self { producer: producer.into(), consumer: consumer.into(), _queue: Owner(queue) }
    }
}

fn with_end<E, R>(end: &Mutex<E>, call: impl FnOnce(&mut E) -> R) -> R {
    call(&mut end.try_lock().expect("one thread has this end"))
}

fn has_one_thread_an_end(scenario: &Scenario) -> Result<(), String> {
    ["push", "pop"].into_iter().try_for_each(|end| {
        let uses = |calls: &&Vec<Call>| calls.iter().any(|call| call.name().starts_with(end));
        match scenario.threads.iter().filter(uses).count() {
            0 | 1 => Ok(()),
            count => Err(format!("only one thread may {end}, but {count} do")),
        }
    })
}

pub(super) fn subject() -> Subject {
    let harness = Harness::of(Ends::new, "spsc-queue")
        .call("push", [Arg::Fresh], |ends, value| {
            with_end(&ends.producer, |end| end.push(value).is_ok())
        })
        .call("pop", [], |ends, ()| with_end(&ends.consumer, SpscConsumer::pop))
        .call("push_blocking", [Arg::Fresh], |ends, value| {
            with_end(&ends.producer, |end| end.push_blocking(value));
        })
        .blocking()
        .must_return_when_named()
        .call("pop_blocking", [], |ends, ()| with_end(&ends.consumer, SpscConsumer::pop_blocking))
        .blocking()
        .must_return_when_named()
        .accept(has_one_thread_an_end)
        .workload_in_legs(|workload, leg| {
            producers_and_consumers(workload.threads.min(2), workload.operations, leg)
        })
        .build();
    let small = [
        "push 1 | pop",
        "push 1; push 2 | pop; pop",
        "push 1; signal 1 | wait 1; pop",
        "push 1 { pop; signal 1 | wait 1; push 2 } pop",
        "push 1 | pop_blocking",
        "push 1 { push_blocking 2 | pop } pop",
    ];
    let medium = ["push_blocking 1; push_blocking 2 | pop_blocking; pop_blocking"];
    let large = ["push 1; push 2; push 3; push 4 | pop; pop; pop; pop"];
    let deep =
        ["push_blocking 1; push_blocking 2; push_blocking 3 | pop_blocking; pop_blocking; pop"];
    Subject::new(
        "spsc-queue",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

//! The bounded multi-producer, multi-consumer queue.

use super::push_pop::{pairs, producers_and_consumers};
use super::{Size, Subject, TIMEOUT, Variant};
use crate::harness::{Arg, Builder, Harness, Specification, Workload};
use crate::{Instrumented, MpmcQueue};

fn mpmc_harness(capacity: usize, stride: usize) -> Builder<MpmcQueue<i64, Instrumented>> {
    let specification =
        Specification::named("bounded-queue").parameter("capacity", capacity as i64);
    Harness::of(move || MpmcQueue::with_stride_and_backend(capacity, stride), specification)
        .opaque_values(&["pop", "force_push", "pop_timeout", "pop_blocking"])
        .call("push", [Arg::Fresh], |queue, value| queue.push(value).is_ok())
        .call("pop", [], |queue, ()| queue.pop())
        .call("force_push", [Arg::Fresh], |queue, value| queue.force_push(value))
        .call("push_timeout", [Arg::Fresh], |queue, value| {
            queue.push_timeout(value, TIMEOUT).is_ok()
        })
        .call("pop_timeout", [], |queue, ()| queue.pop_timeout(TIMEOUT))
        .call("len", [], |queue, ()| queue.len())
        .call("is_empty", [], |queue, ()| queue.is_empty())
        .call("is_full", [], |queue, ()| queue.is_full())
        .call("push_blocking", [Arg::Fresh], |queue, value| queue.push_blocking(value))
        .blocking()
        .must_return_when_named()
        .call("pop_blocking", [], |queue, ()| queue.pop_blocking())
        .blocking()
        .must_return_when_named()
}

/// The counters wrap after the first lap.
pub(super) fn subject() -> Subject {
    let two: [&[&str]; 4] = [
        &["push 1 | pop", "push 1 | push 2; pop", "push 1; signal 1 | wait 1; pop"],
        &[
            "push 1 | pop_blocking",
            "push 1; push 2 { pop | pop; push 3 } pop",
            "pop; pop | push 1; push 2",
            "push 1; pop | push 2; pop",
            "push 1 | push 2 | pop",
        ],
        &[
            "push 1 | pop | pop",
            "push 1; pop | push 2 | pop",
            "push 1 { push 2; len | pop; len }",
            "push 1 { push 2 | pop | len }",
            "push 1; push 2 { force_push 3; is_full | pop; push 4 } pop; pop",
            "push 1; push 2 | pop_blocking; pop | len",
            // The order of the claims can run against a relaxed look at a slot.
            "push 1; pop | len | push 2",
            // The second push may find the first halfway, and leave the sleeper to it.
            "push 1 | push 2 | pop_blocking",
        ],
        &[
            "push 1; pop | push 2; pop | push 3; pop",
            "push 1; push 2 | push 3; push 4 | pop; pop",
            "push 1; push 2 | pop_blocking | pop_blocking",
        ],
    ];
    let one: [&[&str]; 4] = [
        &["push 1 { push 2 | pop } pop", "push 1 { force_push 2 | pop } pop"],
        &[
            "push 1 | pop_timeout; pop",
            "push 1 { push_blocking 2 | pop } pop",
            "push 1 { force_push 2 | force_push 3 } pop",
        ],
        &[
            "push 1; pop | push 2; pop",
            "push 1 { push_timeout 2 | pop } pop",
            "push 1 { force_push 2 | is_full; push 3; len } pop",
            "push 1 { force_push 2 | pop | push 3 } pop",
            "push 1 { pop | pop_blocking | push_blocking 2 }",
            "push 1 { push_blocking 2 | force_push 3; pop } pop",
            "pop_blocking | force_push 1; force_push 2; len",
            "push_blocking 1; push_blocking 2 | pop_blocking; pop_blocking",
            // A sleeper leaves while another is served.
            "push 1 | pop_timeout | pop_timeout",
            "push_blocking 1; push_timeout 2 | pop_blocking",
        ],
        &[
            "push 1; pop | push 2; pop | push 3; pop",
            "push 1 { force_push 2 | force_push 3 | pop } pop",
            "push 1 { push_blocking 2 | pop_blocking | pop_blocking }",
            "push_blocking 1; push_blocking 2 | pop_blocking | pop",
            "push_blocking 1; push_blocking 2 | pop_blocking | pop_blocking",
            "push_blocking 1 | push_blocking 2 | pop_blocking",
        ],
    ];
    let three: [&[&str]; 4] = [
        &[],
        &["push 1; push 2; push 3 { push 4 | pop } pop; pop; pop"],
        &["push 1; push 2 { push 3; force_push 4 | pop; push 5 } pop; pop; pop"],
        &[],
    ];
    let blocking = |workload: &Workload, leg| {
        producers_and_consumers(workload.threads, workload.operations, leg)
    };
    let variants = [
        Variant::sized("capacity-2", mpmc_harness(2, 1).build(), two)
            .scenarios(Size::Huge, &[&pairs(4)]),
        Variant::sized("capacity-1", mpmc_harness(1, 1).build(), one),
        Variant::sized("capacity-3", mpmc_harness(3, 2).workload_in_legs(blocking).build(), three),
        Variant::sized(
            "capacity-256",
            mpmc_harness(256, 1).build(),
            [&[], &[], &["push 1 | pop"], &[]],
        ),
    ];
    Subject::new("mpmc-queue", variants)
}

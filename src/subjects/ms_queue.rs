//! The Michael–Scott queue.

use super::push_pop::with_push_and_pop_scenarios;
use super::{Size, Subject};
use crate::harness::{Arg, Harness};
use crate::{Instrumented, MsQueue};

pub(super) fn subject() -> Subject {
    let harness = Harness::of(MsQueue::<i64, Instrumented>::with_backend, "queue")
        .opaque_values(&["pop"])
        .call("push", [Arg::Fresh], |queue, value| queue.push(value))
        .call("pop", [], |queue, ()| queue.pop())
        .call("is_empty", [], |queue, ()| {
            // `len` is not linearizable, but it must be safe and never run backwards.
            assert!(queue.len() < usize::MAX / 2, "the length is negative");
            queue.is_empty()
        })
        .build();
    // After a first pop the sentinel is a node, which the next pop retires.
    let retiring =
        ["push 1; pop { push 2 | pop; push 3 }", "push 1; pop { push 2; push 3 | pop; push 4 }"];
    let variant = with_push_and_pop_scenarios(harness).scenarios(Size::Large, &retiring);
    Subject::new("ms-queue", [variant])
}

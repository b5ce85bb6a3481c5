//! Treiber's stack.

use super::push_pop::with_push_and_pop_scenarios;
use super::{Size, Subject};
use crate::harness::{Arg, Harness};
use crate::{Instrumented, TreiberStack};

pub(super) fn subject() -> Subject {
    let harness = Harness::of(TreiberStack::<i64, Instrumented>::with_backend, "stack")
        .opaque_values(&["pop"])
        .call("push", [Arg::Fresh], |stack, value| stack.push(value))
        .call("pop", [], |stack, ()| stack.pop())
        .call("is_empty", [], |stack, ()| stack.is_empty())
        .build();
    let five_threads = "push 1; pop | push 2; pop | push 3; pop | push 4; pop | push 5; pop";
    Subject::new(
        "treiber-stack",
        [with_push_and_pop_scenarios(harness).scenarios(Size::Deep, &[five_threads])],
    )
}

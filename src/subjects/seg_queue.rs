//! The segmented queue.

use super::push_pop::pairs;
use super::{Size, Subject, Variant};
use crate::harness::{Arg, Harness};
use crate::{Instrumented, SegQueue};

/// Under exploration a segment has two slots, so the first and third operations at an end cross.
pub(super) fn subject() -> Subject {
    let harness = Harness::of(SegQueue::<i64, Instrumented>::with_backend, "queue")
        .opaque_values(&["pop"])
        .call("push", [Arg::Fresh], |queue, value| queue.push(value))
        .call("pop", [], |queue, ()| queue.pop())
        .call("is_empty", [], |queue, ()| queue.is_empty())
        .call("len", [], |queue, ()| queue.len())
        .build();
    let small = [
        "push 1 | pop",
        "push 1 | push 2",
        "push 1; signal 1 | wait 1; pop",
        "push 1; push 2 { pop | pop } pop",
        "push 1; is_empty | pop; len",
    ];
    let medium =
        ["pop; pop | push 1; push 2", "push 1; pop | push 2; pop", "push 1 | push 2 | pop"];
    let large = [
        "push 1 | pop | pop",
        "push 1; pop | push 2 | pop",
        "push 1; push 2; push 3 { pop | pop; pop } pop",
        "push 1; push 2; push 3; push 4; push 5; pop { pop | pop; pop; pop } pop",
        "push 1 { push 2; push 3 | pop; pop | pop }",
        "push 1 { push 2; len | pop; len }",
        "push 1 { push 2 | pop | len }",
        "push 1; push 2 { push 3; len | pop; len }",
        "push 1; push 2; push 3; pop; pop { push 4; len | pop; len }",
    ];
    let variant = Variant::sized("default", harness, [&small, &medium, &large, &[&pairs(5)]])
        .scenarios(
            Size::Huge,
            &[&pairs(3), &pairs(4), "push 1; push 2 | push 3; push 4 | pop; pop"],
        );
    Subject::new("seg-queue", [variant])
}

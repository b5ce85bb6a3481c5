//! The elimination stack.

use super::push_pop::pairs;
use super::{Size, Subject, Variant};
use crate::harness::{Arg, Harness};
use crate::{EliminationStack, Instrumented};

pub(super) fn subject() -> Subject {
    let harness = Harness::of(EliminationStack::<i64, Instrumented>::with_backend, "stack")
        .opaque_values(&["pop"])
        .call("push", [Arg::Fresh], |stack, value| stack.push(value))
        .call("pop", [], |stack, ()| stack.pop())
        .call("is_empty", [], |stack, ()| stack.is_empty())
        .build();
    let small = ["push 1 | pop", "push 1 | push 2", "push 1; signal 1 | wait 1; pop"];
    let medium = [
        "pop; pop | push 1; push 2",
        "push 1; pop | push 2; pop",
        "push 1; is_empty | pop; is_empty",
        // The third thread makes the other two lose, and so meet.
        "push 1 { push 2 | pop | push 3 }",
    ];
    let large = [
        "push 1 | push 2 | push 3",
        "push 1; push 2 { pop | pop | pop }",
        "push 1 { push 2; is_empty | pop; pop | pop } pop",
        "push 1 { push 2; pop | pop | push 3 } pop; pop",
        // A pair that meets may have to go before a push that neither has seen.
        "push 1 { push 2; is_empty | pop | pop; push 3 }",
        // That push must not then come between the two.
        "{ push 1; push 2; push 3 | pop | push 4; push 5; is_empty } pop",
        "push 1; push 2 | pop; pop | pop; push 3",
        "push 1; pop | push 2; pop | push 3; pop",
    ];
    let variant = Variant::sized("default", harness, [&small, &medium, &large, &[]]);
    Subject::new("elimination-stack", [variant.scenarios(Size::Huge, &[&pairs(4)])])
}

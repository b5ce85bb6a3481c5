//! Treiber's stack.

use super::push_pop::{pairs, with_push_and_pop_scenarios};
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
    let variant = with_push_and_pop_scenarios(harness)
        .scenarios(Size::Huge, &[&pairs(5)])
        .scenarios(Size::Deep, &[&pairs(6)]);
    Subject::new("treiber-stack", [variant])
}

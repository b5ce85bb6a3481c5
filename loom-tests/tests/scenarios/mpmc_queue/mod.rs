//! The bounded multi-producer, multi-consumer queue.

mod composition;
mod outcomes;

use ghostlin::{Instrumented, MpmcQueue};

use crate::support::assert_recorded;

#[test]
fn recorded() {
    let create = || MpmcQueue::<_, Instrumented>::with_backend(2);
    assert_recorded(create, 3, |queue, step| {
        queue.push_blocking(step.to_string());
        assert!(!queue.is_empty());
        queue.pop_blocking();
    });
}

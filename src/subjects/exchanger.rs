//! The exchanger.

use std::time::Duration;

use super::{Subject, Variant};
use crate::harness::{Arg, Harness};
use crate::{Exchanger, Instrumented};

pub(super) fn subject() -> Subject {
    let harness = Harness::of(Exchanger::<i64, Instrumented>::with_backend, "exchanger")
        .call("try_exchange", [Arg::Fresh], |it, value: i64| {
            // The two ways not to wait for ever take turns.
            let result = match value % 2 {
                0 => it.exchange_timeout(value, Duration::from_micros(5)),
                _ => it.try_exchange(value),
            };
            assert!(result.err().is_none_or(|back| back == value), "a miss changed the value");
            result.ok()
        })
        .call("exchange", [Arg::Fresh], |it, value| it.exchange(value))
        .blocking()
        .must_return_when_named()
        .build();
    let small = ["try_exchange 1 | try_exchange 2", "exchange 1 | exchange 2"];
    let medium = [
        "try_exchange 1; try_exchange 2 | try_exchange 3; try_exchange 4",
        "try_exchange 1 | try_exchange 2 | try_exchange 3",
    ];
    let large = ["exchange 1; exchange 2 | exchange 3; exchange 4"];
    let deep = ["try_exchange 1; try_exchange 2 | try_exchange 3; try_exchange 4 | try_exchange 5"];
    Subject::new(
        "exchanger",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

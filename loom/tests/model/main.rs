//! Loom's API as its users call it: each check with a planted fault, and the options.

mod beyond_loom;
mod faults;
mod options;
mod safety;

use std::panic::{self, AssertUnwindSafe};

/// What a model panics with.
fn report(model: impl FnOnce()) -> String {
    *panic::catch_unwind(AssertUnwindSafe(model)).expect_err("the model passed").downcast().unwrap()
}

//! Values that count their own kind, and misbehave on request.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Temper {
    Calm,
    PanicsOnClone,
    PanicsOnDrop,
}

/// Counts the probes that are alive. A double drop takes it below the true number.
#[derive(Clone, Debug, Default)]
pub struct Census(Arc<AtomicIsize>);

impl Census {
    pub fn probe(&self) -> Probe {
        self.probe_that(Temper::Calm)
    }

    pub fn probe_that(&self, temper: Temper) -> Probe {
        self.0.fetch_add(1, Relaxed);
        Probe(self.clone(), temper)
    }

    pub fn alive(&self) -> isize {
        self.0.load(Relaxed)
    }
}

#[derive(Debug)]
pub struct Probe(Census, pub Temper);

impl Clone for Probe {
    fn clone(&self) -> Self {
        assert!(self.1 != Temper::PanicsOnClone, "clone");
        self.0.probe_that(self.1)
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
        assert!(self.1 != Temper::PanicsOnDrop, "drop");
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(256))]
pub struct Aligned(pub u8);

pub fn panics<R>(action: impl FnOnce() -> R) -> bool {
    catch_unwind(AssertUnwindSafe(action)).is_err()
}

//! Values that count their own kind, and misbehave on request.

use std::cell::Cell;
use std::cmp::Ordering;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Temper {
    Calm,
    PanicsOnClone,
    PanicsOnDrop,
}

/// Counts the probes and items that are alive. A double drop takes it below the true number.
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

    pub fn item(&self, number: u32) -> Item {
        self.0.fetch_add(1, Relaxed);
        Item { number, alive: true, census: self.clone() }
    }

    /// Flushes until this many are alive. Other tests' pins may hold the collector back a while.
    #[track_caller]
    pub fn settles_at(&self, expected: usize) {
        let deadline = Instant::now() + Duration::from_secs(60);
        while self.alive() > expected as isize && Instant::now() < deadline {
            ghostlin_structures::flush();
            std::thread::yield_now();
        }
        assert_eq!(self.alive(), expected as isize);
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

/// What comparisons on this thread do.
#[derive(Clone, Copy)]
pub enum Comparisons {
    Honest,
    PanicAfter(u32),
    Random,
}

thread_local!(pub static COMPARISONS: Cell<Comparisons> = const { Cell::new(Comparisons::Honest) });

/// A key or a value whose comparisons follow [`COMPARISONS`].
pub struct Item {
    pub number: u32,
    alive: bool,
    census: Census,
}

impl Drop for Item {
    fn drop(&mut self) {
        assert!(std::mem::take(&mut self.alive), "dropped twice");
        self.census.0.fetch_sub(1, Relaxed);
    }
}

impl Ord for Item {
    fn cmp(&self, other: &Self) -> Ordering {
        assert!(self.alive && other.alive, "compared after its drop");
        match COMPARISONS.get() {
            Comparisons::Honest => {}
            // Unlike `panic!`, this prints nothing.
            Comparisons::PanicAfter(0) => std::panic::resume_unwind(Box::new("planted")),
            Comparisons::PanicAfter(left) => COMPARISONS.set(Comparisons::PanicAfter(left - 1)),
            Comparisons::Random => return fastrand::u8(..3).cmp(&1),
        }
        self.number.cmp(&other.number)
    }
}

impl PartialOrd for Item {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Item {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Item {}

//! Workloads for anything with `push` and `pop`.

use std::hint::black_box;
use std::time::Duration;

use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};
use crate::memory::Footprint;

/// An unbounded stack or queue of `u64`.
pub trait PushPop: Default + Sync + 'static {
    fn put(&self, value: u64);
    fn take(&self) -> Option<u64>;
}

/// Implements [`PushPop`] for types that have `push` and `pop` as `SegQueue` does.
macro_rules! push_pop {
    ($($collection:ty),*) => {$(
        impl $crate::workloads::push_pop::PushPop for $collection {
            #[inline]
            fn put(&self, value: u64) {
                self.push(value);
            }

            #[inline]
            fn take(&self) -> Option<u64> {
                self.pop()
            }
        }
    )*};
}
pub(crate) use push_pop;

#[derive(Clone, Copy)]
enum Shape {
    /// Each thread pushes and pops in turn.
    Pairs,
    /// Half the threads push and half pop.
    Handoff,
    /// The threads push a million items between them, and then pop them.
    Burst,
}

impl Shape {
    fn items(self) -> u64 {
        if let Self::Burst = self { 1_000_000 } else { 400_000 }
    }

    fn run<C: PushPop>(self, threads: usize) -> Duration {
        let collection = C::default();
        let share = self.items() / threads as u64;
        let push = |count| (0..count).for_each(|value| collection.put(value));
        let pop = |count| {
            for _ in 0..count {
                while black_box(collection.take()).is_none() {
                    std::thread::yield_now();
                }
            }
        };
        match self {
            Self::Pairs => time_threads(threads, |_| (0..share).for_each(|_| (push(1), pop(1)).1)),
            Self::Handoff => time_threads(threads, |thread| {
                if thread % 2 == 0 { push(2 * share) } else { pop(2 * share) }
            }),
            Self::Burst => {
                time_threads(threads, |_| push(share)) + time_threads(threads, |_| pop(share))
            }
        }
    }
}

/// A collection in the comparison.
pub struct Entrant(&'static str, fn(Shape, usize) -> Duration);

pub fn entrant<C: PushPop>(name: &'static str) -> Entrant {
    Entrant(name, Shape::run::<C>)
}

/// Sets the first entrant against the others, on every workload.
pub fn compare(suite: &mut Suite, entrants: &[Entrant]) {
    for (shape, name) in [
        (Shape::Pairs, "pairs"),
        (Shape::Handoff, "producers and consumers"),
        (Shape::Burst, "burst"),
    ] {
        for threads in THREAD_COUNTS
            .into_iter()
            .filter(|&threads| threads > 1 || !matches!(shape, Shape::Handoff))
        {
            let case = Case::new(entrants[0].0, name, threads, 2 * shape.items());
            let add = |case: Case, &Entrant(name, run)| {
                case.contender(name, move || move || run(shape, threads))
            };
            suite.cases.push(entrants.iter().fold(case, add));
        }
    }
}

pub fn footprint<C: PushPop>(name: &'static str) -> Footprint {
    Footprint::new(name, |count| {
        let collection = C::default();
        (0..count).for_each(|value| collection.put(value));
        collection
    })
}

impl PushPop for parking_lot::Mutex<Vec<u64>> {
    #[inline]
    fn put(&self, value: u64) {
        self.lock().push(value);
    }

    #[inline]
    fn take(&self) -> Option<u64> {
        self.lock().pop()
    }
}

impl PushPop for parking_lot::Mutex<std::collections::VecDeque<u64>> {
    #[inline]
    fn put(&self, value: u64) {
        self.lock().push_back(value);
    }

    #[inline]
    fn take(&self) -> Option<u64> {
        self.lock().pop_front()
    }
}

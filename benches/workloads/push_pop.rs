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

/// How many items a burst has.
pub const BURST: u64 = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// Each thread pushes and pops in turn.
    Pairs,
    /// Half the threads push and half pop.
    Handoff,
    /// The threads push every item, and then pop them.
    Burst,
}

#[derive(Clone, Copy)]
pub struct Load {
    pub shape: Shape,
    threads: usize,
    items: u64,
}

impl Load {
    /// `take` returns only once it has an item.
    pub fn time(self, put: impl Fn(u64) + Sync, take: impl Fn() -> u64 + Sync) -> Duration {
        let Self { shape, threads, items } = self;
        let share = items / threads as u64;
        let push = |count| (0..count).for_each(&put);
        let pop = |count| (0..count).for_each(|_: u64| _ = black_box(take()));
        match shape {
            Shape::Pairs => time_threads(threads, |_| (0..share).for_each(|_| (push(1), pop(1)).1)),
            Shape::Handoff => time_threads(threads, |thread| {
                if thread % 2 == 0 { push(2 * share) } else { pop(2 * share) }
            }),
            Shape::Burst => {
                time_threads(threads, |_| push(share)) + time_threads(threads, |_| pop(share))
            }
        }
    }
}

/// A collection in the comparison.
pub struct Entrant(pub &'static str, pub fn(Load) -> Duration);

pub fn entrant<C: PushPop>(name: &'static str) -> Entrant {
    Entrant(name, |load| {
        let collection = C::default();
        let take = || loop {
            match collection.take() {
                Some(item) => break item,
                None => std::thread::yield_now(),
            }
        };
        load.time(|value| collection.put(value), take)
    })
}

/// Sets the first entrant against the others, on every workload. All but the burst have `items`.
pub fn compare(suite: &mut Suite, items: u64, entrants: &[Entrant]) {
    for (shape, name, items) in [
        (Shape::Pairs, "pairs", items),
        (Shape::Handoff, "producers and consumers", items),
        (Shape::Burst, "burst", BURST),
    ] {
        for threads in THREAD_COUNTS.into_iter().filter(|&it| it > 1 || shape != Shape::Handoff) {
            let load = Load { shape, threads, items };
            let add =
                |case: Case, &Entrant(name, run)| case.contender(name, move || move || run(load));
            let case = Case::new(entrants[0].0, name, threads, 2 * items);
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

macro_rules! sdd_push_pop {
    ($($collection:ty),*) => {$(
        impl PushPop for $collection {
            #[inline]
            fn put(&self, value: u64) {
                self.push(value);
            }

            #[inline]
            fn take(&self) -> Option<u64> {
                self.pop().map(|entry| **entry)
            }
        }
    )*};
}

sdd_push_pop!(sdd::Stack<u64>, sdd::Queue<u64>);

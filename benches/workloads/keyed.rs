//! The workloads that maps and sets share.

use std::hint::black_box;
use std::time::Duration;

use crate::case::{Case, THREAD_COUNTS, time_threads};

pub trait Keyed: Sync + 'static {
    fn empty() -> Self;
    fn read(&self, key: u64) -> Option<u64>;
    fn write(&self, key: u64);
    fn erase(&self, key: u64);
}

macro_rules! keyed {
    ($($collection:ty = $empty:expr; |$it:ident, $key:ident| $read:expr, $write:expr, $erase:expr;)*) => {$(
        impl Keyed for $collection {
            fn empty() -> Self {
                $empty
            }

            fn read(&self, $key: u64) -> Option<u64> {
                let $it = self;
                $read
            }

            fn write(&self, $key: u64) {
                let $it = self;
                $write;
            }

            fn erase(&self, $key: u64) {
                let $it = self;
                $erase;
            }
        }
    )*};
}
pub(super) use keyed;

/// A random half of the keys below twice `size`, inserted in random order.
pub fn filled<C: Keyed>(size: u64) -> C {
    fill(size, false)
}

fn fill<C: Keyed>(size: u64, in_order: bool) -> C {
    let mut keys: Vec<_> = (0..2 * size).collect();
    fastrand::Rng::with_seed(size).shuffle(&mut keys);
    keys.truncate(size as usize);
    if in_order {
        keys.sort_unstable();
    }
    let collection = C::empty();
    keys.into_iter().for_each(|key| collection.write(key));
    collection
}

#[derive(Clone, Copy)]
pub struct Shape {
    size: u64,
    threads: usize,
    operations: u64,
    is_filled_in_order: bool,
}

impl Shape {
    /// The same, on a collection that was given its keys in ascending order.
    pub fn filled_in_order(self) -> Self {
        Self { is_filled_in_order: true, ..self }
    }

    /// Times `operate` on random keys. Every contender sees the same ones, and new ones each run.
    pub fn runs<C: Keyed>(
        self,
        operate: impl Fn(&C, u64, &mut fastrand::Rng) + Sync + Copy + 'static,
    ) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        self.runs_on(move || fill(self.size, self.is_filled_in_order), operate)
    }

    fn runs_on<C: Keyed>(
        self,
        fill: impl Fn() -> C,
        operate: impl Fn(&C, u64, &mut fastrand::Rng) + Sync + Copy + 'static,
    ) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        move || {
            let (collection, mut seed) = (fill(), 0);
            Box::new(move || {
                seed += self.threads as u64;
                time_threads(self.threads, |thread| {
                    let mut random = fastrand::Rng::with_seed(!(seed + thread as u64));
                    for _ in 0..self.operations / self.threads as u64 {
                        operate(&collection, random.u64(..2 * self.size), &mut random);
                    }
                })
            })
        }
    }

    /// Half of the writes insert or replace, and half remove, so the size stays as it is.
    pub fn mixed<C: Keyed>(self, percent: u8) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        self.runs(move |collection: &C, key, random| match random.u8(..200) {
            roll if roll < percent => collection.write(key),
            roll if roll < 2 * percent => collection.erase(key),
            _ => _ = black_box(collection.read(key)),
        })
    }

    /// Times lookups after 1,000 series have been added to in turn. `key` maps a series and a time.
    pub fn series<C: Keyed>(
        self,
        key: fn(u64, u64) -> u64,
    ) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        const SERIES: u64 = 1_000;
        let nth = move |number: u64| key(number % SERIES, number / SERIES);
        let fill = move || {
            let collection = C::empty();
            (0..self.size).for_each(|number| collection.write(nth(number)));
            collection
        };
        self.runs_on(fill, move |it: &C, number, _| _ = black_box(it.read(nth(number / 2))))
    }

    /// Times the filling of a new collection. The threads take ascending keys in turn.
    pub fn ascending<C: Keyed>(self) -> impl Fn() -> Box<dyn FnMut() -> Duration> {
        move || {
            Box::new(move || {
                let collection = C::empty();
                time_threads(self.threads, |thread| {
                    let keys = (thread as u64..self.size).step_by(self.threads);
                    keys.for_each(|key| collection.write(key));
                })
            })
        }
    }

    pub fn case(self, structure: &'static str, workload: &str) -> Case {
        let workload = format!("{workload}, {} keys", self.size);
        Case::new(structure, workload, self.threads, self.operations)
    }
}

pub fn shapes(size: u64, operations: u64) -> [Shape; 3] {
    THREAD_COUNTS.map(|threads| Shape { size, threads, operations, is_filled_in_order: false })
}

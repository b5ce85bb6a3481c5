//! Treiber's stack, the Michael–Scott queue and the spinlock.

use std::collections::VecDeque;
use std::hint::black_box;

use ghostlin_structures::{MsQueue, SpinLock, TreiberStack};
use parking_lot::Mutex;

use super::push_pop::{PushPop, compare, entrant, footprint, push_pop};
use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};

push_pop!(TreiberStack<u64>, MsQueue<u64>);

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

fn locks(suite: &mut Suite) {
    const INCREMENTS: u64 = 2_000_000;
    for threads in THREAD_COUNTS {
        macro_rules! increments {
            ($lock:expr) => {
                move || {
                    let lock = Box::new($lock);
                    move || {
                        time_threads(threads, |_| {
                            (0..INCREMENTS / threads as u64)
                                .for_each(|_| *black_box(&lock).lock() += 1)
                        })
                    }
                }
            };
        }
        let case = Case::new("SpinLock", "increments", threads, INCREMENTS)
            .contender("SpinLock", increments!(SpinLock::new(0_u64)))
            .contender("spin::Mutex", increments!(spin::Mutex::<u64>::new(0)))
            .contender("parking_lot::Mutex", increments!(Mutex::new(0_u64)));
        suite.cases.push(case);
    }
}

pub fn add(suite: &mut Suite) {
    let stacks = [
        entrant::<TreiberStack<u64>>("TreiberStack"),
        entrant::<sdd::Stack<u64>>("sdd::Stack"),
        entrant::<Mutex<Vec<u64>>>("Mutex<Vec>"),
    ];
    let queues = [
        entrant::<MsQueue<u64>>("MsQueue"),
        entrant::<sdd::Queue<u64>>("sdd::Queue"),
        entrant::<Mutex<VecDeque<u64>>>("Mutex<VecDeque>"),
    ];
    compare(suite, 400_000, &stacks);
    compare(suite, 400_000, &queues);
    locks(suite);
    suite.footprints.extend([
        footprint::<TreiberStack<u64>>("TreiberStack"),
        footprint::<sdd::Stack<u64>>("sdd::Stack"),
        footprint::<MsQueue<u64>>("MsQueue"),
        footprint::<sdd::Queue<u64>>("sdd::Queue"),
    ]);
}

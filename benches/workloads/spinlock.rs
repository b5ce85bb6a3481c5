//! The spinlock.

use std::hint::black_box;

use ghostlin_structures::SpinLock;
use parking_lot::Mutex;

use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};

pub fn add(suite: &mut Suite) {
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

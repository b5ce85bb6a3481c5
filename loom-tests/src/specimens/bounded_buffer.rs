//! A buffer of two slots under a lock, whose producers sleep while it is full.

use std::collections::VecDeque;
use std::sync::Arc;

use ghostlin::harness::{Arg, Harness, Specification};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::Mutex;
use ghostlin::model::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::Build;

const CAPACITY: usize = 2;

#[derive(Default)]
struct Contents {
    values: VecDeque<i64>,
    sleepers: VecDeque<Arc<AtomicBool>>,
}

fn push(buffer: &Mutex<Contents>, value: i64) {
    loop {
        let mut contents = buffer.lock().unwrap();
        if contents.values.len() < CAPACITY {
            return contents.values.push_back(value);
        }
        let woken = Arc::new(AtomicBool::new(false));
        contents.sleepers.push_back(Arc::clone(&woken));
        drop(contents);
        while !woken.load(SeqCst) {
            spin_loop();
        }
    }
}

fn pop(buffer: &Mutex<Contents>, build: Build) -> Option<i64> {
    let mut contents = buffer.lock().unwrap();
    let wakes = build.pick(contents.values.len() == CAPACITY, true);
    if let Some(sleeper) = contents.sleepers.pop_front_if(|_| wakes) {
        sleeper.store(true, SeqCst);
    }
    contents.values.pop_front()
}

/// Only a pop from a full buffer wakes a producer, so two pops in a row wake one of two.
pub fn one_wake_up_for_two_slots(build: Build) -> Harness {
    let queue = Specification::named("bounded-queue").parameter("capacity", CAPACITY as i64);
    Harness::of(Mutex::default, queue)
        .call("push_blocking", [Arg::Fresh], push)
        .call("pop", [], move |buffer, ()| pop(buffer, build))
        .build()
}

//! What is left of a thread that waits for ever, in a search that goes on.

use std::hint::black_box;
use std::panic::Location;
use std::sync::{Arc as StdArc, Mutex as StdMutex};

use ghostlin_engine::runtime;
use ghostlin_engine::{Client, Execution, Fault, explore};

use crate::support::*;

const RUNS: usize = 20;
const HAS_GATE: bool = cfg!(all(unix, any(target_arch = "x86_64", target_arch = "aarch64")));

type Frame = [usize; 8];

/// Each run lends out a local that holds the run's number, and then waits.
struct Lender {
    wait: fn(),
    lent: StdMutex<Vec<usize>>,
}

impl Client for Lender {
    type Error = Fault;

    fn run(&self) {
        runtime::choose(RUNS);
        let local: Frame = [self.lent.lock().unwrap().len(); 8];
        self.lent.lock().unwrap().push(std::ptr::from_ref(&local).expose_provenance());
        (self.wait)();
        black_box(&local);
    }

    fn judge_blocked(&self, _: &Execution, _: &Fault) -> Option<Fault> {
        None
    }
}

fn lock_twice() {
    let mutex = Mutex::new(());
    drop((mutex.lock(), mutex.lock()));
}

fn join_a_waiter() {
    thread::spawn(lock_twice).join().unwrap();
}

fn wait_in_a_marked_loop() {
    let flag = Atomic::new(0);
    let mut start = runtime::start_waiting();
    while flag.load(Relaxed) == 0 {
        runtime::spin(Some(start), Location::caller());
        start = runtime::start_waiting();
    }
}

#[test]
fn its_frames_stay_as_they_were_and_those_of_the_engine_are_used_again() {
    for wait in [lock_twice, join_a_waiter, wait_in_a_marked_loop] {
        let lender = StdArc::new(Lender { wait, lent: StdMutex::default() });
        assert!(explore(&exhaustive(), StdArc::clone(&lender)).executions >= RUNS as u64);
        let mut lent = lender.lent.lock().unwrap().clone();
        for (run, &address) in lent.iter().enumerate() {
            // SAFETY: its thread has halted, and so never gives the local up.
            assert_eq!(unsafe { *std::ptr::with_exposed_provenance::<Frame>(address) }, [run; 8]);
        }
        lent.sort_unstable();
        let least = lent.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap();
        assert!(least < 6 << 10 || !HAS_GATE, "each run leaks {least} bytes of stack");
    }
}

//! Jayanti's snapshot, and the versioned one.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Barrier, RwLock};
use std::time::Duration;

use ghostlin_structures::{Snapshot, VersionedSnapshot};

use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};

const SLOTS: usize = 64;
const WRITES: u64 = 400_000;

/// Times writers, each on a slot of its own, while one more thread scans without a pause.
fn writes_during_scans<W: FnMut(u64)>(
    threads: usize,
    writer: impl Fn(usize) -> W + Sync,
    scan: impl Fn() -> Vec<u64> + Sync,
) -> Duration {
    let (started, done) = (Barrier::new(2), AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            started.wait();
            while !done.load(Relaxed) {
                black_box(scan());
            }
        });
        started.wait();
        let time =
            time_threads(threads, |slot| (0..WRITES / threads as u64).for_each(writer(slot)));
        done.store(true, Relaxed);
        time
    })
}

pub fn add(suite: &mut Suite) {
    fn jayanti(threads: usize) -> Duration {
        let snapshot = Snapshot::new([0; SLOTS]);
        let writer = |slot| {
            let mut writer = snapshot.writer(slot).expect("each thread has its own slot");
            move |value| writer.write(value)
        };
        writes_during_scans(threads, writer, || snapshot.scan())
    }

    fn versioned(threads: usize) -> Duration {
        let snapshot = &VersionedSnapshot::new([0; SLOTS]);
        writes_during_scans(
            threads,
            |slot| move |value| snapshot.write(slot, value),
            || snapshot.scan(),
        )
    }

    fn std_lock(threads: usize) -> Duration {
        let slots = &RwLock::new(vec![0; SLOTS]);
        let writer = |slot| move |value| slots.write().unwrap()[slot] = value;
        writes_during_scans(threads, writer, || slots.read().unwrap().clone())
    }

    fn parking_lot_lock(threads: usize) -> Duration {
        let slots = &parking_lot::RwLock::new(vec![0; SLOTS]);
        let writer = |slot| move |value| slots.write()[slot] = value;
        writes_during_scans(threads, writer, || slots.read().clone())
    }

    for (name, ours) in [("Snapshot", jayanti as fn(_) -> _), ("VersionedSnapshot", versioned)] {
        suite.cases.extend(THREAD_COUNTS.map(|threads| {
            Case::new(name, "writes during scans of 64 slots", threads, WRITES)
                .contender(name, move || move || ours(threads))
                .contender("RwLock<Vec>", move || move || std_lock(threads))
                .contender("parking_lot::RwLock<Vec>", move || move || parking_lot_lock(threads))
        }));
    }
}

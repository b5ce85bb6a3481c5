//! The exchanger, the elimination stack, `Arc` and the snapshots.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Barrier, RwLock};
use std::time::Duration;

use ghostlin_structures::{EliminationStack, Exchanger, Snapshot, TreiberStack, VersionedSnapshot};
use parking_lot::Mutex;

use super::push_pop::{compare, entrant, footprint, push_pop};
use crate::case::{Case, Suite, THREAD_COUNTS, time_threads};
use crate::memory::Footprint;

push_pop!(EliminationStack<u64>);

fn arcs(suite: &mut Suite) {
    const ROUNDS: u64 = 800_000;

    /// Runs `$round` with our `Arc` and with std's, given one that is shared and one that is not.
    macro_rules! workload {
        ($name:literal, |$shared:pat_param, $own:pat_param| $round:expr) => {
            for threads in THREAD_COUNTS {
                let case = Case::new("Arc", $name, threads, ROUNDS)
                    .contender(
                        "Arc",
                        workload!(ghostlin_structures, threads, $shared, $own, $round),
                    )
                    .contender(
                        "std::sync::Arc",
                        workload!(std_sync, threads, $shared, $own, $round),
                    );
                suite.cases.push(case);
            }
        };
        ($from:ident, $threads:ident, $shared:pat_param, $own:pat_param, $round:expr) => {
            move || {
                use $from::Arc;
                let shared = Arc::new(0_u64);
                move || {
                    time_threads($threads, |_| {
                        let mut own = Arc::new(0_u64);
                        for _ in 0..ROUNDS / $threads as u64 {
                            let ($shared, $own) = (black_box(&shared), black_box(&mut own));
                            black_box($round);
                        }
                    })
                }
            }
        };
    }
    use std::sync as std_sync;

    workload!("clone and drop", |shared, _| Arc::clone(shared));
    workload!("new and drop", |_, _| Arc::new(0_u64));
    workload!("downgrade and upgrade", |shared, _| Arc::downgrade(shared).upgrade());
    workload!("get_mut", |_, own| Arc::get_mut(own));

    fn many<P>(new: fn(u64) -> P) -> impl Fn(u64) -> Vec<P> {
        move |count| (0..count).map(new).collect()
    }
    suite.footprints.extend([
        Footprint::new("Arc, with its pointer", many(ghostlin_structures::Arc::new)),
        Footprint::new("std::sync::Arc, with its pointer", many(std::sync::Arc::new)),
    ]);
}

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

fn snapshots(suite: &mut Suite) {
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

/// Two threads swap values. The peer does each swap with two sends on channels of no capacity.
fn exchanges(suite: &mut Suite) {
    const SWAPS: u64 = 20_000;
    let ours = || {
        let exchanger = Exchanger::new();
        move || {
            time_threads(2, |_| {
                (0..SWAPS).for_each(|value| _ = black_box(exchanger.exchange(value)))
            })
        }
    };
    let channels = || {
        let (sender, receiver) = crossbeam_channel::bounded(0);
        move || {
            time_threads(2, |thread| {
                for turn in 0..2 * SWAPS {
                    match turn % 2 == thread as u64 {
                        true => sender.send(turn).unwrap(),
                        false => _ = black_box(receiver.recv()),
                    }
                }
            })
        }
    };
    let case = Case::new("Exchanger", "swaps", 2, SWAPS);
    suite.cases.push(case.contender("Exchanger", ours).contender("crossbeam-channel", channels));
}

pub fn add(suite: &mut Suite) {
    let stacks = [
        entrant::<EliminationStack<u64>>("EliminationStack"),
        entrant::<TreiberStack<u64>>("TreiberStack"),
        entrant::<Mutex<Vec<u64>>>("Mutex<Vec>"),
    ];
    compare(suite, 400_000, &stacks);
    suite.footprints.push(footprint::<EliminationStack<u64>>("EliminationStack"));
    exchanges(suite);
    arcs(suite);
    snapshots(suite);
}

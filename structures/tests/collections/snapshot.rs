use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use ghostlin_structures::{Snapshot, VersionedSnapshot};
use proptest::prelude::*;

use crate::support::{Aligned, Census, Temper, panics};

/// The tests that hold for both snapshots.
macro_rules! common {
    ($module:ident, $snapshot:ident) => {
        mod $module {
            use super::*;

            proptest! {
                #[test]
                fn it_follows_a_vector(steps in prop::collection::vec((0..5_usize, any::<u8>()), 0..64)) {
                    let mut model = vec![String::new(); 4];
                    let snapshot = $snapshot::from_iter(model.clone());
                    for (slot, value) in steps {
                        if slot == snapshot.slots() {
                            prop_assert_eq!(&snapshot.scan(), &model);
                        } else {
                            snapshot.write(slot, value.to_string());
                            model[slot] = value.to_string();
                        }
                    }
                    prop_assert_eq!(snapshot.scan(), model);
                }
            }

            /// One writer sweeps each count across the slots, so a true state falls by at most one.
            #[test]
            fn scans_during_writes_see_only_true_states() {
                let snapshot = $snapshot::new([(); 3].map(|()| Box::new(0_u32)));
                let done = AtomicBool::new(false);
                let scan = || {
                    let mut newest = 0;
                    while !done.load(Relaxed) {
                        let seen = snapshot.scan();
                        let [first, second, third] = [0, 1, 2].map(|slot| *seen[slot]);
                        assert!(first >= second && second >= third && third + 1 >= first, "{seen:?}");
                        assert!(first >= newest, "{seen:?} after {newest}");
                        newest = first;
                    }
                };
                thread::scope(|scope| {
                    scope.spawn(scan);
                    scope.spawn(scan);
                    for count in 1..=100_000 {
                        (0..3).for_each(|slot| snapshot.write(slot, Box::new(count)));
                    }
                    done.store(true, Relaxed);
                });
                assert_eq!(snapshot.scan(), [100_000; 3].map(Box::new));
            }

            #[test]
            fn it_holds_no_slots_and_zero_sized_and_over_aligned_values() {
                assert_eq!($snapshot::<u8>::new([]).scan(), []);
                let (units, aligned) = ($snapshot::new([(); 2]), $snapshot::new([Aligned(1); 2]));
                units.write(1, ());
                aligned.write(1, Aligned(2));
                assert_eq!(units.scan(), [(); 2]);
                assert_eq!(aligned.scan(), [Aligned(1), Aligned(2)]);
            }

            #[test]
            #[should_panic = "there is no slot 2 in a snapshot of 2 slots"]
            fn a_missing_slot_is_named() {
                $snapshot::new([0, 0]).write(2, 1);
            }

            #[test]
            fn a_panicking_clone_leaves_it_usable() {
                let census = Census::default();
                let snapshot = $snapshot::new([census.probe(), census.probe_that(Temper::PanicsOnClone)]);
                assert!(panics(|| snapshot.scan()));
                assert_eq!(census.alive(), 2);
                snapshot.write(1, census.probe());
                assert_eq!(snapshot.scan()[1].1, Temper::Calm);
            }

            #[test]
            fn a_panicking_destructor_does_not_stop_the_others() {
                let census = Census::default();
                let tempers = [Temper::Calm, Temper::PanicsOnDrop, Temper::Calm];
                let snapshot = $snapshot::new(tempers.map(|temper| census.probe_that(temper)));
                assert!(panics(|| drop(snapshot)));
                assert_eq!(census.alive(), 0);
            }
        }
    };
}

common!(jayanti, Snapshot);
common!(versioned, VersionedSnapshot);

#[test]
fn a_handle_is_exclusive_until_it_is_dropped() {
    let snapshot = Snapshot::new([0, 0]);
    let (mut writer, mut scanner) = (snapshot.writer(0).unwrap(), snapshot.scanner().unwrap());
    assert!(snapshot.writer(0).is_none() && snapshot.scanner().is_none());
    snapshot.write(1, 2);
    thread::scope(|scope| drop(scope.spawn(move || writer.write(1))));
    assert_eq!(thread::scope(|scope| scope.spawn(move || scanner.scan()).join().unwrap()), [1, 2]);
    assert!(snapshot.writer(0).is_some() && snapshot.scanner().is_some());
}

#[test]
fn a_borrowed_scan_outlives_any_number_of_writes() {
    let snapshot = Snapshot::new([String::from("first")]);
    let mut scanner = snapshot.scanner().unwrap();
    let seen = scanner.scan_ref().next().unwrap();
    (0..20).for_each(|count| snapshot.write(0, count.to_string()));
    assert_eq!(seen, "first");
    assert_eq!(scanner.scan(), ["19"]);
}

#[test]
fn old_values_are_few_and_a_flush_drops_them() {
    let census = Census::default();
    let mut snapshot = Snapshot::new([census.probe()]);
    snapshot.write(0, census.probe());
    assert_eq!(census.alive(), 1, "nothing is kept before the first scan");
    let done = AtomicBool::new(false);
    let most = thread::scope(|scope| {
        scope.spawn(|| {
            let mut scanner = snapshot.scanner().unwrap();
            while !done.load(Relaxed) {
                assert!(scanner.scan_ref().all(|probe| probe.1 == Temper::Calm));
            }
        });
        let alive = (0..100_000).map(|_| (snapshot.write(0, census.probe()), census.alive()).1);
        (alive.max(), done.store(true, Relaxed)).0
    });
    assert!(most <= Some(4), "{most:?}");
    snapshot.flush();
    assert_eq!(census.alive(), 1);
    snapshot.write(0, census.probe_that(Temper::PanicsOnClone));
    assert_eq!(snapshot.scanner().unwrap().scan_ref().next().unwrap().1, Temper::PanicsOnClone);
    drop(snapshot);
    assert_eq!(census.alive(), 0);
}

#[test]
fn a_write_takes_effect_although_the_old_value_panics() {
    let census = Census::default();
    let snapshot = Snapshot::new([census.probe_that(Temper::PanicsOnDrop)]);
    assert!(panics(|| snapshot.write(0, census.probe())));
    assert_eq!(snapshot.scan()[0].1, Temper::Calm);
    snapshot.write(0, census.probe());
    drop(snapshot);
    assert_eq!(census.alive(), 0);
}

#[test]
fn replaced_versions_are_dropped_once() {
    let census = Census::default();
    let snapshot = VersionedSnapshot::new([census.probe()]);
    (0..1000).for_each(|_| snapshot.write(0, census.probe()));
    // Other tests' threads may be pinned for a while.
    let start = std::time::Instant::now();
    while census.alive() > 1 && start.elapsed().as_secs() < 30 {
        snapshot.flush();
        thread::yield_now();
    }
    assert_eq!(census.alive(), 1);
    drop(snapshot);
    assert_eq!(census.alive(), 0);
}

#[test]
fn native_types_carry_no_ghost_state() {
    assert_eq!(size_of::<VersionedSnapshot<u8>>(), size_of::<Box<[u8]>>());
    assert_eq!(size_of::<Snapshot<u8>>(), 3 * align_of::<Snapshot<u8>>());
}

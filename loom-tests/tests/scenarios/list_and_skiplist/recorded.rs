//! Recording on real threads.

use std::cell::Cell;
use std::rc::Rc;
use std::thread;

use ghostlin::harness::{RealThreads, Workload};
use ghostlin::{HarrisList, Instrumented, Recorded, RecordingError, SkipMap, Verdict};
use loom_tests::subject;

use super::SETS;

#[test]
fn the_commit_points_explain_a_long_run() {
    for name in SETS {
        let run =
            subject(name).stress(&Workload::new(4, 10_000, 1), &RealThreads::rounds(1)).unwrap();
        run.assert_passed();
        assert_eq!((run.events(), run.placements().searches), (10_000, 0), "{name}");
    }
}

/// The keys' text sorts differently from the keys, and a closure uses the map.
#[test]
fn a_priority_queue_of_tuples() {
    let map = Recorded::with(SkipMap::<(u8, u8), Vec<u8>, Instrumented>::with_backend);
    thread::scope(|scope| {
        for worker in 0..4 {
            let map = &map;
            scope.spawn(move || {
                for priority in 0..200 {
                    let depth = || vec![u8::from(map.is_empty())];
                    map.get_or_insert_with((priority % 12, worker), depth);
                    if priority % 3 == 0 {
                        map.pop_front();
                    } else if priority % 16 == 0 {
                        map.range((6, 0)..).rev().take(2).for_each(|entry| _ = entry.remove());
                    }
                }
            });
        }
    });
    let checked = map.check().unwrap();
    assert_eq!(checked.verdict(), Verdict::Linearizable, "{checked}");
    assert_eq!(checked.report().placements().searches, 0);
    assert!(checked.history().len() > 800);
}

#[test]
fn a_list_of_words() {
    let list = Recorded::with(HarrisList::<&str, Instrumented>::with_backend);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for word in "a rose is a rose is a rose".split(' ').cycle().take(500) {
                    _ = list.insert(word) || list.remove(word);
                }
            });
        }
    });
    let checked = list.check().unwrap();
    assert_eq!(checked.verdict(), Verdict::Linearizable, "{checked}");
    assert!(checked.history().len() > 2_000);
}

#[test]
fn a_recording_cannot_be_checked_during_an_operation() {
    let recorded = Recorded::with(|| Rc::new(SkipMap::<_, _, Instrumented>::with_backend()));
    let (map, recorded) = (Rc::clone(&recorded), Cell::new(Some(recorded)));
    map.insert(1, 1);
    map.compare_insert(1, 2, |_| {
        matches!(recorded.take().unwrap().check(), Err(RecordingError::StillRunning))
    });
    assert_eq!(*map.get(&1).unwrap().value(), 2);
}

#[test]
fn recordings_may_call_into_each_other() {
    let new_map = SkipMap::<_, _, Instrumented>::with_backend;
    let (outer, inner) = (Recorded::with(|| [new_map(), new_map()]), Recorded::with(new_map));
    outer[1].insert(1, 1);
    inner.insert(1, 1);
    let write_outer = |_: &_| outer[0].insert(2, 2).value() == &2;
    outer[1].compare_insert(1, 2, |_| inner.compare_insert(1, 2, write_outer).value() == &2);
    assert!(outer[0].contains_key(&2));
    let checked = outer.check().unwrap();
    assert_eq!((checked.verdict(), checked.history().len()), (Verdict::Linearizable, 2));
}

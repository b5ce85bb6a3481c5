//! Recording on real threads.

use std::thread;

use ghostlin::harness::{RealThreads, Workload};
use ghostlin::{HarrisList, Instrumented, Recorded, SkipMap, Verdict};
use loom_tests::subject;

use crate::SETS;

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

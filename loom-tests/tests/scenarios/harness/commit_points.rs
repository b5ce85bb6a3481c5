//! Commit points that a user's structure names.

use std::sync::atomic::Ordering::*;

use ghostlin::harness::{Harness, Scenarios, Sequential};
use ghostlin::model::commit;
use ghostlin::model::sync::atomic::AtomicI64;
use ghostlin::{Explorer, Verdict};

#[test]
fn a_wrong_commit_point_is_an_annotation_fault_and_no_violation() {
    let counter = |commit_early: bool| {
        let model = Sequential::new(0)
            .call("next", |count: &mut i64, ()| std::mem::replace(count, *count + 1));
        let next = move |(count, other): &(AtomicI64, AtomicI64), ()| {
            other.fetch_add(1, Relaxed);
            commit_early.then(commit);
            let old = count.fetch_add(1, Relaxed);
            (!commit_early).then(commit);
            old
        };
        Harness::of(Default::default, model).call("next", [], next).build()
    };
    let [right, wrong] = [false, true].map(|early| counter(early).explore("next | next"));
    assert_eq!(
        (right.verdict(), right.annotation_fault(), right.placements().searches),
        (Verdict::Linearizable, None, 0)
    );
    assert_eq!(wrong.verdict(), Verdict::Linearizable);
    assert!(wrong.annotation_fault().is_some() && wrong.placements().searches > 0, "{wrong}");
    let generated = counter(true).search(&Scenarios::all(2), &Explorer::new());
    assert!(generated.annotation_fault().unwrap().ends_with("in `next | next`"), "{generated}");

    let stepless =
        Harness::of(|| (), "stack").call("pop", [], |(), ()| commit()).build().explore("pop");
    assert_eq!(stepless.annotation_fault(), Some("pop commits before it has taken a step"));
}

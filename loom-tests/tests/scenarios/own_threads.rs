//! Structures that start threads of their own, which must not be taken for the scenario's.

use std::sync::atomic::Ordering::SeqCst;

use ghostlin::harness::{Harness, Itself, Sequential, Specification};
use ghostlin::model::hint::spin_loop;
use ghostlin::model::sync::atomic::AtomicU8;
use ghostlin::model::thread;

fn model() -> Specification {
    Sequential::new(0)
        .call("release", |permits, ()| *permits += 1)
        .call("acquire", |permits, ()| *permits -= 1)
        .waits_until(|permits| *permits > 0)
        .call("hang", |_, ()| ())
        .waits_until(|_| false)
        .into()
}

/// A sound one adds 1 at each release.
fn semaphore(specification: Specification, threads: usize, added: u8) -> Harness {
    let create = move || {
        (0..threads).for_each(|_| drop(thread::spawn(|| ())));
        AtomicU8::new(0)
    };
    let take = |permits: &AtomicU8, count| {
        while permits.fetch_update(SeqCst, SeqCst, |it| it.checked_sub(count)).is_err() {
            spin_loop();
        }
    };
    Harness::of(create, specification)
        .call("release", [], move |permits, ()| _ = permits.fetch_add(added, SeqCst))
        .call("acquire", [], move |permits, ()| take(permits, 1))
        .call("hang", [], move |permits, ()| take(permits, u8::MAX))
        .build()
}

#[test]
fn they_change_no_outcome() {
    let scenarios = [
        "release; acquire | acquire",
        "release { acquire | release; acquire } acquire",
        "release; acquire; acquire { release | release }",
    ];
    for specification in [model(), Itself.into()] {
        for scenario in scenarios {
            let [without, with] = [0, 2].map(|threads| {
                let run = semaphore(specification.clone(), threads, 1).explore(scenario);
                run.assert_passed();
                run.labelled_outcomes().clone()
            });
            assert_eq!(without, with);
        }
    }
}

#[test]
fn a_call_that_may_wait_hides_none_that_must_go_on() {
    let report = semaphore(model(), 1, 0).explore("hang | release | acquire").to_string();
    for part in ["`acquire` of thread 2 could go on", "thread 1: release"] {
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn a_set_up_that_waits_for_ever_keeps_its_results() {
    let run = semaphore(model(), 0, 1).explore("release; hang { release | release }");
    let outcomes: Vec<_> = run.labelled_outcomes().iter().map(ToString::to_string).collect();
    assert_eq!(outcomes, ["release; hang → ? {  |  }"]);
}

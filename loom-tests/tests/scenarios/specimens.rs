//! Each fault is found from generated scenarios, shrunk and reported, and its corrected twin passes.

use ghostlin::harness::{Harness, RealThreads, Scenarios};
use ghostlin::{Engine, FaultKind};
use insta::assert_snapshot;
use loom_tests::specimens::list::{Flaw, as_map, as_set};
use loom_tests::specimens::mpmc_queue::{hasty_ring, lost_wake_up};
use loom_tests::specimens::{arc::*, ms_queue::*, snapshot::*, spinlock::*, treiber_stack::*};
use loom_tests::{Build, catch, catch_among, explore, stable};

#[test]
fn a_relaxed_push() {
    assert_snapshot!(stable(&catch(relaxed_push)));
}

#[test]
fn a_lifo_queue() {
    assert_snapshot!(stable(&catch(lifo_queue)));
}

#[test]
fn a_relaxed_load_of_tail() {
    assert_snapshot!(stable(&catch(relaxed_tail_load)));
}

#[test]
fn a_relaxed_unlock() {
    assert_snapshot!(stable(&catch_among(&Scenarios::default().calls(4), relaxed_unlock)));
}

#[test]
fn a_node_retired_while_tail_reaches_it() {
    assert_snapshot!(stable(&catch_among(&Scenarios::default().calls(5), retired_under_tail)));
}

#[test]
fn a_weak_cas_in_try_lock() {
    assert_snapshot!(stable(&catch(weak_try_lock)));
}

#[test]
fn aba_from_reusing_nodes() {
    assert_snapshot!(stable(&catch(immediate_reuse)));
}

#[test]
fn loom_catches_them_too() {
    type Specimen = fn(Build) -> Harness;
    let cases: [(Specimen, _, _); 5] = [
        (relaxed_push, "push 1 | pop", FaultKind::NotLinearizable),
        (relaxed_unlock, "increment | increment", FaultKind::DataRace),
        (relaxed_tail_load, "push 1 | push 2", FaultKind::DataRace),
        (retired_under_tail, "push 1 | pop; push 2", FaultKind::UseAfterRetirement),
        (lifo_queue, "push 1; push 2 | pop", FaultKind::NotLinearizable),
    ];
    for (specimen, scenario, kind) in cases {
        let run = explore(&specimen(Build::Faulty), Engine::Loom, scenario);
        assert_eq!(run.failure().map(|failure| failure.kind()), Some(kind), "{scenario}: {run}");
        explore(&specimen(Build::Corrected), Engine::Loom, scenario).assert_passed();
    }
}

/// On real threads every load sees the newest value. Only the views show the fault.
#[test]
fn real_threads_catch_the_relaxed_push() {
    let scenario = "push 1; pop | pop; pop; pop".parse().unwrap();
    let run = relaxed_push(Build::Faulty).run(&scenario, &RealThreads::rounds(1_000_000)).unwrap();
    assert_eq!(run.failure().unwrap().reason(), "pop returned 1 without synchronising with push 1");
    relaxed_push(Build::Corrected)
        .run(&scenario, &RealThreads::rounds(200))
        .unwrap()
        .assert_passed();
}

fn short_scenarios() -> Scenarios {
    Scenarios::default().calls(4)
}

#[test]
fn a_relaxed_uniqueness_test() {
    assert_snapshot!(stable(&catch(relaxed_uniqueness_test)));

    let scenario = "read; drop | get_mut";
    let run = relaxed_uniqueness_test(Build::Faulty).explore(scenario);
    assert_eq!(run.failure().map(|failure| failure.kind()), Some(FaultKind::DataRace), "{run}");
    relaxed_uniqueness_test(Build::Corrected).explore(scenario).assert_passed();
}

#[test]
fn a_scan_without_forwarding() {
    assert_snapshot!(stable(&catch_among(&short_scenarios(), scan_without_forwarding)));
}

#[test]
fn a_scan_without_seq_cst() {
    assert_snapshot!(stable(&catch_among(&short_scenarios(), scan_without_seq_cst)));
}

#[test]
fn two_writers_on_a_slot() {
    assert_snapshot!(stable(&catch_among(&short_scenarios(), two_writers_on_one_slot)));
}

#[test]
fn full_while_a_pop_is_stalled() {
    let failure = catch(hasty_ring::falsely_full);
    assert_eq!(failure.kind(), FaultKind::NotLinearizable);
    assert_snapshot!(stable(&failure));

    let as_reported = "push 1; push 2 { pop | pop; push 3 }";
    assert!(hasty_ring::falsely_full(Build::Faulty).explore(as_reported).failure().is_some());
    hasty_ring::falsely_full(Build::Corrected).explore(as_reported).assert_passed();
}

#[test]
fn empty_while_an_earlier_push_is_stalled() {
    let failure = catch(hasty_ring::falsely_empty);
    assert_eq!(failure.kind(), FaultKind::NotLinearizable);
    assert_snapshot!(stable(&failure));
}

#[test]
fn a_lost_wake_up_is_a_deadlock_with_its_scenario() {
    let failure = catch(lost_wake_up::harness);
    assert_eq!(failure.kind(), FaultKind::Deadlock);
    assert_snapshot!(stable(&failure));
}

#[track_caller]
fn report(specimen: fn(Flaw) -> Harness, flaw: Flaw) -> String {
    let failure = catch(|build| specimen(build.pick(flaw, Flaw::None)));
    assert_eq!(failure.kind(), FaultKind::NotLinearizable);
    stable(&failure)
}

#[test]
fn replacing_removes_first() {
    assert_snapshot!(report(as_map, Flaw::ReplaceRemovesFirst));
}

#[test]
fn the_loser_of_a_removal_succeeds() {
    assert_snapshot!(report(as_set, Flaw::LoserSucceeds));
}

#[test]
fn unlinking_without_a_mark() {
    assert_snapshot!(report(as_set, Flaw::UnlinkWithoutMark));
}

//! Each fault is found from generated scenarios, shrunk, and reported.

use ghostlin::harness::{RealThreads, Scenarios};
use ghostlin::{Engine, FaultKind};
use insta::assert_snapshot;
use loom_tests::specimens::classic::*;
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
    type Specimen = fn(Build) -> ghostlin::harness::Harness;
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

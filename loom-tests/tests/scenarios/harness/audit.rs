//! Weakening each ordering in turn.

use std::sync::atomic::Ordering::*;

use ghostlin::harness::{Harness, RealThreads, Scenario, Sequential, Workload};
use ghostlin::model::sync::atomic::AtomicI64;
use ghostlin::{Explorer, FaultKind, Role};
use loom_tests::specimens::treiber_stack::relaxed_push;
use loom_tests::{Build, subject};

#[test]
fn an_audit_tells_needed_orderings_from_the_rest() {
    let scenarios = ["push 1; push 2 | pop; pop".parse().unwrap()];
    // SAFETY: this stack has no unsafe code.
    let audit = |build| unsafe { relaxed_push(build).audit(&scenarios, &Explorer::new()) };
    let findings = audit(Build::Corrected).unwrap();
    let summary: Vec<_> = (findings.iter())
        .map(|finding| {
            (
                finding.weakening.site.role,
                finding.weakening.site.ordering,
                finding.counterexample.is_some(),
            )
        })
        .collect();
    assert_eq!(
        summary,
        [
            (Role::Update, Release, true),
            (Role::Load, Acquire, true),
            (Role::Update, Acquire, false)
        ]
    );
    assert_eq!(findings[0].counterexample.as_ref().unwrap().scenario(), Some("push 1 | pop"));
    assert!(audit(Build::Faulty).is_err());
}

#[test]
fn an_ordering_that_ends_a_loop_is_needed() {
    let model = Sequential::new(()).call("publish", |(), ()| ()).call("read", |(), ()| ());
    let harness = Harness::of(|| [0, 0].map(AtomicI64::new), model)
        .call("publish", [], |[data, flag], ()| {
            data.store(1, Relaxed);
            flag.store(1, Release);
        })
        .call("read", [], |[data, flag], ()| {
            let published = flag.load(Acquire) == 1;
            while published && data.load(Relaxed) == 0 {}
        })
        .build();
    // SAFETY: there is no unsafe code.
    let findings = unsafe { harness.audit(&["publish | read".parse().unwrap()], &Explorer::new()) };
    let kinds = findings.unwrap().into_iter().map(|found| found.counterexample.map(|it| it.kind()));
    assert_eq!(kinds.collect::<Vec<_>>(), [Some(FaultKind::Livelock); 2]);
}

/// The product's own stack, with its push weakened, on loom and in a long run on real threads.
#[test]
fn our_own_push_needs_its_release() {
    let stack = subject("treiber-stack");
    let scenario = "push 1 | pop".parse::<Scenario>().unwrap();
    // SAFETY: the stack tests each pointer that it loads, and its nodes are modelled.
    let findings =
        unsafe { stack.audit(&[scenario], &Explorer::new().engine(ghostlin::Engine::Loom)) }
            .unwrap();
    let push = findings.iter().find(|finding| finding.weakening.site.ordering == Release).unwrap();
    assert_eq!(push.counterexample.as_ref().unwrap().kind(), FaultKind::DataRace);

    let run = stack
        .stress(&Workload::new(4, 20_000, 0), &RealThreads::rounds(20).weaken(push.weakening))
        .unwrap();
    assert!(run.failure().unwrap().reason().contains("without synchronising with push"), "{run}");
}

//! The public harness, as a user meets it.

use std::collections::{HashSet, VecDeque};
use std::sync::Mutex;
use std::sync::atomic::Ordering::*;
use std::time::Duration;

use ghostlin::harness::{Arg, Harness, RealThreads, Scenario, Scenarios, Sequential, Workload};
use ghostlin::model::commit;
use ghostlin::model::sync::atomic::AtomicI64;
use ghostlin::{Explorer, FaultKind, Role, Verdict};
use loom_tests::specimens::treiber_stack::relaxed_push;
use loom_tests::{Build, subject};

fn queue_model() -> Sequential<VecDeque<i64>> {
    Sequential::new(VecDeque::new())
        .operation("push", |queue, [value]| queue.push_back(value))
        .operation("pop", |queue, []| queue.pop_front())
}

type Plain = Mutex<VecDeque<i64>>;

fn plain_queue(pop: fn(&Plain) -> Option<i64>) -> Harness {
    Harness::of(Plain::default, queue_model())
        .operation("push", [Arg::Fresh], |queue, [value]| queue.lock().unwrap().push_back(value))
        .operation("pop", [], move |queue, []| pop(queue))
        .build()
}

#[test]
fn real_threads_find_and_shrink_a_race_in_an_uninstrumented_structure() {
    let racy = plain_queue(|queue| {
        let front = queue.lock().unwrap().front().copied()?;
        std::thread::sleep(Duration::from_micros(200));
        queue.lock().unwrap().pop_front();
        Some(front)
    });
    let run = racy.search(&Scenarios::default(), &RealThreads::rounds(30));
    let scenario: Scenario = run.failure().unwrap().scenario().unwrap().parse().unwrap();
    assert_eq!(scenario.calls().count(), 3, "{scenario}");

    let sound = plain_queue(|queue| queue.lock().unwrap().pop_front());
    sound.search(&Scenarios::seeded(0, 20), &RealThreads::rounds(10)).assert_passed();
}

#[test]
fn an_engine_does_not_pass_a_structure_that_it_cannot_see() {
    let run = plain_queue(|queue| queue.lock().unwrap().pop_front()).explore("push 1 | pop");
    assert_eq!(run.verdict(), Verdict::Unknown);
    assert!(run.to_string().contains("RealThreads"), "{run}");
}

#[test]
fn real_threads_report_panics_and_hangs() {
    let kind = |harness: Harness, patience| {
        let runner = RealThreads::rounds(5).patience(patience);
        harness.run(&"pop | push 1".parse().unwrap(), &runner).unwrap().failure().unwrap().kind()
    };
    assert_eq!(kind(plain_queue(|_| panic!("planted")), Duration::from_secs(60)), FaultKind::Panic);
    let hangs = plain_queue(|_| {
        loop {
            std::thread::park();
        }
    });
    assert_eq!(kind(hangs, Duration::from_millis(100)), FaultKind::Deadlock);
}

#[test]
fn a_wrong_commit_point_is_an_annotation_fault_and_no_violation() {
    let counter = |commit_early: bool| {
        let model = Sequential::new(0)
            .operation("next", |count: &mut i64, []| std::mem::replace(count, *count + 1));
        let next = move |(count, other): &(AtomicI64, AtomicI64), []: [i64; 0]| {
            other.fetch_add(1, Relaxed);
            commit_early.then(commit);
            let old = count.fetch_add(1, Relaxed);
            (!commit_early).then(commit);
            old
        };
        Harness::of(Default::default, model).operation("next", [], next).build()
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
        Harness::of(|| (), "stack").operation("pop", [], |(), []| commit()).build().explore("pop");
    assert_eq!(stepless.annotation_fault(), Some("pop commits before it has taken a step"));
}

#[test]
fn a_harness_that_does_not_fit_its_model_says_so() {
    let run =
        Harness::of(|| (), "stack").operation("peek", [], |(), []| ()).build().explore("peek");
    let failure = run.failure().unwrap();
    assert_eq!(failure.kind(), FaultKind::Specification);
    assert!(failure.reason().contains("peek"), "{failure}");
}

#[test]
fn generation_is_seeded_and_can_be_exhaustive() {
    let stack = relaxed_push(Build::Corrected);
    let texts = |scenarios| {
        stack.generate(&scenarios).map(|scenario| scenario.to_string()).collect::<Vec<_>>()
    };
    let pairs = ["push 1 | push 2", "push 1 | pop", "pop | push 1", "pop | pop"];
    assert_eq!(texts(Scenarios::all(2)), pairs, "its calls are told their threads");
    let alike = plain_queue(|_| None);
    let alike: Vec<_> = alike.generate(&Scenarios::all(2)).map(|it| it.to_string()).collect();
    assert_eq!(alike, ["push 1 | push 2", "pop | push 1", "pop | pop"]);
    assert!(texts(Scenarios::all(3)).contains(&"wait 1; pop | push 1; signal 1; pop".to_owned()));

    let sample = texts(Scenarios::default());
    assert_eq!(sample, texts(Scenarios::default()));
    assert_ne!(sample, texts(Scenarios::seeded(1, 200)));
    assert_eq!(sample.iter().collect::<HashSet<_>>().len(), 200);
    for mark in ["signal", "{", "} "] {
        assert!(sample.iter().any(|text| text.contains(mark)), "no scenario has `{mark}`");
    }
    for text in sample {
        assert_eq!(text.parse::<Scenario>().unwrap().to_string(), text);
    }
    assert!(stack.search(&Scenarios::all(3), &Explorer::new()).is_complete());
}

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
fn a_generated_scenario_never_waits_with_a_lock_held() {
    let (lock, scenarios) = (subject("spinlock"), Scenarios::all(3));
    let waits = "lock; unlock; wait 1; lock | lock; signal 1".parse::<Scenario>().unwrap();
    let is_it = |it: Scenario| it.threads.iter().all(|calls| waits.threads.contains(calls));
    assert!(lock.generate(&scenarios).any(is_it));
    lock.search(&scenarios, &Explorer::new()).assert_passed();
}

#[test]
fn an_ordering_that_ends_a_loop_is_needed() {
    let model =
        Sequential::new(()).operation("publish", |(), []| ()).operation("read", |(), []| ());
    let harness = Harness::of(|| [0, 0].map(AtomicI64::new), model)
        .operation("publish", [], |[data, flag], []| {
            data.store(1, Relaxed);
            flag.store(1, Release);
        })
        .operation("read", [], |[data, flag], []| {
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

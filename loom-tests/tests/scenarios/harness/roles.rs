//! Roles, handles, thread states and preconditions.

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::*;

use ghostlin::harness::{
    Arg, Builder, Handles, Harness, Itself, RealThreads, Scenario, Scenarios, Sequential,
    Specification, Workload,
};
use ghostlin::model::sync::Mutex;
use ghostlin::model::sync::atomic::{AtomicBool, AtomicI64};
use ghostlin::{Explorer, FaultKind, Limit, Verdict};
use loom_tests::subject;

use super::kind;

type Pair = [AtomicI64; 2];

/// Nothing keeps a reader out while the halves are written. `write` comes last.
fn torn_pair(before_write: fn(Builder<Pair>) -> Builder<Pair>) -> Builder<Pair> {
    let read = Harness::of(Pair::default, Itself)
        .call("read", [], |pair, ()| (pair[0].load(SeqCst), pair[1].load(SeqCst)));
    before_write(read).call("write", [Arg::Fresh], |pair, value| {
        pair.iter().for_each(|it| it.store(value, SeqCst))
    })
}

#[test]
fn all_scenarios_cover_each_way_to_state_a_role() {
    let only_the_first = |scenario: &Scenario| {
        let mut others = scenario.threads.iter().skip(1).flatten();
        others.all(|call| call.name() != "write").then_some(()).ok_or(String::new())
    };
    for builder in [
        torn_pair(|it| it).only_if(|_, thread| thread == 0),
        torn_pair(|it| it).accept(only_the_first),
        torn_pair(|it| it.role("writer", 1)),
    ] {
        let run = builder.build().search(&Scenarios::all(2), &Explorer::new());
        assert_eq!(run.failure().map(|it| it.kind()), Some(FaultKind::NotLinearizable), "{run}");
    }
}

#[test]
fn a_scenario_must_keep_to_the_roles() {
    let harness =
        torn_pair(|it| it.role("writer", 1)).role("idler", 2).call("idle", [], |_, ()| ()).build();
    let error = |text: &str| harness.run(&text.parse().unwrap(), &Explorer::new()).unwrap_err();
    assert_eq!(
        error("write 1 | write 2").to_string(),
        "the role `writer` allows 1 thread, and the scenario gives it 2"
    );
    assert!(error("read | idle; write 1").to_string().starts_with("thread 1 has two roles"));
    assert_eq!(kind(&harness, "write 1; idle { read; idle | idle } write 2"), None);
}

/// `Send`, and not `Sync`.
#[derive(Clone)]
struct End(Arc<Mutex<VecDeque<String>>>, Cell<usize>);

fn channel(specification: impl Into<Specification>, forgetful: bool) -> Harness {
    let create = || {
        let end = End(Arc::default(), Cell::new(0));
        Handles::from((end.clone(), end))
    };
    Harness::of(create, specification)
        .clones_of_first("sender")
        .call_with("push", [Arg::Fresh], |_, end, text| {
            end.0.lock().unwrap().push_back(text);
            end.1.set(end.1.get() + 1);
        })
        .second("receiver")
        .call_with("pop", [], move |_, end, ()| {
            let mut texts = std::mem::take(&mut *end.0.lock().unwrap());
            let (first, mut queue) = (texts.pop_front(), end.0.lock().unwrap());
            texts.extend(queue.drain(..).filter(|_| !forgetful));
            *queue = texts;
            first
        })
        .build()
}

#[test]
fn handles_go_to_their_roles_on_every_runner() {
    let scenario = "push 1 { push 2 | pop } pop";
    for specification in [Specification::from("queue"), Itself.into()] {
        let [faulty, sound] = [true, false].map(|it| channel(specification.clone(), it));
        assert_eq!(kind(&faulty, scenario), Some(FaultKind::NotLinearizable));
        assert_eq!(kind(&sound, scenario), None);
        sound.search(&Scenarios::seeded(0, 10), &RealThreads::rounds(5)).assert_passed();
    }
    let stress = |it: Harness| it.stress(&Workload::new(3, 300, 0), &RealThreads::rounds(1));
    assert_eq!(stress(channel("queue", false)).unwrap().events(), 300);
    assert!(stress(channel(Itself, false)).unwrap_err().to_string().contains("without a model"));
}

#[test]
fn the_set_up_borrows_the_first_threads_state() {
    let model = Sequential::new(()).any_of("count", |(), ()| (1..=3).map(|count| ((), count)));
    let harness = Harness::of(AtomicBool::default, model)
        .thread_state(|_| 0)
        .call_with("count", [], |_, count, ()| {
            *count += 1;
            *count
        })
        .only_if_state(|count| *count < 2)
        .build();
    let run = harness.explore("count { count; count | count }");
    let outcomes: Vec<_> = run.labelled_outcomes().iter().map(ToString::to_string).collect();
    assert_eq!(outcomes, ["count → 1 { count → 2 | count → 1 }"]);
    assert_eq!((run.skipped_calls(), run.events()), (1, 3));
}

#[test]
fn a_run_in_which_every_call_is_skipped_is_unknown() {
    let run = subject("spinlock").explore("unlock");
    assert_eq!((run.verdict(), run.skipped_calls()), (Verdict::Unknown, 1));
    assert_eq!(run.limits().collect::<Vec<_>>(), [Limit::NothingRan]);
    assert_eq!(subject("spinlock").explore("lock").skipped_calls(), 0);
}

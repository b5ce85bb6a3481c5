use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use std::sync::{Arc, Condvar, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use ghostlin::harness::{Arg, Handles, Harness, Itself, Scenarios, Sequential};
use ghostlin::{Explorer, FaultKind, Limit, model};

use crate::structures::*;

fn search(harness: &Harness) {
    harness.search(&Scenarios::default().effort(5), &Explorer::new()).assert_passed();
}

#[test]
fn right_structures_pass() {
    let all = [stack(Release, Popped::Kept), ids(true), locked_counter(), semaphore(Waking::Right)];
    all.iter().for_each(search);
}

#[test]
fn a_scenario_is_explored_whole() {
    let run = ids(true).explore("next | next | next");
    assert!(run.is_complete() && !run.to_string().contains("ported"), "{run}");
    assert_eq!((run.executions(), run.outcomes().len()), (6, 6));
}

#[test]
fn a_failure_is_shrunk_mended_and_replayed() {
    let harness = stack(Relaxed, Popped::Kept);
    let run = harness.search(&Scenarios::seeded(1, 20), &Explorer::new());
    let failure = run.failure().unwrap();
    let scenario = failure.scenario().unwrap();
    assert!(["push 1 | pop", "pop | push 1"].contains(&scenario), "{run}");
    assert_eq!(failure.remedies().iter().map(|it| it.to).collect::<Vec<_>>(), [Release], "{run}");
    let again = harness.replay(scenario, &failure.replay().unwrap().to_string());
    assert_eq!((again.failure().unwrap().reason(), again.executions()), (failure.reason(), 1));
}

#[test]
fn orderings_are_audited() {
    let scenario = "add | add".parse().unwrap();
    let findings = unsafe { locked_counter().audit(&[scenario], &Explorer::new()) }.unwrap();
    let kinds = findings.iter().map(|it| Some(it.counterexample.as_ref()?.kind()));
    assert_eq!(kinds.collect::<Vec<_>>(), [Some(FaultKind::DataRace); 2]);
}

#[test]
fn progress_is_checked() {
    let check = |harness: Harness, text: &str| {
        let run = harness.check_progress(&text.parse().unwrap(), &Explorer::new()).unwrap();
        run.failure().map(|failure| failure.kind())
    };
    assert_eq!(check(locked_counter(), "add | add"), Some(FaultKind::Blocked));
    assert_eq!(check(stack(Release, Popped::Kept), "push 1 | push 2"), None);
}

#[test]
fn an_old_waker_is_a_lost_wake_up() {
    let report = semaphore(Waking::KeepsOldWaker).explore("acquire | release").to_string();
    assert!(report.contains("a wake-up was lost") && report.contains("new waker"), "{report}");
}

#[test]
fn roles_and_blocking_calls_reach_a_channel_of_std() {
    let harness = Harness::of(|| Handles::from(mpsc::channel()), Itself)
        .clones_of_first("sender")
        .call_with("send", [Arg::Fresh], |_, sender, text: String| sender.send(text).unwrap())
        .second("receiver")
        .call_with("recv", [], |_, receiver, ()| receiver.recv().unwrap())
        .build();
    let run =
        harness.run(&"send 1 | send 2 | recv".parse().unwrap(), &Explorer::new().random(1, 300));
    let run = run.unwrap();
    run.assert_passed();
    assert_eq!(run.outcomes().len(), 2);
}

#[test]
fn each_random_choice_is_tried() {
    let harness = Harness::of(|| (), Itself).call("roll", [], |(), ()| model::choose(3)).build();
    assert_eq!(harness.explore("roll | roll").outcomes().len(), 9);
}

#[test]
fn a_call_that_gives_up_is_not_taken_for_a_loop() {
    let look = |flag: &AtomicU8, ()| (flag.load(SeqCst), std::hint::spin_loop()).0;
    let harness = Harness::of(AtomicU8::default, Itself)
        .call("look", [], look)
        .call("set", [], |flag, ()| flag.store(1, SeqCst))
        .build();
    assert_eq!(harness.explore("look; look; look; look | set").outcomes().len(), 5);
}

#[test]
fn time_is_a_named_limit() {
    let nap = |(): &(), ()| thread::sleep(Duration::from_secs(9));
    let run = Harness::of(|| (), Itself).call("nap", [], nap).build().explore("nap | nap");
    assert_eq!(run.limits().collect::<Vec<_>>(), [Limit::Modelled("time is virtual")]);
}

#[test]
fn waits_that_run_out_together_leave_a_verdict() {
    let wait = |(lock, changed): &(Mutex<()>, Condvar), ()| {
        drop(changed.wait_timeout(lock.lock().unwrap(), Duration::from_millis(5)));
    };
    search(&Harness::of(Default::default, Itself).call("wait", [], wait).build());
}

#[test]
fn a_structures_own_thread_is_shown_after_the_scenarios() {
    let create = || {
        let flag = Arc::new(AtomicU8::new(0));
        let theirs = Arc::clone(&flag);
        thread::spawn(move || theirs.store(1, SeqCst));
        flag
    };
    let model = Sequential::new(()).call("look", |(), ()| 0);
    let harness = Harness::of(create, model).call("look", [], |flag, ()| flag.load(SeqCst)).build();
    let report = harness.explore("look").to_string();
    for part in ["results: look → 1\n", "thread 2\n    store SeqCst", "thread 0: look\n"] {
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn ported_code_runs_as_under_cargo_test() {
    let run = ghostlin::subjects::harness("treiber-stack").unwrap().explore("push 1 | pop");
    assert!(run.is_complete() && run.to_string().contains("ported"), "{run}");
    Explorer::new().check(|| drop(model::sync::Mutex::new(0))).assert_passed();
}

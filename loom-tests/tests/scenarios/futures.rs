//! Operations that are futures, on ported code. `tests/unmodified` has the same on ordinary code.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::task::{Poll, Waker};

use ghostlin::harness::{Builder, Harness, Itself, RealThreads, Sequential};
use ghostlin::model::sync::Mutex;
use ghostlin::{FaultKind, Limit, Verdict};

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    KeepsOldWaker,
    KeepsWakeUpOnDrop,
}

#[derive(Default)]
struct State {
    permits: u32,
    tickets: u32,
    waiters: VecDeque<(u32, Waker)>,
}

impl State {
    fn wake_one(&mut self) {
        self.waiters.pop_front().into_iter().for_each(|(_, waker)| waker.wake());
    }
}

struct Waiter<'a>(&'a Mutex<State>, Option<u32>, Fault);

impl Waiter<'_> {
    fn poll(&mut self, waker: &Waker) -> Poll<()> {
        let state = &mut *self.0.lock().unwrap();
        if state.permits > 0 {
            state.permits -= 1;
            return Poll::Ready(());
        }
        state.tickets += 1;
        let own = *self.1.get_or_insert(state.tickets);
        match state.waiters.iter_mut().find(|(ticket, _)| *ticket == own) {
            Some(_) if self.2 == Fault::KeepsOldWaker => {}
            Some((_, kept)) => kept.clone_from(waker),
            None => state.waiters.push_back((own, waker.clone())),
        }
        Poll::Pending
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        let Some(own) = self.1 else { return };
        let state = &mut *self.0.lock().unwrap();
        state.waiters.retain(|(ticket, _)| *ticket != own);
        if state.permits > 0 && self.2 != Fault::KeepsWakeUpOnDrop {
            state.wake_one();
        }
    }
}

fn semaphore(fault: Fault) -> Builder<Mutex<State>> {
    let model = Sequential::new(0)
        .call("release", |permits, ()| *permits += 1)
        .call("acquire", |permits, ()| *permits -= 1)
        .waits_until(|permits| *permits > 0);
    Harness::of(Mutex::<State>::default, model)
        .call("release", [], |state, ()| {
            let state = &mut *state.lock().unwrap();
            state.permits += 1;
            state.wake_one();
        })
        .call_async("acquire", [], async move |state, ()| {
            let mut waiter = Waiter(state, None, fault);
            poll_fn(|context| waiter.poll(context.waker())).await;
        })
}

const TWO_WAITERS: &str = "acquire | acquire | release";

#[test]
fn a_right_future_passes_however_it_is_driven() {
    let harness = semaphore(Fault::None).build();
    let run = harness.explore(TWO_WAITERS);
    assert!(run.is_complete() && run.skipped_calls() == 0, "{run}");
    let calls = run.labelled_outcomes().iter().map(|outcome| outcome.answers().len());
    assert_eq!(calls.min(), Some(1), "both futures are dropped in some execution");
    let scenario = "acquire | release".parse().unwrap();
    harness.run(&scenario, &RealThreads::rounds(5)).unwrap().assert_passed();
}

#[test]
fn a_lost_wake_up_is_reported_with_what_was_done_to_the_futures() {
    for (fault, deed) in
        [(Fault::KeepsOldWaker, "new waker"), (Fault::KeepsWakeUpOnDrop, "dropped")]
    {
        let run = semaphore(fault).build().explore(TWO_WAITERS);
        assert_eq!(run.failure().unwrap().kind(), FaultKind::Deadlock);
        let report = run.to_string();
        assert!(report.contains("a wake-up was lost") && report.contains(deed), "{report}");
    }
}

#[test]
fn a_future_can_be_kept_from_being_dropped() {
    let harness = semaphore(Fault::KeepsWakeUpOnDrop).never_dropped().build();
    harness.explore(TWO_WAITERS).assert_passed();
}

#[test]
fn code_that_is_not_ported_gets_no_verdict_and_the_command_is_named() {
    let harness = Harness::of(std::sync::Mutex::<u8>::default, Itself)
        .call("get", [], |cell, ()| *cell.lock().unwrap())
        .call_async("wait", [], async |_, ()| std::future::pending::<()>().await)
        .build();
    for scenario in ["get | get", "get | wait"] {
        let run = harness.explore(scenario);
        assert!(
            run.verdict() == Verdict::Unknown && run.limits().any(|it| it == Limit::Unmodelled)
        );
        assert!(run.to_string().contains("cargo ghostlin test"), "{run}");
    }
}

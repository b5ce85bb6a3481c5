//! The channels' exact sets of results, and the published faults of others.

use ghostlin::Engine::Views;
use ghostlin::harness::Scenarios;
use ghostlin::{FaultKind, Instrumented, channel};
use loom_tests::specimens::channel::{first_block, late_requeue};
use loom_tests::{assert_outcomes_on, catch_among, subject};

use crate::support::assert_recorded;

/// In `expected`, `x` stands for disconnection.
#[track_caller]
fn assert_results(variant: &str, scenario: &str, expected: &[&str]) {
    let expected: Vec<_> = expected.iter().map(|it| it.replace('x', "\"disconnected\"")).collect();
    let expected: Vec<_> = expected.iter().map(String::as_str).collect();
    let _ = assert_outcomes_on(Views, &subject(&format!("channel:{variant}")), scenario, &expected);
}

#[test]
fn the_last_message_comes_before_the_disconnection() {
    for variant in ["capacity-1", "unbounded"] {
        let expected = ["true true -", "true true 1"];
        assert_results(variant, "try_send 1; drop_sender | try_recv", &expected);
        assert_results(variant, "send 1; drop_sender | recv; recv", &["true true 1 x"]);
    }
}

#[test]
fn discarding_the_messages_makes_no_room() {
    let expected = ["false true true", "x true true"];
    assert_results("capacity-1", "send 1 { try_send 2 | drop_receiver }", &expected);
    assert_results("capacity-1", "send 1 { send 2; len | drop_receiver }", &["x 0 true true"]);
}

#[test]
fn a_dropped_future_loses_no_message() {
    let expected = ["true - 1", "true 1 -"];
    assert_results("capacity-1", "{ send 1 | poll_recv } try_recv", &expected);
}

#[test]
fn at_capacity_0_both_sides_agree() {
    assert_results("capacity-0", "try_send 1 | try_recv", &["false -"]);
    assert_results("capacity-0", "send_timeout 1 | recv_timeout", &["false -", "true 1"]);
    let expected = ["true 1 true", "x - true"];
    assert_results("capacity-0", "send_async 1 | poll_recv; drop_receiver", &expected);
}

#[test]
fn a_recorded_channel_is_placed_by_its_commits() {
    let create = || channel::with_backend::<usize, Instrumented>(None);
    assert_recorded(create, 2, |(sender, receiver), step| {
        sender.send(step).unwrap();
        receiver.try_recv().unwrap();
    });
}

#[test]
fn the_published_faults_are_caught() {
    let scenarios = Scenarios::default().calls(4);
    let kinds = [first_block::leaked, first_block::freed_twice, late_requeue::harness]
        .map(|specimen| catch_among(&scenarios, specimen).kind());
    assert_eq!(kinds, [FaultKind::Leak, FaultKind::UseAfterFree, FaultKind::Deadlock]);
}

//! Each fault is found from generated scenarios, shrunk, and reported.

use ghostlin::FaultKind;
use ghostlin::harness::Scenarios;
use insta::assert_snapshot;
use loom_tests::specimens::composed::*;
use loom_tests::{Build, catch, catch_among, stable};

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

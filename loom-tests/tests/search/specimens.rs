//! Each planted fault is found among generated scenarios, and its corrected twin passes.

use ghostlin::FaultKind;
use ghostlin::harness::Harness;
use loom_tests::specimens::search::sorted_list::{Flaw, as_map, as_set};
use loom_tests::{catch, stable};

#[track_caller]
fn report(specimen: fn(Flaw) -> Harness, flaw: Flaw) -> String {
    let failure = catch(|build| specimen(build.pick(flaw, Flaw::None)));
    assert_eq!(failure.kind(), FaultKind::NotLinearizable);
    stable(&failure)
}

#[test]
fn replacing_removes_first() {
    insta::assert_snapshot!(report(as_map, Flaw::ReplaceRemovesFirst));
}

#[test]
fn the_loser_of_a_removal_succeeds() {
    insta::assert_snapshot!(report(as_set, Flaw::LoserSucceeds));
}

#[test]
fn unlinking_without_a_mark() {
    insta::assert_snapshot!(report(as_set, Flaw::UnlinkWithoutMark));
}

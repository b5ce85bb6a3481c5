//! The default search finds every fault that is planted in the gallery.
//!
//! With `GHOSTLIN_SEEDS=20` each is searched from 20 seeds, and the structures without faults
//! get a whole search.

use ghostlin::harness::{Run, Scenarios};
use ghostlin::{Explorer, FaultKind};
use loom_tests::TWIN_EFFORT;
use loom_tests::specimens::gallery::{Change, FAULTS, Structure, harness};

fn seeds() -> u64 {
    std::env::var("GHOSTLIN_SEEDS").map_or(1, |seeds| seeds.parse().unwrap())
}

fn specimens() -> impl Iterator<Item = (Change, Structure)> {
    FAULTS.into_iter().flat_map(|(fault, among)| among.iter().map(move |&it| (fault, it)))
}

fn kind(run: &Run) -> Option<FaultKind> {
    run.failure().map(|failure| failure.kind())
}

/// Searches each specimen with `others` of the changes too. Its twin must pass the shrunk scenario.
fn assert_all_found(others: &[Change], is_expected: impl Fn(FaultKind) -> bool) {
    assert_eq!(specimens().count(), 37);
    for (fault, structure) in specimens() {
        let faulty = harness(structure, &[&[fault], others].concat());
        for seed in 0..seeds() {
            let run = faulty.search(&Scenarios::guided(seed), &Explorer::new());
            assert!(kind(&run).is_some_and(&is_expected), "{fault:?} in {structure:?}: {run}");
            let scenario = run.failure().unwrap().scenario().unwrap();
            println!("{fault:?} in {structure:?}: {scenario}");
            harness(structure, others).explore(scenario).assert_passed();
        }
    }
}

#[test]
fn the_default_search_finds_all_37() {
    assert_all_found(&[], |kind| kind != FaultKind::Specification);
}

/// A lost node leaks, and that is often seen first. But each is wrong with a garbage collector too.
#[test]
fn each_gives_a_wrong_result_follows_null_or_never_returns() {
    use FaultKind::*;
    let is_in_a_call = |kind| matches!(kind, NotLinearizable | Panic | Deadlock | Livelock);
    assert_all_found(&[Change::OnlyResults], is_in_a_call);
}

#[test]
fn without_a_fault_the_search_passes() {
    use Structure::*;
    let scenarios = Scenarios::default().effort(if seeds() > 1 { 100 } else { TWIN_EFFORT });
    for structure in [Harris, Michael, Orvyy, Cas, Dcas, Lazy, Tree, Chain, Dag] {
        harness(structure, &[]).search(&scenarios, &Explorer::new()).assert_passed();
    }
}

/// `NoLink` as `no link`.
fn in_words(change: Change) -> String {
    let name = format!("{change:?}");
    let spaced = name.chars().flat_map(|c| c.is_uppercase().then_some(' ').into_iter().chain([c]));
    spaced.collect::<String>().trim().to_lowercase()
}

#[test]
fn the_scenarios_on_the_page_catch_their_faults() {
    let page = include_str!("../../../../docs/gallery.md");
    for (fault, structure) in specimens() {
        let name = match structure {
            Structure::Harris => "harris-list",
            Structure::Michael => "michael-list",
            Structure::Orvyy => "orvyy-set",
            Structure::Cas => "vechev-yahav-cas-set",
            Structure::Dcas => "vechev-yahav-dcas-set",
            Structure::Lazy => "lazy-set",
            Structure::Tree => "femrs-tree",
            Structure::Chain | Structure::Dag => "multicopy-map",
        };
        let row = page.lines().find(|row| row.starts_with(&format!("| [`{name}`"))).unwrap();
        let (_, rest) = row.split_once(&format!("*{}* `", in_words(fault))).expect(name);
        let scenario = rest.split('`').next().unwrap().replace("\\|", "|");
        let run = harness(structure, &[fault, Change::OnlyResults]).explore(&scenario);
        assert!(run.failure().is_some(), "{fault:?} in {name}: {run}");
    }
}

#[test]
fn the_invariant_sees_a_lost_tombstone_before_any_search_does() {
    for shape in [Structure::Chain, Structure::Dag] {
        let map = harness(shape, &[Change::TombstoneDroppedEarly]);
        let run = map.explore("put 1 1; put 3 2 { delete 1 }");
        assert_eq!(kind(&run), Some(FaultKind::Invariant), "{run}");
        let reason = run.failure().unwrap().reason();
        assert!(reason.contains("a search for 1 meets [Version { value: Some(1)"), "{reason}");
    }
}

/// The removal then takes effect at its unlink, as in the ORVYY set. No update can come between the
/// two stores, and a lookup that finds the node unmarked had reached it before the unlink.
#[test]
fn a_lazy_removal_may_unlink_first_while_it_holds_its_locks() {
    let swapped = harness(Structure::Lazy, &[Change::UnlinkBeforeMark]);
    for scenario in [
        "insert 1 { remove 1 | insert 2 } contains 2",
        "insert 1 { remove 1 | contains 1; signal 1 | wait 1; contains 1 }",
        "insert 1 { remove 1; insert 1 | contains 1; contains 1 | remove 1 }",
        "insert 1; insert 2; insert 3 { remove 1 | contains 1; contains 4 | insert 4; contains 1 }",
    ] {
        let run = swapped.explore(scenario);
        run.assert_passed();
        assert!(run.is_complete(), "{run}");
    }
    let scenarios = Scenarios::default().effort(if seeds() > 1 { 100 } else { TWIN_EFFORT });
    swapped.search(&scenarios, &Explorer::new()).assert_passed();
}

//! The exchanger, the elimination stack, `Arc` and the snapshots.

mod arc;
mod models;
mod small;
mod snapshot;
mod specimens;
mod stack;

use ghostlin::harness::Run;
use ghostlin::{CheckedObject, Explorer, FaultKind, Verdict};
use loom_tests::subject;

/// Whether a suspended thread can keep another from finishing.
#[track_caller]
fn blocks(name: &str, scenario: &str) -> bool {
    let run = subject(name).check_progress(&scenario.parse().unwrap(), &Explorer::new()).unwrap();
    let blocked = run.failure().is_some_and(|failure| failure.kind() == FaultKind::Blocked);
    assert!(blocked || run.is_complete() && run.verdict() == Verdict::Linearizable, "{run}");
    blocked
}

/// What `find` makes of each execution of a scenario, which must pass without a search.
#[track_caller]
fn findings<F: Ord + Send + 'static>(
    name: &str,
    scenario: &str,
    find: impl Fn(&[CheckedObject]) -> Option<F> + Send + Sync + 'static,
) -> Vec<F> {
    let (sender, found) = std::sync::mpsc::channel();
    let observe =
        move |objects: &[_]| find(objects).into_iter().for_each(|it| sender.send(it).unwrap());
    let run: Run =
        subject(name).observe(&scenario.parse().unwrap(), &Explorer::new(), observe).unwrap();
    run.assert_passed();
    assert!(run.is_complete() && run.placements().searches == 0, "{run}");
    let mut found: Vec<_> = found.try_iter().collect();
    found.sort();
    found.dedup();
    found
}

/// The index of the first operation whose name and arguments start with the words of `text`.
fn position(object: &CheckedObject, text: &str) -> Option<usize> {
    let history = object.history();
    (0..history.len()).find(|&op| {
        let args = history.args_of(op).iter().map(|arg| format!(" {arg}"));
        let call = format!("{}{} ", history.name_of(op), args.collect::<String>());
        call.starts_with(&format!("{text} "))
    })
}

#[track_caller]
fn assert_placed_by_rules(checked: &CheckedObject, model: &str, operations: usize) {
    assert_eq!(checked.verdict(), Verdict::Linearizable, "{checked}");
    assert_eq!((checked.history().model(), checked.history().len()), (model, operations));
    assert_eq!(checked.report().placements().searches, 0);
}

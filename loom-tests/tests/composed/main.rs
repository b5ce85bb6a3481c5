//! The exchanger, the elimination stack, `Arc` and the snapshots.

mod arc;
mod small;
mod snapshot;
mod specimens;
mod stack;

use ghostlin::{CheckedObject, Verdict};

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

//! What several structures' tests share.

use std::thread;

use ghostlin::{CheckedObject, Recorded, Verdict};

/// The index of the first operation whose name and arguments start with the words of `text`.
pub fn position(object: &CheckedObject, text: &str) -> Option<usize> {
    let history = object.history();
    (0..history.len()).find(|&op| {
        let args = history.args_of(op).iter().map(|arg| format!(" {arg}"));
        let call = format!("{}{} ", history.name_of(op), args.collect::<String>());
        call.starts_with(&format!("{text} "))
    })
}

#[track_caller]
pub fn assert_placed_by_rules(checked: &CheckedObject, model: &str, operations: usize) {
    assert_eq!(checked.verdict(), Verdict::Linearizable, "{checked}");
    assert_eq!((checked.history().model(), checked.history().len()), (model, operations));
    assert_eq!(checked.report().placements().searches, 0);
}

pub const THREADS: usize = 3;
const ROUNDS: usize = 200;

/// Makes `calls` recorded calls in each round of each thread.
pub fn assert_recorded<S: Sync>(create: fn() -> S, calls: usize, round: impl Fn(&S, usize) + Sync) {
    let recorded = Recorded::with(create);
    thread::scope(|scope| {
        for first in 0..THREADS {
            let (structure, round) = (&*recorded, &round);
            let steps = (first..THREADS * ROUNDS).step_by(THREADS);
            scope.spawn(move || steps.for_each(|step| round(structure, step)));
        }
    });
    let checked = recorded.check().unwrap();
    assert_eq!(checked.verdict(), Verdict::Linearizable, "{checked}");
    assert_eq!(checked.report().placements().searches, 0);
    assert_eq!(checked.history().len(), calls * THREADS * ROUNDS);
}

//! Puts a trace's steps in the order that is easiest to follow.
//!
//! The order in which the engine runs steps says little: it lets a thread go on, and has it read an
//! old value, where a reader would expect another interleaving.

use rustc_hash::FxHashMap;

use crate::linked::run::{Action, Atomic, Step, Trace};

pub fn arranged(trace: &Trace) -> Vec<Step> {
    let places: FxHashMap<_, _> = (trace.sequence.iter().zip(1_usize..))
        .map(|(it, place)| ((it.thread, it.time), (place, it.is_early)))
        .collect();
    // A spawn or a join is no event, and follows the last that it depends on.
    let mut latest = FxHashMap::<usize, usize>::default();
    let place = |step: &Step| {
        let known = |thread| latest.get(&thread).copied().unwrap_or(0);
        let joined = if let Action::Join(thread) = step.action { known(thread) } else { 0 };
        let (own, is_early) = places.get(&(step.thread, step.time)).copied().unwrap_or_default();
        if let Action::Atomic(atomic) = step.action
            && is_early
        {
            return (own, Step { action: Action::Atomic(Atomic { is_early, ..atomic }), ..*step });
        }
        let place = own.max(joined).max(known(step.thread));
        latest.insert(step.thread, place);
        if let Action::Spawn(thread) = step.action {
            latest.insert(thread, place);
        }
        (place, *step)
    };
    let mut steps: Vec<_> = trace.steps.iter().map(place).collect();
    steps.sort_by_key(|step| step.0);

    // In this order, a value may be read before it is overwritten.
    let mut written = FxHashMap::default();
    for (_, step) in &mut steps {
        if let Action::Atomic(atomic) = &mut step.action {
            let last = written.get(&atomic.address).copied();
            atomic.is_stale &= last != atomic.read && (last.is_some() || trace.is_cut);
            written.extend(atomic.wrote.map(|value| (atomic.address, value)));
        }
    }
    steps.into_iter().map(|step| step.1).collect()
}

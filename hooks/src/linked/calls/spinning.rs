//! Spin hints, and loops that wait without one.

use std::hash::BuildHasher;

use ghostlin_engine::Source;
use rustc_hash::FxBuildHasher;

use crate::linked::gate;
use crate::linked::run::{self, Run};

/// So many hints with no step between them count as one, since a backoff makes many in a row.
const BURST: u32 = 4096;

/// How often a thread may repeat an access, changing nothing, before each time counts as a hint.
const REPEATS: u8 = 3;
/// The most accesses in a round of such a loop.
const ROUND: usize = 64;

/// A spin hint of the guest's own.
pub fn hint(source: Source) {
    let (hints, is_first) = run::with(|run| {
        run.charge(run::cost::CHECKED_ACCESS);
        note_progress(run);
        (run.thread().hints, run.thread().hints % BURST == 0)
    });
    if is_first {
        end_round(0, source);
    }
    run::with(|run| run.thread().hints = hints % BURST + 1);
}

/// Puts a hint before an access that the thread keeps making. A hint where none belongs loses
/// nothing unnoticed: the machine compares states to see whether the thread waits.
#[inline(always)]
pub fn before_access(address: usize, operands: (u64, u64), source: Source) {
    let repeats = run::with(|run| {
        // The engine would name a bound for a thread that is alone, and merely counts.
        if run.threads().len() == 1 && run.rules().remembered_steps > 0 {
            return false;
        }
        let key =
            FxBuildHasher.hash_one((address, std::ptr::from_ref(source), gate::context().frame));
        let accesses = &mut run.thread().idle_accesses;
        let is_full = accesses.len() == ROUND;
        match accesses.iter_mut().find(|it| it.0 == key) {
            Some((_, REPEATS)) => {
                accesses.retain(|it| it.0 == key);
                return true;
            }
            Some((_, count)) => *count += 1,
            None if is_full => accesses.clear(),
            None => accesses.push((key, 1)),
        }
        false
    });
    if repeats {
        end_round(FxBuildHasher.hash_one((address, operands)), source);
    }
}

/// The running thread is not idling without a hint.
#[inline(always)]
pub fn note_progress(run: &mut Run) {
    run.thread().idle_accesses.clear();
}

fn end_round(operands: u64, source: Source) {
    let state = run::with(|run| run.state(operands));
    run::step(|machine| machine.hint(state, source));
}

//! What loom 0.7.3 finds at a preemption bound, and C++20 allows, is found here at that bound.
//!
//! `GHOSTLIN_SEEDS=100` runs a hundred times as many random programs. One that fails is shrunk.

#[allow(dead_code)]
#[path = "../../../engine/tests/oracle/reference/mod.rs"]
mod reference;
mod runners;

use reference::program::Lock::*;
use reference::program::Mark::*;
use reference::program::Op::{self, *};
use reference::program::Program;
use reference::{Oracle, Seen, seeds, shrink_and_fail};

const BOUNDS: [Option<usize>; 4] = [Some(0), Some(1), Some(2), None];

/// Gives how many outcomes loom found at each bound, or `None` if the program has a fault.
fn compare(program: &Program) -> Result<Option<Vec<usize>>, String> {
    let mut oracle = Oracle::new(program);
    if !oracle.required.flaws.is_empty() {
        return Ok(None);
    }
    let mut compare_at = |bound| {
        // Loom lets two threads that spin starve a third, and fails at its limit on branches.
        let (theirs, _) = runners::on_loom::outcomes(program, bound);
        let (outcomes, has_passed) = runners::on_ours::outcomes(program, bound);
        let mut allowed = theirs.intersection(&oracle.required.outcomes);
        if !has_passed {
            return Err(format!("at {bound:?} a correct program fails"));
        } else if let Some(lost) = allowed.find(|it| !outcomes.contains(*it)) {
            return Err(format!("at {bound:?} only loom finds {lost:?}"));
        }
        oracle.judge(&Seen { outcomes, flaw: None, is_complete: false }).map(|()| theirs.len())
    };
    BOUNDS.into_iter().map(&mut compare_at).collect::<Result<_, _>>().map(Some)
}

/// A random program in which each write has a value of its own. Otherwise an execution that only
/// loom allows could have the outcome of one that C++20 does.
fn program(seed: u64, ops: &[Op], length: usize) -> Program {
    let (mut program, mut fresh) = (Program::random(seed, ops, length), (10..).step_by(10));
    for instruction in program.threads.iter_mut().flatten() {
        if let Store(value) | Exchange(_, value) | Send(value) = &mut instruction.op {
            *value = fresh.next().unwrap();
        }
    }
    program
}

fn hold(ops: &[Op], length: usize, count: u64) {
    let mut found = [0; BOUNDS.len()];
    for seed in seeds(count) {
        let program = program(seed, ops, length);
        let counts = compare(&program).unwrap_or_else(|error| {
            shrink_and_fail(seed, program, error, |smaller| compare(smaller).map(drop))
        });
        found.iter_mut().zip(counts.unwrap_or_default()).for_each(|(all, more)| *all += more);
    }
    println!("loom's outcomes at each bound: {found:?}");
    assert!(0 < found[0] && found[0] < found[1], "the bounds cut nothing off: {found:?}");
}

#[test]
fn atomics() {
    hold(
        // Loom also makes executions that C++20 forbids. With values far apart, the outcome of one is
        // seldom that of another which it allows.
        &[
            Load,
            Load,
            Store(10),
            Store(20),
            Add,
            Add,
            Exchange(0, 30),
            Exchange(10, 40),
            Fence,
            Branch,
        ],
        7,
        40,
    );
}

#[test]
fn fences() {
    hold(&[Load, Load, Load, Store(10), Store(20), Add, Fence, Fence, Fence], 9, 40);
}

#[test]
fn mutexes() {
    hold(
        &[Hold(Mutex, 1), Hold(Mutex, 2), Hold(TryMutex, 1), Add, Add, Load, Store(10), Yield],
        8,
        30,
    );
}

#[test]
fn channels() {
    hold(&[Send(1), Send(2), Send(3), Recv, TryRecv, TryRecv, Add, Load, Store(10), Yield], 7, 30);
}

#[test]
fn yields_and_spin_loops() {
    hold(
        &[Yield, Yield, Poll(2), Poll(4), Await(Bare), Add, Add, Load, Store(10), Store(20)],
        7,
        40,
    );
}

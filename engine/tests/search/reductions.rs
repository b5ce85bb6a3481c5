//! Each reduction, alone and with the others, finds what the search without it finds.
//!
//! `GHOSTLIN_SEEDS=100` runs a hundred times as many programs.

use std::num::NonZero;
use std::ops::Range;

use ghostlin_engine::{
    Failed, Fault, FaultKind, Findings, Options, Reduction, Reductions, Strategy,
};

use crate::programs::Mark::*;
use crate::programs::Op::{self, *};
use crate::programs::Program;

const ALL: [Reduction; 4] = [
    Reduction::RetryRounds,
    Reduction::FailingReads,
    Reduction::Symmetry,
    Reduction::CommutingWrites,
];
const PLAIN: &[Op] = &[Load, Load, Store(1), Store(2), Add, Exchange(0, 3), Fence, Branch];
const RETRYING: &[Op] =
    &[Load, Store(0), Store(2), Add, Update, Update, Retry, Retry, Snapshot, Helping];
const WAITING: &[Op] = &[
    Load,
    Store(1),
    Store(1),
    Add,
    Add,
    Await(Bare),
    Await(Waiting),
    Await(Retrying),
    Locked,
    Locked,
    TryLocked,
    Retry,
];
const COUNTING: &[Op] =
    &[Count, Count, Count, Leave, Leave, Leave, Load, Store(1), Fence, Shares, Branch, Locked];
const FAULTY: &[Op] =
    &[Store(1), Add, Branch, Branch, Write, Peeking, Peeking, Update, Await(Waiting), Locked];
const CHOOSING: &[Op] =
    &[Load, Load, Store(1), Store(2), Choose, Branch, Exchange(0, 1), Exchange(1, 0)];

fn seeds(count: u64) -> Range<u64> {
    0..count * std::env::var("GHOSTLIN_SEEDS").map_or(1, |times| times.parse().unwrap())
}

fn without(off: impl IntoIterator<Item = Reduction>) -> Options {
    let mut options = Options { workers: NonZero::new(1), ..Options::default() };
    options.settings.reductions = off.into_iter().fold(Reductions::default(), Reductions::without);
    options
}

fn runs(findings: &Findings<Fault>) -> u64 {
    findings.executions + findings.redundant
}

fn assert_replays(program: &Program, failure: &Failed<Fault>, context: &str) {
    let mut replay = without([]);
    replay.replay(failure.replay.as_ref().unwrap().to_string().parse().unwrap());
    let again = program.explore(&replay, None).0.failure.map(|it| it.objection.reason);
    assert_eq!(again.as_ref(), Some(&failure.objection.reason), "{context}");
}

/// Counts the programs that fail, and the runs that each search makes on the others.
fn compare(
    ops: &[Op],
    length: usize,
    has_twins: bool,
    count: u64,
    searches: &[Options],
) -> (u32, Vec<u64>) {
    let (mut faulty, mut totals) = (0, vec![0; searches.len()]);
    for seed in seeds(count) {
        let program = Program::random(seed, ops, length, has_twins);
        let found: Vec<_> = searches.iter().map(|options| program.explore(options, None)).collect();
        let (expected, outcomes) = &found[0];
        faulty += u32::from(expected.failure.is_some());
        for (index, (findings, found)) in found.iter().enumerate() {
            let context = || {
                format!(
                    "seed {seed}, search {index}: {program:?}\n{:?}\n{:?}",
                    expected.failure, findings.failure
                )
            };
            assert_eq!(findings.failure.is_some(), expected.failure.is_some(), "{}", context());
            if let Some(failure) = &findings.failure {
                assert_replays(&program, failure, &context());
            } else {
                assert!(findings.limits.is_empty(), "{:?}, {}", findings.limits, context());
                assert_eq!(found, outcomes, "{}", context());
                totals[index] += runs(findings);
            }
        }
    }
    (faulty, totals)
}

#[test]
fn each_reduction_alone_and_all_together_find_the_same() {
    let alone = ALL.map(|kept| {
        let needs = |it: &Reduction| {
            *it == kept || (kept, *it) == (Reduction::FailingReads, Reduction::RetryRounds)
        };
        without(ALL.into_iter().filter(|it| !needs(it)))
    });
    let searches = [&[without(ALL), without([])][..], &alone].concat();
    let [none, all, rounds, failing, symmetry, commuting] = [0, 1, 2, 3, 4, 5];
    for has_twins in [false, true] {
        let run = |ops, length| compare(ops, length, has_twins, 40, &searches);
        let (_, runs) = run(RETRYING, 3);
        assert!(runs[failing] < runs[rounds] && runs[rounds] < runs[none], "{runs:?}");
        let (_, runs) = run(COUNTING, 6);
        assert!(runs[commuting] < runs[none], "{runs:?}");
        let (_, runs) = run(CHOOSING, 6);
        assert_eq!(runs[symmetry] < runs[none], has_twins, "{runs:?}");
        let (deadlocks, runs) = run(WAITING, 6);
        assert!(deadlocks > 2 && runs[all] < runs[none], "{deadlocks}, {runs:?}");
        let (faulty, _) = run(FAULTY, 6);
        assert!(faulty > 4, "{faulty}");
    }
}

#[test]
fn all_together_find_what_every_interleaving_finds() {
    let searches = [without([Reduction::Interleavings]), without([])];
    for (ops, length) in [(RETRYING, 3), (WAITING, 4), (COUNTING, 4), (FAULTY, 4), (CHOOSING, 4)] {
        for has_twins in [false, true] {
            let (_, runs) = compare(ops, length, has_twins, 30, &searches);
            assert!(runs[1] < runs[0], "{runs:?}");
        }
    }
}

/// Such loops never end in the search without the reduction, so it gets them unrolled.
#[test]
fn a_waiting_loop_that_writes_has_the_outcomes_of_its_unrolling() {
    let ops = [Flicker, Flicker, Store(1), Store(1), Add, Load, Load, Exchange(32, 33)];
    let (mut complete, mut stuck) = (0, 0);
    for seed in seeds(150) {
        let program = Program::random(seed, &ops, 4, false);
        let (findings, outcomes) = program.explore(&without([]), None);
        if let Some(failure) = findings.failure {
            assert_eq!(failure.objection.kind, FaultKind::Livelock, "seed {seed}: {program:?}");
            stuck += 1;
        } else if findings.limits.is_empty() {
            let (_, unrolled) = program.explore(&without([]), Some(4));
            assert_eq!(outcomes, unrolled, "seed {seed}: {program:?}");
            complete += 1;
        }
    }
    assert!(complete > 50 && stuck > 10, "{complete} complete, {stuck} stuck");
}

#[test]
fn lines_that_wait_in_one_call_and_give_up_in_another_do_both() {
    let ops = [Await(Bare), Await(Bare), Poll(2), Poll(4), Store(1), Store(1), Add, Add];
    let mut compared = 0;
    for seed in seeds(200) {
        let program = Program::random(seed, &ops, 4, false);
        let (findings, outcomes) = program.explore(&without([]), None);
        if findings.failure.is_none() {
            let (_, unrolled) = program.explore(&without([]), Some(6));
            assert_eq!(outcomes, unrolled, "seed {seed}: {program:?}");
            compared += 1;
        }
    }
    assert!(compared > 50, "{compared}");
}

#[test]
fn turns_cover_what_every_schedule_within_their_bound_does() {
    let adding = &[Add, Add, Add, Load, Store(1), Exchange(1, 5), Branch][..];
    let locking = &[Add, Add, Load, Locked, TryLocked, AddLocked, AddLocked, Branch][..];
    let sharing = &[Add, Add, Leave, Leave, Count, Locked, Branch][..];
    let yielding = &[Add, Add, Load, Store(1), Await(Bare), Poll(1), Poll(3), Flicker, Locked][..];
    let (mut runs_of, mut cut_off, mut faulty) = ([0, 0], 0, 0);
    for (ops, length) in [
        (PLAIN, 7),
        (adding, 9),
        (locking, 6),
        (sharing, 6),
        (yielding, 6),
        (RETRYING, 4),
        (WAITING, 6),
        (FAULTY, 6),
    ] {
        for seed in seeds(25) {
            let program = Program::random(seed, ops, length, false);
            let mut fewer = None;
            for bound in 0..3 {
                let search = |off: Option<Reduction>| {
                    let strategy = Strategy::Schedules(bound);
                    program.explore(&Options { strategy, ..without(off) }, None)
                };
                let ((plain, promised), (reduced, found)) =
                    (search(Some(Reduction::Interleavings)), search(None));
                let context = format!("seed {seed}, bound {bound}: {program:?}");
                if let Some(failure) = reduced.failure {
                    assert_replays(&program, &failure, &context);
                    faulty += 1;
                    break;
                }
                assert!(plain.failure.is_none(), "{context}: {:?}", plain.failure);
                assert!(promised.is_subset(&found), "{context}: {:?}", promised.difference(&found));
                cut_off += u32::from(fewer.replace(found.len()).is_some_and(|it| it < found.len()));
                runs_of = [runs_of[0] + runs(&plain), runs_of[1] + runs(&reduced)];
            }
        }
    }
    assert!(
        runs_of[1] < runs_of[0] && cut_off > 20 && faulty > 10,
        "{runs_of:?}, {cut_off}, {faulty}"
    );
}

#[test]
fn a_bound_covers_what_it_promises_and_costs_no_more_than_none() {
    let (mut bounded_runs, mut complete_runs) = (0, 0);
    let adding = &[Add, Add, Add, Load, Store(1), Exchange(1, 5), Branch][..];
    let locking = &[Add, Add, Load, Locked, AddLocked, AddLocked, Branch][..];
    let sharing = &[Add, Add, Leave, Leave, Locked, Branch][..];
    for (ops, length) in [
        (PLAIN, 6),
        (adding, 8),
        (locking, 6),
        (sharing, 6),
        (RETRYING, 3),
        (WAITING, 4),
        (FAULTY, 4),
        (COUNTING, 4),
    ] {
        for seed in seeds(30) {
            let program = Program::random(seed, ops, length, seed % 4 == 0);
            let (complete, all) = program.explore(&without([]), None);
            for bound in 0..3 {
                let search = |off: Option<Reduction>| {
                    program.explore(
                        &Options { strategy: Strategy::Preemptions(bound), ..without(off) },
                        None,
                    )
                };
                let ((plain, promised), (bounded, found)) =
                    (search(Some(Reduction::Interleavings)), search(None));
                let context = format!("seed {seed}, bound {bound}: {program:?}");
                assert!(plain.failure.is_none() || bounded.failure.is_some(), "{context}");
                if complete.failure.is_none() {
                    assert!(
                        promised.is_subset(&found) && found.is_subset(&all),
                        "{context}: {:?}",
                        promised.difference(&found)
                    );
                    // A hint in a round that was not said to wait makes the search start again.
                    let restarts = context.contains("Retrying");
                    assert!(
                        restarts || runs(&bounded) <= runs(&complete),
                        "{} > {}, {context}",
                        runs(&bounded),
                        runs(&complete)
                    );
                    bounded_runs += runs(&bounded);
                    complete_runs += runs(&complete);
                }
            }
        }
    }
    assert!(bounded_runs < complete_runs, "the bound cut nothing off");
}

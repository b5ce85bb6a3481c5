//! Seeded random programs, under every policy.

use ghostlin_engine::{Reduction, Strategy};

use crate::families::*;
use crate::policies::{Policy, REDUCTIONS, Searched};
use crate::reference::program::{Op, Program};
use crate::reference::{Flaw, Oracle, Seen, seeds, shrink_and_fail};

/// Every fourth program has threads that are alike.
fn program(seed: u64, ops: &[Op], length: usize) -> Program {
    match seed % 4 {
        3 => Program::random(seed, ops, length.min(5)).with_twins(),
        _ => Program::random(seed, ops, length),
    }
}

/// Holds each policy to the oracle. At least `percent` of the programs must pass the default
/// search with no limit, so that it was held to the oracle both ways.
fn hold(ops: &[Op], length: usize, count: u64, percent: u64) {
    let (mut complete, mut faulty) = (0, 0);
    for seed in seeds(count) {
        let program = program(seed, ops, length);
        let mut oracle = Oracle::new(&program);
        let mut check = |policy: &Policy| match policy.check(&program, &mut oracle) {
            Ok(searched) => searched,
            Err(error) => shrink_and_fail(seed, program.clone(), error, |smaller| {
                policy.check(smaller, &mut Oracle::new(smaller)).map(drop)
            }),
        };
        let policies = Policy::all(seed);
        let Searched { seen: Seen { flaw, is_complete, .. }, executions, .. } = check(&policies[0]);
        complete += u64::from(is_complete && flaw.is_none());
        faulty += u64::from(flaw.is_some());
        // A loop that writes gets thousands of rounds before it is called endless, so the other
        // policies take such programs in turns.
        let writes = program.count(|op| matches!(op, Op::Flicker | Op::PollFlag)) > 0;
        let is_slow = writes && (flaw == Some(Flaw::Hang) || executions == 0);
        let (first, step) =
            if is_slow { (seed as usize % (policies.len() - 1), usize::MAX) } else { (0, 1) };
        policies[1 + first..].iter().step_by(step).for_each(|policy| _ = check(policy));
    }
    let all = seeds(count).count() as u64;
    println!("{all} programs: {complete} complete, {faulty} faulty");
    assert!(100 * complete >= percent * all, "only {complete} of {all} searches were complete");
}

macro_rules! families {
    ($($name:ident: $ops:ident, $length:literal, $count:literal, $percent:literal;)*) => {$(
        #[test]
        fn $name() {
            hold($ops, $length, $count, $percent);
        }
    )*};
}

families! {
    atomics_and_fences: ATOMICS, 7, 80, 100;
    choices_and_weak_exchanges: CHOICES, 6, 40, 80;
    races: RACES, 7, 80, 30;
    counts: COUNTS, 6, 50, 80;
    retry_loops: RETRIES, 4, 20, 60;
    stuck_rounds: STUCK_ROUNDS, 6, 40, 30;
    waiting_loops: WAITS, 6, 20, 20;
    loops_that_give_up: FALLBACKS, 5, 20, 10;
    waiting_loops_that_write: FLICKERS, 4, 20, 10;
    timed_sleeps: SLEEPS, 5, 20, 20;
    mutexes: MUTEXES, 6, 40, 30;
    reader_writer_locks: RWLOCKS, 6, 20, 30;
    condition_variables: CONDITIONS, 4, 20, 40;
    barriers_and_parking: MEETINGS, 6, 50, 15;
    channels: CHANNELS, 6, 40, 40;
    polls_of_primitives: POLLS, 4, 20, 20;
    everything_together: MIXED, 5, 50, 40;
    arcs_and_weak_references: ARCS, 6, 60, 50;
}

/// Outcomes cannot tell two graphs with the same values apart, so this counts them.
#[test]
fn the_search_meets_each_graph_once() {
    let policy = Policy { budget: u64::MAX, ..Policy::new(Strategy::Exhaustive) };
    let check = |program: &Program| {
        let mut oracle = Oracle::new(program);
        let (found, graphs) =
            (policy.check(program, &mut oracle)?.executions, oracle.required.executions);
        if found == graphs {
            Ok(())
        } else {
            Err(format!("{found} executions for {graphs} graphs"))
        }
    };
    for seed in seeds(1_500) {
        let program = Program::random(seed, ATOMICS, 6 + seed as usize % 3);
        check(&program).unwrap_or_else(|error| shrink_and_fail(seed, program, error, check));
    }
}

#[test]
fn each_reduction_saves_runs() {
    use Reduction::*;
    for (reduction, ops, length) in [
        (Interleavings, ATOMICS, 4),
        (RetryRounds, RETRIES, 4),
        (FailingReads, RETRIES, 4),
        (Gates, RETRIES, 6),
        (Rollback, RETRIES, 6),
        (Symmetry, ATOMICS, 4),
        (CommutingWrites, &[Op::Count, Op::Leave], 4),
    ] {
        let runs = |off: Option<Reduction>| -> u64 {
            let policy = Policy::new(Strategy::Exhaustive).without(off);
            (0..24).map(|seed| policy.search(&program(seed, ops, length)).unwrap().runs).sum()
        };
        assert!(runs(None) < runs(Some(reduction)), "{reduction:?}");
    }
}

/// The axioms know nothing of schedules, so here the standard is the search that tries each one.
#[test]
fn a_reduced_bound_finds_what_every_schedule_within_it_does() {
    let mut cut_off = 0;
    for (ops, length) in [
        (ATOMICS, 7),
        (COUNTS, 6),
        (RETRIES, 4),
        (WAITS, 6),
        (MUTEXES, 6),
        (RACES, 6),
        (RWLOCKS, 5),
    ] {
        for seed in seeds(12) {
            // The first thread only waits: without reduction, `Preemptions` stops it for nothing.
            let mut program = Program::random(seed, ops, length);
            program.threads.insert(0, Vec::new());
            let mut sizes = Vec::new();
            for strategy in
                (0..3).flat_map(|bound| [Strategy::Schedules(bound), Strategy::Preemptions(bound)])
            {
                let reduced = Policy { budget: u64::MAX, ..Policy::new(strategy) };
                let plain =
                    Policy::new(reduced.strategy.clone()).without([Reduction::Interleavings]);
                let check = |program: &Program| {
                    let (promised, found) =
                        (plain.search(program)?.seen, reduced.search(program)?.seen);
                    let is_kept =
                        promised.flaw.is_none() && promised.outcomes.is_subset(&found.outcomes);
                    match is_kept || found.flaw.is_some() {
                        true => Ok(found.outcomes.len()),
                        false => {
                            Err(format!("{:?} finds {found:?}, not {promised:?}", reduced.strategy))
                        }
                    }
                };
                sizes.push(check(&program).unwrap_or_else(|error| {
                    shrink_and_fail(seed, program.clone(), error, |it| check(it).map(drop))
                }));
            }
            cut_off += u32::from(sizes.first() < sizes.last());
        }
    }
    assert!(cut_off > 20, "the bound mattered for only {cut_off} programs");
}

#[test]
fn workers_share_a_search_without_loss_or_overlap() {
    let program = crate::litmus::parse("Rx Uy Ry Wx1 | Ry Ux Uy Rx | Rx Wx3 Ry Uy | Ry Wx4 Rx");
    let [alone, shared] = [1, 4].map(|workers| {
        let mut options = Policy::new(Strategy::Exhaustive).without(REDUCTIONS).options(&program);
        (options.workers, options.max_executions) = (std::num::NonZero::new(workers), None);
        let (findings, outcomes) = crate::policies::search(&program, &options);
        (findings.executions, outcomes)
    });
    assert!(alone.0 > 20_000, "too small to be shared");
    assert!(alone == shared);
}

#[test]
fn the_oracle_objects_to_each_way_of_being_wrong() {
    let error = |text, spoil: fn(&mut Seen)| {
        let program = crate::litmus::parse(text);
        let mut seen = Policy::new(Strategy::Exhaustive).search(&program).unwrap().seen;
        let mut oracle = Oracle::new(&program);
        assert_eq!(oracle.judge(&seen), Ok(()));
        spoil(&mut seen);
        oracle.judge(&seen).unwrap_err()
    };
    let message = "Wx1 Wy1.rel | Ry.acq Rx";
    let stale = |seen: &mut Seen| _ = seen.outcomes.insert(vec![vec![], vec![1, 0], vec![1, 1, 0]]);
    assert!(error(message, stale).starts_with("forbidden outcome"));
    assert!(error(message, |seen| _ = seen.outcomes.pop_last()).starts_with("lost outcome"));
    assert_eq!(error(message, |seen| seen.flaw = Some(Flaw::Hang)), "false alarm: Hang");
    assert_eq!(error("w | r", |seen| seen.flaw = None), "false pass: Race");
    assert_eq!(error("Wx1 Wx0 | Ax", |seen| seen.flaw = None), "false pass: Hang");
}

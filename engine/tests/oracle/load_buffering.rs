//! Load buffering, held to ARMv8 for what it must find and to C++20 for what it may.

use std::collections::BTreeSet;
use std::panic::Location;
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, *};
use std::sync::{Arc, Mutex};

use ghostlin_engine::primitives::{AtomicPtr, Explored};
use ghostlin_engine::{Checkpoints, Limit, Options, Reduction, Strategy, runtime};

use crate::reference::arm::{self, Code, Line, Outcome, Outcomes, VALUES};
use crate::reference::program::ATOMICS;
use crate::reference::seeds;
use crate::support::{self, Atomic, Shared, final_y, options, outcomes_of, search, thread};

fn buffering(mut options: Options) -> Options {
    options.settings.load_buffering = true;
    options
}

fn run(code: &Code) -> Outcome {
    let atomics = Rc::new([0; ATOMICS].map(Atomic::new));
    let start = |lines: &Vec<Line>| {
        let (lines, atomics) = (lines.clone(), atomics.clone());
        thread::spawn(move || {
            let mut registers = Vec::new();
            let store = |at: usize, value: u64, order| atomics[at].store(value as usize, order);
            // Values are taken modulo `VALUES`, so that an addition need not wrap.
            let reduced = |value: usize| value as u64 % VALUES;
            for line in lines {
                match line {
                    Line::Load { at, order } => registers.push(reduced(atomics[at].load(order))),
                    Line::Add { at } => registers.push(reduced(atomics[at].fetch_add(1, Relaxed))),
                    Line::Store { at, value, order } => store(at, value, order),
                    Line::Copy { at, register, plus } => {
                        store(at, (registers[register] + plus) % VALUES, Relaxed);
                    }
                    Line::StoreIf { at, value, register, equals }
                        if registers[register] == equals =>
                    {
                        store(at, value, Relaxed);
                    }
                    Line::StoreIf { .. } => {}
                    Line::Fence => runtime::fence(AcqRel, Location::caller()),
                }
            }
            registers
        })
    };
    let threads = Vec::from_iter(code.iter().map(start));
    let read = Vec::from_iter(threads.into_iter().flat_map(|thread| thread.join().unwrap()));
    read.into_iter().chain(atomics.iter().map(|it| it.load(Relaxed) as u64 % VALUES)).collect()
}

fn found(options: &Options, code: &Code) -> BTreeSet<Outcome> {
    let code = code.clone();
    outcomes_of(options, move || run(&code)).into_iter().collect()
}

const fn load(at: usize) -> Line {
    Line::Load { at, order: Relaxed }
}

const fn store(at: usize, order: Ordering) -> Line {
    Line::Store { at, value: 1, order }
}

const fn copy(at: usize, plus: u64) -> Line {
    Line::Copy { at, register: 0, plus }
}

const fn store_if(at: usize, equals: u64) -> Line {
    Line::StoreIf { at, value: 1, register: 0, equals }
}

#[test]
fn the_named_tests_have_their_verdicts() {
    let ([x, y, z], acquire) = ([0, 1, 2], |at| Line::Load { at, order: Acquire });
    let (set_x, set_y) = (store(x, Relaxed), store(y, Relaxed));
    #[rustfmt::skip]
    let tests: [(&str, Code, &[u64], bool); _] = [
        ("LB", vec![vec![load(x), set_y], vec![load(y), set_x]], &[1, 1], true),
        ("LB+data+po", vec![vec![load(x), copy(y, 0)], vec![load(y), set_x]], &[1, 1], true),
        ("LB+po+ctrl", vec![vec![load(x), set_y], vec![load(y), store_if(x, 1)]], &[1, 1], true),
        ("LB+po+acq-rel", vec![vec![load(x), set_y], vec![acquire(y), store(x, Release)]], &[1, 1], true),
        ("3.LB", vec![vec![load(x), set_y], vec![load(y), copy(z, 0)], vec![load(z), copy(x, 0)]], &[1, 1, 1], true),
        ("an early update", vec![vec![load(x), Line::Add { at: y }], vec![load(y), copy(x, 0)]], &[1, 0, 1], true),
        ("a late update", vec![vec![Line::Add { at: x }, set_y], vec![load(y), copy(x, 0)]], &[1, 1], true),
        ("a load between", vec![vec![load(x), load(y), set_y], vec![load(y), copy(x, 0)]], &[1, 0, 1], true),
        ("an acquire between", vec![vec![load(x), acquire(z), set_y], vec![load(y), copy(x, 0)]], &[1, 0, 1], true),
        ("LB+rel+acq", vec![vec![acquire(x), store(y, Release)], vec![acquire(y), store(x, Release)]], &[1, 1], false),
        ("LB+fences", vec![vec![load(x), Line::Fence, set_y], vec![load(y), Line::Fence, set_x]], &[1, 1], false),
        ("LB+datas", vec![vec![load(x), copy(y, 0)], vec![load(y), copy(x, 0)]], &[1, 1], false),
        ("LB+datas that cancel", vec![vec![load(x), copy(y, 1)], vec![load(y), copy(x, 2)]], &[1, 2], false),
        ("LB+ctrls", vec![vec![load(x), store_if(y, 1)], vec![load(y), store_if(x, 1)]], &[1, 1], false),
        ("LB+data+ctrl", vec![vec![load(x), copy(y, 0)], vec![load(y), store_if(x, 1)]], &[1, 1], false),
        ("a broken promise", vec![vec![load(x), store_if(y, 0)], vec![load(y), store_if(x, 1)]], &[1, 1], false),
        // Two of the causality tests of Java's memory model.
        ("test 5", vec![vec![load(x), copy(y, 0)], vec![load(y), copy(x, 0)], vec![store(z, Relaxed)], vec![load(z), copy(x, 0)]], &[1, 1, 0], false),
        ("test 10", vec![vec![load(x), store_if(y, 1)], vec![load(y), store_if(x, 1)], vec![store(z, Relaxed)], vec![load(z), store_if(x, 1)]], &[1, 1, 0], false),
    ];
    let searches = [
        support::exhaustive(),
        options(Strategy::Preemptions(1)),
        options(Strategy::Schedules(1)),
        // Too slow for more than two threads.
        support::without(Reduction::Interleavings),
    ];
    for (name, code, reads, is_allowed) in tests {
        let has = |all: &BTreeSet<Outcome>| all.iter().any(|it| it.starts_with(reads));
        assert_eq!(has(&Outcomes::of(&code).arm), is_allowed, "{name}, on ARM");
        assert!(!has(&found(&support::exhaustive(), &code)), "{name}, by default");
        for options in
            searches.iter().take(if code.len() > 2 { 3 } else { 4 }).cloned().map(buffering)
        {
            assert_eq!(has(&found(&options, &code)), is_allowed, "{name}, {:?}", options.strategy);
        }
    }
}

/// A write that one of two lines makes, whatever was read, depends on nothing.
fn has_one_line_for_each_write(code: &Code) -> bool {
    let target = |line: &Line| match *line {
        Line::Load { .. } | Line::Fence => None,
        Line::Add { at }
        | Line::Store { at, .. }
        | Line::Copy { at, .. }
        | Line::StoreIf { at, .. } => Some(at),
    };
    let has_one =
        |lines: &Vec<Line>, at| lines.iter().filter(|it| target(it) == Some(at)).count() < 2;
    code.iter().all(|lines| (0..ATOMICS).all(|at| has_one(lines, at)))
}

/// `GHOSTLIN_SEEDS=10` makes it 10,000 programs.
fn hold(is_mixed: bool) {
    let (mut added, mut missed) = (0, 0);
    for seed in seeds(1_000) {
        let code = arm::random(seed, is_mixed);
        let (axioms, seen) = (Outcomes::of(&code), found(&buffering(support::exhaustive()), &code));
        let permitted =
            if has_one_line_for_each_write(&code) { &axioms.grounded } else { &axioms.consistent };
        assert_eq!(seen.difference(permitted).next(), None, "seed {seed}: forbidden in {code:?}");
        assert_eq!(axioms.acyclic.difference(&seen).next(), None, "seed {seed}: lost in {code:?}");
        added += axioms.arm.difference(&axioms.acyclic).count();
        for outcome in axioms.arm.difference(&seen) {
            println!("seed {seed}: missed {outcome:?} of {code:?}");
            missed += 1;
        }
    }
    println!("ARM adds {added} outcomes, of which {missed} were missed");
    assert!(added > 100 && missed * 100 <= added);
}

#[test]
fn relaxed_programs_have_the_outcomes_of_arm() {
    hold(false);
}

#[test]
fn programs_with_updates_and_fences_have_the_outcomes_of_arm() {
    hold(true);
}

/// Fails if both loads see the other thread's store.
fn classic() {
    let code = vec![vec![load(0), store(1, Relaxed)], vec![load(1), copy(0, 0)]];
    assert_ne!(run(&code)[..2], [1, 1]);
}

#[test]
fn a_report_marks_the_early_store_and_its_token_needs_no_switch() {
    let failure = search(&buffering(support::exhaustive()), classic).failure.unwrap();
    let mut options = support::exhaustive();
    options.replay(failure.replay.unwrap().to_string().parse().unwrap());
    for failure in [failure.interleaving, search(&options, classic).failure.unwrap().interleaving] {
        let mut text = String::new();
        failure.write(&mut text, |thread, _| format!("thread {thread}")).unwrap();
        let marked = Vec::from_iter(text.lines().filter(|line| line.contains("EARLY")));
        assert!(
            matches!(marked[..], [line] if line.contains("1  load_buffering.rs") && line.contains("store")),
            "{text}"
        );
    }
}

#[test]
fn a_fault_before_a_promise_is_kept_is_no_fault() {
    let program = || {
        final_y(&[
            |Shared { x, y, .. }| {
                assert_eq!(x.load(Relaxed), 0);
                y.store(1, Relaxed);
            },
            |Shared { x, y, .. }| x.store(y.load(Relaxed), Relaxed),
        ])
    };
    assert_eq!(outcomes_of(&buffering(support::exhaustive()), program), [1]);
}

#[test]
fn a_void_run_that_would_never_end_is_cut() {
    let program = || {
        final_y(&[
            |Shared { x, y, .. }| match x.load(Relaxed) {
                0 => y.store(1, Relaxed),
                _ => while x.load(Relaxed) != 7 {},
            },
            |Shared { x, y, .. }| x.store(y.load(Relaxed), Relaxed),
        ]);
    };
    let findings = search(&buffering(support::exhaustive()), program);
    assert!(findings.failure.is_none() && findings.limits.is_empty() && findings.redundant < 1_000);
}

#[test]
fn many_void_runs_are_a_named_limit() {
    let program = || {
        runtime::choose(12_000);
        run(&vec![vec![load(0), store_if(1, 0)], vec![load(1), store_if(0, 1)]]);
    };
    assert_eq!(search(&buffering(support::exhaustive()), program).limits, [Limit::VoidRuns].into());
}

/// The first thread stores a pointer that is in an atomic already, or one that is not.
#[test]
fn a_pointer_is_promised_if_it_has_a_name_and_else_the_result_says_so() {
    let findings = [true, false].map(|is_named| {
        search(&buffering(support::exhaustive()), move || {
            let mut target = Box::new(0_u8);
            let pointer = &raw mut *target;
            let first = if is_named { pointer } else { std::ptr::null_mut() };
            let atomics = Rc::new(
                [first, std::ptr::null_mut(), std::ptr::null_mut()]
                    .map(AtomicPtr::<u8, Explored>::new),
            );
            let shared = atomics.clone();
            let other = thread::spawn(move || shared[1].store(shared[2].load(Relaxed), Relaxed));
            let seen = atomics[1].load(Relaxed);
            atomics[2].store(pointer, Relaxed);
            other.join().unwrap();
            assert!(seen.is_null());
        })
    });
    assert!(findings[0].failure.is_some() && findings[1].failure.is_none());
    assert_eq!(findings[1].limits, [Limit::UnnamedPromise].into());
}

fn ring(threads: usize) -> Code {
    let lines = |it: usize| vec![load(it % 3), load((it + 2) % 3), store((it + 1) % 3, Relaxed)];
    (0..threads).map(lines).collect()
}

#[test]
fn workers_share_the_plans_without_loss_or_overlap() {
    let [alone, shared] = [1, 4].map(|workers| {
        let workers = std::num::NonZero::new(workers);
        let findings =
            search(&Options { workers, ..buffering(support::exhaustive()) }, || _ = run(&ring(4)));
        (findings.executions, findings.redundant)
    });
    assert!(alone.0 + alone.1 > 10_000, "{alone:?} is too small to be shared");
    assert_eq!(alone, shared);
}

#[test]
fn a_search_that_goes_on_from_each_checkpoint_keeps_its_plans() {
    let (code, place) = (ring(3), Arc::new(Mutex::new(None::<String>)));
    let mut seen = BTreeSet::new();
    loop {
        let (resume, saved) = (place.lock().unwrap().clone(), place.clone());
        let save = Arc::new(move |text: &str| *saved.lock().unwrap() = Some(text.to_owned()));
        let checkpoints = Some(Checkpoints { resume: resume.clone(), interval: 1, save });
        let options = Options { checkpoints, max_executions: Some(3), ..support::exhaustive() };
        seen.extend(found(&buffering(options), &code));
        if *place.lock().unwrap() == resume {
            break;
        }
    }
    assert_eq!(seen, found(&buffering(support::exhaustive()), &code));
    assert_ne!(seen, found(&support::exhaustive(), &code));
}

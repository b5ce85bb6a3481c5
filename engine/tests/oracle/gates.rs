//! What gates could lose: executions, and faults between a stuck round and the other threads.

use std::alloc::{Layout, alloc, dealloc};
use std::num::NonZero;
use std::panic::Location;
use std::ptr::NonNull;
use std::rc::Rc;
use std::sync::Arc;

use ghostlin_engine::primitives::{Retry, spawn_alike};
use ghostlin_engine::{Allocator, FaultKind, Options, Reduction, Strategy, runtime};

use crate::families::{RETRIES, WAITS};
use crate::policies::{Policy, search};
use crate::reference::program::{Instruction, Op, Program};
use crate::reference::{seeds, shrink_and_fail};
use crate::support::{self, Atomic, Data, Relaxed, Twinned, outcomes_of, thread};

#[test]
fn gates_keep_each_execution_once() {
    let gated = Policy { budget: 5_000, ..Policy::new(Strategy::Exhaustive) };
    let plain = gated.clone().without([Reduction::Gates]);
    let check = |program: &Program| {
        let (gated, plain) = (gated.search(program)?, plain.search(program)?);
        let is_same =
            (gated.executions, &gated.seen.outcomes) == (plain.executions, &plain.seen.outcomes);
        match is_same || !plain.seen.is_complete || plain.seen.flaw.and(gated.seen.flaw).is_some() {
            true => Ok(()),
            false => {
                Err(format!("{} executions in place of {}", gated.executions, plain.executions))
            }
        }
    };
    for seed in seeds(200) {
        let program = Program::random(seed, [RETRIES, WAITS][seed as usize % 2], 6);
        check(&program).unwrap_or_else(|error| shrink_and_fail(seed, program, error, check));
    }
}

#[test]
fn workers_share_gates_without_loss_or_overlap() {
    let line = |op, at| Instruction { op, at, order: Relaxed };
    let code = |first| {
        vec![
            line(Op::Update, first),
            line(Op::Update, 1),
            line(Op::Snapshot, 0),
            line(Op::Store(0), 1 - first),
        ]
    };
    let program = Program { threads: vec![code(0), code(1), code(0)], twins: 0 };
    let [alone, shared] = [1, 4].map(|workers| {
        let mut options = Policy::new(Strategy::Exhaustive).options(&program);
        (options.workers, options.max_executions) = (NonZero::new(workers), None);
        let (findings, outcomes) = search(&program, &options);
        assert!(findings.executions + findings.redundant > 10_000, "too small to be shared");
        (findings.executions, outcomes)
    });
    assert!(alone == shared, "{} and {}", alone.0, shared.0);
}

/// The last twin has no thread left beside it, and reads an older message than the first did.
#[test]
fn the_last_twin_may_open_with_a_stale_read() {
    let program = || {
        let flags = Arc::new([0; 2].map(Atomic::new));
        let shared = flags.clone();
        let setter = thread::spawn(move || shared[0].store(1, Relaxed));
        let twins = spawn_alike::<_, Twinned>(2, move |_| {
            let mut retry = Retry::waiting();
            loop {
                retry.round();
                if let Some(seen) = flags.iter().position(|flag| flag.load(Relaxed) == 1) {
                    flags[1].store(1, Relaxed);
                    return seen;
                }
            }
        });
        setter.join().unwrap();
        twins.join().unwrap().into_iter().sum::<usize>()
    };
    for options in [support::without(Reduction::Gates), support::exhaustive()] {
        assert_eq!(outcomes_of(&options, program), [0, 1]);
    }
}

const NODES: Allocator = Allocator {
    // SAFETY: a `Data` has a size.
    allocate: |layout, _| NonNull::new(unsafe { alloc(layout) }).unwrap(),
    // SAFETY: the engine gives back what `allocate` made.
    free: |start, layout| unsafe { dealloc(start.as_ptr(), layout) },
    atomic_size: size_of::<Atomic>(),
    tracker_size: size_of::<Data>(),
};

/// A round reads a node only if it is going to fail. The other thread does something to that node,
/// but only after a stale load, which a run that has been given up never makes.
fn beside_a_stuck_round(is_pinned: bool, deed: fn(NonNull<Data>)) -> impl Fn() + Send + Sync {
    move || {
        let node = runtime::allocate(NODES, Layout::new::<Data>(), "Data").cast::<Data>();
        // SAFETY: the block is new. It stays mapped until the execution ends.
        let data = unsafe { (node.write(Data::default()), node.as_ref()).1 };
        let flags = Rc::new([0; 2].map(Atomic::new));
        let (reader_flags, owner_flags) = (flags.clone(), flags.clone());
        let setter = thread::spawn(move || flags.iter().for_each(|flag| flag.store(1, Relaxed)));
        let reader = thread::spawn(move || {
            let (pin, mut retry) = (is_pinned.then(runtime::pin), Retry::waiting());
            while (retry.round(), reader_flags[0].load(Relaxed)).1 == 0 {
                data.0.with(|_| ());
            }
            pin.into_iter().for_each(runtime::unpin);
        });
        let owner = thread::spawn(move || {
            let is_stale = owner_flags[1].load(Relaxed) == 0;
            is_stale.then(|| deed(node)).is_some()
        });
        [setter, reader].into_iter().for_each(|thread| thread.join().unwrap());
        if !owner.join().unwrap() {
            free(node);
        }
    }
}

fn free(node: NonNull<Data>) {
    // SAFETY: there is no finalizer.
    unsafe { runtime::give_up(node.cast(), None, Location::caller()) }
}

fn retire(node: NonNull<Data>) {
    // SAFETY: there is no finalizer.
    unsafe { runtime::give_up(node.cast(), Some(None), Location::caller()) }
}

fn write_and_retire(node: NonNull<Data>) {
    // SAFETY: it has not been freed.
    unsafe { node.as_ref() }.write();
    retire(node);
}

#[test]
fn a_fault_beside_a_stuck_round_is_found() {
    let cases: [(bool, fn(_), _); _] = [
        (true, write_and_retire, Some(FaultKind::DataRace)),
        (true, free, Some(FaultKind::DataRace)),
        (false, retire, Some(FaultKind::UseAfterRetirement)),
        (true, retire, None),
    ];
    for (is_pinned, deed, kind) in cases {
        let find =
            |options: &Options| support::search(options, beside_a_stuck_round(is_pinned, deed));
        let [gated, plain] =
            [support::exhaustive(), support::without(Reduction::Gates)].map(|it| find(&it));
        assert_eq!(gated.reductions.has(Reduction::Gates), kind.is_none(), "{gated:?}");
        assert_eq!([gated, plain].map(|it| it.failure.map(|it| it.error.kind)), [kind; 2]);
    }
}

/// The loop keeps its mark's promise, but each round after the first takes one more step.
#[test]
fn a_round_that_is_not_like_the_first_switches_rollback_off() {
    let program = || {
        let add: support::Body = |support::Shared { x, y, .. }| {
            let (mut retry, mut is_first) = (Retry::new(), true);
            loop {
                retry.round();
                if !std::mem::take(&mut is_first) {
                    x.load(Relaxed);
                }
                let old = y.load(Relaxed);
                if y.compare_exchange(old, old + 1, Relaxed, Relaxed).is_ok() {
                    return;
                }
            }
        };
        assert_eq!(support::final_y(&[add; 3]), 3);
    };
    let findings = support::search(&support::exhaustive(), program);
    assert!(findings.failure.is_none() && findings.limits.is_empty(), "{findings:?}");
    assert_eq!((findings.executions, findings.reductions.has(Reduction::Rollback)), (6, false));
}

/// The loop breaks its mark's rule, and only its first round has the race.
#[test]
fn a_later_round_with_another_ordering_does_not_stand_in_for_the_first() {
    let program = || {
        let flag = Atomic::new(0);
        let wait = |data: &Data| {
            let (mut retry, mut order) = (Retry::waiting(), Relaxed);
            while (retry.round(), flag.load(order)).1 == 0 {
                order = support::Acquire;
            }
            data.write();
        };
        support::pair(|data| (data.write(), flag.store(1, support::Release)), wait);
    };
    assert_eq!(support::fault(&support::exhaustive(), program).unwrap().kind, FaultKind::DataRace);
}

#[test]
fn an_outer_round_is_not_rolled_back_to_an_inner_one() {
    let program = || {
        let nested: support::Body = |support::Shared { x, y, .. }| {
            let (mut outer, get) = (Retry::new(), || x.load(Relaxed));
            loop {
                outer.round();
                let (old, mut inner) = (get(), Retry::waiting());
                while (inner.round(), get()).1 == 0 {}
                if x.compare_exchange(old, old + 2, Relaxed, Relaxed).is_ok() {
                    return y.store(y.load(Relaxed) + old, Relaxed);
                }
            }
        };
        support::final_y(&[|it| it.x.store(1, Relaxed), nested, nested]);
    };
    let [with, without] = [support::exhaustive(), support::without(Reduction::Rollback)]
        .map(|options| support::search(&options, program))
        .map(|it| (it.executions, it.limits, it.reductions.has(Reduction::Rollback)));
    assert_eq!(with, (without.0, [].into(), true));
}

//! The segmented queue, and the turn sequencer with the two queues that are built on it.

use std::collections::HashSet;
use std::ptr::NonNull;
use std::sync::Mutex;
use std::time::Duration;

use super::{Subject, Variant};
use crate::harness::{Arg, Call, Harness, Scenario, Specification, Workload};
use crate::{
    Instrumented, MpmcQueue, SegQueue, SpscConsumer, SpscProducer, SpscQueue, TurnSequencer,
};

/// Under exploration, time runs out whenever a thread would sleep.
const TIMEOUT: Duration = Duration::from_micros(10);

pub(super) fn subjects() -> Vec<Subject> {
    vec![seg_queue(), turn_sequencer(), spsc_queue(), mpmc_queue()]
}

/// Under exploration a segment has two slots, so the first and third operations at an end cross.
fn seg_queue() -> Subject {
    let harness = Harness::of(SegQueue::<i64, Instrumented>::with_backend, "queue")
        .operation("push", [Arg::Fresh], |queue, [value]| queue.push(value))
        .operation("pop", [], |queue, []| queue.pop())
        .operation("is_empty", [], |queue, []| queue.is_empty())
        .operation("len", [], |queue, []| queue.len())
        .build();
    let small = [
        "push 1 | pop",
        "push 1 | push 2",
        "push 1; signal 1 | wait 1; pop",
        "push 1; push 2 { pop | pop } pop",
        "push 1; is_empty | pop; len",
    ];
    let medium =
        ["pop; pop | push 1; push 2", "push 1; pop | push 2; pop", "push 1 | push 2 | pop"];
    let large = [
        "push 1 | pop | pop",
        "push 1; pop | push 2 | pop",
        "push 1; push 2; push 3 { pop | pop; pop } pop",
        "push 1; push 2; push 3; push 4; push 5; pop { pop | pop; pop; pop } pop",
        "push 1 { push 2; push 3 | pop; pop | pop }",
        "push 1 { push 2; len | pop; len }",
        "push 1 { push 2 | pop | len }",
        "push 1; push 2 { push 3; len | pop; len }",
        "push 1; push 2; push 3; pop; pop { push 4; len | pop; len }",
    ];
    let deep =
        ["push 1; pop | push 2; pop | push 3; pop", "push 1; push 2 | push 3; push 4 | pop; pop"];
    Subject::new(
        "seg-queue",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

fn turn_sequencer() -> Subject {
    let turn = || [Arg::Among(0..=2)];
    let harness = Harness::of(|| TurnSequencer::<Instrumented>::with_backend(0), "turn-sequencer")
        .operation("wait_for_turn", turn(), |turns, [turn]| turns.wait_for_turn(turn as usize))
        .only_when_named()
        .operation("complete_turn", turn(), |turns, [turn]| turns.complete_turn(turn as usize))
        .operation("wait_for_turn_timeout", turn(), |turns, [turn]| {
            turns.wait_for_turn_timeout(turn as usize, TIMEOUT)
        })
        .operation("current_turn", [], |turns, []| turns.current_turn())
        .accept(completes_only_its_own_turns)
        .workload(round_robin)
        .build();
    let small = [
        "complete_turn 0 | wait_for_turn 1",
        "complete_turn 0 | wait_for_turn_timeout 1; current_turn",
    ];
    let medium = [
        "complete_turn 0; complete_turn 1 | wait_for_turn 2; current_turn",
        "complete_turn 0; wait_for_turn 2 | wait_for_turn 1; complete_turn 1",
    ];
    let large = [
        "complete_turn 0 | wait_for_turn 1 | wait_for_turn 1",
        "complete_turn 0 | wait_for_turn 1; complete_turn 1 | wait_for_turn 2",
        "complete_turn 0; complete_turn 1 | wait_for_turn 2 | wait_for_turn_timeout 1; current_turn",
    ];
    let deep =
        ["complete_turn 0; wait_for_turn 2 | wait_for_turn 1; complete_turn 1 | wait_for_turn 2"];
    Subject::new(
        "turn-sequencer",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

/// A turn is completed once, by a thread that knows that it has come.
fn completes_only_its_own_turns(scenario: &Scenario) -> Result<(), String> {
    let mut completed = HashSet::new();
    let mut follow = |known: i64, calls: &[Call]| {
        calls.iter().try_fold(known, |known, call| match (call.name(), call.args()) {
            ("wait_for_turn", &[turn]) => Ok(known.max(turn)),
            ("complete_turn", &[turn]) if turn != known => {
                Err(format!("`{call}` is made by a thread that only knows of turn {known}"))
            }
            ("complete_turn", &[turn]) if !completed.insert(turn) => {
                Err(format!("turn {turn} is completed twice"))
            }
            ("complete_turn", _) => Ok(known.wrapping_add(1)),
            _ => Ok(known),
        })
    };
    let start = follow(0, &scenario.setup)?;
    let end = scenario
        .threads
        .iter()
        .try_fold(start, |end, calls| follow(start, calls).map(|known| known.max(end)))?;
    follow(end, &scenario.finally).map(drop)
}

/// The threads take turns in a circle. One that has a call to spare looks at the turn.
fn round_robin(workload: &Workload) -> Scenario {
    let turns = workload.operations / 2;
    let mut threads = vec![Vec::new(); workload.threads];
    for turn in 0..turns {
        let calls = ["wait_for_turn", "complete_turn"].map(|name| Call::new(name, &[turn as i64]));
        threads[turn % workload.threads].extend(calls);
    }
    threads[0].extend((2 * turns..workload.operations).map(|_| Call::new("current_turn", &[])));
    Scenario::new(threads)
}

/// Each even thread pushes and its odd neighbour pops, blocking. One without a neighbour does both.
fn producers_and_consumers(threads: usize, operations: usize) -> Scenario {
    let mut calls = vec![Vec::new(); threads];
    for (value, producer) in (1..=operations as i64 / 2).zip((0..threads).step_by(2).cycle()) {
        calls[producer].push(Call::new("push_blocking", &[value]));
        calls[(producer + 1).min(threads - 1)].push(Call::new("pop_blocking", &[]));
    }
    let mut scenario = Scenario::new(calls);
    scenario.finally.extend((operations % 2 == 1).then(|| Call::new("pop", &[])));
    scenario
}

type Slot = SpscQueue<i64, Instrumented>;

/// A queue on the heap, freed when this is dropped.
struct Owner(NonNull<Slot>);

// SAFETY: it stands for a `Box` of the queue, which is `Send`, and gives no access to it.
unsafe impl Send for Owner {}
// SAFETY: as above.
unsafe impl Sync for Owner {}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: `Ends::new` leaked the box, and the ends have been dropped.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// A queue together with the ends that borrow it. Scenarios never contend for the locks.
struct Ends {
    producer: Mutex<SpscProducer<'static, i64, Instrumented>>,
    consumer: Mutex<SpscConsumer<'static, i64, Instrumented>>,
    /// Last, so that it outlives the ends.
    _queue: Owner,
}

impl Ends {
    fn new() -> Self {
        let mut queue = NonNull::from(Box::leak(Box::new(Slot::with_backend())));
        // SAFETY: only the ends use the queue until its owner is dropped.
        let (producer, consumer) = unsafe { queue.as_mut() }.split();
        Self { producer: producer.into(), consumer: consumer.into(), _queue: Owner(queue) }
    }
}

fn with_end<E, R>(end: &Mutex<E>, call: impl FnOnce(&mut E) -> R) -> R {
    call(&mut end.try_lock().expect("one thread has this end"))
}

fn has_one_thread_an_end(scenario: &Scenario) -> Result<(), String> {
    ["push", "pop"].into_iter().try_for_each(|end| {
        let uses = |calls: &&Vec<Call>| calls.iter().any(|call| call.name().starts_with(end));
        match scenario.threads.iter().filter(uses).count() {
            0 | 1 => Ok(()),
            count => Err(format!("only one thread may {end}, but {count} do")),
        }
    })
}

fn spsc_queue() -> Subject {
    let harness = Harness::of(Ends::new, "spsc-queue")
        .operation("push", [Arg::Fresh], |ends, [value]| {
            with_end(&ends.producer, |end| end.push(value).is_ok())
        })
        .operation("pop", [], |ends, []| with_end(&ends.consumer, SpscConsumer::pop))
        .operation("push_blocking", [Arg::Fresh], |ends, [value]| {
            with_end(&ends.producer, |end| end.push_blocking(value));
        })
        .only_when_named()
        .operation("pop_blocking", [], |ends, []| {
            with_end(&ends.consumer, SpscConsumer::pop_blocking)
        })
        .only_when_named()
        .accept(has_one_thread_an_end)
        .workload(|workload| producers_and_consumers(workload.threads.min(2), workload.operations))
        .build();
    let small = [
        "push 1 | pop",
        "push 1; push 2 | pop; pop",
        "push 1; signal 1 | wait 1; pop",
        "push 1 { pop; signal 1 | wait 1; push 2 } pop",
        "push 1 | pop_blocking",
        "push 1 { push_blocking 2 | pop } pop",
    ];
    let medium = ["push_blocking 1; push_blocking 2 | pop_blocking; pop_blocking"];
    let large = ["push 1; push 2; push 3; push 4 | pop; pop; pop; pop"];
    let deep =
        ["push_blocking 1; push_blocking 2; push_blocking 3 | pop_blocking; pop_blocking; pop"];
    Subject::new(
        "spsc-queue",
        [Variant::sized("default", harness, [&small, &medium, &large, &deep])],
    )
}

fn mpmc_harness(
    capacity: usize,
    stride: usize,
) -> crate::harness::Builder<MpmcQueue<i64, Instrumented>> {
    let specification =
        Specification::named("bounded-queue").parameter("capacity", capacity as i64);
    Harness::of(move || MpmcQueue::with_stride_and_backend(capacity, stride), specification)
        .operation("push", [Arg::Fresh], |queue, [value]| queue.push(value).is_ok())
        .operation("pop", [], |queue, []| queue.pop())
        .operation("force_push", [Arg::Fresh], |queue, [value]| queue.force_push(value))
        .operation("push_timeout", [Arg::Fresh], |queue, [value]| {
            queue.push_timeout(value, TIMEOUT).is_ok()
        })
        .operation("pop_timeout", [], |queue, []| queue.pop_timeout(TIMEOUT))
        .operation("len", [], |queue, []| queue.len())
        .operation("is_empty", [], |queue, []| queue.is_empty())
        .operation("is_full", [], |queue, []| queue.is_full())
        .operation("push_blocking", [Arg::Fresh], |queue, [value]| queue.push_blocking(value))
        .only_when_named()
        .operation("pop_blocking", [], |queue, []| queue.pop_blocking())
        .only_when_named()
}

/// The counters wrap after the first lap.
fn mpmc_queue() -> Subject {
    let two: [&[&str]; 4] = [
        &[
            "push 1 | pop",
            "push 1 | push 2; pop",
            "push 1; signal 1 | wait 1; pop",
            "push 1 | pop_blocking",
        ],
        &[
            "push 1; push 2 { pop | pop; push 3 } pop",
            "pop; pop | push 1; push 2",
            "push 1; pop | push 2; pop",
            "push 1 | push 2 | pop",
        ],
        &[
            "push 1 | pop | pop",
            "push 1; pop | push 2 | pop",
            "push 1 { push 2; len | pop; len }",
            "push 1 { push 2 | pop | len }",
            "push 1; push 2 { force_push 3; is_full | pop; push 4 } pop; pop",
            "push 1; push 2 | pop_blocking; pop | len",
            // The order of the claims can run against a relaxed look at a slot.
            "push 1; pop | len | push 2",
        ],
        &[
            "push 1; pop | push 2; pop | push 3; pop",
            "push 1; push 2 | push 3; push 4 | pop; pop",
            "push 1; push 2 | pop_blocking | pop_blocking",
        ],
    ];
    let one: [&[&str]; 4] = [
        &[
            "push 1 { push 2 | pop } pop",
            "push 1 { force_push 2 | pop } pop",
            "push 1 | pop_timeout; pop",
        ],
        &["push 1 { push_blocking 2 | pop } pop", "push 1 { force_push 2 | force_push 3 } pop"],
        &[
            "push 1; pop | push 2; pop",
            "push 1 { push_timeout 2 | pop } pop",
            "push 1 { force_push 2 | is_full; push 3; len } pop",
            "push 1 { force_push 2 | pop | push 3 } pop",
            "push 1 { pop | pop_blocking | push_blocking 2 }",
            "push 1 { push_blocking 2 | force_push 3; pop } pop",
            "pop_blocking | force_push 1; force_push 2; len",
            "push_blocking 1; push_blocking 2 | pop_blocking; pop_blocking",
        ],
        &[
            "push 1; pop | push 2; pop | push 3; pop",
            "push 1 { force_push 2 | force_push 3 | pop } pop",
            "push 1 { push_blocking 2 | pop_blocking | pop_blocking }",
            "push_blocking 1; push_blocking 2 | pop_blocking | pop",
        ],
    ];
    let three: [&[&str]; 4] = [
        &[],
        &["push 1; push 2; push 3 { push 4 | pop } pop; pop; pop"],
        &["push 1; push 2 { push 3; force_push 4 | pop; push 5 } pop; pop; pop"],
        &[],
    ];
    let blocking =
        |workload: &Workload| producers_and_consumers(workload.threads, workload.operations);
    let variants = [
        Variant::sized("capacity-2", mpmc_harness(2, 1).build(), two),
        Variant::sized("capacity-1", mpmc_harness(1, 1).build(), one),
        Variant::sized("capacity-3", mpmc_harness(3, 2).workload(blocking).build(), three),
        Variant::sized(
            "capacity-256",
            mpmc_harness(256, 1).build(),
            [&[], &[], &["push 1 | pop"], &[]],
        ),
    ];
    Subject::new("mpmc-queue", variants)
}

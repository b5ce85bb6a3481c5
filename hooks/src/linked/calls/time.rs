//! Clocks, sleeps and timeouts.
//!
//! Time jumps to the next deadline when every thread waits. So a test that orders its threads by
//! sleeping passes as it does natively, while a sleep still orders no memory.

use std::panic::Location;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ghostlin_engine::{Access, Patience, Reaction};

use super::spinning;
use crate::linked::gate::Reply;
use crate::linked::machine::clock;
use crate::linked::run::{self, Action, Ending, Fault, cost};

const SECOND: u64 = 1_000_000_000;
/// What each clock shows when a run begins.
const EPOCH: u64 = 1_700_000_000 * SECOND;
/// A wait that ends later than this never does.
const END_OF_TIME: u64 = 1 << 62;
/// Deadlines are rounded up to this, so that threads which sleep alike wake together.
const GRAIN: u64 = 100_000;
/// How many waits of a run may end early, where that is allowed.
const EARLY_TIMEOUTS: u32 = 2;

/// After so many, not even spurious failures explain why a thread gets no further.
const FRUITLESS_WAKINGS: u32 = 16;

const BOUND: &str = "time is virtual";

/// The nanoseconds in the `timespec` at `address`.
fn nanoseconds(address: usize) -> u64 {
    // SAFETY: it holds only integers.
    let libc::timespec { tv_sec, tv_nsec } = unsafe { run::get(address) };
    (tv_sec as u64).saturating_mul(SECOND).saturating_add(tv_nsec as u64)
}

/// How long it is until the time that a `timespec` names, or the length that it names.
pub fn duration(address: usize, is_absolute: bool) -> u64 {
    let now = if is_absolute { EPOCH + clock::now() } else { 0 };
    nanoseconds(address).saturating_sub(now)
}

/// Lets `wait` wait for so many nanoseconds. It gives whether it got what it wanted, as this does.
pub fn wait_for(duration: u64, wait: impl FnOnce(Patience) -> bool) -> bool {
    let deadline = clock::now().saturating_add(duration);
    if deadline >= END_OF_TIME {
        return wait(Patience::Restless);
    }
    let deadline = if duration == 0 { deadline } else { deadline.next_multiple_of(GRAIN) };
    let may_be_early = run::with(|run| {
        run.bounds.insert(BOUND);
        run.thread().deadline = Some(deadline);
        run.rules().early_timeouts && run.early_timeouts < EARLY_TIMEOUTS
    });
    let is_early = duration > 0 && may_be_early && run::step(|machine| machine.choose(2)) == 1;
    run::with(|run| run.early_timeouts += u32::from(is_early));
    let waits = duration > 0 && !is_early;
    let is_satisfied =
        wait(if waits { Patience::Timed(Duration::from_nanos(deadline)) } else { Patience::None });
    run::with(|run| run.thread().deadline = None);
    if !is_satisfied {
        clock::advance_to(deadline);
        if waits && run::with(|run| run.returned_at.is_some()) {
            run::stop_thread();
        }
        // The caller may be polling.
        if waits { check_livelock() } else { spinning::hint(Location::caller()) }
    }
    is_satisfied
}

/// Fails a thread that keeps waking in the same state, when no other has anything left to do.
fn check_livelock() {
    let repeats = run::with(|run| {
        if run.threads().iter().any(|thread| thread.deadline.is_some()) {
            return 0;
        }
        let (own_steps, own_changes) = (run.thread().steps, run.thread().atomic_changes);
        let state = run.state(run.steps - own_steps + own_changes);
        let (last, repeats) = run.thread().last_timeout;
        run.thread().last_timeout = (state, if state == last { repeats + 1 } else { 0 });
        repeats
    });
    if repeats == FRUITLESS_WAKINGS {
        run::stop(Ending::Fault(Fault::Standstill { is_livelock: true }));
    }
}

fn sleep(duration: u64) {
    let never = run::with(|run| run.new_location(0));
    wait_for(duration, |patience| {
        let wait = Access::Guarded(&|_| Reaction::Wait, Relaxed, patience);
        run::step(|machine| machine.access(never, wait, Location::caller())).1
    });
    run::with(|run| run.log(|| Action::Other("wake from sleep")));
}

pub extern "C" fn nanosleep(length: usize) -> Reply {
    sleep(duration(length, false));
    Reply::default()
}

pub extern "C" fn clock_nanosleep(_clock: i32, flags: i32, time: usize) -> Reply {
    sleep(duration(time, flags & libc::TIMER_ABSTIME != 0));
    Reply::default()
}

/// A reading takes a microsecond at first, and up to a millisecond for a thread that keeps looking.
pub extern "C" fn clock_gettime(_clock: i32, result: usize) -> Reply {
    let (tick, next_deadline) = run::with(|run| {
        run.bounds.insert(BOUND);
        run.charge(cost::STEP);
        let thread = run.thread();
        thread.changes += 1;
        thread.clock_readings += 1;
        let tick = 1_000 << (thread.clock_readings / 256).min(10);
        (tick, run.threads().iter().filter_map(|thread| thread.deadline).min())
    });
    // A thread that watches the clock must not leave a sleeper behind.
    if next_deadline.is_some_and(|deadline| deadline < clock::now() + tick) {
        sleep(tick);
    } else {
        clock::advance_to(clock::now() + tick);
    }
    let now = EPOCH + clock::now();
    run::put(result, libc::timespec { tv_sec: (now / SECOND) as _, tv_nsec: (now % SECOND) as _ });
    Reply::default()
}

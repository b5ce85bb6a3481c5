//! Linux's futex, on which std's and other crates' locks sleep.
//!
//! As in the kernel, the sleepers of an address are behind a lock, which orders the threads that
//! wait and wake there. Each sleeper waits on a location of its own.

use std::panic::Location as Source;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use ghostlin_engine::{Access, Patience, Reaction};

use super::{spinning, time};
use crate::linked::machine::{Location, Word};
use crate::linked::run::{self, Action, Futex};

/// Gives the call's result, or its `errno`.
pub fn futex(address: usize, operation: i32, value: u32, timeout: usize) -> Result<usize, i32> {
    let duration = |is_absolute| (timeout != 0).then(|| time::duration(timeout, is_absolute));
    run::with(spinning::note_progress);
    match operation & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAIT => wait(address, value, duration(false)),
        libc::FUTEX_WAIT_BITSET => wait(address, value, duration(true)),
        libc::FUTEX_WAKE => Ok(wake(address, value as usize)),
        other => run::refuse(format!("the futex operation {other}")),
    }
}

#[track_caller]
fn perform(location: Location, access: Access) -> bool {
    let source = Source::caller();
    run::step(|machine| machine.access(location, access, source)).1
}

fn with_sleepers<R>(address: usize, action: impl FnOnce(&mut Futex) -> R) -> R {
    run::with(|run| {
        if !run.futexes.contains_key(&address) {
            let futex = Futex { lock: run.new_location(0), sleepers: Vec::new() };
            run.futexes.insert(address, futex);
        }
        action(run.futexes.get_mut(&address).expect("it has been inserted"))
    })
}

/// Takes the lock, and keeps it if `held` is 1. With 0, the caller may act until its next step.
#[track_caller]
fn lock(address: usize, held: u64) -> Location {
    let lock = with_sleepers(address, |futex| futex.lock);
    let take = |old| if old == 0 { Reaction::Write(held) } else { Reaction::Wait };
    perform(lock, Access::Guarded(&take, AcqRel, Patience::Endless));
    lock
}

fn wait(address: usize, expected: u32, duration: Option<u64>) -> Result<usize, i32> {
    let held = lock(address, 1);
    let describe = |_| Action::Other("futex wait");
    let word = Word { address, size: 4 };
    let (found, _) = word.perform(Access::Load(Relaxed), Source::caller(), Some(&describe));
    let token = (found == expected.into()).then(|| run::with(|run| run.new_location(0)));
    with_sleepers(address, |futex| futex.sleepers.extend(token));
    perform(held, Access::Unlock(0));
    let token = token.ok_or(libc::EAGAIN)?;

    let take = |old| if old == 1 { Reaction::Write(0) } else { Reaction::Wait };
    let sleep = |patience| perform(token, Access::Guarded(&take, Acquire, patience));
    let is_woken = match duration {
        Some(duration) => time::wait_for(duration, sleep),
        None => sleep(Patience::Restless),
    };
    if is_woken {
        return Ok(0);
    }
    lock(address, 0);
    // A wake-up may have come between the timeout and the lock.
    match with_sleepers(address, |futex| futex.sleepers.extract_if(.., |it| *it == token).count()) {
        0 => Ok(0),
        _ if duration.is_none() => Err(libc::EINTR),
        _ => {
            run::with(|run| run.log(|| Action::Other("time out")));
            Err(libc::ETIMEDOUT)
        }
    }
}

/// Any of the sleepers may be the ones that wake.
fn wake(address: usize, most: usize) -> usize {
    lock(address, 0);
    let mut woken = Vec::new();
    while let count @ 1.. = with_sleepers(address, |futex| futex.sleepers.len())
        && woken.len() < most
    {
        let has_choice = count > most - woken.len();
        let index = if has_choice { run::step(|machine| machine.choose(count)) } else { 0 };
        woken.push(with_sleepers(address, |futex| futex.sleepers.remove(index)));
    }
    run::with(|run| run.log(|| Action::Other("futex wake")));
    for &token in &woken {
        perform(token, Access::Store(1, Release));
    }
    woken.len()
}

//! The patched standard library's calls.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

use ghostlin_engine::{Access, Exchange, Patience, Reaction, Source};

use super::operation::Operation;
use super::{spinning, time};
use crate::linked::machine::Word;
use crate::linked::gate::{self, Reply, gated};
use crate::linked::run::{self, Action, Panic, cost};

/// A mutex's lowest bit. Above it is a version, which rises when what it guards has changed, so
/// that a loop which polls under the lock sees that.
const HELD: u64 = 1;
const VERSION: u64 = 2;

/// How far below a panic the unwinder uses the stack.
const UNWINDER_STACK: usize = 16 << 10;

/// The second argument of a call.
#[derive(Clone, Copy)]
#[repr(C)]
struct Code {
    operation: Operation,
    size: u8,
    orders: [u8; 2],
}

gated!(#[unsafe(no_mangle)] __ghostlin_step => handle);

extern "C" fn handle(address: usize, code: Code, first: u64, second: u64, source: Source) -> Reply {
    let [order, failure]: [Ordering; 2] =
        code.orders.map(|order| [Relaxed, Release, Acquire, AcqRel, SeqCst][usize::from(order)]);
    let word = Word { address, size: code.size.into() };
    if word.size > 8 {
        run::refuse("an atomic of 16 bytes".to_owned());
    }
    let atomic = |access| {
        spinning::before_access(address, (first, second), source);
        word.perform(access, source, None)
    };
    let exchange = |weak| {
        Access::Exchange(Exchange { expected: first, new: second, success: order, failure, weak })
    };
    let updated = |old| update(code.operation, word.size, old, first);
    let (found, wrote) = match code.operation {
        Operation::Load => atomic(Access::Load(order)),
        Operation::Store => atomic(Access::Store(first, order)),
        Operation::Exchange => atomic(exchange(false)),
        Operation::WeakExchange => atomic(exchange(may_fail_spuriously())),
        Operation::Share => word.perform(Access::Count(&|old| old.wrapping_add(1)), source, None),
        Operation::Leave => word.perform(Access::Leave, source, None),
        Operation::Lock => lock(word, Patience::Endless, source),
        Operation::TryLock => lock(word, Patience::None, source),
        Operation::Unlock => unlock(word, source),
        Operation::Park => (0, park(word, Patience::Restless, source)),
        Operation::ParkTimeout => {
            (0, time::wait_for(first, |patience| park(word, patience, source)))
        }
        Operation::Unpark => {
            let give = Access::Guarded(&|_| Reaction::Write(1), Release, Patience::None);
            word.perform(give, source, Some(&|_| Action::Other("unpark")))
        }
        Operation::Fence => {
            run::step(|machine| machine.fence(order, source));
            run::with(|run| run.log(|| Action::Fence(order)));
            (0, false)
        }
        Operation::SpinHint => {
            spinning::hint(source);
            (0, false)
        }
        Operation::NewThreadId => (new_thread_id(), false),
        Operation::Print | Operation::Panic => {
            // SAFETY: std passes the parts of a `&str`.
            let text = unsafe { std::slice::from_raw_parts(address as *const u8, first as usize) };
            match code.operation {
                Operation::Print => run::with(|run| run.print(text)),
                _ => note_panic(text),
            }
            (0, false)
        }
        Operation::Assembly => {
            super::system::note_unseen("inline assembly");
            (0, false)
        }
        _ => atomic(Access::Update(&updated, order)),
    };
    Reply(found, wrote.into())
}

/// What an update of `size` bytes writes over `old`.
fn update(operation: Operation, size: usize, old: u64, operand: u64) -> u64 {
    let unused = 64 - 8 * size as u32;
    let signed = |value: &u64| (value << unused).cast_signed();
    let new = match operation {
        Operation::Add => old.wrapping_add(operand),
        Operation::Sub => old.wrapping_sub(operand),
        Operation::And => old & operand,
        Operation::Nand => !(old & operand),
        Operation::Or => old | operand,
        Operation::Xor => old ^ operand,
        Operation::Max => std::cmp::max_by_key(old, operand, signed),
        Operation::Min => std::cmp::min_by_key(old, operand, signed),
        Operation::UnsignedMax => old.max(operand),
        Operation::UnsignedMin => old.min(operand),
        _ => operand,
    };
    new & u64::MAX >> unused
}

fn may_fail_spuriously() -> bool {
    run::with(|run| {
        let is_strong = run.rules().strong_exchanges;
        run.bounds.extend(is_strong.then_some("no spurious failures"));
        !is_strong
    })
}

fn lock(word: Word, patience: Patience, source: Source) -> (u64, bool) {
    spinning::before_access(word.address, (0, 0), source);
    let take = |old| if old & HELD == 0 { Reaction::Write(old | HELD) } else { Reaction::Wait };
    let describe = |is_held| if is_held { Action::Lock } else { Action::FailedLock }(word.address);
    let done = word.perform(Access::Guarded(&take, Acquire, patience), source, Some(&describe));
    run::with(|run| {
        let thread = run.thread();
        thread.locks.extend(done.1.then_some((word.address, thread.shared_writes)));
    });
    done
}

fn unlock(word: Word, source: Source) -> (u64, bool) {
    let next = run::with(|run| {
        let thread = run.thread();
        let hold = thread.locks.iter().rposition(|hold| hold.0 == word.address);
        let has_changed =
            hold.is_none_or(|hold| thread.locks.remove(hold).1 != thread.shared_writes);
        if has_changed {
            spinning::note_progress(run);
        }
        // SAFETY: it is the word that `lock` has accessed.
        let held = unsafe { word.peek() };
        ((held & !HELD) + VERSION * u64::from(has_changed)) & u64::from(u32::MAX)
    });
    word.perform(Access::Unlock(next), source, Some(&|_| Action::Unlock(word.address)))
}

/// Gives whether there was a token to take.
fn park(word: Word, patience: Patience, source: Source) -> bool {
    let take = |old| if old == 1 { Reaction::Write(0) } else { Reaction::Wait };
    let describe = |is_woken| Action::Other(if is_woken { "return from park" } else { "time out" });
    run::with(spinning::note_progress);
    word.perform(Access::Guarded(&take, Acquire, patience), source, Some(&describe)).1
}

/// It depends only on the asking thread's past, and differs from those of the host's threads.
fn new_thread_id() -> u64 {
    run::with(|run| {
        run.thread().thread_ids += 1;
        (gate::context().thread as u64 + 1) * 10_000 + run.thread().thread_ids
    })
}

fn note_panic(message: &[u8]) {
    run::with(|run| {
        run.charge(cost::PANIC);
        run.reach_stack(gate::context().frame - UNWINDER_STACK);
        run.log(|| Action::Other("panic"));
        let (message, place) = (String::from_utf8_lossy(message).into_owned(), run.place());
        run.panics.push(Panic { message, place });
    });
    run::stop_debugger();
}

#[test]
fn updates_keep_to_their_size_and_sign() {
    assert_eq!(update(Operation::Add, 1, 0xff, 2), 1);
    assert_eq!(update(Operation::Nand, 2, 0xff0f, 0x00ff), 0xfff0);
    assert_eq!(update(Operation::Max, 1, 0xff, 1), 1);
    assert_eq!(update(Operation::Min, 4, 1, 0xffff_ffff), 0xffff_ffff);
    assert_eq!(update(Operation::UnsignedMax, 1, 0xff, 1), 0xff);
}

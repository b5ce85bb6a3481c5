//! Shared ownership with weak pointers. Each call needs a pointer of some kind.

use ghostlin::harness::{Harness, Itself};
use ghostlin::model::cell::UnsafeCell;
use ghostlin::model::sync::atomic::{AtomicU32, Ordering::SeqCst};

use crate::Build;

/// What one pointer adds to the counts, which share a word.
const STRONG: u32 = 1;
const WEAK: u32 = 1 << 16;

#[derive(Default)]
struct Shared {
    counts: AtomicU32,
    value: UnsafeCell<u64>,
}

// SAFETY: an engine stops the faulty build before an access to the value races.
unsafe impl Sync for Shared {}

/// The pointers that a thread holds.
struct Hand {
    strong: u32,
    weak: u32,
}

impl Shared {
    fn gain(&self, kind: u32, held: &mut u32) {
        self.counts.fetch_add(kind, SeqCst);
        *held += 1;
    }

    fn lose(&self, kind: u32, held: &mut u32) {
        self.counts.fetch_sub(kind, SeqCst);
        *held -= 1;
    }

    fn upgrade(&self, hand: &mut Hand) {
        let one_more = |counts| (counts % WEAK > 0).then_some(counts + STRONG);
        hand.strong += u32::from(self.counts.fetch_update(SeqCst, SeqCst, one_more).is_ok());
    }

    fn write_if_unique(&self, build: Build) {
        let counts = || self.counts.load(SeqCst);
        let is_unique = match build {
            Build::Faulty => counts() % WEAK == 1 && counts() / WEAK == 0,
            Build::Corrected => counts() == STRONG,
        };
        if is_unique {
            // SAFETY: there is no other pointer.
            self.value.with_mut(|value| unsafe { *value += 1 });
        }
    }
}

/// `get_mut` looks at one count and then at the other, and a pointer can change its kind between.
pub fn counts_read_apart(build: Build) -> Harness {
    let (has_strong, has_weak) = (|it: &Hand| it.strong > 0, |it: &Hand| it.weak > 0);
    Harness::of(Shared::default, Itself)
        .thread_state(|shared| {
            shared.counts.fetch_add(STRONG, SeqCst);
            Hand { strong: 1, weak: 0 }
        })
        .call_with("clone", [], |shared, hand, ()| shared.gain(STRONG, &mut hand.strong))
        .only_if_state(has_strong)
        .call_with("drop", [], |shared, hand, ()| shared.lose(STRONG, &mut hand.strong))
        .only_if_state(has_strong)
        .call_with("downgrade", [], |shared, hand, ()| shared.gain(WEAK, &mut hand.weak))
        .only_if_state(has_strong)
        .call_with("upgrade", [], |shared, hand, ()| shared.upgrade(hand))
        .only_if_state(has_weak)
        .call_with("drop_weak", [], |shared, hand, ()| shared.lose(WEAK, &mut hand.weak))
        .only_if_state(has_weak)
        .call("read", [], |shared, ()| shared.value.with(|_| ()))
        .only_if_state(has_strong)
        .call("get_mut", [], move |shared, ()| shared.write_if_unique(build))
        .only_if_state(has_strong)
        .build()
}

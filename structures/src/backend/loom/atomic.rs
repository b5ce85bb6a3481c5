//! The atomics of the `--cfg loom` backend.

use std::hash::{Hash, Hasher};
use std::sync::atomic::Ordering::{self, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicU64};

use loom::thread::{self, ThreadId};

use super::Repaired;
use crate::backend::{Exchange, RawAtomic, Update, Word};

/// Boxed, because loom's stacks are small, and a skiplist's head holds dozens.
#[derive(Debug)]
pub struct LoomAtomic(Box<State>);

#[derive(Debug)]
struct State {
    repaired: Repaired<ThreadId>,
    execution: u64,
    host: std::thread::ThreadId,
    newest: AtomicU64,
    missed_by_loom: AtomicBool,
}

/// Loom numbers its executions, but shows that number only as the first word of a thread's hash.
fn execution_of(thread: ThreadId) -> u64 {
    struct FirstWord(Option<u64>);

    impl Hasher for FirstWord {
        fn write(&mut self, bytes: &[u8]) {
            self.0.get_or_insert(bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }

        fn finish(&self) -> u64 {
            self.0.unwrap_or(0)
        }
    }

    let mut hasher = FirstWord(None);
    thread.hash(&mut hasher);
    hasher.finish()
}

impl State {
    /// The current thread, or `None` during a panic. Loom unwinds a failed model from outside it,
    /// where any call would panic again, so destructors then work on `newest` alone.
    ///
    /// The thread must be of this atomic's execution. In another, loom would give the value of some
    /// other atomic, and we would follow it as a pointer.
    fn thread(&self) -> Option<ThreadId> {
        const OUTSIDE: &str = "a collection is used outside the loom execution that made it";
        assert!(std::thread::current().id() == self.host, "{OUTSIDE}");
        if std::thread::panicking() {
            return None;
        }
        let thread = thread::current().id();
        assert!(execution_of(thread) == self.execution, "{OUTSIDE}");
        if self.missed_by_loom.swap(false, Relaxed) {
            self.repaired.atomic.swap(self.newest.load(Relaxed), Ordering::SeqCst);
        }
        Some(thread)
    }

    /// Notes a write, which loom has seen if there is a `thread`.
    fn wrote(&self, thread: Option<ThreadId>, value: impl Word) {
        self.newest.store(value.to_bits(), Relaxed);
        match thread {
            Some(thread) => self.repaired.wrote(thread),
            None => self.missed_by_loom.store(true, Relaxed),
        }
    }

    fn newest<V: Word>(&self) -> V {
        V::from_bits(self.newest.load(Relaxed))
    }
}

impl<V: Word> RawAtomic<V> for LoomAtomic {
    fn new(value: V) -> Self {
        Self(Box::new(State {
            repaired: Repaired::new(value.to_bits(), loom::MAX_THREADS),
            execution: execution_of(thread::current().id()),
            host: std::thread::current().id(),
            newest: value.to_bits().into(),
            missed_by_loom: false.into(),
        }))
    }

    fn load(&self, order: Ordering) -> V {
        self.0.thread().map_or_else(
            || self.0.newest(),
            |thread| V::from_bits(self.0.repaired.load(thread, order)),
        )
    }

    /// A swap, because loom lets a plain store land inside another thread's update.
    fn store(&self, value: V, order: Ordering) {
        self.update(Update::Swap(value), order);
    }

    fn update(&self, update: Update<V>, order: Ordering) -> V {
        let (thread, atomic) = (self.0.thread(), &self.0.repaired.atomic);
        // The high bits may hold a carry, so every comparison goes through `V`.
        let old = V::from_bits(match update {
            _ if thread.is_none() => self.0.newest.load(Relaxed),
            Update::Swap(new) => atomic.swap(new.to_bits(), order),
            Update::Add(operand) => atomic.fetch_add(operand as u64, order),
            Update::Sub(operand) => atomic.fetch_sub(operand as u64, order),
            Update::Or(operand) => atomic.fetch_or(operand as u64, order),
        });
        self.0.wrote(thread, update.apply(old));
        old
    }

    fn compare_exchange(&self, cas: Exchange<V>) -> Result<V, V> {
        let (thread, atomic) = (self.0.thread(), &self.0.repaired.atomic);
        let mut expected = cas.expected.to_bits();
        let found = loop {
            if thread.is_none() {
                break self.0.newest();
            }
            match atomic.compare_exchange(expected, cas.new.to_bits(), cas.success, cas.failure) {
                Err(found) if V::from_bits(found) == cas.expected => expected = found,
                Ok(found) | Err(found) => break V::from_bits(found),
            }
        };
        let matched = found == cas.expected;
        // To loom a failed attempt is a write too.
        self.0.wrote(thread, if matched { cas.new } else { found });
        if matched { Ok(found) } else { Err(found) }
    }

    fn read_mut(&mut self) -> V {
        if self.0.thread().is_some() {
            self.0.repaired.atomic.with_mut(|_| ());
        }
        self.0.newest()
    }

    fn write_mut(&mut self, value: V) {
        match self.0.thread() {
            Some(_) => self.0.repaired.atomic.with_mut(|bits| *bits = value.to_bits()),
            None => *self.0.missed_by_loom.get_mut() = true,
        }
        *self.0.newest.get_mut() = value.to_bits();
    }
}

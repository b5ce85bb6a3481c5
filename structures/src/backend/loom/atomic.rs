//! The atomics of the `--cfg loom` backend.

use std::hash::{Hash, Hasher};
use std::sync::atomic::Ordering;

use loom::thread::{self, ThreadId};

use super::Repaired;
use crate::backend::{Exchange, RawAtomic, Update, Word};

#[derive(Debug)]
pub struct LoomAtomic {
    repaired: Repaired<ThreadId>,
    execution: u64,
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

impl LoomAtomic {
    /// The current thread, which must be of this atomic's execution. In another, loom would give
    /// the value of some other atomic, and we would follow it as a pointer.
    fn thread(&self) -> ThreadId {
        let thread = thread::current().id();
        assert!(
            execution_of(thread) == self.execution,
            "a collection is used outside the loom execution that made it"
        );
        thread
    }
}

impl<V: Word> RawAtomic<V> for LoomAtomic {
    fn new(value: V) -> Self {
        let repaired = Repaired::new(value.to_bits(), loom::MAX_THREADS);
        Self { repaired, execution: execution_of(thread::current().id()) }
    }

    fn load(&self, order: Ordering) -> V {
        V::from_bits(self.repaired.load(self.thread(), order))
    }

    /// A swap, because loom lets a plain store land inside another thread's update.
    fn store(&self, value: V, order: Ordering) {
        self.update(Update::Swap(value), order);
    }

    fn update(&self, update: Update<V>, order: Ordering) -> V {
        let (thread, atomic) = (self.thread(), &self.repaired.atomic);
        // The high bits may hold a carry, so every comparison goes through `V`.
        let old = match update {
            Update::Swap(new) => atomic.swap(new.to_bits(), order),
            Update::Add(operand) => atomic.fetch_add(operand as u64, order),
            Update::Sub(operand) => atomic.fetch_sub(operand as u64, order),
            Update::Or(operand) => atomic.fetch_or(operand as u64, order),
            Update::And(operand) => atomic.fetch_and(operand as u64, order),
        };
        self.repaired.wrote(thread);
        V::from_bits(old)
    }

    fn compare_exchange(&self, cas: Exchange<V>) -> Result<V, V> {
        let (thread, atomic) = (self.thread(), &self.repaired.atomic);
        let mut expected = cas.expected.to_bits();
        loop {
            let result =
                atomic.compare_exchange(expected, cas.new.to_bits(), cas.success, cas.failure);
            self.repaired.wrote(thread);
            match result {
                Err(found) if V::from_bits(found) == cas.expected => expected = found,
                _ => return result.map(V::from_bits).map_err(V::from_bits),
            }
        }
    }

    fn read_mut(&mut self) -> V {
        self.thread();
        V::from_bits(self.repaired.atomic.with_mut(|bits| *bits))
    }

    fn write_mut(&mut self, value: V) {
        self.thread();
        self.repaired.atomic.with_mut(|bits| *bits = value.to_bits());
    }
}

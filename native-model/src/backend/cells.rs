//! Atomics and race detectors that are only indices. A node then needs a finalizer just where it
//! does in production, and its block is known to be live before anything in it is read.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use ghostlin_structures::__private::{Exchange, RawAtomic, RawTracker, Update, Word};
use loom::cell::UnsafeCell;
use loom::sync::atomic::AtomicU64;

use crate::host::alloc::touch;

struct Table<T>(RefCell<Vec<Rc<T>>>);

impl<T> Table<T> {
    fn add(&self, item: T) -> u32 {
        self.0.borrow_mut().push(Rc::new(item));
        self.0.borrow().len() as u32 - 1
    }

    #[track_caller]
    fn get(&self, index: &u32) -> Rc<T> {
        touch(index);
        Rc::clone(&self.0.borrow()[*index as usize])
    }
}

per_execution! { static ATOMICS: Table<AtomicU64> = Table(RefCell::default()); }
per_execution! { static TRACKERS: Table<UnsafeCell<()>> = Table(RefCell::default()); }

pub fn create_statics() {
    ATOMICS.create();
    TRACKERS.create();
}

pub struct Atomic(u32);

impl<V: Word> RawAtomic<V> for Atomic {
    fn new(value: V) -> Self {
        Self(ATOMICS.add(AtomicU64::new(value.to_bits())))
    }

    fn load(&self, order: Ordering) -> V {
        V::from_bits(ATOMICS.get(&self.0).load(order))
    }

    fn store(&self, value: V, order: Ordering) {
        ATOMICS.get(&self.0).store(value.to_bits(), order);
    }

    fn update(&self, update: Update<V>, order: Ordering) -> V {
        let atomic = ATOMICS.get(&self.0);
        V::from_bits(match update {
            Update::Swap(new) => atomic.swap(new.to_bits(), order),
            Update::Add(operand) => atomic.fetch_add(operand as u64, order),
            Update::Sub(operand) => atomic.fetch_sub(operand as u64, order),
            Update::Or(operand) => atomic.fetch_or(operand as u64, order),
        })
    }

    fn compare_exchange(&self, cas: Exchange<V>) -> Result<V, V> {
        let (expected, new) = (cas.expected.to_bits(), cas.new.to_bits());
        let result = ATOMICS.get(&self.0).compare_exchange(expected, new, cas.success, cas.failure);
        result.map(V::from_bits).map_err(V::from_bits)
    }

    fn read_mut(&mut self) -> V {
        V::from_bits(self.exclusively(|bits| *bits))
    }

    fn write_mut(&mut self, value: V) {
        self.exclusively(|bits| *bits = value.to_bits());
    }
}

impl Atomic {
    fn exclusively<R>(&mut self, action: impl FnOnce(&mut u64) -> R) -> R {
        touch(&self.0);
        let mut atomics = (*ATOMICS).0.borrow_mut();
        Rc::get_mut(&mut atomics[self.0 as usize]).expect("no access is under way").with_mut(action)
    }
}

pub struct Tracker(u32);

impl RawTracker for Tracker {
    fn new() -> Self {
        Self(TRACKERS.add(UnsafeCell::new(())))
    }

    fn read(&self) {
        TRACKERS.get(&self.0).with(|_| ());
    }

    fn write(&self) {
        TRACKERS.get(&self.0).with_mut(|_| ());
    }
}

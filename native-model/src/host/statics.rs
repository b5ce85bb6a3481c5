//! Statics and thread-locals that last for one execution.
//!
//! Loom's own would not do: an access to a `lazy_static!` synchronises, and its thread-locals all go
//! at once, where std's go one by one and a join waits for them.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr;
use std::rc::Rc;

use loom::thread::{self, ThreadId};

/// A thread-local has an owner. A value that has been dropped leaves its slot empty.
struct Slot {
    key: usize,
    owner: Option<ThreadId>,
    value: Option<Rc<dyn Any>>,
}

// All of an execution's threads run on one real thread.
std::thread_local! {
    /// What an abandoned execution leaves here is never dropped.
    static SLOTS: RefCell<ManuallyDrop<Vec<Slot>>> = RefCell::default();
    static FAULT: Cell<Option<&'static str>> = const { Cell::new(None) };
}

pub fn has_fault(name: &str) -> bool {
    FAULT.get() == Some(name)
}

pub fn begin_execution(fault: Option<&'static str>) {
    SLOTS.take();
    FAULT.set(fault);
}

/// Drops the statics, the newest first.
pub fn end_execution() {
    drop_all_of(None);
    drop(ManuallyDrop::into_inner(SLOTS.take()));
}

/// Drops this thread's thread-locals, the newest first.
pub fn end_thread() {
    drop_all_of(Some(thread::current().id()));
}

fn drop_all_of(owner: Option<ThreadId>) {
    let take_newest = |slots: &mut ManuallyDrop<Vec<Slot>>| {
        slots.iter_mut().rev().filter(|slot| slot.owner == owner).find_map(|slot| slot.value.take())
    };
    while let Some(value) = SLOTS.with_borrow_mut(take_newest) {
        drop(value);
    }
}

/// Makes the value if there has been none, and gives `None` if it has been dropped.
fn get<T: 'static>(make: &fn() -> T, owner: Option<ThreadId>) -> Option<Rc<T>> {
    let key = ptr::from_ref(make).addr();
    let found = SLOTS.with_borrow(|slots| {
        let slot = slots.iter().find(|slot| (slot.key, slot.owner) == (key, owner))?;
        Some(slot.value.clone())
    });
    let value = found.unwrap_or_else(|| {
        let value: Option<Rc<dyn Any>> = Some(Rc::new(make()));
        SLOTS.with_borrow_mut(|slots| slots.push(Slot { key, owner, value: value.clone() }));
        value
    });
    value.map(|value| value.downcast().expect("a key has one type"))
}

pub struct Static<T>(pub fn() -> T);

impl<T: 'static> Static<T> {
    /// Call it before any thread starts, so that no thread races with the making.
    pub fn create(&self) {
        get(&self.0, None);
    }
}

impl<T: 'static> Deref for Static<T> {
    type Target = T;

    fn deref(&self) -> &T {
        let value = get(&self.0, None).expect("a static outlives those that were made after it");
        // SAFETY: its slot keeps it until the execution ends, and no scenario keeps a reference.
        unsafe { &*Rc::as_ptr(&value) }
    }
}

pub struct LocalKey<T>(pub fn() -> T);

impl<T: 'static> LocalKey<T> {
    pub fn try_with<R>(&self, action: impl FnOnce(&T) -> R) -> Result<R, &'static str> {
        let value = get(&self.0, Some(thread::current().id())).ok_or("it has been dropped")?;
        Ok(action(&value))
    }
}

impl<T: Copy + 'static> LocalKey<Cell<T>> {
    pub fn get(&self) -> T {
        self.try_with(Cell::get).unwrap()
    }

    pub fn set(&self, value: T) {
        self.try_with(|cell| cell.set(value)).unwrap();
    }
}

macro_rules! per_execution {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: crate::host::statics::Static<$type> = crate::host::statics::Static(|| $value);
    };
}

macro_rules! thread_local {
    ($vis:vis static $name:ident: $type:ty = $value:expr $(;)?) => {
        $vis static $name: crate::host::statics::LocalKey<$type> =
            crate::host::statics::LocalKey(|| $value);
    };
}

//! What an execution keeps for the primitives: locals, statics, loans and open borrows.

use std::any::{Any, TypeId};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::rc::Rc;

use super::races::MemoryAccess;
use crate::model::LocationId;
use crate::site::Source;

/// Names a thread-local or a static.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    /// By where it is declared.
    Address(usize, TypeId),
    /// The same, for a value that runs no user's code when it is dropped, and so
    /// lasts as long as the execution.
    Lasting(usize, TypeId),
    /// By its type alone. It lasts as long.
    Type(TypeId),
}

impl Key {
    /// The key of a declaration.
    pub fn of<T: 'static>(declaration: &'static T) -> Self {
        Self::Address(std::ptr::from_ref(declaration).addr(), TypeId::of::<T>())
    }

    /// The same, for a value with no destructor.
    pub fn lasting<T: 'static>(declaration: &'static T) -> Self {
        Self::Lasting(std::ptr::from_ref(declaration).addr(), TypeId::of::<T>())
    }

    /// Whether dropping its value may run the user's code.
    pub(crate) fn has_destructor(self) -> bool {
        matches!(self, Self::Address(..))
    }
}

/// Something that must be given back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loan {
    /// A value, by a number of its own.
    Value(u64),
    /// A block of memory, by its address.
    Block(usize),
}

/// A local or a static. A halted execution leaks those whose drop runs the user's code.
#[derive(Debug)]
pub(crate) struct Stored {
    pub key: Key,
    /// The thread whose local it is.
    pub owner: Option<usize>,
    /// `None` once it has been dropped.
    pub value: Option<ManuallyDrop<Rc<dyn Any>>>,
}

/// The value of an atomic, which the program may change in place until its next access.
#[derive(Debug)]
pub(crate) struct LentValue {
    pub location: LocationId,
    pub place: NonNull<u64>,
    pub tidy: fn(u64) -> u64,
}

#[derive(Debug, Default)]
pub(crate) struct Resources {
    pub lent: Vec<LentValue>,
    pub stored: Vec<Stored>,
    /// The first thread has ended, so the others make no more statics.
    pub is_shut_down: bool,
    pub loans: Vec<(Loan, &'static str, Source)>,
    /// The accesses to cells that are under way and exclude others, by shadow.
    pub borrows: Vec<(usize, MemoryAccess)>,
    /// Non-atomic reads of atomics.
    pub unsynchronised: Vec<(LocationId, MemoryAccess)>,
}

impl Resources {
    pub fn clear(&mut self) {
        let lasting = self.stored.drain(..).filter(|it| !it.key.has_destructor());
        lasting.filter_map(|it| it.value).map(ManuallyDrop::into_inner).for_each(drop);
        self.loans.clear();
        self.lent.clear();
        self.borrows.clear();
        self.unsynchronised.clear();
        self.is_shut_down = false;
    }
}

//! A fresh structure, with the states of its threads.

use ghostlin_checker::Value;
use parking_lot::Mutex;

use super::cast::Cast;
use super::description::{Caller, Description, Operation, Structure, ThreadState};

/// A thread and its state. The lock is never contended.
type Owned = (usize, Mutex<Box<ThreadState>>);

pub(super) struct UnderTest {
    /// By kind. They come first, so that they are dropped before the structure.
    states: Vec<Vec<Owned>>,
    structure: Box<Structure>,
}

impl UnderTest {
    pub fn new(description: &Description, cast: &Cast) -> Self {
        let structure = (description.create)(cast.threads() + 1);
        let states = description.states.iter().map(|kind| {
            let mut threads: Vec<_> = cast.threads_of(kind.role).collect();
            threads.extend(threads.is_empty().then(|| cast.threads()));
            let make = |&thread| (kind.make)(&*structure, Some(&thread) == threads.last());
            threads.iter().map(|thread| (*thread, Mutex::new(make(thread)))).collect()
        });
        Self { states: states.collect(), structure }
    }

    fn lend<R>(&self, operation: &Operation, thread: usize, to: impl FnOnce(Caller) -> R) -> R {
        let structure = &*self.structure;
        let Some(states) = operation.state.map(|kind| &self.states[kind]) else {
            return to(Caller { structure, thread, state: &mut () });
        };
        // The thread of the set-up and the final part borrows the first.
        let (_, state) = states.iter().find(|(owner, _)| *owner == thread).unwrap_or(&states[0]);
        let mut state = state.try_lock().expect("one thread at a time has a state");
        to(Caller { structure, thread, state: &mut **state })
    }

    pub fn is_enabled(&self, operation: &Operation, thread: usize) -> bool {
        operation.precondition.as_ref().is_none_or(|holds| self.lend(operation, thread, &**holds))
    }

    pub fn call(&self, operation: &Operation, thread: usize, args: &[i64]) -> Value {
        self.lend(operation, thread, |caller| (operation.run)(caller, args))
    }
}

//! A fresh structure, with the states of its threads.
//!
//! All of the user's code is called from here. Under `ghostlin test` it runs as the guest.

use std::mem::ManuallyDrop;

use ghostlin_checker::Value;
use ghostlin_engine::runtime::is_exploring;
use ghostlin_hooks::guest;
use parking_lot::Mutex;

use super::cast::Cast;
use super::description::{Caller, Description, Operation, Structure, ThreadState};
use super::executor::Executor;

/// What the user's code has made, and so must drop.
struct Theirs<T>(ManuallyDrop<T>);

impl<T> Theirs<T> {
    fn made_by(make: impl FnOnce() -> T) -> Self {
        // SAFETY: `drop` hands it back, and an `UnderTest` lasts for one execution. The user's
        // closures can write only to what they own, which the harness keeps, and to their own results.
        Self(ManuallyDrop::new(unsafe { guest::call(make) }))
    }
}

impl<T> Drop for Theirs<T> {
    fn drop(&mut self) {
        // SAFETY: the field is not used again, and the call has no result.
        unsafe {
            let value = ManuallyDrop::take(&mut self.0);
            guest::call(move || drop(value));
        }
    }
}

/// A thread and its state. The lock is never contended.
type Owned = (usize, Mutex<Theirs<Box<ThreadState>>>);

pub(super) struct UnderTest {
    /// By kind. They come first, so that they are dropped before the structure.
    states: Vec<Vec<Owned>>,
    structure: Theirs<Box<Structure>>,
}

impl UnderTest {
    pub fn new(description: &Description, cast: &Cast) -> Self {
        let structure = Theirs::made_by(|| (description.create)(cast.threads() + 1));
        let states = description.states.iter().map(|kind| {
            let mut threads: Vec<_> = cast.threads_of(kind.role).collect();
            threads.extend(threads.is_empty().then(|| cast.threads()));
            let make = |&thread| {
                let is_last = Some(&thread) == threads.last();
                Theirs::made_by(|| (kind.make)(&**structure.0, is_last))
            };
            threads.iter().map(|thread| (*thread, Mutex::new(make(thread)))).collect()
        });
        Self { states: states.collect(), structure }
    }

    fn lend<R>(
        &self,
        (operation, thread): (&Operation, usize),
        executor: Executor,
        to: impl FnOnce(Caller) -> R,
    ) -> Theirs<R> {
        let structure = &**self.structure.0;
        let call = |state| Theirs::made_by(|| to(Caller { structure, thread, state, executor }));
        let Some(states) = operation.state.map(|kind| &self.states[kind]) else {
            return call(&mut ());
        };
        // The thread of the set-up and the final part borrows the first.
        let (_, state) = states.iter().find(|(owner, _)| *owner == thread).unwrap_or(&states[0]);
        let mut state = state.try_lock().expect("one thread at a time has a state");
        call(&mut **state.0)
    }

    pub fn is_enabled(&self, operation: &Operation, thread: usize) -> bool {
        let ask = |holds| *self.lend((operation, thread), Executor::Real, holds).0;
        operation.precondition.as_deref().is_none_or(ask)
    }

    /// A future is only ever waited for.
    pub fn call(&self, operation: &Operation, thread: usize, args: &[i64]) -> Value {
        self.call_on(Executor::Patient, operation, thread, args).expect("nothing drops the call")
    }

    /// Gives no result if the call is a future, and an exploration has dropped it.
    pub fn call_on(
        &self,
        executor: Executor,
        operation: &Operation,
        thread: usize,
        args: &[i64],
    ) -> Option<Value> {
        let executor = if operation.is_async && is_exploring() { executor } else { Executor::Real };
        let result = self.lend((operation, thread), executor, |it| (operation.run)(it, args));
        (*result.0).clone()
    }
}

//! Describing a structure's operations.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::sync::Arc;

use ghostlin_checker::Value;

use super::{Harness, Scenario, Specification};

/// The structure under test, without its type.
pub(super) type Structure = dyn Any + Send + Sync;
type Run = Box<dyn Fn(&Structure, usize, &[i64]) -> Value + Send + Sync>;
type Precondition = Box<dyn Fn(&Structure, usize) -> bool + Send + Sync>;
type Hook<In, Out> = Box<dyn Fn(&In) -> Out + Send + Sync>;

/// Which values an argument takes in generated scenarios and in stress runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Arg {
    /// A positive value that no other call uses, as suits an element.
    Fresh,
    /// Any value in the range, as suits a key. Scenarios use only its first three, so that calls
    /// collide. A scenario that is written out may use any value.
    Among(RangeInclusive<i64>),
}

/// The shape of a stress run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Workload {
    /// How many threads.
    pub threads: usize,
    /// How many operations in all.
    pub operations: usize,
    /// Seeds the choice of operations.
    pub seed: u64,
}

impl Workload {
    /// `operations` operations, shared among `threads` threads.
    pub fn new(threads: usize, operations: usize, seed: u64) -> Self {
        Self { threads, operations, seed }
    }

    /// How many of the operations fall to `thread`.
    pub fn share(&self, thread: usize) -> usize {
        let threads = self.threads.max(1);
        self.operations / threads + usize::from(thread < self.operations % threads)
    }
}

pub(super) struct Operation {
    pub name: &'static str,
    pub args: Vec<Arg>,
    pub run: Run,
    pub precondition: Option<Precondition>,
    pub generated: bool,
    pub ends_threads: bool,
}

pub(super) struct Description {
    pub create: Box<dyn Fn(usize) -> Box<Structure> + Send + Sync>,
    pub specification: Specification,
    pub operations: Vec<Operation>,
    pub accept: Hook<Scenario, Result<(), String>>,
    pub workload: Option<Hook<Workload, Scenario>>,
}

/// A [`Harness`] in the making, for structures of type `S`.
#[must_use]
pub struct Builder<S>(Description, PhantomData<fn(&S)>);

fn typed<S: 'static>(structure: &Structure) -> &S {
    structure.downcast_ref().expect("the harness made this structure")
}

impl<S: Send + Sync + 'static> Builder<S> {
    pub(super) fn new(
        create: impl Fn(usize) -> S + Send + Sync + 'static,
        specification: Specification,
    ) -> Self {
        let description = Description {
            create: Box::new(move |threads| Box::new(create(threads))),
            specification,
            operations: Vec::new(),
            accept: Box::new(|_| Ok(())),
            workload: None,
        };
        Self(description, PhantomData)
    }

    /// Adds an operation. Its name is the one that scenarios and the specification use.
    pub fn operation<const N: usize, R: Into<Value>>(
        self,
        name: &'static str,
        args: [Arg; N],
        run: impl Fn(&S, [i64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        self.thread_operation(name, args, move |structure, _, args| run(structure, args))
    }

    /// Adds an operation that is told which thread calls it, for handles that belong to a thread.
    /// The parallel threads count from 0, and the one that runs the set-up comes last.
    pub fn thread_operation<const N: usize, R: Into<Value>>(
        mut self,
        name: &'static str,
        args: [Arg; N],
        run: impl Fn(&S, usize, [i64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        let run = move |structure: &Structure, thread, args: &[i64]| {
            run(typed(structure), thread, std::array::from_fn(|index| args[index])).into()
        };
        let (args, run) = (args.into(), Box::new(run));
        self.0.operations.push(Operation {
            name,
            args,
            run,
            precondition: None,
            generated: true,
            ends_threads: false,
        });
        self
    }

    fn last(&mut self) -> &mut Operation {
        self.0.operations.last_mut().expect("add an operation before its options")
    }

    /// Skips the last operation added, wherever it is called while `precondition` is false for
    /// that thread. The precondition should read only the thread's own state.
    pub fn only_if(
        mut self,
        precondition: impl Fn(&S, usize) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.last().precondition =
            Some(Box::new(move |structure, thread| precondition(typed(structure), thread)));
        self
    }

    /// Keeps the last operation added out of generated scenarios and stress runs, as suits one
    /// that may rightly block for ever.
    pub fn only_when_named(mut self) -> Self {
        self.last().generated = false;
        self
    }

    /// Also calls the last operation added at the end of each thread and of the set-up, as suits
    /// an `unlock` with a precondition. Generated scenarios call it before a `wait` too.
    ///
    /// # Panics
    ///
    /// If that operation takes arguments.
    pub fn also_at_thread_end(mut self) -> Self {
        assert!(self.last().args.is_empty(), "an operation that ends threads takes no arguments");
        self.last().ends_threads = true;
        self
    }

    /// Refuses scenarios that break the structure's contract, with the reason. Generation and
    /// shrinking pass over them.
    pub fn accept(
        mut self,
        accept: impl Fn(&Scenario) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        self.0.accept = Box::new(accept);
        self
    }

    /// Says what a stress run does, where random calls on every thread would not do.
    pub fn workload(
        mut self,
        workload: impl Fn(&Workload) -> Scenario + Send + Sync + 'static,
    ) -> Self {
        self.0.workload = Some(Box::new(workload));
        self
    }

    /// # Panics
    ///
    /// If there are no operations, or an argument's range is empty.
    pub fn build(self) -> Harness {
        assert!(!self.0.operations.is_empty(), "a harness needs an operation");
        for Operation { name, args, .. } in &self.0.operations {
            let is_empty = |arg: &Arg| matches!(arg, Arg::Among(range) if range.is_empty());
            assert!(!args.iter().any(is_empty), "an argument of `{name}` has an empty range");
        }
        Harness(Arc::new(self.0))
    }
}

impl<S> std::fmt::Debug for Builder<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Builder { .. }")
    }
}

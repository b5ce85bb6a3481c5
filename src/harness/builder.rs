//! Describing a structure's operations.

use std::fmt::Debug;
use std::marker::PhantomData;
use std::sync::Arc;

use ghostlin_checker::Value;

use super::argument::{Arg, Arguments};
use super::debug_value::debug_value;
use super::description::{
    Caller, Description, Generated, Operation, Role, StateKind, Structure, ThreadState,
};
use super::legs::Leg;
use super::{Harness, Scenario, Specification, Workload};

/// A [`Harness`] in the making, for structures of type `S`. The operations that are added next may
/// use a [thread state](Self::thread_state) of type `T`.
#[must_use]
pub struct Builder<S, T = ()> {
    description: Description,
    /// The role and the kind of state of the operations that are added next.
    role: Option<usize>,
    state: Option<usize>,
    types: PhantomData<fn(&S, &T)>,
}

fn typed<S: 'static>(structure: &Structure) -> &S {
    structure.downcast_ref().expect("the harness made this structure")
}

fn typed_state<T: 'static>(state: &mut ThreadState) -> &mut T {
    state.downcast_mut().expect("the harness made this state")
}

impl<S: Send + Sync + 'static> Builder<S> {
    pub(super) fn new(
        create: impl Fn(usize) -> S + Send + Sync + 'static,
        specification: Specification,
    ) -> Self {
        ghostlin_hooks::guest::require_host();
        let description = Description {
            create: Arc::new(move |threads| Box::new(create(threads))),
            specification,
            operations: Vec::new(),
            roles: Vec::new(),
            states: Vec::new(),
            element_results: None,
            accept: Arc::new(|_| Ok(())),
            workload: None,
            legs: None,
        };
        Self { description, role: None, state: None, types: PhantomData }
    }
}

impl<S: Send + Sync + 'static, T: Send + 'static> Builder<S, T> {
    /// Adds an operation. Its name is the one that scenarios and the specification use.
    ///
    /// It takes `()`, one [`Argument`](super::Argument) or a tuple of them. Results are compared by
    /// their `Debug` text. For a built-in model, `None` and `()` are null, `Some(x)` is `x`, and an
    /// element must print as its number, as integers, strings and boxes of them do.
    pub fn call<const N: usize, A: Arguments<N>, R: Debug>(
        self,
        name: &'static str,
        args: [Arg; N],
        run: impl Fn(&S, A) -> R + Send + Sync + 'static,
    ) -> Self {
        self.add(name, args.into(), move |caller, args| {
            Some(debug_value(&run(typed(caller.structure), A::from_numbers(args))))
        })
    }

    /// Like [`call`](Self::call), but the operation also gets its thread's
    /// [state](Self::thread_state).
    pub fn call_with<const N: usize, A: Arguments<N>, R: Debug>(
        self,
        name: &'static str,
        args: [Arg; N],
        run: impl Fn(&S, &mut T, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let mut added = self.add(name, args.into(), move |caller, args| {
            let (structure, state) = (typed(caller.structure), typed_state(caller.state));
            Some(debug_value(&run(structure, state, A::from_numbers(args))))
        });
        added.last().state = added.state;
        added
    }

    /// Like [`call`](Self::call), for an operation that is a future.
    ///
    /// Each time that the future is pending, an exploration tries waiting for its waker, dropping it,
    /// and, once in a call, polling it again with another waker. A dropped call must have had no
    /// effect, unless it is [never dropped](Self::never_dropped). A call that stays pending although
    /// the specification lets it go on is reported as a lost wake-up.
    ///
    /// A port must have an atomic or a lock once it is created, or the verdict is `unknown`. A
    /// `PerExecution` makes its value at the first use, so dereference one where you create it.
    ///
    /// ```
    /// use ghostlin::harness::{Harness, Itself};
    /// use ghostlin::model::sync::Mutex;
    ///
    /// let harness = Harness::of(Mutex::<u8>::default, Itself)
    ///     .call_async("get", [], async |cell, ()| *cell.lock().unwrap())
    ///     .build();
    /// harness.explore("get | get").assert_passed();
    /// ```
    pub fn call_async<const N: usize, A: Arguments<N>, R: Debug>(
        self,
        name: &'static str,
        args: [Arg; N],
        run: impl AsyncFn(&S, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let added = self.add(name, args.into(), move |caller, args| {
            let future = run(typed(caller.structure), A::from_numbers(args));
            caller.executor.drive(future).as_ref().map(debug_value)
        });
        added.asynchronous()
    }

    /// Like [`call_async`](Self::call_async), but the operation also gets its thread's
    /// [state](Self::thread_state).
    pub fn call_async_with<const N: usize, A: Arguments<N>, R: Debug>(
        self,
        name: &'static str,
        args: [Arg; N],
        run: impl AsyncFn(&S, &mut T, A) -> R + Send + Sync + 'static,
    ) -> Self {
        let mut added = self.add(name, args.into(), move |caller, args| {
            let (structure, state) = (typed(caller.structure), typed_state(caller.state));
            let future = run(structure, state, A::from_numbers(args));
            caller.executor.drive(future).as_ref().map(debug_value)
        });
        added.last().state = added.state;
        added.asynchronous()
    }

    fn asynchronous(mut self) -> Self {
        (self.last().is_async, self.last().is_cancel_safe) = (true, true);
        self.blocking()
    }

    /// Keeps an exploration from dropping the future of the last operation added. That suits one
    /// that may have taken effect by then, as many channels' `send` may.
    pub fn never_dropped(mut self) -> Self {
        self.last().is_cancel_safe = false;
        self
    }

    /// Like [`call`](Self::call), on the scenario's own numbers and with the history's own values.
    /// It is kept for released programs.
    #[doc(hidden)]
    pub fn operation<const N: usize, R: Into<Value>>(
        self,
        name: &'static str,
        args: [Arg; N],
        run: impl Fn(&S, [i64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        self.add(name, args.into(), move |caller, args| {
            Some(run(typed(caller.structure), std::array::from_fn(|index| args[index])).into())
        })
    }

    /// Like [`operation`](Self::operation), but it is told which thread calls it. The parallel
    /// threads count from 0, and the one that runs the set-up comes last.
    ///
    /// [`call_with`](Self::call_with) supersedes it, except where the set-up needs a state that is
    /// no other thread's.
    #[doc(hidden)]
    pub fn thread_operation<const N: usize, R: Into<Value>>(
        self,
        name: &'static str,
        args: [Arg; N],
        run: impl Fn(&S, usize, [i64; N]) -> R + Send + Sync + 'static,
    ) -> Self {
        let mut added = self.add(name, args.into(), move |caller, args| {
            let args = std::array::from_fn(|index| args[index]);
            Some(run(typed(caller.structure), caller.thread, args).into())
        });
        added.last().knows_thread = true;
        added
    }

    fn add(
        mut self,
        name: &'static str,
        args: Vec<Arg>,
        run: impl Fn(Caller, &[i64]) -> Option<Value> + Send + Sync + 'static,
    ) -> Self {
        let is_new = self.description.operation(name).is_none_or(|it| it.role == self.role);
        assert!(is_new, "`{name}` belongs to two roles; give each role's operation its own name");
        self.description.operations.push(Operation {
            name,
            args,
            run: Arc::new(run),
            precondition: None,
            generated: Generated::Everywhere,
            must_return_when_named: false,
            ends_threads: false,
            is_async: false,
            is_cancel_safe: false,
            is_maintenance: false,
            follower: None,
            role: self.role,
            state: None,
            knows_thread: false,
        });
        self
    }

    fn last(&mut self) -> &mut Operation {
        self.description.operations.last_mut().expect("add an operation before its options")
    }

    /// Gives the operations that follow to a role, such as the one owner or the many thieves of a
    /// deque. A thread has at most one role, and at most `threads` threads have this one.
    ///
    /// Every thread may call the operations that were added before the first role. The set-up and
    /// the final part run alone, and may call any.
    ///
    /// # Panics
    ///
    /// If `threads` is 0, or another role has this name.
    pub fn role(self, name: &'static str, threads: usize) -> Builder<S> {
        let mut description = self.description;
        assert!(threads > 0, "the role `{name}` needs a thread");
        let is_new = description.roles.iter().all(|role| role.name != name);
        assert!(is_new, "two roles are called `{name}`");
        description.roles.push(Role { name, threads });
        let role = Some(description.roles.len() - 1);
        Builder { description, role, state: None, types: PhantomData }
    }

    /// Gives each thread, or each of the present [role](Self::role), a value of its own, for
    /// [`call_with`](Self::call_with) and [`only_if_state`](Self::only_if_state). It need not be
    /// `Sync`.
    ///
    /// The values are made before the set-up and dropped after the final part. Those two parts
    /// borrow the value of the first thread that has one.
    pub fn thread_state<U: Send + 'static>(
        self,
        make: impl Fn(&S) -> U + Send + Sync + 'static,
    ) -> Builder<S, U> {
        self.deal(move |structure, _| make(structure))
    }

    /// `make` is told whether it makes the last thread's state.
    pub(super) fn deal<U: Send + 'static>(
        self,
        make: impl Fn(&S, bool) -> U + Send + Sync + 'static,
    ) -> Builder<S, U> {
        let Self { mut description, role, .. } = self;
        let make = move |structure: &Structure, is_last| -> Box<ThreadState> {
            Box::new(make(typed(structure), is_last))
        };
        description.states.push(StateKind { role, make: Arc::new(make) });
        let state = Some(description.states.len() - 1);
        Builder { description, role, state, types: PhantomData }
    }

    /// Like [`only_if_state`](Self::only_if_state), for a `thread_operation`. The precondition should
    /// read only what belongs to that thread.
    #[doc(hidden)]
    pub fn only_if(
        mut self,
        precondition: impl Fn(&S, usize) -> bool + Send + Sync + 'static,
    ) -> Self {
        let holds = move |caller: Caller| precondition(typed(caller.structure), caller.thread);
        self.last().precondition = Some(Arc::new(holds));
        self.last().knows_thread = true;
        self
    }

    /// Skips the last operation added, wherever it is called while `precondition` is false of the
    /// thread's [state](Self::thread_state).
    ///
    /// # Panics
    ///
    /// If the last operation was added with another role or state.
    pub fn only_if_state(
        mut self,
        precondition: impl Fn(&T) -> bool + Send + Sync + 'static,
    ) -> Self {
        let (role, state, last) = (self.role, self.state, self.last());
        let fits = last.role == role && last.state.is_none_or(|own| Some(own) == state);
        assert!(fits, "`only_if_state` must follow `{}` directly", last.name);
        last.state = state;
        last.precondition = Some(Arc::new(move |caller| precondition(typed_state(caller.state))));
        self
    }

    /// Says that the last operation added may rightly wait for ever. It is then left out of what is
    /// generated for real threads and for loom, which cannot go on past such a call. The views
    /// engine needs no such mark: it asks the specification.
    pub fn blocking(mut self) -> Self {
        self.last().generated = Generated::OnEngines;
        self
    }

    /// Keeps the last operation added out of generated scenarios and stress runs. Where a scenario
    /// names it, it must return, whatever the specification says.
    pub fn only_when_named(mut self) -> Self {
        self.last().generated = Generated::Nowhere;
        self.must_return_when_named()
    }

    /// A scenario that is written out, and in which the last operation added waits for ever, is a
    /// mistake to report.
    pub(crate) fn must_return_when_named(mut self) -> Self {
        self.last().must_return_when_named = true;
        self
    }

    /// Also calls the last operation added at the end of each thread that may call it, as suits an
    /// `unlock` with a precondition. So does the set-up, unless the operation uses a thread state,
    /// which lives on. Generated scenarios call it before a `wait` too.
    ///
    /// # Panics
    ///
    /// If that operation takes arguments.
    pub fn also_at_thread_end(mut self) -> Self {
        assert!(self.last().args.is_empty(), "an operation that ends threads takes no arguments");
        self.last().ends_threads = true;
        self
    }

    /// Says that the last operation added is maintenance, such as a rotation or a compaction. It is
    /// in no history, so the specification need not know it, and no other call may see that it has
    /// happened. It must always return.
    ///
    /// Scenarios call it like any other. A stress run with no [workload](Self::workload) of yours
    /// gets one more thread, which does maintenance until the others have finished.
    pub fn maintenance(mut self) -> Self {
        self.last().is_maintenance = true;
        self
    }

    /// Has a thread do the [maintenance](Self::maintenance) `name` whenever a call of the last
    /// operation added has returned. Calls may then wait for that maintenance in any scenario, as
    /// they would for a background thread.
    ///
    /// # Panics
    ///
    /// Unless `name` is maintenance that was added earlier, has no arguments and belongs to no
    /// other role.
    pub fn followed_by(mut self, name: &str) -> Self {
        let (last, earlier) = self
            .description
            .operations
            .split_last_mut()
            .expect("add an operation before its options");
        let fits = |it: &Operation| {
            it.is_maintenance && it.args.is_empty() && it.role.is_none_or(|_| it.role == last.role)
        };
        let follower = earlier.iter().position(|it| it.name == name && fits(it));
        assert!(
            follower.is_some(),
            "`{name}` cannot follow `{}`: it must be maintenance that was added earlier, has no arguments and belongs to no other role",
            last.name
        );
        last.follower = follower;
        self
    }

    /// Says that the structure and its model only pass [`Arg::Fresh`] values on, and never look at
    /// one, as in a queue that is generic over its elements. `givers` names the operations whose
    /// integer results are such values.
    ///
    /// Threads that differ only in those values are then explored in one order, as threads with
    /// the very same calls always are.
    pub fn opaque_values(mut self, givers: &[&'static str]) -> Self {
        self.description.element_results = Some(givers.to_vec());
        self
    }

    /// Refuses scenarios that break the structure's contract, with the reason. Generation and
    /// shrinking pass over them.
    pub fn accept(
        mut self,
        accept: impl Fn(&Scenario) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        self.description.accept = Arc::new(accept);
        self
    }

    /// Says what a stress run does, where random calls on every thread would not do.
    pub fn workload(
        mut self,
        workload: impl Fn(&Workload) -> Scenario + Send + Sync + 'static,
    ) -> Self {
        self.description.workload = Some(Arc::new(workload));
        self
    }

    /// Like `workload`, for one that a long run can make a leg at a time.
    pub(crate) fn workload_in_legs(mut self, make: fn(&Workload, Leg) -> Scenario) -> Self {
        self.description.legs = Some(Arc::new(make));
        self.workload(move |workload| make(workload, Leg::WHOLE))
    }

    /// # Panics
    ///
    /// If there are no operations, or an argument's range is empty.
    pub fn build(self) -> Harness {
        assert!(!self.description.operations.is_empty(), "a harness needs an operation");
        for Operation { name, args, .. } in &self.description.operations {
            let is_empty = |arg: &Arg| matches!(arg, Arg::Among(range) if range.is_empty());
            assert!(!args.iter().any(is_empty), "an argument of `{name}` has an empty range");
        }
        Harness(Arc::new(self.description))
    }

    /// Builds the harness and [tests](Harness::test) it.
    ///
    /// # Panics
    ///
    /// As those two do.
    #[track_caller]
    pub fn test(self) {
        self.build().test();
    }
}

impl<S, T> Debug for Builder<S, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("Builder { .. }")
    }
}

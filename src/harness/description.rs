//! What a builder has been told about a structure, without its types.

use std::any::Any;
use std::sync::Arc;

use ghostlin_checker::Value;

use super::argument::Arg;
use super::executor::Executor;
use super::legs::MakeLeg;
use super::scenario::Scenario;
use super::specification::Specification;
use super::workload::Workload;

/// The structure under test.
pub(super) type Structure = dyn Any + Send + Sync;
/// What one thread has to itself.
pub(super) type ThreadState = dyn Any + Send;

/// What an operation or its precondition works on.
pub(super) struct Caller<'a> {
    pub structure: &'a Structure,
    pub thread: usize,
    /// The thread's state, or `()` if the operation has none.
    pub state: &'a mut ThreadState,
    pub executor: Executor,
}

/// Gives no result if it is a future that has been dropped.
pub(super) type Run = Arc<dyn Fn(Caller, &[i64]) -> Option<Value> + Send + Sync>;
pub(super) type Precondition = Arc<dyn Fn(Caller) -> bool + Send + Sync>;
type Hook<In, Out> = Arc<dyn Fn(&In) -> Out + Send + Sync>;
/// Makes one thread's state. It is told whether no other thread's will follow.
type MakeState = Arc<dyn Fn(&Structure, bool) -> Box<ThreadState> + Send + Sync>;

/// Where the harness makes up calls of an operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Generated {
    Everywhere,
    /// It may block for ever, which only the views engine can judge.
    OnEngines,
    Nowhere,
}

#[derive(Clone)]
pub(super) struct Operation {
    pub name: &'static str,
    pub args: Vec<Arg>,
    pub run: Run,
    pub precondition: Option<Precondition>,
    pub generated: Generated,
    /// Whether its waiting for ever is always a deadlock in a scenario that was written out.
    pub must_return_when_named: bool,
    pub ends_threads: bool,
    pub is_async: bool,
    /// Whether its future may be dropped while it is pending.
    pub is_cancel_safe: bool,
    /// Whether it is left out of the history.
    pub is_maintenance: bool,
    /// The maintenance that its thread does after each call, as an index among the operations.
    pub follower: Option<usize>,
    /// An index into `Description::roles`, unless every thread may call it.
    pub role: Option<usize>,
    /// An index into `Description::states`.
    pub state: Option<usize>,
    /// Whether it or its precondition is told its thread's number.
    pub knows_thread: bool,
}

impl Operation {
    /// Whether two threads that call it may do different things, for being different threads.
    pub fn tells_threads_apart(&self) -> bool {
        self.knows_thread || self.state.is_some()
    }
}

#[derive(Clone)]
pub(super) struct Role {
    pub name: &'static str,
    /// The most threads of a parallel part that have it.
    pub threads: usize,
}

/// One kind of thread state.
#[derive(Clone)]
pub(super) struct StateKind {
    /// The threads that have it, unless all do.
    pub role: Option<usize>,
    pub make: MakeState,
}

#[derive(Clone)]
pub(super) struct Description {
    pub create: Arc<dyn Fn(usize) -> Box<Structure> + Send + Sync>,
    pub specification: Specification,
    pub operations: Vec<Operation>,
    pub roles: Vec<Role>,
    pub states: Vec<StateKind>,
    /// If elements are opaque: the operations whose integer results are elements.
    pub element_results: Option<Vec<&'static str>>,
    pub accept: Hook<Scenario, Result<(), String>>,
    pub workload: Option<Hook<Workload, Scenario>>,
    pub legs: Option<MakeLeg>,
}

impl Description {
    pub fn operation(&self, name: &str) -> Option<&Operation> {
        self.operations.iter().find(|operation| operation.name == name)
    }

    /// The first operation of a stress run's thread for maintenance, if it gets one.
    pub fn background_maintenance(&self) -> Option<&Operation> {
        let is_wanted =
            |it: &&Operation| it.is_maintenance && it.generated == Generated::Everywhere;
        self.operations.iter().find(is_wanted).filter(|_| self.workload.is_none())
    }

    pub fn follower_of(&self, operation: &Operation) -> Option<&Operation> {
        operation.follower.map(|index| &self.operations[index])
    }
}

//! A model that starts in the middle of a stream, and so names origins as the stream does.
//!
//! It is seldom needed, so it pays at run time for being compiled only once.

use std::any::Any;
use std::cell::RefCell;
use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;

use crate::model::Operations;
use crate::problem::{Parsed, Specification};
use crate::{Error, History, Model, Origin, Refusal, Step, Value};

pub(crate) trait SyncOperations: Operations + Sync {}

impl<T: Operations + Sync> SyncOperations for T {}

/// Shows `action` the model's reading of `history` from `start`, which is one of its states. The
/// reading must stay on this thread.
pub(crate) fn resume(
    model: &dyn Erased,
    start: Box<dyn AnyState>,
    history: &History,
    operations: &dyn SyncOperations,
    action: &mut dyn FnMut(&dyn Specification),
) -> Result<(), Error> {
    let in_history = |op| (operations.origin(op), Step::new(history, op, 0, true).origin());
    let model =
        Resumed { model, operations, origins: (0..history.len()).map(in_history).collect() };
    let parsed = Parsed::new(history, &model)?;
    let outer = START.replace(Some(State(start)));
    action(&parsed);
    START.set(outer);
    Ok(())
}

thread_local! {
    /// Where a [`Resumed`] starts. It cannot hold that itself: a model is `Sync`, and a state need
    /// not be.
    static START: RefCell<Option<State>> = const { RefCell::new(None) };
}

pub(crate) trait AnyState: Any {
    fn copy(&self) -> Box<dyn AnyState>;
    fn equals(&self, other: &dyn Any) -> bool;
    fn feed(&self, hasher: &mut dyn Hasher);
}

impl<T: Any + Clone + Eq + Hash> AnyState for T {
    fn copy(&self) -> Box<dyn AnyState> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn feed(&self, mut hasher: &mut dyn Hasher) {
        self.hash(&mut hasher);
    }
}

/// A state without its type.
pub(crate) struct State(pub Box<dyn AnyState>);

impl Clone for State {
    fn clone(&self) -> Self {
        Self(self.0.copy())
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(&*other.0 as &dyn Any)
    }
}

impl Eq for State {}

impl Hash for State {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.feed(hasher);
    }
}

/// An operation, and what the model says of it.
pub(crate) struct Op {
    typed: Box<dyn Any + Sync>,
    is_read_only: bool,
    partition: Option<Value>,
}

/// A model without its types.
pub(crate) trait Erased: Sync {
    fn read(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String>;
    fn apply(&self, state: &mut dyn Any, op: &dyn Any, step: &mut Step<'_>) -> Result<(), Refusal>;
    fn show(&self, state: &dyn Any) -> Option<String>;
}

impl<M: Model + 'static> Erased for M {
    fn read(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        let op = self.parse(name, args, result)?;
        let (is_read_only, partition) = (self.is_read_only(&op), self.partition(&op));
        Ok(Op { typed: Box::new(op), is_read_only, partition })
    }

    fn apply(&self, state: &mut dyn Any, op: &dyn Any, step: &mut Step<'_>) -> Result<(), Refusal> {
        let (state, op) = state.downcast_mut().zip(op.downcast_ref()).expect("they are its own");
        self.step(state, op, step)
    }

    fn show(&self, state: &dyn Any) -> Option<String> {
        self.describe(state.downcast_ref()?)
    }
}

struct Resumed<'a> {
    model: &'a dyn Erased,
    operations: &'a dyn SyncOperations,
    /// What the history calls the stream's origins, for explanations.
    origins: FxHashMap<Origin, Origin>,
}

impl Model for Resumed<'_> {
    type Op = Op;
    type State = State;

    fn parse(&self, name: &str, args: &[Value], result: Option<&Value>) -> Result<Op, String> {
        self.model.read(name, args, result)
    }

    fn initial(&self) -> State {
        START.with_borrow(Clone::clone).expect("it stays on its thread")
    }

    fn step(&self, state: &mut State, op: &Op, step: &mut Step<'_>) -> Result<(), Refusal> {
        let state: &mut dyn Any = &mut *state.0;
        let in_history = |origin| self.origins.get(&origin).copied();
        step.moved_to(self.operations, |step| self.model.apply(state, &*op.typed, step)).map_err(
            |refusal| Refusal { unsynchronised: refusal.unsynchronised.and_then(in_history) },
        )
    }

    fn is_read_only(&self, op: &Op) -> bool {
        op.is_read_only
    }

    fn partition(&self, op: &Op) -> Option<Value> {
        op.partition.clone()
    }

    fn describe(&self, state: &State) -> Option<String> {
        self.model.show(&*state.0 as &dyn Any)
    }
}

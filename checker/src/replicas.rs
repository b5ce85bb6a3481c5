//! Two states of one model, with its types erased: a stream's rules lead with one, and its verifier
//! follows with the other. Only this part of a stream is compiled once for each model.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;

use crate::model::Operations;
use crate::problem::{AnyModel, Parsed, Specification};
use crate::resumed::{State, SyncOperations, resume};
use crate::{Change, Discipline, Error, History, Model, Origin, Step, Value};

/// An operation that has returned.
#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    pub name: &'a str,
    pub args: &'a [Value],
    pub result: &'a Value,
}

/// How an operation uses the state.
pub(crate) enum Use {
    /// With the part that it reads, unless that may be any.
    Reads(Option<Value>),
    Writes(Change),
}

/// An operation is read once, and then named by its *ordinal*: how many were received before it,
/// modulo 2³².
pub(crate) trait Replicas {
    /// Reads the next operation, and says whether it is read-only.
    fn receive(&mut self, name: &str, args: &[Value], result: &Value) -> Result<bool, String>;
    /// Applies an operation to the leader. Gives `None` if it is refused, and else whether a history
    /// may end there.
    fn lead(&mut self, ordinal: u32, step: &mut Step<'_>) -> Option<bool>;
    /// Applies an operation to the follower, and forgets it. Gives `false` if it is refused. A write
    /// leaves its `change`.
    fn follow(&mut self, ordinal: u32, step: &mut Step<'_>, change: &mut Option<Change>) -> bool;
    /// Applies an operation to a [copy](Self::copy_follower). Gives `false` if it is refused.
    fn apply(&self, state: &mut State, ordinal: u32, step: &mut Step<'_>) -> bool;
    /// What a write does.
    fn change(&self, ordinal: u32) -> Change;
    /// Lets go of the room of the forgotten operations.
    fn tidy(&mut self);
    fn copy_follower(&self) -> State;
    fn follower_may_end(&self) -> bool;
    fn describe_follower(&self) -> Option<String>;
    fn restate_follower(&self) -> Vec<(&'static str, Value, Origin)>;
    fn discipline(&self) -> Option<Discipline>;
    /// Puts the leader back to where the follower is.
    fn rewind(&mut self);
    /// Without a `result` it is pending.
    fn use_of(&self, name: &str, args: &[Value], result: Option<&Value>) -> Use;
    /// Whether `calls`, which are numbered as in `operations`, lead from the initial state to the
    /// follower's.
    fn rebuilds(&self, calls: &[Call<'_>], operations: &dyn Operations) -> bool;
    /// Shows `action` the model's reading of `history`. With `resumed`, which has the same
    /// operations, it starts from the follower's state, and must stay on this thread.
    fn read(
        &self,
        history: &History,
        resumed: Option<&dyn SyncOperations>,
        action: &mut dyn FnMut(&dyn Specification),
    ) -> Result<(), Error>;
}

/// A model without its types, for a history or for a stream.
pub(crate) trait Replicable: AnyModel {
    fn replicate(self: Box<Self>) -> Box<dyn Replicas>;
}

impl<M: Model + 'static> Replicable for M {
    fn replicate(self: Box<Self>) -> Box<dyn Replicas> {
        replicate(Arc::<M>::from(self))
    }
}

pub(crate) fn replicate<M: Model + 'static>(model: Arc<M>) -> Box<dyn Replicas> {
    let (leader, follower) = (model.initial(), model.initial());
    Box::new(Typed { model, leader, follower, ops: Ops { all: VecDeque::new(), first: 0 } })
}

struct Typed<M: Model> {
    model: Arc<M>,
    leader: M::State,
    follower: M::State,
    ops: Ops<M::Op>,
}

/// The operations since the oldest that is not forgotten.
struct Ops<Op> {
    all: VecDeque<Option<Op>>,
    /// The ordinal of the first.
    first: u32,
}

impl<Op> Ops<Op> {
    #[inline(always)]
    fn index(&self, ordinal: u32) -> usize {
        ordinal.wrapping_sub(self.first) as usize
    }

    #[inline(always)]
    fn get(&self, ordinal: u32) -> &Op {
        self.all[self.index(ordinal)].as_ref().expect("the operation is not forgotten")
    }
}

/// An object that was once busy must not keep that much room for ever.
pub(crate) fn release_if_empty<T>(queue: &mut VecDeque<T>) {
    if queue.is_empty() && queue.capacity() > 64 {
        *queue = VecDeque::new();
    }
}

impl<M: Model + 'static> Replicas for Typed<M> {
    fn receive(&mut self, name: &str, args: &[Value], result: &Value) -> Result<bool, String> {
        let op = self.model.parse(name, args, Some(result)).map(Some)?;
        Ok(self.ops.all.push_back_mut(op).as_ref().is_some_and(|op| self.model.is_read_only(op)))
    }

    fn lead(&mut self, ordinal: u32, step: &mut Step<'_>) -> Option<bool> {
        self.model.step(&mut self.leader, self.ops.get(ordinal), step).ok()?;
        Some(self.model.may_end_in(&self.leader))
    }

    fn follow(&mut self, ordinal: u32, step: &mut Step<'_>, change: &mut Option<Change>) -> bool {
        let index = self.ops.index(ordinal);
        let Some(slot) = self.ops.all.get_mut(index) else { return false };
        let Some(op) = slot else { return false };
        if self.model.step(&mut self.follower, op, step).is_err() {
            return false;
        }
        if !self.model.is_read_only(op) {
            *change = Some(self.model.change(op));
        }
        *slot = None;
        true
    }

    fn apply(&self, state: &mut State, ordinal: u32, step: &mut Step<'_>) -> bool {
        let state = (&mut *state.0 as &mut dyn Any).downcast_mut().expect("it is this model's");
        self.model.step(state, self.ops.get(ordinal), step).is_ok()
    }

    fn change(&self, ordinal: u32) -> Change {
        self.model.change(self.ops.get(ordinal))
    }

    fn tidy(&mut self) {
        let Ops { all, first } = &mut self.ops;
        let forgotten = all.iter().take_while(|op| op.is_none()).count();
        all.drain(..forgotten);
        *first = first.wrapping_add(forgotten as u32);
        release_if_empty(all);
    }

    fn copy_follower(&self) -> State {
        State(Box::new(self.follower.clone()))
    }

    fn follower_may_end(&self) -> bool {
        self.model.may_end_in(&self.follower)
    }

    fn describe_follower(&self) -> Option<String> {
        self.model.describe(&self.follower)
    }

    fn restate_follower(&self) -> Vec<(&'static str, Value, Origin)> {
        self.model.restate(&self.follower)
    }

    fn discipline(&self) -> Option<Discipline> {
        self.model.discipline()
    }

    fn rewind(&mut self) {
        self.leader.clone_from(&self.follower);
    }

    fn use_of(&self, name: &str, args: &[Value], result: Option<&Value>) -> Use {
        match self.model.parse(name, args, result) {
            Ok(op) if self.model.is_read_only(&op) => Use::Reads(self.model.partition(&op)),
            op => Use::Writes(op.map_or(Change::Unknown, |op| self.model.change(&op))),
        }
    }

    fn rebuilds(&self, calls: &[Call<'_>], operations: &dyn Operations) -> bool {
        let mut state = self.model.initial();
        let apply = |(number, &Call { name, args, result })| {
            let step = &mut Step::among(operations, number, 0);
            let op = self.model.parse(name, args, Some(result));
            op.is_ok_and(|op| self.model.step(&mut state, &op, step).is_ok())
        };
        calls.iter().enumerate().all(apply) && state == self.follower
    }

    fn read(
        &self,
        history: &History,
        resumed: Option<&dyn SyncOperations>,
        action: &mut dyn FnMut(&dyn Specification),
    ) -> Result<(), Error> {
        let Some(operations) = resumed else {
            action(&Parsed::new(history, &*self.model)?);
            return Ok(());
        };
        resume(&*self.model, Box::new(self.follower.clone()), history, operations, action)
    }
}

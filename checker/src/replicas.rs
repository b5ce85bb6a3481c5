//! Two states of one model, with its types erased: a stream's rules lead with one, and its verifier
//! follows with the other. Only this part of a stream is compiled once for each model.

use std::sync::Arc;

use crate::model::Operations;
use crate::problem::{AnyModel, Parsed, Specification};
use crate::resumed::{SyncOperations, resume};
use crate::{Change, Discipline, Error, History, Model, Origin, Refusal, Step, Value};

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

pub(crate) trait Replicas {
    /// Makes `call` the next operation of `lane`, and says whether it is read-only.
    fn offer(&mut self, lane: usize, call: Call<'_>) -> Result<bool, String>;
    /// Applies the next operation of `lane` to the leader, and says whether a history may end there.
    fn lead(&mut self, lane: usize, step: &mut Step<'_>) -> Result<bool, Refusal>;
    /// Applies `call` to the follower. Gives `None` if it is refused, and else a write's change.
    fn follow(&mut self, call: Call<'_>, step: &mut Step<'_>) -> Option<Option<Change>>;
    fn follower_may_end(&self) -> bool;
    fn describe_follower(&self) -> Option<String>;
    fn restate_follower(&self) -> Vec<(&'static str, Value, Origin)>;
    fn discipline(&self) -> Option<Discipline>;
    /// Puts the leader back to where the follower is.
    fn rewind(&mut self);
    /// Without a `result` it is pending.
    fn use_of_any(&self, name: &str, args: &[Value], result: Option<&Value>) -> Use;

    fn use_of(&self, call: Call<'_>) -> Use {
        self.use_of_any(call.name, call.args, Some(call.result))
    }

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
    Box::new(Typed { leader: model.initial(), follower: model.initial(), next: Vec::new(), model })
}

struct Typed<M: Model> {
    model: Arc<M>,
    leader: M::State,
    follower: M::State,
    /// By lane.
    next: Vec<Option<M::Op>>,
}

impl<M: Model> Typed<M> {
    #[inline(always)]
    fn parse(&self, call: Call<'_>) -> Result<M::Op, String> {
        self.model.parse(call.name, call.args, Some(call.result))
    }
}

impl<M: Model + 'static> Replicas for Typed<M> {
    fn offer(&mut self, lane: usize, call: Call<'_>) -> Result<bool, String> {
        if self.next.len() <= lane {
            self.next.resize_with(lane + 1, || None);
        }
        let op = self.parse(call)?;
        Ok(self.model.is_read_only(self.next[lane].insert(op)))
    }

    fn lead(&mut self, lane: usize, step: &mut Step<'_>) -> Result<bool, Refusal> {
        let op = self.next[lane].as_ref().expect("an operation was offered");
        self.model.step(&mut self.leader, op, step)?;
        Ok(self.model.may_end_in(&self.leader))
    }

    fn follow(&mut self, call: Call<'_>, step: &mut Step<'_>) -> Option<Option<Change>> {
        let op = &self.parse(call).ok()?;
        self.model.step(&mut self.follower, op, step).ok()?;
        Some((!self.model.is_read_only(op)).then(|| self.model.change(op)))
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

    fn use_of_any(&self, name: &str, args: &[Value], result: Option<&Value>) -> Use {
        match self.model.parse(name, args, result) {
            Ok(op) if self.model.is_read_only(&op) => Use::Reads(self.model.partition(&op)),
            op => Use::Writes(op.map_or(Change::Unknown, |op| self.model.change(&op))),
        }
    }

    fn rebuilds(&self, calls: &[Call<'_>], operations: &dyn Operations) -> bool {
        let mut state = self.model.initial();
        let apply = |(number, &call)| {
            let step = &mut Step::among(operations, number, 0);
            self.parse(call).is_ok_and(|op| self.model.step(&mut state, &op, step).is_ok())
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

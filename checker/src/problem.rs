//! A history, with a model that has parsed its operations.

use crate::effect::Effect;
use crate::erased::{AnyModel, AnyState, State};
use crate::model::Operations;
use crate::{History, Origin, Refusal, Step};

/// One operation in an order, with the nondeterministic choice that made it fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Placed {
    pub op: u32,
    pub choice: u32,
}

/// The middle of a stream, for a history that starts there.
pub(crate) struct Start<'a> {
    pub state: &'a dyn AnyState,
    /// The history's operations, with origins as that state names them.
    pub operations: &'a dyn Operations,
}

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub history: &'a History,
    pub model: &'a dyn AnyModel,
    /// Whether synchronisation requirements count. Only a diagnosis turns them off.
    pub checks_sync: bool,
    /// `None` for the model's initial state.
    pub start: Option<&'a Start<'a>>,
}

impl<'a> Problem<'a> {
    pub fn new(history: &'a History, model: &'a dyn AnyModel) -> Self {
        Self { history, model, checks_sync: true, start: None }
    }

    pub fn initial(&self) -> State<'a> {
        self.start.map_or_else(|| self.model.initial(), |start| start.state.fork())
    }

    /// See [`AnyModel::initial_for_search`].
    pub fn initial_for_search(&self, members: &[u32]) -> State<'a> {
        self.start
            .map_or_else(|| self.model.initial_for_search(members), |start| start.state.fork())
    }

    #[inline]
    pub fn step(&self, Placed { op, choice }: Placed) -> Step<'a> {
        let step = Step::new(self.history, op as usize, choice, self.checks_sync);
        match self.start {
            Some(start) => step.moved_to(start.operations),
            None => step,
        }
    }

    /// The operation that a state knows as `origin`.
    pub fn operation_of(&self, origin: Origin) -> Option<usize> {
        let origin_of = |op| self.step(Placed { op: op as u32, choice: 0 }).origin();
        (0..self.history.len()).find(|&op| origin_of(op) == origin)
    }

    #[inline]
    pub fn is_read_only(&self, op: u32) -> bool {
        self.model.is_read_only(op)
    }

    /// Each of `members` with its effect, or `None` for one that has no plain one. Pending reads,
    /// which no order needs, are left out.
    pub fn effects(self, members: &[u32]) -> impl Iterator<Item = Option<(u32, Effect<'a>)>> {
        let matters =
            move |&op: &u32| self.history.rows()[op as usize].returned || !self.is_read_only(op);
        members.iter().copied().filter(matters).map(move |op| Some((op, self.model.effect(op)?)))
    }

    /// Applies one operation with one choice. Also returns how many choices are worth trying.
    #[inline]
    pub fn apply(&self, state: &mut State<'_>, placed: Placed) -> (Result<(), Refusal>, u32) {
        let mut step = self.step(placed);
        (state.step(placed.op, &mut step), step.choices())
    }

    /// Applies `op` with the first choice that fits.
    #[inline]
    pub fn fit(&self, state: &mut State<'_>, op: u32) -> Result<Placed, Refusal> {
        let (mut placed, mut choices) = (Placed { op, choice: 0 }, 1);
        loop {
            let (result, seen) = self.apply(state, placed);
            let Err(refusal) = result else { return Ok(placed) };
            choices = choices.max(seen);
            placed.choice += 1;
            if placed.choice >= choices {
                return Err(refusal);
            }
        }
    }

    /// The state after `order`, if every step of it fits.
    pub fn replay(&self, order: &[Placed]) -> Option<State<'a>> {
        let mut state = self.initial();
        order.iter().all(|&placed| self.apply(&mut state, placed).0.is_ok()).then_some(state)
    }
}

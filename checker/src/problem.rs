//! A history whose operations a model has parsed.

use crate::{Error, History, Model, Refusal, Step};

/// One operation in an order, with the nondeterministic choice that made it fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Placed {
    pub op: u32,
    pub choice: u32,
}

pub(crate) struct Problem<'a, M: Model> {
    pub history: &'a History,
    pub model: &'a M,
    pub ops: &'a [M::Op],
    /// Whether synchronisation duties count. Only a diagnosis turns them off.
    pub duties: bool,
}

impl<M: Model> Clone for Problem<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Model> Copy for Problem<'_, M> {}

pub(crate) fn parse_all<M: Model>(history: &History, model: &M) -> Result<Vec<M::Op>, Error> {
    let mut ops = Vec::with_capacity(history.len());
    for op in 0..history.len() {
        let parsed = model.parse(history.name_of(op), history.args_of(op), history.result_of(op));
        ops.push(parsed.map_err(|cause| Error::new(history.place_of(op), cause))?);
    }
    Ok(ops)
}

impl<'a, M: Model> Problem<'a, M> {
    pub fn new(history: &'a History, model: &'a M, ops: &'a [M::Op]) -> Self {
        Self { history, model, ops, duties: true }
    }

    #[inline]
    pub fn is_read_only(&self, op: u32) -> bool {
        self.model.is_read_only(&self.ops[op as usize])
    }

    /// Applies one operation with one choice. Also returns how many choices are worth trying.
    #[inline]
    pub fn apply(&self, state: &mut M::State, placed: Placed) -> (Result<(), Refusal>, u32) {
        let op = placed.op as usize;
        let mut step = Step::new(self.history, op, placed.choice, self.duties);
        (self.model.step(state, &self.ops[op], &mut step), step.choices())
    }

    /// Applies `op` with the first choice that fits.
    #[inline]
    pub fn fit(&self, state: &mut M::State, op: u32) -> Result<Placed, Refusal> {
        let (mut placed, mut choices) = (Placed { op, choice: 0 }, 1);
        loop {
            let (result, seen) = self.apply(state, placed);
            let Err(refusal) = result else {
                return Ok(placed);
            };
            choices = choices.max(seen);
            placed.choice += 1;
            if placed.choice >= choices {
                return Err(refusal);
            }
        }
    }

    /// The state after `order`, if every step of it fits.
    pub fn replay(&self, order: impl IntoIterator<Item = Placed>) -> Option<M::State> {
        let mut state = self.model.initial();
        order.into_iter().all(|placed| self.apply(&mut state, placed).0.is_ok()).then_some(state)
    }
}
